//! Tests a rolling restart under load.

use anyhow::Result;
use reckon_integration_tests::requirements::has_etcd;
use reckon_integration_tests::{Process, SharedCluster};

use super::workload::Workload;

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
            cluster.await_green()?;
        }
        for position in 0..cluster.coordinators.len() {
            stop_and_start(&mut cluster.coordinators[position], &workload)?;
            cluster.await_green()?;
        }
        workload.await_progress()
    })?;
    let failures = workload.failed_searches.lock().unwrap().clone();
    assert_eq!(failures, Vec::<String>::new());
    workload.verify(&cluster.http(0))
}

fn stop_and_start(process: &mut Process, workload: &Workload) -> Result<()> {
    let status = process.stop_with("TERM")?;
    assert!(status.success(), "{status}");
    workload.await_searches()?;
    process.restart()
}
