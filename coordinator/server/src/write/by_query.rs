//! Deletes the documents that match a query in one snapshot, unless they have changed since.

use std::sync::Arc;
use std::time::Duration;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::operation::Kind;
use serde_json::json;

use super::{Item, Metadata, Options, WriteService};
use crate::cluster::index_not_found;
use crate::search::response::{Hit, SearchResponse};
use crate::search::{Call, SearchService, scroll};

pub struct Deletion {
    /// A search whose `size` is that of a batch.
    pub call: Call,
    pub max_docs: u64,
    pub proceeds_on_conflict: bool,
    pub keep_alive: Duration,
    pub options: Options,
}

#[derive(Default)]
pub struct Report {
    pub total: u64,
    pub deleted: u64,
    pub batches: u64,
    pub version_conflicts: u64,
    /// A batch with any is the last.
    pub failures: Vec<(Item, Error)>,
}

impl Deletion {
    pub async fn run(self, searches: &Arc<SearchService>, writes: &WriteService) -> Result<Report> {
        let mut call = self.call.clone();
        call.body["sort"] = json!("_doc");
        call.body["_source"] = false.into();
        call.body["seq_no_primary_term"] = true.into();
        let mut first = scroll::start(Arc::clone(searches), call, self.keep_alive).await?;
        let id = first.scroll_id.take().unwrap_or_default();
        let report = self.delete_pages(searches, writes, &id, first).await;
        scroll::clear(searches, &[id]).await;
        report
    }

    async fn delete_pages(
        &self,
        searches: &Arc<SearchService>,
        writes: &WriteService,
        id: &str,
        mut page: SearchResponse,
    ) -> Result<Report> {
        let mut report = Report {
            total: page.hits.total.min(self.max_docs),
            ..Report::default()
        };
        while !page.hits.hits.is_empty() {
            report.batches += 1;
            let mut hits = page.hits.hits.as_slice();
            // A document that is skipped for a conflict leaves room for another.
            while !hits.is_empty() {
                let room = (self.max_docs - report.deleted).min(hits.len() as u64);
                let (batch, rest) = hits.split_at(room as usize);
                self.delete(writes, batch, &mut report).await?;
                if report.deleted == self.max_docs || !report.failures.is_empty() {
                    return Ok(report);
                }
                hits = rest;
            }
            page = scroll::resume(Arc::clone(searches), id, None).await?;
        }
        Ok(report)
    }

    async fn delete(&self, writes: &WriteService, hits: &[Hit], report: &mut Report) -> Result<()> {
        // A namesake of a deleted index could have other documents with the same numbers.
        let state = writes.cluster.state();
        for Hit { index, .. } in hits {
            if state.index(&index.name)?.uuid != index.uuid {
                return Err(index_not_found(&index.name));
            }
        }
        let items = hits.iter().map(delete_of).collect();
        for (item, outcome) in writes.execute(items, self.options).await? {
            let Err(error) = outcome else {
                report.deleted += 1;
                continue;
            };
            let is_conflict = error.kind() == ErrorKind::VersionConflict;
            report.version_conflicts += u64::from(is_conflict);
            if !(is_conflict && self.proceeds_on_conflict) {
                report.failures.push((item, error));
            }
        }
        Ok(())
    }
}

fn delete_of(hit: &Hit) -> Item {
    let metadata = Metadata {
        index: Some(hit.index.name.as_str().into()),
        id: Some(hit.document.id.clone()),
        routing: hit.document.routing.clone(),
        if_seq_no: hit.document.seq_no,
        if_primary_term: hit.document.primary_term,
        ..Metadata::default()
    };
    Item::new(Kind::Delete, metadata)
}
