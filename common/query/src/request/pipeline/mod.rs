//! Pipeline aggregations, which work on the results of other aggregations. Only the coordinator
//! runs them.

pub mod bucket_script;
pub mod bucket_sort;
mod check;
pub mod path;
pub mod series;
pub mod summary;

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_values::FieldType;
use reckon_values::format::ValueFormat;
use reckon_values::value::Scalar;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use self::bucket_script::BucketScript;
use self::bucket_sort::BucketSort;
pub(super) use self::check::arrange;
use self::path::BucketsPath;
use self::series::Series;
use self::summary::{Measure, Summary};
use super::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pipeline {
    pub name: String,
    pub meta: Option<Map<String, Value>>,
    pub kind: PipelineKind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum PipelineKind {
    BucketScript(BucketScript, NumberFormat),
    BucketSelector(BucketScript),
    BucketSort(BucketSort),
    Series(Series),
    Summary(Summary),
}

impl PipelineKind {
    fn paths(&self) -> Vec<&BucketsPath> {
        match self {
            Self::BucketScript(request, _) | Self::BucketSelector(request) => {
                request.variables.iter().map(|(_, path)| path).collect()
            }
            Self::BucketSort(request) => request.sort.iter().map(|(path, _)| path).collect(),
            Self::Series(Series { path, .. }) | Self::Summary(Summary { path, .. }) => vec![path],
        }
    }

    /// Returns true if the pipeline's effect on one bucket depends on the other buckets of the
    /// list.
    pub fn looks_across_buckets(&self) -> bool {
        matches!(self, Self::BucketSort(_) | Self::Series(_))
    }
}

pub(super) type Parse = fn(&mut Object<'_>, &mut Parser<'_>) -> Result<PipelineKind>;

pub(super) const PIPELINES: &[(&str, Parse)] = &[
    ("avg_bucket", |body, _| summary::parse(body, Measure::Avg)),
    ("bucket_script", bucket_script::parse),
    ("bucket_selector", bucket_script::parse_selector),
    ("bucket_sort", bucket_sort::parse),
    (
        "cumulative_cardinality",
        series::parse_cumulative_cardinality,
    ),
    ("cumulative_sum", series::parse_cumulative_sum),
    ("derivative", series::parse_derivative),
    ("extended_stats_bucket", summary::parse_extended_stats),
    ("max_bucket", |body, _| summary::parse(body, Measure::Max)),
    ("min_bucket", |body, _| summary::parse(body, Measure::Min)),
    ("moving_fn", series::parse_moving_function),
    ("moving_percentiles", series::parse_moving_percentiles),
    ("normalize", series::parse_normalize),
    ("percentiles_bucket", summary::parse_percentiles),
    ("serial_diff", series::parse_serial_diff),
    ("stats_bucket", |body, _| {
        summary::parse(body, Measure::Stats)
    }),
    ("sum_bucket", |body, _| summary::parse(body, Measure::Sum)),
];

/// Says how a pipeline treats a gap, which is a bucket that has no documents or whose metric has no
/// value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum GapPolicy {
    #[default]
    Skip,
    InsertZeros,
    /// Works like `Skip`, except that an empty bucket's value is used if it has one.
    KeepValues,
}

impl FromJson<'_> for GapPolicy {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("skip", Self::Skip),
            ("insert_zeros", Self::InsertZeros),
            ("keep_values", Self::KeepValues),
        ];
        choice(name, value, &choices)
    }
}

impl GapPolicy {
    /// Applies the policy to a bucket's value. Returns NaN if the bucket is a gap that is to be
    /// skipped.
    pub fn fill(self, value: f64, is_of_empty_bucket: bool) -> f64 {
        match self {
            _ if value.is_finite() && !is_of_empty_bucket => value,
            Self::InsertZeros => 0.0,
            Self::KeepValues if value.is_finite() => value,
            Self::KeepValues | Self::Skip => f64::NAN,
        }
    }

    fn read(body: &mut Object<'_>) -> Result<Self> {
        body.get_or("gap_policy", Self::default())
    }
}

/// A pipeline's `format`, if it has one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct NumberFormat(Option<ValueFormat>);

impl NumberFormat {
    fn read(body: &mut Object<'_>) -> Result<Self> {
        let format = |pattern: String| ValueFormat::new(&FieldType::Double, Some(&pattern), None);
        body.get("format")?.map(format).transpose().map(Self)
    }

    pub fn get(&self) -> Option<&ValueFormat> {
        self.0.as_ref()
    }

    /// Returns the `_as_string` text of a number. There is none unless the number is finite.
    pub fn text_of(&self, number: f64) -> Option<String> {
        let format = self.get().filter(|_| number.is_finite())?;
        Some(format.to_text(&Scalar::Double(number)))
    }
}

fn invalid(reason: String) -> Error {
    Error::new(reckon_base::ErrorKind::Validation, reason)
}
