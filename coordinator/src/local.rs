//! Runs a whole cluster in one process: a coordinator, and shard nodes that it reaches over real
//! gRPC.

use std::path::{Path, PathBuf};

use reckon_base::Result;
use reckon_proto::transport::{ListenAddress, Transport};
use reckon_server::security::{self, certificates};
use reckon_server::server::{self, Options, Running, Store, Tasks};

/// Starts a coordinator that serves REST on `http`, and `nodes` shard nodes. All of them keep their
/// files under `data`, so a later start finds the same indices.
pub async fn start(
    nodes: usize,
    http: &str,
    data: &Path,
    repositories: Option<PathBuf>,
    security: security::Options,
) -> Result<Running> {
    // With credentials, the nodes use TLS too. Otherwise any user of this machine could bypass the
    // credentials by connecting straight to a node.
    let transport = match security.credentials {
        Some(_) => certificates::private_transport()?,
        None => Transport::plain(),
    };
    let mut tasks = Tasks::default();
    let mut addresses = Vec::new();
    for number in 1..=nodes {
        let directory = data.join(format!("node-{number}"));
        addresses.push(spawn_node(&mut tasks, directory, transport.clone()).await?);
    }
    let options = Options {
        http: http.to_owned(),
        grpc: None,
        store: Store::Embedded(data.join("coordinator")),
        nodes: addresses,
        repositories,
        security,
        transport,
    };
    let mut running = tokio::select! {
        biased;
        failure = tasks.first_failure() => return Err(failure),
        running = server::start(options) => running?,
    };
    running.adopt(tasks);
    Ok(running)
}

/// Runs a shard node as one of `tasks`, and returns its address.
async fn spawn_node(tasks: &mut Tasks, directory: PathBuf, transport: Transport) -> Result<String> {
    let listener = server::bind(&ListenAddress::resolve("127.0.0.1:0")?).await?;
    let address = listener.local_addr()?.to_string();
    tasks.spawn(reckon_shard_node::serve(
        listener,
        None,
        transport,
        directory,
        reckon_shard_node::DEFAULT_FIELDDATA_BYTES,
        tasks.stop_signal(),
    ));
    Ok(address)
}
