//! The `shard-node` command.

use std::{io, path::PathBuf};

use anyhow::{Context, ensure};
use clap::Parser;
use reckon_base::memory::{self, parse_size};
use reckon_proto::transport::{ListenAddress, Transport};
use reckon_shard_node::ClusterTls;
use reckon_shard_node::log::{self, LogFormat};
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Stores and searches the shards that a Reckon coordinator places on it.
#[derive(Parser)]
#[command(name = "shard-node", version)]
struct Arguments {
    /// The address on which to serve gRPC, as host:port; port 0 picks a free port
    #[arg(long, env = "RECKON_LISTEN", value_name = "ADDR")]
    listen: String,

    /// The folder for this node's shards; it is created if it does not exist
    #[arg(long, env = "RECKON_DATA", value_name = "DIR")]
    data: PathBuf,

    /// Memory limit for the cache that grouping and sorting on text fields use, such as `512mb`
    #[arg(long, env = "RECKON_FIELDDATA_MEMORY", value_name = "SIZE", value_parser = parse_size)]
    #[arg(default_value_t = reckon_shard_node::DEFAULT_FIELDDATA_BYTES)]
    fielddata_memory: usize,

    /// Memory limit for all running requests together [default: half of the machine's or the
    /// cgroup's memory]
    #[arg(long, env = "RECKON_REQUEST_MEMORY", value_name = "SIZE", value_parser = parse_size)]
    request_memory: Option<usize>,

    /// The address on which to serve Prometheus metrics and the readiness probe over plain HTTP, as
    /// host:port
    #[arg(long, env = "RECKON_METRICS", value_name = "ADDR")]
    metrics: Option<String>,

    /// Which messages to log, such as `debug` or `info,tantivy=debug`
    #[arg(long, env = "RECKON_LOG", value_name = "FILTER")]
    #[arg(default_value = reckon_shard_node::DEFAULT_LOG)]
    log: String,

    /// The format of the log
    #[arg(
        long,
        env = "RECKON_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text"
    )]
    log_format: LogFormat,

    #[command(flatten)]
    cluster_tls: ClusterTls,

    /// Allow listening on addresses other than localhost without mutual TLS
    #[arg(long, env = "RECKON_INSECURE", help_heading = "Security")]
    insecure: bool,
}

fn main() -> anyhow::Result<()> {
    let arguments = Arguments::parse();
    let filter = log::parse_filter(&arguments.log).context("cannot read --log")?;
    log::start(filter, arguments.log_format);
    if let Err(error) = reckon_base::open_files::raise_limit() {
        tracing::warn!(%error, "cannot raise the limit on open files");
    }
    memory::set_limit(arguments.request_memory);

    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(reckon_base::pool::network_threads())
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(run(arguments));
    // A merge may still be running, although its result is no longer needed. Dropping the runtime
    // would wait for that merge.
    runtime.shutdown_background();
    outcome
}

async fn run(arguments: Arguments) -> anyhow::Result<()> {
    let stop = stop_signal()?;
    let transport = arguments.cluster_tls.transport()?;
    let address = listen_address(&arguments, &transport)?;
    let metrics = match metrics_address(&arguments)? {
        Some(address) => Some(bind(&address).await?),
        None => None,
    };
    let listener = bind(&address).await?;
    println!("listening on {}", listener.local_addr()?);
    if let Some(metrics) = &metrics {
        println!("metrics on http://{}", metrics.local_addr()?);
    }
    Ok(reckon_shard_node::serve(
        listener,
        metrics,
        transport,
        arguments.data,
        arguments.fielddata_memory,
        stop,
    )
    .await?)
}

/// Resolves `--listen`. Without TLS or `--insecure`, only localhost is allowed, because anybody on
/// the network could otherwise read and write the shards.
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

fn metrics_address(arguments: &Arguments) -> anyhow::Result<Option<ListenAddress>> {
    let Some(address) = &arguments.metrics else {
        return Ok(None);
    };
    let address = ListenAddress::resolve(address)?;
    ensure!(
        address.is_loopback() || arguments.insecure,
        "{address} is not a loopback address, and --metrics has no TLS, so it needs --insecure"
    );
    Ok(Some(address))
}

async fn bind(address: &ListenAddress) -> anyhow::Result<TcpListener> {
    let listener = TcpListener::bind(address.candidates()).await;
    listener.with_context(|| format!("cannot listen on {address}"))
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
