//! Deletes the documents that match a query at one point in time. A document that has changed since
//! then is a version conflict, and is not deleted.

use std::sync::Arc;
use std::time::Duration;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::operation::Kind;

use super::destination::unconfirmed;
use super::{Item, Metadata, Options, WriteService};
use crate::cluster::index_not_found;
use crate::search::response::Hit;
use crate::search::{Call, Scroll, SearchBody, SearchService};

pub struct Deletion {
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
    /// The deletions that failed. The request stops after the first batch that has a failure.
    pub failures: Vec<(Item, Error)>,
}

impl Deletion {
    /// Deletes the hits of `search`, whose `size` is the number of documents in each batch.
    pub async fn run(
        self,
        search: SearchBody,
        searches: &Arc<SearchService>,
        writes: &WriteService,
    ) -> Result<Report> {
        // On a stale state, the search could follow an old alias or read an outdated shard copy.
        let confirmed = writes.cluster.state_service.confirm().await;
        confirmed.map_err(|outage| unconfirmed("which documents match", &outage))?;
        let mut scroll = Scroll::open(searches, self.call.clone(), search, self.keep_alive).await?;
        scroll.request_mut().hits.identify_only();
        let report = self.delete_pages(&mut scroll, searches, writes).await;
        scroll.point.close(&searches.cluster.nodes).await;
        report
    }

    async fn delete_pages(
        &self,
        scroll: &mut Scroll,
        searches: &Arc<SearchService>,
        writes: &WriteService,
    ) -> Result<Report> {
        let mut page = scroll.next_page(searches).await?;
        let mut report = Report {
            total: page.hits.total.min(self.max_docs),
            ..Report::default()
        };
        while !page.hits.hits.is_empty() {
            report.batches += 1;
            let mut hits = page.hits.hits.as_slice();
            // A document that is skipped because of a conflict does not count towards `max_docs`.
            while !hits.is_empty() {
                let room = (self.max_docs - report.deleted).min(hits.len() as u64);
                let (batch, rest) = hits.split_at(room as usize);
                self.delete(writes, batch, &mut report).await?;
                if report.deleted == self.max_docs || !report.failures.is_empty() {
                    return Ok(report);
                }
                hits = rest;
            }
            page = scroll.next_page(searches).await?;
        }
        Ok(report)
    }

    async fn delete(&self, writes: &WriteService, hits: &[Hit], report: &mut Report) -> Result<()> {
        // Fail if an index was deleted and created again, because other documents could then have
        // the ids and sequence numbers of the hits.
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
