//! Adds `script_fields` to fetched hits.

use std::collections::BTreeMap;

use reckon_base::{ErrorKind, Result};
use reckon_messages::shard::fetch_task::Address;
use reckon_messages::shard::{FetchedField, FetchedHit};
use reckon_query::request::SearchRequest;
use reckon_query::request::script_fields::ScriptField;
use serde_json::Value;

use crate::matches::Matches;
use crate::scripts::DocScript;

/// Runs the script fields of `hits`, which are the documents at `addresses`.
pub(crate) fn add(
    matches: &Matches,
    request: &SearchRequest,
    addresses: &[Address],
    hits: &mut [FetchedHit],
) -> Result<()> {
    let mut by_options: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (address, hit) in addresses.iter().zip(hits) {
        by_options
            .entry(address.aggregation)
            .or_default()
            .push((address, hit));
    }
    let mut charge = matches.memory().charge(0)?;
    for (id, mut hits) in by_options {
        for field in &request.hits_of(id)?.fetch.script_fields {
            let mut script = DocScript::new(&matches.searcher, &field.script)?;
            for (address, hit) in &mut hits {
                let computed = compute(matches, field, &mut script, address)?;
                charge.grow(computed.as_ref().map_or(0, prost::Message::encoded_len))?;
                hit.fields.retain(|other| other.name != field.name);
                hit.fields.extend(computed);
            }
        }
    }
    Ok(())
}

fn compute(
    matches: &Matches,
    field: &ScriptField,
    script: &mut DocScript<'_>,
    address: &Address,
) -> Result<Option<FetchedField>> {
    let (segment, doc) = (address.segment as usize, address.doc);
    let score = match script.reads_score() {
        true => matches.scores(segment)?.of(doc),
        false => 0.0,
    };
    let values = match script.json_values(segment, doc, score) {
        Err(error) if field.ignores_failure && error.kind() == ErrorKind::Script => {
            return Ok(None);
        }
        values => values?,
    };
    Ok((!values.is_empty()).then(|| FetchedField {
        name: field.name.clone(),
        values_json: values.iter().map(Value::to_string).map(Vec::from).collect(),
    }))
}
