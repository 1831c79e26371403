//! Merges every key of an aggregation or a `collapse` from all shards, in key order. Only a few
//! pages from each shard are in memory at a time.

use std::collections::VecDeque;

use prost::Message;
use reckon_base::{Result, pool};
use reckon_messages::shard::rank_task::{Page, Position, Question};
use reckon_query::partial::{Buckets, KeyList, buckets, merge_aligned};

use super::subject::Subject;
use crate::plan::ShardIndex;
use crate::refiner::Refiner;
use crate::shards::{unexpected_outcome, work};

/// The pages of one round aim to hold at most this many keys in all.
const BATCH_KEYS: usize = 1 << 16;
/// The pages of one round aim to take at most this many bytes in all.
const BATCH_BYTES: usize = 4 << 20;
/// The smallest page size that a shard is asked for, in keys. The first pages have this size,
/// because it is not yet known how many bytes a key and its partial results take.
const MIN_PAGE_KEYS: usize = 64;

/// A key's place in the stream, which is ordered by parent bucket and then by key.
type StreamPosition<'k> = (u32, &'k [u8]);

pub(crate) struct KeyStream<'r> {
    subject: Subject<'r>,
    parents: Vec<u32>,
    parent_count: usize,
    page_keys: usize,
    /// One buffer for each live shard, in order of shard index.
    buffers: Vec<ShardBuffer>,
}

impl<'r> KeyStream<'r> {
    /// Creates a stream of the keys in some parent buckets. The refiner's scope has `parent_count`
    /// parent buckets, and `parents` holds the positions of those to read.
    pub fn new(
        refiner: &Refiner<'_>,
        subject: Subject<'r>,
        parents: Vec<u32>,
        parent_count: usize,
    ) -> Self {
        let shards = refiner.shards.live().iter().copied();
        Self {
            subject,
            parents,
            parent_count,
            page_keys: MIN_PAGE_KEYS,
            buffers: shards.map(ShardBuffer::new).collect(),
        }
    }

    /// Skips the keys of the first parent bucket up to and including `key`.
    pub fn skip_to(&mut self, key: &[u8]) {
        for buffer in &mut self.buffers {
            buffer.last_sent = Some(to_message((0, key)));
        }
    }

    /// Returns the next batch of buckets, each merged from all shards that hold its key. Returns
    /// `None` at the end of the stream.
    pub fn next(&mut self, refiner: &mut Refiner<'_>) -> Result<Option<Buckets>> {
        self.refill(refiner)?;
        // Shards send keys in order. A key is therefore complete once every shard has either
        // reached it or run out of keys.
        let unfinished = self.buffers.iter().filter(|buffer| !buffer.is_exhausted);
        let complete_up_to = unfinished
            .filter_map(|buffer| buffer.last_sent.as_ref())
            .min_by_key(|position| from_message(position))
            .cloned();
        let mut ready = Vec::new();
        for buffer in &mut self.buffers {
            buffer.take_up_to(complete_up_to.as_ref().map(from_message), &mut ready)?;
        }
        let parent_count = self.parent_count;
        let merge = || merge_aligned(&ready, parent_count).map(Some);
        if complete_up_to.is_none() {
            return if ready.is_empty() { Ok(None) } else { merge() };
        }
        // The CPU pool merges these pages while this thread fetches and decodes the next pages.
        let mut merged = Ok(None);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| merged = pool::guarded(merge));
            self.refill(refiner)
        })?;
        merged
    }

    /// Runs one round that fetches a page from each shard whose buffer is running low.
    fn refill(&mut self, refiner: &mut Refiner<'_>) -> Result<()> {
        let limit = self.page_keys;
        let is_low = |buffer: &&ShardBuffer| !buffer.is_exhausted && buffer.len() < limit / 2;
        let ask_for_page = |buffer: &ShardBuffer| {
            let question = Question::Page(Page {
                owners: self.parents.clone(),
                after: buffer.last_sent.clone(),
                limit: limit as u32,
            });
            let task = self.subject.task(refiner.scope(), question);
            work(vec![buffer.shard_index], task)
        };
        let tasks: Vec<_> = self
            .buffers
            .iter()
            .filter(is_low)
            .map(ask_for_page)
            .collect();
        if tasks.is_empty() {
            return Ok(());
        }
        refiner.traffic.record_round(self.subject.id());
        // Measuring a page takes a pass over it, so only one page of each round is measured.
        let mut keys_that_fit = None;
        refiner.shards.round(tasks, false, |shard_index, outcome| {
            let page = self
                .subject
                .receive(&mut refiner.traffic, outcome?, self.parent_count)?;
            if keys_that_fit.is_none() && !page.counts.is_empty() {
                keys_that_fit = Some(BATCH_BYTES * page.counts.len() / page.encoded_len());
            }
            let buffer = self
                .buffers
                .binary_search_by_key(&shard_index, |buffer| buffer.shard_index);
            self.buffers[buffer.map_err(|_| unexpected_outcome())?].push(page, limit)
        })?;
        let batch_keys = keys_that_fit.map_or(BATCH_KEYS, |keys| keys.min(BATCH_KEYS));
        self.page_keys = (batch_keys / self.buffers.len()).max(MIN_PAGE_KEYS);
        Ok(())
    }
}

