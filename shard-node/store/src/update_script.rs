//! Runs the script of an update.

use reckon_base::{Error, Result};
use reckon_script::{Context, Machine, NoDocument, NoStoredScripts, Script, Variable};
use serde_json::{Value, json};

pub(crate) struct UpdateScript(Script);

/// The metadata of the document that is being updated.
pub(crate) struct DocumentMetadata<'a> {
    pub index: &'a str,
    pub id: &'a str,
    pub routing: Option<&'a str>,
    /// The current version, or `None` if the document does not exist yet.
    pub version: Option<u64>,
}

/// What a script decided through `ctx.op`.
pub(crate) enum Decision {
    /// Write the document. `before` and `after` are its source before and after the script ran.
    Write {
        before: Value,
        after: Value,
    },
    Delete,
    Nothing,
}

impl UpdateScript {
    /// Compiles the script. It cannot name a stored script, because the coordinator has already
    /// replaced such an id with the script's text.
    pub fn parse(json: &Value) -> Result<Self> {
        Script::parse(json, Context::Update, &mut NoStoredScripts).map(Self)
    }

    pub fn run(&self, metadata: &DocumentMetadata<'_>, source: Value) -> Result<Decision> {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        let mut given = json!({
            "op": if metadata.version.is_some() { "index" } else { "create" },
            "_index": metadata.index,
            "_id": metadata.id,
            "_routing": metadata.routing,
            "_version": metadata.version,
            "_now": now.as_millis() as u64,
        });
        given["_source"] = source;
        let mut machine = Machine::new(&self.0)?;
        let ctx = machine.import(&given)?;
        let mut before = machine.export(ctx)?;
        machine.set(Variable::Ctx, ctx);
        machine.run(&mut NoDocument)?;
        let mut after = machine.export(ctx)?;

        let mut keys = after.as_object().into_iter().flatten().map(|(key, _)| key);
        let is_fixed = |key: &str| !matches!(key, "op" | "_source");
        if let Some(key) = keys.find(|key| is_fixed(key) && before.get(key) != after.get(key)) {
            return Err(Error::illegal_argument(format!(
                "a script can change [ctx._source] and [ctx.op], but not [ctx.{key:.100}]"
            )));
        }
        match after["op"].as_str() {
            Some("noop" | "none") => Ok(Decision::Nothing),
            Some("delete") => Ok(Decision::Delete),
            Some("index" | "create") if after["_source"].is_object() => Ok(Decision::Write {
                before: before["_source"].take(),
                after: after["_source"].take(),
            }),
            Some("index" | "create") => {
                Err(Error::illegal_argument("[ctx._source] must stay a map"))
            }
            _ => Err(Error::illegal_argument(format!(
                "[ctx.op] must be [index], [create], [delete] or [noop], but is {:.100}",
                after["op"].to_string()
            ))),
        }
    }
}
