//! The replies to writes. They are serialised directly from the outcomes, without building a JSON
//! tree.

use std::time::Duration;

use reckon_proto::shard::OperationResult;
use reckon_proto::shard::operation::Kind;
use reckon_proto::shard::operation_result::Effect;
use serde::ser::{Error as _, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::documents::shown_source;
use super::{Reply, error_json};
use crate::write::bulk::action_name;
use crate::write::{Item, Outcome};

/// Every member that a successful item can have.
const SUCCESS_MEMBERS: [&str; 10] = [
    "_index",
    "_id",
    "_version",
    "result",
    "forced_refresh",
    "_shards",
    "_seq_no",
    "_primary_term",
    "get",
    "status",
];

/// The reply to the write of one document.
pub struct Written {
    pub item: Item,
    pub result: OperationResult,
    pub forced_refresh: bool,
}

impl Written {
    pub fn status(&self) -> u16 {
        describe(self.result.effect()).1
    }
}

impl Serialize for Written {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        write_identity(&mut map, &self.item)?;
        write_result(&mut map, &self.item, &self.result, self.forced_refresh)?;
        map.end()
    }
}

#[derive(Serialize)]
pub struct BulkReply {
    took: u128,
    errors: bool,
    #[serde(skip_serializing_if = "Items::is_filtered_out")]
    items: Items,
}

impl BulkReply {
    pub fn new(
        items: Vec<(Item, Outcome)>,
        took: Duration,
        forced_refresh: bool,
        reply: &Reply,
    ) -> Self {
        // Loaders often use `filter_path` to ask for errors only. Successful items are then
        // skipped, instead of being serialised and filtered out.
        let shows_successes = [Kind::Index, Kind::Create, Kind::Update, Kind::Delete]
            .into_iter()
            .any(|kind| {
                let mut members = SUCCESS_MEMBERS.into_iter();
                members.any(|member| reply.may_keep(&["items", action_name(kind), member]))
            });
        Self {
            took: took.as_millis(),
            errors: items.iter().any(|(_, outcome)| outcome.is_err()),
            items: Items {
                items,
                forced_refresh,
                shows_successes,
            },
        }
    }
}

struct Items {
    items: Vec<(Item, Outcome)>,
    forced_refresh: bool,
    shows_successes: bool,
}

impl Items {
    fn shown(&self) -> impl Iterator<Item = &(Item, Outcome)> {
        self.items
            .iter()
            .filter(|(_, outcome)| self.shows_successes || outcome.is_err())
    }

    fn is_filtered_out(&self) -> bool {
        self.shown().next().is_none()
    }
}

impl Serialize for Items {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.shown().map(|(item, outcome)| {
            let members = BulkItem {
                item,
                outcome,
                forced_refresh: self.forced_refresh,
            };
            Entry(action_name(item.operation.kind()), members)
        }))
    }
}

/// An object with one member.
struct Entry<T>(&'static str, T);

impl<T: Serialize> Serialize for Entry<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([(self.0, &self.1)])
    }
}

struct BulkItem<'a> {
    item: &'a Item,
    outcome: &'a Outcome,
    forced_refresh: bool,
}

impl Serialize for BulkItem<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        write_identity(&mut map, self.item)?;
        match self.outcome {
            Ok(result) => {
                write_result(&mut map, self.item, result, self.forced_refresh)?;
                map.serialize_entry("status", &describe(result.effect()).1)?;
            }
            Err(error) => {
                map.serialize_entry("status", &error.http_status())?;
                map.serialize_entry("error", &error_json(error))?;
            }
        }
        map.end()
    }
}

#[derive(Serialize)]
struct Copies {
    total: u32,
    successful: u32,
    failed: u32,
}

#[derive(Serialize)]
struct Updated {
    _seq_no: u64,
    _primary_term: u64,
    found: bool,
    _source: Option<Box<RawValue>>,
}

fn write_identity<M: SerializeMap>(map: &mut M, item: &Item) -> Result<(), M::Error> {
    map.serialize_entry("_index", &item.index)?;
    map.serialize_entry("_id", &Some(item.id()).filter(|id| !id.is_empty()))
}

fn write_result<M: SerializeMap>(
    map: &mut M,
    item: &Item,
    result: &OperationResult,
    forced_refresh: bool,
) -> Result<(), M::Error> {
    let has_effect = result.effect() != Effect::Noop;
    let copies = result.copies.filter(|_| has_effect).unwrap_or_default();
    map.serialize_entry("_version", &result.version)?;
    map.serialize_entry("result", describe(result.effect()).0)?;
    if forced_refresh && has_effect {
        map.serialize_entry("forced_refresh", &true)?;
    }
    map.serialize_entry(
        "_shards",
        &Copies {
            total: copies.total,
            successful: copies.successful,
            failed: copies.failed,
        },
    )?;
    map.serialize_entry("_seq_no", &result.seq_no)?;
    map.serialize_entry("_primary_term", &result.primary_term)?;
    if let Some(filter) = item
        .source_filter
        .as_ref()
        .filter(|_| !result.source.is_empty())
    {
        let updated = Updated {
            _seq_no: result.seq_no,
            _primary_term: result.primary_term,
            found: true,
            _source: shown_source(&result.source, filter).map_err(M::Error::custom)?,
        };
        map.serialize_entry("get", &updated)?;
    }
    Ok(())
}

/// Returns the reply's `result` and the HTTP status for an effect.
fn describe(effect: Effect) -> (&'static str, u16) {
    match effect {
        Effect::Created => ("created", 201),
        Effect::Updated => ("updated", 200),
        Effect::Deleted => ("deleted", 200),
        Effect::NotFound => ("not_found", 404),
        Effect::Noop => ("noop", 200),
    }
}
