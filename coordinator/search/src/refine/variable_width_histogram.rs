//! Decides the buckets of `variable_width_histogram`: joins the nearest cells until few are left.

use std::collections::{BTreeMap, BTreeSet};

use reckon_base::Result;
use reckon_query::partial::spread::{self, Cell, Spread};
use reckon_query::partial::{Buckets, span};
use reckon_query::request::aggregation::variable_width_histogram::VariableWidthHistogram;
use reckon_values::value::double_to_ordered;

/// The buckets have yet to be counted.
pub fn draw(request: &VariableWidthHistogram, survey: &Buckets) -> Result<Buckets> {
    spread::to_buckets((0..survey.ends.len()).map(|owner| {
        let mut spread = Spread::default();
        for cell in span(&survey.ends, owner).filter_map(|bucket| Cell::at(survey, bucket)) {
            spread.add(cell, request.cells);
        }
        cluster(spread.into_cells(), request.buckets)
    }))
}

/// What lies between two neighbouring clusters. The narrowest closes first, then the lightest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Gap {
    width: i64,
    values: u64,
    left: usize,
    right: usize,
}

/// By the position of their first cells.
type Clusters = BTreeMap<usize, Cell>;

fn cluster(cells: Vec<Cell>, wanted: usize) -> Vec<Cell> {
    let mut clusters: Clusters = cells.into_iter().enumerate().collect();
    let all = (0..clusters.len()).filter_map(|position| gap_before(&clusters, position));
    let mut gaps: BTreeSet<Gap> = all.collect();
    while clusters.len() > wanted
        && let Some(Gap { left, right, .. }) = gaps.pop_first()
    {
        let outer_gaps = |clusters: &Clusters| {
            [left, right + 1]
                .map(|position| gap_before(clusters, position))
                .into_iter()
                .flatten()
        };
        for stale in outer_gaps(&clusters) {
            gaps.remove(&stale);
        }
        if let Some(joining) = clusters.remove(&right) {
            clusters
                .entry(left)
                .and_modify(|cluster| cluster.absorb(&joining));
        }
        gaps.extend(outer_gaps(&clusters));
    }
    clusters.into_values().collect()
}

/// The gap before the first cluster from `position` on.
fn gap_before(clusters: &Clusters, position: usize) -> Option<Gap> {
    let (&left, lower) = clusters.range(..position).next_back()?;
    let (&right, upper) = clusters.range(position..).next()?;
    Some(Gap {
        width: double_to_ordered(upper.mean() - lower.mean()),
        values: lower.count.saturating_add(upper.count),
        left,
        right,
    })
}
