//! `top_hits` returns the best documents of each bucket.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use reckon_values::value::ValueKind;
use serde_json::json;

use super::path::MetricPath;
use super::{Aggregation, AggregationKind, Definition, Description, Output};
use crate::request::Parser;
use crate::request::hits::HitsRequest;
use crate::request::values::{Accepts, ValuesSource};

/// The value that a path such as `latest[_score]` selects from a `top_hits` of size 1.
#[derive(Clone, Copy)]
pub enum HitValue<'a> {
    Score,
    /// The hit's first sort value.
    Sort,
    Field(&'a str),
}

impl<'a> HitValue<'a> {
    /// Returns the value that a path's property selects. If the property does not select exactly
    /// one value for each bucket, the error says why.
    pub fn pick(request: &HitsRequest, property: Option<&'a str>) -> Result<Self, &'static str> {
        match property {
            _ if request.size > 1 => {
                Err("does not give one number for each bucket; give it a [size] of 1")
            }
            Some("_score") if request.shows_scores() => Ok(Self::Score),
            Some("_score") => Err("has no scores; set its [track_scores]"),
            Some("_sort") => Ok(Self::Sort),
            other => other
                .and_then(|property| property.strip_prefix("_source."))
                .map(Self::Field)
                .ok_or("needs [_source.FIELD], [_sort] or [_score] in brackets"),
        }
    }
}

/// Returns true if `aggregation` is a `top_hits` and `property` selects a number from it, as
/// opposed to a string.
pub fn is_number(aggregation: &Aggregation, property: Option<&str>) -> bool {
    let AggregationKind::TopHits(request) = &aggregation.kind else {
        return false;
    };
    match HitValue::pick(request, property) {
        Ok(HitValue::Score) => true,
        Ok(HitValue::Sort) => request.sort.keys[0].place().kind != ValueKind::Bytes,
        Ok(HitValue::Field(name)) => {
            let mut carried = aggregation.carried.iter().flatten();
            carried.any(|source| {
                source.field.as_deref() == Some(name) && source.kind() != ValueKind::Bytes
            })
        }
        Err(_) => false,
    }
}

/// If `path` ends at a `top_hits`, makes the shards send the field that the path reads along with
/// each hit.
pub(super) fn carry_ordered_field(
    path: &MetricPath,
    siblings: &mut [Aggregation],
    parser: &mut Parser<'_>,
) -> Result<()> {
    let first = &mut siblings[path.steps[0]];
    let target = path.steps[1..]
        .iter()
        .fold(first, |parent, step| &mut parent.children[*step]);
    let AggregationKind::TopHits(request) = &target.kind else {
        return Ok(());
    };
    let carried = target.carried.get_or_insert_default();
    if let Ok(HitValue::Field(field)) = HitValue::pick(request, path.property.as_deref()) {
        let options = json!({"field": field});
        let mut options = Object::new("order", &options)?;
        carried.push(ValuesSource::parse(&mut options, Accepts::Keys, parser)?);
    }
    Ok(())
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    if definition.body.raw("rescore").is_some() {
        return Err(Error::parsing(
            "[top_hits] takes no [rescore]; change its scores with a [function_score] or [script_score] query",
        ));
    }
    let hits = HitsRequest::parse(&mut definition.body, 3, definition.parser)?;
    if hits.size == 0 {
        return Err(Error::illegal_argument(
            "[size] of [top_hits] must be at least 1",
        ));
    }
    Ok(AggregationKind::TopHits(hits))
}

/// Copies the search's own `fields` option to every `top_hits` that has no `fields`, unless that
/// `top_hits` sets `stored_fields` to `_none_`.
pub fn inherit_fields(aggregations: &mut [Aggregation], own: &HitsRequest) {
    for aggregation in aggregations {
        if let AggregationKind::TopHits(hits) = &mut aggregation.kind {
            let fields = &mut hits.fetch.fields;
            if fields.from_source.is_empty() && !fields.hides_metadata() {
                fields.from_source.clone_from(&own.fetch.fields.from_source);
            }
        }
        inherit_fields(&mut aggregation.children, own);
    }
}

pub(super) fn describe(request: &HitsRequest) -> Description<'_> {
    Description {
        // The documents of the hits are fetched in a later round.
        takes_one_round: false,
        // With a `from` of 1, a parent's order reads each bucket's second hit. Shards cannot rank
        // by that, because the second hit overall need not be the second hit on any shard.
        is_rankable_on_shards: request.from == 0,
        ..Description::new("top_hits", Output::Hits(request))
    }
}
