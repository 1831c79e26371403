//! Runs writers and a searcher that continue through any failure, and records every reply.
//!
//! There are three kinds of document. `fixed` documents never change, so every search must count
//! them exactly. `added` documents are written once with a refresh, so a search must count at least
//! those that were acknowledged before it began. `changing` documents are created, overwritten and
//! deleted.
//!
//! The model knows each document by its field `key`. That is also the document's id, except that
//! `added` documents get generated ids, so that a write that is applied twice leaves a duplicate.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Http, eventually};
use serde_json::{Value, json};

use super::copies;
use super::model::{Model, State};

const FIXED_DOCUMENTS: u64 = 60;
const BATCH: u64 = 6;
/// The pause between requests. It leaves CPU time for the servers on a small machine.
const PACE: Duration = Duration::from_millis(30);
/// The pause between flushes and forced merges, which give disk faults commits and merges to hit.
const MAINTENANCE_PACE: Duration = Duration::from_millis(200);

type Write = (String, State);

#[derive(Default)]
pub struct Workload {
    pub index: String,
    model: Mutex<Model>,
    last_number: AtomicU64,
    added_sent: AtomicU64,
    added_acknowledged: AtomicU64,
    /// For each writer, the number of batches in which every write was acknowledged.
    complete_batches: [AtomicU64; 3],
    complete_searches: AtomicU64,
    /// The errors of searches that failed, or whose replies were marked as partial or outdated.
    pub failed_searches: Mutex<Vec<String>>,
    /// While this is set, a search that misses recent writes is counted, and is not an error.
    pub allows_outdated_searches: AtomicBool,
    pub outdated_searches: AtomicU64,
    /// Held during each search.
    searching: Mutex<()>,
    is_stopping: AtomicBool,
}

impl Workload {
    /// Creates `index`, with one replica of each shard and the fixed documents.
    pub fn create(http: &Http, index: &str, shards: u32) -> Result<Self> {
        let definition = json!({
            "settings": {"number_of_shards": shards, "max_result_window": 1_000_000},
            "mappings": {"dynamic": false, "properties": {"kind": {"type": "keyword"}, "n": {"type": "long"}}},
        });
        http.put(&format!("/{index}"), definition)?.ok()?;
        let workload = Self {
            index: index.to_owned(),
            ..Self::default()
        };
        let writes: Vec<_> = (0..FIXED_DOCUMENTS).map(|_| workload.new_write()).collect();
        let answers = workload.send(http, "fixed", "refresh=true", &writes);
        ensure!(answers.iter().all(Option::is_some), "{answers:?}");
        Ok(workload)
    }

    /// Keeps writing and searching through `clients` while `disturb` runs.
    pub fn during<T>(
        &self,
        clients: &[Http],
        seed: u64,
        disturb: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.is_stopping.store(false, SeqCst);
        let mut random = Rng::with_seed(seed);
        thread::scope(|scope| {
            let stop = StopOnDrop(&self.is_stopping);
            for writer in 0..self.complete_batches.len() {
                let random = random.fork();
                scope.spawn(move || self.keep_writing(writer, clients, random));
            }
            scope.spawn(|| self.keep_maintaining(clients));
            let searcher = scope.spawn(|| self.keep_searching(clients));
            let outcome = self.await_progress().and_then(|()| disturb());
            drop(stop);
            searcher.join().expect("the searcher panicked").and(outcome)
        })
    }

    /// Waits until each writer has had a batch acknowledged that it began after this call.
    pub fn await_writes(&self) -> Result<()> {
        await_two_more(&self.complete_batches).context("writes do not succeed")
    }

    pub fn await_progress(&self) -> Result<()> {
        self.await_writes()?;
        self.await_searches()
    }

    pub fn await_searches(&self) -> Result<()> {
        let searches = std::slice::from_ref(&self.complete_searches);
        await_two_more(searches).context("searches do not succeed")
    }

    /// Writes one new document. Returns the primary term of the write, or `None` if it was not
    /// acknowledged.
    pub fn write_one(&self, http: &Http) -> Option<u64> {
        self.send(http, "changing", "timeout=1s", &[self.new_write()])[0]
    }

