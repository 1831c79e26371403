//! Simulates hosts that can be cut off from each other. Each host is a network namespace, and a
//! bridge connects them.
//!
//! The test starts itself a second time in a namespace of its own, which holds the bridge. The
//! machine's own network is therefore never changed, and everything disappears when the processes
//! end.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::requirements::{skip, succeeds, test_name};
use crate::waiting::eventually;

/// This environment variable is set when a test has started itself again in a new network
/// namespace. It names the namespace of the original process.
const OUTER_NAMESPACE: &str = "RECKON_OUTER_NAMESPACE";
const SUBNET: &str = "192.0.2";
/// A script that succeeds only if this machine has the tools and the rights that a [`Network`]
/// needs.
const CAPABILITY_CHECK: &str = "ip link add name hub type bridge \
    && ip link add name port type veth peer name uplink \
    && nft add table inet trial && unshare --net true && nsenter --version";

/// The machine that a process appears to run on: this one, or a host in a [`Network`].
#[derive(Clone)]
pub struct Host {
    ip: String,
    namespace: Option<PathBuf>,
}

impl Host {
    pub fn local() -> Self {
        Self {
            ip: "127.0.0.1".to_owned(),
            namespace: None,
        }
    }

    pub fn ip(&self) -> &str {
        &self.ip
    }

    pub fn is_local(&self) -> bool {
        self.namespace.is_none()
    }

    /// Drops every packet to or from other hosts, except on connections to `open_port`.
    pub fn cut_off(&self, open_port: &str) -> Result<()> {
        self.run(&format!(
            "nft 'table inet cut {{
                chain inward {{
                    type filter hook input priority 0; policy drop;
                    iif lo accept; tcp dport {open_port} accept;
                }};
                chain outward {{
                    type filter hook output priority 0; policy drop;
                    oif lo accept; tcp sport {open_port} accept;
                }};
            }}'"
        ))
    }

    pub fn reconnect(&self) -> Result<()> {
        self.run("nft delete table inet cut")
    }

    /// Wraps `command` so that it runs in this host's network namespace.
    pub(crate) fn enter(&self, command: Command) -> Command {
        let Some(namespace) = &self.namespace else {
            return command;
        };
        let mut entering = Command::new("nsenter");
        entering.arg(format!("--net={}", namespace.display()));
        entering.arg(command.get_program()).args(command.get_args());
        for (name, value) in command.get_envs() {
            match value {
                Some(value) => entering.env(name, value),
                None => entering.env_remove(name),
            };
        }
        entering
    }

    fn run(&self, script: &str) -> Result<()> {
        ensure!(
            !self.is_local(),
            "tests must not change the machine's own network"
        );
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]);
        let output = self.enter(shell).output()?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "`{script}` failed: {complaint}");
        Ok(())
    }
}

pub struct Network {
    hub: Host,
    /// One process for each host. It keeps the host's namespace alive until its standard input is
    /// closed.
    keepers: Vec<Child>,
}

impl Network {
    /// Runs `test` in a new network, or skips it if this machine cannot create one.
    pub fn run(test: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match env::var_os(OUTER_NAMESPACE) {
            Some(outer) => {
                ensure!(
                    own_namespace()? != outer,
                    "the test has no network of its own"
                );
                test(&mut Self::new()?)
            }
            None if succeeds(isolated().args(["sh", "-c", CAPABILITY_CHECK])) => {
                run_again_isolated()
            }
            None => skip("it needs `ip`, `nft` and the right to make network namespaces"),
        }
    }

    /// Returns the address of the test's own process, which every host can reach.
    pub fn hub_ip(&self) -> &str {
        self.hub.ip()
    }

    pub fn add_host(&mut self) -> Result<Host> {
        let mut keeper = Command::new("unshare");
        let keeper = keeper
            .args(["--net", "cat"])
            .stdin(Stdio::piped())
            .spawn()?;
        let id = keeper.id();
        self.keepers.push(keeper);
        let namespace = PathBuf::from(format!("/proc/{id}/ns/net"));
        eventually(|| {
            let is_apart = fs::read_link(&namespace)? != own_namespace()?;
            ensure!(is_apart, "the host has no namespace yet");
            Ok(())
        })?;
        let number = self.keepers.len() + 1;
        self.hub.run(&format!(
            "ip link add name port{number} type veth peer name uplink netns {id}
            ip link set dev port{number} master hub up"
        ))?;
        let host = Host {
            ip: format!("{SUBNET}.{number}"),
            namespace: Some(namespace),
        };
        host.run(&bring_up("uplink", &host.ip))?;
        Ok(host)
    }

    fn new() -> Result<Self> {
        let hub = Host {
            ip: format!("{SUBNET}.1"),
            namespace: Some(format!("/proc/{}/ns/net", std::process::id()).into()),
        };
        // The bridge gets a fixed MAC address. Otherwise its address would change as ports are
        // added.
        hub.run("ip link add name hub address 02:00:00:00:00:01 type bridge")?;
        hub.run(&bring_up("hub", &hub.ip))?;
        Ok(Self {
            hub,
            keepers: Vec::new(),
        })
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        for keeper in &mut self.keepers {
            // `wait` closes the process's standard input, which makes the process end.
            drop(keeper.wait());
        }
    }
}

fn bring_up(device: &str, ip: &str) -> String {
    format!(
        "ip link set dev lo up
        ip address add {ip}/24 dev {device}
        ip link set dev {device} up"
    )
}

fn own_namespace() -> Result<PathBuf> {
    fs::read_link("/proc/self/ns/net").context("cannot tell the network namespace")
}

/// Returns a command that runs its arguments as root in a new, empty network namespace. This needs
/// no privileges.
fn isolated() -> Command {
    let path = env::var("PATH").unwrap_or_default();
    let mut command = Command::new("unshare");
    command.args(["--user", "--map-root-user", "--net"]);
    command.env("PATH", format!("{path}:/usr/sbin:/sbin"));
    command
}

fn run_again_isolated() -> Result<()> {
    let output = isolated()
        .arg(env::current_exe()?)
        .args(["--exact", &test_name()])
        .env(OUTER_NAMESPACE, own_namespace()?)
        .stderr(Stdio::inherit())
        .output()?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let has_passed = output.status.success() && printed.contains(" 1 passed");
    ensure!(has_passed, "in its own network:\n{printed}");
    Ok(())
}
