//! The interface to one shard: opening, reading, refreshing, merging and closing it.
//!
//! Every method that takes the engine's lock may wait for the disk, so async code must call it on a
//! blocking thread.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, RwLock};
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::{Document, Position};
use reckon_schema::settings::RefreshInterval;
use tantivy::index::SegmentId;

use crate::batch::Batch;
use crate::definition::IndexDefinition;
use crate::engine::{Engine, check_term};
use crate::error::storage_error;
use crate::index_files;
use crate::log::{Change, Ticket};
use crate::merge_policy::{self, MergeGoal, Size};
use crate::schedule::{MaintenanceTask, Schedule};
use crate::snapshot::Snapshot;

/// A disk error is reported for at least this long, so that the coordinator, which asks once a
/// second, sees it and can promote a replica. Then the disk is tried again.
const DISK_FAILURE_PAUSE: Duration = Duration::from_secs(3);

/// One copy of a shard. All methods may be called from several threads at once.
pub struct Shard {
    definition: RwLock<Arc<IndexDefinition>>,
    /// This lock is held for the length of a merge. A thread that also needs `engine` takes this
    /// lock first.
    merging: Mutex<()>,
    /// The engine, or `None` once the shard is closed.
    engine: Mutex<Option<Engine>>,
    /// This lock is only held briefly. A thread that also needs `engine` takes that lock first.
    view: Mutex<View>,
    /// The first corruption that was found. From then on, this copy refuses all reads and writes.
    pub(crate) damage: Arc<OnceLock<Error>>,
}

/// How far a shard copy's history reaches, and whether the copy is healthy.
#[derive(Clone)]
pub struct ShardStatus {
    pub position: Position,
    pub primary_term: u64,
    /// The corruption that was found after the shard was opened, if any.
    pub damage: Option<Error>,
}

/// The state that can be read without waiting for the engine's lock.
struct View {
    /// The snapshot that searches see.
    published: Arc<Snapshot>,
    /// The last commit, which may be newer than `published`.
    committed: Arc<Snapshot>,
    schedule: Schedule,
    position: Position,
    primary_term: u64,
    /// The last disk error and its time, unless the disk has proved healthy since.
    disk_failure: Option<(Error, Instant)>,
}

impl Shard {
    /// Creates the files of an empty shard, which [`Shard::open`] can then open.
    pub fn create(folder: &Path, primary_term: u64) -> Result<()> {
        Engine::create(folder, primary_term)
    }

    /// Opens a shard. Every acknowledged write is recovered, and is visible to searches.
    pub fn open(folder: &Path, definition: Arc<IndexDefinition>) -> Result<Self> {
        let engine = Engine::open(folder)?;
        let view = View {
            published: engine.committed().clone(),
            committed: engine.committed().clone(),
            schedule: Schedule::new(Instant::now()),
            position: engine.position(),
            primary_term: engine.primary_term(),
            disk_failure: None,
        };
        Ok(Self {
            definition: RwLock::new(definition),
            merging: Mutex::new(()),
            engine: Mutex::new(Some(engine)),
            view: Mutex::new(view),
            damage: Arc::default(),
        })
    }

    pub fn definition(&self) -> Arc<IndexDefinition> {
        self.definition.read().clone()
    }

    pub fn set_definition(&self, definition: Arc<IndexDefinition>) {
        *self.definition.write() = definition;
    }

    /// Returns the status without waiting for writes in progress.
    pub fn status(&self) -> ShardStatus {
        let view = self.view.lock();
        ShardStatus {
            position: view.position,
            primary_term: view.primary_term,
            damage: self.damage.get().cloned(),
        }
    }

    /// Marks this shard copy as damaged. It then refuses reads and writes, and will be replaced.
    pub fn report_damage(&self, damage: Error) {
        self.damage.get_or_init(|| {
            tracing::error!(error = %damage, "a shard copy is damaged");
            damage
        });
    }

    /// Returns the last disk error, unless the disk has proved healthy since. A copy with a disk
    /// error still has every acknowledged write, and still serves reads.
    pub fn disk_failure(&self) -> Option<Error> {
        Some(self.view.lock().disk_failure.as_ref()?.0.clone())
    }

    /// Records `error` as damage or as a disk failure, if it is one of the two.
    pub fn record_error(&self, error: &Error) {
        if error.kind() == ErrorKind::Corrupt {
            self.report_damage(error.clone());
        } else if error.kind() == ErrorKind::Io {
            let earlier = self
                .view
                .lock()
                .disk_failure
                .replace((error.clone(), Instant::now()));
            if earlier.is_none() {
                tracing::error!(index = self.definition().name, %error, "a shard copy has a disk error");
            }
        }
    }

