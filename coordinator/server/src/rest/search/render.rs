//! Serializes the result of a search as Elasticsearch's JSON, without building a JSON tree first.

use std::collections::BTreeMap;

use reckon_proto::shard::{FetchedField, FetchedHit, MatchedQuery, NestedStep};
use reckon_query::request::TotalHits;
use reckon_values::format::java_double;
use serde::ser::{Error as _, Serialize, SerializeMap, Serializer};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::rest::error_json;
use crate::search::response::{
    Answer, Body, Bucket, BucketList, Hit, HitList, Member, Members, MetricResult, MetricValue,
    Profile, SearchResponse,
};

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub typed_keys: bool,
    /// True if `matched_queries` shows each query's score.
    pub named_scores: bool,
    pub total_as_number: bool,
}

pub struct Rendered {
    pub response: SearchResponse,
    pub style: Style,
}

/// A part of the result, with the style in which to write it.
pub struct Styled<'a, T: ?Sized>(&'a T, Style);

/// Wraps a bucket or an answer so that it is written in the default style.
pub fn plain<T>(part: &T) -> Styled<'_, T> {
    Styled(part, Style::default())
}

struct StyledHits<'a>(&'a HitList, TotalHits, Style);

impl Serialize for Rendered {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (response, style) = (&self.response, self.style);
        let mut map = serializer.serialize_map(None)?;
        optional_entry(&mut map, "_scroll_id", response.scroll_id.as_ref())?;
        optional_entry(&mut map, "pit_id", response.pit_id.as_ref())?;
        map.serialize_entry("took", &response.took.as_millis())?;
        map.serialize_entry("timed_out", &response.timed_out())?;
        optional_entry(&mut map, "terminated_early", response.terminated_early)?;
        if response.reduce_phases > 1 {
            map.serialize_entry("num_reduce_phases", &response.reduce_phases)?;
        }
        map.serialize_entry("_shards", &shards(response))?;
        map.serialize_entry(
            "hits",
            &StyledHits(&response.hits, response.total_hits, style),
        )?;
        if !response.aggregations.is_empty() {
            map.serialize_entry(
                "aggregations",
                &Styled(response.aggregations.as_slice(), style),
            )?;
        }
        optional_entry(&mut map, "profile", response.profile.as_ref().map(profile))?;
        map.end()
    }
}

fn profile(profile: &Profile) -> Value {
    let rankings = profile.rankings.iter().map(|ranking| {
        json!({
            "aggregation": ranking.path,
            "strategy": ranking.strategy.name(),
            "rounds": 1 + ranking.further_rounds,
            "keys_held": ranking.keys_held,
            "keys_moved": ranking.keys_moved,
            "bytes_moved": ranking.bytes_moved,
        })
    });
    // Elasticsearch's typed clients fail if `shards` is missing, so it is sent empty.
    json!({"shards": [], "rounds": profile.rounds, "rankings": rankings.collect::<Value>()})
}

fn nested_identity(steps: &[NestedStep]) -> Option<Value> {
    let (first, rest) = steps.split_first()?;
    let mut identity = json!({"field": first.field, "offset": first.offset});
    if let Some(inner) = nested_identity(rest) {
        identity["_nested"] = inner;
    }
    Some(identity)
}

pub fn shards(response: &SearchResponse) -> Value {
    let failed = response.failures.len();
    let mut shards = json!({
        "total": response.shard_count,
        "successful": response.shard_count - failed,
        "skipped": 0,
        "failed": failed,
    });
    if failed > 0 {
        let failures = response.failures.iter().map(|failure| {
            json!({"shard": failure.shard, "index": failure.index, "node": failure.node, "reason": error_json(&failure.error)})
        });
        shards["failures"] = failures.collect();
    }
    shards
}

