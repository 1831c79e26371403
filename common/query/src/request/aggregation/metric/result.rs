//! The result of a metric or a pipeline for one bucket.

use std::borrow::Cow;

use reckon_base::json::FromJson;
use reckon_values::format::{ValueFormat, java_double};
use reckon_values::value::Scalar;
use serde_json::{Map, Value};

use crate::partial::Distinct;
use crate::request::aggregation::distribution::Distribution;

/// A list of named values, in the order of the reply.
#[derive(Default)]
pub struct MetricResult {
    entries: Vec<Entry>,
    sketch: Option<Box<RetainedSketch>>,
}

pub struct Entry {
    pub name: Cow<'static, str>,
    pub value: MetricValue,
    /// The formatted value, which a reply shows as `NAME_as_string`.
    pub text: Option<Box<Value>>,
    scaling: Scaling,
}

/// Says which part of an entry a `random_sampler` scales up. That is the part that grows in
/// proportion to the number of documents, as counts and sums do.
#[derive(Clone, Copy)]
enum Scaling {
    Nothing,
    Value,
    /// The value is an array of JSON objects, and each object has a count under this key.
    CountInEachItem(&'static str),
}

pub enum MetricValue {
    /// A reply shows `None` as `null`.
    Integer(Option<u64>),
    /// A number, which a reply shows as `null` if it is NaN or infinite.
    Number(f64),
    /// A non-finite number that stands in for a missing value. A reply shows it as a string, such
    /// as `"Infinity"`.
    Placeholder(f64),
    /// A number that pipelines and CSV exports can read, but that a reply leaves out. The reply
    /// usually has the same number inside a `Json` entry.
    Hidden(f64),
    Json(Box<Value>),
}

/// The sketch from which a result was computed. Pipelines merge the sketches of several buckets.
pub enum RetainedSketch {
    /// The distinct values of a `cardinality`, as a state with one row.
    Distinct(Distinct),
    Distribution(Distribution),
}

impl MetricResult {
    /// The name of the entry in which [`Self::of_points`] lists all percentiles or ranks.
    const POINTS: &str = "values";
    /// A reply shows an entry's formatted text under the entry's name plus this suffix.
    pub const TEXT_SUFFIX: &str = "_as_string";

    /// Returns a result whose only entry is `value`.
    pub fn single(number: f64, format: Option<&ValueFormat>) -> Self {
        Self::default().with_number("value", number, format)
    }

    /// Returns the result for a list of percentiles or ranks, each a pair of a key and a number. The
    /// reply shows an object if `keyed` is true, and an array otherwise.
    pub fn of_points(
        points: impl Iterator<Item = (f64, f64)>,
        keyed: bool,
        format: Option<&ValueFormat>,
    ) -> Self {
        let insert = |object: &mut Map<String, Value>, name: &str, number: f64| {
            object.insert(name.to_owned(), number.into());
            if let Some(text) = text_of(number, format) {
                object.insert(format!("{name}{}", Self::TEXT_SUFFIX), text.into());
            }
        };
        let mut result = Self::default();
        let (mut by_key, mut list) = (Map::new(), Vec::new());
        for (key, number) in points {
            let name = java_double(key);
            if keyed {
                insert(&mut by_key, &name, number);
            } else {
                let mut point = Map::from_iter([("key".to_owned(), key.into())]);
                insert(&mut point, "value", number);
                list.push(Value::Object(point));
            }
            result = result.with(name, MetricValue::Hidden(number));
        }
        if keyed {
            result.with_json(Self::POINTS, by_key)
        } else {
            result.with_json(Self::POINTS, list)
        }
    }

    pub fn with(mut self, name: impl Into<Cow<'static, str>>, value: MetricValue) -> Self {
        self.entries.push(Entry {
            name: name.into(),
            value,
            text: None,
            scaling: Scaling::Nothing,
        });
        self
    }

    /// Adds a number. If the number is finite and there is a format, the entry also gets an
    /// `_as_string` text.
    pub fn with_number(
        self,
        name: &'static str,
        number: f64,
        format: Option<&ValueFormat>,
    ) -> Self {
        self.with(name, MetricValue::Number(number))
            .with_text(text_of(number, format))
    }

