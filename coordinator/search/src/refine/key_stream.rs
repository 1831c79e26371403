//! Merges every key of an aggregation or a `collapse` from all shards, in key order, a few pages at a time.

use std::collections::VecDeque;

use prost::Message;
use reckon_base::{Result, pool};
use reckon_messages::shard::rank_task::{Page, Position, Question};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{RankTask, task};
use reckon_query::partial::{Buckets, KeyList, PartialState, State, buckets, merge_aligned};
use reckon_query::request::SearchRequest;
use reckon_query::request::aggregation::Aggregation;

use super::Refiner;
use crate::plan::ShardIndex;
use crate::shards::{unexpected_outcome, work};

/// What all shards' pages hold together, at most.
const BATCH_KEYS: usize = 1 << 16;
const BATCH_BYTES: usize = 4 << 20;
/// Pages start this small, until the size of their keys and states is known.
const SMALLEST_PAGE: usize = 64;

/// Whose keys the shards are asked for.
#[derive(Clone, Copy)]
enum Subject<'r> {
    Aggregation(&'r Aggregation),
    /// The groups of the search's `collapse`.
    Groups,
}

pub struct KeyStream<'r> {
    subject: Subject<'r>,
    owners: Vec<u32>,
    owner_count: usize,
    page_size: usize,
    feeds: Vec<Feed>,
}

/// One shard's keys.
struct Feed {
    slot: ShardIndex,
    /// The last key that it sent.
    after: Option<Position>,
    is_exhausted: bool,
    /// Sent but not merged yet.
    pages: VecDeque<Buckets>,
}

fn position_of(page: &Buckets, bucket: usize) -> (u32, &[u8]) {
    let owner = page.ends.partition_point(|end| *end as usize <= bucket);
    (owner as u32, page.keys.key(bucket))
}

impl<'r> KeyStream<'r> {
    /// The keys of `owners`, which are some of the `owner_count` owners in the refiner's scope.
    pub fn new(
        refiner: &Refiner<'_, '_>,
        aggregation: &'r Aggregation,
        owners: Vec<u32>,
        owner_count: usize,
    ) -> Self {
        Self::about(
            refiner,
            Subject::Aggregation(aggregation),
            owners,
            owner_count,
        )
    }

    /// The groups of the search's `collapse`, as the keys of one owner.
    pub fn of_groups(refiner: &Refiner<'_, '_>) -> Self {
        Self::about(refiner, Subject::Groups, vec![0], 1)
    }

    fn about(
        refiner: &Refiner<'_, '_>,
        subject: Subject<'r>,
        owners: Vec<u32>,
        owner_count: usize,
    ) -> Self {
        let feed = |&slot: &ShardIndex| Feed {
            slot,
            after: None,
            is_exhausted: false,
            pages: VecDeque::new(),
        };
        Self {
            subject,
            owners,
            owner_count,
            page_size: SMALLEST_PAGE,
            feeds: refiner.shards.live().iter().map(feed).collect(),
        }
    }

    /// Leaves out the first owner's keys up to this one.
    pub fn skip_to(&mut self, key: &[u8]) {
        for feed in &mut self.feeds {
            feed.after = Some(Position {
                owner: 0,
                key: key.to_vec(),
            });
        }
    }

