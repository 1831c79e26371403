//! A compiled script with its parameters, as a request or a mapping holds it.

use std::sync::Arc;

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value as Json};

use crate::compile;
use crate::context::{Context, Variable};
use crate::error::script_error;
use crate::source::{Language, ScriptResolver, ScriptSource};
use crate::tree::{Node, Program};

/// A compiled script with its parameters. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Script {
    pub(crate) program: Arc<Program>,
    context: Context,
    pub(crate) params: Arc<Map<String, Json>>,
}

impl PartialEq for Script {
    fn eq(&self, other: &Self) -> bool {
        self.source() == other.source() && self.params == other.params
    }
}

impl Script {
    /// Parses and compiles a script, given as a string or as an object with `source` or `id`,
    /// `lang` and `params`.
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

    /// Adds parameters that several scripts share. It is an error if the script already has one of
    /// them.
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

    /// Returns the script in a form that [`Script::parse`] accepts.
    pub fn to_json(&self) -> Json {
        let mut json =
            serde_json::json!({"source": self.source().source, "lang": self.source().lang});
        if !self.params.is_empty() {
            json["params"] = Map::clone(&self.params).into();
        }
        json
    }

    /// Returns the fields that the script names with string literals. A field's position in this
    /// list is its slot: the number by which the script asks a [`Document`](crate::Document) for
    /// the field's values.
    pub fn fields(&self) -> &[String] {
        &self.program.fields
    }

    pub fn reads(&self, variable: Variable) -> bool {
        self.program.variables.contains(&variable)
    }

    /// True if the whole script is just `_score`.
    pub fn is_score(&self) -> bool {
        let result = self
            .program
            .body
            .returned_expression()
            .map(|result| &result.node);
        matches!(result, Some(Node::Local(slot, _)) if *slot == Variable::Score as usize)
    }

    /// Returns the error for a script whose result the caller cannot use.
    pub fn bad_result(&self, cause: Error) -> Error {
        let cause = script_error(format!("the script's result cannot be used: {cause}"));
        self.source().locate_error(cause, 0)
    }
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
