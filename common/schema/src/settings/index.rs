//! Parses, validates and updates the settings of one index.

use std::sync::Arc;
use std::time::Duration;

use reckon_base::units::{parse_bytes, parse_duration};
use reckon_base::{Error, Result, wildcard};
use serde_json::{Map, Value};

use super::sort::{self, IndexSort};
use super::{Reader, flatten, insert_once, unflatten};
use crate::analysis::{Analysis, AnalysisLimits};
use crate::field_pattern::WeightedField;
use crate::mapping::{FieldDefaults, MappingLimits};

const SHARDS: &str = "index.number_of_shards";
const ROUTING_SHARDS: &str = "index.number_of_routing_shards";
const REPLICAS: &str = "index.number_of_replicas";
const CODEC: &str = "index.codec";
const QUERY_CACHE: &str = "index.queries.cache.enabled";
const IGNORE_MALFORMED: &str = "index.mapping.ignore_malformed";
const ANALYSIS: &str = "index.analysis.";

/// The settings that cannot change after an index is created.
const FIXED: [&str; 5] = [IGNORE_MALFORMED, SHARDS, ROUTING_SHARDS, CODEC, QUERY_CACHE];

const MAX_SHARDS: u32 = 1024;
const MAX_REPLICAS: u32 = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefreshInterval {
    Default,
    Every(Duration),
    Never,
}

impl RefreshInterval {
    fn parse(name: &str, text: &str) -> Result<Self> {
        if text.trim() == "-1" {
            return Ok(Self::Never);
        }
        // As in Elasticsearch, an interval of zero turns scheduled refreshes off.
        let interval = parse_duration(name, text)?;
        Ok(if interval.is_zero() {
            Self::Never
        } else {
            Self::Every(interval)
        })
    }
}

/// The settings of one index, with defaults for those that the client did not give.
#[derive(Clone, Debug, PartialEq)]
pub struct IndexSettings {
    pub number_of_shards: u32,
    pub number_of_routing_shards: u32,
    pub number_of_replicas: u32,
    /// How long to wait for an absent node before its shard copies are rebuilt on other nodes.
    pub node_left_delay: Duration,
    pub refresh_interval: RefreshInterval,
    pub max_result_window: usize,
    pub max_inner_result_window: usize,
    pub max_rescore_window: usize,
    pub max_script_fields: usize,
    pub max_slices_per_scroll: usize,
    pub top_metrics_max_size: usize,
    pub max_terms_count: usize,
    pub max_regex_length: usize,
    /// The fields that a query searches if it names no field.
    pub default_fields: Vec<WeightedField>,
    pub max_docvalue_fields_search: usize,
    pub mapping_limits: MappingLimits,
    pub field_defaults: FieldDefaults,
    pub sort: IndexSort,
    pub analysis: Arc<Analysis>,
    /// The settings that the client gave, by full name.
    given: Map<String, Value>,
}

impl Default for IndexSettings {
    fn default() -> Self {
        Self {
            number_of_shards: 1,
            number_of_routing_shards: default_routing_shards(1),
            number_of_replicas: 0,
            node_left_delay: Duration::from_secs(10),
            refresh_interval: RefreshInterval::Default,
            max_result_window: 10_000,
            max_inner_result_window: 100,
            max_rescore_window: 10_000,
            max_script_fields: 32,
            max_slices_per_scroll: 1_024,
            top_metrics_max_size: 10,
            max_terms_count: 65_536,
            max_regex_length: 1_000,
            default_fields: vec![WeightedField::plain("*")],
            max_docvalue_fields_search: 100,
            mapping_limits: MappingLimits::default(),
            analysis: Arc::default(),
            field_defaults: FieldDefaults::default(),
            sort: IndexSort::default(),
            given: Map::new(),
        }
    }
}

impl IndexSettings {
    /// Parses the settings of a new index. Names may be nested or dotted, with or without the
    /// prefix `index.`.
    pub fn parse(json: &Value) -> Result<Self> {
        let mut given = full_names(json)?;
        given.retain(|_, value| !value.is_null());
        Self::read(given)
    }

