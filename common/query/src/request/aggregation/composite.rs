//! `composite` lists every combination of the keys of several sources, one page at a time.

use reckon_base::json::{FromJson, Object, choice, single_entry};
use reckon_base::{Error, Result};
use reckon_values::geo::{Grid, Tiling};
use reckon_values::tuple;
use reckon_values::tuple::Place;
use reckon_values::value::Scalar;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::intervals::Intervals;
use super::{
    Aggregation, AggregationKind, Definition, Description, MultiBucket, geo_grid, positive,
};
use crate::request::Parser;
use crate::request::sort::Direction;
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Composite {
    pub sources: Vec<Source>,
    pub size: usize,
    /// The encoded key after which the page starts.
    pub after: Option<Vec<u8>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub values: ValuesSource,
    /// This is set if the source is a histogram, whose keys are the starts of intervals.
    pub intervals: Option<Intervals>,
    pub place: Place,
    /// True if documents without a value get the key `null`. Otherwise they are left out.
    pub missing_bucket: bool,
}

impl Composite {
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.sources.iter().map(|source| source.place)
    }

    fn read_after(&self, after: &Object<'_>, now_millis: i64) -> Result<Vec<u8>> {
        let entries = after.rest();
        let value_of = |source: &Source| match entries.iter().find(|(name, _)| *name == source.name)
        {
            Some((_, value)) if entries.len() == self.sources.len() => {
                source.read_key(value, now_millis)
            }
            _ => {
                let names: Vec<&str> = self
                    .sources
                    .iter()
                    .map(|source| source.name.as_str())
                    .collect();
                Err(Error::illegal_argument(format!(
                    "[after] takes exactly the keys [{}]",
                    names.join(", ")
                )))
            }
        };
        let values: Vec<Option<Scalar>> =
            self.sources.iter().map(value_of).collect::<Result<_>>()?;
        Ok(tuple::encode(self.places(), &values))
    }
}

impl Source {
    fn parse(source: &Value, parser: &mut Parser<'_>) -> Result<Self> {
        let (name, typed) = single_entry("sources", source)?;
        let (type_name, options) = single_entry(name, typed)?;
        let mut options = Object::new(type_name, options)?;
        let with_intervals = |(values, intervals)| (values, Some(intervals));
        let (values, intervals) = match type_name {
            "terms" => (
                ValuesSource::parse(&mut options, Accepts::Keys, parser)?,
                None,
            ),
            "histogram" => with_intervals(Intervals::of_numbers(
                &mut options,
                Accepts::Numbers,
                parser,
            )?),
            "date_histogram" => {
                with_intervals(Intervals::of_dates(&mut options, Accepts::Dates, parser)?)
            }
            "geotile_grid" => (
                geo_grid::cells(&mut options, Tiling::Geotile, parser)?,
                None,
            ),
            other => {
                return Err(Error::parsing(format!(
                    "a source is a [terms], [histogram], [date_histogram] or [geotile_grid], but [{name}] is [{other}]"
                )));
            }
        };
        let descending = options.get("order")? == Some(Direction::Descending);
        let missing_bucket = options.get_or("missing_bucket", false)?;
        let missing_first = options.get_or("missing_order", MissingOrder(None))?.0;
        options.finish()?;
        if missing_first.is_some() && !missing_bucket {
            return Err(Error::illegal_argument(
                "[missing_order] needs [missing_bucket] to be true",
            ));
        }
        let place = Place {
            kind: intervals.as_ref().map_or(values.kind(), Intervals::kind),
            descending,
            missing_first: missing_first.unwrap_or(!descending),
        };
        Ok(Self {
            name: name.to_owned(),
            values,
            intervals,
            place,
            missing_bucket,
        })
    }

    /// Parses this source's part of the `after` key.
    pub fn read_key(&self, value: &Value, now_millis: i64) -> Result<Option<Scalar>> {
        match value {
            Value::Null if self.missing_bucket => Ok(None),
            Value::Null => Err(Error::illegal_argument(format!(
                "[after] has null for [{}], which needs [missing_bucket] to be true",
                self.name
            ))),
            value => match (&self.intervals, &self.values.grid) {
                (Some(intervals), _) => intervals.read(&self.values, value, now_millis).map(Some),
                (None, Some(grid)) => self.read_tile(grid, value).map(Some),
                (None, None) => self.values.format.parse(value, now_millis, false).map(Some),
            },
        }
    }

    fn read_tile(&self, grid: &Grid, value: &Value) -> Result<Scalar> {
        let name = String::from_json(&self.name, value)?;
        grid.tile_named(&name).map(Scalar::Long).ok_or_else(|| {
            Error::illegal_argument(format!(
                "[after] has [{name:.100}] for [{}], which takes a tile such as [{}]",
                self.name,
                grid.name(0)
            ))
        })
    }
}

/// The `missing_order` option. It holds true for `first`, false for `last` and `None` for
/// `default`.
struct MissingOrder(Option<bool>);

impl FromJson<'_> for MissingOrder {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        choice(
            name,
            value,
            &[
                ("first", Some(true)),
                ("last", Some(false)),
                ("default", None),
            ],
        )
        .map(Self)
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let mut sources: Vec<Source> = Vec::new();
    for source in body.require::<Vec<&Value>>("sources")? {
        let source = Source::parse(source, parser)?;
        if sources.iter().any(|other| other.name == source.name) {
            return Err(Error::illegal_argument(format!(
                "[sources] has [{}] twice",
                source.name
            )));
        }
        sources.push(source);
    }
    if sources.is_empty() {
        return Err(Error::illegal_argument("[sources] of [composite] is empty"));
    }
    let mut composite = Composite {
        sources,
        size: positive(body, "size")?.unwrap_or(10),
        after: None,
    };
    if let Some(after) = body.get::<Object<'_>>("after")? {
        composite.after = Some(composite.read_after(&after, parser.now_millis())?);
    }
    Ok(AggregationKind::Composite(composite))
}

/// Refuses a `composite` below an aggregation that has several buckets. Each of those buckets would
/// have its own list of keys, and a single `after` cannot page through them all.
pub(super) fn refuse_under(parent: &str, descendants: &[Aggregation]) -> Result<()> {
    for each in descendants {
        if matches!(each.kind, AggregationKind::Composite(_)) {
            return Err(Error::illegal_argument(format!(
                "the composite [{}] cannot be under [{parent}], which has several buckets; make that one a source",
                each.name
            )));
        }
        refuse_under(parent, &each.children)?;
    }
    Ok(())
}

pub(super) fn describe(request: &Composite) -> Description<'_> {
    Description::buckets("composite", MultiBucket::Composite(request))
}