    pub fn with_integer(self, name: &'static str, integer: impl Into<Option<u64>>) -> Self {
        self.with(name, MetricValue::Integer(integer.into()))
    }

    pub fn with_json(self, name: &'static str, json: impl Into<Value>) -> Self {
        self.with(name, MetricValue::Json(Box::new(json.into())))
    }

    /// Adds an array of JSON objects, each of which has a count under the key `count_key`. Under a
    /// `random_sampler`, [`Self::scale_up`] scales those counts.
    pub fn with_counted_items(
        mut self,
        name: &'static str,
        items: impl Iterator<Item = Value>,
        count_key: &'static str,
    ) -> Self {
        self.entries.push(Entry {
            name: name.into(),
            value: MetricValue::Json(Box::new(items.collect())),
            text: None,
            scaling: Scaling::CountInEachItem(count_key),
        });
        self
    }

    /// Sets the text of the entry that was added last.
    pub fn with_text(mut self, text: Option<impl Into<Value>>) -> Self {
        if let Some(last) = self.entries.last_mut() {
            last.text = text.map(|text| Box::new(text.into()));
        }
        self
    }

    /// Sets whether [`Self::scale_up`] changes the entry that was added last.
    pub(super) fn additive(mut self, is_additive: bool) -> Self {
        if let Some(last) = self.entries.last_mut() {
            last.scaling = if is_additive {
                Scaling::Value
            } else {
                Scaling::Nothing
            };
        }
        self
    }

    pub fn with_sketch(mut self, sketch: RetainedSketch) -> Self {
        self.sketch = Some(Box::new(sketch));
        self
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    pub fn distinct_values(&self) -> Option<&Distinct> {
        match self.sketch.as_deref()? {
            RetainedSketch::Distinct(distinct) => Some(distinct),
            RetainedSketch::Distribution(_) => None,
        }
    }

    pub fn distribution(&self) -> Option<&Distribution> {
        match self.sketch.as_deref()? {
            RetainedSketch::Distribution(distribution) => Some(distribution),
            RetainedSketch::Distinct(_) => None,
        }
    }

    /// Returns the number that a path's property selects, or NaN if the bucket has no value for it.
    /// The error says why the property selects no number.
    pub fn number(&self, property: &str) -> Result<f64, String> {
        // A path may write the percentile 99.0 as 99.
        let as_point = || self.entry(&java_double(property.parse().ok()?));
        if let Some(entry) = self.entry(property).or_else(as_point) {
            return match &entry.value {
                MetricValue::Integer(integer) => {
                    Ok(integer.map_or(f64::NAN, |integer| integer as f64))
                }
                MetricValue::Number(number) | MetricValue::Hidden(number) => Ok(*number),
                MetricValue::Placeholder(_) => Ok(f64::NAN),
                MetricValue::Json(json) => read_json_number(property, json),
            };
        }
        let formatted = property.strip_suffix(Self::TEXT_SUFFIX);
        if let Some(text) = formatted.and_then(|name| self.entry(name)?.text.as_ref()) {
            return read_json_number(property, text);
        }
        self.distribution()
            .and_then(|distribution| distribution.read(property))
            .ok_or_else(|| format!("there is no value [{property}]"))
    }

    /// Turns the counts and sums of a random sample into estimates for all documents. Each document
    /// was sampled with the given probability. `format` rewrites the texts of the scaled numbers.
    pub fn scale_up(&mut self, probability: f64, format: Option<&ValueFormat>) {
        for entry in &mut self.entries {
            match entry.scaling {
                Scaling::Nothing => {}
                Scaling::Value => entry.scale_value(probability, format),
                Scaling::CountInEachItem(key) => entry.scale_item_counts(key, probability),
            }
        }
    }

    /// Estimates the memory that this result and its part of the reply take, apart from the
    /// contents of its sketch.
    pub fn estimated_bytes(&self) -> usize {
        const BYTES_PER_VALUE: usize = 200;
        let texts = self.entries.iter().filter(|entry| entry.text.is_some());
        (self.entries.len() + texts.count() + usize::from(self.sketch.is_some())) * BYTES_PER_VALUE
    }
}

impl Entry {
    /// Returns true for the entry `values`, in which [`MetricResult::of_points`] lists all
    /// percentiles or ranks. The name alone does not identify that entry, because `top_metrics`
    /// names its entries after fields, and a field may be called `values`.
    pub fn is_list_of_points(&self) -> bool {
        self.name == MetricResult::POINTS && matches!(self.value, MetricValue::Json(_))
    }

