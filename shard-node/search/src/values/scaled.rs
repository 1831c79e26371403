//! Reads numbers with few decimal places as integers, so that they add up without rounding errors.

use reckon_columns::Scale;
use reckon_columns::doc_set::DocId;

use super::{BlockValues, Values};

/// Integers up to this size are exact as `f64`, with a margin for rounding in the check itself.
const EXACT: f64 = (1_u64 << 52) as f64;

fn divisor_of(scale: Scale) -> Option<f64> {
    match scale {
        Scale::Long { .. } => Some(1.0),
        Scale::Decimal { divisor, .. } => Some(divisor),
        Scale::Double { .. } | Scale::Float { .. } | Scale::Ordinal => None,
    }
}

impl Values {
    /// Returns a power of ten by which every value can be multiplied to give an integer, such as
    /// 100 for prices like 19.99. Sums are divided by it afterwards. Returns `None` if there is no
    /// such power, or if a sum of those integers could be too large to be exact.
    pub(crate) fn exact_divisor(&self) -> Option<f64> {
        let columns = || self.columns.iter().filter(|column| column.row_count() > 0);
        let divisor = columns().try_fold(1.0, |most, column| {
            Some(divisor_of(column.scale())?.max(most))
        })?;
        let (least, greatest) = self.bounds()?;
        let largest = least.as_f64()?.abs().max(greatest.as_f64()?.abs()) * divisor;
        let values: usize = self
            .columns
            .iter()
            .map(|column| column.row_count() + column.max_doc() as usize)
            .sum();
        let missing = self
            .missing
            .as_ref()
            .map_or(Some(0.0), |missing| missing.as_f64())?;
        (missing.fract() == 0.0 && largest * (values as f64) < EXACT).then_some(divisor)
    }

    /// Reads the values multiplied by `divisor`, which must come from [`Self::exact_divisor`].
    pub(crate) fn read_scaled(
        &self,
        segment: usize,
        docs: &[DocId],
        divisor: f64,
        out: &mut BlockValues<f64>,
    ) {
        out.read(&self.columns[segment], docs, |column, rows, out| {
            column.read_scaled(rows, divisor, out)
        });
        if let Some(missing) = &self.missing {
            out.fill_missing(docs.len(), missing.as_f64().unwrap_or_default() * divisor);
        }
    }
}
