//! `bucket_sort` reorders and truncates the buckets of its parent aggregation.

use reckon_base::Result;
use reckon_base::json::{FromJson, Object};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::path::BucketsPath;
use super::{GapPolicy, PipelineKind, invalid};
use crate::request::Parser;
use crate::request::aggregation::positive;
use crate::request::sort::Direction;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BucketSort {
    pub sort: Vec<(BucketsPath, Direction)>,
    pub from: usize,
    pub size: Option<usize>,
    pub gap_policy: GapPolicy,
}

pub(super) fn parse(body: &mut Object<'_>, _: &mut Parser<'_>) -> Result<PipelineKind> {
    let mut sort = Vec::new();
    for entry in body.get_or::<Vec<&Value>>("sort", Vec::new())? {
        if entry.is_object() {
            for (path, options) in Object::new("sort", entry)?.rest() {
                sort.push((BucketsPath::new(path.to_owned()), direction(path, options)?));
            }
        } else {
            sort.push((BucketsPath::from_json("sort", entry)?, Direction::Ascending));
        }
    }
    let request = BucketSort {
        sort,
        from: body.get_or("from", 0)?,
        size: positive(body, "size")?,
        gap_policy: GapPolicy::read(body)?,
    };
    if request.sort.is_empty() && request.from == 0 && request.size.is_none() {
        return Err(invalid(
            "[bucket_sort] needs at least one of [sort], [from] and [size]".to_owned(),
        ));
    }
    Ok(PipelineKind::BucketSort(request))
}

fn direction(path: &str, options: &Value) -> Result<Direction> {
    if !options.is_object() {
        return Direction::from_json(path, options);
    }
    let mut options = Object::new(path, options)?;
    let direction = options.get_or("order", Direction::Ascending)?;
    options.finish()?;
    Ok(direction)
}
