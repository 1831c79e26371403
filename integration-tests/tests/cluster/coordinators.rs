//! Tests several coordinators that share one etcd, and nodes that join a running cluster.

use anyhow::{Result, ensure};
use reckon_integration_tests::requirements::has_etcd;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{
    Body, Cluster, Etcd, Host, Http, Process, SharedCluster, command, eventually,
};
use serde_json::{Value, json};

fn is_leader(http: &Http) -> Result<bool> {
    Ok(http.get("/_cluster/nodes")?.ok()?["is_leader"] == true)
}

fn await_leader(clients: &[Http]) -> Result<usize> {
    eventually(|| {
        let claims = clients.iter().map(is_leader).collect::<Result<Vec<_>>>()?;
        let leaders: Vec<_> = (0..claims.len()).filter(|&each| claims[each]).collect();
        ensure!(leaders.len() == 1, "the leaders are {leaders:?}");
        Ok(leaders[0])
    })
}

fn count(http: &Http, index: &str) -> Result<Value> {
    Ok(http.get(&format!("/{index}/_count"))?.ok()?["count"].take())
}

#[test]
fn a_change_through_one_coordinator_is_visible_at_once_on_another() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let cluster = SharedCluster::start(2, 2)?;
    for round in 0..4 {
        let (one, other) = (cluster.http(round % 2), cluster.http(1 - round % 2));
        let index = format!("teas-{round}");
        one.put(&format!("/{index}"), json!({}))?.ok()?;
        let settings = other.get(&format!("/{index}/_settings"))?.ok()?;
        assert_eq!(
            settings[&index]["settings"]["index"]["number_of_replicas"],
            "1"
        );

        let mut actions = vec![json!({"add": {"index": index, "alias": "teas"}})];
        if round > 0 {
            let before = format!("teas-{}", round - 1);
            actions.push(json!({"remove": {"index": before, "alias": "teas"}}));
        }
        one.post("/_aliases", json!({"actions": actions}))?.ok()?;
        let written = other.put("/teas/_doc/1?refresh=true", json!({"cups": 3}))?;
        assert_eq!(written.ok()?["_index"], index);

        let sum = json!({"aggs": {"cups": {"sum": {"field": "cups"}}}});
        let reply = one.post("/teas/_search", sum)?.ok()?;
        check(&json!({"aggregations": {"cups": {"value": 3.0}}}), &reply)?;
    }
    cluster
        .http(0)
        .send("DELETE", "/teas-0", Body::Empty)?
        .ok()?;
    assert_eq!(cluster.http(1).get("/teas-0/_count")?.status, 404);
    Ok(())
}

#[test]
fn concurrent_changes_are_all_kept_and_another_coordinator_takes_the_lead() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let mut cluster = SharedCluster::start(1, 2)?;
    let clients = cluster.clients();
    let script = json!({"script": {"lang": "painless", "source": "1"}});
    let paths = |writer: usize| (0..10).map(move |each| format!("/_scripts/{writer}-{each}"));
    std::thread::scope(|scope| {
        for (writer, http) in clients.iter().enumerate() {
            let script = &script;
            scope.spawn(move || {
                for path in paths(writer) {
                    http.put(&path, script.clone()).unwrap().ok().unwrap();
                }
            });
        }
    });
    let transient = json!({"transient": {"search": {"max_buckets": "7"}}});
    clients[0]
        .put("/_cluster/settings", transient.clone())?
        .ok()?;

    let leader = await_leader(&clients)?;
    cluster.coordinators[leader].kill()?;
    await_leader(&[cluster.http(1 - leader)])?;
    cluster.coordinators[leader].restart()?;

    for path in paths(0).chain(paths(1)) {
        clients[leader].get(&path)?.ok()?;
    }
    check(
        &transient,
        &clients[leader].get("/_cluster/settings")?.ok()?,
    )
}

