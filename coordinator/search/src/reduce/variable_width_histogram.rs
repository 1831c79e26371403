//! Reduces `variable_width_histogram`. A bucket's key is the mean of the values in its cluster.

use reckon_base::Result;
use reckon_query::partial::spread::Cell;
use reckon_query::partial::{Buckets, PartialState, span};
use reckon_query::request::aggregation::metric::json_double;
use reckon_query::request::aggregation::variable_width_histogram::VariableWidthHistogram;
use reckon_values::value::Scalar;

use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &VariableWidthHistogram,
    source: Source<'_>,
) -> Result<BucketList> {
    let (merged, values) = (Buckets::of(source.partial)?, &request.source);
    let mut list = BucketList::default();
    for bucket in span(&merged.ends, source.row) {
        let members = Cell::at(merged, bucket).map(|cluster| {
            Members::default()
                .formatted("min", cluster.min, values)
                .json("key", json_double(cluster.mean()))
                .optional(
                    "key_as_string",
                    values.formatted_text(&Scalar::Double(cluster.mean())),
                )
                .formatted("max", cluster.max, values)
        });
        list.buckets
            .push(reduction.bucket(source, members.unwrap_or_default(), bucket)?);
    }
    Ok(list)
}
