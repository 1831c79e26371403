//! One numbering for a field's terms across the segments of a shard.

use std::sync::Arc;

use crate::column::Column;
use crate::dictionary::{Dictionary, find_term, merged_entries};

/// Numbers the distinct terms of all segments in byte order. The bytes of the terms are not copied:
/// they stay in the segments' dictionaries.
pub struct GlobalOrdinals {
    columns: Vec<Arc<Column>>,
    /// For each segment, a table from its own ordinals to global ordinals. A segment that contains
    /// every term needs no table.
    maps: Vec<Option<Vec<u32>>>,
    locations: TermLocations,
    len: u32,
}

/// Tells which segment's dictionary holds the bytes of each term.
enum TermLocations {
    /// The segment with this index contains every term.
    Segment(usize),
    /// For each global ordinal, a segment that contains the term and the term's ordinal there.
    Scattered(Vec<(u32, u32)>),
}

impl GlobalOrdinals {
    /// Builds the numbering from one column for each segment. A column without a dictionary
    /// contributes no terms.
    pub fn build(columns: Vec<Arc<Column>>) -> Self {
        let dictionaries: Vec<_> = columns.iter().map(|column| column.dictionary()).collect();
        let sizes: Vec<_> = dictionaries
            .iter()
            .map(|terms| terms.map_or(0, Dictionary::len))
            .collect();
        if let [len] = sizes[..] {
            return Self {
                columns,
                maps: vec![None],
                locations: TermLocations::Segment(0),
                len,
            };
        }

        let mut maps: Vec<_> = sizes
            .iter()
            .map(|&size| Vec::with_capacity(size as usize))
            .collect();
        let (mut locations, mut previous) = (Vec::new(), None);
        for entry in merged_entries(&dictionaries) {
            if previous.replace(entry.key) != Some(entry.key) {
                locations.push((entry.segment as u32, entry.ordinal));
            }
            maps[entry.segment].push(locations.len() as u32 - 1);
        }
        locations.shrink_to_fit();

        let len = locations.len() as u32;
        let complete = sizes.iter().position(|&size| size == len);
        let maps = maps
            .into_iter()
            .map(|map| (map.len() < len as usize).then_some(map));
        Self {
            columns,
            maps: maps.collect(),
            locations: complete.map_or(TermLocations::Scattered(locations), TermLocations::Segment),
            len,
        }
    }

    #[inline]
    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Returns the table from a segment's ordinals to global ordinals. Returns `None` if the
    /// segment contains every term, because its ordinals are then already global.
    #[inline]
    pub fn of_segment(&self, segment: usize) -> Option<&[u32]> {
        self.maps[segment].as_deref()
    }

    #[inline]
    pub fn term(&self, global: u32) -> &[u8] {
        let (segment, ordinal) = match &self.locations {
            TermLocations::Segment(segment) => (*segment, global),
            TermLocations::Scattered(locations) => {
                let (segment, ordinal) = locations[global as usize];
                (segment as usize, ordinal)
            }
        };
        self.columns[segment]
            .dictionary()
            .map_or(&[], |terms| terms.term(ordinal))
    }

    /// Returns `Ok` with the term's global ordinal. If the term is absent, returns `Err` with the
    /// ordinal of the first greater term.
    pub fn find(&self, term: &[u8]) -> Result<u32, u32> {
        find_term(self.len, |global| self.term(global), term)
    }

    /// Returns the heap memory of the tables. The columns do not count, because their segments own
    /// them.
    pub fn heap_bytes(&self) -> usize {
        let maps = self.maps.iter().flatten().map(|map| size_of_val(&map[..]));
        let locations = match &self.locations {
            TermLocations::Segment(_) => 0,
            TermLocations::Scattered(locations) => size_of_val(&locations[..]),
        };
        maps.sum::<usize>() + locations
    }
}
