//! Saves a server's data folder and puts it back later, as a restore from an old backup does.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::waiting::eventually;

pub struct SavedFolder {
    original: PathBuf,
    copy: PathBuf,
}

impl SavedFolder {
    /// Copies `folder`. Pause its server first, so that the copy is what a crash would leave.
    pub fn of(folder: &Path) -> Result<Self> {
        let copy = folder.with_extension("saved");
        // A server pauses a moment after it gets the signal, so a file may still vanish.
        eventually(|| {
            if copy.exists() {
                fs::remove_dir_all(&copy)?;
            }
            // etcd preallocates large files, which mostly hold zeros.
            let mut command = Command::new("cp");
            let output = command
                .args(["-a", "--sparse=always"])
                .args([folder, &copy])
                .output()?;
            ensure!(
                output.status.success(),
                "{}",
                String::from_utf8_lossy(&output.stderr)
            );
            Ok(())
        })?;
        let original = folder.to_owned();
        Ok(Self { original, copy })
    }

    /// Replaces the folder with the copy. Its server must not be running.
    pub fn restore(self) -> Result<()> {
        fs::remove_dir_all(&self.original)?;
        Ok(fs::rename(self.copy, self.original)?)
    }
}