impl Serialize for StyledHits<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(list, tracked, style) = *self;
        let mut map = serializer.serialize_map(None)?;
        match (tracked, style.total_as_number) {
            (TotalHits::Hidden, false) => {}
            (TotalHits::Hidden, true) => map.serialize_entry("total", &-1)?,
            (TotalHits::UpTo(_), true) => map.serialize_entry("total", &list.total)?,
            (TotalHits::UpTo(most), false) => {
                let relation = if list.total > most { "gte" } else { "eq" };
                map.serialize_entry(
                    "total",
                    &json!({"value": list.total.min(most), "relation": relation}),
                )?;
            }
        }
        optional_entry(&mut map, "total_groups", list.total_groups)?;
        map.serialize_entry("max_score", &list.max_score)?;
        map.serialize_entry("hits", &Styled(list.hits.as_slice(), style))?;
        map.end()
    }
}

impl Serialize for Styled<'_, [Hit]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|hit| Styled(hit, self.1)))
    }
}

impl Serialize for Styled<'_, Hit> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (hit, document) = (self.0, &self.0.document);
        let mut map = serializer.serialize_map(None)?;
        if let Some(origin) = &document.explanation {
            map.serialize_entry("_shard", &format!("[{}][{}]", hit.index.name, origin.shard))?;
            map.serialize_entry("_node", &origin.node)?;
        }
        map.serialize_entry("_index", &hit.index.name)?;
        optional_entry(
            &mut map,
            "_id",
            Some(&document.id).filter(|id| !id.is_empty()),
        )?;
        optional_entry(&mut map, "_nested", nested_identity(&document.nested))?;
        optional_entry(&mut map, "_version", document.version)?;
        optional_entry(&mut map, "_seq_no", document.seq_no)?;
        optional_entry(&mut map, "_primary_term", document.primary_term)?;
        map.serialize_entry("_score", &hit.score)?;
        optional_entry(&mut map, "_routing", document.routing.as_ref())?;
        optional_entry(
            &mut map,
            "_ignored",
            Some(&document.ignored).filter(|names| !names.is_empty()),
        )?;
        if let Some(source) = &document.source {
            let source: &RawValue = serde_json::from_slice(source).map_err(S::Error::custom)?;
            map.serialize_entry("_source", source)?;
        }
        optional_entry(&mut map, "fields", Fields::unless_empty(&document.fields))?;
        optional_entry(
            &mut map,
            "ignored_field_values",
            Fields::unless_empty(&document.ignored_field_values),
        )?;
        if !document.highlight.is_empty() {
            let fields = document.highlight.iter();
            let fields = fields.map(|field| (&field.name, &field.fragments));
            map.serialize_entry("highlight", &BTreeMap::from_iter(fields))?;
        }
        if !hit.sort.is_empty() {
            map.serialize_entry("sort", &hit.sort)?;
        }
        relevance_entries(&mut map, document, self.1)?;
        if !hit.inner_hits.is_empty() {
            map.serialize_entry("inner_hits", &Styled(hit.inner_hits.as_slice(), self.1))?;
        }
        map.end()
    }
}

impl Serialize for Styled<'_, [(String, HitList)]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(
            self.0
                .iter()
                .map(|(name, list)| (name, Styled(list, self.1))),
        )
    }
}

impl Serialize for Styled<'_, HitList> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([(
            "hits",
            StyledHits(self.0, TotalHits::UpTo(u64::MAX), self.1),
        )])
    }
}

/// Serializes fields as an object that maps each name to an array of values.
struct Fields<'a>(&'a [FetchedField]);

impl<'a> Fields<'a> {
    fn unless_empty(fields: &'a [FetchedField]) -> Option<Self> {
        (!fields.is_empty()).then_some(Self(fields))
    }
}

impl Serialize for Fields<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for field in self.0 {
            let values = field
                .values_json
                .iter()
                .map(|json| serde_json::from_slice(json));
            let values: Result<Vec<&RawValue>, _> = values.collect();
            map.serialize_entry(&field.name, &values.map_err(S::Error::custom)?)?;
        }
        map.end()
    }
}

impl Serialize for Styled<'_, [Answer]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        answer_entries(&mut map, self.0, self.1)?;
        map.end()
    }
}

