//! Tests a primary that keeps running without knowing that it has been replaced.
//!
//! Each of three hosts runs a node and a coordinator. The primary's whole host is cut off or
//! paused, so the coordinator on that host also keeps treating the old primary as current.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::requirements::{has_etcd, report};
use reckon_integration_tests::{Host, Network, SharedCluster, eventually};

use super::copies;
use super::workload::Workload;

const LONGEST_OUTAGE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    CutOff,
    Pause,
}

#[test]
fn a_cut_off_primary_acknowledges_nothing() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    Network::run(|network| replace_the_primary(network, Fault::CutOff))
}

#[test]
fn a_paused_primary_acknowledges_nothing() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    Network::run(|network| replace_the_primary(network, Fault::Pause))
}

/// The host of the primary.
struct Victim<'a> {
    cluster: &'a SharedCluster,
    host: &'a Host,
    position: usize,
    fault: Fault,
}

fn replace_the_primary(network: &mut Network, fault: Fault) -> Result<()> {
    let hosts = (0..3).map(|_| network.add_host());
    let hosts = hosts.collect::<Result<Vec<_>>>()?;
    let cluster = SharedCluster::start_on(network.hub_ip(), &hosts, &hosts)?;
    let workload = Workload::create(&cluster.http(0), "events", 1)?;
    cluster.await_green()?;
    let copies = eventually(|| copies::list(&cluster.http(0), &workload.index))?;
    let primary = copies.iter().find(|copy| copy.is_primary());
    let position = cluster.position_of(primary.context("no primary")?.node()?)?;
    let victim = Victim {
        cluster: &cluster,
        host: &hosts[position],
        position,
        fault,
    };
    let mut others = cluster.clients();
    others.remove(position);

    let outage = workload.during(&others, 1, || victim.run_fault(&workload))?;
    report(&format!("writes resumed after {outage:.1?}"))?;
    if std::env::var_os("RECKON_FAULT_TIMED").is_some() {
        assert!(outage <= LONGEST_OUTAGE);
    }
    cluster.await_green()?;
    workload.verify(&others[0])
}

impl Victim<'_> {
    /// Starts and ends the fault, and checks the writes that are sent to this host meanwhile.
    /// Returns how long the other hosts could not write.
    fn run_fault(&self, workload: &Workload) -> Result<Duration> {
        let stranded = self.cluster.http(self.position);
        let write = || workload.write_one(&stranded);
        let old_term = write().context("a write fails before the fault")?;
        self.begin()?;
        let began = Instant::now();
        thread::scope(|scope| {
            let before_promotion = scope.spawn(write);
            workload.await_writes()?;
            let outage = began.elapsed();
            let after_promotion = scope.spawn(write);
            workload.await_progress()?;
            if self.fault == Fault::CutOff {
                let term = before_promotion.join().expect("the writer panicked");
                ensure!(term.is_none(), "a write was acknowledged in isolation");
            }
            self.end()?;
            // Once the host is reachable again, the write may succeed on the new primary.
            let term = after_promotion.join().expect("the writer panicked");
            ensure!(
                term.is_none_or(|term| term > old_term),
                "the old primary acknowledged a write"
            );
            workload.await_progress()?;
            Ok(outage)
        })
    }

    fn begin(&self) -> Result<()> {
        let address = self.cluster.coordinators[self.position].address();
        let (_, http_port) = address.rsplit_once(':').context("no port")?;
        match self.fault {
            Fault::CutOff => self.host.cut_off(http_port),
            Fault::Pause => self.signal("STOP"),
        }
    }

    fn end(&self) -> Result<()> {
        match self.fault {
            Fault::CutOff => self.host.reconnect(),
            Fault::Pause => self.signal("CONT"),
        }
    }

    fn signal(&self, signal: &str) -> Result<()> {
        self.cluster.nodes[self.position].signal(signal)?;
        self.cluster.coordinators[self.position].signal(signal)
    }
}
