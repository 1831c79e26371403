//! The token filters and their options.

use std::collections::BTreeSet;
use std::sync::Arc;

use reckon_base::Result;
use reckon_base::json::{Object, choice};

use super::{AnalysisLimits, Component, Grams, check_difference, check_sizes, list, unknown};

const SNOWBALL_LANGUAGES: [&str; 17] = [
    "arabic",
    "danish",
    "dutch",
    "finnish",
    "french",
    "german",
    "greek",
    "hungarian",
    "italian",
    "norwegian",
    "portuguese",
    "romanian",
    "russian",
    "spanish",
    "swedish",
    "tamil",
    "turkish",
];

#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    Lowercase,
    Uppercase,
    Trim,
    AsciiFolding {
        preserve_original: bool,
    },
    Stop(Arc<StopWords>),
    Stem {
        stemmer: Stemmer,
        exclusions: BTreeSet<String>,
    },
    Length {
        min: usize,
        max: usize,
    },
    Shingle(Shingles),
    Grams {
        grams: Grams,
        from_back: bool,
        preserve_original: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stemmer {
    Porter,
    /// Removes a trailing `'s`.
    Possessive,
    /// Removes English plural endings.
    Plural,
    /// The Snowball stemmer for the named language.
    Snowball(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StopWords {
    pub words: BTreeSet<String>,
    /// The languages whose built-in stop words apply in addition to `words`.
    pub languages: Vec<String>,
    pub ignore_case: bool,
    /// True if a stop word at the very end of the text is also removed.
    pub remove_trailing: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shingles {
    pub min: usize,
    pub max: usize,
    pub unigrams: bool,
    pub unigrams_if_no_shingles: bool,
    pub separator: String,
    /// The text that a shingle has in place of a token that an earlier filter removed. With the
    /// filler `_`, a removed stop word gives a shingle such as `_ fox`.
    pub filler: String,
}

impl Filter {
    /// True if the filter only changes the characters of each token, as `lowercase` does. Such a
    /// filter can also be applied to the values of keyword fields, and to parts of words.
    pub fn normalizes(&self) -> bool {
        matches!(
            self,
            Self::Lowercase | Self::Uppercase | Self::Trim | Self::AsciiFolding { .. }
        )
    }

    pub(super) fn stem(stemmer: Stemmer) -> Self {
        let exclusions = BTreeSet::new();
        Self::Stem {
            stemmer,
            exclusions,
        }
    }

    fn parse_grams(edge: bool, options: &mut Object<'_>, limits: AnalysisLimits) -> Result<Self> {
        let sides = [("front", false), ("back", true)];
        let side = edge.then(|| options.choice("side", &sides));
        Ok(Self::Grams {
            grams: Grams::parse(edge, options, limits)?,
            from_back: side.transpose()?.flatten().unwrap_or(false),
            preserve_original: options.get_or("preserve_original", false)?,
        })
    }
}

impl Component for Filter {
    const KIND: &str = "token filter";
    const TYPES: &[&str] = &[
        "lowercase",
        "uppercase",
        "trim",
        "asciifolding",
        "stop",
        "stemmer",
        "porter_stem",
        "length",
        "shingle",
        "ngram",
        "edge_ngram",
    ];

    fn parse(kind: &str, options: &mut Object<'_>, limits: AnalysisLimits) -> Result<Option<Self>> {
        Ok(Some(match kind {
            "lowercase" => Self::Lowercase,
            "uppercase" => Self::Uppercase,
            "trim" => Self::Trim,
            "asciifolding" => Self::AsciiFolding {
                preserve_original: options.get_or("preserve_original", false)?,
            },
            "stop" => Self::Stop(Arc::new(StopWords::parse_filter(options)?)),
            "stemmer" => Self::stem(Stemmer::parse(options)?),
            "porter_stem" => Self::stem(Stemmer::Porter),
            "length" => {
                let (min, max) = (
                    options.get_or("min", 0)?,
                    options.get_or("max", usize::MAX)?,
                );
                check_sizes(options.name(), 0, (min, max))?;
                Self::Length { min, max }
            }
            "shingle" => Self::Shingle(Shingles::parse(options, limits)?),
            "ngram" | "edge_ngram" => Self::parse_grams(kind == "edge_ngram", options, limits)?,
            _ => return Ok(None),
        }))
    }

    fn built_in(name: &str, limits: AnalysisLimits) -> Result<Option<Self>> {
        // Elasticsearch's built-in `edge_ngram` filter has a smaller `max_gram` than a custom
        // filter of that type.
        let options = match name {
            "edge_ngram" => serde_json::json!({"max_gram": 1}),
            _ => serde_json::json!({}),
        };
        Self::parse(name, &mut Object::new(name, &options)?, limits)
    }
}

impl Stemmer {
    fn parse(options: &mut Object<'_>) -> Result<Self> {
        let english = [
            ("english", Self::Porter),
            ("porter", Self::Porter),
            ("porter2", Self::Snowball("english")),
            ("minimal_english", Self::Plural),
            ("possessive_english", Self::Possessive),
        ];
        let others = SNOWBALL_LANGUAGES.map(|language| (language, Self::Snowball(language)));
        match options.raw("language").or(options.raw("name")) {
            Some(language) => choice("language", language, &[&english[..], &others].concat()),
            None => Ok(Self::Porter),
        }
    }
}

impl StopWords {
    pub const LANGUAGES: [&str; 13] = [
        "danish",
        "dutch",
        "english",
        "finnish",
        "french",
        "german",
        "hungarian",
        "italian",
        "norwegian",
        "portuguese",
        "russian",
        "spanish",
        "swedish",
    ];

    pub(super) fn parse(options: &mut Object<'_>, default: &str) -> Result<Self> {
        let mut stop = Self {
            words: BTreeSet::new(),
            languages: Vec::new(),
            ignore_case: false,
            remove_trailing: true,
        };
        for word in list(options, "stopwords")?.unwrap_or_else(|| vec![default.to_owned()]) {
            match word
                .strip_prefix('_')
                .and_then(|rest| rest.strip_suffix('_'))
            {
                None => drop(stop.words.insert(word)),
                Some("none") => {}
                Some(name) if Self::LANGUAGES.contains(&name) => stop.languages.push(name.into()),
                Some(name) => return Err(unknown("list of stop words for", name, Self::LANGUAGES)),
            }
        }
        Ok(stop)
    }

    fn parse_filter(options: &mut Object<'_>) -> Result<Self> {
        let mut stop = Self::parse(options, "_english_")?;
        stop.remove_trailing = options.get_or("remove_trailing", true)?;
        stop.ignore_case = options.get_or("ignore_case", false)?;
        if stop.ignore_case {
            stop.words = stop.words.iter().map(|word| word.to_lowercase()).collect();
        }
        Ok(stop)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.words.is_empty() && self.languages.is_empty()
    }
}

impl Shingles {
    fn parse(options: &mut Object<'_>, limits: AnalysisLimits) -> Result<Self> {
        let shingles = Self {
            min: options.get_or("min_shingle_size", 2_u32)? as usize,
            max: options.get_or("max_shingle_size", 2_u32)? as usize,
            unigrams: options.get_or("output_unigrams", true)?,
            unigrams_if_no_shingles: options.get_or("output_unigrams_if_no_shingles", false)?,
            separator: options.get_or("token_separator", " ".to_owned())?,
            filler: options.get_or("filler_token", "_".to_owned())?,
        };
        check_sizes(options.name(), 2, (shingles.min, shingles.max))?;
        let difference = shingles.max - shingles.min + usize::from(shingles.unigrams);
        check_difference(
            options.name(),
            difference,
            "index.max_shingle_diff",
            limits.max_shingle_diff,
        )?;
        Ok(shingles)
    }
}
