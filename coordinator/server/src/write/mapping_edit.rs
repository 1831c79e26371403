//! A change to mappings that a write request implies. The change is stored only once the request
//! has proved valid.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use reckon_base::Result;
use reckon_schema::mapping::Mapping;

use super::DEFINITION_TIMEOUT;
use crate::cluster::{Cluster, IndexState};
use crate::offload;

/// Returns the changed mapping, or `None` if the mapping needs no change.
type Edit = fn(&Mapping) -> Option<Mapping>;

/// An edit of the mappings of some indices. The default edits no index.
///
/// A write stores the edit together with the first new field that a valid document brings. If no
/// document brings a new field, the edit is stored after a document has been written.
#[derive(Clone, Default)]
pub struct MappingEdit(Option<Arc<(BTreeSet<String>, Edit)>>);

impl MappingEdit {
    pub fn new(indices: BTreeSet<String>, edit: Edit) -> Self {
        Self(Some(Arc::new((indices, edit))))
    }

    pub fn concerns(&self, index: &str) -> bool {
        self.edit_for(index).is_some()
    }

    /// Returns `mapping`, which belongs to the index named `index`, with the edit applied.
    pub fn apply<'m>(&self, index: &str, mapping: &'m Mapping) -> Cow<'m, Mapping> {
        let edited = self.edit_for(index).and_then(|edit| edit(mapping));
        edited.map_or(Cow::Borrowed(mapping), Cow::Owned)
    }

    /// Stores the edit in the cluster state, unless `index` already has it.
    pub(super) async fn store(&self, cluster: &Cluster, index: &IndexState) -> Result<()> {
        let Some(edit) = self.edit_for(&index.name) else {
            return Ok(());
        };
        let index = cluster.state().latest(index)?.clone();
        let mapping = index.mapping.clone();
        let is_needed = move || Ok(edit(&mapping).is_some());
        if offload::sized(index.estimated_json_bytes(), is_needed).await? {
            let change = move |index: &mut IndexState| {
                if let Some(edited) = edit(&index.mapping) {
                    index.mapping = Arc::new(edited);
                }
                Ok(())
            };
            cluster
                .indices
                .change(vec![index], change, DEFINITION_TIMEOUT)
                .await?;
        }
        Ok(())
    }

    fn edit_for(&self, index: &str) -> Option<Edit> {
        let (indices, edit) = self.0.as_deref()?;
        indices.contains(index).then_some(*edit)
    }
}
