//! Opens the values that a sort key reads: those of a field, a script or a geo distance.

use reckon_base::Result;
use reckon_query::request::computed_sort::{Computed, Distance};
use reckon_query::request::sort::FieldSort;
use reckon_script::Script;
use reckon_values::FieldType;
use reckon_values::geo::Point;
use reckon_values::value::ValueKind;

use super::nested_values;
use crate::matches::Matches;
use crate::scan::Input;
use crate::scripts::DocScript;
use crate::searcher::Searcher;
use crate::values::Values;

pub(crate) fn open(matches: &Matches, sort: &FieldSort, input: &dyn Input) -> Result<Values> {
    let searcher = &matches.searcher;
    if searcher.field(&sort.field).is_none() && !sort.may_be_unmapped {
        let option = if sort.computed.is_some() {
            "ignore_unmapped"
        } else {
            "unmapped_type"
        };
        return Err(searcher.query_error(format!(
            "cannot sort on [{}], which the index does not map; [{option}] takes it as missing",
            sort.field
        )));
    }
    // An index that lacks the field may also lack its nested path, which must not be an error.
    let is_unmapped = !sort.field.is_empty() && searcher.field(&sort.field).is_none();
    let nested = sort.nested.as_ref().filter(|_| !is_unmapped);
    nested_values::gather(searcher, nested, input, |docs| {
        direct_values(matches, sort, docs)
    })
}

/// Returns the values that the documents of `input` hold themselves, not those of their nested
/// objects.
fn direct_values(matches: &Matches, sort: &FieldSort, input: &dyn Input) -> Result<Values> {
    let searcher = &matches.searcher;
    match &sort.computed {
        None => Values::of_field(searcher, &sort.field, &sort.value_type, input),
        Some(Computed::Script(script)) => {
            script_results(matches, script, sort.value_type.kind(), input)
        }
        Some(Computed::Distance(distance)) => distances(searcher, &sort.field, distance, input),
    }
}

fn script_results(
    matches: &Matches,
    script: &Script,
    kind: ValueKind,
    input: &dyn Input,
) -> Result<Values> {
    let mut script = DocScript::new(&matches.searcher, script)?;
    Values::derive(&matches.searcher, input, kind, |segment, docs, builder| {
        let scores = script
            .reads_score()
            .then(|| matches.scores(segment))
            .transpose()?;
        for &doc in docs {
            let score = scores.map_or(0.0, |scores| scores.of(doc));
            match kind {
                ValueKind::Bytes => {
                    builder.push_bytes(doc, script.text(segment, doc, score)?.as_bytes())
                }
                ValueKind::Long | ValueKind::Double => {
                    builder.push_double(doc, script.number(segment, doc, score)?)
                }
            }
        }
        Ok(())
    })
}

fn distances(
    searcher: &Searcher,
    field: &str,
    distance: &Distance,
    input: &dyn Input,
) -> Result<Values> {
    let points = Values::of_field(searcher, field, &FieldType::GeoPoint, input)?;
    Values::derive(
        searcher,
        input,
        ValueKind::Double,
        |segment, docs, builder| {
            let column = &points.columns[segment];
            // Each point has a distance to each origin, so even one block can need much memory.
            let rows: usize = docs.iter().map(|doc| column.rows(*doc).len()).sum();
            let _charge = searcher
                .memory()
                .charge_for::<[f64; 2]>(rows.saturating_mul(distance.origins.len()))?;
            for &doc in docs {
                for row in column.rows(doc) {
                    let distances = distance.of(Point::decode(column.long(row)));
                    distances.for_each(|distance| builder.push_double(doc, distance));
                }
            }
            Ok(())
        },
    )
}
