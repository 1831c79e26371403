//! `coordinator serve` and `coordinator local`: run a server until a signal stops it.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use reckon_base::memory;
use reckon_server::cluster::store::EtcdOptions;
use reckon_server::server::{self, Options, Running, Store};
use reckon_shard_node::ClusterTls;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::protection::Protection;
use super::{Outcome, terminal};
use crate::local;

#[derive(Args)]
struct SharedFlags {
    /// The address to serve REST on, as host:port. Port 0 picks a free port
    #[arg(long, env = "RECKON_HTTP", value_name = "ADDR", value_parser = address)]
    #[arg(default_value = "127.0.0.1:9200")]
    http: String,

    /// The directory that snapshot repositories must be inside. Without this flag, snapshots are
    /// disabled
    #[arg(long, env = "RECKON_REPOSITORIES", value_name = "DIR")]
    repositories: Option<PathBuf>,
}

#[derive(Args)]
struct Memory {
    /// The memory limit for all running requests together [default: half of the memory of the
    /// machine or cgroup]
    #[arg(long, env = "RECKON_REQUEST_MEMORY", value_name = "SIZE", value_parser = memory::parse_size)]
    request_memory: Option<usize>,
}

#[derive(Args)]
pub struct Serve {
    #[command(flatten)]
    shared: SharedFlags,

    /// The directory for the cluster state. It is created if it does not exist, and is not used
    /// with --etcd
    #[arg(long, env = "RECKON_DATA", value_name = "DIR")]
    #[arg(required_unless_present = "etcd")]
    data: Option<PathBuf>,

    /// The URLs of etcd's members, separated by commas. The cluster state is then kept in etcd,
    /// where several coordinators can share it
    #[arg(long, env = "RECKON_ETCD", value_name = "URL", value_delimiter = ',')]
    etcd: Vec<String>,

    /// The prefix of this cluster's keys in etcd
    #[arg(long, env = "RECKON_ETCD_PREFIX", value_name = "PREFIX")]
    #[arg(default_value = "/reckon", requires = "etcd")]
    etcd_prefix: String,

    /// The address of a shard node, as host:port. For several nodes, repeat the flag or separate
    /// them with commas
    #[arg(long = "node", env = "RECKON_NODE", value_name = "ADDR", value_parser = address)]
    #[arg(required_unless_present = "etcd", value_delimiter = ',')]
    nodes: Vec<String>,

    /// Also serve searches over gRPC on this address, as host:port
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
    shared: SharedFlags,

    /// The directory for all data. It is created if it does not exist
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
            Some(directory) if self.etcd.is_empty() => Store::Embedded(directory),
            _ => Store::Etcd(EtcdOptions {
                urls: self.etcd,
                prefix: self.etcd_prefix,
            }),
        };
        run_until_stopped(server::start(Options {
            http: self.shared.http,
            grpc: self.grpc,
            store,
            nodes: self.nodes,
            repositories: self.shared.repositories,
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
            &self.shared.http,
            &self.data,
            self.shared.repositories,
            self.protection.into(),
        ))
    }
}

fn run_until_stopped(start: impl Future<Output = reckon_base::Result<Running>>) -> Result<Outcome> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(reckon_base::pool::network_threads())
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(serve_until_signal(start));
    // Dropping the runtime would wait for the threads of abandoned merges and searches.
    runtime.shutdown_background();
    outcome
}

async fn serve_until_signal(
    start: impl Future<Output = reckon_base::Result<Running>>,
) -> Result<Outcome> {
    // The handlers are installed first, because a script may send a signal as soon as it has read
    // the address.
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
