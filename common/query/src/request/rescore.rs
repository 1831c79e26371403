//! The option `rescore`: a second query that changes the scores of each shard's best hits.

use reckon_base::Result;
use reckon_base::json::{FromJson, Object, choice};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Parser;
use super::query::Query;

const DEFAULT_WINDOW: u32 = 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rescore {
    /// How many of each shard's best hits are scored again.
    pub window: usize,
    pub query: Query,
    first_weight: f32,
    second_weight: f32,
    mode: ScoreMode,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum ScoreMode {
    Total,
    Multiply,
    Avg,
    Max,
    Min,
}

impl FromJson<'_> for ScoreMode {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("total", Self::Total),
            ("multiply", Self::Multiply),
            ("avg", Self::Avg),
            ("max", Self::Max),
            ("min", Self::Min),
        ];
        choice(name, value, &choices)
    }
}

impl Rescore {
    /// Reads the search's option `rescore`.
    pub(super) fn list(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Vec<Self>> {
        let listed: Vec<Object<'_>> = body.get_or("rescore", Vec::new())?;
        listed
            .into_iter()
            .map(|options| Self::parse(options, parser))
            .collect()
    }

    fn parse(mut options: Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let mut second: Object<'_> = options.require("query")?;
        let rescore = Self {
            window: options.get_or("window_size", DEFAULT_WINDOW)? as usize,
            query: Query::parse("rescore_query", second.require("rescore_query")?, parser)?,
            first_weight: second.get_or("query_weight", 1.0)?,
            second_weight: second.get_or("rescore_query_weight", 1.0)?,
            mode: second.get_or("score_mode", ScoreMode::Total)?,
        };
        second.finish()?;
        options.finish()?;
        Ok(rescore)
    }

    /// Returns a hit's new score. `second` is `None` if the hit does not match the second query, or is
    /// outside the window.
    pub fn combine(&self, first: f32, second: Option<f32>) -> f32 {
        let first = first * self.first_weight;
        let Some(second) = second.map(|score| score * self.second_weight) else {
            return first;
        };
        match self.mode {
            ScoreMode::Total => first + second,
            ScoreMode::Multiply => first * second,
            ScoreMode::Avg => (first + second) / 2.0,
            ScoreMode::Max => first.max(second),
            ScoreMode::Min => first.min(second),
        }
    }
}
