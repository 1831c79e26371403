//! Buffers the values of each bucket until there are enough to sort and add to its sketch together.

use std::sync::Arc;

use reckon_base::budget::{Charge, MemoryBudget};
use reckon_base::{Error, Result};
use reckon_query::partial::{Sketches, quantiles};
use reckon_values::sketch::{Centroid, Method, Sketch};

const BATCH_VALUES: usize = 8192;
/// Below this many values, a comparison sort is faster than setting up a radix sort.
const RADIX_SORT_VALUES: usize = 512;

pub(crate) struct Batches {
    method: Method,
    batches: Vec<Batch>,
    charge: Charge,
    /// The memory that the batches take, including their buffers and sketches.
    bytes: usize,
}

#[derive(Clone)]
struct Batch {
    values: Vec<f64>,
    /// Buffered values that came with a count, from a `histogram` field or from `CodeCounts`.
    counted: Vec<Centroid>,
    sketch: Sketch,
}

impl Batches {
    pub(crate) fn new(
        memory: &Arc<MemoryBudget>,
        method: Method,
        bucket_count: usize,
    ) -> Result<Self> {
        let charge = memory.charge_for::<Batch>(bucket_count)?;
        let empty = Batch {
            values: Vec::new(),
            counted: Vec::new(),
            sketch: Sketch::new(method),
        };
        Ok(Self {
            method,
            batches: vec![empty; bucket_count],
            charge,
            bytes: bucket_count * size_of::<Batch>(),
        })
    }

    pub(crate) fn add_all(&mut self, parents: &[u32], values: &[f64]) -> Result<()> {
        for (&parent, &value) in parents.iter().zip(values) {
            let pending = &self.batches[parent as usize].values;
            if pending.len() == pending.capacity() {
                self.flush_or_grow(parent as usize, |batch| batch.values.reserve(1))?;
            }
            self.batches[parent as usize].values.push(value);
        }
        Ok(())
    }

    /// Adds a value that occurs `count` times. The count must be at least 1.
    pub(crate) fn add_counted(&mut self, parent: usize, value: f64, count: u64) -> Result<()> {
        let pending = &self.batches[parent].counted;
        if pending.len() == pending.capacity() {
            self.flush_or_grow(parent, |batch| batch.counted.reserve(1))?;
        }
        self.batches[parent]
            .counted
            .push(Centroid::exact(value, count));
        Ok(())
    }

    /// Makes space in a full buffer. If the bucket has buffered enough values, they move to its
    /// sketch; otherwise the buffer grows.
    #[cold]
    fn flush_or_grow(&mut self, parent: usize, reserve: fn(&mut Batch)) -> Result<()> {
        let batch = &mut self.batches[parent];
        let others = self.bytes - batch.heap_bytes();
        // Adding a batch takes a pass over the whole sketch. So the batch is added only once it has
        // `BATCH_VALUES` values, and at least as many values as the sketch has centroids.
        if batch.values.len() + batch.counted.len()
            >= BATCH_VALUES.max(batch.sketch.centroids().len())
        {
            batch.flush(self.method)?;
        }
        reserve(batch);
        self.bytes = others + batch.heap_bytes();
        self.charge.resize(self.bytes)
    }

    pub(crate) fn finish(mut self) -> Result<Sketches> {
        let mut sketches = quantiles::empty(self.method);
        for mut batch in self.batches {
            self.bytes -= batch.heap_bytes();
            batch.flush(self.method)?;
            self.bytes += size_of_val(batch.sketch.centroids());
            self.charge.resize(self.bytes)?;
            quantiles::push(&mut sketches, &batch.sketch)?;
        }
        Ok(sketches)
    }
}

impl Batch {
    fn flush(&mut self, method: Method) -> Result<()> {
        let counted = self.counted.iter().map(|centroid| &centroid.mean);
        let mut all = self.values.iter().chain(counted);
        if let Some(value) = all.find(|value| !method.admits(**value)) {
            return Err(unsupported_value(*value));
        }
        if self.values.len() < RADIX_SORT_VALUES {
            self.values.sort_unstable_by(f64::total_cmp);
        } else {
            radsort::sort(&mut self.values);
        }
        let runs = self.values.chunk_by(|a, b| a == b);
        let distinct = runs.map(|run| Centroid::exact(run[0], run.len() as u64));
        self.sketch.add(distinct.chain(self.counted.drain(..)));
        self.values.clear();
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.values.capacity() * size_of::<f64>()
            + self.counted.capacity() * size_of::<Centroid>()
            + self.sketch.heap_bytes()
    }
}

fn unsupported_value(value: f64) -> Error {
    Error::illegal_argument(match value.is_finite() {
        true => format!("[hdr] takes no negative value such as [{value}]; use [tdigest]"),
        false => format!("percentiles are of finite values, but one is [{value}]"),
    })
}
