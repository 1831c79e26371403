//! Lists the workspace's crates and their dependencies, as `cargo metadata` reports them.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Crate {
    pub name: String,
    pub manifest_path: PathBuf,
    pub dependencies: Vec<Dependency>,
    /// The registries that the crate may be published to. `None` allows all of them.
    publish: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub struct Dependency {
    pub name: String,
    /// `dev` or `build`. A normal dependency has no kind.
    kind: Option<String>,
}

impl Crate {
    pub fn is_published(&self) -> bool {
        self.publish.is_none()
    }

    /// Returns the path of a file or folder next to the crate's `Cargo.toml`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.manifest_path.with_file_name(name)
    }
}

impl Dependency {
    pub fn is_only_for_tests(&self) -> bool {
        self.kind.as_deref() == Some("dev")
    }
}

/// Returns the root folder of the repository.
pub fn root() -> Result<PathBuf> {
    Ok(Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("..")
        .canonicalize()?)
}

/// Returns the crates that `cargo test --workspace` covers.
pub fn crates() -> Result<Vec<Crate>> {
    #[derive(Deserialize)]
    struct Metadata {
        packages: Vec<Crate>,
    }

    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--format-version=1", "--no-deps", "--offline"])
        .current_dir(root()?)
        .output()?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "cargo metadata failed: {errors}");
    Ok(serde_json::from_slice::<Metadata>(&output.stdout)?.packages)
}