    fn scale_value(&mut self, probability: f64, format: Option<&ValueFormat>) {
        match &mut self.value {
            MetricValue::Integer(count) => {
                *count = count.map(|count| scale_count(count, probability))
            }
            MetricValue::Number(sum) | MetricValue::Hidden(sum) => {
                *sum /= probability;
                let text = self.text.take().and_then(|_| text_of(*sum, format));
                self.text = text.map(|text| Box::new(text.into()));
            }
            MetricValue::Placeholder(_) | MetricValue::Json(_) => {}
        }
    }

    fn scale_item_counts(&mut self, key: &str, probability: f64) {
        let MetricValue::Json(items) = &mut self.value else {
            return;
        };
        for item in items.as_array_mut().into_iter().flatten() {
            if let Some(count) = item[key].as_u64() {
                item[key] = scale_count(count, probability).into();
            }
        }
    }
}

fn text_of(number: f64, format: Option<&ValueFormat>) -> Option<String> {
    let format = format.filter(|_| number.is_finite())?;
    Some(format.to_text(&Scalar::Double(number)))
}

/// Estimates a count over all documents from the count in a sample that was drawn with `probability`.
pub fn scale_count(count: u64, probability: f64) -> u64 {
    (count as f64 / probability).round() as u64
}

/// Converts a number to JSON. JSON has no NaN or infinity, so these become strings such as `"NaN"`.
pub fn json_double(number: f64) -> Value {
    if number.is_finite() {
        number.into()
    } else {
        java_double(number).into()
    }
}

/// Reads a JSON value as a pipeline does: `null` is NaN, and a boolean is 0 or 1. The error message
/// calls the value `name`.
pub fn read_json_number(name: &str, json: &Value) -> Result<f64, String> {
    match json {
        Value::Null => Ok(f64::NAN),
        Value::String(text) if text == "NaN" => Ok(f64::NAN),
        Value::Bool(flag) => Ok(f64::from(*flag)),
        json => f64::from_json(name, json).map_err(|error| error.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use reckon_values::FieldType;

    use super::*;
    use crate::request::aggregation::metric::ValueSpec;

    fn one_decimal() -> ValueFormat {
        ValueFormat::new(&FieldType::Double, Some("0.0"), None).unwrap()
    }

    #[test]
    fn only_counts_and_sums_are_scaled_up() {
        let format = one_decimal();
        let specs = [
            ValueSpec::count("count"),
            ValueSpec::sum("sum"),
            ValueSpec::integer("length"),
            ValueSpec::number("mean"),
        ];
        let mut result = specs.iter().fold(MetricResult::default(), |result, spec| {
            spec.append(result, 3.0, Some(&format))
        });
        result.scale_up(0.25, Some(&format));
        assert_eq!(
            specs.map(|spec| result.number(spec.name).unwrap()),
            [12.0, 12.0, 3.0, 3.0]
        );
        assert_eq!(
            result.entry("sum").unwrap().text.as_deref(),
            Some(&Value::from("12.0"))
        );
    }

    #[test]
    fn a_path_selects_an_entry_its_text_or_a_point() {
        let result = MetricResult::single(1.26, Some(&one_decimal()));
        assert_eq!(result.number("value"), Ok(1.26));
        assert_eq!(result.number("value_as_string"), Ok(1.3));
        assert_eq!(
            result.number("avg"),
            Err("there is no value [avg]".to_owned())
        );

        let points = MetricResult::of_points([(99.0, 7.0)].into_iter(), true, None);
        assert_eq!(points.number("99"), Ok(7.0));
        assert_eq!(points.number("99.0"), Ok(7.0));
    }
}
