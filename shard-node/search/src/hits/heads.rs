//! Every group of a `collapse` with its head on this shard, kept for the coordinator's questions.

use hashbrown::HashMap;
use reckon_columns::doc_set::DocId;
use reckon_common::budget::Charge;
use reckon_common::partial::{Buckets, Held, Hits, KeyList};
use reckon_common::{Error, Result};
use reckon_proto::shard::rank_task::{Page, Question};
use reckon_proto::shard::{Choice, Partials, RankTask};

use super::after::Start;
use super::groups;
use super::ranks::{Legend, Ranks};
use crate::input::Input;
use crate::keys::{Component, KeySource};
use crate::scope;
use crate::shard_search::ShardSearch;
use crate::values::BlockValues;

pub struct Heads {
    slot: u32,
    keys: Component,
    /// The groups that occur, in key order.
    groups: Vec<(u32, Head)>,
    /// For the collapse's sort keys, and then the search's. Empty if groups are only counted.
    legends: Vec<Legend>,
    /// How many of the legends are the collapse's.
    head_keys: usize,
    start: Option<Start>,
    /// For each group, one for each legend.
    ranks: Vec<u64>,
    /// For each group, if hits show them.
    scores: Vec<f32>,
    _charge: Charge,
}

#[derive(Clone, Copy)]
struct Head {
    first_rank: u64,
    segment: u32,
    doc: DocId,
}

/// The best document so far, by group number.
enum Table {
    Flat(Vec<Head>),
    /// For when most numbers cannot occur.
    Hashed(HashMap<u32, Head>),
}

impl Heads {
    pub fn find(search: &ShardSearch) -> Result<Self> {
        let request = &search.request.hits;
        let Some(collapse) = request.streamed_collapse() else {
            return Err(Error::internal("the search has no groups to list"));
        };
        let (searcher, listed) = (&search.searcher, search.found()?.listed);
        let keys = groups::numbered(searcher, collapse, listed.as_ref())?;
        let mut sort = Vec::new();
        if request.compares_all_heads() {
            for key in request.head_keys().iter().chain(&request.sort.keys) {
                sort.push(Ranks::new(search, key, listed.as_ref())?);
            }
        }
        let mut charge = searcher.limits.memory.charge(0)?;
        let groups = choose(listed.as_ref(), &keys, &mut sort, &mut charge)?;
        let bytes_each =
            size_of::<(u32, Head)>() + size_of::<u64>() * sort.len() + size_of::<f32>();
        charge.resize(groups.len().saturating_mul(bytes_each))?;

        let (mut ranks, mut scores) = (Vec::with_capacity(groups.len() * sort.len()), Vec::new());
        if let [_, later_keys @ ..] = sort.as_slice() {
            let shows_scores = request.shows_scores();
            for (_, head) in &groups {
                ranks.push(head.first_rank);
                for key in later_keys {
                    ranks.push(head.rank_by(key)?);
                }
                if shows_scores {
                    scores.push(search.scores(head.segment as usize)?.of(head.doc));
                }
            }
        }
        let head_keys = request.head_keys().len();
        let after = request.after.as_ref().filter(|_| !sort.is_empty());
        Ok(Self {
            head_keys,
            start: after.map(|after| Start::new(after, &sort[head_keys..], search.slot)),
            slot: search.slot,
            keys,
            groups,
            legends: sort.into_iter().map(|key| key.legend).collect(),
            ranks,
            scores,
            _charge: charge,
        })
    }

    /// Some groups as buckets. Their heads, if wanted, are the only sub-aggregation.
    pub fn answer(&self, task: &RankTask) -> Result<Partials> {
        let positions = match &task.question {
            Some(Question::Page(page)) => self.page(page),
            Some(Question::Best(best)) if !self.legends.is_empty() => {
                self.best(best.limit as usize)
            }
            Some(Question::LookUp(choice)) => self.look_up(choice)?,
            _ => return Err(Error::internal("that cannot be asked of these groups")),
        };
        let mut buckets = Buckets {
            ends: vec![positions.len() as u32],
            counts: vec![1; positions.len()],
            ..Buckets::default()
        };
        for &position in &positions {
            let (group, _) = self.groups[position];
            buckets
                .keys
                .push_with(|key| self.keys.write_key(group, key))?;
        }
        if !self.legends.is_empty() {
            buckets.children.push(self.hits(&positions)?.into_partial());
        }
        Ok(Partials {
            partials: vec![buckets.into_partial()],
        })
    }

    fn page(&self, page: &Page) -> Vec<usize> {
        let after = page.after.as_ref();
        let first = after.map_or(0, |after| self.keys.first_after(&after.key));
        let start = self.groups.partition_point(|(group, _)| *group < first);
        (start..self.groups.len())
            .take(page.limit as usize)
            .collect()
    }

    /// The groups whose heads come first by the search's sort, from its cursor on.
    fn best(&self, limit: usize) -> Vec<usize> {
        let standing = |position: &usize| {
            let (_, head) = self.groups[*position];
            (
                &self.ranks_of(*position)[self.head_keys..],
                head.segment,
                head.doc,
            )
        };
        let (mut best, mut to_beat) = (Vec::new(), None);
        for position in 0..self.groups.len() {
            let own @ (ranks, segment, doc) = standing(&position);
            let is_unseen = |start: &Start| start.precedes(ranks, segment, doc);
            if to_beat.is_none_or(|worst| own < worst) && self.start.as_ref().is_none_or(is_unseen)
            {
                best.push(position);
            }
            if best.len() > 2 * limit {
                to_beat = Some(standing(best.select_nth_unstable_by_key(limit, standing).1));
                best.truncate(limit);
            }
        }
        best.sort_unstable_by_key(standing);
        best.truncate(limit);
        best.sort_unstable();
        best
    }

