//! The `exists` query.

use reckon_base::{Result, wildcard};
use reckon_columns::doc_set::DocSet;
use reckon_schema::mapping::{Field, Metadata};
use reckon_values::FieldType;

use super::{Matcher, constant};
use crate::scripts::FieldColumns;
use crate::searcher::Searcher;

/// Compiles an `exists` query. `name` can be a field, an object or a wildcard pattern.
pub(crate) fn compile(searcher: &Searcher, name: &str, boost: f32) -> Result<Box<dyn Matcher>> {
    if name == "_source" {
        return Err(searcher.query_error("[_source] cannot be searched"));
    }
    let mapping = &searcher.definition.mapping;
    let fields: Vec<&Field> = match searcher.field(name) {
        Some(field) => vec![field],
        None => {
            let inside = format!("{name}.*");
            let is_named = |field_name: &str| {
                wildcard::matches(name, field_name) || wildcard::matches(&inside, field_name)
            };
            let named = mapping
                .named_fields()
                .filter(|(field_name, _)| is_named(field_name));
            named.map(|(_, field)| field).collect()
        }
    };
    let mut columns = Vec::new();
    for field in fields {
        if matches!(
            Metadata::named(&field.name),
            Some(Metadata::Id | Metadata::Index)
        ) {
            return Ok(constant::everything(boost));
        }
        // A text field has no column of values, but it has a column of lengths.
        columns.push(if field.field_type == FieldType::Text {
            let segments = searcher.segments().iter();
            FieldColumns::Ready(segments.map(|segment| segment.lengths(field.id)).collect())
        } else {
            FieldColumns::new(searcher, field)?
        });
    }
    let is_expensive = columns.iter().any(FieldColumns::is_expensive);
    Ok(constant::expensive_if(
        is_expensive,
        boost,
        move |searcher, segment, within| {
            let mut matching = DocSet::empty(within.max_doc());
            for of_field in &columns {
                matching.union(
                    &of_field
                        .within(searcher, segment, within)?
                        .docs_with_any(within),
                );
            }
            Ok(matching)
        },
    ))
}
