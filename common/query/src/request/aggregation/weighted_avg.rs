//! `weighted_avg` returns the mean of some values, each weighted by another value of its document.

use reckon_base::Result;
use reckon_base::json::Object;
use reckon_values::format::ValueFormat;
use serde::{Deserialize, Serialize};

use super::metric::{Row, SimpleMetric, ValueSpec};
use super::{AggregationKind, Definition, Description};
use crate::partial::weighted;
use crate::request::values::{Accepts, ValuesSource, number_format};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WeightedAvg {
    pub value: ValuesSource,
    pub weight: ValuesSource,
    pub format: Option<ValueFormat>,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let mut source = |key| -> Result<ValuesSource> {
        let mut options: Object<'_> = body.require(key)?;
        let source = ValuesSource::parse(&mut options, Accepts::Numbers, parser)?;
        options.finish()?;
        Ok(source)
    };
    let (value, weight) = (source("value")?, source("weight")?);
    // The type is accepted and ignored, because values and weights are always read as doubles.
    body.get::<String>("value_type")?;
    Ok(AggregationKind::WeightedAvg(Box::new(WeightedAvg {
        value,
        weight,
        format: number_format(body)?,
    })))
}

pub(super) fn describe(request: &WeightedAvg) -> Description<'_> {
    Description::metric("weighted_avg", request)
}

impl SimpleMetric for WeightedAvg {
    const VALUES: &[ValueSpec] = &[ValueSpec::number("value")];

    fn number(&self, _position: usize, row: Row<'_>) -> Result<f64> {
        Ok(weighted::mean(row.state()?, 0, row.index))
    }

    fn format(&self) -> Option<&ValueFormat> {
        self.format.as_ref()
    }
}
