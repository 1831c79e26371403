//! Parses the definitions of analyzers, tokenizers and filters from an index's settings. The code
//! that runs them is in the shard node.

mod chain;
mod char_filter;
mod filter;
mod pattern;
mod request;
mod tokenizer;

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result, json};
use serde_json::{Map, Value, json};

pub use self::chain::Chain;
pub use self::char_filter::CharFilter;
pub use self::filter::{Filter, Shingles, Stemmer, StopWords};
pub use self::pattern::Pattern;
pub use self::request::{AnalyzeRequest, PartNames};
pub use self::tokenizer::{Grams, PathOptions, Tokenizer, Words};
use crate::mapping::Mapping;

/// The index settings that limit text analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AnalysisLimits {
    pub max_ngram_diff: usize,
    pub max_shingle_diff: usize,
    /// The most tokens in a reply of `_analyze`.
    pub max_token_count: usize,
    /// The most characters of a field that highlighting may analyse.
    pub max_analyzed_offset: usize,
}

impl Default for AnalysisLimits {
    fn default() -> Self {
        Self {
            max_ngram_diff: 1,
            max_shingle_diff: 3,
            max_token_count: 10_000,
            max_analyzed_offset: 1_000_000,
        }
    }
}

/// A component of an analyzer: a tokenizer, a token filter or a character filter.
trait Component: Clone {
    const KIND: &str;
    /// The names of the types. Each is also the name of a built-in component with default options.
    const TYPES: &[&str];

    /// Parses the options of a component of type `kind`. Returns `None` for an unknown type.
    fn parse(kind: &str, options: &mut Object<'_>, limits: AnalysisLimits) -> Result<Option<Self>>;

    fn built_in(name: &str, limits: AnalysisLimits) -> Result<Option<Self>> {
        Self::parse(name, &mut Object::new(name, &json!({}))?, limits)
    }

    fn define(mut options: Object<'_>, limits: AnalysisLimits) -> Result<Self> {
        let kind: String = options.require("type")?;
        let part = Self::parse(&kind, &mut options, limits)?;
        let what = format!("type of {}", Self::KIND);
        let part = part.ok_or_else(|| unknown(&what, &kind, Self::TYPES.iter().copied()))?;
        options.finish().map(|()| part)
    }
}

type Named<T> = BTreeMap<String, T>;

/// The analyzers, normalizers and components that an index can refer to by name, both custom and
/// built-in.
#[derive(Clone, Debug, PartialEq)]
pub struct Analysis {
    pub limits: AnalysisLimits,
    pub analyzers: Named<Arc<Chain>>,
    pub normalizers: Named<Arc<Chain>>,
    tokenizers: Named<Tokenizer>,
    filters: Named<Filter>,
    char_filters: Named<CharFilter>,
}

impl Default for Analysis {
    fn default() -> Self {
        Self {
            limits: AnalysisLimits::default(),
            analyzers: chain::built_in_analyzers(),
            normalizers: chain::built_in_normalizers(),
            tokenizers: Named::new(),
            filters: Named::new(),
            char_filters: Named::new(),
        }
    }
}

impl Analysis {
    /// Parses the settings under `index.analysis`.
    pub fn parse(json: &Value, limits: AnalysisLimits) -> Result<Self> {
        Self::read(json, limits).map_err(|error| Error::illegal_argument(error.reason()))
    }

    fn read(json: &Value, limits: AnalysisLimits) -> Result<Self> {
        let mut sections = Object::new("index.analysis", json)?;
        let mut analysis = Self {
            limits,
            tokenizers: define_all(&mut sections, "tokenizer", |o| Component::define(o, limits))?,
            filters: define_all(&mut sections, "filter", |o| Component::define(o, limits))?,
            char_filters: define_all(&mut sections, "char_filter", |o| {
                Component::define(o, limits)
            })?,
            ..Self::default()
        };
        let analyzers = define_all(&mut sections, "analyzer", |options| {
            Chain::define_analyzer(options, &analysis).map(Arc::new)
        })?;
        let normalizers = define_all(&mut sections, "normalizer", |options| {
            Chain::define_normalizer(options, &analysis).map(Arc::new)
        })?;
        analysis.analyzers.extend(analyzers);
        analysis.normalizers.extend(normalizers);
        sections.finish().map(|()| analysis)
    }

