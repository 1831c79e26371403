//! The allocator, which gives every shard the right number of copies and spreads them over the
//! nodes.
//!
//! `decide.rs` is a pure function from the state and the nodes' reports to a list of steps. The
//! leader runs it in a loop. Each step is stored before any node is called, so a new leader needs
//! nothing from the old leader.

mod decide;
mod job;
mod load;
pub mod placement;
mod step;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use reckon_base::Result;
use tokio::task::JoinHandle;
use tokio::time::sleep;

use self::decide::{Presence, View};
use self::job::{Job, Outcomes};
use self::step::{Action, MaintenanceTask, ShardKey, Step};
use super::{ClusterState, NodeId, NodeReports, Nodes, ShardReports, ShardState, StateService};

/// The time between rounds while nothing changes.
const ROUND_INTERVAL: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(50);
const RESYNC_PAUSE: Duration = Duration::from_secs(2);
/// The pause before a failed task is retried starts at `SHORTEST_PAUSE`, and doubles with each
/// failure up to `LONGEST_PAUSE`.
const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Runs the allocator whenever this coordinator is the leader, until the future is dropped.
pub(super) async fn run(state: &Arc<StateService>, nodes: &Arc<Nodes>) {
    loop {
        let mut allocator = Allocator::new(state.clone(), nodes.clone());
        while state.is_leader() {
            let seen = allocator.round().await;
            allocator.wait_for_change(&seen).await;
        }
        drop(allocator);
        sleep(POLL_INTERVAL).await;
    }
}

/// What a leader remembers between rounds.
struct Allocator {
    state: Arc<StateService>,
    nodes: Arc<Nodes>,
    last_heard: BTreeMap<NodeId, Instant>,
    /// When each node was last seen draining, in milliseconds since 1970.
    last_drained: BTreeMap<NodeId, i64>,
    running: BTreeMap<ShardKey, Running>,
    pauses: BTreeMap<(ShardKey, MaintenanceTask), Pause>,
}

/// A job that is under way. Dropping this value cancels the job.
struct Running {
    step: Step,
    term: u64,
    task: JoinHandle<Outcomes>,
}

struct Pause {
    since: Instant,
    length: Duration,
}

impl Allocator {
    fn new(state: Arc<StateService>, nodes: Arc<Nodes>) -> Self {
        Self {
            state,
            nodes,
            last_heard: BTreeMap::new(),
            last_drained: BTreeMap::new(),
            running: BTreeMap::new(),
            pauses: BTreeMap::new(),
        }
    }

    /// Decides on the next steps and starts them. Returns the state on which the decision was
    /// based.
    async fn round(&mut self) -> Arc<ClusterState> {
        self.collect_finished_jobs().await;
        let state = self.state.current();
        self.running.retain(|_, job| job.is_current(&state));
        let asked = Instant::now();
        let mut reports = self.nodes.reports().await;
        // A node that answered early may have disconnected while we waited for a slow node.
        reports.retain(|node, _| self.nodes.is_connected(node));
        let steps = decide::next_steps(&View {
            state: &state,
            reports: ShardReports::of(&reports),
            nodes: self.presence(&state, &reports, asked),
            busy: self.running.keys().cloned().collect(),
            postponed: self.postponed().collect(),
        });
        if let Err(error) = self.execute(steps).await {
            tracing::warn!(%error, "cannot store the allocation of shards");
        }
        state
    }

    /// Waits until the state changes, a job finishes, or the next round is due.
    async fn wait_for_change(&self, seen: &Arc<ClusterState>) {
        let started = Instant::now();
        loop {
            sleep(POLL_INTERVAL).await;
            if started.elapsed() >= ROUND_INTERVAL
                || !Arc::ptr_eq(seen, &self.state.current())
                || self.running.values().any(|job| job.task.is_finished())
            {
                return;
            }
        }
    }

