//! The two ways to install. Each compiles everything again, so they run only when asked.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::terminal::finish;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const PROGRAMS: [&str; 2] = ["reckon-coordinator", "reckon-shard-node"];
const LIBRARIES: [&str; 3] = ["reckon-proto", "reckon-common", "reckon-shard-node"];

fn checkout() -> Result<PathBuf> {
    Ok(Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("..")
        .canonicalize()?)
}

/// Without optimisation, and with one build folder for both tests.
fn cargo(task: &str, folder: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        task,
        "--config",
        "profile.dev.package.'*'.opt-level=0",
        "--target-dir",
    ]);
    cargo.arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("install"));
    cargo.current_dir(folder);
    cargo
}

fn install(root: &Path) -> Command {
    let mut install = cargo("install", root);
    install.args(["--debug", "--root"]).arg(root);
    install
}

fn check_installed(root: &Path) -> Result<()> {
    let run = |program: &str, argument: &str| {
        let mut command = Command::new(root.join("bin").join(program));
        command.arg(argument).current_dir(root);
        finish(command)
    };
    run("coordinator", "demo")?
        .exits_with(0)
        .prints("Copper kettle");
    run("shard-node", "--version")?
        .exits_with(0)
        .prints(VERSION);
    Ok(())
}

#[test]
#[ignore = "takes several minutes"]
fn the_last_commit_installs_from_git() -> Result<()> {
    let root = tempfile::tempdir()?;
    let url = format!("file://{}", checkout()?.display());
    let mut install = install(root.path());
    install.args(["--locked", "--git", &url]).args(PROGRAMS);
    finish(install)?.exits_with(0);
    check_installed(root.path())
}

#[test]
#[ignore = "takes several minutes"]
fn the_packaged_crates_install() -> Result<()> {
    let root = tempfile::tempdir()?;
    let mut package = cargo("package", &checkout()?);
    package.args(["--workspace", "--no-verify", "--allow-dirty"]);
    finish(package)?.exits_with(0);

    let crates = Path::new(env!("CARGO_TARGET_TMPDIR")).join("install/package");
    let unpacked = |name: &str| root.path().join(format!("{name}-{VERSION}"));
    for name in LIBRARIES.iter().chain(&PROGRAMS) {
        let mut tar = Command::new("tar");
        tar.arg("-xf")
            .arg(crates.join(format!("{name}-{VERSION}.crate")));
        tar.current_dir(&root);
        finish(tar)?.exits_with(0);
        assert!(fs::read_to_string(unpacked(name).join("LICENSE"))?.contains("Apache License"));
    }
    for program in PROGRAMS {
        let mut install = install(root.path());
        install.arg("--path").arg(unpacked(program));
        // These stand in for a registry that holds the crates.
        for library in LIBRARIES.iter().filter(|library| **library != program) {
            let patch = format!(
                "patch.crates-io.{library}.path='{}'",
                unpacked(library).display()
            );
            install.args(["--config", &patch]);
        }
        finish(install)?.exits_with(0);
    }
    check_installed(root.path())
}
