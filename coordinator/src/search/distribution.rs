//! One bucket's sketch, and the members of the answer that its request makes of it.

use std::sync::Arc;

use reckon_common::format::java_double;
use reckon_common::request::aggregation::quantiles::{Points, Quantiles, Reading, Report};
use reckon_common::sketch::{Method, Sketch};
use reckon_common::value::Scalar;
use serde_json::{Map, Value};

use super::response::{Member, Members};

pub struct Distribution {
    pub request: Arc<Quantiles>,
    pub sketch: Sketch,
}

impl Distribution {
    /// The one behind the answer of a `percentiles` or a `percentile_ranks`.
    pub fn of(members: &Members) -> Option<&Self> {
        members.0.iter().find_map(|(_, member)| match member {
            Member::Distribution(distribution) => Some(distribution.as_ref()),
            _ => None,
        })
    }

    /// The number that a path's property picks, whether or not the request lists it.
    pub fn read(&self, property: &str) -> Option<f64> {
        Some(self.request.pick(Some(property))?.of(&self.sketch))
    }

    pub fn type_name(&self) -> &'static str {
        match (&self.request.report, self.request.method) {
            (Report::Boxplot, _) => "boxplot",
            (Report::Deviation, _) => "median_absolute_deviation",
            (Report::Percentiles(_), Method::Digest { .. }) => "tdigest_percentiles",
            (Report::Percentiles(_), Method::Hdr { .. }) => "hdr_percentiles",
            (Report::Ranks(_), Method::Digest { .. }) => "tdigest_percentile_ranks",
            (Report::Ranks(_), Method::Hdr { .. }) => "hdr_percentile_ranks",
        }
    }

    pub fn into_members(self) -> Members {
        let mut members = match &self.request.report {
            Report::Boxplot => return self.named(&Reading::BOXPLOT),
            Report::Deviation => return self.named(&[("value", Reading::Deviation)]),
            Report::Percentiles(points) => self.listed(points, Reading::Percentile),
            Report::Ranks(points) => self.listed(points, Reading::Rank),
        };
        members
            .0
            .push(("sketch".into(), Member::Distribution(Box::new(self))));
        members
    }

    fn named(&self, readings: &[(&'static str, Reading)]) -> Members {
        readings
            .iter()
            .fold(Members::default(), |members, (name, reading)| {
                members.formatted(name, reading.of(&self.sketch), &self.request.source)
            })
    }

    /// `values`, and each of them once more as a hidden member, which is a column of an export.
    fn listed(&self, points: &Points, reading: fn(f64) -> Reading) -> Members {
        let mut members = Members::default();
        let (mut by_key, mut list) = (Map::new(), Vec::new());
        for &key in &points.keys {
            let (name, number) = (java_double(key), reading(key).of(&self.sketch));
            if points.keyed {
                self.spell(&mut by_key, &name, number);
            } else {
                let mut entry = Map::from_iter([("key".to_owned(), key.into())]);
                self.spell(&mut entry, "value", number);
                list.push(Value::Object(entry));
            }
            members = members.hidden(name, number);
        }
        match points.keyed {
            true => members.json("values", by_key),
            false => members.json("values", list),
        }
    }

    fn spell(&self, object: &mut Map<String, Value>, name: &str, number: f64) {
        object.insert(name.to_owned(), number.into());
        let text = self.request.source.spelled(&Scalar::Double(number));
        if let Some(text) = text.filter(|_| number.is_finite()) {
            object.insert(format!("{name}_as_string"), text.into());
        }
    }
}
