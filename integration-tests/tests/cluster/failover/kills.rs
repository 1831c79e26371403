//! Kills random processes with `SIGKILL` under load, in rounds that a seed makes repeatable.

use std::env::{self, VarError};
use std::time::Duration;

use anyhow::{Context, Result};
use fastrand::Rng;
use reckon_integration_tests::requirements::{has_etcd, report};
use reckon_integration_tests::{Body, SharedCluster, eventually};

use super::copies;
use super::workload::Workload;

/// Each check reads every shard copy in full, so the index is replaced after this many rounds,
/// before it grows large.
const ROUNDS_FOR_AN_INDEX: u64 = 8;

#[derive(Clone, Copy, Debug)]
enum Victim {
    Primary,
    Replica,
    Coordinator,
    Etcd,
}

const VICTIMS: [Victim; 4] = [
    Victim::Primary,
    Victim::Replica,
    Victim::Coordinator,
    Victim::Etcd,
];

#[test]
fn nothing_acknowledged_is_lost() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let rounds = number_from("RECKON_FAULT_ROUNDS", 4)?;
    let seed = number_from("RECKON_FAULT_SEED", 1)?;
    let mut random = Rng::with_seed(seed);
    let mut cluster = SharedCluster::start(3, 2)?;
    let http = cluster.http(0);
    let mut victims = VICTIMS;
    let mut workload = Workload::create(&http, "events-0", 2)?;
    for round in 0..rounds {
        if round > 0 && round % ROUNDS_FOR_AN_INDEX == 0 {
            let path = format!("/{}", workload.index);
            http.send("DELETE", &path, Body::Empty)?.ok()?;
            workload = Workload::create(&http, &format!("events-{round}"), 2)?;
        }
        let turn = round as usize % victims.len();
        if turn == 0 {
            random.shuffle(&mut victims);
        }
        let victim = victims[turn];
        run_round(&mut cluster, &workload, victim, random.fork())
            .with_context(|| format!("round {round} of seed {seed}, which kills {victim:?}"))?;
        if (round + 1) % 10 == 0 {
            report(&format!("{} of {rounds} rounds have passed", round + 1))?;
        }
    }
    Ok(())
}

fn run_round(
    cluster: &mut SharedCluster,
    workload: &Workload,
    victim: Victim,
    mut random: Rng,
) -> Result<()> {
    cluster.await_green()?;
    workload.during(&cluster.clients(), random.u64(..), || {
        // The pause varies the stage of a write at which the process is killed.
        std::thread::sleep(Duration::from_millis(random.u64(..50)));
        kill_and_restart(cluster, workload, victim, &mut random)?;
        cluster.await_green()?;
        workload.await_progress()
    })?;
    cluster.await_green()?;
    workload.verify(&cluster.http(random.usize(..cluster.coordinators.len())))
}

/// Kills the victim. It is restarted either at once, or after writes and searches have succeeded
/// without it.
fn kill_and_restart(
    cluster: &mut SharedCluster,
    workload: &Workload,
    victim: Victim,
    random: &mut Rng,
) -> Result<()> {
    let stays_away = random.bool();
    let absence = || match stays_away {
        true => workload.await_progress(),
        false => Ok(()),
    };
    let process = match victim {
        Victim::Etcd => {
            cluster.etcd.kill()?;
            absence()?;
            return cluster.etcd.restart();
        }
        Victim::Coordinator => {
            let position = random.usize(..cluster.coordinators.len());
            &mut cluster.coordinators[position]
        }
        Victim::Primary | Victim::Replica => {
            let mut copies = eventually(|| copies::list(&cluster.http(0), &workload.index))?;
            copies.retain(|copy| copy.is_primary() == matches!(victim, Victim::Primary));
            let copy = random.choice(&copies).context("there is no such copy")?;
            let position = cluster.position_of(copy.node()?)?;
            &mut cluster.nodes[position]
        }
    };
    process.kill()?;
    absence()?;
    process.restart()
}

fn number_from(variable: &str, default: u64) -> Result<u64> {
    match env::var(variable) {
        Err(VarError::NotPresent) => Ok(default),
        text => text?
            .parse()
            .with_context(|| format!("{variable} is not a number")),
    }
}
