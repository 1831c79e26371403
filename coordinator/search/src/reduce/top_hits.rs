//! Reduces the hits of a `top_hits`, and those of the search itself.

use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_messages::shard::FetchedField;
use reckon_query::partial::{self, Hits, Partial, PartialState};
use reckon_query::request::aggregation::AggregationId;
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::sort::{Sort, SortBy};
use reckon_values::tuple;
use reckon_values::value::Scalar;
use serde_json::Value;

use super::Reduction;
use super::json_values::{shortest, unformatted};
use crate::response::{Hit, HitList};

impl Reduction<'_> {
    /// Returns the requested page of one parent bucket's best hits. Their documents are fetched
    /// later.
    pub fn hits(
        &self,
        aggregation: AggregationId,
        request: &HitsRequest,
        partial: &Partial,
        row: usize,
    ) -> Result<HitList> {
        let merged = Hits::of(partial)?;
        let is_known = |score: &f32| !score.is_nan();
        let mut hits = Vec::new();
        for hit in partial::hits::Hit::all_of(merged, row)
            .skip(request.from)
            .take(request.size)
        {
            let target = self.plan.targets.get(hit.address.slot as usize);
            let target = target.ok_or_else(|| {
                Error::internal("a hit names a shard that is not part of this search")
            })?;
            hits.push(Hit {
                address: hit.address,
                index: Arc::clone(&target.index),
                score: Some(hit.score).filter(is_known),
                sort: sort_values(&request.sort, hit.sort_key)?,
                group: group_field(request, hit.values)?,
                document: Default::default(),
                inner_hits: Vec::new(),
            });
        }
        Ok(HitList {
            aggregation,
            total: merged.totals.get(row).copied().unwrap_or(0),
            total_groups: None,
            max_score: merged.max_scores.get(row).copied().filter(is_known),
            hits,
        })
    }
}

fn group_field(request: &HitsRequest, mut group: &[u8]) -> Result<Option<FetchedField>> {
    let Some(collapse) = &request.collapse else {
        return Ok(None);
    };
    Ok(collapse
        .place()
        .read(&mut group)?
        .map(|value| FetchedField {
            name: collapse.field.clone(),
            values_json: vec![collapse.format.to_json(&value).to_string().into()],
        }))
}

fn sort_values(sort: &Sort, sort_key: &[u8]) -> Result<Vec<Value>> {
    if sort.is_by_relevance() {
        return Ok(Vec::new());
    }
    let values = tuple::decode(sort.places(), sort_key)?;
    let shown = sort
        .keys
        .iter()
        .zip(values)
        .map(|(key, value)| match (&key.by, value) {
            (_, None) => Value::Null,
            (SortBy::Field(field), Some(value))
                if field.is_formatted && field.is_absent_date(&value) =>
            {
                Value::Null
            }
            (SortBy::Field(field), Some(value)) if field.is_formatted => {
                field.format.to_json(&value)
            }
            (SortBy::Field(field), Some(Scalar::Double(value)))
                if field.value_type.is_single_precision() =>
            {
                shortest(value as f32)
            }
            (SortBy::Field(field), Some(value)) => {
                unformatted(&field.value_type, &field.format, &value)
            }
            (_, Some(Scalar::Long(doc))) => doc.into(),
            (_, Some(score)) => shortest(score.as_f64().unwrap_or_default() as f32),
        });
    Ok(shown.collect())
}
