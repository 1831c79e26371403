//! The tree that `explain` returns, which shows how a score was computed.

use serde::Serialize;

#[derive(Debug, Serialize)]
pub(crate) struct Explanation {
    pub value: f32,
    description: String,
    details: Vec<Explanation>,
}

impl Explanation {
    pub(crate) fn new(value: f32, description: impl Into<String>, details: Vec<Self>) -> Self {
        Self {
            value,
            description: description.into(),
            details,
        }
    }

    pub(crate) fn leaf(value: f32, description: impl Into<String>) -> Self {
        Self::new(value, description, Vec::new())
    }
}
