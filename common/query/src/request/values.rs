//! The field or script that an aggregation reads, and the one type that all indices convert its
//! values to.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_script::{Context, Script};
use reckon_values::FieldType;
pub use reckon_values::field_type::Family;
use reckon_values::format::{TimeZone, ValueFormat, parse_time_zone, serde_zone};
use reckon_values::geo::{Grid, Point};
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Parser;

/// Returns the type that can hold the values of all of `types`, or `None` if `types` is empty.
pub fn common_type(field: &str, types: &[FieldType]) -> Result<Option<FieldType>> {
    let Some((first, others)) = types.split_first() else {
        return Ok(None);
    };
    if let Some(other) = others.iter().find(|other| other.family() != first.family()) {
        return Err(Error::illegal_argument(format!(
            "the field [{field}] is [{}] in one index and [{}] in another; search them apart",
            first.name(),
            other.name()
        )));
    }
    let is_signed_integer =
        |each: &FieldType| each.kind() == ValueKind::Long && !each.shifts_integers();
    Ok(Some(
        if others.is_empty() || first.family() != Family::Numbers {
            first.clone()
        } else if types.iter().all(FieldType::is_date) {
            let finest = types.iter().min_by_key(|each| each.nanos_per_unit());
            finest.unwrap_or(first).clone()
        } else if types.iter().all(is_signed_integer) {
            FieldType::Long
        } else {
            FieldType::Double
        },
    ))
}

/// Reads the `format` of a result that is always a plain number, even if the field holds dates.
pub fn number_format(body: &mut Object<'_>) -> Result<Option<ValueFormat>> {
    let pattern: Option<String> = body.get("format")?;
    let format = pattern.map(|pattern| ValueFormat::new(&FieldType::Double, Some(&pattern), None));
    format.transpose()
}

/// The kinds of values that an aggregation accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accepts {
    Addresses,
    /// Any values that can be counted and told apart, points and ranges included.
    Countable,
    /// Any values that sort.
    Keys,
    /// Numbers, dates and booleans.
    Numbers,
    /// Dates, and numbers taken as epoch milliseconds.
    Dates,
    /// The same values as `Numbers`, and also range fields of numbers or dates.
    NumbersOrRanges,
    /// The same values as `Dates`, and also range fields of dates.
    DatesOrRanges,
    Points,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ValuesSource {
    /// A source has a field, a script or both. With both, the script gets each of the field's values as
    /// `_value`.
    pub field: Option<String>,
    pub script: Option<Script>,
    /// Shards convert their values to this type. Dates are always in milliseconds.
    pub value_type: FieldType,
    pub missing: Option<Scalar>,
    pub format: ValueFormat,
    /// True if replies show formatted text beside each number, in keys such as `key_as_string`.
    pub is_formatted: bool,
    /// True if the request has a `format` option.
    pub has_pattern: bool,
    #[serde(with = "serde_zone::optional")]
    pub time_zone: Option<TimeZone>,
    /// If this is set, each geo point is replaced by the cell of this grid that contains it.
    pub grid: Option<Grid>,
}

impl ValuesSource {
    /// Reads `field`, `script`, `missing`, `format`, `time_zone` and `value_type`.
    pub fn parse(body: &mut Object<'_>, accepts: Accepts, parser: &mut Parser<'_>) -> Result<Self> {
        let script = body
            .raw("script")
            .map(|script| Script::parse(script, Context::Document, parser));
        let script = script.transpose()?;
        let field: Option<String> = match script {
            Some(_) => body.get("field")?,
            None => Some(body.require("field")?),
        };
        let missing = body.raw("missing");
        let pattern: Option<String> = body.get("format")?;
        let time_zone = body.get::<String>("time_zone")?;
        let time_zone = time_zone.map(|zone| parse_time_zone(&zone)).transpose()?;

        let stated = body.get::<StatedType>("value_type")?;
        let name = field.as_deref().unwrap_or("script");
        let mapped = field
            .as_ref()
            .map_or(&[][..], |field| parser.types_of(field));
        let value_type = match (stated, common_type(name, mapped)) {
            (Some(stated), _) => stated.narrowed_by(name, mapped)?,
            (None, Ok(Some(own))) if script.is_some() && own.is_number() => FieldType::Double,
            (None, own) => {
                own?.unwrap_or_else(|| accepts.unmapped_type(missing.filter(|_| script.is_none())))
            }
        };
        let value_type = accepts.admit(body.name(), name, value_type)?;

        let shown_as = accepts.shown_as(&value_type, missing)?;
        let format = ValueFormat::new(shown_as, pattern.as_deref(), time_zone.as_ref())?;
        let mut source = Self {
            is_formatted: pattern.is_some()
                || shown_as.is_date()
                || value_type == FieldType::Boolean,
            field,
            script,
            value_type,
            has_pattern: pattern.is_some(),
            missing: None,
            format,
            time_zone,
            grid: None,
        };
        if let Some(missing) = missing {
            source.set_missing(missing, parser.now_millis())?;
        }
        Ok(source)
    }

