//! Where the cluster state is kept: one value that is replaced by compare-and-swap.
//!
//! The value is a tree of [`Part`]s. A store may keep the parts separately, as the etcd store does,
//! or keep the entire tree as plain bytes.

mod embedded;
mod etcd;
pub(super) mod parts;

use std::sync::Arc;

use futures::future::BoxFuture;
use reckon_base::Result;

pub use self::embedded::EmbeddedStore;
pub use self::etcd::{EtcdOptions, EtcdStore};
pub use self::parts::Part;
use crate::offload;

/// Identifies one version of the stored value. Each successful swap increases the revision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision(pub u64);

impl Revision {
    /// The revision of a store that holds nothing yet.
    pub const NONE: Self = Self(0);
}

/// A value, and the revision that it was stored as.
pub type Stored = (Revision, Vec<u8>);

/// What [`StateStore::load_parts`] has found.
pub enum Contents {
    /// A value that was stored with [`StateStore::compare_and_swap`].
    Bytes(Vec<u8>),
    /// The root of a tree whose parts were stored separately.
    Parts(Arc<Part>),
}

pub trait StateStore: Send + Sync {
    fn load(&self) -> BoxFuture<'_, Result<Option<Stored>>>;

    /// Stores `value` durably and returns its revision, or returns `None` and changes nothing if
    /// the store is no longer at `expected`.
    fn compare_and_swap(
        &self,
        expected: Revision,
        value: Vec<u8>,
    ) -> BoxFuture<'_, Result<Option<Revision>>>;

    /// Works like [`Self::load`], but lets a store return a tree of which it has fetched only the
    /// parts that have changed.
    fn load_parts(&self) -> BoxFuture<'_, Result<Option<(Revision, Contents)>>> {
        Box::pin(async {
            let stored = self.load().await?;
            Ok(stored.map(|(revision, bytes)| (revision, Contents::Bytes(bytes))))
        })
    }

    /// Works like [`Self::compare_and_swap`], but lets a store write only the parts that are new.
    fn swap_parts(
        &self,
        expected: Revision,
        root: Arc<Part>,
    ) -> BoxFuture<'_, Result<Option<Revision>>> {
        Box::pin(async move {
            let bundle = offload::blocking(move || Ok(root.bundle())).await?;
            self.compare_and_swap(expected, bundle).await
        })
    }

    /// Returns the extra operations of a store that several coordinators share, or `None` for a
    /// private store.
    fn shared(&self) -> Option<&dyn SharedStore> {
        None
    }
}

/// What a store needs to serve several coordinators.
pub trait SharedStore: Send + Sync {
    /// Returns the latest revision, which includes every swap that has been acknowledged.
    fn revision(&self) -> BoxFuture<'_, Result<Revision>>;

    /// Completes when the store may have a revision later than `known`.
    fn changed(&self, known: Revision) -> BoxFuture<'_, Result<()>>;

    /// Takes part in leader elections, and tidies the store while this coordinator leads, until the
    /// future is dropped.
    fn campaign(&self) -> BoxFuture<'_, ()>;

    fn is_leader(&self) -> bool;

    /// Gives up the leadership, so that another coordinator can take over at once.
    fn resign(&self) -> BoxFuture<'_, Result<()>>;
}