    /// Waits for the running search to end. No other search starts until the guard is dropped.
    pub fn suspend_searches(&self) -> MutexGuard<'_, ()> {
        lock(&self.searching)
    }

    /// Adds a hundred fields to the mapping, in several changes. Any of them may fail.
    pub fn add_fields(&self, http: &Http) {
        for _ in 0..5 {
            let field = |_| {
                (
                    format!("field_{}", self.new_write().0),
                    json!({"type": "keyword"}),
                )
            };
            let fields: Value = (0..20).map(field).collect();
            let path = format!("/{}/_mapping?timeout=100ms", self.index);
            http.put(&path, json!({"properties": fields})).ok();
        }
    }

    /// Writes a document of 100 kB, and updates it twenty times in the same bulk request.
    pub fn update_a_large_document(&self, http: &Http) {
        let (key, first) = self.new_write();
        let updates: Vec<State> = (0..20).map(|_| self.new_write().1).collect();
        let large =
            json!({"key": key, "kind": "changing", "n": first, "padding": "x".repeat(100_000)});
        let mut lines = vec![json!({"index": {"_id": key}}), large];
        for n in &updates {
            lines.extend([json!({"update": {"_id": key}}), json!({"doc": {"n": n}})]);
        }
        let writes = [first]
            .into_iter()
            .chain(updates)
            .map(|state| (key.clone(), state));
        self.send_lines(http, "timeout=1s", lines, &writes.collect::<Vec<_>>());
    }

    /// Checks that every shard copy already holds all acknowledged writes, and that the copies soon
    /// agree on the unacknowledged ones.
    pub fn verify(&self, http: &Http) -> Result<()> {
        let sides = eventually(|| copies::read_both(http, &self.index))?;
        let model = lock(&self.model);
        model.check(&sides[0]).context("on the primaries")?;
        model.check(&sides[1]).context("on the replicas")?;
        copies::check_identical(&sides).or_else(|_| {
            eventually(|| copies::check_identical(&copies::read_both(http, &self.index)?))
        })
    }

    fn keep_writing(&self, writer: usize, clients: &[Http], mut random: Rng) {
        while !self.is_stopping.load(SeqCst) {
            let http = &clients[random.usize(..clients.len())];
            let acknowledged = match writer {
                0 => self.add(http),
                _ => self.change(http, &mut random),
            };
            self.complete_batches[writer].fetch_add(u64::from(acknowledged == BATCH), SeqCst);
            thread::sleep(PACE);
        }
    }

    fn keep_maintaining(&self, clients: &[Http]) {
        let tasks = ["_flush", "_flush", "_forcemerge?max_num_segments=2"]
            .iter()
            .cycle();
        for (task, http) in tasks.zip(clients.iter().cycle()) {
            if self.is_stopping.load(SeqCst) {
                return;
            }
            // These requests change no document, so their outcome does not matter.
            http.post(&format!("/{}/{task}", self.index), Body::Empty)
                .ok();
            thread::sleep(MAINTENANCE_PACE);
        }
    }

    fn add(&self, http: &Http) -> u64 {
        let writes: Vec<_> = (0..BATCH).map(|_| self.new_write()).collect();
        self.added_sent.fetch_add(BATCH, SeqCst);
        let answers = self.send(http, "added", "refresh=true", &writes);
        let acknowledged = answers.iter().flatten().count() as u64;
        self.added_acknowledged.fetch_add(acknowledged, SeqCst);
        acknowledged
    }

    fn change(&self, http: &Http, random: &mut Rng) -> u64 {
        let writes: Vec<_> = (0..BATCH).map(|_| self.any_write(random)).collect();
        let answers = self.send(http, "changing", "refresh=false", &writes);
        let mut model = lock(&self.model);
        for ((id, _), answer) in writes.iter().zip(&answers) {
            if answer.is_some() {
                model.make_idle(id);
            }
        }
        answers.iter().flatten().count() as u64
    }

    fn new_write(&self) -> Write {
        let number = self.last_number.fetch_add(1, SeqCst) + 1;
        (number.to_string(), Some(number))
    }

    fn any_write(&self, random: &mut Rng) -> Write {
        let (new_id, state) = self.new_write();
        let choice = random.u8(..4);
        if choice == 0 {
            return (new_id, state);
        }
        let id = lock(&self.model).take_idle(random);
        (id.unwrap_or(new_id), state.filter(|_| choice != 1))
    }

    /// Sends one bulk request. Returns the primary term of each write, or `None` for a write that
    /// was not acknowledged.
    fn send(&self, http: &Http, kind: &str, query: &str, writes: &[Write]) -> Vec<Option<u64>> {
        let lines = writes.iter().flat_map(|(key, state)| {
            let target = if kind == "added" {
                json!({})
            } else {
                json!({"_id": key})
            };
            match state {
                Some(n) => vec![
                    json!({"index": target}),
                    json!({"key": key, "kind": kind, "n": n}),
                ],
                None => vec![json!({"delete": target})],
            }
        });
        self.send_lines(http, query, lines.collect(), writes)
    }

    /// Sends the bulk `lines` that stand for `writes`, and records the outcome of each write.
    fn send_lines(
        &self,
        http: &Http,
        query: &str,
        lines: Vec<Value>,
        writes: &[Write],
    ) -> Vec<Option<u64>> {
        let path = format!("/{}/_bulk?{query}", self.index);
        let reply = http.post(&path, Body::lines(lines));
        let reply = reply.map(|reply| reply.body).unwrap_or_default();
        let mut model = lock(&self.model);
        let mut terms = Vec::new();
        for (position, (id, state)) in writes.iter().enumerate() {
            // An item's only key is the name of its action.
            let item = reply["items"][position].as_object();
            let item = item
                .and_then(|item| item.values().next())
                .unwrap_or(&Value::Null);
            let is_acknowledged = item["result"].is_string();
            model.record(id, *state, is_acknowledged);
            terms.push(is_acknowledged.then(|| item["_primary_term"].as_u64().unwrap_or(0)));
        }
        terms
    }

    /// Searches until the workload stops, and returns the first wrong answer as an error. It
    /// continues after a wrong answer, because other threads wait for searches to complete.
    fn keep_searching(&self, clients: &[Http]) -> Result<()> {
        let mut verdict = Ok(());
        let mut clients = clients.to_vec();
        while !self.is_stopping.load(SeqCst) {
            clients.rotate_left(1);
            let least = self.added_acknowledged.load(SeqCst);
            match self.search(&clients) {
                Ok(reply) => {
                    let most = self.added_sent.load(SeqCst);
                    let mut checked = check_numbers(&reply, least, most);
                    if checked.is_err() && self.allows_outdated_searches.load(SeqCst) {
                        self.outdated_searches.fetch_add(1, SeqCst);
                        checked = check_numbers(&reply, 0, most);
                    }
                    verdict = verdict.and(checked.with_context(|| format!("in {reply}")));
                    self.complete_searches.fetch_add(1, SeqCst);
                }
                Err(error) => lock(&self.failed_searches).push(error.to_string()),
            }
            thread::sleep(PACE);
        }
        verdict
    }

    /// Sends one search. Like a real client, it tries the next coordinator only if there is no
    /// reply at all.
    fn search(&self, clients: &[Http]) -> Result<Value> {
        let _searching = lock(&self.searching);
        let sum = json!({"n": {"sum": {"field": "n"}}});
        let kinds = json!({"terms": {"field": "kind", "order": {"_key": "asc"}}, "aggs": sum});
        let body = json!({"size": 2, "sort": "n", "track_total_hits": true, "aggs": {"k": kinds}});
        let path = format!("/{}/_search", self.index);
        let mut replies = clients.iter().map(|http| http.post(&path, body.clone()));
        let reply = replies.find_map(Result::ok).context("nobody answers")?;
        ensure!(reply.warnings.is_empty(), "marked: {:?}", reply.warnings);
        let reply = reply.ok()?;
        let is_complete = reply["_shards"]["failed"] == 0 && reply["timed_out"] == false;
        ensure!(is_complete, "partial: {}", reply["_shards"]);
        Ok(reply)
    }
}

