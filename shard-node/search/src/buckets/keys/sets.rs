//! Keys for `filters` and `adjacency_matrix`. A document has a key for each set that contains it,
//! or for each pair of such sets.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocId;
use reckon_query::partial::buckets::numbered_key;

use super::{KeySource, block_memory};
use crate::scan::{DocSets, Input, Limits};
use crate::values::BlockValues;

pub(crate) struct SetKeys {
    sets: Vec<DocSets>,
    /// True if keys are pairs of sets. With `n` sets, the pair at positions `a <= b` has the key
    /// `a * n + b`.
    are_paired: bool,
    _block_charge: Charge,
}

impl SetKeys {
    pub(crate) fn new(
        limits: &Limits,
        sets: Vec<DocSets>,
        are_paired: bool,
        input: &dyn Input,
    ) -> Result<Self> {
        let keys_for = |sets: usize| match are_paired {
            true => sets * (sets + 1) / 2,
            false => sets,
        };
        let block_charge =
            block_memory::reserve(limits, input, keys_for(sets.len()), |segment, doc| {
                let containing = sets.iter().filter(|it| it.set(segment).contains(doc));
                keys_for(containing.count())
            })?;
        Ok(Self {
            sets,
            are_paired,
            _block_charge: block_charge,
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
        let (mut containing, radix) = (vec![0; present.len()], self.sets.len() as u32);
        keys.clear();
        for (position, &doc) in docs.iter().enumerate() {
            let mut found = 0;
            for (set, number) in &present {
                containing[found] = *number;
                found += usize::from(set.contains(doc));
            }
            for (index, &first) in containing[..found].iter().enumerate() {
                if !self.are_paired {
                    keys.push(position, first);
                    continue;
                }
                for second in &containing[index..found] {
                    keys.push(position, first * radix + second);
                }
            }
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        bytes.extend(numbered_key(key));
    }
}
