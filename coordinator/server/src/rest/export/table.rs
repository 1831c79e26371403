//! Writes the buckets of an export as CSV. A row has the bucket's keys, its count, and a column for
//! each value of its sub-aggregations.

use reckon_base::Result;
use serde_json::Value;

use crate::rest::search::plain;
use crate::search::response::{Answer, Body, Bucket, Entry, Member, MetricValue};
use crate::spreadsheet;

#[derive(Default)]
pub struct Table {
    key_names: Vec<String>,
    columns: Vec<Column>,
}

struct Column {
    title: String,
    /// The names of the nested sub-aggregations that lead to the value. Names are used instead of
    /// positions because a bucket may lack the result of a pipeline.
    path: Vec<String>,
    /// For a metric, the name of the value that this column shows. Any other aggregation has one
    /// column, which shows the count of a single bucket, or the JSON of hits or of a list of
    /// buckets.
    entry: Option<String>,
}

impl Table {
    pub fn new(key_names: Vec<String>, empty_group: &Bucket) -> Self {
        let mut columns = Vec::new();
        list_columns(&empty_group.children, "", &[], &mut columns);
        Self { key_names, columns }
    }

    pub fn header(&self) -> Result<Vec<u8>> {
        let keys = self
            .key_names
            .iter()
            .cloned()
            .chain(["doc_count".to_owned()]);
        to_csv([keys
            .chain(self.columns.iter().map(|column| column.title.clone()))
            .collect()])
    }

    pub fn rows(&self, groups: &[Bucket]) -> Result<Vec<u8>> {
        to_csv(groups.iter().map(|group| {
            let mut cells = key_cells(group);
            cells.push(group.doc_count.to_string());
            cells.extend(
                self.columns
                    .iter()
                    .map(|column| column.cell(group).unwrap_or_default()),
            );
            cells
        }))
    }
}

fn to_csv(rows: impl IntoIterator<Item = Vec<String>>) -> Result<Vec<u8>> {
    Ok(spreadsheet::to_csv(rows)?)
}

fn list_columns(answers: &[Answer], prefix: &str, parent: &[String], columns: &mut Vec<Column>) {
    for answer in answers {
        let (name, path) = (
            format!("{prefix}{}", answer.name),
            [parent, std::slice::from_ref(&answer.name)].concat(),
        );
        let column = |title: String, entry: Option<&str>| Column {
            title,
            path: path.clone(),
            entry: entry.map(str::to_owned),
        };
        match &answer.body {
            Body::Metric(result) => {
                // Each percentile has its own column, so the entry that lists all percentiles is
                // skipped.
                let entries = result
                    .entries()
                    .iter()
                    .filter(|entry| !entry.is_list_of_points());
                for entry in entries.map(|entry| &*entry.name) {
                    let title = if entry == "value" {
                        name.clone()
                    } else {
                        format!("{name}.{entry}")
                    };
                    columns.push(column(title, Some(entry)));
                }
            }
            Body::Single(bucket) => {
                columns.push(column(format!("{name}.doc_count"), None));
                list_columns(&bucket.children, &format!("{name}."), &path, columns);
            }
            Body::Hits(_) | Body::Buckets(_) => columns.push(column(name, None)),
        }
    }
}

impl Column {
    fn cell(&self, group: &Bucket) -> Option<String> {
        let (last, parents) = self.path.split_last()?;
        let parent =
            parents
                .iter()
                .try_fold(group, |bucket, step| match &child(bucket, step)?.body {
                    Body::Single(inner) => Some(inner),
                    Body::Metric(_) | Body::Hits(_) | Body::Buckets(_) => None,
                })?;
        let answer = child(parent, last)?;
        match &answer.body {
            Body::Metric(result) => result.entry(self.entry.as_ref()?).map(entry_cell),
            Body::Single(bucket) => Some(bucket.doc_count.to_string()),
            Body::Hits(_) | Body::Buckets(_) => serde_json::to_string(&plain(answer)).ok(),
        }
    }
}

fn child<'a>(bucket: &'a Bucket, name: &str) -> Option<&'a Answer> {
    bucket.children.iter().find(|answer| answer.name == name)
}

fn key_cells(group: &Bucket) -> Vec<String> {
    match (group.members.get("key"), group.members.get("key_as_string")) {
        (Some(Member::Json(Value::Object(parts))), _) => parts.values().map(cell).collect(),
        (Some(Member::Json(Value::Array(parts))), _) => parts.iter().map(cell).collect(),
        (key, text) => text.or(key).map(member_cell).into_iter().collect(),
    }
}

/// Returns the formatted text of a metric's value if it has one, and the value itself otherwise.
fn entry_cell(entry: &Entry) -> String {
    match (&entry.text, &entry.value) {
        (Some(json), _) | (None, MetricValue::Json(json)) => cell(json),
        (None, MetricValue::Integer(integer)) => cell(&(*integer).into()),
        (None, MetricValue::Number(number) | MetricValue::Hidden(number)) => {
            cell(&(*number).into())
        }
        (None, MetricValue::Placeholder(_)) => String::new(),
    }
}

fn member_cell(member: &Member) -> String {
    match member {
        Member::Number(number) => cell(&(*number).into()),
        Member::DocCount(count) => count.to_string(),
        Member::Json(value) => cell(value),
        Member::Label(text) => text.clone(),
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::response::MetricResult;

    #[test]
    fn a_field_named_values_has_a_column_but_the_list_of_percentiles_has_none() {
        let answer = |name: &str, result| Answer {
            name: name.to_owned(),
            type_name: "",
            meta: None,
            body: Body::Metric(result),
        };
        let top_metrics = MetricResult::default().with("values", MetricValue::Hidden(1.0));
        let percentiles = MetricResult::of_points([(50.0, 2.0)].into_iter(), true, None);
        let group = Bucket {
            children: vec![answer("top", top_metrics), answer("p", percentiles)],
            ..Bucket::default()
        };
        let titles: Vec<String> = Table::new(Vec::new(), &group)
            .columns
            .into_iter()
            .map(|column| column.title)
            .collect();
        assert_eq!(titles, ["top.values", "p.50.0"]);
    }
}
