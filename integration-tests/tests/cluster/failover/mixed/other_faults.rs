//! The faults of coordinators, etcd and clients. None of them touches a node's files, so each can
//! happen at the same time as a fault of a node.

use std::io::Write;
use std::net::TcpStream;

use anyhow::Result;
use reckon_integration_tests::{Process, SavedFolder};

use super::{Repair, Stage};

const IMPATIENT_CLIENTS: usize = 40;

#[derive(Clone, Copy, Debug)]
pub enum OtherFault {
    KilledCoordinator,
    StoppedCoordinator,
    PausedCoordinator,
    KilledEtcd,
    PausedEtcd,
    /// etcd is restored from a backup that was taken when the fault began.
    RolledBackEtcd,
    /// Clients send a search, or half of one, and hang up without reading the reply.
    HangUps,
    /// The mapping gains many fields, so the cluster state changes and grows.
    GrowingMapping,
    /// Small updates of a large document turn into large writes.
    SwellingUpdates,
}

impl OtherFault {
    pub const ALL: [Self; 9] = [
        Self::KilledCoordinator,
        Self::StoppedCoordinator,
        Self::PausedCoordinator,
        Self::KilledEtcd,
        Self::PausedEtcd,
        Self::RolledBackEtcd,
        Self::HangUps,
        Self::GrowingMapping,
        Self::SwellingUpdates,
    ];

    pub(super) fn inject(self, stage: &mut Stage<'_>) -> Result<Repair> {
        let (cluster, workload) = (&mut stage.cluster, stage.workload);
        let victim = stage.random.usize(..cluster.coordinators.len());
        let http = cluster.http(victim);
        let coordinator = &mut cluster.coordinators[victim];
        let restart: Repair = Box::new(move |cluster| cluster.coordinators[victim].restart());
        Ok(match self {
            Self::KilledCoordinator => {
                coordinator.kill()?;
                restart
            }
            Self::StoppedCoordinator => {
                coordinator.stop_with("TERM")?;
                restart
            }
            Self::PausedCoordinator => {
                coordinator.signal("STOP")?;
                Box::new(move |cluster| cluster.coordinators[victim].signal("CONT"))
            }
            Self::KilledEtcd => {
                cluster.etcd.kill()?;
                Box::new(|cluster| cluster.etcd.restart())
            }
            Self::PausedEtcd => {
                cluster.etcd.signal("STOP")?;
                Box::new(|cluster| cluster.etcd.signal("CONT"))
            }
            Self::RolledBackEtcd => {
                cluster.etcd.signal("STOP")?;
                let saved = SavedFolder::of(&cluster.etcd.data())?;
                cluster.etcd.signal("CONT")?;
                Box::new(|cluster| {
                    // The manual tells operators to stop the coordinators during a restore.
                    cluster
                        .coordinators
                        .iter_mut()
                        .try_for_each(Process::kill)?;
                    cluster.etcd.kill()?;
                    saved.restore()?;
                    cluster.etcd.restart()?;
                    cluster
                        .coordinators
                        .iter_mut()
                        .try_for_each(Process::restart)
                })
            }
            Self::HangUps => {
                let clients = begin_searches(coordinator.address(), &workload.index)?;
                Box::new(|_| {
                    drop(clients);
                    Ok(())
                })
            }
            Self::GrowingMapping => {
                workload.add_fields(&http);
                Box::new(|_| Ok(()))
            }
            Self::SwellingUpdates => {
                workload.update_a_large_document(&http);
                Box::new(|_| Ok(()))
            }
        })
    }
}

/// Opens many connections, and sends a search on each. Every second search is cut off halfway.
fn begin_searches(address: &str, index: &str) -> Result<Vec<TcpStream>> {
    let request = format!("GET /{index}/_search HTTP/1.1\r\nHost: {address}\r\n\r\n");
    let begin = |number: usize| {
        let mut client = TcpStream::connect(address)?;
        client.write_all(&request.as_bytes()[..request.len() / (1 + number % 2)])?;
        Ok(client)
    };
    (0..IMPATIENT_CLIENTS).map(begin).collect()
}
