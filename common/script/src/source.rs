//! The text of a script, and the lookup of stored scripts by id.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    #[default]
    Painless,
    /// Lucene expressions, in which every number is a double, and a bare name is a parameter or a
    /// function of `Math`.
    Expression,
}

impl FromJson<'_> for Language {
    fn from_json(name: &str, value: &Json) -> Result<Self> {
        let choices = [
            ("painless", Self::Painless),
            ("expression", Self::Expression),
        ];
        choice(name, value, &choices)
    }
}

/// The text and the language of a script, as a request gives them or the cluster stores them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScriptSource {
    pub lang: Language,
    pub source: String,
}

impl ScriptSource {
    /// Reads the options `source` and `lang`.
    pub fn read(options: &mut Object<'_>) -> Result<Self> {
        Ok(Self {
            lang: options.get_or("lang", Language::Painless)?,
            source: options.require("source")?,
        })
    }

    /// Turns `cause` into a script error that points at the byte `at` of the text. Errors that are
    /// not the script's fault, such as an exceeded memory limit of the search, are returned
    /// unchanged.
    pub(crate) fn locate_error(&self, cause: Error, at: usize) -> Error {
        if !matches!(
            cause.kind(),
            ErrorKind::IllegalArgument | ErrorKind::ValueParsing
        ) {
            return cause;
        }
        let (before, after) = self.source.split_at_checked(at).unwrap_or_default();
        let line = before.split('\n').count();
        let column = before
            .chars()
            .rev()
            .take_while(|each| *each != '\n')
            .count()
            + 1;
        let place = match after.lines().next() {
            Some(excerpt) => format!("at [{excerpt:.30}]"),
            None => "at its end".to_owned(),
        };
        let reason = format!("{cause} (line {line}, column {column} of the script, {place})");
        Error::new(ErrorKind::Script, reason)
            .with_text("script", format!("{:.1000}", self.source))
            .with_number("offset", before.chars().count() as i64)
            .caused_by(cause)
    }
}

/// What [`Script::parse`](crate::Script::parse) needs from the request or the mapping that holds
/// the script.
pub trait ScriptResolver {
    /// Returns the stored script with this id.
    fn stored_script(&mut self, id: &str) -> Result<ScriptSource>;

    /// [`Script::parse`](crate::Script::parse) calls this once for each script, so that a request
    /// can tell whether it has any scripts.
    fn note_script(&mut self) {}
}

/// The resolver for places that cannot name a stored script, such as a mapping.
pub struct NoStoredScripts;

impl ScriptResolver for NoStoredScripts {
    fn stored_script(&mut self, id: &str) -> Result<ScriptSource> {
        Err(unknown_script(id))
    }
}

/// Returns the error for an id that names no stored script.
pub fn unknown_script(id: &str) -> Error {
    Error::new(
        ErrorKind::NotFound,
        format!("there is no stored script [{id}]"),
    )
}
