//! Runs the refreshes, commits, merges and scrubs of the node's shards when they are due.

use std::{
    convert::Infallible,
    num::NonZero,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use hashbrown::HashMap;
use reckon_base::{ErrorKind, Result};
use reckon_store::{MergeGoal, Scrub, Shard};
use tokio::{
    sync::Semaphore,
    task::{self, JoinSet},
    time::{MissedTickBehavior, interval, sleep},
};

use super::Node;
use crate::offload::blocking;

const TICK: Duration = Duration::from_millis(100);
/// The wait after a failed task. Without it, a write to a full disk would be retried ten times a
/// second.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(5);

/// The scrub reads this fast, which covers 350 GB a day.
const SCRUB_BYTES_PER_SECOND: f64 = (4 << 20) as f64;
/// Each read counts as at least this large, because a small file costs the disk a seek too.
const MIN_SCRUB_STEP_BYTES: usize = 64 << 10;
const PAUSE_BETWEEN_SCRUBS: Duration = Duration::from_secs(5);

/// Limits the number of merges that run on a node at once.
#[derive(Clone)]
pub struct MergeSlots(Arc<Semaphore>);

impl MergeSlots {
    pub fn for_this_machine() -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self(Arc::new(Semaphore::new((cores / 2).clamp(1, 4))))
    }

    /// Waits until another merge is allowed, then runs `merge` on a blocking thread.
    pub async fn run(&self, merge: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let slot = self.0.clone().acquire_owned().await;
        blocking(move || {
            let _slot = slot;
            merge()
        })
        .await
    }
}

/// The running tasks of one kind. Each shard has at most one.
#[derive(Default)]
struct Jobs {
    tasks: JoinSet<()>,
    shards: HashMap<task::Id, Arc<Shard>>,
}

impl Jobs {
    fn forget_finished(&mut self) {
        while let Some(outcome) = self.tasks.try_join_next_with_id() {
            let id = outcome.map_or_else(|error| error.id(), |(id, ())| id);
            self.shards.remove(&id);
        }
    }

    fn is_busy_with(&self, shard: &Arc<Shard>) -> bool {
        self.shards.values().any(|busy| Arc::ptr_eq(busy, shard))
    }

    fn start(
        &mut self,
        shard: &Arc<Shard>,
        job: impl Future<Output = Result<()>> + Send + 'static,
    ) {
        let index = shard.definition().name.clone();
        let task = self.tasks.spawn(async move {
            match job.await {
                // The shard was closed after the task had been scheduled.
                Err(error) if error.kind() == ErrorKind::ShardUnavailable => {}
                Err(error) => {
                    tracing::warn!(index, %error, "a shard's maintenance failed");
                    sleep(PAUSE_AFTER_FAILURE).await;
                }
                Ok(()) => {}
            }
        });
        self.shards.insert(task.id(), shard.clone());
    }
}

/// Maintains and scrubs the node's shards, until the future is dropped.
pub async fn run(node: Arc<Node>, slots: MergeSlots) -> Infallible {
    tokio::select! {
        never = run_due_work(&node, slots) => never,
        never = scrub_forever(&node) => never,
    }
}

/// Verifies the checksums of all shards, one shard at a time, over and over.
async fn scrub_forever(node: &Node) -> Infallible {
    loop {
        sleep(PAUSE_BETWEEN_SCRUBS).await;
        // A pass can take days, and must not keep the files of deleted shards open meanwhile.
        let shards: Vec<_> = node.shards().iter().map(Arc::downgrade).collect();
        for shard in shards {
            // The shard itself logs and reports any damage or disk error.
            if let Some(shard) = shard.upgrade()
                && let Err(error) = scrub(shard).await
            {
                tracing::debug!(%error, "a scrub ended early");
            }
        }
    }
}

async fn scrub(shard: Arc<Shard>) -> Result<()> {
    let mut scrub = blocking(move || Scrub::start(shard)).await?;
    let mut read = Some(0);
    while let Some(bytes) = read {
        sleep(Duration::from_secs_f64(
            bytes.max(MIN_SCRUB_STEP_BYTES) as f64 / SCRUB_BYTES_PER_SECOND,
        ))
        .await;
        (read, scrub) = blocking(move || Ok((scrub.step()?, scrub))).await?;
    }
    Ok(())
}

/// Checks every shard for due work ten times a second.
async fn run_due_work(node: &Node, slots: MergeSlots) -> Infallible {
    let (mut tasks, mut merges) = (Jobs::default(), Jobs::default());
    let mut ticks = interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        tasks.forget_finished();
        merges.forget_finished();
        let now = Instant::now();
        for shard in node.shards() {
            if !tasks.is_busy_with(&shard) && shard.is_disk_check_due(now) {
                let worker = shard.clone();
                tasks.start(&shard, blocking(move || worker.check_disk()));
            }
            if !tasks.is_busy_with(&shard)
                && let Some(task) = shard.take_due_task(now)
            {
                let worker = shard.clone();
                tasks.start(&shard, blocking(move || worker.run_task(task)));
            }
            if !merges.is_busy_with(&shard)
                && let Some(goal) = shard.due_merge(now)
            {
                merges.start(&shard, merge(shard.clone(), goal, slots.clone()));
            }
        }
    }
}

async fn merge(shard: Arc<Shard>, goal: MergeGoal, slots: MergeSlots) -> Result<()> {
    slots.run(move || shard.merge(goal)).await
}
