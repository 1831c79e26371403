//! Tests installing from git and from packaged crates. Both ways compile everything again, so those
//! tests run only with `--ignored`.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use reckon_integration_tests::workspace::{self, Crate};

use crate::terminal::finish;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const PROGRAMS: [&str; 2] = ["reckon-coordinator", "reckon-shard-node"];

/// Returns a cargo command that builds without optimisation, in a target folder that the tests
/// share.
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

fn published_crates() -> Result<Vec<Crate>> {
    let mut crates = workspace::crates()?;
    crates.retain(Crate::is_published);
    Ok(crates)
}

/// A package holds only the files in its crate's folder, so each folder links to the licence.
#[test]
fn every_published_crate_has_the_licence() -> Result<()> {
    let licence = fs::read(workspace::root()?.join("LICENSE"))?;
    for published in published_crates()? {
        let own = fs::read(published.path("LICENSE")).unwrap_or_default();
        assert!(own == licence, "{} needs a link to LICENSE", published.name);
    }
    Ok(())
}

#[test]
#[ignore = "takes several minutes"]
fn the_last_commit_installs_from_git() -> Result<()> {
    let root = tempfile::tempdir()?;
    let url = format!("file://{}", workspace::root()?.display());
    let mut install = install(root.path());
    install.args(["--locked", "--git", &url]).args(PROGRAMS);
    finish(install)?.exits_with(0);
    check_installed(root.path())
}

#[test]
#[ignore = "takes several minutes"]
fn the_packaged_crates_install() -> Result<()> {
    let root = tempfile::tempdir()?;
    let mut package = cargo("package", &workspace::root()?);
    package.args(["--workspace", "--no-verify", "--allow-dirty"]);
    finish(package)?.exits_with(0);

    let crates = Path::new(env!("CARGO_TARGET_TMPDIR")).join("install/package");
    let unpacked = |name: &str| root.path().join(format!("{name}-{VERSION}"));
    let published = published_crates()?;
    for Crate { name, .. } in &published {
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
        // The patches point cargo at the unpacked crates, in place of a registry.
        let names = published.iter().map(|library| &library.name);
        for library in names.filter(|library| *library != program) {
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
