//! One shard, as its node and its searches use it.
//!
//! Whatever takes the engine's lock may wait for the disk, so it belongs on a blocking thread.

use std::{path::Path, sync::Arc, time::Instant};

use parking_lot::{Mutex, RwLock};
use reckon_common::{Error, ErrorKind, Result, settings::RefreshInterval};
use reckon_proto::shard::{Document, Operation, Position};
use tantivy::index::SegmentId;

use super::{
    Change, Chore, IndexDefinition, MergeGoal, Snapshot, Written,
    batch::{self, Plan},
    engine::{Engine, check_term},
    log::Ticket,
    merge_policy::{self, Size},
    prepared::Batch,
    schedule::Schedule,
    schema::storage_error,
};

pub struct Shard {
    definition: RwLock<Arc<IndexDefinition>>,
    /// Held for the length of a merge, and taken before `engine`.
    merging: Mutex<()>,
    /// `None` once the shard is closed.
    engine: Mutex<Option<Engine>>,
    /// Never held for long, and taken after `engine`.
    view: Mutex<View>,
}

/// How a copy compares with the others of its shard.
#[derive(Clone)]
pub struct Standing {
    pub position: Position,
    pub primary_term: u64,
    /// Corruption that was met after the shard had opened.
    pub damage: Option<Error>,
}

/// What can be read without waiting for the engine.
struct View {
    published: Arc<Snapshot>,
    committed: Arc<Snapshot>,
    schedule: Schedule,
    standing: Standing,
}

impl Shard {
    /// Lays out an empty shard for [`Shard::open`].
    pub fn create(folder: &Path, primary_term: u64) -> Result<()> {
        Engine::create(folder, primary_term)
    }

    /// Recovers every acknowledged write, and publishes it.
    pub fn open(folder: &Path, definition: Arc<IndexDefinition>) -> Result<Self> {
        let engine = Engine::open(folder)?;
        let view = View {
            published: engine.committed().clone(),
            committed: engine.committed().clone(),
            schedule: Schedule::new(Instant::now()),
            standing: Standing {
                position: engine.position(),
                primary_term: engine.primary_term(),
                damage: None,
            },
        };
        Ok(Self {
            definition: RwLock::new(definition),
            merging: Mutex::new(()),
            engine: Mutex::new(Some(engine)),
            view: Mutex::new(view),
        })
    }

    pub fn definition(&self) -> Arc<IndexDefinition> {
        self.definition.read().clone()
    }

    pub fn set_definition(&self, definition: Arc<IndexDefinition>) {
        *self.definition.write() = definition;
    }

    /// Does not block.
    pub fn standing(&self) -> Standing {
        self.view.lock().standing.clone()
    }

    pub fn report_damage(&self, damage: Error) {
        self.view.lock().standing.damage = Some(damage);
    }

    /// Gives a new copy the versions of the documents that its primary deleted lately.
    pub fn remember_deletes(&self, deletes: &[Change]) -> Result<()> {
        self.with_engine(|engine| {
            engine.remember_deletes(deletes);
            Ok(())
        })
    }

