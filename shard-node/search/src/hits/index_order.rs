//! Computes the order that `_doc` stands for on an index with `index.sort`.
//!
//! Segments keep documents in indexing order. So the sorted position of each document is computed
//! when a search first sorts by `_doc`, and is cached with the snapshot.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::sort::Sort;
use reckon_query::request::{Environment, Parser};

use super::ranks::Ranks;
use crate::matches::Matches;
use crate::scan::DocSets;

/// Returns the position that each document has in the order of `index.sort`. The list has the
/// documents of the first segment, then those of the second, and so on. Returns `None` if the index
/// is not sorted.
pub(crate) fn positions(matches: &Matches) -> Result<Option<Arc<[u32]>>> {
    if matches.searcher.definition.settings.sort.is_empty() {
        return Ok(None);
    }
    let cell = matches.searcher.reader.snapshot.sorted_positions();
    if cell.get().is_none() {
        let positions = compute_positions(matches)?;
        cell.get_or_init(|| positions);
    }
    Ok(cell.get().cloned())
}

fn compute_positions(matches: &Matches) -> Result<Arc<[u32]>> {
    let searcher = &matches.searcher;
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
    let _charge = searcher.memory().charge_for::<[u64; 3]>(count as usize)?;
    let everything = DocSets::build(&searcher.reader, |segment| Ok(DocSet::full(sizes[segment])))?;
    let mut order: Vec<u32> = (0..count).collect();
    // Stable sorts by each key, from the last to the first, yield the order by all keys.
    for key in sort.keys.iter().rev() {
        let source = Ranks::new(matches, key, &everything)?;
        let mut ranks = Vec::with_capacity(order.len());
        for (segment, size) in sizes.iter().enumerate() {
            searcher.limits().check()?;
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