    /// Returns the settings with an update applied. A `null` value resets a setting, or all
    /// settings that match a wildcard pattern.
    pub fn update(&self, json: &Value) -> Result<Self> {
        let mut given = self.given.clone();
        for (name, value) in full_names(json)? {
            if is_fixed(&name) {
                let reason = format!("[{name}] can be set only when an index is created");
                return Err(Error::illegal_argument(reason));
            }
            if value.is_null() {
                given.retain(|set, _| is_fixed(set) || !wildcard::matches(&name, set));
            } else {
                given.insert(name, value);
            }
        }
        Self::read(given)
    }

    /// Returns the settings that the client gave, plus the numbers of shards and replicas. Names
    /// are dotted and values are strings.
    pub fn to_json(&self) -> Value {
        let mut flat = self.given.clone();
        flat.insert(SHARDS.into(), self.number_of_shards.to_string().into());
        flat.insert(REPLICAS.into(), self.number_of_replicas.to_string().into());
        flat.sort_keys();
        Value::Object(flat)
    }

    fn read(given: Map<String, Value>) -> Result<Self> {
        let default = Self::default();
        let mut reader = Reader::new(&given);
        let shards = reader
            .bounded(SHARDS, 1, MAX_SHARDS)?
            .unwrap_or(default.number_of_shards);
        let settings = Self {
            number_of_shards: shards,
            number_of_routing_shards: read_routing_shards(&mut reader, shards)?,
            number_of_replicas: reader
                .bounded(REPLICAS, 0, MAX_REPLICAS)?
                .unwrap_or(default.number_of_replicas),
            node_left_delay: reader
                .text("index.unassigned.node_left.delayed_timeout", parse_duration)?
                .unwrap_or(default.node_left_delay),
            refresh_interval: reader
                .text("index.refresh_interval", RefreshInterval::parse)?
                .unwrap_or(default.refresh_interval),
            max_result_window: reader.limit(
                "index.max_result_window",
                1,
                default.max_result_window,
            )?,
            max_inner_result_window: reader.limit(
                "index.max_inner_result_window",
                1,
                default.max_inner_result_window,
            )?,
            max_rescore_window: reader.limit(
                "index.max_rescore_window",
                1,
                default.max_rescore_window,
            )?,
            max_script_fields: reader.limit(
                "index.max_script_fields",
                0,
                default.max_script_fields,
            )?,
            max_slices_per_scroll: reader.limit(
                "index.max_slices_per_scroll",
                1,
                default.max_slices_per_scroll,
            )?,
            top_metrics_max_size: reader.limit(
                "index.top_metrics_max_size",
                1,
                default.top_metrics_max_size,
            )?,
            max_terms_count: reader.limit("index.max_terms_count", 1, default.max_terms_count)?,
            default_fields: reader
                .get("index.query.default_field")?
                .unwrap_or(default.default_fields),
            max_regex_length: reader.limit(
                "index.max_regex_length",
                1,
                default.max_regex_length,
            )?,
            max_docvalue_fields_search: reader.limit(
                "index.max_docvalue_fields_search",
                0,
                default.max_docvalue_fields_search,
            )?,
            mapping_limits: read_mapping_limits(&mut reader)?,
            analysis: Arc::new(read_analysis(&mut reader)?),
            sort: IndexSort::read(&mut reader)?,
            field_defaults: FieldDefaults {
                ignore_malformed: reader.get(IGNORE_MALFORMED)?.unwrap_or(false),
            },
            given: Map::new(),
        };
        check_tuning_hints(&mut reader)?;
        reader.finish()?;
        Ok(Self { given, ..settings })
    }
}

fn is_fixed(name: &str) -> bool {
    FIXED.contains(&name) || name.starts_with(ANALYSIS) || name.starts_with(sort::PREFIX)
}

/// Flattens settings to dotted names that all start with `index.`.
pub fn full_names(json: &Value) -> Result<Map<String, Value>> {
    let mut full = Map::new();
    for (name, value) in flatten(json)? {
        let name = format!("index.{}", name.strip_prefix("index.").unwrap_or(&name));
        insert_once(&mut full, name, value)?;
    }
    Ok(full)
}