fn check_numbers(reply: &Value, least_added: u64, most_added: u64) -> Result<()> {
    let buckets = reply["aggregations"]["k"]["buckets"].as_array();
    let buckets = buckets.context("no buckets")?;
    let bucket = |kind: &str| buckets.iter().find(|bucket| bucket["key"] == kind);
    let count = |bucket: &Value| bucket["doc_count"].as_u64().unwrap_or(0);

    let sum = (1..=FIXED_DOCUMENTS).sum::<u64>() as f64;
    let fixed = json!({"doc_count": FIXED_DOCUMENTS, "n": {"value": sum}});
    check(&fixed, bucket("fixed").context("no fixed documents")?)?;
    let added = bucket("added").map_or(0, count);
    ensure!(
        (least_added..=most_added).contains(&added),
        "{added} added documents are not between {least_added} and {most_added}"
    );
    let total: u64 = buckets.iter().map(count).sum();
    let hits = json!({"total": {"value": total}, "hits": [{"_id": "1"}, {"_id": "2"}]});
    check(&hits, &reply["hits"])
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("another thread panicked")
}

/// Waits until each counter has grown by two. Growing by one is not enough, because that operation
/// may have begun before this call.
fn await_two_more(counters: &[AtomicU64]) -> Result<()> {
    let goals = counters.iter().map(|counter| counter.load(SeqCst) + 2);
    let goals: Vec<u64> = goals.collect();
    eventually(|| {
        let mut pairs = counters.iter().zip(&goals);
        let are_reached = pairs.all(|(counter, goal)| counter.load(SeqCst) >= *goal);
        ensure!(are_reached, "{counters:?} have not reached {goals:?}");
        Ok(())
    })
}

/// Tells the workload's threads to stop when it is dropped, which also happens if the test panics.
struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}
