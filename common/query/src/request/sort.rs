//! The order of hits.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, ErrorKind, Result};
use reckon_values::FieldType;
use reckon_values::format::ValueFormat;
use reckon_values::tuple::Place;
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Parser;
use super::computed_sort::{self, Computed};
use super::nested_sort::NestedSort;
use super::values::{Family, common_type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    Ascending,
    Descending,
}

impl FromJson<'_> for Direction {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        choice(
            name,
            value,
            &[("asc", Self::Ascending), ("desc", Self::Descending)],
        )
    }
}

/// Never empty. Ties go to the earlier shard, and then to the earlier document.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sort {
    pub keys: Vec<SortKey>,
    /// Whether the request gives no order. The keys are then `_score` and those of the index sort.
    is_implied: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SortKey {
    pub by: SortBy,
    pub direction: Direction,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum SortBy {
    Score,
    Doc,
    /// Unique within a point in time.
    ShardDoc,
    Field(Box<FieldSort>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FieldSort {
    pub field: String,
    /// Set if the values are not the field's own.
    pub computed: Option<Computed>,
    /// Shards convert their values to this type.
    pub value_type: FieldType,
    pub mode: Mode,
    pub nested: Option<NestedSort>,
    /// What a document without a value sorts as. Numbers always have one: first and last are
    /// the ends of their type's range.
    pub missing: Option<Scalar>,
    pub missing_first: bool,
    /// Whether `missing` is a value that the request gives.
    pub is_missing_given: bool,
    /// Whether a shard that does not map the field may take it as missing.
    pub may_be_unmapped: bool,
    pub format: ValueFormat,
    pub is_formatted: bool,
}

/// Which value stands for a document that has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    Min,
    Max,
    Sum,
    Avg,
    Median,
}

impl Mode {
    /// A document sorts by its best value, unless the request says otherwise.
    pub(super) fn usual(direction: Direction) -> Self {
        match direction {
            Direction::Ascending => Self::Min,
            Direction::Descending => Self::Max,
        }
    }
}

impl FromJson<'_> for Mode {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("min", Self::Min),
            ("max", Self::Max),
            ("sum", Self::Sum),
            ("avg", Self::Avg),
            ("median", Self::Median),
        ];
        choice(name, value, &choices)
    }
}

impl Sort {
    pub fn parse(sort: Option<&Value>, parser: &mut Parser<'_>) -> Result<Self> {
        let items = sort.map(|sort| Vec::<&Value>::from_json("sort", sort));
        let mut keys = Vec::new();
        for item in items.transpose()?.unwrap_or_default() {
            match item {
                Value::String(name) => keys.push(SortKey::parse(name, None, parser)?),
                _ => {
                    for (name, options) in Object::new("sort", item)?.rest() {
                        keys.push(SortKey::parse(name, Some(options), parser)?);
                    }
                }
            }
        }
        let is_implied = keys.is_empty();
        if is_implied {
            keys.push(SortKey::parse("_score", None, parser)?);
            keys.extend(Self::keys_of_index(parser)?);
        }
        Ok(Self { keys, is_implied })
    }

    fn keys_of_index(parser: &mut Parser<'_>) -> Result<Vec<SortKey>> {
        let sort = &parser.environment().index_sort;
        if sort.is_empty() {
            return Ok(Vec::new());
        }
        Ok(Self::parse(Some(&sort.to_json()), parser)?.keys)
    }

    /// The default order, whose hits carry no `sort` values.
    pub fn is_by_relevance(&self) -> bool {
        self.is_implied
            || matches!(
                self.keys.as_slice(),
                [SortKey {
                    by: SortBy::Score,
                    direction: Direction::Descending
                }]
            )
    }

    pub fn reads_scores(&self) -> bool {
        self.keys.iter().any(|key| matches!(key.by, SortBy::Score))
    }

    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.keys.iter().map(SortKey::place)
    }
}

impl SortKey {
    fn parse(name: &str, options: Option<&Value>, parser: &mut Parser<'_>) -> Result<Self> {
        let none = Value::Object(serde_json::Map::new());
        let (order, options) = match options {
            Some(order @ Value::String(_)) => (Some(Direction::from_json("order", order)?), &none),
            options => (None, options.unwrap_or(&none)),
        };
        let mut options = Object::new(name, options)?;
        let direction = order.or(options.get("order")?).unwrap_or(match name {
            "_score" => Direction::Descending,
            _ => Direction::Ascending,
        });
        let nested = NestedSort::option(&mut options, parser)?;
        let mut by = match name {
            "_score" => SortBy::Score,
            "_doc" => SortBy::Doc,
            "_shard_doc" => SortBy::ShardDoc,
            "_geo_distance" => {
                SortBy::Field(Box::new(computed_sort::distance(direction, &mut options)?))
            }
            "_script" => SortBy::Field(Box::new(computed_sort::script(
                direction,
                &mut options,
                parser,
            )?)),
            field => {
                let sort = FieldSort::parse(field, direction, &mut options, parser)?;
                SortBy::Field(Box::new(sort))
            }
        };
        match &mut by {
            SortBy::Field(sort) => sort.nested = nested,
            _ if nested.is_none() => {}
            _ => return Err(Error::parsing(format!("[{name}] has no option [nested]"))),
        }
        options.finish()?;
        Ok(Self { by, direction })
    }

