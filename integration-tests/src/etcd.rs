//! Runs a single-member etcd on free ports, and kills it when its test ends.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use socket2::Socket;

use crate::process::{reserve, send_signal};
use crate::{Http, eventually};

pub struct Etcd {
    url: String,
    peer_url: String,
    folder: PathBuf,
    child: Option<Child>,
    /// Sockets that stop other tests from taking etcd's ports. They are kept only on Linux, because
    /// other systems would not let etcd bind a reserved port.
    _reservations: Option<[Socket; 2]>,
}

impl Etcd {
    pub fn start(ip: &str, folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder)?;
        let clients = reserve(&format!("{ip}:0"))?;
        let peers = reserve("127.0.0.1:0")?;
        let mut etcd = Self {
            url: url_of(&clients)?,
            peer_url: url_of(&peers)?,
            folder: folder.to_owned(),
            child: None,
            _reservations: cfg!(target_os = "linux").then_some([clients, peers]),
        };
        etcd.restart()?;
        Ok(etcd)
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Returns the folder that is passed as `--data-dir`.
    pub fn data(&self) -> PathBuf {
        self.folder.join("data")
    }

    /// Sends a signal such as `STOP` or `CONT`.
    pub fn signal(&self, signal: &str) -> Result<()> {
        send_signal(self.child.as_ref(), signal)
    }

    /// Kills etcd with `SIGKILL`.
    pub fn kill(&mut self) -> Result<()> {
        if let Some(mut child) = self.child.take() {
            child.kill()?;
            child.wait()?;
        }
        Ok(())
    }

    /// Kills etcd if it runs, starts it with the same address and data, and waits until it serves.
    pub fn restart(&mut self) -> Result<()> {
        self.restart_with(&[])
    }

    /// Works like [`Self::restart`], and adds `flags` to etcd's command line.
    pub fn restart_with(&mut self, flags: &[&str]) -> Result<()> {
        self.kill()?;
        let log = self.folder.join("log");
        let mut command = Command::new("etcd");
        command
            .args(["--name", "only", "--data-dir"])
            .arg(self.data())
            .args(["--listen-client-urls", &self.url])
            .args(["--advertise-client-urls", &self.url])
            .args(["--listen-peer-urls", &self.peer_url])
            .args(["--initial-advertise-peer-urls", &self.peer_url])
            .args(["--initial-cluster", &format!("only={}", self.peer_url)])
            .args(["--heartbeat-interval", "20", "--election-timeout", "200"])
            .args(flags)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(File::create(&log)?);
        self.child = Some(command.spawn().context("cannot run etcd")?);

        let http = Http::new(&self.url);
        let healthy = eventually(|| {
            let health = http.get("/health")?.ok()?;
            ensure!(health["health"] == "true", "{health}");
            Ok(())
        });
        healthy.with_context(|| {
            let log = fs::read_to_string(&log).unwrap_or_default();
            format!("etcd did not start:\n{log}")
        })
    }
}

fn url_of(socket: &Socket) -> Result<String> {
    let address = socket.local_addr()?.as_socket();
    Ok(format!("http://{}", address.context("not an IP socket")?))
}

impl Drop for Etcd {
    fn drop(&mut self) {
        let killed = self.kill();
        if !std::thread::panicking() {
            assert!(killed.is_ok(), "cannot stop etcd: {killed:?}");
        }
    }
}
