//! Reads the values of a sort key with the `nested` option, which come from a document's nested
//! objects.

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::nested_sort::NestedSort;

use crate::query;
use crate::scan::{DocSets, Input};
use crate::searcher::Searcher;
use crate::values::Values;

/// Returns, for each document of `input`, the values of its nested objects that pass the sort's
/// filters. `read` returns the values that the documents of an input hold directly. Without a
/// nested `sort`, the result is simply `read(input)`.
pub(crate) fn gather(
    searcher: &Searcher,
    sort: Option<&NestedSort>,
    input: &dyn Input,
    read: impl FnOnce(&dyn Input) -> Result<Values>,
) -> Result<Values> {
    let Some((sort, last)) = sort.and_then(|sort| Some((sort, sort.steps.last()?))) else {
        return read(input);
    };
    let chosen = filter_objects(searcher, sort, input)?;
    let values = read(&chosen)?;
    Values::derive(searcher, input, values.kind, |segment, docs, builder| {
        let Some(blocks) = searcher.segment(segment).blocks() else {
            return Ok(());
        };
        let descent = blocks.descent(docs[0], &last.path);
        let has_value = |doc: &_| {
            chosen.set(segment).contains(*doc) && !values.columns[segment].rows(*doc).is_empty()
        };
        for &doc in docs {
            let children = descent
                .into_iter()
                .flat_map(|(level, child_level)| level.children(doc, child_level));
            for object in children
                .chain([doc])
                .filter(has_value)
                .take(sort.max_children)
            {
                values
                    .of_doc(segment, object)
                    .for_each(|value| builder.push(doc, &value));
            }
        }
        Ok(())
    })
}

/// Returns the nested objects whose values the sort reads. Each step of `sort` descends to a nested
/// path and applies a filter, and the result is the objects that remain after the last step.
fn filter_objects(searcher: &Searcher, sort: &NestedSort, input: &dyn Input) -> Result<DocSets> {
    let mut chosen = DocSets::of_input(&searcher.reader, input)?;
    for step in &sort.steps {
        searcher.require_nested(&step.path)?;
        let matcher = query::compile(searcher, &step.filter)?;
        chosen = DocSets::build(&searcher.reader, |segment| {
            let objects = at_path(searcher, segment, chosen.set(segment), &step.path);
            matcher.matches(searcher, segment, &objects)
        })?;
    }
    Ok(chosen)
}

/// Returns the nested objects of `docs` at `path`. When inner hits are sorted, `docs` may
/// themselves be the objects at `path`, and are then returned unchanged.
fn at_path(searcher: &Searcher, segment: usize, docs: &DocSet, path: &str) -> DocSet {
    let segment = searcher.segment(segment);
    match segment.blocks().zip(docs.next_from(0)) {
        Some((blocks, first)) if blocks.level_of(first).path == path => docs.clone(),
        _ => segment.children_of(docs, path),
    }
}
