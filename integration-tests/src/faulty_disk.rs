//! Makes the disk of a real process fail, without any support from that process.
//!
//! `faulty_disk.c` replaces the C library's functions for writing, syncing and renaming. This needs
//! Linux and a C compiler.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::Process;

/// A way in which a call to the disk fails. Each one returns `EIO`.
#[derive(Clone, Copy, Debug)]
pub enum DiskError {
    Write,
    /// The first half of the bytes is written before the call fails.
    TornWrite,
    Sync,
    Rename,
}

#[derive(Clone)]
pub struct FaultyDisk {
    rules: PathBuf,
}

impl FaultyDisk {
    /// Restarts `process` with a disk that can fail. The disk works until a fault is armed.
    pub fn attach(process: &mut Process) -> Result<Self> {
        let rules = process.data().with_file_name("faulty-disk");
        let (source, library) = (rules.join("library.c"), rules.join("library.so"));
        fs::create_dir_all(&rules)?;
        fs::write(&source, include_str!("faulty_disk.c"))?;
        let mut compiler = Command::new("cc");
        compiler
            .args(["-shared", "-fPIC", "-o"])
            .args([&library, &source])
            .arg("-ldl");
        let compiled = compiler.output().context("cannot run cc")?;
        ensure!(
            compiled.status.success(),
            "{}",
            String::from_utf8_lossy(&compiled.stderr)
        );

        process.set_variable("FAULTY_DISK_RULES", &rules);
        process.set_variable("FAULTY_DISK_DATA", process.data());
        process.restart_with_variable("LD_PRELOAD", library)?;
        Ok(Self { rules })
    }

    /// Makes one of the next `calls` calls fail.
    pub fn fail_once(&self, error: DiskError, calls: u32) -> Result<()> {
        Ok(symlink(calls.max(1).to_string(), self.rule(error))?)
    }

    /// Makes every call fail, until [`Self::disarm`].
    pub fn fail_always(&self, error: DiskError) -> Result<()> {
        Ok(symlink("0", self.rule(error))?)
    }

    /// True until a single fault has struck, or the fault has been disarmed.
    pub fn is_armed(&self, error: DiskError) -> bool {
        self.rule(error).is_symlink()
    }

    /// Cancels the fault. Returns true if it was still armed.
    pub fn disarm(&self, error: DiskError) -> Result<bool> {
        match fs::remove_file(self.rule(error)) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            Err(error) => Err(error.into()),
        }
    }

    fn rule(&self, error: DiskError) -> PathBuf {
        self.rules.join(match error {
            DiskError::Write => "write",
            DiskError::TornWrite => "torn-write",
            DiskError::Sync => "sync",
            DiskError::Rename => "rename",
        })
    }
}
