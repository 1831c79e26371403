//! Going on from an earlier page: `search_after`, points in time and scrolls.

use std::time::Duration;

use reckon_base::json::{FromJson, Object};
use reckon_base::units::parse_duration;
use reckon_base::{Error, ErrorKind, Result};
use reckon_values::value::{Scalar, ValueKind};
use reckon_values::{FieldType, tuple};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::hits::HitsRequest;
use super::sort::{Direction, FieldSort, SortBy, SortKey};
use super::{Parser, SearchRequest, TotalHits};
use crate::partial::hits::Address;

/// Only hits that sort after this are wanted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct After {
    /// One for each key of the sort.
    pub values: Vec<Option<Scalar>>,
    /// Among hits with these very values, those at later addresses are wanted too.
    pub address: Option<Address>,
}

/// The last hit that a scroll has given.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cursor {
    pub sort_key: Vec<u8>,
    pub address: Address,
}

/// The option `pit`.
#[derive(Debug)]
pub struct Pit {
    pub id: String,
    pub keep_alive: Option<Duration>,
}

impl FromJson<'_> for Pit {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let mut options = Object::new(name, value)?;
        let keep_alive = options.get::<String>("keep_alive")?;
        let pit = Self {
            id: options.require("id")?,
            keep_alive: keep_alive
                .map(|text| parse_duration("keep_alive", &text))
                .transpose()?,
        };
        options.finish()?;
        Ok(pit)
    }
}

/// Reads where a search's own hits start.
pub(super) fn parse(
    request: &mut SearchRequest,
    body: &mut Object<'_>,
    parser: &Parser<'_>,
) -> Result<()> {
    let has_pit = body.get::<Pit>("pit")?.is_some();
    let is_sorted = body.raw("sort").is_some();
    let given = body.get::<Vec<&Value>>("search_after")?;
    let environment = parser.environment();
    if environment.is_scroll {
        check_scroll(request, has_pit, given.is_some())?;
    } else if request.restrictions.slice.is_some() && !has_pit {
        return Err(invalid("[slice] needs a [scroll] or a [pit]"));
    }
    let hits = &mut request.hits;
    let is_shard_doc = |key: &SortKey| matches!(key.by, SortBy::ShardDoc);
    let has_tiebreak = hits.sort.keys.iter().any(is_shard_doc);
    if !has_pit && (has_tiebreak || hits.head_keys().iter().any(is_shard_doc)) {
        return Err(invalid("a sort on [_shard_doc] needs a [pit]"));
    }
    let lacks_its_value = given
        .as_ref()
        .is_some_and(|values| values.len() <= hits.sort.keys.len());
    let collapse = hits.collapse.as_ref();
    let is_by_group = collapse.is_some_and(|collapse| collapse.is_kept_together_by(&hits.sort));
    let is_plain = !is_by_group && request.rescore.is_empty();
    if has_pit && is_sorted && is_plain && !has_tiebreak && !lacks_its_value {
        hits.sort.keys.push(SortKey {
            by: SortBy::ShardDoc,
            direction: Direction::Ascending,
        });
    }
    hits.after = match (given, &environment.cursor) {
        (Some(_), _) if !is_sorted => {
            return Err(Error::illegal_argument("[search_after] needs a [sort]"));
        }
        (Some(values), _) => Some(After::parse(&values, hits, parser.now_millis())?),
        (None, Some(cursor)) => Some(After {
            values: tuple::decode(hits.sort.places(), &cursor.sort_key)?,
            address: Some(cursor.address),
        }),
        (None, None) => None,
    };
    Ok(())
}

fn check_scroll(request: &SearchRequest, has_pit: bool, has_search_after: bool) -> Result<()> {
    let conflicts = [
        (request.hits.collapse.is_some(), "[collapse]"),
        (!request.rescore.is_empty(), "[rescore]"),
        (has_pit, "[pit]"),
        (has_search_after, "[search_after]"),
        (request.hits.from > 0, "[from]"),
        (request.hits.size == 0, "a [size] of 0"),
        (
            request.total_hits != TotalHits::UpTo(u64::MAX),
            "a limit in [track_total_hits]",
        ),
    ];
    match conflicts.iter().find(|(is_used, _)| *is_used) {
        Some((_, option)) => Err(invalid(format!("a [scroll] cannot go with {option}"))),
        None => Ok(()),
    }
}

fn invalid(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::Validation, reason)
}

impl After {
    fn parse(given: &[&Value], hits: &HitsRequest, now_millis: i64) -> Result<Self> {
        let keys = &hits.sort.keys;
        if hits.from > 0 {
            return Err(invalid("[search_after] cannot go with [from]"));
        }
        if given.len() != keys.len() {
            return Err(Error::illegal_argument(format!(
                "[search_after] has {} values, but the sort has {} keys",
                given.len(),
                keys.len()
            )));
        }
        let value = |(key, value): (&SortKey, &&Value)| match &key.by {
            SortBy::Score => single_precision(value).map(Some),
            SortBy::Doc | SortBy::ShardDoc => whole(value).map(Some),
            SortBy::Field(sort) if value.is_null() => Ok(sort.missing.clone()),
            SortBy::Field(sort) => field_value(sort, value, now_millis).map(Some),
        };
        Ok(Self {
            values: keys.iter().zip(given).map(value).collect::<Result<_>>()?,
            address: None,
        })
    }
}

/// Reads a sort value as a reply spells it, or as the field's format does.
fn field_value(sort: &FieldSort, value: &Value, now_millis: i64) -> Result<Scalar> {
    let is_plain = value.is_number() || !sort.is_formatted;
    match (&sort.value_type, sort.value_type.kind()) {
        (FieldType::Float | FieldType::HalfFloat, _) if is_plain => single_precision(value),
        (_, ValueKind::Double) if is_plain => {
            f64::from_json("search_after", value).map(Scalar::Double)
        }
        (FieldType::UnsignedLong, _) => sort.format.parse(value, now_millis, false),
        (_, ValueKind::Long) if value.is_number() => whole(value),
        _ => sort.format.parse(value, now_millis, false),
    }
}

fn whole(value: &Value) -> Result<Scalar> {
    i64::from_json("search_after", value).map(Scalar::Long)
}

fn single_precision(value: &Value) -> Result<Scalar> {
    f32::from_json("search_after", value).map(|number| Scalar::Double(number.into()))
}
