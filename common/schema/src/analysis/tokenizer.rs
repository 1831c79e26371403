//! The tokenizers and their options.

use reckon_base::json::Object;
use reckon_base::{Error, Result};

use super::{AnalysisLimits, Component, Pattern, check_difference, check_sizes, list, unknown};

const DEFAULT_TOKEN_CHARS: usize = 255;

#[derive(Clone, Debug, PartialEq)]
pub enum Tokenizer {
    /// Splits text into words. A word longer than `max_chars` becomes several tokens.
    Words {
        kind: Words,
        max_chars: usize,
    },
    Keyword,
    /// Emits the capture `group` of each match. Without a group, it emits the text between the
    /// matches.
    Pattern {
        pattern: Pattern,
        group: Option<usize>,
    },
    /// Emits n-grams. The pattern `runs` matches a run of the characters that `token_chars` allows,
    /// and each match gives its own n-grams. Without `runs`, the whole text is one run.
    Grams {
        grams: Grams,
        runs: Option<Pattern>,
    },
    Path(PathOptions),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Words {
    Unicode,
    Letters,
    NonBlank,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grams {
    pub min: usize,
    pub max: usize,
    /// True for edge n-grams, which start at the beginning of the text.
    pub edge: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathOptions {
    pub delimiter: char,
    pub replacement: char,
    pub reverse: bool,
    pub skip: usize,
}

impl Tokenizer {
    pub(super) fn words(kind: Words) -> Self {
        let max_chars = DEFAULT_TOKEN_CHARS;
        Self::Words { kind, max_chars }
    }

    fn parse_words(kind: Words, options: &mut Object<'_>) -> Result<Self> {
        match options.get_or("max_token_length", DEFAULT_TOKEN_CHARS)? {
            0 => Err(Error::illegal_argument(
                "[max_token_length] must be at least 1",
            )),
            max_chars => Ok(Self::Words { kind, max_chars }),
        }
    }

    fn parse_pattern(options: &mut Object<'_>) -> Result<Self> {
        let source = options.get_or("pattern", r"\W+".to_owned())?;
        let pattern = Pattern::with_flags(&source, options)?;
        let group = usize::try_from(options.get_or("group", -1_i32)?).ok();
        if let Some(group) = group.filter(|group| *group >= pattern.regex().captures_len()) {
            let reason = format!("the pattern [{source}] has no group [{group}]");
            return Err(Error::illegal_argument(reason));
        }
        Ok(Self::Pattern { pattern, group })
    }
}

impl Component for Tokenizer {
    const KIND: &str = "tokenizer";
    const TYPES: &[&str] = &[
        "standard",
        "keyword",
        "whitespace",
        "letter",
        "pattern",
        "ngram",
        "edge_ngram",
        "path_hierarchy",
    ];

    fn parse(kind: &str, options: &mut Object<'_>, limits: AnalysisLimits) -> Result<Option<Self>> {
        if matches!(kind, "keyword" | "path_hierarchy") {
            // This tuning hint is accepted and has no effect.
            options.get::<u32>("buffer_size")?;
        }
        Ok(Some(match kind {
            "standard" => Self::parse_words(Words::Unicode, options)?,
            "whitespace" => Self::parse_words(Words::NonBlank, options)?,
            "letter" => Self::words(Words::Letters),
            "keyword" => Self::Keyword,
            "pattern" => Self::parse_pattern(options)?,
            "ngram" | "edge_ngram" => Self::Grams {
                grams: Grams::parse(kind == "edge_ngram", options, limits)?,
                runs: token_runs(options)?,
            },
            "path_hierarchy" => Self::Path(PathOptions::parse(options)?),
            _ => return Ok(None),
        }))
    }
}

impl Grams {
    pub(super) fn parse(
        edge: bool,
        options: &mut Object<'_>,
        limits: AnalysisLimits,
    ) -> Result<Self> {
        let min = options.get_or("min_gram", 1_u32)? as usize;
        let max = options.get_or("max_gram", 2_u32)? as usize;
        check_sizes(options.name(), 1, (min, max))?;
        if !edge {
            check_difference(
                options.name(),
                max - min,
                "index.max_ngram_diff",
                limits.max_ngram_diff,
            )?;
        }
        Ok(Self { min, max, edge })
    }
}

/// Returns a pattern that matches a run of the characters that `token_chars` allows, or `None` if
/// all characters are allowed.
fn token_runs(options: &mut Object<'_>) -> Result<Option<Pattern>> {
    const CLASSES: [&str; 6] = [
        "letter",
        "digit",
        "whitespace",
        "punctuation",
        "symbol",
        "custom",
    ];
    let custom = options.get_or("custom_token_chars", String::new())?;
    let mut allowed = String::new();
    for class in list(options, "token_chars")?.into_iter().flatten() {
        match class.to_ascii_lowercase().as_str() {
            "letter" => allowed += r"\p{L}",
            "digit" => allowed += r"\p{Nd}",
            "whitespace" => allowed += r"\p{White_Space}",
            "punctuation" => allowed += r"\p{P}",
            "symbol" => allowed += r"\p{S}",
            "custom" if custom.is_empty() => return Err(options.lacks("custom_token_chars")),
            "custom" => allowed += &regex::escape(&custom),
            _ => return Err(unknown("class of [token_chars]", &class, CLASSES)),
        }
    }
    let runs = (!allowed.is_empty()).then(|| Pattern::native(&format!("[{allowed}]+")));
    runs.transpose()
}

impl PathOptions {
    fn parse(options: &mut Object<'_>) -> Result<Self> {
        let mut character = |key, default: char| {
            let text = options.get_or(key, default.to_string())?;
            text.parse::<char>().map_err(|_| {
                Error::illegal_argument(format!("[{key}] must be one character, but is [{text}]"))
            })
        };
        let delimiter = character("delimiter", '/')?;
        Ok(Self {
            delimiter,
            replacement: character("replacement", delimiter)?,
            reverse: options.get_or("reverse", false)?,
            skip: options.get_or("skip", 0_u32)? as usize,
        })
    }
}
