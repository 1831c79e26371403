//! Summarises the answers of a run, and formats them as Markdown tables.

use std::time::Duration;

use reckon_integration_tests::scenario::check;
use serde_json::Value;

pub struct Report {
    pub text: String,
    /// The number of wrong answers from Reckon. The peer's wrong answers are not counted.
    pub wrong_answers: usize,
}

/// One engine's replies to one question.
#[derive(Default)]
pub struct Answers {
    pub replies: Vec<Value>,
    times: Vec<f64>,
}

impl Answers {
    pub fn push(&mut self, (reply, time): (Value, Duration)) {
        self.replies.push(reply);
        self.times.push(milliseconds(time));
    }

    pub fn median_milliseconds(&self) -> Option<f64> {
        median(self.times.clone())
    }

    /// Counts the replies that differ from their expectation, and prints the first difference.
    pub fn count_wrong(&self, expectations: &[Value], engine: &str) -> usize {
        let pairs = expectations.iter().zip(&self.replies);
        let differences: Vec<_> = pairs
            .filter_map(|(expected, reply)| check(expected, reply).err())
            .collect();
        if let Some(difference) = differences.first() {
            eprintln!(
                "  A wrong answer from {engine}: {:.200}",
                difference.to_string().trim()
            );
        }
        differences.len()
    }
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some(upper.midpoint(values[(values.len() - 1) / 2]))
}

pub fn number(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| "n/a".to_owned(), |value| format!("{value:.decimals$}"))
}

/// Returns a Markdown table. The first column is aligned left, and the others right.
pub fn table(header: &[&str], rows: &[Vec<String>]) -> String {
    let mut lines = vec![
        format!("| {} |", header.join(" | ")),
        format!("|---|{}", "--:|".repeat(header.len() - 1)),
    ];
    lines.extend(rows.iter().map(|row| format!("| {} |", row.join(" | "))));
    lines.join("\n")
}
