//! Tests the readiness probes of both binaries.

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Cluster, Http, Process, command, eventually};
use serde_json::json;

use crate::terminal::{Finished, finish};

/// Runs `coordinator ready` for the server at `url`, and waits for at most `seconds`.
fn ask(url: &str, seconds: &str) -> Result<Finished> {
    let mut ready = command("coordinator")?;
    ready.args(["ready", "--url", url, "--wait", seconds]);
    finish(ready)
}

pub fn await_ready(url: &str) -> Result<()> {
    ask(url, "60")?.exits_with(0).prints("ready");
    Ok(())
}

/// Returns the URL of a node's probe. The node must have been started with `--metrics`.
pub fn probe_url(node: &Process) -> Result<String> {
    node.announced("metrics on ")
}

fn await_obstacle(url: &str, expected: &str) -> Result<()> {
    eventually(|| {
        let reply = Http::new(url).get("/_ready")?;
        let reason = reply.body.as_str().context("the reply is not text")?;
        ensure!(
            reply.status == 503 && reason.contains(expected),
            "{reply:?}"
        );
        Ok(())
    })
}

#[test]
fn a_returning_node_is_ready_only_after_its_copies_are_rebuilt() -> Result<()> {
    let with_probe = |node: &mut Process| node.restart_with(&["--metrics", "127.0.0.1:0"]);
    let mut cluster = Cluster::start_after(2, with_probe)?;
    cluster.await_ready()?;
    let http = cluster.http.clone();
    let index = json!({"settings": {"number_of_replicas": 1}});
    http.put("/notes?wait_for_active_shards=all", index)?.ok()?;
    await_ready(&probe_url(&cluster.nodes[0])?)?;

    cluster.nodes[0].kill()?;
    http.put("/notes/_doc/1", json!({}))?.ok()?;
    // With the only good copy gone, the returning node cannot catch up.
    cluster.nodes[1].kill()?;
    cluster.nodes[0].restart()?;
    let url = probe_url(&cluster.nodes[0])?;
    await_obstacle(&url, "not in sync: 1")?;
    ask(&url, "0")?.exits_with(1).complains("not in sync");

    cluster.nodes[1].restart()?;
    await_ready(&url)?;
    check(
        &json!({"status": "green"}),
        &http.get("/_cluster/health")?.ok()?,
    )
}

#[test]
fn neither_binary_is_ready_without_the_other() -> Result<()> {
    let mut cluster = Cluster::start(1)?;
    let url = cluster.http.url().to_owned();
    await_ready(&url)?;
    cluster.nodes[0].kill()?;
    await_obstacle(&url, "no shard node")?;

    cluster.coordinator.kill()?;
    ask(&url, "0")?.exits_with(4);
    cluster.nodes[0].restart_with(&["--metrics", "127.0.0.1:0"])?;
    await_obstacle(&probe_url(&cluster.nodes[0])?, "no coordinator")
}

#[test]
fn the_probe_needs_no_credentials() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("credentials.json").display().to_string();
    let mut add_key = command("coordinator")?;
    add_key.args([
        "credentials",
        "add-key",
        "a",
        "--role",
        "read",
        "--credentials",
        &file,
    ]);
    finish(add_key)?.exits_with(0);
    let arguments = ["local", "--nodes", "1", "--credentials", &file, "--http"];
    let local = Process::start("coordinator", &arguments, folder.path())?;
    let url = format!("http://{}", local.address());
    await_ready(&url)?;
    assert_eq!(Http::new(&url).get("/")?.status, 401);
    Ok(())
}