    /// The next keys, with every shard's share in them; `None` after the last.
    pub fn next(&mut self, refiner: &mut Refiner<'_, '_>) -> Result<Option<Buckets>> {
        self.refill(refiner)?;
        // No shard can still send a key up to the least of their last ones.
        let running = self
            .feeds
            .iter()
            .filter(|feed| !feed.is_exhausted)
            .filter_map(|feed| feed.after.as_ref());
        let frontier = running
            .min_by_key(|after| (after.owner, &after.key))
            .cloned();
        let mut ready = Vec::new();
        for feed in &mut self.feeds {
            feed.take_up_to(frontier.as_ref(), &mut ready)?;
        }
        if ready.is_empty() && frontier.is_none() {
            return Ok(None);
        }
        let owner_count = self.owner_count;
        let merge = || merge_aligned(&ready, owner_count).map(Some);
        if frontier.is_none() {
            return merge();
        }
        // The shards make their next pages while these are merged.
        let mut merged = Ok(None);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| merged = pool::guarded(merge));
            self.refill(refiner)
        })?;
        merged
    }

    /// One round, for the shards that are running low.
    fn refill(&mut self, refiner: &mut Refiner<'_, '_>) -> Result<()> {
        let limit = self.page_size;
        let hungry = self
            .feeds
            .iter()
            .filter(|feed| !feed.is_exhausted && feed.buffered() < limit / 2);
        let tasks: Vec<_> = hungry
            .map(|feed| work(vec![feed.slot], self.task(refiner, feed)))
            .collect();
        if tasks.is_empty() {
            return Ok(());
        }
        let (mut keys, mut bytes) = (1, 1);
        if let Subject::Aggregation(aggregation) = self.subject {
            refiner.traffic.asked(aggregation);
        }
        refiner.shards.round(tasks, false, |slot, outcome| {
            let feed = self.feeds.binary_search_by_key(&slot, |feed| feed.slot);
            let (Outcome::Partials(mut answer), Ok(feed)) = (outcome?, feed) else {
                return Err(unexpected_outcome());
            };
            if let Subject::Aggregation(aggregation) = self.subject {
                refiner.traffic.received([aggregation], &answer.partials)?;
            }
            let page = Buckets::take(answer.partials.pop().unwrap_or_default())?;
            page.validate(self.owner_count)?;
            if let Subject::Groups = self.subject {
                refiner.traffic.received_groups(page.counts.len())?;
            }
            if let Some(sample) = page.counts.len().checked_sub(1).filter(|_| keys == 1) {
                (keys, bytes) = (sample + 1, page.encoded_len());
            }
            self.feeds[feed].add(page, limit);
            Ok(())
        })?;
        let batch_keys = BATCH_KEYS.min(BATCH_BYTES * keys / bytes);
        self.page_size = (batch_keys / self.feeds.len()).max(SMALLEST_PAGE);
        Ok(())
    }

    fn task(&self, refiner: &Refiner<'_, '_>, feed: &Feed) -> task::Kind {
        task::Kind::Rank(RankTask {
            scope: Some(refiner.scope.clone()),
            aggregation: match self.subject {
                Subject::Aggregation(aggregation) => aggregation.id,
                Subject::Groups => SearchRequest::OWN_HITS,
            },
            question: Some(Question::Page(Page {
                owners: self.owners.clone(),
                after: feed.after.clone(),
                limit: self.page_size as u32,
            })),
        })
    }
}

impl Feed {
    fn buffered(&self) -> usize {
        self.pages.iter().map(|page| page.counts.len()).sum()
    }

    fn add(&mut self, page: Buckets, limit: usize) {
        self.is_exhausted = page.counts.len() < limit;
        if let Some(last) = page.counts.len().checked_sub(1) {
            let (owner, key) = position_of(&page, last);
            self.after = Some(Position {
                owner,
                key: key.to_vec(),
            });
            self.pages.push_back(page);
        }
    }

    /// Moves the buffered keys up to `frontier`, or all of them, to `ready`.
    fn take_up_to(&mut self, frontier: Option<&Position>, ready: &mut Vec<Buckets>) -> Result<()> {
        while let Some(page) = self.pages.pop_front() {
            let all: Vec<u32> = (0..page.counts.len() as u32).collect();
            let is_ready = |bucket: &u32| {
                frontier.is_none_or(|last| {
                    position_of(&page, *bucket as usize) <= (last.owner, &last.key)
                })
            };
            match all.split_at(all.partition_point(is_ready)) {
                (_, []) => ready.push(page),
                ([], _) => {
                    self.pages.push_front(page);
                    break;
                }
                (head, tail) => {
                    self.pages.push_front(buckets::keep(&page, tail)?);
                    ready.push(buckets::leading(page, head.len()));
                    break;
                }
            }
        }
        Ok(())
    }
}
