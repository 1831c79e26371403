//! The `shard-node` command.

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::{Context, ensure};
use clap::Parser;
use reckon_common::settings::parse_bytes;
use reckon_proto::transport::{ListenAddress, Transport};
use reckon_shard_node::ClusterTls;
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
};
use tracing_subscriber::EnvFilter;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Stores and searches the shards that a Reckon coordinator places on it.
#[derive(Parser)]
#[command(name = "shard-node", version)]
struct Arguments {
    /// Where to serve gRPC, as host:port. Port 0 picks a free one
    #[arg(long, env = "RECKON_LISTEN", value_name = "ADDR")]
    listen: String,

    /// The folder that holds this node's shards; made if it is missing
    #[arg(long, env = "RECKON_DATA", value_name = "DIR")]
    data: PathBuf,

    /// The most memory to keep for grouping and sorting on text fields, such as `512mb`
    #[arg(long, env = "RECKON_FIELDDATA_MEMORY", value_name = "SIZE", value_parser = size)]
    #[arg(default_value_t = reckon_shard_node::DEFAULT_FIELDDATA_BYTES)]
    fielddata_memory: usize,

    /// What to log, such as `debug` or `info,tantivy=debug`
    #[arg(long, env = "RECKON_LOG", value_name = "FILTER")]
    #[arg(default_value = reckon_shard_node::DEFAULT_LOG)]
    log: String,

    #[command(flatten)]
    cluster_tls: ClusterTls,

    /// Listen off loopback even without mutual TLS
    #[arg(long, env = "RECKON_INSECURE", help_heading = "Security")]
    insecure: bool,
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let arguments = Arguments::parse();
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_new(&arguments.log).context("cannot read --log")?)
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .init();
    if let Err(error) = reckon_common::open_files::raise_limit() {
        tracing::warn!(%error, "cannot raise the limit on open files");
    }

    let stop = stop_signal()?;
    let transport = arguments.cluster_tls.transport()?;
    let address = listen_address(&arguments, &transport)?;
    let listener = TcpListener::bind(address.candidates())
        .await
        .with_context(|| format!("cannot listen on {}", arguments.listen))?;
    println!("listening on {}", listener.local_addr()?);
    Ok(reckon_shard_node::serve(
        listener,
        transport,
        arguments.data,
        arguments.fielddata_memory,
        stop,
    )
    .await?)
}

/// Refuses an address that would let anybody on the network read and write the shards.
fn listen_address(arguments: &Arguments, transport: &Transport) -> anyhow::Result<ListenAddress> {
    let address = ListenAddress::resolve(&arguments.listen)?;
    if !address.is_loopback() && !transport.is_tls() {
        ensure!(
            arguments.insecure,
            "{address} is not a loopback address, so it needs --cluster-ca, --cluster-cert and \
            --cluster-key, or else --insecure"
        );
        tracing::warn!("listening on {address} without mutual TLS");
    }
    Ok(address)
}

fn size(text: &str) -> reckon_common::Result<usize> {
    let bytes = text
        .parse()
        .or_else(|_| parse_bytes("--fielddata-memory", text))?;
    Ok(usize::try_from(bytes).unwrap_or(usize::MAX))
}

fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
