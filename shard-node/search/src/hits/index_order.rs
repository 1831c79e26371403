//! What `_doc` means on a sorted index. Segments stay in the order of indexing, so each document's
//! position is worked out when a search first sorts by it.

use std::sync::Arc;

use reckon_columns::doc_set::DocSet;
use reckon_common::Result;
use reckon_common::request::sort::Sort;
use reckon_common::request::{Environment, Parser};

use super::ranks::Ranks;
use crate::input::DocSets;
use crate::shard_search::ShardSearch;

/// The position of every document, by its number in the shard. `None` if the index is not sorted.
pub fn positions(search: &ShardSearch) -> Result<Option<Arc<[u32]>>> {
    if search.searcher.definition.settings.sort.is_empty() {
        return Ok(None);
    }
    let cell = search.searcher.snapshot.sorted_positions();
    if cell.get().is_none() {
        let positions = work_out(search)?;
        cell.get_or_init(|| positions);
    }
    Ok(cell.get().cloned())
}

fn work_out(search: &ShardSearch) -> Result<Arc<[u32]>> {
    let searcher = &search.searcher;
    let definition = &searcher.definition;
    let (mut environment, mappings) = (
        Environment::default(),
        [Arc::new(definition.mapping.clone())],
    );
    let sort = Sort::parse(
        Some(&definition.settings.sort.to_json()),
        &mut Parser::new(&mut environment, &mappings),
    )?;

    let sizes: Vec<u32> = searcher
        .segments()
        .iter()
        .map(|segment| segment.max_doc())
        .collect();
    let count: u32 = sizes.iter().sum();
    let _charge = searcher
        .limits
        .memory
        .charge_for::<[u64; 3]>(count as usize)?;
    let everything = DocSets::build(searcher, |segment| Ok(DocSet::full(sizes[segment])))?;
    let mut order: Vec<u32> = (0..count).collect();
    // The sort is stable, so the last key goes first.
    for key in sort.keys.iter().rev() {
        let source = Ranks::new(search, key, &everything)?;
        let mut ranks = Vec::with_capacity(order.len());
        for (segment, size) in sizes.iter().enumerate() {
            searcher.limits.check()?;
            for doc in 0..*size {
                ranks.push(source.of_doc(segment, doc)?);
            }
        }
        order.sort_by_key(|number| ranks[*number as usize]);
    }
    let mut positions = vec![0; order.len()];
    for (position, number) in (0..).zip(order) {
        positions[number as usize] = position;
    }
    Ok(positions.into())
}
