//! One numbering for a field's terms across the segments of a shard.

use std::sync::Arc;

use super::column::Column;
use super::dictionary::{Dictionary, find_term, merged_entries};

/// Global ordinals sort as their terms do. The terms stay in the segments' dictionaries.
pub struct GlobalOrdinals {
    columns: Vec<Arc<Column>>,
    /// By segment. `None` where the segment has every term.
    maps: Vec<Option<Vec<u32>>>,
    homes: Homes,
    len: u32,
}

/// Where the bytes of each term are.
enum Homes {
    /// This segment has every term.
    Segment(usize),
    /// A segment and its ordinal, by global ordinal.
    Scattered(Vec<(u32, u32)>),
}

impl GlobalOrdinals {
    /// Takes a column for each segment. One without a dictionary has no terms.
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
                homes: Homes::Segment(0),
                len,
            };
        }

        let mut maps: Vec<_> = sizes
            .iter()
            .map(|&size| Vec::with_capacity(size as usize))
            .collect();
        let (mut homes, mut previous) = (Vec::new(), None);
        for entry in merged_entries(&dictionaries) {
            if previous.replace(entry.key) != Some(entry.key) {
                homes.push((entry.segment as u32, entry.ordinal));
            }
            maps[entry.segment].push(homes.len() as u32 - 1);
        }
        homes.shrink_to_fit();

        let len = homes.len() as u32;
        let complete = sizes.iter().position(|&size| size == len);
        let maps = maps
            .into_iter()
            .map(|map| (map.len() < len as usize).then_some(map));
        Self {
            columns,
            maps: maps.collect(),
            homes: complete.map_or(Homes::Scattered(homes), Homes::Segment),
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

    /// The global ordinal for each of the segment's own. `None` if the segment has every term, so
    /// that the two are the same.
    #[inline]
    pub fn of_segment(&self, segment: usize) -> Option<&[u32]> {
        self.maps[segment].as_deref()
    }

    #[inline]
    pub fn term(&self, global: u32) -> &[u8] {
        let (segment, ordinal) = match &self.homes {
            Homes::Segment(segment) => (*segment, global),
            Homes::Scattered(homes) => {
                let (segment, ordinal) = homes[global as usize];
                (segment as usize, ordinal)
            }
        };
        self.columns[segment]
            .dictionary()
            .map_or(&[], |terms| terms.term(ordinal))
    }

    /// The term's global ordinal, or else that of the first greater term.
    pub fn find(&self, term: &[u8]) -> Result<u32, u32> {
        find_term(self.len, |global| self.term(global), term)
    }

    /// Leaves out the columns, which belong to their segments.
    pub fn heap_bytes(&self) -> usize {
        let maps = self.maps.iter().flatten().map(|map| size_of_val(&map[..]));
        let homes = match &self.homes {
            Homes::Segment(_) => 0,
            Homes::Scattered(homes) => size_of_val(&homes[..]),
        };
        maps.sum::<usize>() + homes
    }
}