    /// Does the same as [`Self::parse`], but also accepts a field of the type `histogram`.
    pub fn parse_or_histograms(
        body: &mut Object<'_>,
        accepts: Accepts,
        parser: &mut Parser<'_>,
    ) -> Result<Self> {
        match Self::of_histograms(body, parser)? {
            Some(source) => Ok(source),
            None => Self::parse(body, accepts, parser),
        }
    }

    /// Reads a source whose `field` has the type `histogram`. Returns `None` for any other source.
    pub fn of_histograms(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Option<Self>> {
        let Some(field) = body.get::<String>("field")? else {
            return Ok(None);
        };
        let mapped = parser.types_of(&field);
        if !mapped.contains(&FieldType::Histogram) {
            return Ok(None);
        }
        common_type(&field, mapped)?;
        if body.raw("script").or(body.raw("missing")).is_some() {
            return Err(Error::illegal_argument(format!(
                "the field [{field}] is a [histogram], which takes neither [script] nor [missing]"
            )));
        }
        let pattern: Option<String> = body.get("format")?;
        Ok(Some(Self {
            field: Some(field),
            script: None,
            value_type: FieldType::Histogram,
            missing: None,
            format: ValueFormat::new(&FieldType::Double, pattern.as_deref(), None)?,
            is_formatted: pattern.is_some(),
            has_pattern: pattern.is_some(),
            time_zone: None,
            grid: None,
        }))
    }

    pub fn is_histogram(&self) -> bool {
        self.value_type == FieldType::Histogram
    }

    /// Returns the format of the `_as_string` entries in a reply, or `None` if it has no such entries.
    pub fn reply_format(&self) -> Option<&ValueFormat> {
        self.is_formatted.then_some(&self.format)
    }

    pub fn kind(&self) -> ValueKind {
        self.value_type.kind()
    }

    /// Returns the formatted text that a reply shows beside a number, if this source shows any.
    pub fn formatted_text(&self, value: &Scalar) -> Option<String> {
        self.is_formatted.then(|| self.format.to_text(value))
    }

    fn set_missing(&mut self, missing: &Value, now_millis: i64) -> Result<()> {
        let number = f64::from_json("missing", missing).ok();
        let number = number.filter(|_| self.value_type.is_number());
        self.missing = Some(match number {
            // If `missing` has a fraction, an integer field is read as floating-point numbers.
            Some(number) if number.fract() != 0.0 || self.kind() == ValueKind::Double => {
                if self.kind() == ValueKind::Long {
                    self.value_type = FieldType::Double;
                }
                Scalar::Double(number)
            }
            _ if self.value_type == FieldType::GeoPoint => {
                Scalar::Long(Point::from_json("missing", missing)?.encode())
            }
            _ => self.format.parse(missing, now_millis, false)?,
        });
        Ok(())
    }
}

impl Accepts {
    fn unmapped_type(self, missing: Option<&Value>) -> FieldType {
        match (self, missing) {
            (Self::Addresses, _) => FieldType::Ip,
            (Self::Points, _) => FieldType::GeoPoint,
            (Self::Numbers | Self::NumbersOrRanges, _) => FieldType::Double,
            (Self::Dates | Self::DatesOrRanges, _) => FieldType::Date { format: None },
            (_, Some(Value::Number(number))) if number.is_f64() => FieldType::Double,
            (_, Some(Value::Number(_))) => FieldType::Long,
            _ => FieldType::Keyword,
        }
    }