    pub fn analyzer(&self, name: &str) -> Result<&Arc<Chain>> {
        find("analyzer", &self.analyzers, name)
    }

    pub fn normalizer(&self, name: &str) -> Result<&Arc<Chain>> {
        find("normalizer", &self.normalizers, name)
    }

    /// Refuses a mapping that refers to an undefined analyzer or normalizer.
    pub fn check_mapping(&self, mapping: &Mapping) -> Result<()> {
        for field in mapping.fields() {
            let text = &field.text;
            let names = [
                &text.analyzer,
                &text.search_analyzer,
                &text.search_quote_analyzer,
            ];
            let analyzers = names.into_iter().flatten().map(|name| self.analyzer(name));
            let normalizers = text.normalizer.iter().map(|name| self.normalizer(name));
            if let Some(error) = analyzers.chain(normalizers).find_map(Result::err) {
                let reason = format!("the field [{}] cannot be mapped: {error}", field.name);
                return Err(Error::new(ErrorKind::MapperParsing, reason));
            }
        }
        Ok(())
    }

    /// Returns the component for `reference`, which is either a name or an inline definition. A
    /// name is looked up in `defined` first, and then among the built-in components.
    fn part<T: Component>(&self, defined: &Named<T>, reference: &Value) -> Result<T> {
        let Value::String(name) = reference else {
            return T::define(Object::new(T::KIND, reference)?, self.limits);
        };
        if let Some(part) = defined.get(name) {
            return Ok(part.clone());
        }
        let known = defined.keys().map(String::as_str);
        T::built_in(name, self.limits)?
            .ok_or_else(|| unknown(T::KIND, name, known.chain(T::TYPES.iter().copied())))
    }
}

fn define_all<T>(
    sections: &mut Object<'_>,
    section: &'static str,
    define: impl Fn(Object<'_>) -> Result<T>,
) -> Result<Named<T>> {
    let definitions = sections.get::<&Map<_, _>>(section)?.into_iter().flatten();
    definitions
        .map(|(name, options)| Ok((name.clone(), define(Object::new(name, options)?)?)))
        .collect()
}

/// Returns the entry called `name`, or an error that suggests a similar name.
pub fn find<'a, T>(what: &str, known: &'a Named<T>, name: &str) -> Result<&'a T> {
    let found = known.get(name);
    found.ok_or_else(|| unknown(what, name, known.keys().map(String::as_str)))
}

fn unknown<'k>(what: &str, name: &str, known: impl IntoIterator<Item = &'k str>) -> Error {
    let hint = json::suggestion(name, known);
    Error::illegal_argument(format!("there is no {what} [{name}]{hint}"))
}

/// Reads a list option, which may also be written as one comma-separated string.
fn list(options: &mut Object<'_>, key: &'static str) -> Result<Option<Vec<String>>> {
    let Some(Value::String(text)) = options.raw(key) else {
        return options.get(key);
    };
    let items = text.split(',').map(str::trim);
    let items = items.filter(|item| !item.is_empty());
    Ok(Some(items.map(str::to_owned).collect()))
}

/// Checks that `lowest <= min <= max`.
fn check_sizes(name: &str, lowest: usize, (min, max): (usize, usize)) -> Result<()> {
    if lowest <= min && min <= max {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the minimum size of [{name}] must be from {lowest} to its maximum size, [{max}], but is [{min}]"
    )))
}

fn check_difference(name: &str, difference: usize, setting: &str, limit: usize) -> Result<()> {
    if difference <= limit {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the sizes of [{name}] differ by [{difference}], and [{setting}] allows [{limit}]"
    )))
}
