//! Reduces `composite` to one page of buckets and the `after_key` for the next page.

use reckon_base::{Error, Result};
use reckon_query::partial::{Buckets, KeyList, PartialState, span};
use reckon_query::request::aggregation::composite::{self, Composite};
use reckon_values::tuple;
use reckon_values::value::Scalar;
use serde_json::Value;

use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Composite,
    source: Source<'_>,
) -> Result<BucketList> {
    let page = Buckets::of(source.partial)?;
    let own = span(&page.ends, source.row);
    let after_key = own
        .clone()
        .last()
        .map(|last| after_key(request, page.keys.key(last)));
    let mut list = BucketList {
        members: Members::default().optional("after_key", after_key.transpose()?),
        ..BucketList::default()
    };
    for bucket in own {
        let members = key_members(request, page.keys.key(bucket))?;
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
    }
    Ok(list)
}

pub(super) fn key_members(request: &Composite, tuple: &[u8]) -> Result<Members> {
    Ok(Members::default().json("key", key(request, tuple)?))
}

/// Returns the `after_key`. Fails if a source's `format` loses part of the key, because the next
/// page would then start in the wrong place.
fn after_key(request: &Composite, tuple: &[u8]) -> Result<Value> {
    let values = tuple::decode(request.places(), tuple)?;
    for (source, value) in request.sources.iter().zip(values) {
        let Some(value) = value.filter(|_| source.values.has_pattern) else {
            continue;
        };
        let shown = part(source, &value);
        if source.read_key(&shown, 0) != Ok(Some(value)) {
            return Err(Error::illegal_argument(format!(
                "the [format] of the source [{}] writes a key as {shown}, which [after] cannot read back as the same key",
                source.name
            )));
        }
    }
    key(request, tuple)
}

fn key(request: &Composite, tuple: &[u8]) -> Result<Value> {
    let parts = request
        .sources
        .iter()
        .zip(tuple::decode(request.places(), tuple)?);
    Ok(parts
        .map(|(source, value)| {
            (
                source.name.as_str(),
                value.map(|value| part(source, &value)),
            )
        })
        .collect())
}

/// Converts the value that one source contributes to a composite key to JSON. A date stays a number
/// unless that source has a `format`.
fn part(source: &composite::Source, value: &Scalar) -> Value {
    if let (Some(grid), Scalar::Long(cell)) = (&source.values.grid, value) {
        return grid.name(*cell).into();
    }
    match value {
        Scalar::Long(millis)
            if source.values.value_type.is_date() && !source.values.has_pattern =>
        {
            (*millis).into()
        }
        Scalar::Double(start) if source.intervals.is_some() && !source.values.has_pattern => {
            (*start).into()
        }
        _ => source.values.format.to_json(value),
    }
}
