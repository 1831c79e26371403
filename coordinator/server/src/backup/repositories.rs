//! Registers and opens repositories, which must all be inside one root folder.

use std::fs;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use reckon_base::{Error, ErrorKind, Result};

use super::OpenRepository;
use super::storage::{Folder, failed};
use crate::cluster::{Identity, Repository, StateService, names};
use crate::offload;

/// The folder given as `--repositories`, if one was.
#[derive(Clone)]
pub struct Root(Option<Arc<Path>>);

impl Root {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self(folder.map(Arc::from))
    }

    /// Adds a repository to the cluster state. If `verify` is true, first checks that its folder
    /// can be used.
    pub async fn register(
        &self,
        state_service: &Arc<StateService>,
        name: &str,
        mut repository: Repository,
        verify: bool,
    ) -> Result<()> {
        if let Some(fault) = names::fault(name) {
            let reason = format!("[{name:.300}] cannot name a repository: {fault}");
            return Err(Error::illegal_argument(reason));
        }
        // Scripts often register a repository again before each snapshot. That must not turn the
        // empty folder under a lost mount into the repository.
        state_service.reload().await?;
        if let Some(earlier) = state_service.current().repositories.get(name)
            && earlier.location == repository.location
        {
            repository.identity = earlier.identity.clone();
        }
        let mut opened = self.open_place(repository.clone()).await?;
        if verify {
            let verified = move || opened.verify().map(|()| opened.identity().clone());
            repository.identity = offload::blocking(verified).await?;
        }
        let registered = state_service.update(|state| {
            state.repositories.insert(name.into(), repository.clone());
            Ok(())
        });
        registered.await
    }

    /// Opens a repository for listing or restoring snapshots.
    pub async fn open(&self, state_service: &StateService, name: &str) -> Result<OpenRepository> {
        self.open_place(registration(state_service, name)?).await
    }

    /// Opens a repository for taking or deleting snapshots. If the cluster state lacks the
    /// repository's id, the id is recorded before anything is stored there.
    pub async fn open_for_writing(
        &self,
        state_service: &Arc<StateService>,
        name: &str,
    ) -> Result<OpenRepository> {
        let registered = registration(state_service, name)?;
        let mut opened = self.open_place(registered.clone()).await?;
        let opened =
            offload::blocking(move || opened.prepare_for_writing().map(|()| opened)).await?;
        if !matches!(registered.identity, Identity::Known(_)) {
            let recorded = state_service.update(|state| {
                let current = state.repositories.get_mut(name);
                if let Some(current) = current.filter(|current| **current == registered) {
                    current.identity = opened.identity().clone();
                }
                Ok(())
            });
            recorded.await?;
        }
        Ok(opened)
    }

    async fn open_place(&self, repository: Repository) -> Result<OpenRepository> {
        let root = self.0.clone().ok_or_else(|| {
            let reason = "snapshots need a coordinator that was started with --repositories DIR";
            Error::new(ErrorKind::Repository, reason)
        })?;
        offload::blocking(move || {
            let path = resolve(&root, &repository.location)?;
            Ok(OpenRepository::new(
                Arc::new(Folder::new(path)),
                &repository,
            ))
        })
        .await
    }
}

fn registration(state_service: &StateService, name: &str) -> Result<Repository> {
    let repository = state_service.current().repositories.get(name).cloned();
    repository.ok_or_else(|| Repository::missing(name))
}

/// Turns a repository's location into a path. Fails if `..` or a symbolic link would lead out of
/// `root`.
fn resolve(root: &Path, location: &str) -> Result<PathBuf> {
    let outside = || {
        let reason = format!("[{location:.300}] is not under the folder given as --repositories");
        Error::new(ErrorKind::Repository, reason)
    };
    let real_root = fs::canonicalize(root).map_err(failed(root.display()))?;
    let given = Path::new(location);
    let relative = (given.strip_prefix(root))
        .or_else(|_| given.strip_prefix(&real_root))
        .unwrap_or(given);
    let mut path = real_root.clone();
    for component in relative.components() {
        match component {
            Component::Normal(name) => path.push(name),
            Component::CurDir => {}
            _ => return Err(outside()),
        }
        if path.is_symlink() {
            let target = fs::canonicalize(&path).ok();
            let inside = target.filter(|target| target.starts_with(&real_root));
            path = inside.ok_or_else(outside)?;
        }
    }
    Ok(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_location_leaves_the_root() {
        let folder = tempfile::tempdir().unwrap();
        let root = fs::canonicalize(folder.path()).unwrap().join("root");
        fs::create_dir(&root).unwrap();
        std::os::unix::fs::symlink(folder.path(), root.join("link")).unwrap();

        let inside = root.join("a/b");
        for location in ["a/b", "./a/b", inside.to_str().unwrap()] {
            assert_eq!(resolve(&root, location), Ok(inside.clone()));
        }
        let sibling = format!("{}-other", root.display());
        for location in ["..", "a/../../b", "link", "link/new", &sibling] {
            let error = resolve(&root, location).unwrap_err();
            assert!(error.reason().contains("is not under"), "{location}");
        }
    }
}
