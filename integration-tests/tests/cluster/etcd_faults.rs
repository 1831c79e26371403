//! Tests coordinators whose etcd hangs, stalls, fills up, or holds a state of an earlier release.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use flate2::Compression;
use flate2::write::GzEncoder;
use reckon_integration_tests::requirements::has_etcd;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Etcd, Http, Process, SharedCluster, eventually};
use reckon_proto::etcd::kv_client::KvClient;
use reckon_proto::etcd::{Entry, Operation, Put, RangeRequest, TxnRequest};
use reckon_proto::transport::Transport;
use serde_json::{Value, json};
use tempfile::TempDir;
use tonic::transport::Channel;

/// A further address of an etcd. While it is frozen, it looks like a member that hangs.
struct Relay {
    url: String,
    is_frozen: Arc<AtomicBool>,
}

impl Relay {
    fn to(etcd: &Etcd) -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let url = format!("http://{}", listener.local_addr()?);
        let target = etcd.url().trim_start_matches("http://").to_owned();
        let is_frozen = Arc::new(AtomicBool::new(false));
        let flag = is_frozen.clone();
        thread::spawn(move || -> Result<()> {
            for client in listener.incoming() {
                let (client, server) = (client?, TcpStream::connect(&target)?);
                for (from, to) in [(client.try_clone()?, server.try_clone()?), (server, client)] {
                    let flag = flag.clone();
                    thread::spawn(move || forward(from, to, &flag));
                }
            }
            Ok(())
        });
        Ok(Self { url, is_frozen })
    }

    fn freeze(&self, is_frozen: bool) {
        self.is_frozen.store(is_frozen, Ordering::SeqCst);
    }
}

fn forward(mut from: TcpStream, mut to: TcpStream, is_frozen: &AtomicBool) -> Result<()> {
    let mut buffer = [0; 8192];
    to.set_nodelay(true)?;
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        while is_frozen.load(Ordering::SeqCst) {
            thread::sleep(Duration::from_millis(10));
        }
        to.write_all(&buffer[..length])?;
    }
    Ok(to.shutdown(Shutdown::Both)?)
}

/// A coordinator with etcd URLs of its own.
struct Coordinator {
    http: Http,
    _process: Process,
    _folder: TempDir,
}

impl Coordinator {
    fn start(etcd_urls: &str) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let arguments = ["serve", "--etcd", etcd_urls, "--http"];
        let process = Process::start("coordinator", &arguments, folder.path())?;
        Ok(Self {
            http: Http::new(&format!("http://{}", process.address())),
            _process: process,
            _folder: folder,
        })
    }
}

fn with_client<T>(
    etcd: &Etcd,
    call: impl AsyncFnOnce(KvClient<Channel>) -> Result<T>,
) -> Result<T> {
    let endpoint = Transport::plain().endpoint(etcd.url().trim_start_matches("http://"))?;
    let runtime = tokio::runtime::Runtime::new()?;
    runtime.block_on(async { call(KvClient::new(endpoint.connect().await?)).await })
}

/// Returns the entries whose keys start with `prefix`, without their values.
fn entries(etcd: &Etcd, prefix: &str) -> Result<Vec<Entry>> {
    let request = RangeRequest {
        key: prefix.into(),
        range_end: format!("{prefix}~").into(),
        keys_only: true,
        ..RangeRequest::default()
    };
    with_client(etcd, async |mut client| {
        Ok(client.range(request).await?.into_inner().entries)
    })
}

fn put(etcd: &Etcd, key: &str, value: Vec<u8>) -> Result<()> {
    let put = Put {
        key: key.into(),
        value,
        lease: 0,
    };
    let request = TxnRequest {
        conditions: Vec::new(),
        on_success: vec![Operation {
            put: Some(put),
            delete: None,
        }],
    };
    with_client(etcd, async |mut client| {
        Ok(client.txn(request).await.map(drop)?)
    })
}

