//! Chooses the intervals of `variable_width_histogram`. The shards summarise their values as small
//! cells, and the nearest cells are joined until only the requested number of clusters is left.

use std::collections::{BTreeMap, BTreeSet};

use reckon_base::Result;
use reckon_query::partial::spread::{self, Cell, Spread};
use reckon_query::partial::{Buckets, span};
use reckon_query::request::aggregation::variable_width_histogram::VariableWidthHistogram;
use reckon_values::value::double_to_ordered;

/// Returns a bucket for each cluster, keyed by its smallest value. `summary` holds the shards'
/// cells. The counts so far are numbers of values, and a later round counts the documents.
pub(super) fn intervals(request: &VariableWidthHistogram, summary: &Buckets) -> Result<Buckets> {
    spread::to_buckets((0..summary.ends.len()).map(|parent| {
        let mut spread = Spread::default();
        for cell in span(&summary.ends, parent).filter_map(|bucket| Cell::at(summary, bucket)) {
            spread.add(cell, request.cells);
        }
        cluster(spread.into_cells(), request.buckets)
    }))
}

/// The gap between two neighbouring clusters. The narrowest gap is closed first. Among equally wide
/// gaps, the gap whose two clusters hold the fewest values is closed first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Gap {
    width: i64,
    values: u64,
    left: usize,
    right: usize,
}

/// The clusters, each keyed by the position of its first cell.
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

/// Returns the gap to the left of the first cluster that starts at or after `position`.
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
