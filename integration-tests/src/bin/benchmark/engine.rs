//! Loads the benchmark's index into one server, and times searches on it.

use std::fmt::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use reckon_integration_tests::{Body, Http};
use serde_json::{Value, json};

use crate::payments::{self, Payment};

const INDEX: &str = "/reckon-benchmark";
const BATCH: usize = 5_000;
pub const LOADING_CLIENTS: usize = 3;
pub const SEARCHING_CLIENTS: usize = 8;

/// The benchmark's index on one server. Dropping this value deletes the index.
pub struct Engine {
    http: Http,
}

impl Engine {
    /// Creates the index. If an index of that name exists, this fails and leaves that index
    /// untouched.
    pub fn create(url: &str, shards: u32) -> Result<Self> {
        let http = Http::for_measuring(url.trim_end_matches('/'));
        let definition = json!({
            "settings": {"number_of_shards": shards, "number_of_replicas": 0},
            "mappings": payments::mappings(),
        });
        let created = http.put(INDEX, definition).and_then(|reply| reply.ok());
        created.with_context(|| format!("cannot create {INDEX} on {url}"))?;
        Ok(Self { http })
    }

    /// Loads the payments, and returns the rate in documents per second. The time runs until all of
    /// them are searchable.
    pub fn load(&self, payments: &[Payment]) -> Result<f64> {
        eprintln!(
            "Loading {} payments into {}",
            payments.len(),
            self.http.url()
        );
        let batches: Vec<_> = payments.chunks(BATCH).collect();
        let start = Instant::now();
        run_concurrently(&batches, LOADING_CLIENTS, |batch| self.bulk(batch))?;
        self.post("_refresh", Body::Empty)?;
        let rate = payments.len() as f64 / start.elapsed().as_secs_f64();

        self.post("_flush", Body::Empty)?;
        let count = &self.post("_count", Body::Empty)?["count"];
        ensure!(*count == payments.len(), "the index holds {count} payments");
        Ok(rate)
    }

    fn bulk(&self, batch: &[Payment]) -> Result<()> {
        let mut lines = String::new();
        for payment in batch {
            writeln!(lines, r#"{{"index":{{"_id":"{}"}}}}"#, payment.id)?;
            writeln!(lines, "{payment}")?;
        }
        let reply = self.post("_bulk?filter_path=errors,items.*.error", Body::Lines(lines))?;
        ensure!(
            reply["errors"] == false,
            "a payment was refused: {}",
            reply["items"][0]
        );
        Ok(())
    }

    /// Returns the reply, and how long the client waited for it.
    pub fn search(&self, request: &Value) -> Result<(Value, Duration)> {
        let body = Body::Json(request.to_string());
        let start = Instant::now();
        let reply = self.post("_search", body)?;
        let time = start.elapsed();
        let shards = &reply["_shards"];
        ensure!(shards["failed"] == 0, "shards failed: {shards}");
        Ok((reply, time))
    }

    /// Sends the requests from several clients at once, and returns the rate in searches per
    /// second.
    pub fn throughput(&self, requests: &[Value]) -> Result<f64> {
        let start = Instant::now();
        run_concurrently(requests, SEARCHING_CLIENTS, |request| {
            self.search(request).map(drop)
        })?;
        Ok(requests.len() as f64 / start.elapsed().as_secs_f64())
    }

    /// Returns the index's size on disk, if the server reports it.
    pub fn reported_bytes(&self) -> Option<u64> {
        let reply = self.http.get(&format!("{INDEX}/_stats/store")).ok()?;
        reply.body["_all"]["total"]["store"]["size_in_bytes"].as_u64()
    }

    fn post(&self, endpoint: &str, body: Body) -> Result<Value> {
        let reply = self.http.post(&format!("{INDEX}/{endpoint}"), body);
        let body = reply.and_then(|reply| reply.ok());
        body.with_context(|| format!("{endpoint} failed on {}", self.http.url()))
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let reply = self.http.send("DELETE", INDEX, Body::Empty);
        if let Err(error) = reply.and_then(|reply| reply.ok()) {
            eprintln!("Cannot delete {INDEX} on {}: {error:#}", self.http.url());
        }
    }
}

/// Runs `work` on every job, on `clients` threads. Each thread takes the next job as soon as it is
/// free.
fn run_concurrently<T: Sync>(
    jobs: &[T],
    clients: usize,
    work: impl Fn(&T) -> Result<()> + Sync,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    let client = || -> Result<()> {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            work(job)?;
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..clients).map(|_| scope.spawn(client)).collect();
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().map_err(|_| anyhow!("a client panicked"))?)
    })
}
