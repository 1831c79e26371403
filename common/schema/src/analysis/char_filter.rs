//! The character filters, which change a text before it is tokenized.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::json::Object;
use reckon_base::{Error, Result};

use super::{AnalysisLimits, Component, Pattern, list};

#[derive(Clone, Debug, PartialEq)]
pub enum CharFilter {
    HtmlStrip {
        escaped_tags: Vec<String>,
    },
    /// Replaces fixed strings. `keys` is a pattern that matches any key of `replacements`, and
    /// prefers the longest key.
    Mapping {
        keys: Pattern,
        replacements: Arc<BTreeMap<String, String>>,
    },
    /// Replaces the matches of a pattern. The replacement is in the syntax of the `regex` crate.
    Replace {
        pattern: Pattern,
        replacement: String,
    },
}

impl Component for CharFilter {
    const KIND: &str = "character filter";
    const TYPES: &[&str] = &["html_strip", "mapping", "pattern_replace"];

    fn parse(kind: &str, options: &mut Object<'_>, _: AnalysisLimits) -> Result<Option<Self>> {
        Ok(Some(match kind {
            "html_strip" => Self::HtmlStrip {
                escaped_tags: list(options, "escaped_tags")?.unwrap_or_default(),
            },
            "mapping" => parse_mapping(&options.require::<Vec<String>>("mappings")?)?,
            "pattern_replace" => {
                let pattern = Pattern::with_flags(&options.require::<String>("pattern")?, options)?;
                let replacement = options.get_or("replacement", String::new())?;
                let replacement = pattern.replacement(&replacement)?;
                Self::Replace {
                    pattern,
                    replacement,
                }
            }
            _ => return Ok(None),
        }))
    }
}

fn parse_mapping(rules: &[String]) -> Result<CharFilter> {
    if rules.is_empty() {
        return Err(Error::illegal_argument(
            "[mappings] needs at least one rule",
        ));
    }
    let mut replacements = BTreeMap::new();
    for rule in rules {
        let sides = rule.rsplit_once("=>");
        let sides = sides.and_then(|(key, value)| unescape(key.trim()).zip(unescape(value.trim())));
        let (key, value) = sides.filter(|(key, _)| !key.is_empty()).ok_or_else(|| {
            Error::illegal_argument(format!(
                "the rule [{rule}] is not of the form [key => value]"
            ))
        })?;
        replacements.insert(key, value);
    }
    let mut keys: Vec<&String> = replacements.keys().collect();
    keys.sort_by_key(|key| Reverse(key.len()));
    let keys: Vec<String> = keys.into_iter().map(|key| regex::escape(key)).collect();
    Ok(CharFilter::Mapping {
        keys: Pattern::native(&keys.join("|"))?,
        replacements: Arc::new(replacements),
    })
}

fn unescape(text: &str) -> Option<String> {
    let (mut plain, mut rest) = (String::new(), text.chars());
    while let Some(character) = rest.next() {
        if character != '\\' {
            plain.push(character);
            continue;
        }
        plain.push(match rest.next()? {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'b' => '\u{8}',
            'f' => '\u{c}',
            'u' => {
                let digits: String = rest.by_ref().take(4).collect();
                char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
            }
            other => other,
        });
    }
    Some(plain)
}
