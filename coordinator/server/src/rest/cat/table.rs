//! Formats a `_cat` table. The request can choose the columns, the sort order and the unit of
//! sizes.

use std::cmp::Ordering;

use axum::response::IntoResponse;
use reckon_base::{Error, Result, json, wildcard};
use serde_json::{Map, Value};

use crate::offload;
use crate::rest::{ApiResult, Params, Reply};

const UNITS: [(&str, u32); 6] = [
    ("b", 0),
    ("kb", 10),
    ("mb", 20),
    ("gb", 30),
    ("tb", 40),
    ("pb", 50),
];

/// A column's full name and then its short names, separated by commas.
pub type Column = &'static str;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Unknown,
    Number(u64),
    Bytes(u64),
    Text(String),
}

impl Cell {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    /// Formats the cell. Sizes are shown in units of 2^`unit` bytes, or in the largest unit that
    /// fits if `unit` is `None`.
    fn formatted(&self, unit: Option<u32>) -> Option<String> {
        Some(match (self, unit) {
            (Self::Unknown, _) => return None,
            (Self::Text(text), _) => text.clone(),
            (Self::Number(number), _) => number.to_string(),
            (Self::Bytes(bytes), Some(shift)) => (bytes >> shift).to_string(),
            (Self::Bytes(bytes), None) => {
                let fitting = UNITS.into_iter().rfind(|(_, shift)| bytes >> shift > 0);
                let (name, shift) = fitting.unwrap_or(UNITS[0]);
                let tenths = bytes.saturating_mul(10) >> shift;
                format!("{}{name}", tenths as f64 / 10.0)
            }
        })
    }
}

/// The options with which a request asks for its table.
pub struct View {
    columns: &'static [Column],
    /// The columns to show, each as its heading and its position in a row.
    shown: Vec<(String, usize)>,
    /// The sort keys, each as a column's position and whether the order is descending.
    order: Vec<(usize, bool)>,
    unit: Option<u32>,
    has_headings: bool,
    wants_help: bool,
    is_json: bool,
    reply: Reply,
}

impl View {
    pub fn read(mut params: Params, columns: &'static [Column]) -> Result<Self> {
        let mut shown = Vec::new();
        for name in params.list("h").unwrap_or_else(|| vec!["*".into()]) {
            if name.contains('*') {
                let names = columns
                    .iter()
                    .map(|column| full_name(column).to_owned())
                    .zip(0..);
                shown.extend(names.filter(|(full, _)| wildcard::matches(&name, full)));
            } else {
                let position = find(columns, &name)?;
                shown.push((name, position));
            }
        }
        let mut order = Vec::new();
        for key in params.list("s").unwrap_or_default() {
            let (name, direction) = key.split_once(':').unwrap_or((&key, "asc"));
            let descends = json::choice("s", &direction.into(), &[("asc", false), ("desc", true)])?;
            order.push((find(columns, name)?, descends));
        }
        params.hints(&["local", "master_timeout"]);
        let is_json =
            params.choice("format", &[("json", true), ("text", false), ("txt", false)])?;
        params.forget("format");
        Ok(Self {
            columns,
            shown,
            order,
            unit: params.choice("bytes", &UNITS)?,
            has_headings: params.flag("v")? == Some(true),
            wants_help: params.flag("help")? == Some(true),
            is_json: is_json == Some(true),
            reply: params.finish()?,
        })
    }

    pub async fn show(self, mut rows: Vec<Vec<Cell>>) -> ApiResult {
        if self.wants_help {
            let lines = self
                .columns
                .iter()
                .map(|column| column.replacen(',', " | ", 1) + "\n");
            return Ok(lines.collect::<String>().into_response());
        }
        let respond = move || {
            rows.sort_by(|one, other| self.compare(one, other));
            if !self.is_json {
                return Ok(self.text(&rows).into_response());
            }
            let objects: Vec<_> = rows.iter().map(|row| self.object(row)).collect();
            Ok(self.reply.json(objects))
        };
        Ok(offload::blocking(respond).await?)
    }

    fn compare(&self, one: &[Cell], other: &[Cell]) -> Ordering {
        let by_key = self.order.iter().map(|&(column, descends)| match descends {
            true => other[column].cmp(&one[column]),
            false => one[column].cmp(&other[column]),
        });
        by_key.fold(Ordering::Equal, Ordering::then)
    }

    fn object(&self, row: &[Cell]) -> Map<String, Value> {
        let member = |(heading, column): &(String, usize)| {
            (heading.clone(), row[*column].formatted(self.unit).into())
        };
        self.shown.iter().map(member).collect()
    }

    fn text(&self, rows: &[Vec<Cell>]) -> String {
        let mut lines = vec![String::new(); rows.len() + usize::from(self.has_headings)];
        for (heading, column) in &self.shown {
            let cells = rows.iter().map(|row| &row[*column]);
            let is_numeric = cells
                .clone()
                .any(|cell| matches!(cell, Cell::Number(_) | Cell::Bytes(_)));
            let heading = self.has_headings.then(|| heading.clone());
            let formatted = cells.map(|cell| cell.formatted(self.unit).unwrap_or_default());
            let texts: Vec<String> = heading.into_iter().chain(formatted).collect();
            let width = texts
                .iter()
                .map(|text| text.chars().count())
                .max()
                .unwrap_or(0);
            for (line, text) in lines.iter_mut().zip(texts) {
                let padding = " ".repeat(width - text.chars().count());
                line.extend(if is_numeric {
                    [&padding, &text, " "]
                } else {
                    [&text, &padding, " "]
                });
            }
        }
        lines
            .iter()
            .flat_map(|line| [line.trim_end(), "\n"])
            .collect()
    }
}

fn full_name(column: Column) -> &'static str {
    column.split(',').next().unwrap_or(column)
}

fn find(columns: &[Column], name: &str) -> Result<usize> {
    let position = columns
        .iter()
        .position(|column| column.split(',').any(|known| known == name));
    position.ok_or_else(|| {
        let hint = json::suggestion(name, columns.iter().copied().map(full_name));
        Error::illegal_argument(format!("the table has no column [{name}]{hint}"))
    })
}
