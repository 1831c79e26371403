//! Starts shard nodes and several coordinators that share an etcd, with their data in a temporary
//! folder.

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use crate::{Etcd, Host, Http, Process, eventually};

pub struct SharedCluster {
    pub coordinators: Vec<Process>,
    pub nodes: Vec<Process>,
    pub etcd: Etcd,
    /// This field comes last, so that the folder is removed after the processes have ended.
    folder: TempDir,
}

impl SharedCluster {
    pub fn start(nodes: usize, coordinators: usize) -> Result<Self> {
        let hosts = |count| vec![Host::local(); count];
        Self::start_on("127.0.0.1", &hosts(nodes), &hosts(coordinators))
    }

    /// Starts a node on each of `nodes`, and a coordinator on each of `coordinators`.
    pub fn start_on(etcd_ip: &str, nodes: &[Host], coordinators: &[Host]) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut cluster = Self {
            coordinators: Vec::new(),
            nodes: Vec::new(),
            etcd: Etcd::start(etcd_ip, &folder.path().join("etcd"))?,
            folder,
        };
        for host in nodes {
            cluster.start_node(host)?;
        }
        for host in coordinators {
            cluster.start_coordinator(host)?;
        }
        cluster.await_green()?;
        Ok(cluster)
    }

    /// Starts a node without telling any coordinator about it, and returns its address.
    pub fn start_node(&mut self, host: &Host) -> Result<String> {
        let mut arguments = insecure_flags(host);
        arguments.extend(["--metrics", "127.0.0.1:0", "--listen"]);
        let name = format!("node-{}", self.nodes.len());
        let folder = self.folder.path().join(name);
        let node = Process::start_on(host, "shard-node", &arguments, &folder)?;
        let address = node.address().to_owned();
        self.nodes.push(node);
        Ok(address)
    }

    /// Returns a client for one coordinator.
    pub fn http(&self, coordinator: usize) -> Http {
        let address = self.coordinators[coordinator].address();
        Http::new(&format!("http://{address}"))
    }

    /// Returns a client for each coordinator.
    pub fn clients(&self) -> Vec<Http> {
        let numbers = 0..self.coordinators.len();
        numbers.map(|number| self.http(number)).collect()
    }

    /// Waits until each coordinator sees every node, and every shard copy is in sync and is not
    /// being built or moved.
    pub fn await_green(&self) -> Result<()> {
        eventually(|| {
            for http in self.clients() {
                let health = http.get("/_cluster/health")?.ok()?;
                let is_green = health["status"] == "green"
                    && health["number_of_data_nodes"] == self.nodes.len()
                    && health["initializing_shards"] == 0
                    && health["relocating_shards"] == 0;
                ensure!(is_green, "the cluster is not green: {health}");
            }
            Ok(())
        })
    }

    /// Returns the position in `nodes` of the node with this id.
    pub fn position_of(&self, id: &str) -> Result<usize> {
        let members: Value = self.http(0).get("/_cluster/nodes")?.ok()?;
        let address = &members["nodes"][id]["address"];
        let position = self.nodes.iter().position(|node| address == node.address());
        position.with_context(|| format!("node {id} is not among {members}"))
    }

    /// Starts a coordinator. Only the first one gets the nodes as flags, and the others read them
    /// from etcd.
    fn start_coordinator(&mut self, host: &Host) -> Result<()> {
        let mut arguments = vec!["serve", "--etcd", self.etcd.url()];
        arguments.extend(insecure_flags(host));
        if self.coordinators.is_empty() {
            let nodes = self.nodes.iter();
            arguments.extend(nodes.flat_map(|node| ["--node", node.address()]));
        }
        arguments.push("--http");
        let name = format!("coordinator-{}", self.coordinators.len());
        let folder = self.folder.path().join(name);
        let coordinator = Process::start_on(host, "coordinator", &arguments, &folder)?;
        self.coordinators.push(coordinator);
        Ok(())
    }
}

/// Returns the flags that allow a server to listen on `host` without credentials.
fn insecure_flags(host: &Host) -> Vec<&'static str> {
    if host.is_local() {
        Vec::new()
    } else {
        vec!["--insecure"]
    }
}
