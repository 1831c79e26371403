//! Reduces the `inner_hits` of `nested` queries, which shards send along with the fetched parent
//! documents.

use std::mem;

use reckon_base::Result;
use reckon_query::request::query::NestedHits;

use super::Reduction;
use crate::response::HitList;

impl Reduction<'_> {
    /// Moves the nested hits out of the fetched documents of `list`, and into the `inner_hits` of
    /// its hits.
    pub fn unpack_nested_hits(&self, requests: &[NestedHits], list: &mut HitList) -> Result<()> {
        for hit in &mut list.hits {
            for (request, found) in requests
                .iter()
                .zip(mem::take(&mut hit.document.nested_hits))
            {
                let (inner, best) = (&request.inner, found.hits.unwrap_or_default());
                let mut page = self.hits(inner.id, &inner.hits, &best, 0)?;
                for (hit, document) in page.hits.iter_mut().zip(found.documents) {
                    hit.document = document;
                }
                self.unpack_nested_hits(&request.children, &mut page)?;
                hit.inner_hits.push((inner.name.clone(), page));
            }
        }
        Ok(())
    }
}
