//! Parses the body of an `_analyze` request.

use std::sync::Arc;

use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use reckon_values::FieldType;
use serde_json::Value;

use super::{Analysis, Chain, Tokenizer};
use crate::mapping::Mapping;

pub struct AnalyzeRequest {
    pub texts: Vec<String>,
    pub chain: Arc<Chain>,
    /// True if the reply shows the output of each component of the analyzer.
    pub explain: bool,
    pub names: PartNames,
}

/// The names that a reply with `explain` gives to the analyzer, or to each of its components.
pub enum PartNames {
    Whole(String),
    Parts {
        char_filters: Vec<String>,
        tokenizer: String,
        filters: Vec<String>,
    },
}

impl AnalyzeRequest {
    pub fn parse(body: &Value, analysis: &Analysis, mapping: Option<&Mapping>) -> Result<Self> {
        let mut body = Object::new("_analyze", body)?;
        let texts: Vec<String> = body.get_or("text", Vec::new())?;
        let explain = body.get_or("explain", false)?;
        let named = named_chain(&mut body, analysis, mapping)?;
        let assembled = assembled_chain(&mut body, analysis)?;
        body.finish()?;
        if texts.is_empty() {
            return Err(invalid("[_analyze] needs [text]"));
        }
        let (chain, names) = match (named, assembled) {
            (Some(chosen), None) | (None, Some(chosen)) => chosen,
            (None, None) => by_name(analysis.analyzer("default")?, "default"),
            (Some(_), Some(_)) => {
                return Err(invalid(
                    "[tokenizer], [filter] and [char_filter] cannot be combined with [analyzer], \
                     [normalizer] or [field]",
                ));
            }
        };
        Ok(Self {
            texts,
            chain,
            explain,
            names,
        })
    }
}

type Chosen = (Arc<Chain>, PartNames);

fn by_name(chain: &Arc<Chain>, name: &str) -> Chosen {
    (chain.clone(), PartNames::Whole(name.to_owned()))
}

fn named_chain(
    body: &mut Object<'_>,
    analysis: &Analysis,
    mapping: Option<&Mapping>,
) -> Result<Option<Chosen>> {
    let mut analyzer: Option<String> = body.get("analyzer")?;
    let mut normalizer: Option<String> = body.get("normalizer")?;
    let field: Option<String> = body.get("field")?;
    if let (None, None, Some(name)) = (&analyzer, &normalizer, field) {
        let mapping = mapping.ok_or_else(|| invalid("[field] needs an index in the path"))?;
        let field = mapping.field(&name);
        let fallback = match field.map(|field| &field.field_type) {
            None | Some(FieldType::Text) => "default",
            Some(FieldType::Keyword) => "keyword",
            Some(other) => {
                let reason = format!(
                    "the field [{name}] is [{}], and has no tokens",
                    other.name()
                );
                return Err(Error::illegal_argument(reason));
            }
        };
        let own = field.and_then(|field| field.text.analyzer.clone());
        analyzer = own.or(Some(fallback.to_owned()));
        normalizer = field.and_then(|field| field.text.normalizer.clone());
    }
    Ok(match (normalizer, analyzer) {
        (Some(name), _) => Some(by_name(analysis.normalizer(&name)?, &name)),
        (_, Some(name)) => Some(by_name(analysis.analyzer(&name)?, &name)),
        _ => None,
    })
}

fn assembled_chain(body: &mut Object<'_>, analysis: &Analysis) -> Result<Option<Chosen>> {
    let char_filters: Vec<Value> = body.get_or("char_filter", Vec::new())?;
    let filters: Vec<Value> = body.get_or("filter", Vec::new())?;
    let (tokenizer, name) = match body.raw("tokenizer") {
        Some(given) => (analysis.part(&analysis.tokenizers, given)?, name_of(given)),
        None if char_filters.is_empty() && filters.is_empty() => return Ok(None),
        None => (Tokenizer::Keyword, "keyword".to_owned()),
    };
    let chain = Chain::assemble(&char_filters, tokenizer, &filters, analysis)?;
    let names = PartNames::Parts {
        char_filters: char_filters.iter().map(name_of).collect(),
        tokenizer: name,
        filters: filters.iter().map(name_of).collect(),
    };
    Ok(Some((Arc::new(chain), names)))
}

fn name_of(part: &Value) -> String {
    match part {
        Value::String(name) => name.clone(),
        defined => format!(
            "__anonymous__{}",
            defined["type"].as_str().unwrap_or_default()
        ),
    }
}

fn invalid(reason: &str) -> Error {
    Error::new(ErrorKind::Validation, reason)
}
