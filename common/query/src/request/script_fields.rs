//! The option `script_fields`: values that scripts compute for each hit.

use reckon_base::Result;
use reckon_base::json::Object;
use reckon_script::{Context, Script};
use serde::{Deserialize, Serialize};

use super::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScriptField {
    pub name: String,
    pub script: Script,
    /// If true, an error in the script leaves the field out of that hit, and does not fail the search.
    pub ignores_failure: bool,
}

impl ScriptField {
    /// Reads the option `script_fields`.
    pub(super) fn list(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Vec<Self>> {
        let named = body.get::<Object<'_>>("script_fields")?;
        let mut fields = Vec::new();
        for (name, options) in named.iter().flat_map(Object::rest) {
            let mut options = Object::new(name, options)?;
            fields.push(Self {
                name: name.to_owned(),
                script: Script::parse(options.require("script")?, Context::Document, parser)?,
                ignores_failure: options.get_or("ignore_failure", false)?,
            });
            options.finish()?;
        }
        Ok(fields)
    }
}