#[test]
fn without_etcd_only_changes_of_state_fail() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let mut cluster = SharedCluster::start(2, 1)?;
    let http = cluster.http(0);
    let write = || {
        http.post("/teas/_doc?refresh=true", json!({"cups": 1}))?
            .ok()
    };
    write()?;
    cluster.await_green()?;

    cluster.etcd.signal("STOP")?;
    write()?;
    assert_eq!(count(&http, "teas")?, 2);

    cluster.etcd.kill()?;
    write()?;
    assert_eq!(count(&http, "teas")?, 3);
    let refusal = json!({"status": 503, "error": {"reason": {"$contains": "etcd at"}}});
    check(&refusal, &http.put("/coffees", json!({}))?.body)?;
    check(&refusal, &http.post("/teas/_doc", json!({"new": 1}))?.body)?;

    cluster.etcd.restart()?;
    eventually(|| http.put("/coffees", json!({}))?.ok())?;
    await_leader(&[http]).map(drop)
}

#[test]
fn prefixes_keep_clusters_apart_and_a_dead_etcd_member_is_skipped() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let mut dead = Etcd::start("127.0.0.1", &folder.path().join("dead"))?;
    dead.kill()?;
    let etcd = Etcd::start("127.0.0.1", &folder.path().join("etcd"))?;
    let urls = format!("{},{}", dead.url(), etcd.url());
    let script = json!({"script": {"lang": "painless", "source": "1"}});
    for (prefix, status) in [("/one", 404), ("/two", 404), ("/one/", 200)] {
        let arguments = ["serve", "--etcd", &urls, "--etcd-prefix", prefix, "--http"];
        let coordinator = Process::start("coordinator", &arguments, folder.path())?;
        let http = Http::new(&format!("http://{}", coordinator.address()));
        assert_eq!(http.get("/_scripts/one")?.status, status, "{prefix}");
        http.put("/_scripts/one", script.clone())?.ok()?;
    }
    Ok(())
}

#[test]
fn a_node_that_joins_through_one_coordinator_is_used_by_all() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let mut cluster = SharedCluster::start(1, 2)?;
    let (one, other) = (cluster.http(0), cluster.http(1));
    one.put("/teas/_doc/1?refresh=true", json!({}))?.ok()?;
    assert_eq!(other.get("/_cluster/health")?.ok()?["status"], "yellow");

    let address = cluster.start_node(&Host::local())?;
    let mut join = command("coordinator")?;
    let joined = join
        .args(["join", &address, "--url", other.url()])
        .output()?;
    assert!(joined.status.success(), "{joined:?}");
    cluster.await_green()?;

    cluster.nodes[0].kill()?;
    assert_eq!(eventually(|| count(&one, "teas"))?, 1);
    Ok(())
}

#[test]
fn a_joined_node_stays_a_member_until_it_is_removed() -> Result<()> {
    let mut cluster = Cluster::start(1)?;
    let http = cluster.http.clone();
    let folder = tempfile::tempdir()?;
    let mut node = Process::start("shard-node", &["--listen"], folder.path())?;
    let request = json!({"address": node.address()});
    let joined = http.post("/_cluster/nodes", request.clone())?.ok()?;
    let id = joined["node"].as_str().unwrap();
    let forget = || http.send("DELETE", &format!("/_cluster/nodes/{id}"), Body::Empty);

    cluster.coordinator.restart()?;
    let connected = json!({"nodes": {id: {"connected": true}}});
    eventually(|| check(&connected, &http.get("/_cluster/nodes")?.ok()?))?;
    http.put("/teas", json!({"settings": {"number_of_shards": 2}}))?
        .ok()?;
    assert_eq!(forget()?.status, 400);

    http.send("DELETE", "/teas", Body::Empty)?.ok()?;
    node.kill()?;
    forget()?.ok()?;
    assert_eq!(forget()?.status, 404);
    assert_eq!(http.post("/_cluster/nodes", request)?.status, 503);
    let no_port = json!({"address": "127.0.0.1"});
    assert_eq!(http.post("/_cluster/nodes", no_port)?.status, 400);
    Ok(())
}
