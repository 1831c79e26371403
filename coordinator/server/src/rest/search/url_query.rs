//! Reads a query from the URL: the parameter `q`, and the parameters that go with it.

use reckon_base::{Error, Result};
use serde_json::{Map, Value, json};

use crate::rest::Params;

/// Each parameter, and the option of `query_string` that it stands for.
const OPTIONS: [(&str, &str); 5] = [
    ("df", "default_field"),
    ("default_operator", "default_operator"),
    ("analyzer", "analyzer"),
    ("lenient", "lenient"),
    ("analyze_wildcard", "analyze_wildcard"),
];

/// Replaces the body's query, if the URL has one.
pub fn apply(params: &mut Params, body: &mut Map<String, Value>) -> Result<()> {
    let mut options = params.text("q").map(|text| json!({"query": text}));
    for (parameter, option) in OPTIONS {
        match (params.text(parameter), &mut options) {
            (None, _) => {}
            (Some(text), Some(options)) if text.is_empty() => options[option] = true.into(),
            (Some(text), Some(options)) => options[option] = text.into(),
            (Some(_), None) => {
                let reason = format!("the parameter [{parameter}] only goes with [q]");
                return Err(Error::illegal_argument(reason));
            }
        }
    }
    body.extend(options.map(|options| ("query".to_owned(), json!({"query_string": options}))));
    Ok(())
}
