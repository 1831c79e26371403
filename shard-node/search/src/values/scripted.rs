//! Computes the values of an aggregation that has a `script`.

use reckon_base::Result;
use reckon_query::request::values::ValuesSource;
use reckon_script::Script;
use reckon_values::FieldType;
use reckon_values::value::ValueKind;

use super::Values;
use crate::matches::Matches;
use crate::scan::Input;
use crate::scripts::{DocScript, read_row};

/// Runs the script on each document of `input`. If the aggregation also has a `field`, the script
/// runs on each value of that field instead.
pub(crate) fn script_values(
    matches: &Matches,
    source: &ValuesSource,
    script: &Script,
    input: &dyn Input,
) -> Result<Values> {
    let (searcher, value_type) = (&matches.searcher, &source.value_type);
    if script.is_score() && source.field.is_none() && source.kind() == ValueKind::Double {
        return scores(matches, input);
    }
    let field_values = source
        .field
        .as_ref()
        .map(|name| Values::of_field(searcher, name, value_type, input));
    let field_values = field_values.transpose()?;
    // The script sees `_value` as a number even for dates and booleans.
    let field_type = match source.kind() {
        ValueKind::Long => &FieldType::Long,
        ValueKind::Double | ValueKind::Bytes => value_type,
    };
    let mut script = DocScript::new(searcher, script)?;
    let reads_score = script.reads_score();
    Values::derive(searcher, input, source.kind(), |segment, docs, builder| {
        let scores = reads_score.then(|| matches.scores(segment)).transpose()?;
        for &doc in docs {
            let score = scores.map_or(0.0, |scores| scores.of(doc));
            let Some(field_values) = &field_values else {
                let result = script.run(segment, doc, score)?;
                script.store(result, value_type, &mut |value| builder.push(doc, &value))?;
                continue;
            };
            let column = &field_values.columns[segment];
            for row in column.rows(doc) {
                let result =
                    script.run_on_value(segment, doc, score, read_row(field_type, column, row))?;
                script.store(result, value_type, &mut |value| builder.push(doc, &value))?;
            }
        }
        Ok(())
    })
}

fn scores(matches: &Matches, input: &dyn Input) -> Result<Values> {
    Values::derive(
        &matches.searcher,
        input,
        ValueKind::Double,
        |segment, docs, builder| {
            for (doc, score) in docs.iter().zip(matches.scores(segment)?.of_all(docs)) {
                builder.push_double(*doc, score.into());
            }
            Ok(())
        },
    )
}
