//! Paths to a number further down the tree, such as `late>delay.avg`.

use reckon_base::json::suggestion;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::top_hits::HitValue;
use super::{Aggregation, AggregationKind, Class};

/// A path through single-bucket aggregations to a metric, or to a single bucket's count.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MetricPath {
    /// At each level, the aggregation's position among its siblings. Never empty.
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
            let is_whole_name = !is_last || siblings.iter().any(|each| each.name == element);
            let (name, property) = if is_whole_name {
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

    /// The aggregation at the path's end.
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

fn check_property(aggregation: &Aggregation, property: Option<&str>) -> Result<(), String> {
    let name = &aggregation.name;
    let is_number = match &aggregation.kind {
        AggregationKind::Quantiles(request) => request.pick(property).is_some(),
        AggregationKind::Stats(stats) => stats.pick(property).is_some(),
        AggregationKind::TopMetrics(request) => {
            return request
                .pick(property)
                .map(drop)
                .map_err(|cause| format!("[{name}] {cause}"));
        }
        AggregationKind::TopHits(request) => {
            return HitValue::pick(request, property)
                .map(drop)
                .map_err(|cause| format!("[{name}] {cause}"));
        }
        AggregationKind::Cardinality(_) | AggregationKind::ExactCardinality(_) => {
            matches!(property, None | Some("value"))
        }
        kind if !kind.number_names().is_empty() => kind.pick_number(property).is_some(),
        kind if kind.class() == Class::SingleBucket => matches!(property, None | Some("doc_count")),
        _ => return Err(format!("[{name}] does not give one number for each bucket")),
    };
    match (is_number, property) {
        (true, _) => Ok(()),
        (false, Some(property)) => Err(format!("[{name}] has no value [{property}]")),
        (false, None) => Err(format!(
            "[{name}] has several values; name one, as in [{name}.{}]",
            aggregation.kind.number_names().first().unwrap_or(&"max")
        )),
    }
}
