//! Tests a rolling restart under load, which waits only for the readiness probes.

use anyhow::Result;
use reckon_integration_tests::requirements::has_etcd;
use reckon_integration_tests::{Process, SharedCluster};

use super::workload::Workload;
use crate::readiness::{await_ready, probe_url};

#[test]
fn a_rolling_restart_fails_no_search() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let mut cluster = SharedCluster::start(3, 2)?;
    let workload = Workload::create(&cluster.http(0), "events", 3)?;
    cluster.await_green()?;
    workload.during(&cluster.clients(), 1, || {
        for position in 0..cluster.nodes.len() {
            stop_and_start(&mut cluster.nodes[position], &workload)?;
            await_ready(&probe_url(&cluster.nodes[position])?)?;
        }
        for position in 0..cluster.coordinators.len() {
            stop_and_start(&mut cluster.coordinators[position], &workload)?;
            await_ready(cluster.http(position).url())?;
        }
        workload.await_progress()
    })?;
    let failures = workload.failed_searches.lock().unwrap().clone();
    assert_eq!(failures, Vec::<String>::new());
    cluster.await_green()?;
    workload.verify(&cluster.http(0))
}

fn stop_and_start(process: &mut Process, workload: &Workload) -> Result<()> {
    let status = process.stop_with("TERM")?;
    assert!(status.success(), "{status}");
    workload.await_searches()?;
    process.restart()
}