    /// Forgets a disk failure, because work that began at `since` has succeeded. A failure that
    /// happened after that time stays.
    pub(crate) fn record_healthy_disk(&self, since: Instant) {
        let earlier = self
            .view
            .lock()
            .disk_failure
            .take_if(|(_, failed)| *failed < since);
        if earlier.is_some() {
            tracing::info!(
                index = self.definition().name,
                "a shard copy can write to its disk again"
            );
        }
    }

    /// True if it is time to call [`Shard::check_disk`]. Does not block.
    pub fn is_disk_check_due(&self, now: Instant) -> bool {
        let view = self.view.lock();
        let has_waited = |(_, failed): &(Error, Instant)| now - *failed >= DISK_FAILURE_PAUSE;
        self.damage.get().is_none() && view.disk_failure.as_ref().is_some_and(has_waited)
    }

    /// Commits and probes the disk. If that works, the copy no longer reports a disk failure.
    pub fn check_disk(&self) -> Result<()> {
        let start = Instant::now();
        self.with_engine(Engine::check_disk)?;
        self.record_healthy_disk(start);
        Ok(())
    }

    fn refuse_if_damaged(&self) -> Result<()> {
        self.damage.get().cloned().map_or(Ok(()), Err)
    }

    /// Verifies those segment files of the last commit whose names `wanted` accepts. Writes carry
    /// on meanwhile.
    pub(crate) fn verify_files(&self, wanted: impl Fn(&Path) -> bool) -> Result<()> {
        let mut files = self.with_engine(|engine| engine.open_files(wanted))?;
        files
            .iter_mut()
            .try_for_each(index_files::verify)
            .inspect_err(|error| self.record_error(error))
    }

    /// Tells a new shard copy the versions of the documents that its primary deleted recently.
    pub fn remember_deletes(&self, deletes: &[Change]) -> Result<()> {
        self.with_engine(|engine| {
            engine.remember_deletes(deletes);
            Ok(())
        })
    }

