//! Keys from sets of documents: each set that holds a document, or each pair of such sets.

use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::buckets::numbered_key;

use super::{KeySource, room};
use crate::input::{DocSets, Input};
use crate::searcher::Searcher;
use crate::values::BlockValues;

pub struct SetKeys {
    sets: Vec<DocSets>,
    /// Whether of `n` sets, those at positions `a <= b` make the key `a * n + b`.
    are_paired: bool,
    _room: Charge,
}

impl SetKeys {
    pub fn new(
        searcher: &Searcher,
        sets: Vec<DocSets>,
        are_paired: bool,
        input: &dyn Input,
    ) -> Result<Self> {
        let keys_for = |sets: usize| match are_paired {
            true => sets * (sets + 1) / 2,
            false => sets,
        };
        let room = room::reserve(searcher, input, keys_for(sets.len()), |segment, doc| {
            let holding = sets.iter().filter(|it| it.set(segment).contains(doc));
            keys_for(holding.count())
        })?;
        Ok(Self {
            sets,
            are_paired,
            _room: room,
        })
    }
}

impl KeySource for SetKeys {
    fn key_count(&self) -> u32 {
        (self.sets.len() as u32).pow(1 + u32::from(self.are_paired))
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        let numbered = self.sets.iter().zip(0_u32..);
        let present: Vec<_> = numbered
            .filter(|(sets, _)| sets.count(segment) > 0)
            .map(|(sets, number)| (sets.set(segment), number))
            .collect();
        let (mut holding, radix) = (vec![0; present.len()], self.sets.len() as u32);
        keys.clear();
        for (position, &doc) in docs.iter().enumerate() {
            let mut held = 0;
            for (set, number) in &present {
                holding[held] = *number;
                held += usize::from(set.contains(doc));
            }
            for (index, &first) in holding[..held].iter().enumerate() {
                if !self.are_paired {
                    keys.push(position, first);
                    continue;
                }
                for second in &holding[index..held] {
                    keys.push(position, first * radix + second);
                }
            }
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        bytes.extend(numbered_key(key));
    }
}
