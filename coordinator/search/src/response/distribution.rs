//! One bucket's sketch, and the members of the answer that its request makes of it.

use std::sync::Arc;

use reckon_query::request::aggregation::quantiles::{Points, Quantiles, Reading, Report};
use reckon_values::format::java_double;
use reckon_values::sketch::{Method, Sketch};
use reckon_values::value::Scalar;
use serde_json::{Map, Value};

use super::{Member, Members};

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

    pub fn members(&self) -> Members {
        match &self.request.report {
            Report::Boxplot if Reading::Percentile(50.0).of(&self.sketch).is_nan() => {
                empty_boxplot()
            }
            Report::Boxplot => self.named(&Reading::BOXPLOT),
            Report::Deviation => self.named(&[("value", Reading::Deviation)]),
            Report::Percentiles(points) => self.listed(points, Reading::Percentile),
            Report::Ranks(points) => self.listed(points, Reading::Rank),
        }
    }

    /// The members, and with them the sketch if a path can ask it for more.
    pub fn into_members(self) -> Members {
        let mut members = self.members();
        if matches!(
            self.request.report,
            Report::Percentiles(_) | Report::Ranks(_)
        ) {
            members
                .0
                .push(("sketch".into(), Member::Distribution(Box::new(self))));
        }
        members
    }

    fn named(&self, readings: &[(&'static str, Reading)]) -> Members {
        readings
            .iter()
            .fold(Members::default(), |members, (name, reading)| {
                members.formatted(name, reading.of(&self.sketch), &self.request.source)
            })
    }

    fn listed(&self, points: &Points, reading: fn(f64) -> Reading) -> Members {
        let read = |&key: &f64| (key, reading(key).of(&self.sketch));
        let spell = |number| self.request.source.spelled(&Scalar::Double(number));
        list_points(points.keys.iter().map(read), points.keyed, spell)
    }
}

/// Typed clients cannot read `null` here.
fn empty_boxplot() -> Members {
    let members = Reading::BOXPLOT.map(|(name, _)| {
        let number = match name {
            "min" => f64::INFINITY,
            "max" => f64::NEG_INFINITY,
            _ => f64::NAN,
        };
        (name.into(), Member::NotFinite(number))
    });
    Members(members.into())
}

/// `values`, and each of them once more as a hidden member, which is a column of an export.
pub fn list_points(
    points: impl Iterator<Item = (f64, f64)>,
    keyed: bool,
    spell: impl Fn(f64) -> Option<String>,
) -> Members {
    let insert = |object: &mut Map<String, Value>, name: &str, number: f64| {
        object.insert(name.to_owned(), number.into());
        if let Some(text) = spell(number).filter(|_| number.is_finite()) {
            object.insert(format!("{name}_as_string"), text.into());
        }
    };
    let mut members = Members::default();
    let (mut by_key, mut list) = (Map::new(), Vec::new());
    for (key, number) in points {
        let name = java_double(key);
        if keyed {
            insert(&mut by_key, &name, number);
        } else {
            let mut entry = Map::from_iter([("key".to_owned(), key.into())]);
            insert(&mut entry, "value", number);
            list.push(Value::Object(entry));
        }
        members = members.hidden(name, number);
    }
    match keyed {
        true => members.json("values", by_key),
        false => members.json("values", list),
    }
}