    /// Returns the snapshot for a search. If the shard skipped refreshes while nobody searched it,
    /// this blocks until it has refreshed.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        if let Some(snapshot) = self.ready_snapshot() {
            return Ok(snapshot);
        }
        self.refresh()?;
        let mut view = self.view.lock();
        view.schedule.last_search = Some(Instant::now());
        Ok(view.published.clone())
    }

    /// Like [`Shard::snapshot`], but returns `None` instead of blocking or failing.
    pub fn ready_snapshot(&self) -> Option<Arc<Snapshot>> {
        self.refuse_if_damaged().ok()?;
        let definition = self.definition();
        let interval = &definition.settings.refresh_interval;
        let now = Instant::now();
        let mut view = self.view.lock();
        if view.schedule.must_refresh_before_search(interval, now) {
            return None;
        }
        view.schedule.last_search = Some(now);
        Some(view.published.clone())
    }

    /// Returns the snapshot that the last refresh published. Unlike [`Shard::snapshot`], this does
    /// not mark the shard as recently searched.
    pub fn published(&self) -> Arc<Snapshot> {
        self.view.lock().published.clone()
    }

    /// Logs and indexes a batch, and records the time of the write for the schedule.
    pub(crate) fn apply(
        &self,
        engine: &mut Engine,
        definition: &IndexDefinition,
        batch: Batch,
    ) -> Result<Ticket> {
        let has_changes = !batch.changes.is_empty();
        let ticket = engine.apply(definition, batch)?;
        if has_changes {
            self.view.lock().schedule.last_write = Instant::now();
        }
        Ok(ticket)
    }

    /// Returns a document. A `realtime` read also sees writes that no refresh has published yet.
    pub fn get(&self, id: &str, realtime: bool) -> Result<Option<Document>> {
        if realtime {
            self.with_engine(|engine| engine.get(id))
        } else {
            self.snapshot()?.get(id)
        }
    }

    /// Commits, and makes every write so far visible to searches.
    pub fn refresh(&self) -> Result<()> {
        self.with_engine(|engine| {
            engine.commit()?;
            self.view.lock().published = engine.committed().clone();
            Ok(())
        })
    }

    /// Commits, empties the log and deletes unused files. No new write becomes visible to searches.
    pub fn flush(&self) -> Result<()> {
        self.with_engine(|engine| {
            engine.commit()?;
            engine.collect_garbage()
        })
    }

    /// Returns the task that is due, if any, which the caller should pass to [`Shard::run_task`].
    /// Does not block.
    pub fn take_due_task(&self, now: Instant) -> Option<MaintenanceTask> {
        self.refuse_if_damaged().ok()?;
        let definition = self.definition();
        let interval = &definition.settings.refresh_interval;
        self.view.lock().schedule.take_due_task(interval, now)
    }

    pub fn run_task(&self, task: MaintenanceTask) -> Result<()> {
        match task {
            MaintenanceTask::Refresh => self.refresh(),
            MaintenanceTask::Rest => self.release_memory(),
        }
    }

    fn release_memory(&self) -> Result<()> {
        // With the default interval, the next search would refresh anyway. Refreshing now saves
        // that search from waiting.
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

    /// Returns the goal to pass to [`Shard::merge`] if a merge is due. Does not block.
    pub fn due_merge(&self, now: Instant) -> Option<MergeGoal> {
        if self.damage.get().is_some() || self.disk_failure().is_some() {
            return None;
        }
        let goal = self.view.lock().schedule.merge_goal(now);
        (!self.merging.is_locked() && !self.plan_merges(goal).is_empty()).then_some(goal)
    }

    /// Runs the merges that the policy plans next for `goal`. Reaching the goal may take several
    /// calls.
    pub fn merge(&self, goal: MergeGoal) -> Result<()> {
        let _merging = self.merging.lock();
        for run in self.plan_merges(goal) {
            self.merge_run(run)?;
        }
        Ok(())
    }

    /// Commits, and merges until the documents written so far meet `goal`.
    pub fn force_merge(&self, goal: MergeGoal) -> Result<()> {
        self.with_engine(Engine::commit)?;
        // The two background goals need several steps. The number of steps is fixed here, so that a
        // steady stream of writes cannot keep this call running forever.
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
        // A merge writes a new checksum over whatever it reads, which would hide damage for good.
        let ids: Vec<String> = run.iter().map(SegmentId::uuid_string).collect();
        self.verify_files(|name| ids.iter().any(|id| name.to_string_lossy().starts_with(id)))?;
        while !run.is_empty() {
            let merge = self.with_engine(|engine| engine.start_merge(&run))?;
            let outcome = merge.wait().map(drop).map_err(storage_error);
            self.with_engine(Engine::end_merge)?;
            // A merge fails if a concurrent commit drops one of its segments, which happens when
            // all of that segment's documents are deleted. In that case, merge the rest.
            let planned = run.len();
            let committed = self.view.lock().committed.clone();
            run.retain(|&id| committed.segment(id).is_some());
            if outcome.is_ok() || run.len() == planned {
                return outcome;
            }
        }
        Ok(())
    }

    /// Commits, so that the next start has nothing to replay, and waits for a running merge to end.
    pub fn close(&self) -> Result<()> {
        let outcome = self.stop();
        drop(self.merging.lock());
        outcome
    }

    /// Like [`Shard::close`], but does not wait for a running merge. That merge fails at its next
    /// write.
    pub fn stop(&self) -> Result<()> {
        let engine = self.engine.lock().take();
        // A damaged copy is left as it is, because a commit reads the ids in its segments.
        let sound = engine.filter(|_| self.damage.get().is_none());
        sound.map_or(Ok(()), |mut engine| engine.commit())
    }

    /// Waits for a running merge to end. Returns false if it is still running at `deadline`.
    pub fn wait_for_merge(&self, deadline: Instant) -> bool {
        self.merging.try_lock_until(deadline).is_some()
    }

    /// Stops the shard without committing, because its files are about to be deleted.
    pub fn abandon(&self) {
        self.engine.lock().take();
    }

    /// Stops a shard copy whose folder is about to be replaced. Fails, and leaves the copy running,
    /// if the copy has seen a term higher than `primary_term`.
    pub fn retire(&self, primary_term: u64) -> Result<()> {
        let mut engine = self.engine.lock();
        check_term(primary_term, self.status().primary_term)?;
        *engine = None;
        drop(engine);
        // Wait for a running merge, which reads its files by path.
        drop(self.merging.lock());
        Ok(())
    }

    /// Checks the term as [`Shard::retire`] does, for a shard copy that is not open. A damaged or
    /// missing copy passes the check.
    pub fn check_stored_term(folder: &Path, primary_term: u64) -> Result<()> {
        check_term(primary_term, Engine::stored_term(folder).unwrap_or(0))
    }

    /// Runs `work` under the engine's lock, and then updates the view and the copy's health.
    pub(crate) fn with_engine<T>(&self, work: impl FnOnce(&mut Engine) -> Result<T>) -> Result<T> {
        let mut engine = self.engine.lock();
        let engine = engine.as_mut().ok_or_else(|| {
            let reason = format!("a shard of [{}] has been closed", self.definition().name);
            Error::new(ErrorKind::ShardUnavailable, reason)
        })?;
        self.refuse_if_damaged()?;
        let outcome = work(engine);

        let mut view = self.view.lock();
        view.committed = engine.committed().clone();
        // Searches may switch to the result of a merge without a refresh, but only if the commit
        // contains no writes that they do not see yet.
        if view.published.next_seq_no() == view.committed.next_seq_no() {
            view.published = view.committed.clone();
        }
        view.schedule.has_unpublished_writes = view.published.next_seq_no() < engine.next_seq_no();
        view.schedule.holds_memory = engine.holds_memory();
        view.position = engine.position();
        view.primary_term = engine.primary_term();
        drop(view);
        outcome.inspect_err(|error| self.record_error(error))
    }
}
