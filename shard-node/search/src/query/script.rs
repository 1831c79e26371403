//! The `script` query.

use reckon_columns::doc_set::DocSet;
use reckon_script::Script;

use super::{Matcher, constant};
use crate::scripts::DocScript;

pub(crate) fn compile(script: Script, boost: f32) -> Box<dyn Matcher> {
    constant::expensive_if(true, boost, move |searcher, segment, within| {
        let mut script = DocScript::new(searcher, &script)?;
        let mut matching = DocSet::empty(within.max_doc());
        for doc in within.iter() {
            if script.flag(segment, doc, 0.0)? {
                matching.insert(doc);
            }
        }
        Ok(matching)
    })
}