/// Returns a `_meta` that compresses to about three quarters of `bytes`.
fn random_meta(seed: u64, bytes: usize) -> Value {
    let mut random = fastrand::Rng::with_seed(seed);
    let text: String = (0..bytes).map(|_| random.alphanumeric()).collect();
    json!({"_meta": {"noise": text}})
}

/// Creates the indices `old` and `new`, and the alias `current` for `old`.
fn create_alias(http: &Http) -> Result<()> {
    let mappings = json!({"properties": {"cups": {"type": "long"}}});
    http.put(
        "/old",
        json!({"mappings": mappings, "aliases": {"current": {}}}),
    )?
    .ok()?;
    http.put("/new", json!({"mappings": mappings}))?
        .ok()
        .map(drop)
}

fn swap_alias(http: &Http) -> Result<()> {
    let actions = json!([
        {"remove": {"index": "old", "alias": "current"}},
        {"add": {"index": "new", "alias": "current"}},
    ]);
    http.post("/_aliases", json!({"actions": actions}))?
        .ok()
        .map(drop)
}

#[test]
fn a_hung_member_is_bypassed_and_an_alias_swap_is_seen() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let cluster = SharedCluster::start(1, 1)?;
    create_alias(&cluster.http(0))?;
    let relay = Relay::to(&cluster.etcd)?;
    let writer = Coordinator::start(&format!("{},{}", relay.url, cluster.etcd.url()))?;
    eventually(|| writer.http.put("/current/_doc/1", json!({"cups": 1}))?.ok())?;

    relay.freeze(true);
    swap_alias(&cluster.http(0))?;
    let written = eventually(|| writer.http.put("/current/_doc/2", json!({"cups": 1}))?.ok())?;
    assert_eq!(written["_index"], "new");
    writer.http.put("/third", json!({}))?.ok().map(drop)
}

#[test]
fn a_coordinator_without_etcd_refuses_writes_through_aliases_and_marks_its_replies() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let cluster = SharedCluster::start(1, 1)?;
    create_alias(&cluster.http(0))?;
    let script = json!({"script": {"lang": "painless", "source": "ctx._source.cups += 1"}});
    cluster.http(0).put("/_scripts/pour", script)?.ok()?;
    let relay = Relay::to(&cluster.etcd)?;
    let stale = Coordinator::start(&relay.url)?;
    let (http, document) = (&stale.http, json!({"cups": 1}));
    eventually(|| http.put("/current/_doc/1", document.clone())?.ok())?;

    relay.freeze(true);
    swap_alias(&cluster.http(0))?;
    for (path, body) in [
        ("/current/_doc", document.clone()),
        (
            "/current/_delete_by_query",
            json!({"query": {"match_all": {}}}),
        ),
        ("/old/_update/1", json!({"script": {"id": "pour"}})),
    ] {
        let refusal =
            json!({"status": 503, "error": {"reason": {"$contains": "nothing was written"}}});
        check(&refusal, &http.post(path, body)?.body).context(path)?;
    }
    http.put("/old/_doc/2", document.clone())?.ok()?;
    let reply = http.get("/current/_search")?;
    assert!(
        reply.is_ok() && reply.warnings.concat().contains("out of date"),
        "{reply:?}"
    );

    relay.freeze(false);
    let written = eventually(|| http.post("/current/_doc", document.clone())?.ok())?;
    assert_eq!(written["_index"], "new");
    eventually(|| {
        ensure!(http.get("/current/_search")?.warnings.is_empty());
        Ok(())
    })
}

#[test]
fn the_leader_keeps_its_key_through_a_stall_of_four_seconds() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let cluster = SharedCluster::start(1, 1)?;
    let election = || {
        let entry = entries(&cluster.etcd, "/reckon/leader")?.pop();
        Ok(entry.context("there is no leader")?.mod_revision)
    };
    let before = eventually(election)?;
    cluster.etcd.signal("STOP")?;
    thread::sleep(Duration::from_secs(4));
    cluster.etcd.signal("CONT")?;
    // etcd looks for expired leases twice a second.
    thread::sleep(Duration::from_secs(1));
    assert_eq!(election()?, before);
    Ok(())
}