    /// What a search reads. The first search after an idle time waits here for a refresh.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        if let Some(snapshot) = self.ready_snapshot() {
            return Ok(snapshot);
        }
        self.refresh()?;
        let mut view = self.view.lock();
        view.schedule.last_search = Some(Instant::now());
        Ok(view.published.clone())
    }

    /// As [`Shard::snapshot`], but `None` where that would block.
    pub fn ready_snapshot(&self) -> Option<Arc<Snapshot>> {
        let definition = self.definition();
        let interval = &definition.settings.refresh_interval;
        let now = Instant::now();
        let mut view = self.view.lock();
        if view.schedule.owes_refresh(interval, now) {
            return None;
        }
        view.schedule.last_search = Some(now);
        Some(view.published.clone())
    }

    /// What the last refresh published. This does not count as a search.
    pub fn published(&self) -> Arc<Snapshot> {
        self.view.lock().published.clone()
    }

    /// Returns once the operations are durable. After an error they may or may not have happened.
    pub fn write(&self, primary_term: u64, operations: &[Operation]) -> Result<Written> {
        let definition = self.definition();
        let actions = batch::prepare(&definition, operations);
        let (written, ticket) = self.with_engine(|engine| {
            engine.enter_primary_term(primary_term)?;
            let (written, batch) = Plan::make(engine, &definition, operations, actions);
            Ok((written, self.apply(engine, &definition, batch)?))
        })?;
        ticket.wait_until_durable()?;
        Ok(written)
    }

    pub(super) fn apply(
        &self,
        engine: &mut Engine,
        definition: &IndexDefinition,
        batch: Batch,
    ) -> Result<Ticket> {
        let has_changes = !batch.staged.is_empty();
        let ticket = engine.apply(definition, batch)?;
        if has_changes {
            self.view.lock().schedule.last_write = Instant::now();
        }
        Ok(ticket)
    }

    pub fn get(&self, id: &str, realtime: bool) -> Result<Option<Document>> {
        if realtime {
            self.with_engine(|engine| engine.get(id))
        } else {
            self.snapshot()?.get(id)
        }
    }

    pub fn refresh(&self) -> Result<()> {
        self.with_engine(|engine| {
            engine.commit()?;
            self.view.lock().published = engine.committed().clone();
            Ok(())
        })
    }

    /// Empties the log and deletes unused files, without showing searches anything new.
    pub fn flush(&self) -> Result<()> {
        self.with_engine(|engine| {
            engine.commit()?;
            engine.collect_garbage()
        })
    }

    /// The chore that is due, for [`Shard::do_chore`]. Does not block.
    pub fn take_chore(&self, now: Instant) -> Option<Chore> {
        let definition = self.definition();
        let interval = &definition.settings.refresh_interval;
        self.view.lock().schedule.take_chore(interval, now)
    }

    pub fn do_chore(&self, chore: Chore) -> Result<()> {
        match chore {
            Chore::Refresh => self.refresh(),
            Chore::Rest => self.rest(),
        }
    }

    fn rest(&self) -> Result<()> {
        // The next search would publish this commit anyway.
        if self.definition().settings.refresh_interval == RefreshInterval::Default {
            self.refresh()?;
        }
        let no_merge = self.merging.try_lock();
        self.with_engine(|engine| {
            engine.commit()?;
            if no_merge.is_some() {
                engine.release_writer();
            }
            Ok(())
        })
    }

    /// The goal to pass to [`Shard::merge`], if a merge is due. Does not block.
    pub fn due_merge(&self, now: Instant) -> Option<MergeGoal> {
        let goal = self.view.lock().schedule.merge_goal(now);
        (!self.merging.is_locked() && !self.plan_merges(goal).is_empty()).then_some(goal)
    }

    /// Takes one step towards the goal.
    pub fn merge(&self, goal: MergeGoal) -> Result<()> {
        let _merging = self.merging.lock();
        for run in self.plan_merges(goal) {
            self.merge_run(run)?;
        }
        Ok(())
    }

    /// Brings everything written so far to the goal.
    pub fn force_merge(&self, goal: MergeGoal) -> Result<()> {
        self.with_engine(Engine::commit)?;
        // A tiered goal takes several steps, and writes that keep coming must not prolong them.
        let steps = match goal {
            MergeGoal::KeepUp | MergeGoal::Settle => self.view.lock().committed.segments().len(),
            MergeGoal::AtMost(_) | MergeGoal::ExpungeDeletes => 1,
        };
        (0..steps).try_for_each(|_| self.merge(goal))
    }

    fn plan_merges(&self, goal: MergeGoal) -> Vec<Vec<SegmentId>> {
        let committed = self.view.lock().committed.clone();
        let segments = committed.segments();
        let sizes: Vec<_> = segments.iter().map(|segment| Size::of(segment)).collect();
        let runs = merge_policy::plan(&sizes, goal).into_iter();
        runs.map(|run| segments[run].iter().map(|segment| segment.id()).collect())
            .collect()
    }

    fn merge_run(&self, mut run: Vec<SegmentId>) -> Result<()> {
        while !run.is_empty() {
            let merge = self.with_engine(|engine| engine.start_merge(&run))?;
            let outcome = merge.wait().map(drop).map_err(storage_error);
            self.with_engine(Engine::reload)?;
            // A commit drops a segment whose documents are all deleted, which fails its merge.
            let planned = run.len();
            let committed = self.view.lock().committed.clone();
            run.retain(|&id| committed.segment(id).is_some());
            if outcome.is_ok() || run.len() == planned {
                return outcome;
            }
        }
        Ok(())
    }

    /// Commits, so that the next start has nothing to replay, and waits until the files are still.
    pub fn close(&self) -> Result<()> {
        let outcome = self.stop();
        drop(self.merging.lock());
        outcome
    }

    /// As [`Shard::close`], but a merge may go on writing files that will never be used.
    pub fn stop(&self) -> Result<()> {
        let engine = self.engine.lock().take();
        engine.map_or(Ok(()), |mut engine| engine.commit())
    }

    /// Waits until no merge runs, or until `deadline`.
    pub fn is_still_by(&self, deadline: Instant) -> bool {
        self.merging.try_lock_until(deadline).is_some()
    }

    /// Stops a shard whose files are about to be deleted.
    pub fn abandon(&self) {
        self.engine.lock().take();
    }

    /// Stops a copy whose folder is about to be replaced, unless it has seen a higher term.
    pub fn retire(&self, primary_term: u64) -> Result<()> {
        let mut engine = self.engine.lock();
        check_term(primary_term, self.standing().primary_term)?;
        *engine = None;
        drop(engine);
        // A merge writes by path, so it would write into the next copy's folder.
        drop(self.merging.lock());
        Ok(())
    }

    /// The check of [`Shard::retire`], for a copy that is not open and may be damaged or absent.
    pub fn check_stored_term(folder: &Path, primary_term: u64) -> Result<()> {
        check_term(primary_term, Engine::stored_term(folder).unwrap_or(0))
    }

    /// Runs `work` under the lock, then brings the view up to date.
    pub(super) fn with_engine<T>(&self, work: impl FnOnce(&mut Engine) -> Result<T>) -> Result<T> {
        let mut engine = self.engine.lock();
        let engine = engine.as_mut().ok_or_else(|| {
            let reason = format!("a shard of [{}] has been closed", self.definition().name);
            Error::new(ErrorKind::ShardUnavailable, reason)
        })?;
        let outcome = work(engine);

        let mut view = self.view.lock();
        view.committed = engine.committed().clone();
        // A merge may be shown to searches only if it brings no writes along.
        if view.published.next_seq_no() == view.committed.next_seq_no() {
            view.published = view.committed.clone();
        }
        view.schedule.has_unpublished_writes = view.published.next_seq_no() < engine.next_seq_no();
        view.schedule.holds_memory = engine.holds_memory();
        view.standing.position = engine.position();
        view.standing.primary_term = engine.primary_term();
        if let Err(error) = &outcome
            && error.kind() == ErrorKind::Corrupt
        {
            view.standing.damage = Some(error.clone());
        }
        outcome
    }
}
