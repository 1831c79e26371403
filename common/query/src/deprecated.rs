//! Methods of the first release that have been renamed or replaced. Nothing in the workspace calls them.

use reckon_values::value::Scalar;

use crate::partial::Buckets;
use crate::partial::buckets::Cut;
use crate::partial::hits::{Address, Hit};
use crate::ranking::{Counts, Ranker};
use crate::request::aggregation::{
    AggregationKind, extended_stats, geo_bounds, geo_centroid, string_stats,
};
use crate::request::pipeline::NumberFormat;
use crate::request::values::ValuesSource;

impl AggregationKind {
    #[deprecated(note = "read the metric through `describe()`")]
    pub fn number_names(&self) -> &'static [&'static str] {
        let names: [(&str, &'static [&'static str]); 8] = [
            ("extended_stats", &extended_stats::NUMBERS),
            ("geo_bounds", &geo_bounds::NUMBERS),
            ("geo_centroid", &geo_centroid::NUMBERS),
            ("matrix_stats", &["doc_count"]),
            ("rate", &["value"]),
            ("string_stats", &string_stats::NUMBERS),
            ("t_test", &["value"]),
            ("weighted_avg", &["value"]),
        ];
        let type_name = self.describe().type_name;
        let found = names.into_iter().find(|(name, _)| *name == type_name);
        found.map_or(&[], |(_, names)| names)
    }

    #[deprecated(note = "read the metric through `describe()`")]
    #[allow(deprecated)]
    pub fn pick_number(&self, property: Option<&str>) -> Option<usize> {
        let wanted = property.unwrap_or("value");
        self.number_names().iter().position(|name| *name == wanted)
    }
}

impl Cut {
    #[deprecated(note = "renamed to `unreported_bound`")]
    pub fn unheard(&self, buckets: &Buckets, bucket: usize) -> Option<f64> {
        self.unreported_bound(buckets, bucket)
    }
}

impl<'a> Hit<'a> {
    #[deprecated(note = "renamed to `rank_key`")]
    pub fn standing(&self) -> (&'a [u8], Address) {
        self.rank_key()
    }
}

impl NumberFormat {
    #[deprecated(note = "renamed to `text_of`")]
    pub fn spelled(&self, number: f64) -> Option<String> {
        self.text_of(number)
    }
}

impl<C: Counts> Ranker<C> {
    #[deprecated(note = "renamed to `sort_value`")]
    pub fn merit(&self, bucket: usize) -> f64 {
        self.sort_value(bucket)
    }
}

impl ValuesSource {
    #[deprecated(note = "renamed to `formatted_text`")]
    pub fn spelled(&self, value: &Scalar) -> Option<String> {
        self.formatted_text(value)
    }
}
