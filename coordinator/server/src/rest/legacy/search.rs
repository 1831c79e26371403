//! Rewrites legacy options of hits, aggregations and scripts in a search body.

use serde_json::Value;

use super::{Members, Rewriter, mentions, named, objects};

/// A body that contains none of these words has no legacy syntax, so it need not be parsed here.
const LEGACY_KEYWORDS: [&str; 11] = [
    "\"filtered\"",
    "\"_all\"",
    "\"_name\"",
    "\"include\"",
    "\"exclude\"",
    "\"fielddata_fields\"",
    "\"metric\"",
    "\"interval\"",
    "\"_term\"",
    "\"_time\"",
    "\"inline\"",
];
const CALENDAR_INTERVALS: &str =
    "year 1y quarter 1q month 1M week 1w day 1d hour 1h minute 1m second 1s";
const SCRIPT_KEYS: [&str; 5] = [
    "script",
    "init_script",
    "map_script",
    "combine_script",
    "reduce_script",
];

impl Rewriter {
    pub(super) fn search_text(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        mentions(text, &LEGACY_KEYWORDS).then(|| self.edit(text, Self::search))?
    }

    pub(super) fn search(&mut self, search: &mut Members) {
        self.queries(search, &["query", "post_filter"]);
        for rescore in objects(search, "rescore") {
            objects(rescore, "query").for_each(|query| self.queries(query, &["rescore_query"]));
        }
        for collapse in objects(search, "collapse") {
            objects(collapse, "inner_hits").for_each(|hits| self.hits(hits));
        }
        named(search, "runtime_mappings").for_each(|field| self.script(field));
        self.hits(search);
        self.children(search);
    }

    pub(super) fn hits(&mut self, hits: &mut Members) {
        for source in objects(hits, "_source") {
            self.rename(source, "include", "includes");
            self.rename(source, "exclude", "excludes");
        }
        self.rename(hits, "fielddata_fields", "docvalue_fields");
        named(hits, "script_fields").for_each(|field| self.script(field));
        for sort in objects(hits, "sort") {
            objects(sort, "_script").for_each(|by_script| self.script(by_script));
        }
        for highlight in objects(hits, "highlight") {
            self.queries(highlight, &["highlight_query"]);
            named(highlight, "fields").for_each(|field| self.queries(field, &["highlight_query"]));
        }
    }

    pub(super) fn script(&mut self, parent: &mut Members) {
        for key in SCRIPT_KEYS {
            objects(parent, key).for_each(|script| self.rename(script, "inline", "source"));
        }
    }

    fn children(&mut self, parent: &mut Members) {
        for key in ["aggs", "aggregations"] {
            named(parent, key).for_each(|aggregation| self.aggregation(aggregation));
        }
    }

    fn aggregation(&mut self, aggregation: &mut Members) {
        self.children(aggregation);
        let children = aggregation.get("aggs").or(aggregation.get("aggregations"));
        let mut key_names = vec!["_term", "_time"];
        key_names.retain(|name| children.is_none_or(|children| children.get(name).is_none()));
        for (kind, body) in aggregation {
            let Value::Object(body) = body else { continue };
            match kind.as_str() {
                "aggs" | "aggregations" | "meta" => {}
                "filter" => self.query(body),
                "filters" | "adjacency_matrix" => self.filters(body),
                "top_hits" => self.hits(body),
                "top_metrics" => self.rename(body, "metric", "metrics"),
                "composite" => named(body, "sources").for_each(|source| self.aggregation(source)),
                kind => self.value_aggregation(kind, body, &key_names),
            }
        }
    }

    fn filters(&mut self, body: &mut Members) {
        if body.get("filters").is_some_and(Value::is_array) {
            self.queries(body, &["filters"]);
        } else {
            named(body, "filters").for_each(|query| self.query(query));
        }
    }

    fn value_aggregation(&mut self, kind: &str, body: &mut Members, key_names: &[&str]) {
        self.script(body);
        for key in ["terms", "value", "weight", "a", "b"] {
            objects(body, key).for_each(|source| self.script(source));
        }
        self.queries(body, &["background_filter"]);
        for order in objects(body, "order") {
            key_names
                .iter()
                .for_each(|name| self.rename(order, name, "_key"));
        }
        if kind == "date_histogram" {
            self.interval(body);
        }
    }

    fn interval(&mut self, body: &mut Members) {
        if body.contains_key("calendar_interval") || body.contains_key("fixed_interval") {
            return;
        }
        let Some(interval) = body.get_mut("interval") else {
            return;
        };
        if interval.is_number() {
            *interval = format!("{interval}ms").into();
        }
        let is_calendar = CALENDAR_INTERVALS.split(' ').any(|name| *interval == name);
        let current = if is_calendar {
            "calendar_interval"
        } else {
            "fixed_interval"
        };
        self.rename(body, "interval", current);
    }
}
