//! Holds each owner's values back until there are enough to sort and add to its sketch at once.

use std::sync::Arc;

use reckon_common::budget::{Charge, MemoryBudget};
use reckon_common::partial::{Sketches, quantiles};
use reckon_common::sketch::{Centroid, Method, Sketch};
use reckon_common::{Error, Result};

const BATCH_VALUES: usize = 8192;
/// Fewer values than this do not pay for the tables of a radix sort.
const RADIX_SORT_VALUES: usize = 512;

pub struct Batches {
    method: Method,
    rows: Vec<Row>,
    charge: Charge,
    /// What the rows hold on the heap, and the rows themselves.
    bytes: usize,
}

#[derive(Clone)]
struct Row {
    values: Vec<f64>,
    counted: Vec<Centroid>,
    sketch: Sketch,
}

impl Batches {
    pub fn new(memory: &Arc<MemoryBudget>, method: Method, rows: usize) -> Result<Self> {
        let charge = memory.charge_for::<Row>(rows)?;
        let empty = Row {
            values: Vec::new(),
            counted: Vec::new(),
            sketch: Sketch::new(method),
        };
        Ok(Self {
            method,
            rows: vec![empty; rows],
            charge,
            bytes: rows * size_of::<Row>(),
        })
    }

    pub fn add_all(&mut self, owners: &[u32], values: &[f64]) -> Result<()> {
        for (&owner, &value) in owners.iter().zip(values) {
            let pending = &self.rows[owner as usize].values;
            if pending.len() == pending.capacity() {
                self.make_room(owner as usize, |row| row.values.reserve(1))?;
            }
            self.rows[owner as usize].values.push(value);
        }
        Ok(())
    }

    /// Adds a value that occurs `count` times, which is at least once.
    pub fn add_counted(&mut self, owner: usize, value: f64, count: u64) -> Result<()> {
        let pending = &self.rows[owner].counted;
        if pending.len() == pending.capacity() {
            self.make_room(owner, |row| row.counted.reserve(1))?;
        }
        self.rows[owner].counted.push(Centroid::exact(value, count));
        Ok(())
    }

    /// Empties a row's buffers if they hold a batch, and otherwise lets the full one grow.
    #[cold]
    fn make_room(&mut self, owner: usize, reserve: fn(&mut Row)) -> Result<()> {
        let row = &mut self.rows[owner];
        let others = self.bytes - row.heap_bytes();
        // A batch is never smaller than its sketch, which each batch has to pass over.
        if row.values.len() + row.counted.len() >= BATCH_VALUES.max(row.sketch.centroids().len()) {
            row.flush(self.method)?;
        }
        reserve(row);
        self.bytes = others + row.heap_bytes();
        self.charge.resize(self.bytes)
    }

    pub fn finish(mut self) -> Result<Sketches> {
        let mut sketches = quantiles::empty(self.method);
        for mut row in self.rows {
            self.bytes -= row.heap_bytes();
            row.flush(self.method)?;
            self.bytes += size_of_val(row.sketch.centroids());
            self.charge.resize(self.bytes)?;
            quantiles::push(&mut sketches, &row.sketch)?;
        }
        Ok(sketches)
    }
}

impl Row {
    fn flush(&mut self, method: Method) -> Result<()> {
        let counted = self.counted.iter().map(|centroid| &centroid.mean);
        let mut all = self.values.iter().chain(counted);
        if let Some(value) = all.find(|value| !method.admits(**value)) {
            return Err(refusal(*value));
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

fn refusal(value: f64) -> Error {
    Error::illegal_argument(match value.is_finite() {
        true => format!("[hdr] takes no negative value such as [{value}]; use [tdigest]"),
        false => format!("percentiles are of finite values, but one is [{value}]"),
    })
}
