//! Where the cluster state is kept: one value that is replaced by compare-and-swap.

mod embedded;
mod etcd;

use futures::future::BoxFuture;
use reckon_base::Result;

pub use self::embedded::EmbeddedStore;
pub use self::etcd::{EtcdOptions, EtcdStore};

/// Names one stored value. It rises with every swap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision(pub u64);

impl Revision {
    /// The revision of a store that holds nothing yet.
    pub const NONE: Self = Self(0);
}

/// A value, and the revision that it was stored as.
pub type Stored = (Revision, Vec<u8>);

pub trait StateStore: Send + Sync {
    fn load(&self) -> BoxFuture<'_, Result<Option<Stored>>>;

    /// Stores `value` durably and returns its revision, or returns `None` and changes nothing if
    /// the store is no longer at `expected`.
    fn compare_and_swap(
        &self,
        expected: Revision,
        value: Vec<u8>,
    ) -> BoxFuture<'_, Result<Option<Revision>>>;

    /// The rest of the store, if other coordinators may change it too.
    fn shared(&self) -> Option<&dyn SharedStore> {
        None
    }
}

/// What a store needs to serve several coordinators.
pub trait SharedStore: Send + Sync {
    /// The latest revision, which no swap that has been answered is ahead of.
    fn revision(&self) -> BoxFuture<'_, Result<Revision>>;

    /// Completes when the store may have moved past `known`.
    fn changed(&self, known: Revision) -> BoxFuture<'_, Result<()>>;

    /// Stands for leader until it is dropped.
    fn campaign(&self) -> BoxFuture<'_, ()>;

    fn is_leader(&self) -> bool;

    /// Lets another coordinator lead at once.
    fn resign(&self) -> BoxFuture<'_, Result<()>>;
}
