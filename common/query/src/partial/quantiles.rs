//! The quantile sketches of many buckets, stored as columns.

use reckon_base::{Error, Result};
use reckon_messages::shard::sketches;
use reckon_values::sketch::{Centroid, Method, Sketch};

use super::{
    Part, Sketches, State, check_columns, check_ends, for_each_merged_row, malformed, span,
};

/// Returns a state that has no rows yet.
pub fn empty(method: Method) -> Sketches {
    Sketches {
        method: Some(match method {
            Method::Digest { compression } => sketches::Method::Compression(compression),
            Method::Hdr { digits } => sketches::Method::HdrDigits(digits),
        }),
        ..Sketches::default()
    }
}

/// Appends a sketch as the next row.
pub fn push(state: &mut Sketches, sketch: &Sketch) -> Result<()> {
    for centroid in sketch.centroids() {
        state.means.push(centroid.mean);
        state.counts.push(centroid.count);
        state.are_exact.push(centroid.is_exact);
    }
    let too_many = |_| Error::illegal_argument("the sketches of one aggregation are too large");
    state
        .ends
        .push(state.means.len().try_into().map_err(too_many)?);
    Ok(())
}

pub fn sketch(state: &Sketches, method: Method, row: usize) -> Sketch {
    let mut sketch = Sketch::new(method);
    sketch.add(centroids(state, row));
    sketch
}

fn centroids(state: &Sketches, row: usize) -> impl Iterator<Item = Centroid> {
    span(&state.ends, row).map(|position| Centroid {
        mean: state.means[position],
        count: state.counts[position],
        is_exact: state.are_exact[position],
    })
}

fn method_of(state: &Sketches) -> Result<Method> {
    match state.method {
        Some(sketches::Method::Compression(compression)) if compression >= 0.0 => {
            Ok(Method::Digest { compression })
        }
        Some(sketches::Method::HdrDigits(digits)) if digits <= Method::MAX_HDR_DIGITS => {
            Ok(Method::Hdr { digits })
        }
        _ => Err(malformed("its sketches have no valid method")),
    }
}

impl State for Sketches {
    fn validate(&self, rows: usize) -> Result<()> {
        let method = method_of(self)?;
        if !self.means.iter().all(|mean| method.admits(*mean)) || self.counts.contains(&0) {
            return Err(malformed("a sketch holds an impossible value"));
        }
        check_columns(&[self.counts.len(), self.are_exact.len()], self.means.len())?;
        check_ends(&self.ends, rows, self.means.len())
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        let Some(first) = parts.first() else {
            return Ok(Self::default());
        };
        let method = method_of(first.state)?;
        if parts
            .iter()
            .any(|part| part.state.method != first.state.method)
        {
            return Err(malformed("its sketches differ in method"));
        }
        let mut merged = empty(method);
        for_each_merged_row(parts, rows, |sources| {
            let of_source = |&(part, row): &(usize, usize)| centroids(parts[part].state, row);
            let mut sketch = Sketch::new(method);
            sketch.add(sources.iter().flat_map(of_source));
            push(&mut merged, &sketch)
        })?;
        Ok(merged)
    }
}
