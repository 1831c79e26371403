//! `t_test` tests whether the means of two samples differ, and returns the p-value.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_values::format::ValueFormat;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use spec_math::cephes64::incbet;

use super::metric::{Row, SimpleMetric, ValueSpec};
use super::{AggregationKind, Definition, Description};
use crate::partial::Samples;
use crate::partial::variance::Sample;
use crate::request::query::Query;
use crate::request::values::{Accepts, ValuesSource, number_format};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TTest {
    pub a: Population,
    pub b: Population,
    pub design: Design,
    /// The number of tails, which is 1 or 2.
    pub tails: u32,
    pub format: Option<ValueFormat>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Population {
    pub source: ValuesSource,
    pub filter: Option<Query>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Design {
    Paired,
    /// Student's test for unpaired samples, which assumes equal variances.
    Homoscedastic,
    /// Welch's test for unpaired samples, whose variances may differ.
    Heteroscedastic,
}

impl FromJson<'_> for Design {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("paired", Self::Paired),
            ("homoscedastic", Self::Homoscedastic),
            ("heteroscedastic", Self::Heteroscedastic),
        ];
        choice(name, value, &choices)
    }
}

impl Population {
    fn parse(definition: &mut Definition<'_, '_>, key: &'static str) -> Result<Self> {
        let mut options: Object<'_> = definition.body.require(key)?;
        let population = Self {
            source: ValuesSource::parse(&mut options, Accepts::Numbers, definition.parser)?,
            filter: Query::option(&mut options, "filter", definition.parser)?,
        };
        options.finish()?;
        // A filter may read a runtime field, which runs a script. The aggregation is therefore
        // recorded as having a script whenever it has a filter.
        definition.parser.reads.has_script |= population.filter.is_some();
        Ok(population)
    }
}

impl TTest {
    fn problem(&self) -> Option<&'static str> {
        let (a, b) = (&self.a.source, &self.b.source);
        let has_filter = self.a.filter.is_some() || self.b.filter.is_some();
        if !matches!(self.tails, 1 | 2) {
            Some("[tails] of [t_test] must be 1 or 2")
        } else if has_filter && self.design == Design::Paired {
            Some("a paired [t_test] takes no [filter], since each document gives a pair")
        } else if !has_filter && a.field == b.field && a.script == b.script {
            Some("[a] and [b] of [t_test] are the same values; tell them apart with a [filter]")
        } else {
            None
        }
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let test = TTest {
        a: Population::parse(definition, "a")?,
        b: Population::parse(definition, "b")?,
        design: definition.body.get_or("type", Design::Heteroscedastic)?,
        tails: definition.body.get_or("tails", 2)?,
        format: number_format(&mut definition.body)?,
    };
    match test.problem() {
        Some(reason) => Err(Error::illegal_argument(reason)),
        None => Ok(AggregationKind::TTest(Box::new(test))),
    }
}

pub(super) fn describe(request: &TTest) -> Description<'_> {
    Description::metric("t_test", request)
}

impl SimpleMetric for TTest {
    const VALUES: &[ValueSpec] = &[ValueSpec::number("value")];

    fn number(&self, _position: usize, row: Row<'_>) -> Result<f64> {
        Ok(p_value(self, row.state()?, row.index))
    }

    fn format(&self) -> Option<&ValueFormat> {
        self.format.as_ref()
    }
}

/// Returns the p-value, or NaN if there are too few values or all of them are equal.
fn p_value(request: &TTest, samples: &Samples, row: usize) -> f64 {
    let [a, b] = [&samples.a, &samples.b].map(|spread| {
        let sample = spread.as_ref().map(|spread| Sample::at(spread, row));
        sample.unwrap_or_default()
    });
    let (a_count, b_count) = (a.count as f64, b.count as f64);
    // These are the variances of the two sample means.
    let (a_variance, b_variance) = (
        a.sampling_variance() / a_count,
        b.sampling_variance() / b_count,
    );
    let (difference, variance, freedom) = match request.design {
        Design::Paired => (a.mean(), a_variance, a_count - 1.0),
        Design::Homoscedastic => {
            let freedom = a_count + b_count - 2.0;
            let pooled = (a.deviations() + b.deviations()) / freedom;
            (
                a.mean() - b.mean(),
                pooled / a_count + pooled / b_count,
                freedom,
            )
        }
        Design::Heteroscedastic => {
            let variance = a_variance + b_variance;
            let inverse = (a_variance / variance).powi(2) / (a_count - 1.0)
                + (b_variance / variance).powi(2) / (b_count - 1.0);
            (a.mean() - b.mean(), variance, inverse.recip())
        }
    };
    both_tails(difference * difference / variance, freedom) * f64::from(request.tails) / 2.0
}

/// Returns the probability that the square of a t-distributed value exceeds `t_squared`.
fn both_tails(t_squared: f64, freedom: f64) -> f64 {
    if t_squared.is_nan() || freedom.is_nan() || freedom <= 0.0 {
        return f64::NAN;
    }
    // The two formulas are mathematically equal. Each is precise in the range where the other loses
    // digits.
    if t_squared < 1.0 {
        1.0 - incbet(0.5, freedom / 2.0, t_squared / (freedom + t_squared))
    } else {
        incbet(freedom / 2.0, 0.5, freedom / (freedom + t_squared))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_agree_with_scipy() {
        let cases: [(f64, f64, f64); 5] = [
            (0.3, 1.0, 8.144528418e-01),
            (2.5, 7.3, 3.965023467e-02),
            (30.0, 40.0, 4.850907661e-29),
            (0.001, 10000000.0, 9.992021156e-01),
            (1.96, 10000000.0, 4.999581803e-02),
        ];
        for (t, freedom, expected) in cases {
            let found = both_tails(t * t, freedom);
            assert!(
                (found / expected - 1.0).abs() < 1e-6,
                "{t}, {freedom}: {found}"
            );
        }
        assert_eq!(both_tails(f64::INFINITY, 3.0), 0.0);
    }
}