    fn presence(
        &mut self,
        state: &ClusterState,
        reports: &NodeReports,
        asked: Instant,
    ) -> BTreeMap<NodeId, Presence> {
        let mut nodes = BTreeMap::new();
        for id in state.nodes.keys() {
            if state.draining.contains(id) {
                let now = jiff::Timestamp::now().as_millisecond();
                self.last_drained.insert(id.clone(), now);
            }
            // A new leader counts an absence from before it took over, so failover does not wait twice.
            let first_known = self.nodes.last_answer(id).unwrap_or(asked);
            let last_heard = self.last_heard.entry(id.clone()).or_insert(first_known);
            let presence = match self.nodes.get(id) {
                Ok(node) if reports.contains_key(id) => {
                    *last_heard = asked;
                    let drained = self.last_drained.get(id).copied().unwrap_or(0);
                    Presence::Since(node.connected_at_millis().max(drained))
                }
                _ => Presence::AbsentFor(last_heard.elapsed()),
            };
            nodes.insert(id.clone(), presence);
        }
        nodes
    }

    fn postponed(&self) -> impl Iterator<Item = (ShardKey, MaintenanceTask)> {
        let pauses = self.pauses.iter();
        let lasting = pauses.filter(|(_, pause)| pause.since.elapsed() < pause.length);
        lasting.map(|(task, _)| task.clone())
    }

    /// Stores all steps in one change of the state, and then starts their jobs.
    async fn execute(&mut self, steps: Vec<Step>) -> Result<()> {
        if steps.is_empty() {
            return Ok(());
        }
        let store_all = |state: &mut ClusterState| {
            let shards = steps.iter().map(|step| store(step, state));
            Ok(shards.collect::<Vec<_>>())
        };
        let stored = self.state.update(store_all).await?;
        for (step, shard) in steps.into_iter().zip(stored) {
            if let Some(shard) = shard {
                self.start(step, shard);
            }
        }
        Ok(())
    }

    fn start(&mut self, step: Step, shard: ShardState) {
        let (term, action) = (shard.primary_term, step.action.clone());
        if !matches!(action, Action::Resync(_)) {
            let (index, shard) = (&step.index.name, step.number);
            tracing::info!(index, shard, term, ?action, "allocating");
        }
        let job = Job {
            state: self.state.clone(),
            nodes: self.nodes.clone(),
            index: Arc::clone(&step.index),
            number: step.number,
            shard,
        };
        let task = tokio::spawn(job.run(action));
        self.running
            .insert(step.key(), Running { step, term, task });
    }

    async fn collect_finished_jobs(&mut self) {
        self.pauses
            .retain(|_, pause| pause.since.elapsed() < 2 * LONGEST_PAUSE);
        let finished = self.running.extract_if(.., |_, job| job.task.is_finished());
        for (_, mut job) in finished.collect::<Vec<_>>() {
            for (task, outcome) in (&mut job.task).await.unwrap_or_default() {
                self.record_outcome(&job.step, task, outcome);
            }
        }
    }

    fn record_outcome(&mut self, step: &Step, task: MaintenanceTask, outcome: Result<()>) {
        if let Err(error) = &outcome {
            let (index, shard) = (&step.index.name, step.number);
            tracing::warn!(index, shard, ?task, %error, "a step of allocation failed");
        }
        let key = (step.key(), task);
        let length = match (&key.1, outcome, self.pauses.remove(&key)) {
            (MaintenanceTask::Resync, _, _) => RESYNC_PAUSE,
            (_, Ok(()), _) => return,
            (_, Err(_), Some(last)) => LONGEST_PAUSE.min(2 * last.length),
            (_, Err(_), None) => SHORTEST_PAUSE,
        };
        let since = Instant::now();
        self.pauses.insert(key, Pause { since, length });
    }
}

/// Applies `step` to `state`, and returns the changed shard. Returns `None` if the shard has
/// changed since the step was chosen.
fn store(step: &Step, state: &mut ClusterState) -> Option<ShardState> {
    let expected = step.index.shard(step.number).ok()?;
    let changed = state.change_shard(&step.index, step.number, |shard| {
        (*shard == *expected).then(|| {
            step.action.apply(shard);
            shard.clone()
        })
    });
    changed.ok().flatten()
}

impl Running {
    fn is_current(&self, state: &ClusterState) -> bool {
        let index = state.latest(&self.step.index);
        let shard = index.and_then(|index| index.shard(self.step.number));
        shard.is_ok_and(|shard| shard.primary_term == self.term)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.task.abort();
    }
}
