//! Cuts the source of a nested hit out of the source of its root document.

use reckon_base::Result;
use reckon_columns::doc_set::DocId;
use reckon_messages::shard::{FetchedHit, NestedStep};
use reckon_schema::document::nested::{isolate, unwrap_isolated};
use reckon_store::{Segment, StoredDocument};

/// Calls `fetch` with the stored document of a hit. If the hit is a nested document, its source is
/// reduced to its own object, and the hit records the path to that object.
pub(crate) fn with_stored(
    segment: &Segment,
    doc: DocId,
    fetch: impl FnOnce(&StoredDocument) -> Result<FetchedHit>,
) -> Result<FetchedHit> {
    let mut stored = segment.stored(doc)?;
    let Some(blocks) = segment.blocks().filter(|_| segment.root_of(doc) != doc) else {
        return fetch(&stored);
    };
    let (path, steps) = (&blocks.level_of(doc).path, blocks.steps_to(doc));
    stored.source = isolate(&stored.source, &steps, path)?;
    let mut hit = fetch(&stored)?;
    hit.source = hit
        .source
        .map(|source| unwrap_isolated(&source, path))
        .transpose()?;
    hit.nested.extend(steps.iter().map(|step| NestedStep {
        field: step.field.to_owned(),
        offset: step.offset as u32,
    }));
    Ok(hit)
}
