//! Checks that each pipeline has a suitable parent and valid paths, before any shard is asked.

use reckon_base::Result;
use reckon_base::json::suggestion;

use super::path::{BucketsPath, key_in};
use super::series::{Operation, Series};
use super::{Pipeline, PipelineKind, invalid};
use crate::request::aggregation::quantiles::Report;
use crate::request::aggregation::{Aggregation, AggregationKind, Class};

/// Checks the pipelines of one parent aggregation, and orders them so that each runs after the
/// pipelines that it reads.
pub fn arrange(
    mut pending: Vec<Pipeline>,
    siblings: &[Aggregation],
    parent: Option<&AggregationKind>,
) -> Result<Vec<Pipeline>> {
    let level = Level {
        aggregations: siblings,
        pipelines: &pending,
    };
    for pipeline in &pending {
        check_parent(pipeline, parent)?;
        for path in pipeline.kind.paths() {
            check_path(&pipeline.kind, path, level).map_err(|cause| {
                invalid(format!(
                    "the pipeline [{}] cannot follow the path [{}]: {cause}",
                    pipeline.name, path.text
                ))
            })?;
        }
    }
    let mut arranged = Vec::with_capacity(pending.len());
    while !pending.is_empty() {
        let level = Level {
            aggregations: siblings,
            pipelines: &pending,
        };
        let waits = |path: &BucketsPath| matches!(level.find(&path.elements[0]), Named::Pipeline);
        let is_ready = |pipeline: &Pipeline| !pipeline.kind.paths().into_iter().any(waits);
        let Some(ready) = pending.iter().position(is_ready) else {
            return Err(invalid(format!(
                "the pipeline [{}] depends on a circle of pipelines",
                pending[0].name
            )));
        };
        arranged.push(pending.remove(ready));
    }
    Ok(arranged)
}

/// `parent` is `None` at the top level.
fn check_parent(pipeline: &Pipeline, parent: Option<&AggregationKind>) -> Result<()> {
    let (fits, wanted) = match &pipeline.kind {
        PipelineKind::Summary(_) => return Ok(()),
        PipelineKind::Series(series) if !matches!(series.operation, Operation::Normalize(_)) => (
            parent.is_some_and(|parent| parent.describe().is_histogram),
            "a [histogram], a [date_histogram] or an [auto_date_histogram]",
        ),
        PipelineKind::Series(_)
        | PipelineKind::BucketScript(..)
        | PipelineKind::BucketSelector(_)
        | PipelineKind::BucketSort(_) => (
            parent.is_some_and(|parent| parent.class() == Class::Buckets),
            "an aggregation that has several buckets",
        ),
    };
    if fits {
        return Ok(());
    }
    Err(invalid(format!(
        "the pipeline [{}] has to be inside {wanted}",
        pipeline.name
    )))
}

fn is_percentiles(kind: &AggregationKind) -> bool {
    matches!(kind, AggregationKind::Quantiles(request) if matches!(request.report, Report::Percentiles(_)))
}

fn check_path(kind: &PipelineKind, path: &BucketsPath, level: Level<'_>) -> Result<(), String> {
    let route = level.follow(&path.elements)?;
    let ends_at = |is_wanted: fn(&AggregationKind) -> bool, wanted: &str| {
        if route.end.is_some_and(is_wanted) {
            return Ok(());
        }
        Err(format!("it has to end at a [{wanted}] aggregation"))
    };
    match (kind, route.open_lists.as_slice()) {
        (PipelineKind::Summary(_), []) => {
            Err("it has to lead through an aggregation that has several buckets".to_owned())
        }
        (PipelineKind::Summary(_), [_]) => Ok(()),
        (_, [.., name]) => Err(format!(
            "[{name}] has several buckets; pick one, as in [{name}['key']]"
        )),
        (PipelineKind::Series(Series { operation, .. }), []) => match operation {
            Operation::CumulativeCardinality => ends_at(
                |end| matches!(end, AggregationKind::Cardinality(_)),
                "cardinality",
            ),
            Operation::MovingPercentiles { .. } => ends_at(is_percentiles, "percentiles"),
            Operation::CumulativeSum
            | Operation::Derivative { .. }
            | Operation::MovingFunction { .. }
            | Operation::Normalize(_)
            | Operation::SerialDiff { .. } => Ok(()),
        },
        (
            PipelineKind::BucketScript(..)
            | PipelineKind::BucketSelector(_)
            | PipelineKind::BucketSort(_),
            [],
        ) => Ok(()),
    }
}

/// The aggregations and pipelines that are declared directly inside one parent.
#[derive(Clone, Copy)]
struct Level<'a> {
    aggregations: &'a [Aggregation],
    pipelines: &'a [Pipeline],
}

enum Named<'a> {
    /// An aggregation, and the property that the path selects from it.
    Aggregation(&'a Aggregation, Option<&'a str>),
    Pipeline,
    Nothing,
}

#[derive(Default)]
struct Route<'a> {
    /// The names of the multi-bucket aggregations that the path passes through without selecting
    /// one of their buckets.
    open_lists: Vec<&'a str>,
    /// The aggregation that the path's last element names, as `price` does. It is `None` if that
    /// element selects something inside an aggregation, as `price.avg` does, or names a pipeline,
    /// `_count`, `_key` or `_bucket_count`.
    end: Option<&'a AggregationKind>,
}

impl<'a> Level<'a> {
    fn names(self) -> impl Iterator<Item = &'a str> {
        let aggregations = self.aggregations.iter().map(|each| each.name.as_str());
        aggregations.chain(self.pipelines.iter().map(|each| each.name.as_str()))
    }

    /// Finds what one element of a path refers to. A name may contain dots, so the longest matching
    /// name wins.
    fn find(self, element: &'a str) -> Named<'a> {
        let fitting = self
            .names()
            .enumerate()
            .filter_map(|(position, name)| {
                Some((
                    name.len(),
                    position,
                    BucketsPath::property_of(element, name)?,
                ))
            })
            .max();
        match fitting {
            Some((_, position, property)) => self
                .aggregations
                .get(position)
                .map_or(Named::Pipeline, |found| Named::Aggregation(found, property)),
            None => Named::Nothing,
        }
    }

    fn follow(mut self, elements: &'a [String]) -> Result<Route<'a>, String> {
        let mut route = Route::default();
        for element in elements {
            route.end = None;
            let mut inner = Level {
                aggregations: &[],
                pipelines: &[],
            };
            match self.find(element) {
                Named::Aggregation(found, property) => {
                    let is_open = property
                        .is_none_or(|each| each != "_bucket_count" && key_in(each).is_none());
                    if found.kind.class() == Class::Buckets && is_open {
                        route.open_lists.push(&found.name);
                    }
                    route.end = property.is_none().then_some(&found.kind);
                    inner.aggregations = &found.children;
                    inner.pipelines = &found.pipelines;
                }
                Named::Nothing
                    if element == "_bucket_count" && route.open_lists.pop().is_some() => {}
                Named::Nothing if !matches!(element.as_str(), "_count" | "_key") => {
                    let hint = suggestion(element, self.names());
                    return Err(format!("there is no aggregation [{element}]{hint}"));
                }
                Named::Nothing | Named::Pipeline => {}
            }
            self = inner;
        }
        Ok(route)
    }
}
