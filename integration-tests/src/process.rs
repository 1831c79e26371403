//! Runs a server process that a test can kill and restart. The process is killed when the test
//! ends.

use std::ffi::OsString;
use std::fs::{self, File};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use anyhow::{Context, Result, bail, ensure};
use socket2::{Domain, Socket, Type};

use crate::network::Host;
use crate::waiting::eventually;

/// Returns a command for one of the workspace's binaries. It inherits no `RECKON_*` variable except
/// `RECKON_LOG`.
pub fn command(binary: &str) -> Result<Command> {
    let test = std::env::current_exe()?;
    let file = format!("{binary}{}", std::env::consts::EXE_SUFFIX);
    let mut candidates = test.ancestors().skip(1).map(|folder| folder.join(&file));
    let path = candidates
        .find(|path| path.is_file())
        .with_context(|| format!("{binary} is not built; run `cargo test --workspace`"))?;
    let mut command = Command::new(path);
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("RECKON_") && name != "RECKON_LOG" {
            command.env_remove(name);
        }
    }
    Ok(command)
}

pub struct Process {
    binary: &'static str,
    /// The arguments before the address. The last of them is the flag that takes the address.
    arguments: Vec<String>,
    /// Environment variables that the process gets in addition to those of the test.
    variables: Vec<(String, OsString)>,
    address: String,
    host: Host,
    folder: PathBuf,
    child: Option<Child>,
    /// While the process is down, this socket stops other tests from taking its port. It does not
    /// listen, so connections are refused.
    reservation: Option<Socket>,
}

impl Process {
    /// Starts `BINARY ARGUMENTS... 127.0.0.1:0 --data FOLDER/data` and waits until it listens.
    pub fn start(binary: &'static str, arguments: &[&str], folder: &Path) -> Result<Self> {
        Self::start_on(&Host::local(), binary, arguments, folder)
    }