impl Serialize for Styled<'_, Answer> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(answer, style) = *self;
        let mut map = serializer.serialize_map(None)?;
        optional_entry(&mut map, "meta", answer.meta.as_ref())?;
        match &answer.body {
            Body::Metric(result) => metric_entries(&mut map, result)?,
            Body::Hits(list) => {
                map.serialize_entry("hits", &StyledHits(list, TotalHits::UpTo(u64::MAX), style))?
            }
            Body::Single(bucket) => bucket_entries(&mut map, bucket, style)?,
            Body::Buckets(list) => {
                member_entries(&mut map, &list.members)?;
                map.serialize_entry("buckets", &Styled(list, style))?;
                let other = list.other.as_deref().map(|other| Styled(other, style));
                optional_entry(&mut map, "other", other)?;
            }
        }
        map.end()
    }
}

impl Serialize for Styled<'_, BucketList> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let buckets = self.0.buckets.iter().map(|bucket| Styled(bucket, self.1));
        if self.0.is_keyed {
            serializer.collect_map(buckets.map(|bucket| (bucket.0.label(), bucket)))
        } else {
            serializer.collect_seq(buckets)
        }
    }
}

impl Serialize for Styled<'_, Bucket> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        bucket_entries(&mut map, self.0, self.1)?;
        map.end()
    }
}

fn relevance_entries<M: SerializeMap>(
    map: &mut M,
    document: &FetchedHit,
    style: Style,
) -> Result<(), M::Error> {
    if !document.matched_queries.is_empty() {
        map.serialize_entry(
            "matched_queries",
            &Styled(document.matched_queries.as_slice(), style),
        )?;
    }
    if let Some(explanation) = &document.explanation {
        let tree: &RawValue =
            serde_json::from_slice(&explanation.json).map_err(M::Error::custom)?;
        map.serialize_entry("_explanation", tree)?;
    }
    Ok(())
}

impl Serialize for Styled<'_, [MatchedQuery]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let queries = self.0.iter();
        if self.1.named_scores {
            serializer.collect_map(queries.map(|query| (&query.name, query.score)))
        } else {
            serializer.collect_seq(queries.map(|query| &query.name))
        }
    }
}

fn bucket_entries<M: SerializeMap>(
    map: &mut M,
    bucket: &Bucket,
    style: Style,
) -> Result<(), M::Error> {
    member_entries(map, &bucket.members)?;
    map.serialize_entry("doc_count", &bucket.doc_count)?;
    answer_entries(map, &bucket.children, style)
}

fn answer_entries<M: SerializeMap>(
    map: &mut M,
    answers: &[Answer],
    style: Style,
) -> Result<(), M::Error> {
    for answer in answers {
        if style.typed_keys {
            map.serialize_key(&format!("{}#{}", answer.type_name, answer.name))?;
        } else {
            map.serialize_key(&answer.name)?;
        }
        map.serialize_value(&Styled(answer, style))?;
    }
    Ok(())
}

fn metric_entries<M: SerializeMap>(map: &mut M, result: &MetricResult) -> Result<(), M::Error> {
    for entry in result.entries() {
        let name = &entry.name;
        match &entry.value {
            MetricValue::Integer(integer) => map.serialize_entry(name, integer)?,
            MetricValue::Number(number) => map.serialize_entry(name, number)?,
            MetricValue::Placeholder(number) => map.serialize_entry(name, &java_double(*number))?,
            MetricValue::Hidden(_) => {}
            MetricValue::Json(json) => map.serialize_entry(name, json)?,
        }
        if let Some(text) = &entry.text {
            map.serialize_entry(&format!("{name}{}", MetricResult::TEXT_SUFFIX), text)?;
        }
    }
    Ok(())
}

fn member_entries<M: SerializeMap>(map: &mut M, members: &Members) -> Result<(), M::Error> {
    members
        .0
        .iter()
        .try_for_each(|(name, member)| match member {
            Member::Number(number) => map.serialize_entry(name, number),
            Member::DocCount(count) => map.serialize_entry(name, count),
            Member::Label(_) => Ok(()),
            Member::Json(value) => map.serialize_entry(name, value),
        })
}

fn optional_entry<M: SerializeMap>(
    map: &mut M,
    name: &str,
    value: Option<impl Serialize>,
) -> Result<(), M::Error> {
    value.map_or(Ok(()), |value| map.serialize_entry(name, &value))
}
