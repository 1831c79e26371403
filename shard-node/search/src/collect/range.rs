//! The keys of `range`, `date_range`, `ip_range` and `geo_distance`.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::geo::Point;
use reckon_common::mapping::FieldType;
use reckon_common::request::aggregation::range::{Measure, Ranges};
use reckon_common::value::{Scalar, ValueKind};

use crate::input::Input;
use crate::keys::{KeySource, RangeKeys};
use crate::shard_search::ShardSearch;
use crate::values::Values;

pub fn key_source(
    search: &ShardSearch,
    request: &Ranges,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let (searcher, input) = (&search.searcher, input.as_ref());
    let mut values = Values::open(search, &request.source, input)?;
    if let Measure::Distances(distance) = request.measure {
        values = values.map(searcher, input, ValueKind::Double, |stored| {
            let point = stored.as_i64().map(Point::decode);
            Ok(point.map(|point| Scalar::Double(distance.to(point))))
        })?;
    }
    // An end is rounded as the values were, so that 0.1 is in the range from 0.1.
    let as_stored = |end: &Option<Scalar>| match (end, &request.source.value_type) {
        (Some(Scalar::Double(end)), narrow @ (FieldType::Float | FieldType::HalfFloat)) => {
            Some(Scalar::Double(narrow.round(*end)))
        }
        _ => end.clone(),
    };
    let ranges = request.ranges.iter();
    let ends: Vec<_> = ranges.map(|it| [&it.from, &it.to].map(as_stored)).collect();
    Ok(Arc::new(RangeKeys::new(searcher, values, &ends, input)?))
}