/// Returns the default number of routing shards: `shards`, doubled as many times as possible
/// without exceeding 1024, but at least once. Elasticsearch has the same default.
fn default_routing_shards(shards: u32) -> u32 {
    shards << (MAX_SHARDS / shards).ilog2().max(1)
}

fn read_routing_shards(reader: &mut Reader<'_>, shards: u32) -> Result<u32> {
    match reader.bounded(ROUTING_SHARDS, shards, i32::MAX as u32)? {
        None => Ok(default_routing_shards(shards)),
        Some(count) if count.is_multiple_of(shards) => Ok(count),
        Some(count) => Err(Error::illegal_argument(format!(
            "[{ROUTING_SHARDS}] must be a multiple of the {shards} shards, but is [{count}]"
        ))),
    }
}

fn read_mapping_limits(reader: &mut Reader<'_>) -> Result<MappingLimits> {
    let default = MappingLimits::default();
    Ok(MappingLimits {
        total_fields: reader.limit("index.mapping.total_fields.limit", 0, default.total_fields)?,
        depth: reader.limit("index.mapping.depth.limit", 1, default.depth)?,
        nested_fields: reader.limit(
            "index.mapping.nested_fields.limit",
            0,
            default.nested_fields,
        )?,
        nested_objects: reader.limit(
            "index.mapping.nested_objects.limit",
            0,
            default.nested_objects,
        )?,
    })
}

fn read_analysis(reader: &mut Reader<'_>) -> Result<Analysis> {
    let default = AnalysisLimits::default();
    let limits = AnalysisLimits {
        max_ngram_diff: reader.limit("index.max_ngram_diff", 0, default.max_ngram_diff)?,
        max_shingle_diff: reader.limit("index.max_shingle_diff", 0, default.max_shingle_diff)?,
        max_token_count: reader.limit(
            "index.analyze.max_token_count",
            1,
            default.max_token_count,
        )?,
        max_analyzed_offset: reader.limit(
            "index.highlight.max_analyzed_offset",
            1,
            default.max_analyzed_offset,
        )?,
    };
    Analysis::parse(&unflatten(&reader.group(ANALYSIS)), limits)
}

/// Validates the settings that tune Elasticsearch's storage and caches. They have no effect in
/// Reckon.
fn check_tuning_hints(reader: &mut Reader<'_>) -> Result<()> {
    reader.get::<String>(CODEC)?;
    reader.get::<bool>(QUERY_CACHE)?;
    reader.get::<bool>("index.requests.cache.enable")?;
    reader.get::<u32>("index.merge.scheduler.max_thread_count")?;
    reader.text("index.translog.flush_threshold_size", parse_bytes)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn routing_shards_default_as_in_elasticsearch() {
        let routing = [1, 2, 3, 5, 30, 512, 513, 1024].map(default_routing_shards);
        assert_eq!(routing, [1024, 1024, 768, 640, 960, 1024, 1026, 2048]);
    }

    #[test]
    fn only_dynamic_settings_change_and_null_resets_them() {
        let given = json!({"number_of_shards": 5, "index": {"refresh_interval": -1}});
        let settings = IndexSettings::parse(&given).unwrap();
        assert_eq!(settings.refresh_interval, RefreshInterval::Never);
        assert!(settings.update(&json!({"number_of_shards": 2})).is_err());
        let reset = settings.update(&json!({"refresh_interval": null})).unwrap();
        assert_eq!(reset.to_json(), json!({SHARDS: "5", REPLICAS: "0"}));
    }

    #[test]
    fn bad_settings_are_refused() {
        for given in [
            json!({"number_of_shards": 0}),
            json!({"number_of_shards": 1025}),
            json!({"number_of_shards": 2, "number_of_routing_shards": 5}),
            json!({"number_of_shard": 1}),
            json!({"refresh_interval": "soon"}),
        ] {
            assert!(IndexSettings::parse(&given).is_err(), "{given}");
        }
    }
}
