//! Continuing after an earlier page of hits: `search_after`, points in time and scrolls.

use std::time::Duration;

use reckon_base::json::{FromJson, Object};
use reckon_base::units::parse_duration;
use reckon_base::{Error, ErrorKind, Result};
use reckon_values::tuple;
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::hits::HitsRequest;
use super::sort::{Direction, FieldSort, SortBy, SortKey};
use super::{Parser, SearchRequest, TotalHits};
use crate::partial::hits::Address;

/// The position in the sort order after which a page starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct After {
    /// The sort values of the position, one for each key of the sort.
    pub values: Vec<Option<Scalar>>,
    /// The address of a scroll's last hit, which breaks ties. A hit whose sort values equal
    /// `values` can be on the page only if its address is greater. For `search_after` this is
    /// `None`, and all such hits are skipped.
    pub address: Option<Address>,
}

/// The last hit that a scroll has returned.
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

impl SearchRequest {
    /// Turns the request for one page of a scroll into the request for the next page.
    ///
    /// `cursor` is the last hit of the page, or `None` if the page was empty. The aggregations are
    /// dropped, because only the first page has them.
    pub fn advance_scroll(&mut self, cursor: Option<&Cursor>) -> Result<()> {
        if let Some(cursor) = cursor {
            self.hits.after = Some(After::cursor(cursor, &self.hits)?);
        }
        self.aggregations.clear();
        self.pipelines.clear();
        Ok(())
    }
}

/// Reads the options that say where the top-level hits start.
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
    // Within a point in time, `_shard_doc` breaks ties, so that paging neither skips nor repeats a hit.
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
        (None, Some(cursor)) => Some(After::cursor(cursor, hits)?),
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
            request.total_hits != TotalHits::ALL,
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
    fn cursor(cursor: &Cursor, hits: &HitsRequest) -> Result<Self> {
        Ok(Self {
            values: tuple::decode(hits.sort.places(), &cursor.sort_key)?,
            address: Some(cursor.address),
        })
    }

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
            SortBy::Doc | SortBy::ShardDoc => integer(value).map(Some),
            SortBy::Field(sort) if value.is_null() => Ok(sort.missing.clone()),
            SortBy::Field(sort) => field_value(sort, value, now_millis).map(Some),
        };
        Ok(Self {
            values: keys.iter().zip(given).map(value).collect::<Result<_>>()?,
            address: None,
        })
    }
}

/// Reads a value of `search_after`, which is either a sort value from a reply or text in the
/// field's format.
fn field_value(sort: &FieldSort, value: &Value, now_millis: i64) -> Result<Scalar> {
    let is_plain = value.is_number() || !sort.is_formatted;
    let value_type = &sort.value_type;
    match value_type.kind() {
        ValueKind::Double if is_plain && value_type.is_single_precision() => {
            single_precision(value)
        }
        ValueKind::Double if is_plain => f64::from_json("search_after", value).map(Scalar::Double),
        ValueKind::Long if value.is_number() && !value_type.shifts_integers() => integer(value),
        ValueKind::Double | ValueKind::Long | ValueKind::Bytes => {
            sort.format.parse(value, now_millis, false)
        }
    }
}

fn integer(value: &Value) -> Result<Scalar> {
    i64::from_json("search_after", value).map(Scalar::Long)
}

fn single_precision(value: &Value) -> Result<Scalar> {
    f32::from_json("search_after", value).map(|number| Scalar::Double(number.into()))
}
