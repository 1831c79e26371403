//! Scripts, in the part of Painless that searches and updates use.
//!
//! `compile` turns the text into a checked `tree`, a [`Machine`] runs it, and `library` holds all
//! that it can call. A script sees a document only through [`Document`].

mod compile;
mod document;
mod library;
mod run;
#[cfg(test)]
mod tests;
mod tree;
mod types;

use std::sync::Arc;

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, ErrorKind, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value as Json};

pub use self::document::{Document, DocumentValue, NoDocument};
pub use self::run::{Machine, Param, Value};
pub use self::tree::Variable;
use self::tree::{Node, Program};

/// Where a script runs, which decides the variables that it has beside `params`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Context {
    /// `doc`, `_score` and `_value`.
    Document,
    /// `doc` and `emit`.
    RuntimeField,
    /// The variables of a `buckets_path`, under `params`, and `_value`.
    Bucket,
    /// `values`.
    MovingFunction,
    /// `ctx`.
    Update,
    /// `state`, for the first and the third script of a `scripted_metric`.
    MetricState,
    /// `doc`, `_score` and `state`.
    MetricMap,
    /// `states`.
    MetricReduce,
    /// Everything, to check a script whose use is not known yet.
    Any,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    #[default]
    Painless,
    /// Every number is a double, and a bare name is a parameter or a function of `Math`.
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

/// A script's text, as a request gives it or the cluster stores it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScriptSource {
    pub lang: Language,
    pub source: String,
}

impl ScriptSource {
    /// Reads `source` and `lang`.
    pub fn read(options: &mut Object<'_>) -> Result<Self> {
        Ok(Self {
            lang: options.get_or("lang", Language::Painless)?,
            source: options.require("source")?,
        })
    }

    /// The error for a script that failed at a byte of its text. Limits of the search pass through.
    fn blame(&self, cause: Error, at: usize) -> Error {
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

/// What [`Script::parse`] needs from the request or the mapping that holds the script.
pub trait ScriptResolver {
    /// Returns the stored script with this id.
    fn stored_script(&mut self, id: &str) -> Result<ScriptSource>;

    /// Is called once for each script that is parsed.
    fn note_script(&mut self) {}
}

/// The resolver for places that cannot name a stored script, such as a mapping.
pub struct NoStoredScripts;

impl ScriptResolver for NoStoredScripts {
    fn stored_script(&mut self, id: &str) -> Result<ScriptSource> {
        Err(unknown_script(id))
    }
}

/// A compiled script with its parameters. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Script {
    program: Arc<Program>,
    context: Context,
    params: Arc<Map<String, Json>>,
}

impl PartialEq for Script {
    fn eq(&self, other: &Self) -> bool {
        self.source() == other.source() && self.params == other.params
    }
}

impl Script {
    /// Reads a bare text, or `{source | id, lang, params}`.
    pub fn parse(
        value: &Json,
        context: Context,
        resolver: &mut impl ScriptResolver,
    ) -> Result<Self> {
        resolver.note_script();
        if !value.is_object() {
            let source = ScriptSource {
                lang: Language::Painless,
                source: String::from_json("script", value)?,
            };
            return Self::compile(source, context);
        }
        let mut options = Object::new("script", value)?;
        let params = options.get::<&Map<_, _>>("params")?.cloned();
        let source = match options.get::<String>("id")? {
            Some(id) => resolver.stored_script(&id)?,
            None => ScriptSource::read(&mut options)?,
        };
        options.finish()?;
        Ok(Self {
            params: Arc::new(params.unwrap_or_default()),
            ..Self::compile(source, context)?
        })
    }

    pub fn compile(source: ScriptSource, context: Context) -> Result<Self> {
        Ok(Self {
            program: Arc::new(compile::compile(source, context)?),
            context,
            params: Arc::default(),
        })
    }

    /// Adds parameters that several scripts share.
    pub fn with_params(mut self, shared: &Map<String, Json>) -> Result<Self> {
        for (name, value) in shared {
            if Arc::make_mut(&mut self.params)
                .insert(name.clone(), value.clone())
                .is_some()
            {
                return Err(Error::illegal_argument(format!(
                    "the parameter [{name}] is given both to one script and to all of them"
                )));
            }
        }
        Ok(self)
    }

    pub fn source(&self) -> &ScriptSource {
        &self.program.source
    }

    /// As [`Script::parse`] takes it back.
    pub fn to_json(&self) -> Json {
        let mut json =
            serde_json::json!({"source": self.source().source, "lang": self.source().lang});
        if !self.params.is_empty() {
            json["params"] = Map::clone(&self.params).into();
        }
        json
    }

    /// The fields that the script names outright. Their positions are their [`Document`] slots.
    pub fn fields(&self) -> &[String] {
        &self.program.fields
    }

    pub fn reads(&self, variable: Variable) -> bool {
        self.program.variables.contains(&variable)
    }

    /// Whether the script is `_score` and nothing else.
    pub fn is_score(&self) -> bool {
        let result = self.program.body.sole_result().map(|result| &result.node);
        matches!(result, Some(Node::Local(slot, _)) if *slot == Variable::Score as usize)
    }

    /// Runs with `variables` under `params`. A number that is not finite comes back as its name.
    pub fn run_on_bucket(&self, variables: &[(&str, f64)]) -> Result<Json> {
        let mut machine = Machine::new(self)?;
        for (name, number) in variables {
            machine.set_param(name, Value::Double(*number))?;
            if *name == "_value" {
                machine.set(Variable::Value, Value::Double(*number));
            }
        }
        let result = machine.run(&mut NoDocument)?;
        machine.export(result)
    }

    /// Runs with `values` set to a window. A script that returns nothing gives 0.
    pub fn run_on_window(&self, values: &[f64]) -> Result<f64> {
        let mut machine = Machine::new(self)?;
        let window = machine.import_doubles(values)?;
        machine.set(Variable::Values, window);
        match machine.run(&mut NoDocument)? {
            Value::Null => Ok(0.0),
            result => result.number().map_err(|error| self.bad_result(error)),
        }
    }

    /// The error for a result that its reader cannot use.
    pub fn bad_result(&self, cause: Error) -> Error {
        let cause = fault(format!("the script's result is of no use: {cause}"));
        self.source().blame(cause, 0)
    }
}

pub fn unknown_script(id: &str) -> Error {
    Error::new(
        ErrorKind::NotFound,
        format!("there is no stored script [{id}]"),
    )
}

/// A mistake in a script. Its position is added on the way out.
fn fault(reason: impl Into<String>) -> Error {
    Error::illegal_argument(reason)
}

/// A script is serialised as its source text, so the process that runs it also checks it.
impl Serialize for Script {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.source(), self.context, &self.params).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Script {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (source, context, params) = Deserialize::deserialize(deserializer)?;
        let script = Self::compile(source, context).map_err(de::Error::custom)?;
        Ok(Self { params, ..script })
    }
}
