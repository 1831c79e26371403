//! `missing` has one bucket, which holds the documents that have no value for a field.

use reckon_base::Result;

use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, ValuesSource};

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    ValuesSource::parse(body, Accepts::Countable, parser).map(AggregationKind::Missing)
}
