//! A whole cluster in one process: a coordinator, and shard nodes that it reaches over real gRPC.

use std::path::Path;

use reckon_common::Result;

use crate::server::{self, Options, Running, Tasks};

/// Everything is kept under `data`, so a later start finds the same indices.
pub async fn start(nodes: usize, http: &str, data: &Path) -> Result<Running> {
    let mut tasks = Tasks::default();
    let mut addresses = Vec::new();
    for number in 1..=nodes {
        let listener = server::bind("127.0.0.1:0").await?;
        addresses.push(listener.local_addr()?.to_string());
        let folder = data.join(format!("node-{number}"));
        tasks.spawn(reckon_shard_node::serve(
            listener,
            folder,
            tasks.stop_signal(),
        ));
    }
    let options = Options {
        http: http.to_owned(),
        grpc: None,
        data: data.join("coordinator"),
        nodes: addresses,
    };
    let mut running = tokio::select! {
        biased;
        failure = tasks.first_failure() => return Err(failure),
        running = server::start(options) => running?,
    };
    running.stages.push(tasks);
    Ok(running)
}
