//! The values of a sort key with `nested`: those of a document's chosen nested objects.

use reckon_columns::doc_set::DocSet;
use reckon_common::Result;
use reckon_common::request::nested_sort::NestedSort;

use crate::input::{DocSets, Input};
use crate::query;
use crate::searcher::Searcher;
use crate::values::Values;

/// The values for the documents of `input`. `read` gives those that some documents have themselves.
pub fn gather(
    searcher: &Searcher,
    sort: Option<&NestedSort>,
    input: &dyn Input,
    read: impl FnOnce(&dyn Input) -> Result<Values>,
) -> Result<Values> {
    let Some((sort, last)) = sort.and_then(|sort| Some((sort, sort.steps.last()?))) else {
        return read(input);
    };
    let chosen = choose(searcher, sort, input)?;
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
                .flat_map(|(own, below)| own.children(doc, below));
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

/// The objects at the last step's path that pass the filters of all steps.
fn choose(searcher: &Searcher, sort: &NestedSort, input: &dyn Input) -> Result<DocSets> {
    let mut chosen = DocSets::of_input(searcher, input)?;
    for step in &sort.steps {
        searcher.require_nested(&step.path)?;
        let matcher = query::compile(searcher, &step.filter)?;
        chosen = DocSets::build(searcher, |segment| {
            let objects = at_path(searcher, segment, chosen.set(segment), &step.path);
            matcher.matches(searcher, segment, &objects)
        })?;
    }
    Ok(chosen)
}

/// Nested hits may be at the path already.
fn at_path(searcher: &Searcher, segment: usize, docs: &DocSet, path: &str) -> DocSet {
    let segment = searcher.segment(segment);
    match segment.blocks().zip(docs.next_from(0)) {
        Some((blocks, first)) if blocks.level_of(first).path == path => docs.clone(),
        _ => segment.children_of(docs, path),
    }
}
