//! Runs the refreshes, commits and merges of the node's shards when they are due.

use std::{
    convert::Infallible,
    num::NonZero,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use hashbrown::HashMap;
use reckon_base::{ErrorKind, Result};
use reckon_store::{MergeGoal, Shard};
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

/// Checks every shard for due work ten times a second, until the future is dropped.
pub async fn run(node: Arc<Node>, slots: MergeSlots) -> Infallible {
    let (mut tasks, mut merges) = (Jobs::default(), Jobs::default());
    let mut ticks = interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        tasks.forget_finished();
        merges.forget_finished();
        let now = Instant::now();
        for shard in node.shards() {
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
