//! `coordinator serve` and `coordinator local`: run until a signal says to stop.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use reckon_common::memory;
use reckon_server::cluster::store::EtcdOptions;
use reckon_server::server::{self, Options, Running, Store};
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::protection::Protection;
use super::{Outcome, terminal};
use crate::local::{self, ClusterTls};

#[derive(Args)]
struct Front {
    /// Where to serve REST, as host:port; port 0 picks a free one
    #[arg(long, env = "RECKON_HTTP", value_name = "ADDR", value_parser = address)]
    #[arg(default_value = "127.0.0.1:9200")]
    http: String,

    /// The folder under which snapshot repositories may lie; without it there are no snapshots
    #[arg(long, env = "RECKON_REPOSITORIES", value_name = "DIR")]
    repositories: Option<PathBuf>,
}

#[derive(Args)]
struct Memory {
    /// The most memory for all running requests together [default: half of the machine's or cgroup's]
    #[arg(long, env = "RECKON_REQUEST_MEMORY", value_name = "SIZE", value_parser = memory::parse_size)]
    request_memory: Option<usize>,
}

#[derive(Args)]
pub struct Serve {
    #[command(flatten)]
    front: Front,

    /// The folder for the cluster's state; made if it is missing, and unused with --etcd
    #[arg(long, env = "RECKON_DATA", value_name = "DIR")]
    #[arg(required_unless_present = "etcd")]
    data: Option<PathBuf>,

    /// Keep the state in etcd, to share it with other coordinators: its members' URLs, with commas
    #[arg(long, env = "RECKON_ETCD", value_name = "URL", value_delimiter = ',')]
    etcd: Vec<String>,

    /// What this cluster's keys in etcd start with
    #[arg(long, env = "RECKON_ETCD_PREFIX", value_name = "PREFIX")]
    #[arg(default_value = "/reckon", requires = "etcd")]
    etcd_prefix: String,

    /// A shard node, as host:port; repeat the flag, or separate several with commas
    #[arg(long = "node", env = "RECKON_NODE", value_name = "ADDR", value_parser = address)]
    #[arg(required_unless_present = "etcd", value_delimiter = ',')]
    nodes: Vec<String>,

    /// Where to serve searches over gRPC, as host:port
    #[arg(long, env = "RECKON_GRPC", value_name = "ADDR", value_parser = address)]
    grpc: Option<String>,

    #[command(flatten)]
    memory: Memory,

    #[command(flatten)]
    protection: Protection,

    #[command(flatten)]
    cluster_tls: ClusterTls,
}

#[derive(Args)]
pub struct Local {
    /// The number of shard nodes
    #[arg(long, env = "RECKON_NODES", value_name = "N", default_value_t = 3)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=64))]
    nodes: u8,

    #[command(flatten)]
    front: Front,

    /// The folder for all data; made if it is missing
    #[arg(
        long,
        env = "RECKON_DATA",
        value_name = "DIR",
        default_value = "reckon-data"
    )]
    data: PathBuf,

    #[command(flatten)]
    memory: Memory,

    #[command(flatten)]
    protection: Protection,
}

pub(super) fn address(text: &str) -> Result<String> {
    match text.trim().rsplit_once(':') {
        Some((host, port))
            if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() =>
        {
            Ok(text.trim().to_owned())
        }
        _ => bail!("write host:port, as in 127.0.0.1:9200"),
    }
}

impl Serve {
    pub fn run(self) -> Result<Outcome> {
        memory::set_limit(self.memory.request_memory);
        let store = match self.data {
            Some(folder) if self.etcd.is_empty() => Store::Embedded(folder),
            _ => Store::Etcd(EtcdOptions {
                urls: self.etcd,
                prefix: self.etcd_prefix,
            }),
        };
        run_until_stopped(server::start(Options {
            http: self.front.http,
            grpc: self.grpc,
            store,
            nodes: self.nodes,
            repositories: self.front.repositories,
            security: self.protection.into(),
            transport: self.cluster_tls.transport()?,
        }))
    }
}

impl Local {
    pub fn run(self) -> Result<Outcome> {
        memory::set_limit(self.memory.request_memory);
        tracing::info!("keeping data in {}", self.data.display());
        run_until_stopped(local::start(
            self.nodes.into(),
            &self.front.http,
            &self.data,
            self.front.repositories,
            self.protection.into(),
        ))
    }
}

fn run_until_stopped(
    start: impl Future<Output = reckon_common::Result<Running>>,
) -> Result<Outcome> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(reckon_common::pool::network_threads())
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(serve_until_signal(start));
    // Dropping the runtime would wait for the threads of abandoned merges and searches.
    runtime.shutdown_background();
    outcome
}

async fn serve_until_signal(
    start: impl Future<Output = reckon_common::Result<Running>>,
) -> Result<Outcome> {
    // Handlers come first: whoever reads the address may send a signal at once.
    let mut signals = StopSignals::install().context("cannot handle signals")?;
    let running = start
        .await
        .context("cannot start; check --http, and --data or --etcd")?;
    terminal::print(&format!("listening on {}", running.url()))?;
    if let Some(address) = running.grpc_address() {
        terminal::print(&format!("gRPC on {address}"))?;
    }

    signals.next().await;
    tracing::info!("stopping once the requests under way have finished");
    tokio::select! {
        stopped = running.shutdown() => stopped.context("cannot stop cleanly")?,
        () = signals.next() => bail!("stopped at once by a second signal"),
    }
    Ok(Outcome::Complete)
}

struct StopSignals {
    terminate: Signal,
    interrupt: Signal,
}

impl StopSignals {
    fn install() -> std::io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
        })
    }

    async fn next(&mut self) {
        tokio::select! {
            _ = self.terminate.recv() => {}
            _ = self.interrupt.recv() => {}
        }
    }
}