    pub fn place(&self) -> Place {
        let (kind, missing_first) = match &self.by {
            SortBy::Score => (ValueKind::Double, false),
            SortBy::Doc | SortBy::ShardDoc => (ValueKind::Long, false),
            SortBy::Field(sort) => (sort.value_type.kind(), sort.missing_first),
        };
        Place {
            kind,
            descending: self.direction == Direction::Descending,
            missing_first,
        }
    }
}

impl FieldSort {
    fn parse(
        field: &str,
        direction: Direction,
        options: &mut Object<'_>,
        parser: &mut Parser<'_>,
    ) -> Result<Self> {
        let unmapped_type = options.get::<NamedType>("unmapped_type")?;
        let may_be_unmapped = unmapped_type.is_some();
        let mapped = common_type(field, parser.types_of(field))?;
        // Without a type, every shard refuses the sort and names its index.
        let mut value_type = mapped
            .or(unmapped_type.map(|named| named.0))
            .unwrap_or(FieldType::Long);
        if value_type.is_compound() {
            let reason = format!(
                "cannot sort by the field [{field}] of type [{}]",
                value_type.name()
            );
            return Err(Error::illegal_argument(reason));
        }
        let is_numeric = Family::of(&value_type) == Family::Numbers;
        if let Some(NamedType(numeric_type)) = options.get("numeric_type")? {
            if !is_numeric || Family::of(&numeric_type) != Family::Numbers {
                return Err(numbers_only("numeric_type", field));
            }
            // A plain number has no unit of time to convert.
            let stays_a_number =
                numeric_type.is_date() && !value_type.is_date() && options.raw("format").is_none();
            value_type = if stays_a_number {
                FieldType::Long
            } else {
                numeric_type
            };
        }
        let mode = options.get("mode")?.unwrap_or(Mode::usual(direction));
        if !is_numeric && !matches!(mode, Mode::Min | Mode::Max) {
            return Err(numbers_only("mode", field));
        }
        let pattern: Option<String> = options.get("format")?;
        let format = ValueFormat::new(&value_type, pattern.as_deref(), None)?;

        let missing = options.raw("missing").filter(|missing| *missing != "_last");
        let missing_first = missing.is_some_and(|missing| missing == "_first");
        let is_missing_given = missing.is_some() && !missing_first;
        let missing = match missing.filter(|_| !missing_first) {
            Some(value) => Some(format.parse(value, parser.now_millis(), false)?),
            None => end_of_range(
                &value_type,
                missing_first == (direction == Direction::Descending),
            ),
        };
        Ok(Self {
            field: field.to_owned(),
            computed: None,
            value_type,
            mode,
            nested: None,
            missing,
            missing_first,
            is_missing_given,
            may_be_unmapped,
            format,
            is_formatted: pattern.is_some(),
        })
    }

    /// What a document without a value sorts as, in an index that maps the field as `own`. Among
    /// whole numbers, each index has the ends of its own type's range.
    pub fn missing_in(&self, own: Option<&FieldType>) -> Option<Scalar> {
        match (own, &self.missing) {
            (
                Some(own @ (FieldType::Integer | FieldType::Short | FieldType::Byte)),
                Some(Scalar::Long(end)),
            ) if !self.is_missing_given && self.value_type == FieldType::Long => {
                end_of_range(own, *end > 0)
            }
            _ => self.missing.clone(),
        }
    }

    /// Whether a sort value only stands for the lack of a date, and so has no spelling.
    pub fn is_absent_date(&self, value: &Scalar) -> bool {
        self.value_type.is_date() && !self.is_missing_given && self.missing.as_ref() == Some(value)
    }
}

fn numbers_only(option: &str, field: &str) -> Error {
    let reason = format!("this [{option}] needs numbers, which the field [{field}] does not hold");
    Error::new(ErrorKind::QueryShard, reason)
}

fn end_of_range(value_type: &FieldType, upper: bool) -> Option<Scalar> {
    let (least, greatest) = match (value_type, value_type.kind()) {
        (_, ValueKind::Bytes) => return None,
        (_, ValueKind::Double) => (
            Scalar::Double(f64::NEG_INFINITY),
            Scalar::Double(f64::INFINITY),
        ),
        (FieldType::Integer | FieldType::Short | FieldType::Byte | FieldType::Boolean, _) => {
            (Scalar::Long(i32::MIN.into()), Scalar::Long(i32::MAX.into()))
        }
        (_, ValueKind::Long) => (Scalar::Long(i64::MIN), Scalar::Long(i64::MAX)),
    };
    Some(if upper { greatest } else { least })
}

/// A field type that a sort option names.
struct NamedType(FieldType);

impl FromJson<'_> for NamedType {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let types = [
            FieldType::Keyword,
            FieldType::Text,
            FieldType::Long,
            FieldType::Integer,
            FieldType::Short,
            FieldType::Byte,
            FieldType::UnsignedLong,
            FieldType::Double,
            FieldType::Float,
            FieldType::HalfFloat,
            FieldType::Boolean,
            FieldType::Date { format: None },
            FieldType::DateNanos { format: None },
            FieldType::Ip,
        ];
        let choices: Vec<_> = types.iter().map(|each| (each.name(), each)).collect();
        Ok(Self(choice(name, value, &choices)?.clone()))
    }
}