#[test]
fn a_state_larger_than_an_etcd_request_is_shared_and_its_unused_parts_are_deleted() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let mut cluster = SharedCluster::start(1, 1)?;
    let http = cluster.http(0);
    let parts = |etcd: &Etcd| entries(etcd, "/reckon/parts/").map(|entries| entries.len());
    let before = parts(&cluster.etcd)?;
    let mappings = random_meta(1, 2_500_000);
    http.put("/large", json!({"mappings": mappings}))?.ok()?;
    let other = Coordinator::start(cluster.etcd.url())?;
    assert!(other.http.get("/large/_mapping")?.ok()?["large"]["mappings"] == mappings);
    other.http.send("DELETE", "/large", Body::Empty)?.ok()?;
    drop(other);
    assert_eq!(parts(&cluster.etcd)?, before);

    // A coordinator that dies halfway through a change leaves such a part behind.
    put(
        &cluster.etcd,
        &format!("/reckon/parts/{:064}", 0),
        Vec::new(),
    )?;
    cluster.coordinators[0].stop_with("TERM")?;
    cluster.coordinators[0].restart()?;
    eventually(|| {
        ensure!(parts(&cluster.etcd)? == before);
        Ok(())
    })
}

#[test]
fn old_values_are_compacted_and_a_full_etcd_is_explained() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let mut etcd = Etcd::start("127.0.0.1", folder.path())?;
    etcd.restart_with(&["--quota-backend-bytes", "12000000"])?;
    let coordinator = Coordinator::start(etcd.url())?;
    let change = |seed| {
        coordinator.http.put(
            "/_component_template/noise",
            json!({"template": {"mappings": random_meta(seed, 400_000)}}),
        )
    };
    // Together, these values take one and a half times the quota.
    for seed in 0..60 {
        change(seed)?.ok()?;
    }

    // Another user of this etcd fills it up.
    let mut fillers =
        (0..30).map(|number| put(&etcd, &format!("/other/{number}"), vec![0; 1 << 20]));
    assert!(fillers.any(|written| written.is_err()));
    let refusal =
        json!({"status": 503, "error": {"reason": {"$contains": "etcdctl alarm disarm"}}});
    check(&refusal, &change(60)?.body)
}

#[test]
fn a_state_of_format_1_is_migrated_and_refused_if_it_comes_back() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let etcd = Etcd::start("127.0.0.1", folder.path())?;
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures");
    let file = std::fs::read(fixtures.join("format-1/coordinator/cluster-state"))?;
    // The JSON follows a header of 16 bytes. The test must not call the node that the state lists.
    let mut state: Value = serde_json::from_slice(&file[16..])?;
    state["nodes"] = json!({});
    let mut value = GzEncoder::new(1_u32.to_le_bytes().to_vec(), Compression::fast());
    serde_json::to_writer(&mut value, &state)?;
    let value = value.finish()?;
    put(&etcd, "/reckon/state", value.clone())?;

    let first = Coordinator::start(etcd.url())?;
    let index = first.http.get("/teas")?.ok()?;
    assert!(entries(&etcd, "/reckon/parts/")?.is_empty());
    let setting = json!({"persistent": {"search.max_buckets": 7}});
    first
        .http
        .put("/_cluster/settings", setting.clone())?
        .ok()?;
    assert!(!entries(&etcd, "/reckon/parts/")?.is_empty());
    assert_eq!(
        Coordinator::start(etcd.url())?.http.get("/teas")?.ok()?,
        index
    );

    // The old state comes back under a later revision, as it can after a restore of etcd.
    put(&etcd, "/reckon/state", value)?;
    let refusal = json!({"error": {"reason": {"$contains": "gone back"}}});
    check(
        &refusal,
        &first.http.put("/_cluster/settings", setting)?.body,
    )
}
