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

/// An order of hits, with at least one key. Hits that tie on every key are ordered by shard, and then
/// by their position in the shard.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sort {
    pub keys: Vec<SortKey>,
    /// True if the request has no `sort`. The keys are then `_score` and the keys of the index sort.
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
    /// The shard and the document's position in it. No two documents of a point in time share both.
    ShardDoc,
    Field(Box<FieldSort>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FieldSort {
    pub field: String,
    /// The distance or script that computes the sort values, if they are not simply the field's values.
    pub computed: Option<Computed>,
    /// Shards convert their values to this type.
    pub value_type: FieldType,
    pub mode: Mode,
    pub nested: Option<NestedSort>,
    /// The sort value of a document that has no value in the field. It is always set for a numeric
    /// sort, because `_first` and `_last` become the smallest or largest number of the type.
    pub missing: Option<Scalar>,
    pub missing_first: bool,
    /// True if the request states the value of `missing`, rather than `_first` or `_last`.
    pub is_missing_given: bool,
    /// If true, an index that does not map the field treats it as missing, and reports no error.
    pub may_be_unmapped: bool,
    pub format: ValueFormat,
    pub is_formatted: bool,
}

/// How to get one sort value for a document that has several values in the field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    Min,
    Max,
    Sum,
    Avg,
    Median,
}

impl Mode {
    /// Returns the default mode, which picks the value that puts a document earliest: the minimum
    /// in ascending order, and the maximum in descending order.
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
    /// Returns the order of the documents in their shards, which is the cheapest to collect.
    pub(super) fn by_doc() -> Self {
        let key = SortKey {
            by: SortBy::Doc,
            direction: Direction::Ascending,
        };
        Self {
            keys: vec![key],
            is_implied: false,
        }
    }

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

    /// True for the default order, best score first. Hits in this order show no `sort` values.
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
            SortBy::Score | SortBy::Doc | SortBy::ShardDoc => {
                if nested.is_some() {
                    return Err(Error::parsing(format!("[{name}] has no option [nested]")));
                }
            }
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
        // If no index maps the field, any type will do: each shard reports the error with its index name.
        let mut value_type = mapped
            .or(unmapped_type.map(|named| named.0))
            .unwrap_or(FieldType::Long);
        if !value_type.supports().sorting {
            let reason = format!(
                "cannot sort by the field [{field}] of type [{}]",
                value_type.name()
            );
            return Err(Error::illegal_argument(reason));
        }
        let is_numeric = value_type.family() == Family::Numbers;
        if let Some(NamedType(numeric_type)) = options.get("numeric_type")? {
            if !is_numeric || numeric_type.family() != Family::Numbers {
                return Err(numbers_only("numeric_type", field));
            }
            // A plain number has no unit of time, so sorting it as a date must not scale it.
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

    /// Returns the sort value for a document that lacks the field. `own` is the field's type in
    /// that document's index. If indices have different integer types, `_first` and `_last` become
    /// the smallest or largest value of each index's own type.
    pub fn missing_in(&self, own: Option<&FieldType>) -> Option<Scalar> {
        if let (Some(own), Some(Scalar::Long(end))) = (own, &self.missing)
            && own.integer_range().is_some()
            && !self.is_missing_given
            && self.value_type == FieldType::Long
        {
            return end_of_range(own, *end > 0);
        }
        self.missing.clone()
    }

    /// True if a sort value is the placeholder for a missing date, which must not be formatted as a date.
    pub fn is_absent_date(&self, value: &Scalar) -> bool {
        self.value_type.is_date() && !self.is_missing_given && self.missing.as_ref() == Some(value)
    }
}

fn numbers_only(option: &str, field: &str) -> Error {
    let reason = format!("this [{option}] needs numbers, which the field [{field}] does not hold");
    Error::new(ErrorKind::QueryShard, reason)
}

fn end_of_range(value_type: &FieldType, upper: bool) -> Option<Scalar> {
    let [least, greatest] = value_type.sort_limits()?;
    Some(if upper { greatest } else { least })
}

/// A field type that is named in `unmapped_type` or `numeric_type`.
struct NamedType(FieldType);

impl FromJson<'_> for NamedType {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let types = FieldType::all().filter(|each| each.supports().unmapped_type);
        let types: Vec<_> = types.collect();
        let choices: Vec<_> = types.iter().map(|each| (each.name(), each)).collect();
        Ok(Self(choice(name, value, &choices)?.clone()))
    }
}
