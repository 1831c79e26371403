//! Mixes every kind of fault under a stream of writes and searches, and checks the history.
//!
//! Each seed gets a new cluster, and goes through every fault once in a random order. A round has
//! one fault of a shard node, and usually also a fault elsewhere at the same time. The shards have
//! one replica, so they are promised to survive only one faulty node at a time.
//!
//! The seed fixes the faults and their order. It cannot fix how the processes are scheduled.

mod node_faults;
mod other_faults;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reckon_integration_tests::requirements::{has_etcd, report};
use reckon_integration_tests::{FaultyDisk, SharedCluster, seeds_from};

use self::node_faults::NodeFault;
use self::other_faults::OtherFault;
use super::workload::Workload;

/// This is long enough for the cluster to replace a silent primary or a silent leader.
const LONG_OUTAGE: Duration = Duration::from_secs(8);

/// How often each fault has been injected, by its name.
type Counts = BTreeMap<String, u64>;

/// Ends a fault, for example by restarting the process that was killed.
type Repair = Box<dyn FnOnce(&mut SharedCluster) -> Result<()>>;

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs LD_PRELOAD and /proc")]
fn no_mix_of_faults_loses_doubles_or_hides_a_document() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let seeds = Mutex::new(seeds_from("RECKON_FAULT_SEEDS", 0..1)?);
    // A cluster spends most of a round waiting for timeouts, so several can share a core.
    let clusters = std::env::var("RECKON_FAULT_CLUSTERS").map_or(Ok(4), |text| text.parse())?;
    let (counts, failures) = (Mutex::new(Counts::new()), Mutex::new(Vec::new()));
    let next_seed = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next_seed() {
            match run_seed(seed) {
                Ok(injected) => {
                    let mut counts = counts.lock().unwrap();
                    injected
                        .into_iter()
                        .for_each(|name| *counts.entry(name).or_default() += 1);
                }
                Err(error) => failures
                    .lock()
                    .unwrap()
                    .push(format!("seed {seed}: {error:#}")),
            }
        }
    };
    thread::scope(|scope| (0..clusters).for_each(|_: u32| drop(scope.spawn(work))));

    let (counts, failures) = (counts.into_inner()?, failures.into_inner()?);
    let total: u64 = counts.values().sum();
    report(&format!(
        "the seeds that passed survived {total} faults: {counts:#?}"
    ))?;
    ensure!(failures.is_empty(), "{}", failures.join("\n\n"));
    Ok(())
}

/// Runs all rounds of one seed, and returns the names of the faults that were injected.
fn run_seed(seed: u64) -> Result<Vec<String>> {
    let mut random = Rng::with_seed(seed);
    let mut node_faults = NodeFault::ALL;
    let mut other_faults: Vec<_> = OtherFault::ALL.into_iter().map(Some).collect();
    other_faults.resize(node_faults.len(), None);
    random.shuffle(&mut node_faults);
    random.shuffle(&mut other_faults);

    let mut cluster = SharedCluster::start(3, 2)?;
    let disks = cluster.nodes.iter_mut().map(FaultyDisk::attach);
    let disks = disks.collect::<Result<Vec<_>>>()?;
    cluster.await_green()?;
    let workload = Workload::create(&cluster.http(0), "events", 3)?;
    let mut stage = Stage {
        cluster,
        disks,
        workload: &workload,
        random,
        injected: Vec::new(),
    };
    for (node_fault, other_fault) in node_faults.into_iter().zip(other_faults) {
        let started = Instant::now();
        if let Err(error) = stage.run_round(node_fault, other_fault) {
            let logs = save_logs(&stage.cluster, seed)?;
            return Err(error.context(format!(
                "in the round of {node_fault:?} and {other_fault:?}, after {:?} (logs: {})",
                stage.injected,
                logs.display()
            )));
        }
        eprintln!(
            "seed {seed}: {node_fault:?} and {other_fault:?} took {:.1?}",
            started.elapsed()
        );
    }
    if let count @ 1.. = workload.outdated_searches.load(SeqCst) {
        report(&format!(
            "seed {seed}: a restored node answered {count} searches from old data"
        ))?;
    }
    Ok(stage.injected)
}

/// Everything that a fault may act on.
struct Stage<'a> {
    cluster: SharedCluster,
    /// The disk of each of the cluster's nodes.
    disks: Vec<FaultyDisk>,
    workload: &'a Workload,
    random: Rng,
    injected: Vec<String>,
}

impl Stage<'_> {
    fn run_round(&mut self, node_fault: NodeFault, other_fault: Option<OtherFault>) -> Result<()> {
        let workload = self.workload;
        self.cluster.await_green()?;
        // A restored copy answers searches until the cluster has compared it with the other copy.
        let is_rollback = matches!(node_fault, NodeFault::RolledBackNode);
        workload.allows_outdated_searches.store(is_rollback, SeqCst);
        workload.during(&self.cluster.clients(), self.random.u64(..), || {
            self.overlap(node_fault, other_fault)?;
            self.cluster
                .await_green()
                .context("the cluster does not heal")?;
            workload.await_progress()
        })?;
        self.cluster.await_green()?;
        workload.verify(
            &self
                .cluster
                .http(self.random.usize(..self.cluster.coordinators.len())),
        )
    }

    /// Injects both faults, lets them last for a random time, and ends them in a random order.
    fn overlap(&mut self, node_fault: NodeFault, other_fault: Option<OtherFault>) -> Result<()> {
        let (is_long, node_returns_first) = (self.random.u8(..6) == 0, self.random.bool());
        // The pauses vary the stage of a write at which each fault begins and ends.
        let [before, between] =
            [50, 300].map(|most| Duration::from_millis(self.random.u64(..most)));
        thread::sleep(before);
        let repair_node = node_fault.inject(self)?;
        self.injected
            .extend(repair_node.is_some().then(|| format!("{node_fault:?}")));
        let repair_other = other_fault.map(|fault| fault.inject(self)).transpose()?;
        self.injected
            .extend(other_fault.map(|fault| format!("{fault:?}")));

        thread::sleep(if is_long && node_returns_first {
            LONG_OUTAGE
        } else {
            between
        });
        if node_returns_first {
            self.repair(repair_node)?;
            return self.repair(repair_other);
        }
        self.repair(repair_other)?;
        if is_long {
            let progress = self.workload.await_progress();
            progress.context("the cluster does not manage without the faulty node")?;
        }
        self.repair(repair_node)
    }

    fn repair(&mut self, repair: Option<Repair>) -> Result<()> {
        repair.map_or(Ok(()), |repair| repair(&mut self.cluster))
    }
}

/// Writes the log of each server to a folder that outlasts the test, and returns that folder.
fn save_logs(cluster: &SharedCluster, seed: u64) -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("faults-{seed}"));
    fs::create_dir_all(&folder)?;
    for (kind, processes) in [
        ("node", &cluster.nodes),
        ("coordinator", &cluster.coordinators),
    ] {
        for (number, process) in processes.iter().enumerate() {
            fs::write(folder.join(format!("{kind}-{number}.log")), process.log())?;
        }
    }
    Ok(folder)
}
