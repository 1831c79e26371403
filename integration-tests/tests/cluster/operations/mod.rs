//! Tests what an operator relies on: limits under load, metrics, logs and graceful shutdown.

mod overload;
mod shapes;
mod visibility;

use std::io::Write;
use std::net::TcpStream;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Http, Process, Reply, eventually};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::posts::{create_posts, write_posts};

const POSTS: usize = 2000;
/// Neither process may ever use more memory than this, whatever request it gets.
const MEMORY_CAP_BYTES: usize = 400 << 20;

/// A node and a coordinator with a low limit on request memory, JSON logs, and an index of posts.
struct Watched {
    coordinator: Process,
    node: Process,
    http: Http,
    node_metrics: Http,
    _folder: TempDir,
}

impl Watched {
    fn start() -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let start = |binary, before: &[&str], last| {
            let shared = ["--request-memory", "48mb", "--log-format", "json", last];
            Process::start(
                binary,
                &[before, &shared].concat(),
                &folder.path().join(binary),
            )
        };
        let node = start("shard-node", &["--metrics", "127.0.0.1:0"], "--listen")?;
        let coordinator = start(
            "coordinator",
            &["serve", "--node", node.address()],
            "--http",
        )?;
        let http = Http::new(&format!("http://{}", coordinator.address()));
        create_posts(&http, 1)?;
        write_posts(&http, (0..POSTS).map(|n| (0, json!({"n": n}))))?;
        Ok(Self {
            node_metrics: Http::new(&node.announced("metrics on ")?),
            coordinator,
            node,
            http,
            _folder: folder,
        })
    }

    /// Runs `work` while a cluster setting has `value`.
    fn with_setting(
        &self,
        name: &str,
        value: Value,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let set = |value| {
            self.http
                .put("/_cluster/settings", json!({"persistent": {name: value}}))?
                .ok()
        };
        set(value)?;
        work().with_context(|| format!("under [{name}]"))?;
        set(Value::Null).map(drop)
    }

    fn search(&self, body: Value) -> Result<Reply> {
        self.http.post("/posts/_search", body)
    }

    /// Sends a request, and leaves the reply unread. Each line of `headers` must end with CRLF.
    fn begin(&self, line: &str, headers: &str, body: &str) -> Result<TcpStream> {
        self.begin_part(line, headers, body, body.len())
    }

    /// Works like [`Self::begin`], but announces a body of `length` bytes and sends only its first
    /// `part`.
    fn begin_part(
        &self,
        line: &str,
        headers: &str,
        part: &str,
        length: usize,
    ) -> Result<TcpStream> {
        let host = self.coordinator.address();
        let mut stream = TcpStream::connect(host)?;
        let head =
            format!("Host: {host}\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}");
        stream.write_all(format!("{line} HTTP/1.1\r\n{head}\r\n{part}").as_bytes())?;
        Ok(stream)
    }

    /// Starts a search that runs until its connection is dropped.
    fn begin_endless_search(&self) -> Result<TcpStream> {
        let stream = self.begin("POST /posts/_search", "", &endless_search().to_string())?;
        await_metric(&self.node_metrics, "node_pending_tasks", 1)?;
        Ok(stream)
    }

    /// Waits until requests have released all their tasks, contexts and memory.
    fn await_idle(&self) -> Result<()> {
        for name in [
            "node_pending_tasks",
            "node_open_contexts",
            "request_memory_bytes",
        ] {
            await_metric(&self.node_metrics, name, 0)?;
        }
        for name in [
            "pending_searches",
            "pending_writes",
            "body_bytes_in_flight",
            "request_memory_bytes",
        ] {
            await_metric(&self.http, name, 0)?;
        }
        Ok(())
    }

    /// Checks that both processes still answer, hold no resources for requests, and have stayed
    /// under [`MEMORY_CAP_BYTES`].
    fn check_unharmed(&self) -> Result<()> {
        self.await_idle()?;
        check(
            &json!({"count": POSTS}),
            &self.http.get("/posts/_count")?.ok()?,
        )?;
        if cfg!(target_os = "linux") {
            for process in [&self.coordinator, &self.node] {
                let peak = peak_memory(process)?;
                ensure!(peak < MEMORY_CAP_BYTES, "a process held {peak} bytes");
            }
        }
        Ok(())
    }
}

/// Returns a search whose script runs hundreds of millions of loop iterations in total.
fn endless_search() -> Value {
    let script =
        "long sum = doc['n'].value; for (int i = 0; i < 400000; i++) { sum += i; } return sum > 0;";
    json!({"size": 0, "query": {"script": {"script": script}}})
}

fn check_refusal(reply: Reply, status: u16, mentions: &str) -> Result<()> {
    let cause = json!({"reason": {"$contains": mentions}});
    check(
        &json!({"status": status, "error": {"root_cause": [cause]}}),
        &reply.body,
    )
}

/// Returns the value of a Prometheus series. `series` includes the labels, but not the prefix
/// `reckon_`.
fn metric(http: &Http, series: &str) -> Result<f64> {
    let page = http.get("/metrics")?.ok()?;
    let page = page.as_str().context("the metrics are not text")?;
    let start = format!("reckon_{series} ");
    let value = page.lines().find_map(|line| line.strip_prefix(&start));
    Ok(value
        .with_context(|| format!("no {series} in\n{page}"))?
        .parse()?)
}

fn await_metric(http: &Http, series: &str, expected: usize) -> Result<()> {
    eventually(|| {
        let value = metric(http, series)?;
        ensure!(
            value == expected as f64,
            "{series} is {value}, not {expected}"
        );
        Ok(())
    })
}

fn peak_memory(process: &Process) -> Result<usize> {
    let id = process.id().context("the process has ended")?;
    let status = std::fs::read_to_string(format!("/proc/{id}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next());
    Ok(kilobytes.context("no peak is reported")?.parse::<usize>()? << 10)
}
