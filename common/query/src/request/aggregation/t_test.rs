//! `t_test`: whether the means of two samples differ.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_values::format::ValueFormat;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{AggregationKind, Definition};
use crate::request::query::Query;
use crate::request::values::{Accepts, ValuesSource, number_format};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TTest {
    pub a: Population,
    pub b: Population,
    pub design: Design,
    /// 1 or 2.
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
    /// Unpaired, with equal variances.
    Homoscedastic,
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
        // A query may read any runtime field.
        definition.parser.reads.has_script |= population.filter.is_some();
        Ok(population)
    }
}

impl TTest {
    fn objection(&self) -> Option<&'static str> {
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
    match test.objection() {
        Some(reason) => Err(Error::illegal_argument(reason)),
        None => Ok(AggregationKind::TTest(Box::new(test))),
    }
}