/// The keys that one shard has sent and that are not merged yet.
struct ShardBuffer {
    shard_index: ShardIndex,
    /// The shard's next page starts after this key.
    last_sent: Option<Position>,
    /// True once the shard has sent all of its keys.
    is_exhausted: bool,
    pages: VecDeque<Buckets>,
}

impl ShardBuffer {
    fn new(shard_index: ShardIndex) -> Self {
        Self {
            shard_index,
            last_sent: None,
            is_exhausted: false,
            pages: VecDeque::new(),
        }
    }

    fn len(&self) -> usize {
        self.pages.iter().map(|page| page.counts.len()).sum()
    }

    /// Adds a page that the shard sent when it was asked for `limit` keys.
    fn push(&mut self, page: Buckets, limit: usize) -> Result<()> {
        self.is_exhausted = page.counts.len() < limit;
        let Some(last) = last_position(&page) else {
            return Ok(());
        };
        // The stream would never end if a shard's pages did not advance.
        if Some(last) <= self.last_sent.as_ref().map(from_message) {
            return Err(unexpected_outcome());
        }
        self.last_sent = Some(to_message(last));
        self.pages.push_back(page);
        Ok(())
    }

    /// Moves the keys up to and including `end` to `ready`. Without an `end`, it moves all keys.
    fn take_up_to(
        &mut self,
        end: Option<StreamPosition<'_>>,
        ready: &mut Vec<Buckets>,
    ) -> Result<()> {
        while let Some(page) = self.pages.pop_front() {
            let Some(end) = end.filter(|end| Some(*end) < last_position(&page)) else {
                ready.push(page);
                continue;
            };
            let all: Vec<u32> = (0..page.counts.len() as u32).collect();
            let taken = all.partition_point(|bucket| position_of(&page, *bucket as usize) <= end);
            if taken == 0 {
                self.pages.push_front(page);
            } else {
                self.pages.push_front(buckets::keep(&page, &all[taken..])?);
                ready.push(buckets::leading(page, taken));
            }
            break;
        }
        Ok(())
    }
}

fn position_of(page: &Buckets, bucket: usize) -> StreamPosition<'_> {
    let parent = page.ends.partition_point(|end| *end as usize <= bucket);
    (parent as u32, page.keys.key(bucket))
}

fn last_position(page: &Buckets) -> Option<StreamPosition<'_>> {
    Some(position_of(page, page.counts.len().checked_sub(1)?))
}

fn from_message(position: &Position) -> StreamPosition<'_> {
    (position.owner, &position.key)
}

fn to_message((parent, key): StreamPosition<'_>) -> Position {
    Position {
        owner: parent,
        key: key.to_vec(),
    }
}
