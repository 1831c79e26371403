//! Starts shard nodes and a coordinator on free localhost ports, with their data in a temporary
//! folder.

use std::process::Command;

use anyhow::{Result, ensure};
use tempfile::TempDir;

use crate::{Http, Process, command, eventually};

pub struct Cluster {
    pub coordinator: Process,
    pub nodes: Vec<Process>,
    pub http: Http,
    /// This field comes last, so that the folder is removed after the processes have ended.
    _folder: TempDir,
}

impl Cluster {
    pub fn start(node_count: usize) -> Result<Self> {
        let cluster = Self::start_after(node_count, |_| Ok(()))?;
        cluster.await_ready()?;
        Ok(cluster)
    }

    /// Calls `prepare` on each node before the coordinator starts. Unlike [`Self::start`], this
    /// does not wait until the cluster is ready.
    pub fn start_after(
        node_count: usize,
        prepare: impl FnMut(&mut Process) -> Result<()>,
    ) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let nodes = (0..node_count).map(|number| {
            let folder = folder.path().join(format!("node-{number}"));
            Process::start("shard-node", &["--listen"], &folder)
        });
        let mut nodes = nodes.collect::<Result<Vec<_>>>()?;
        nodes.iter_mut().try_for_each(prepare)?;

        let mut arguments = vec!["serve", "--grpc", "127.0.0.1:0"];
        arguments.extend(nodes.iter().flat_map(|node| ["--node", node.address()]));
        arguments.push("--http");
        let coordinator = Process::start(
            "coordinator",
            &arguments,
            &folder.path().join("coordinator"),
        )?;
        let http = Http::new(&format!("http://{}", coordinator.address()));
        Ok(Self {
            coordinator,
            nodes,
            http,
            _folder: folder,
        })
    }

    /// Waits until every node is connected and every shard can be searched.
    pub fn await_ready(&self) -> Result<()> {
        eventually(|| {
            let health = self.http.get("/_cluster/health")?.ok()?;
            let ready =
                health["status"] != "red" && health["number_of_data_nodes"] == self.nodes.len();
            ensure!(ready, "the cluster is not ready: {health}");
            Ok(())
        })
    }

    /// Returns the address on which the coordinator serves searches over gRPC.
    pub fn grpc_address(&self) -> Result<String> {
        self.coordinator.announced("gRPC on ")
    }

    /// Returns a `coordinator` command, such as `load` or `top`, that talks to this cluster.
    pub fn cli(&self, arguments: &[&str]) -> Result<Command> {
        let mut command = command("coordinator")?;
        command.args(arguments).env("RECKON_URL", self.http.url());
        Ok(command)
    }
}
