//! The input of the function that parses one kind of aggregation.

use reckon_base::json::Object;
use reckon_base::{Error, Result};

use super::Aggregation;
use crate::request::Parser;
use crate::request::pipeline::Pipeline;
use crate::request::values::ValuesSource;

/// One aggregation as the request defines it: its unparsed options, and its parsed
/// sub-aggregations.
pub struct Definition<'a, 'p> {
    pub body: Object<'a>,
    pub children: &'a [Aggregation],
    pub pipelines: &'a [Pipeline],
    pub parser: &'a mut Parser<'p>,
}

impl Definition<'_, '_> {
    /// Returns the values source of a bucket aggregation if its field has the type `histogram`, and
    /// `None` otherwise.
    pub(super) fn histogram_field(&mut self) -> Result<Option<ValuesSource>> {
        let source = ValuesSource::of_histograms(&mut self.body, self.parser)?;
        if source.is_some() && !self.children.is_empty() {
            return Err(Error::illegal_argument(format!(
                "[{}] takes no sub-aggregations on a [histogram] field, \
                 where its buckets hold values and not documents",
                self.body.name()
            )));
        }
        Ok(source)
    }
}

/// Reads an optional integer that must be at least 1.
pub(in crate::request) fn positive(
    body: &mut Object<'_>,
    key: &'static str,
) -> Result<Option<usize>> {
    match body.get::<u32>(key)? {
        Some(0) => Err(Error::illegal_argument(format!(
            "[{key}] of [{}] must be at least 1",
            body.name()
        ))),
        number => Ok(number.map(|number| number as usize)),
    }
}
