//! The typed result of a search, before the server writes it as JSON or CSV.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use reckon_base::{Error, ErrorKind};
use reckon_messages::shard::{FetchedField, FetchedHit};
use reckon_query::partial::hits::Address;
use reckon_query::request::TotalHits;
use reckon_query::request::aggregation::AggregationId;
pub use reckon_query::request::aggregation::metric::{Entry, MetricResult, MetricValue};
use reckon_query::request::paging::Cursor;
use reckon_query::request::values::ValuesSource;
use reckon_values::format::java_double;
use reckon_values::value::Scalar;
use serde_json::{Map, Value};

use crate::plan::IndexId;
use crate::profile::RankingProfile;

pub struct SearchResponse {
    pub took: Duration,
    pub shard_count: usize,
    pub failures: Vec<FailedShard>,
    pub reduce_phases: usize,
    /// This is set only if the request has a `terminate_after`.
    pub terminated_early: Option<bool>,
    pub pit_id: Option<String>,
    pub scroll_id: Option<String>,
    /// The position of the last hit, from which a scroll continues. This is `None` if there is no
    /// scroll or no hit.
    pub cursor: Option<Cursor>,
    pub total_hits: TotalHits,
    pub hits: HitList,
    pub aggregations: Vec<Answer>,
    pub profile: Option<Profile>,
    pub warnings: Vec<String>,
}

impl SearchResponse {
    pub fn timed_out(&self) -> bool {
        self.failures
            .iter()
            .any(|failure| failure.error.kind() == ErrorKind::Timeout)
    }
}

pub struct Profile {
    /// The number of rounds in the whole search, including the fetch.
    pub rounds: usize,
    pub rankings: Vec<RankingProfile>,
}

/// Returns the hit list of every `top_hits` in these answers, at any depth.
pub(crate) fn hit_lists<'a>(
    answers: impl IntoIterator<Item = &'a mut Answer>,
) -> Vec<&'a mut HitList> {
    let mut lists = Vec::new();
    let mut pending: Vec<&mut Answer> = answers.into_iter().collect();
    while let Some(answer) = pending.pop() {
        match &mut answer.body {
            Body::Hits(list) => lists.push(list),
            Body::Single(bucket) => pending.extend(&mut bucket.children),
            Body::Buckets(list) => pending.extend(
                list.buckets
                    .iter_mut()
                    .chain(list.other.as_deref_mut())
                    .flat_map(|bucket| &mut bucket.children),
            ),
            Body::Metric(_) => {}
        }
    }
    lists
}

#[derive(Clone)]
pub struct FailedShard {
    pub index: String,
    pub shard: u32,
    pub node: String,
    pub error: Error,
}

pub struct HitList {
    /// The id of the `top_hits` or `inner_hits` whose options say how the hits are fetched, or
    /// `SearchRequest::OWN_HITS` for the top-level hits.
    pub aggregation: AggregationId,
    pub total: u64,
    /// The number of groups, which is set only if a `collapse` asks for it.
    pub total_groups: Option<u64>,
    pub max_score: Option<f32>,
    pub hits: Vec<Hit>,
}

pub struct Hit {
    pub address: Address,
    pub index: Arc<IndexId>,
    pub score: Option<f32>,
    /// The sort values, which are empty if the hits are ordered by relevance.
    pub sort: Vec<Value>,
    /// The value on which the hit was collapsed. The reply shows it among the hit's `fields`.
    pub group: Option<FetchedField>,
    /// The document, which is empty until the fetch round.
    pub document: FetchedHit,
    /// The inner hits with their names. Their documents are fetched together with this hit's
    /// document.
    pub inner_hits: Vec<(String, HitList)>,
}

/// One aggregation's result for one bucket of its parent.
pub struct Answer {
    pub name: String,
    /// The prefix that `typed_keys` puts before the name.
    pub type_name: &'static str,
    pub meta: Option<Map<String, Value>>,
    pub body: Body,
}

pub enum Body {
    Metric(MetricResult),
    Hits(HitList),
    Single(Bucket),
    Buckets(BucketList),
}

#[derive(Default)]
pub struct BucketList {
    /// The values that the reply shows beside the buckets, such as `sum_other_doc_count`.
    pub members: Members,
    pub buckets: Vec<Bucket>,
    /// True if the reply shows the buckets as an object keyed by their labels, instead of as an
    /// array.
    pub is_keyed: bool,
    /// The bucket of all remaining keys, which exists only if the request sets `other_bucket`.
    pub other: Option<Box<Bucket>>,
}

#[derive(Default)]
pub struct Bucket {
    /// The key, and any other values that the reply shows before `doc_count`.
    pub members: Members,
    pub doc_count: u64,
    pub children: Vec<Answer>,
}

impl Bucket {
    /// Returns the key as text, which names the bucket in keyed replies and in paths.
    pub fn label(&self) -> Cow<'_, str> {
        match self
            .members
            .get("key_as_string")
            .or_else(|| self.members.get("key"))
        {
            Some(Member::Json(Value::String(text)) | Member::Label(text)) => text.into(),
            Some(Member::Json(Value::Number(key))) if key.is_f64() => {
                java_double(key.as_f64().unwrap_or_default()).into()
            }
            Some(Member::Json(key)) => key.to_string().into(),
            _ => "".into(),
        }
    }
}

/// The named values that a reply shows in a bucket or beside a list of buckets, in their order.
#[derive(Default)]
pub struct Members(pub Vec<(Cow<'static, str>, Member)>);

pub enum Member {
    /// A number, which a reply shows as `null` if it is NaN or infinite.
    Number(f64),
    /// A number of documents, which `random_sampler` scales up.
    DocCount(u64),
    Json(Value),
    /// The key of a bucket in a keyed reply. It names the bucket, and is not repeated inside it.
    Label(String),
}

impl Members {
    pub fn get(&self, name: &str) -> Option<&Member> {
        self.0
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, member)| member)
    }

    pub fn number(mut self, name: impl Into<Cow<'static, str>>, number: f64) -> Self {
        self.0.push((name.into(), Member::Number(number)));
        self
    }

    pub fn json(mut self, name: impl Into<Cow<'static, str>>, value: impl Into<Value>) -> Self {
        self.0.push((name.into(), Member::Json(value.into())));
        self
    }

    pub fn count(mut self, name: &'static str, count: u64) -> Self {
        self.0.push((name.into(), Member::DocCount(count)));
        self
    }

    pub fn key(mut self, key: String, is_shown: bool) -> Self {
        if is_shown {
            return self.json("key", key);
        }
        self.0.push(("key".into(), Member::Label(key)));
        self
    }

    /// Adds the member only if there is a value.
    pub fn optional(
        self,
        name: impl Into<Cow<'static, str>>,
        value: Option<impl Into<Value>>,
    ) -> Self {
        match value {
            Some(value) => self.json(name, value),
            None => self,
        }
    }

    /// Adds a number, followed by `NAME_as_string` if the number is finite and `source` has a
    /// format.
    pub fn formatted(self, name: &'static str, number: f64, source: &ValuesSource) -> Self {
        let members = self.number(name, number);
        match source.reply_format().filter(|_| number.is_finite()) {
            Some(format) => members.json(
                format!("{name}_as_string"),
                format.to_text(&Scalar::Double(number)),
            ),
            None => members,
        }
    }
}
