//! The faults of a shard node and its disk.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reckon_integration_tests::{Body, DiskError, FaultyDisk, SavedFolder, eventually};

use super::{Repair, Stage};
use crate::disks::files_under;
use crate::failover::copies;

/// A disk error that has not struck after this long is cancelled, and is not counted.
const STRIKE_DEADLINE: Duration = Duration::from_secs(5);
/// A single disk error strikes within this many calls, so it can hit any step of a commit or merge.
const MOST_CALLS_BEFORE_ERROR: u32 = 12;

#[derive(Clone, Copy, Debug)]
pub enum NodeFault {
    KilledNode,
    StoppedNode,
    PausedNode,
    /// One call to the disk fails.
    Failed(DiskError),
    /// Every write, sync and rename fails.
    DeadDisk,
    /// One bit of any file of a shard changes while the node is down.
    BitFlipAtRest,
    /// One bit of the stored documents changes while the node runs, and the shard is then merged.
    BitFlipBeforeMerge,
    /// The node comes back with an older copy of its data folder.
    RolledBackNode,
}

impl NodeFault {
    pub const ALL: [Self; 11] = [
        Self::KilledNode,
        Self::StoppedNode,
        Self::PausedNode,
        Self::Failed(DiskError::Write),
        Self::Failed(DiskError::TornWrite),
        Self::Failed(DiskError::Sync),
        Self::Failed(DiskError::Rename),
        Self::DeadDisk,
        Self::BitFlipAtRest,
        Self::BitFlipBeforeMerge,
        Self::RolledBackNode,
    ];

    /// Injects the fault into a node that holds a shard copy. Returns `None` if the fault found
    /// nothing to strike.
    pub(super) fn inject(self, stage: &mut Stage<'_>) -> Result<Option<Repair>> {
        let mut random = stage.random.fork();
        let victim = pick_node(stage, &mut random)?;
        let (http, workload) = (stage.cluster.http(0), stage.workload);
        let (node, disk) = (&mut stage.cluster.nodes[victim], &stage.disks[victim]);
        let restart: Repair = Box::new(move |cluster| cluster.nodes[victim].restart());
        Ok(match self {
            Self::KilledNode => {
                node.kill()?;
                Some(restart)
            }
            Self::StoppedNode => {
                let status = node.stop_with("TERM")?;
                ensure!(status.success(), "the node ended with {status}");
                Some(restart)
            }
            Self::PausedNode => {
                node.signal("STOP")?;
                Some(Box::new(move |cluster| {
                    cluster.nodes[victim].signal("CONT")
                }))
            }
            Self::Failed(error) => match fail_once(disk, error, &mut random)? {
                false => None,
                // A restart shows whether the error has left the files in a state that can be read.
                true if random.bool() => Some(restart),
                true => Some(Box::new(|_| Ok(()))),
            },
            Self::DeadDisk => {
                let errors = [DiskError::Write, DiskError::Sync, DiskError::Rename];
                errors
                    .iter()
                    .try_for_each(|error| disk.fail_always(*error))?;
                let disk = disk.clone();
                Some(Box::new(move |_| {
                    errors
                        .iter()
                        .try_for_each(|error| disk.disarm(*error).map(drop))
                }))
            }
            Self::BitFlipAtRest => {
                node.kill()?;
                ensure!(
                    flip_any_bit(&node.data(), "", &mut random)?,
                    "the node has no files"
                );
                Some(restart)
            }
            Self::BitFlipBeforeMerge => {
                // A search does not verify checksums, so it could return the changed bytes. The
                // promise is that a merge never gives those bytes a valid checksum.
                let _no_searches = workload.suspend_searches();
                let is_flipped = flip_any_bit(&node.data(), ".store", &mut random)?;
                let path = format!("/{}/_forcemerge?max_num_segments=1", workload.index);
                http.post(&path, Body::Empty)?;
                node.kill()?;
                node.restart()?;
                is_flipped.then(|| Box::new(|_: &mut _| Ok(())) as Repair)
            }
            Self::RolledBackNode => {
                node.signal("STOP")?;
                let saved = SavedFolder::of(&node.data())?;
                node.signal("CONT")?;
                workload.await_writes()?;
                node.kill()?;
                saved.restore()?;
                Some(restart)
            }
        })
    }
}

/// Returns the position of the node that holds a random shard copy.
fn pick_node(stage: &Stage<'_>, random: &mut Rng) -> Result<usize> {
    let copies = eventually(|| copies::list(&stage.cluster.http(0), &stage.workload.index))?;
    let copy = random.choice(&copies).context("the index has no copies")?;
    stage.cluster.position_of(copy.node()?)
}

/// Arms `error`, and returns true if it strikes in time.
fn fail_once(disk: &FaultyDisk, error: DiskError, random: &mut Rng) -> Result<bool> {
    disk.fail_once(error, random.u32(1..=MOST_CALLS_BEFORE_ERROR))?;
    let armed = Instant::now();
    while disk.is_armed(error) && armed.elapsed() < STRIKE_DEADLINE {
        thread::sleep(Duration::from_millis(10));
    }
    Ok(!disk.disarm(error)?)
}

/// Flips a random bit, in place, in a random file of the node's indices whose name has `ending`.
/// Returns false if there is no such file.
fn flip_any_bit(data: &Path, ending: &str, random: &mut Rng) -> Result<bool> {
    // A running node may delete a file at any moment, in which case another file is picked.
    eventually(|| {
        let mut paths = files_under(&data.join("indices"))?;
        paths.retain(|path| path.to_string_lossy().ends_with(ending));
        paths.retain(|path| path.metadata().is_ok_and(|file| file.len() > 0));
        let Some(path) = random.choice(&paths) else {
            return Ok(false);
        };
        let file = File::options().read(true).write(true).open(path)?;
        let (position, mut byte) = (random.u64(..file.metadata()?.len().max(1)), [0]);
        file.read_exact_at(&mut byte, position)?;
        file.write_all_at(&[byte[0] ^ (1 << random.u8(..8))], position)?;
        eprintln!("flipped a bit of byte {position} in {}", path.display());
        Ok(true)
    })
}