    fn look_up(&self, choice: &Choice) -> Result<Vec<usize>> {
        let position_of = |key| self.groups.binary_search_by_key(&key, |(group, _)| *group);
        let wanted = scope::find(&self.keys, choice, 1)?.into_iter();
        Ok(wanted
            .filter_map(|each| position_of(each.key).ok())
            .collect())
    }

    fn ranks_of(&self, position: usize) -> &[u64] {
        let width = self.legends.len();
        &self.ranks[position * width..(position + 1) * width]
    }

    /// Each group owns one hit, so that a merge keeps the best head.
    fn hits(&self, positions: &[usize]) -> Result<Hits> {
        let heads = positions.iter().map(|position| self.groups[*position].1);
        let score = |position: &usize| self.scores.get(*position).copied().unwrap_or(f32::NAN);
        let len = positions.len();
        let mut hits = Hits {
            limit: 1,
            ends: (1..=len as u32).collect(),
            totals: vec![1; len],
            max_scores: vec![f32::NAN; len],
            slots: vec![self.slot; len],
            segments: heads.clone().map(|head| head.segment).collect(),
            docs: heads.map(|head| head.doc).collect(),
            scores: positions.iter().map(score).collect(),
            ..Hits::default()
        };
        for &position in positions {
            hits.sort_keys.push_with(|tuple| {
                let ranked = self.legends.iter().zip(self.ranks_of(position));
                ranked.for_each(|(legend, rank)| legend.write(*rank, tuple));
            })?;
        }
        Ok(hits)
    }
}

/// Each group that occurs with its best document, in key order.
fn choose(
    input: &dyn Input,
    keys: &Component,
    sort: &mut [Ranks<'_>],
    charge: &mut Charge,
) -> Result<Vec<(u32, Head)>> {
    let mut table = Table::new(keys.key_count() as usize, input.expected_len(), charge)?;
    let (mut groups, mut first_ranks) = (BlockValues::default(), Vec::new());
    input.scan(&mut |block| {
        keys.read(block.segment, block.docs, &mut groups);
        match sort.first_mut() {
            Some(key) => key.read(block.segment, block.docs, &mut first_ranks)?,
            None => first_ranks.resize(block.docs.len(), 0),
        }
        let later_keys = sort.get(1..).unwrap_or_default();
        for (value, group) in groups.values.iter().enumerate() {
            let position = groups.position(value);
            let challenger = Head {
                first_rank: first_ranks[position],
                segment: block.segment as u32,
                doc: block.docs[position],
            };
            let held = table.head_of(*group);
            if held.is_vacant() || challenger.beats(*held, later_keys)? {
                *held = challenger;
            }
        }
        charge.resize(table.peak_bytes())
    })?;
    Ok(table.into_sorted())
}

impl Head {
    const VACANT: Self = Self {
        first_rank: u64::MAX,
        segment: u32::MAX,
        doc: 0,
    };

    fn is_vacant(self) -> bool {
        self.segment == Self::VACANT.segment
    }

    fn rank_by(self, key: &Ranks<'_>) -> Result<u64> {
        key.of_doc(self.segment as usize, self.doc)
    }

    /// The earlier document wins a tie.
    #[inline]
    fn beats(self, earlier: Self, later_keys: &[Ranks<'_>]) -> Result<bool> {
        let mut ordering = self.first_rank.cmp(&earlier.first_rank);
        for key in later_keys {
            if ordering.is_ne() {
                break;
            }
            ordering = self.rank_by(key)?.cmp(&earlier.rank_by(key)?);
        }
        Ok(ordering.is_lt())
    }
}

impl Table {
    /// What an entry takes in the table and in its sorted copy.
    const ENTRY_BYTES: usize = 2 * size_of::<(u32, Head)>();

    fn new(numbers: usize, documents: usize, charge: &mut Charge) -> Result<Self> {
        if numbers / 2 > documents {
            return Ok(Self::Hashed(HashMap::new()));
        }
        charge.resize(numbers * Self::ENTRY_BYTES)?;
        Ok(Self::Flat(vec![Head::VACANT; numbers]))
    }

    #[inline]
    fn head_of(&mut self, group: u32) -> &mut Head {
        match self {
            Self::Flat(heads) => &mut heads[group as usize],
            Self::Hashed(heads) => heads.entry(group).or_insert(Head::VACANT),
        }
    }

    fn peak_bytes(&self) -> usize {
        match self {
            Self::Flat(heads) => heads.len() * Self::ENTRY_BYTES,
            Self::Hashed(heads) => heads.capacity() * Self::ENTRY_BYTES,
        }
    }

    fn into_sorted(self) -> Vec<(u32, Head)> {
        match self {
            Self::Flat(heads) => (0..)
                .zip(heads)
                .filter(|(_, head)| !head.is_vacant())
                .collect(),
            Self::Hashed(heads) => {
                let mut sorted: Vec<_> = heads.into_iter().collect();
                sorted.sort_unstable_by_key(|(group, _)| *group);
                sorted
            }
        }
    }
}
