//! The values of an aggregation that has a `script`.

use reckon_common::Result;
use reckon_common::mapping::FieldType;
use reckon_common::request::values::ValuesSource;
use reckon_common::script::Script;
use reckon_common::value::ValueKind;

use super::DocScript;
use super::document::read_row;
use crate::input::Input;
use crate::shard_search::ShardSearch;
use crate::values::Values;

/// Runs the script on each document of `input`, or with a `field` on each of their values.
pub fn script_values(
    search: &ShardSearch,
    source: &ValuesSource,
    script: &Script,
    input: &dyn Input,
) -> Result<Values> {
    let (searcher, value_type) = (&search.searcher, &source.value_type);
    if script.is_score() && source.field.is_none() && source.kind() == ValueKind::Double {
        return scores(search, input);
    }
    let given = source
        .field
        .as_ref()
        .map(|name| Values::of_field(searcher, name, value_type, input));
    let given = given.transpose()?;
    // `_value` is a number for dates and booleans too.
    let given_type = match source.kind() {
        ValueKind::Long => &FieldType::Long,
        _ => value_type,
    };
    let mut script = DocScript::new(searcher, script)?;
    let reads_score = script.reads_score();
    Values::derive(searcher, input, source.kind(), |segment, docs, builder| {
        let scores = reads_score.then(|| search.scores(segment)).transpose()?;
        for &doc in docs {
            let score = scores.map_or(0.0, |scores| scores.of(doc));
            let Some(given) = &given else {
                let result = script.run(segment, doc, score)?;
                script.store(result, value_type, &mut |value| builder.push(doc, &value))?;
                continue;
            };
            let column = &given.columns[segment];
            for row in column.rows(doc) {
                let result =
                    script.run_on_value(segment, doc, score, read_row(given_type, column, row))?;
                script.store(result, value_type, &mut |value| builder.push(doc, &value))?;
            }
        }
        Ok(())
    })
}

fn scores(search: &ShardSearch, input: &dyn Input) -> Result<Values> {
    Values::derive(
        &search.searcher,
        input,
        ValueKind::Double,
        |segment, docs, builder| {
            for (doc, score) in docs.iter().zip(search.scores(segment)?.of_all(docs)) {
                builder.push_double(*doc, score.into());
            }
            Ok(())
        },
    )
}
