//! `coordinator top`: ranks the values of a field. It builds the search from flags, so that the
//! user needs no JSON.

use std::sync::LazyLock;

use anyhow::{Result, ensure};
use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use regex::Regex;
use serde_json::{Map, Value, json};

use super::client::index_path;
use super::connection::Connection;
use super::fields::KnownFields;
use super::metric::Metric;
use super::render::{COUNT_TITLE, Columns, Output};
use super::{Outcome, search, terminal};

const EXAMPLES: &str = "\
Examples:
  coordinator top flights dest
  coordinator top flights dest --by avg:arr_delay --where 'carrier:UA' --latest time_hour
  coordinator top flights origin,dest --by count --by sum:distance --format csv";

const LATEST: &str = "latest";
/// The metrics that return several numbers, and therefore cannot order a ranking.
const MULTI_VALUE_METRICS: [&str; 5] = [
    "boxplot",
    "extended_stats",
    "percentiles",
    "stats",
    "string_stats",
];

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Top {
    /// The index to search. It can also be a comma-separated list of indices, or a pattern
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    index: String,

    /// The field whose values are ranked. To rank combinations of values, separate several fields
    /// with commas
    #[arg(required = true, num_args = 1, action = clap::ArgAction::Set, value_delimiter = ',')]
    field: Vec<String>,

    /// The metric to rank by: `count`, or TYPE:FIELD such as avg:price. If you give several, the
    /// first sets the order and the others are shown as columns
    #[arg(
        long,
        env = "RECKON_BY",
        value_name = "METRIC",
        default_value = "count"
    )]
    #[arg(value_delimiter = ',', value_parser = Measure::parse)]
    by: Vec<Measure>,

    /// List the lowest values first
    #[arg(long, env = "RECKON_ASCENDING")]
    ascending: bool,

    /// Count only the documents that match this query, such as 'carrier:UA distance:>1000'. All
    /// conditions must match
    #[arg(
        long = "where",
        env = "RECKON_WHERE",
        value_name = "QUERY",
        allow_hyphen_values = true
    )]
    conditions: Vec<String>,

    /// For each group, show the greatest value of this field, such as the latest time
    #[arg(long, env = "RECKON_LATEST", value_name = "FIELD")]
    latest: Option<String>,

    /// More fields to show from the document that --latest picks
    #[arg(
        long,
        env = "RECKON_SHOW",
        value_name = "FIELD,...",
        value_delimiter = ',',
        requires = "latest"
    )]
    show: Vec<String>,

    /// The number of groups to list
    #[arg(long, env = "RECKON_SIZE", value_name = "N", default_value = "10")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    size: u32,

    /// Leave out groups that have fewer than N documents
    #[arg(long, env = "RECKON_MIN_COUNT", value_name = "N")]
    min_count: Option<u64>,

    /// Print the search request instead of sending it. You can pipe it into `coordinator search -`
    #[arg(long, env = "RECKON_SHOW_REQUEST")]
    show_request: bool,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone)]
enum Measure {
    Count,
    Metric(Metric),
}

impl Measure {
    fn parse(text: &str) -> Result<Self> {
        match text {
            "count" => Ok(Self::Count),
            _ => Metric::parse(text).map(Self::Metric),
        }
    }
}

