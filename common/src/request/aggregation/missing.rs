//! `missing`: one bucket of the documents that have no value.

use super::{AggregationKind, Definition};
use crate::Result;
use crate::request::values::{Accepts, ValuesSource};

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    ValuesSource::parse(body, Accepts::Countable, parser).map(AggregationKind::Missing)
}