    /// Works like [`Process::start`], but uses the address and the network of `host`.
    pub fn start_on(
        host: &Host,
        binary: &'static str,
        arguments: &[&str],
        folder: &Path,
    ) -> Result<Self> {
        fs::create_dir_all(folder)?;
        let mut process = Self {
            binary,
            arguments: arguments.iter().map(|&word| word.to_owned()).collect(),
            variables: Vec::new(),
            address: format!("{}:0", host.ip()),
            host: host.clone(),
            folder: folder.to_owned(),
            child: None,
            reservation: None,
        };
        process.launch()?;
        Ok(process)
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    /// Returns the process id, or `None` if the process is not running.
    pub fn id(&self) -> Option<u32> {
        self.child.as_ref().map(Child::id)
    }

    /// Returns the folder that is passed as `--data`.
    pub fn data(&self) -> PathBuf {
        self.folder.join("data")
    }

    /// Waits for a line of standard output that starts with `prefix`, and returns the rest of that
    /// line.
    pub fn announced(&self, prefix: &str) -> Result<String> {
        eventually(|| {
            let text = fs::read_to_string(self.folder.join("stdout"))?;
            let mut lines = text.split_inclusive('\n');
            let rest = lines.find_map(|line| line.strip_prefix(prefix)?.strip_suffix('\n'));
            let rest = rest.with_context(|| format!("{} never says {prefix:?}", self.binary))?;
            Ok(rest.to_owned())
        })
    }

    /// Kills the process with `SIGKILL`.
    pub fn kill(&mut self) -> Result<()> {
        if let Some(mut child) = self.child.take() {
            child.kill()?;
            child.wait()?;
            self.reservation = reserve(&self.address).ok();
        }
        Ok(())
    }

    /// Sends a signal such as `STOP` or `CONT`.
    pub fn signal(&self, signal: &str) -> Result<()> {
        send_signal(self.child.as_ref(), signal)
    }

    /// Sends a signal such as `TERM`, and waits for the process to end.
    pub fn stop_with(&mut self, signal: &str) -> Result<ExitStatus> {
        self.signal(signal)?;
        let child = self.child.as_mut().context("the process is not running")?;
        let status = eventually(|| child.try_wait()?.context("the process is still running"))?;
        self.kill()?;
        Ok(status)
    }

    /// Kills the process if it runs, and starts it again with the same address and data.
    pub fn restart(&mut self) -> Result<()> {
        self.kill()?;
        // The start is retried, because another test's outgoing connection may be using the port
        // for a moment.
        eventually(|| self.launch())
    }

    /// Restarts the process with additional flags. Later restarts use these flags too.
    pub fn restart_with(&mut self, flags: &[&str]) -> Result<()> {
        let address_flag = self.arguments.pop();
        let flags = flags.iter().map(|&word| word.to_owned());
        self.arguments.extend(flags.chain(address_flag));
        self.restart()
    }

    /// Restarts the process with an environment variable. Later restarts set the variable too.
    pub fn restart_with_variable(&mut self, name: &str, value: impl Into<OsString>) -> Result<()> {
        self.set_variable(name, value);
        self.restart()
    }

    /// Sets an environment variable for the process, from its next start on.
    pub(crate) fn set_variable(&mut self, name: &str, value: impl Into<OsString>) {
        self.variables.push((name.to_owned(), value.into()));
    }

    /// Returns everything that the process has written to standard error, across restarts.
    pub fn log(&self) -> String {
        let bytes = fs::read(self.folder.join("log")).unwrap_or_default();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn launch(&mut self) -> Result<()> {
        self.kill()?;
        // Only Linux lets a server bind a port that is still reserved.
        if !cfg!(target_os = "linux") {
            self.reservation = None;
        }
        let announcements = self.folder.join("stdout");
        let log = File::options()
            .create(true)
            .append(true)
            .open(self.folder.join("log"))?;
        let mut command = self.host.enter(command(self.binary)?);
        command.args(&self.arguments).arg(&self.address);
        command.envs(self.variables.iter().cloned());
        command.arg("--data").arg(self.data());
        command
            .stdin(Stdio::null())
            .stdout(File::create(&announcements)?)
            .stderr(log);
        let child = self.child.insert(command.spawn()?);

        let first_line = eventually(|| {
            let text = fs::read_to_string(&announcements)?;
            match text.split_once('\n') {
                Some((line, _)) => Ok(line.to_owned()),
                None if child.try_wait()?.is_some() => Ok(String::new()),
                None => bail!("{} does not say where it listens", self.binary),
            }
        })?;
        let Some(address) = first_line.strip_prefix("listening on ") else {
            bail!("{} did not start:\n{first_line}{}", self.binary, self.log());
        };
        self.address = address.rsplit('/').next().unwrap_or(address).to_owned();
        self.reservation = None;
        Ok(())
    }
}

pub(crate) fn send_signal(child: Option<&Child>, signal: &str) -> Result<()> {
    let child = child.context("the process is not running")?;
    let script = format!("kill -s {signal} {}", child.id());
    let sent = Command::new("sh").args(["-c", &script]).status()?;
    ensure!(sent.success(), "cannot send {signal}");
    Ok(())
}

/// Binds `address` without listening on it, so that the system does not hand its port to anyone
/// else.
pub(crate) fn reserve(address: &str) -> Result<Socket> {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.bind(&address.parse::<SocketAddr>()?.into())?;
    Ok(socket)
}

impl Drop for Process {
    fn drop(&mut self) {
        let killed = self.kill();
        let log = self.log();
        // The test runner shows this only for a test that fails.
        eprintln!("--- log of {} on {}\n{log}", self.binary, self.address);
        if !std::thread::panicking() {
            assert!(killed.is_ok(), "cannot stop {}: {killed:?}", self.binary);
            assert!(!log.contains("panicked at"), "{} panicked", self.binary);
        }
    }
}