impl Top {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client();
        let request = self.request(&KnownFields::of(&client, &self.index)?)?;
        let path = format!("{}/_search", index_path(&self.index));
        if self.show_request {
            terminal::print(&format!("POST {path}\n{request:#}"))?;
            return Ok(Outcome::Complete);
        }
        search::send(
            &client,
            &path,
            &request.to_string(),
            &self.output,
            self.columns(),
        )
    }

    fn columns(&self) -> Columns<'_> {
        let bars = self
            .ranked_metric()
            .map_or(COUNT_TITLE, |metric| &metric.name);
        let titles = self.titles().unwrap_or_default();
        Columns { bars, titles }
    }

    /// Returns the titles of the columns, or `None` if they depend on the reply.
    fn titles(&self) -> Option<Vec<String>> {
        let mut titles = self.field.clone();
        titles.push(COUNT_TITLE.to_owned());
        for measure in &self.by {
            match measure {
                Measure::Count => {}
                Measure::Metric(metric) if MULTI_VALUE_METRICS.contains(&metric.kind.as_str()) => {
                    return None;
                }
                Measure::Metric(metric) => titles.push(metric.name.clone()),
            }
        }
        let shown = self.latest.iter().chain(&self.show);
        titles.extend(shown.map(|name| format!("{LATEST}.{name}")));
        Some(titles)
    }

    fn ranked_metric(&self) -> Option<&Metric> {
        match self.by.first()? {
            Measure::Count => None,
            Measure::Metric(metric) => Some(metric),
        }
    }

    fn request(&self, fields: &KnownFields) -> Result<Value> {
        let mut group = self.ranking(fields)?;
        let sub_aggregations = self.sub_aggregations(fields)?;
        if !sub_aggregations.is_empty() {
            group["aggs"] = sub_aggregations.into();
        }
        let mut request = json!({"size": 0, "track_total_hits": true});
        if !self.conditions.is_empty() {
            let filters = self.conditions.iter().map(|text| filter(text, fields));
            request["query"] = json!({"bool": {"filter": filters.collect::<Result<Vec<_>>>()?}});
        }
        let name = self.field.join(",").replace(['[', ']', '>'], "_");
        request["aggs"] = json!({name: group});
        Ok(request)
    }

    fn ranking(&self, fields: &KnownFields) -> Result<Value> {
        let source = |name: &String| Ok(json!({"field": fields.groupable(name)?}));
        let mut sources = self.field.iter().map(source).collect::<Result<Vec<_>>>()?;
        let (kind, mut options) = match sources.len() {
            1 => ("terms", sources.remove(0)),
            _ => ("multi_terms", json!({"terms": sources})),
        };
        if let Some(metric) = self.ranked_metric() {
            ensure!(
                !MULTI_VALUE_METRICS.contains(&metric.kind.as_str()),
                "[{}] returns several numbers; rank by one such as avg or max, and add it as a further --by",
                metric.kind
            );
        }
        let path = match self.ranked_metric() {
            None => "_count".to_owned(),
            // Without `[value]`, the text after the dot would be read as the name of one of the
            // metric's values.
            Some(metric) if metric.name.contains('.') => format!("{}[value]", metric.name),
            Some(metric) => metric.name.clone(),
        };
        options["size"] = self.size.into();
        options["order"] = json!({path: if self.ascending { "asc" } else { "desc" }});
        if let Some(least) = self.min_count {
            options["min_doc_count"] = least.into();
        }
        Ok(json!({kind: options}))
    }

    fn sub_aggregations(&self, fields: &KnownFields) -> Result<Map<String, Value>> {
        let mut sub_aggregations = Map::new();
        for measure in &self.by {
            if let Measure::Metric(metric) = measure {
                metric.add_to(&mut sub_aggregations, fields)?;
            }
        }
        if let Some(latest) = &self.latest {
            ensure!(
                !sub_aggregations.contains_key(LATEST),
                "the name [{LATEST}] is taken by --latest"
            );
            self.show
                .iter()
                .try_for_each(|name| fields.check_searchable(name))?;
            let shown: Vec<_> = std::iter::once(latest).chain(&self.show).collect();
            let sort = json!({fields.groupable(latest)?: "desc"});
            let hit = json!({"top_hits": {"size": 1, "sort": sort, "_source": shown}});
            sub_aggregations.insert(LATEST.to_owned(), hit);
        }
        Ok(sub_aggregations)
    }
}

fn filter(condition: &str, fields: &KnownFields) -> Result<Value> {
    named_fields(condition).try_for_each(|name| fields.check_searchable(name))?;
    Ok(json!({"query_string": {"query": condition, "default_operator": "AND"}}))
}

/// Returns the field names in a query string: the word before each colon, or the word after
/// `_exists_:`. Colons inside phrases, ranges, regular expressions and values are ignored.
fn named_fields(condition: &str) -> impl Iterator<Item = &str> {
    static PARTS: LazyLock<Regex> = LazyLock::new(|| {
        let skipped = r#""(\\.|[^"\\])*"|[\[{][^\]}]*[\]}]|/(\\.|[^/\\])*/"#;
        let name = r"_exists_:(?<existing>[\w@*][\w@*.-]*)|(?<name>[\w@*][\w@*.-]*)\s*:";
        let word = r#"(\\.|[^\s()"\[{/\\!+-])(\\.|[^\s()"\\])*"#;
        Regex::new(&format!("{skipped}|{name}({word})?|{word}"))
            .expect("the pattern is a tested constant")
    });
    let names = PARTS
        .captures_iter(condition)
        .filter_map(|parts| parts.name("name").or(parts.name("existing")));
    names.map(|name| name.as_str())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::cli::fuzzing::{seeded, text_from};

    const PIECES: &[&str] = &[
        "a",
        "é.b",
        ":",
        "_exists_:",
        " ",
        "\"",
        "\\",
        "/",
        "[",
        "}",
        "(",
        "-",
        "*",
    ];

    #[test]
    fn only_names_of_fields_are_checked() {
        let condition = r#"a:1 -b.c:"x y:z" (d:[2024-01-01T10:00 TO *] OR e:>2024-01-01T10:00) f\ g:h i:/j:k/ word _exists_:l"#;
        assert_eq!(
            named_fields(condition).collect::<Vec<_>>(),
            ["a", "b.c", "d", "e", "i", "l"]
        );
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn no_name_is_found_inside_a_phrase(text in text_from(PIECES)) {
            let phrase = format!("\"{}\"", text.replace(['"', '\\'], ""));
            prop_assert_eq!(named_fields(&phrase).count(), 0);
        }

        #[test]
        fn any_condition_yields_only_single_words(condition in text_from(PIECES)) {
            for name in named_fields(&condition) {
                prop_assert!(!name.is_empty() && !name.contains([':', ' ']), "{name}");
            }
        }
    }
}
