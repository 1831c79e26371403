//! `cardinality`.

use reckon_common::Result;
use reckon_common::partial::{Distinct, Held, distinct};

use super::{Reduced, Source};
use crate::search::response::{Body, Members};

pub(super) fn reduce(source: Source<'_>) -> Result<Reduced> {
    let count = distinct::count(Distinct::of(source.partial)?, source.row);
    Ok((
        "cardinality",
        Body::Metric(Members::default().json("value", count)),
    ))
}
