//! The paths by which an order selects a value from a sub-aggregation, such as `late>delay.avg`.

use reckon_base::json::suggestion;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::metric::{AcrossShards, no_such_value, not_orderable};
use super::stats::Statistic;
use super::top_hits::{self, HitValue};
use super::{Aggregation, Class, Output};

/// A path through single-bucket aggregations to a metric, or to a single bucket's count.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MetricPath {
    /// The position of the aggregation among its siblings, for each level of the path. There is at
    /// least one step.
    pub steps: Vec<usize>,
    pub property: Option<String>,
}

impl MetricPath {
    pub fn resolve(text: &str, mut siblings: &[Aggregation]) -> Result<Self> {
        let refuse =
            |cause: String| Error::illegal_argument(format!("cannot order by [{text}]: {cause}"));
        let mut steps = Vec::new();
        let mut elements = text.split('>').peekable();
        while let Some(element) = elements.next() {
            let is_last = elements.peek().is_none();
            let is_full_name = !is_last || siblings.iter().any(|each| each.name == element);
            let (name, property) = if is_full_name {
                (element, None)
            } else {
                split_property(element)
            };
            let Some(position) = siblings.iter().position(|each| each.name == name) else {
                let hint = suggestion(name, siblings.iter().map(|each| each.name.as_str()));
                return Err(refuse(format!(
                    "there is no sub-aggregation [{name}]{hint}"
                )));
            };
            steps.push(position);
            let aggregation = &siblings[position];
            if is_last {
                check_property(aggregation, property).map_err(refuse)?;
                let property = property.map(str::to_owned);
                return Ok(Self { steps, property });
            }
            if aggregation.kind.class() != Class::SingleBucket {
                return Err(refuse(format!("[{name}] does not have exactly one bucket")));
            }
            siblings = &aggregation.children;
        }
        Err(refuse("the path is empty".to_owned()))
    }

    /// Returns the rule by which the shards' values for this path combine into the final value, or
    /// `None` if there is no such rule.
    pub fn across_shards(&self, siblings: &[Aggregation]) -> Option<AcrossShards> {
        let (target, property) = (self.target(siblings), self.property.as_deref());
        match target.kind.describe().output {
            Output::Metric(metric) => metric.across_shards(property),
            Output::Hits(_) => {
                top_hits::is_number(target, property).then_some(AcrossShards::FromOneShard)
            }
            Output::SingleBucket => Some(AcrossShards::Statistic(Statistic::Count)),
            Output::Buckets(_) => None,
        }
    }

    /// Returns the aggregation at which the path ends.
    pub fn target<'a>(&self, siblings: &'a [Aggregation]) -> &'a Aggregation {
        let first = &siblings[self.steps[0]];
        self.steps[1..]
            .iter()
            .fold(first, |parent, step| &parent.children[*step])
    }
}

/// Splits `name[property]` or `name.property`.
pub fn split_property(element: &str) -> (&str, Option<&str>) {
    let bracketed = element
        .strip_suffix(']')
        .and_then(|open| open.split_once('['));
    match bracketed.or_else(|| element.split_once('.')) {
        Some((name, property)) => (name, Some(property)),
        None => (element, None),
    }
}

/// Checks that buckets can be ordered by `property` of `aggregation`.
fn check_property(aggregation: &Aggregation, property: Option<&str>) -> Result<(), String> {
    let name = &aggregation.name;
    match (aggregation.kind.describe().output, property) {
        (Output::Metric(metric), _) => metric.check_order(name, property),
        (Output::Hits(request), _) => HitValue::pick(request, property)
            .map(drop)
            .map_err(|cause| format!("[{name}] {cause}")),
        (Output::SingleBucket, None | Some("doc_count")) => Ok(()),
        (Output::SingleBucket, Some(_)) => Err(no_such_value(name, property, "doc_count")),
        (Output::Buckets(_), _) => Err(not_orderable(name)),
    }
}
