//! The options of string fields: how their values are analysed, and whether aggregations can read
//! their tokens.

use reckon_base::Result;
use reckon_base::json::{FromJson, Object, choice};
use serde_json::{Map, Value, json};

use super::{FieldType, insert_present, invalid};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TextOptions {
    pub analyzer: Option<String>,
    pub search_analyzer: Option<String>,
    /// The analyzer for phrase queries.
    pub search_quote_analyzer: Option<String>,
    /// The number of positions left empty between two values of the field. If it is `None`, the
    /// analyzer's gap applies.
    pub position_increment_gap: Option<u32>,
    /// A tuning hint for Elasticsearch's highlighters. It has no effect, but `GET _mapping` shows
    /// it.
    term_vector: Option<&'static str>,
    pub fielddata: bool,
    pub frequency_filter: Option<FrequencyFilter>,
    /// Only keyword fields have `normalizer` and `split_queries_on_whitespace`.
    pub normalizer: Option<String>,
    pub split_queries_on_whitespace: bool,
}

impl TextOptions {
    /// The options that a mapping update may change.
    pub(super) const UPDATABLE: [&str; 5] = [
        "split_queries_on_whitespace",
        "search_analyzer",
        "search_quote_analyzer",
        "fielddata",
        "fielddata_frequency_filter",
    ];

    pub(super) fn parse(field_type: &FieldType, options: &mut Object<'_>) -> Result<Self> {
        if *field_type == FieldType::Text {
            return Self::parse_text(options);
        }
        let mut parsed = Self::default();
        if *field_type == FieldType::Keyword {
            parsed.normalizer = options.get("normalizer")?;
            parsed.split_queries_on_whitespace =
                options.get_or("split_queries_on_whitespace", false)?;
        }
        Ok(parsed)
    }

    fn parse_text(options: &mut Object<'_>) -> Result<Self> {
        let text = Self {
            analyzer: options.get("analyzer")?,
            search_analyzer: options.get("search_analyzer")?,
            search_quote_analyzer: options.get("search_quote_analyzer")?,
            position_increment_gap: options.get("position_increment_gap")?,
            term_vector: options.raw("term_vector").map(term_vector).transpose()?,
            fielddata: options.get_or("fielddata", false)?,
            frequency_filter: options.get("fielddata_frequency_filter")?,
            ..Self::default()
        };
        if text.fielddata && !options.get_or("index", true)? {
            return Err(invalid(format!(
                "the field [{}] cannot have [fielddata] while [index] is off",
                options.name()
            )));
        }
        Ok(text)
    }

    /// Adds the options that differ from their defaults to `json`.
    pub(super) fn write_json(&self, json: &mut Map<String, Value>) {
        let name = |name: &Option<String>| name.as_deref().map(Value::from);
        let options = [
            ("analyzer", name(&self.analyzer)),
            ("search_analyzer", name(&self.search_analyzer)),
            ("search_quote_analyzer", name(&self.search_quote_analyzer)),
            ("normalizer", name(&self.normalizer)),
            (
                "split_queries_on_whitespace",
                self.split_queries_on_whitespace.then_some(true.into()),
            ),
            (
                "position_increment_gap",
                self.position_increment_gap.map(Value::from),
            ),
            ("term_vector", self.term_vector.map(Value::from)),
            ("fielddata", self.fielddata.then_some(true.into())),
            (
                "fielddata_frequency_filter",
                self.frequency_filter.map(FrequencyFilter::to_json),
            ),
        ];
        insert_present(json, options);
    }
}

fn term_vector(value: &Value) -> Result<&'static str> {
    let levels = [
        "no",
        "yes",
        "with_positions",
        "with_offsets",
        "with_positions_offsets",
        "with_positions_payloads",
        "with_positions_offsets_payloads",
    ];
    choice("term_vector", value, &levels.map(|level| (level, level)))
}

/// Keeps rare and common terms out of fielddata. `min` and `max` limit how many documents of a
/// segment may contain a term. A limit of at most 1 is a fraction of the segment's documents that
/// have the field. A larger limit is a number of documents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrequencyFilter {
    pub min: f64,
    pub max: f64,
    /// The filter does not apply to a segment in which fewer documents than this have the field.
    pub min_segment_size: u32,
}

impl FrequencyFilter {
    fn to_json(self) -> Value {
        json!({"min": self.min, "max": self.max, "min_segment_size": self.min_segment_size})
    }
}

impl FromJson<'_> for FrequencyFilter {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let mut options = Object::new(name, value)?;
        let filter = Self {
            min: options.get_or("min", 0.0)?,
            max: options.get_or("max", f64::from(i32::MAX))?,
            min_segment_size: options.get_or("min_segment_size", 0)?,
        };
        options.finish()?;
        let is_valid = |bound: f64| bound.is_finite() && bound >= 0.0;
        if !is_valid(filter.min) || !is_valid(filter.max) {
            return Err(invalid(format!(
                "the [min] and [max] of [{name}] must be finite and not negative"
            )));
        }
        Ok(filter)
    }
}
