//! The interface through which orders, pipelines, `random_sampler` and the reply read a metric.
//!
//! A metric turns one [`Row`] of its merged partial result into a [`MetricResult`]. Most metrics
//! are a fixed list of numbers. They implement [`SimpleMetric`], and get [`Metric`] from it.

mod result;
mod simple;

use std::ops::Range;

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_values::format::ValueFormat;

pub use self::result::{
    Entry, MetricResult, MetricValue, RetainedSketch, json_double, read_json_number, scale_count,
};
pub(super) use self::simple::{SimpleMetric, ValueSpec};
use crate::partial::stats::Statistic;
use crate::partial::{Partial, PartialState};

/// An aggregation that computes values for each parent bucket, and has no buckets of its own.
///
/// In these methods, `property` is the part of a path after the metric's name, such as the `avg` of
/// `price.avg`.
pub trait Metric {
    /// Returns the metric's result for one parent bucket.
    fn result(&self, row: Row<'_>, context: &mut ResultContext<'_>) -> Result<MetricResult>;

    /// Checks that buckets can be ordered by `property`. The error message calls the metric `name`.
    fn check_order(&self, name: &str, property: Option<&str>) -> Result<(), String>;

    /// Returns the value that `property` selects in each of `rows`. An order may compare millions
    /// of buckets, so this does not build a [`MetricResult`] for each.
    fn column(&self, property: Option<&str>, rows: Rows<'_>) -> Result<Column>;

    /// Returns the rule by which the shards' values combine into the final value, or `None` if there
    /// is no such rule. A rule lets an exact ranking skip the keys that cannot win.
    fn across_shards(&self, _property: Option<&str>) -> Option<AcrossShards> {
        None
    }

    /// Returns the format with which an `_as_string` text is written again after a `random_sampler`
    /// has scaled up its number. A metric whose counts or sums have such a text must override this,
    /// or the text is lost.
    fn scaled_format(&self) -> Option<&ValueFormat> {
        None
    }
}

/// How a bucket's final value follows from the values that the shards have for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AcrossShards {
    /// The values combine as this statistic does. For example, sums add up.
    Statistic(Statistic),
    /// The final value is one shard's value, because it is read from the best document.
    FromOneShard,
}

/// The values that an order compares, one for each bucket.
pub enum Column {
    /// NaN stands for a bucket without a value.
    Numbers(Vec<f64>),
    /// Strings or IP addresses, as bytes that sort in the same order.
    Terms(Vec<Option<Vec<u8>>>),
}

/// Returns the key of the parent bucket in a given row.
pub type KeyOf<'a> = &'a dyn Fn(usize) -> &'a [u8];

/// The part of a metric's partial result that belongs to one parent bucket.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    partial: &'a Partial,
    /// The row's position in the state's columns. If no shard has the parent bucket, the position
    /// is past the end of the columns.
    pub index: usize,
    key_of: KeyOf<'a>,
}

impl<'a> Row<'a> {
    pub fn new(partial: &'a Partial, index: usize, key_of: KeyOf<'a>) -> Self {
        Self {
            partial,
            index,
            key_of,
        }
    }

    /// Returns the state that holds this row, or an error if a shard sent a state of another type.
    pub(super) fn state<T: PartialState>(self) -> Result<&'a T> {
        T::of(self.partial)
    }

    pub(super) fn parent_key(self) -> &'a [u8] {
        (self.key_of)(self.index)
    }
}

/// A range of rows of a metric's partial result.
pub struct Rows<'a> {
    partial: &'a Partial,
    pub(super) range: Range<usize>,
    key_of: KeyOf<'a>,
}

impl<'a> Rows<'a> {
    pub fn new(partial: &'a Partial, range: Range<usize>, key_of: KeyOf<'a>) -> Self {
        Self {
            partial,
            range,
            key_of,
        }
    }

    /// Returns the state that holds these rows, or an error if a shard sent a state of another type.
    pub(super) fn state<T: PartialState>(&self) -> Result<&'a T> {
        T::of(self.partial)
    }

    fn iter(self) -> impl Iterator<Item = Row<'a>> {
        self.range
            .map(move |index| Row::new(self.partial, index, self.key_of))
    }
}

/// What the search provides to a metric that is building its result.
pub struct ResultContext<'a> {
    /// The search's memory budget. A result that grows with the data must be charged to it.
    pub charge: &'a mut Charge,
    /// True if the request has a `cumulative_cardinality`, which needs the sketch of a `cardinality`.
    pub retains_distinct_values: bool,
}

impl ResultContext<'_> {
    /// Charges for a JSON object that has `count` entries.
    pub(super) fn charge_json_entries(&mut self, count: usize) -> Result<()> {
        const JSON_ENTRY_BYTES: usize = 128;
        self.charge.grow(count.saturating_mul(JSON_ENTRY_BYTES))
    }
}

/// Returns the error message for an `order` that asks the aggregation `name` for a value that it
/// lacks. If the order names no value, as in `price` instead of `price.max`, the message suggests
/// the value `example`.
pub(super) fn no_such_value(name: &str, property: Option<&str>, example: &str) -> String {
    match property {
        Some(property) => format!("[{name}] has no value [{property}]"),
        None => format!("[{name}] has several values; name one, as in [{name}.{example}]"),
    }
}

/// Returns the message for an order whose path ends at an aggregation that has nothing to compare.
pub(super) fn not_orderable(name: &str) -> String {
    format!("[{name}] does not give one number for each bucket")
}