    /// Returns the type that formats keys and bounds. For a range field, it is the type of a range's ends.
    fn shown_as<'t>(self, own: &'t FieldType, missing: Option<&Value>) -> Result<&'t FieldType> {
        match (self, own) {
            (Self::NumbersOrRanges | Self::DatesOrRanges, FieldType::Range(ends)) => {
                match missing {
                    Some(_) => Err(Error::illegal_argument(
                        "a field of ranges takes no [missing]",
                    )),
                    None => Ok(ends),
                }
            }
            _ => Ok(own),
        }
    }

    fn admit(self, aggregation: &str, field: &str, value_type: FieldType) -> Result<FieldType> {
        let needs = |wanted: &str| {
            Err(Error::illegal_argument(format!(
                "[{aggregation}] needs {wanted}, but the field [{field}] is [{}]",
                value_type.name()
            )))
        };
        match (self, &value_type) {
            (Self::Addresses, FieldType::Ip) | (Self::Points, FieldType::GeoPoint) => {}
            (Self::Addresses, _) => return needs("IP addresses"),
            (Self::Points, _) => return needs("points"),
            (Self::NumbersOrRanges, FieldType::Range(ends)) if **ends != FieldType::Ip => {}
            (Self::NumbersOrRanges, _) => {
                return Self::Numbers.admit(aggregation, field, value_type);
            }
            (Self::DatesOrRanges, FieldType::Range(ends)) if ends.is_date() => {}
            (Self::DatesOrRanges, _) => return Self::Dates.admit(aggregation, field, value_type),
            _ => {}
        }
        if matches!(self, Self::Numbers | Self::Dates) && value_type.family() != Family::Numbers {
            return needs("numbers");
        }
        if value_type == FieldType::Histogram || (self == Self::Keys && value_type.is_compound()) {
            return Err(Error::illegal_argument(format!(
                "[{aggregation}] cannot work on the field [{field}] of type [{}]",
                value_type.name()
            )));
        }
        Ok(match value_type {
            FieldType::DateNanos { format } => FieldType::Date { format },
            other if self == Self::Dates && !other.is_date() => FieldType::Date { format: None },
            other if self == Self::Numbers && other.shifts_integers() => FieldType::Double,
            other => other,
        })
    }
}

/// The `value_type` option.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum StatedType {
    String,
    Long,
    Double,
    Boolean,
    Date,
    Ip,
}

impl StatedType {
    /// Returns the type to read the field as. `mapped` holds the field's types in the indices.
    /// Those in the same family as `value_type` (numbers, for example) take precedence, because a
    /// mapping is more precise. If there are none, `value_type` itself applies. A shard that maps
    /// the field to another family fails later.
    fn narrowed_by(self, field: &str, mapped: &[FieldType]) -> Result<FieldType> {
        let stated = match self {
            Self::String => FieldType::Keyword,
            Self::Long => FieldType::Long,
            Self::Double => FieldType::Double,
            Self::Boolean => FieldType::Boolean,
            Self::Date => FieldType::Date { format: None },
            Self::Ip => FieldType::Ip,
        };
        let mut agreeing = mapped.to_vec();
        agreeing.retain(|each| each.family() == stated.family());
        Ok(common_type(field, &agreeing)?.unwrap_or(stated))
    }
}

impl FromJson<'_> for StatedType {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("string", Self::String),
            ("long", Self::Long),
            ("integer", Self::Long),
            ("short", Self::Long),
            ("byte", Self::Long),
            ("double", Self::Double),
            ("float", Self::Double),
            ("number", Self::Double),
            ("numeric", Self::Double),
            ("boolean", Self::Boolean),
            ("date", Self::Date),
            ("ip", Self::Ip),
        ];
        choice(name, value, &choices)
    }
}
