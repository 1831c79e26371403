//! The definition of an analyzer or a normalizer: character filters, then a tokenizer, then token
//! filters.

use std::sync::{Arc, LazyLock};

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde_json::{Value, json};

use super::{
    Analysis, AnalysisLimits, CharFilter, Component, Filter, Named, Stemmer, StopWords, Tokenizer,
    Words, list, unknown,
};

const TYPES: [&str; 7] = [
    "standard",
    "simple",
    "whitespace",
    "keyword",
    "stop",
    "english",
    "pattern",
];
/// The number of filters is limited because each filter adds a stack frame when the chain runs.
const MAX_FILTERS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    pub char_filters: Vec<CharFilter>,
    pub tokenizer: Tokenizer,
    pub filters: Vec<Filter>,
    /// The `position_increment_gap`: the number of positions left empty between two values of a
    /// field.
    pub position_gap: Option<u32>,
}

impl Chain {
    pub fn new(tokenizer: Tokenizer, filters: Vec<Filter>) -> Self {
        Self {
            char_filters: Vec::new(),
            tokenizer,
            filters,
            position_gap: None,
        }
    }

    /// Returns the `standard` analyzer, which splits text at Unicode word boundaries and lowercases
    /// it.
    pub fn standard() -> Self {
        Self::new(Tokenizer::words(Words::Unicode), vec![Filter::Lowercase])
    }

    pub(super) fn define_analyzer(mut options: Object<'_>, analysis: &Analysis) -> Result<Self> {
        let chain = match options.get::<String>("type")?.as_deref() {
            None | Some("custom") => {
                let tokenizer = options.require::<String>("tokenizer")?.into();
                let tokenizer = analysis.part(&analysis.tokenizers, &tokenizer)?;
                Self {
                    position_gap: options.get("position_increment_gap")?,
                    ..Self::with_listed_filters(tokenizer, &mut options, analysis)?
                }
            }
            Some(kind) => Self::of_type(kind, &mut options)?,
        };
        options.finish().map(|()| chain)
    }

    pub(super) fn define_normalizer(mut options: Object<'_>, analysis: &Analysis) -> Result<Self> {
        let kind = options.get::<String>("type")?;
        if let Some(kind) = kind.filter(|kind| kind != "custom") {
            return Err(unknown("type of normalizer", &kind, ["custom"]));
        }
        let chain = Self::with_listed_filters(Tokenizer::Keyword, &mut options, analysis)?;
        if !chain.filters.iter().all(Filter::normalizes) {
            return Err(Error::illegal_argument(format!(
                "the normalizer [{}] can use only the filters lowercase, uppercase, trim and \
                 asciifolding",
                options.name()
            )));
        }
        options.finish().map(|()| chain)
    }

    fn with_listed_filters(
        tokenizer: Tokenizer,
        options: &mut Object<'_>,
        analysis: &Analysis,
    ) -> Result<Self> {
        let mut names = |key| -> Result<Vec<Value>> {
            let names = list(options, key)?.into_iter().flatten();
            Ok(names.map(Value::from).collect())
        };
        let (char_filters, filters) = (names("char_filter")?, names("filter")?);
        Self::assemble(&char_filters, tokenizer, &filters, analysis)
    }

    pub(super) fn assemble(
        char_filters: &[Value],
        tokenizer: Tokenizer,
        filters: &[Value],
        analysis: &Analysis,
    ) -> Result<Self> {
        if char_filters.len() + filters.len() > MAX_FILTERS {
            let reason = format!("an analyzer can have at most {MAX_FILTERS} filters");
            return Err(Error::illegal_argument(reason));
        }
        let char_filter = |reference| analysis.part(&analysis.char_filters, reference);
        let filter = |reference| analysis.part(&analysis.filters, reference);
        let filters = filters.iter().map(filter).collect::<Result<_>>()?;
        Ok(Self {
            char_filters: char_filters
                .iter()
                .map(char_filter)
                .collect::<Result<_>>()?,
            ..Self::new(tokenizer, filters)
        })
    }

    fn of_type(kind: &str, options: &mut Object<'_>) -> Result<Self> {
        let mut tokenizer = |kind| {
            let tokenizer = Tokenizer::parse(kind, options, AnalysisLimits::default())?;
            tokenizer.ok_or_else(|| Error::internal("an analyzer has no tokenizer"))
        };
        let letters = Tokenizer::words(Words::Letters);
        Ok(match kind {
            "simple" => Self::new(letters, vec![Filter::Lowercase]),
            "whitespace" | "keyword" => Self::new(tokenizer(kind)?, Vec::new()),
            "stop" => Self::new(letters, lowercase_and_stop(options, "_english_")?),
            "standard" => Self::new(tokenizer(kind)?, lowercase_and_stop(options, "_none_")?),
            "pattern" => {
                let mut chain = Self::new(tokenizer(kind)?, lowercase_and_stop(options, "_none_")?);
                if !options.get_or("lowercase", true)? {
                    chain.filters.retain(|filter| *filter != Filter::Lowercase);
                }
                chain
            }
            "english" => Self::english(options)?,
            _ => return Err(unknown("type of analyzer", kind, TYPES)),
        })
    }

    fn english(options: &mut Object<'_>) -> Result<Self> {
        let mut filters = vec![Filter::stem(Stemmer::Possessive)];
        filters.extend(lowercase_and_stop(options, "_english_")?);
        let exclusions = list(options, "stem_exclusion")?.into_iter().flatten();
        filters.push(Filter::Stem {
            stemmer: Stemmer::Porter,
            exclusions: exclusions.collect(),
        });
        Ok(Self::new(Tokenizer::words(Words::Unicode), filters))
    }
}

fn lowercase_and_stop(options: &mut Object<'_>, default: &str) -> Result<Vec<Filter>> {
    let words = StopWords::parse(options, default)?;
    let stop = (!words.is_empty()).then(|| Filter::Stop(Arc::new(words)));
    Ok([Filter::Lowercase].into_iter().chain(stop).collect())
}

pub(super) fn built_in_analyzers() -> Named<Arc<Chain>> {
    static ANALYZERS: LazyLock<Named<Arc<Chain>>> = LazyLock::new(|| {
        let with_defaults = |kind| Chain::of_type(kind, &mut Object::new(kind, &json!({}))?);
        let entry = |kind: &'static str| {
            let chain = with_defaults(kind).expect("default options are valid");
            (kind.to_owned(), Arc::new(chain))
        };
        let default = ("default".to_owned(), Arc::new(Chain::standard()));
        TYPES.into_iter().map(entry).chain([default]).collect()
    });
    ANALYZERS.clone()
}

pub(super) fn built_in_normalizers() -> Named<Arc<Chain>> {
    let lowercase = Chain::new(Tokenizer::Keyword, vec![Filter::Lowercase]);
    [("lowercase".to_owned(), Arc::new(lowercase))].into()
}
