//! Keeps the scrolls of clients between their requests.
//!
//! A scroll's record is stored on one of the nodes that it reads, and its id names that node. Any
//! coordinator can therefore serve the next page, even after the first coordinator has stopped.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures::future::join_all;
use reckon_base::{Error, ErrorKind, Result};
use reckon_coordinator_search::response::SearchResponse;
use reckon_proto::shard::{ReadScrollRequest, RemoveScrollsRequest, WriteScrollRequest};

use super::body::SearchBody;
use super::call::Call;
use super::node_call::node_call;
use super::point_in_time::PointInTime;
use super::scroll::Scroll;
use super::service::SearchService;
use crate::cluster::{NodeId, Nodes};
use crate::{ids, offload};

/// Starts, continues and clears the scrolls of clients.
pub struct OpenScrolls {
    searches: Arc<SearchService>,
}

/// The id by which a client names a scroll.
struct ScrollId {
    /// The node that keeps the scroll's record.
    node: NodeId,
    key: String,
}

impl ScrollId {
    fn encode(&self) -> Result<String> {
        let json = serde_json::to_vec(&(&self.node, &self.key));
        Ok(URL_SAFE_NO_PAD.encode(json.map_err(|error| Error::internal(error.to_string()))?))
    }

    fn decode(id: &str) -> Option<Self> {
        let (node, key) = serde_json::from_slice(&URL_SAFE_NO_PAD.decode(id).ok()?).ok()?;
        Some(Self { node, key })
    }
}

impl OpenScrolls {
    pub fn new(searches: Arc<SearchService>) -> Self {
        Self { searches }
    }

    /// Opens a scroll, and returns its first page.
    pub async fn start(
        &self,
        call: Call,
        body: SearchBody,
        keep_alive: Duration,
    ) -> Result<SearchResponse> {
        let scroll = Scroll::open(&self.searches, call, body, keep_alive).await?;
        let point = scroll.point.clone();
        let page = self.first_page(scroll).await;
        if page.is_err() {
            point.close(self.nodes()).await;
        }
        page
    }

    async fn first_page(&self, mut scroll: Scroll) -> Result<SearchResponse> {
        let mut page = scroll.next_page(&self.searches).await?;
        // The scroll ends anyway if one of its own nodes stops, so choosing one of them adds no risk.
        let node = match scroll.point.any_node() {
            Some(node) => node.clone(),
            None => self.nodes().any()?.id().clone(),
        };
        let key = ids::one();
        let id = ScrollId { node, key };
        self.store(&id, scroll).await?;
        page.scroll_id = Some(id.encode()?);
        Ok(page)
    }

    /// Returns a scroll's next page. Without a `keep_alive`, the previous one applies again.
    pub async fn resume(&self, text: &str, keep_alive: Option<Duration>) -> Result<SearchResponse> {
        let missing = || {
            let reason = format!("there is no scroll [{text:.40}]: it expired or was cleared");
            Error::new(ErrorKind::ContextMissing, reason)
        };
        let id = ScrollId::decode(text).ok_or_else(missing)?;
        if !self.searches.cluster.state().nodes.contains_key(&id.node) {
            return Err(missing());
        }
        // If two requests read the same page at once, only one of them can store its new position.
        // The other one goes round again, so that no hit is returned twice.
        loop {
            let mut scroll = self.load(&id).await?.ok_or_else(missing)?;
            scroll.keep_alive = keep_alive.unwrap_or(scroll.keep_alive);
            let mut page = scroll.next_page(&self.searches).await?;
            let is_ours = self.store(&id, scroll).await.map_err(|cause| {
                let reason = "the scroll's position may or may not have moved past this page, so \
                    the scroll has to be started again";
                Error::new(ErrorKind::ContextMissing, reason).caused_by(cause)
            })?;
            if is_ours {
                page.scroll_id = Some(text.to_owned());
                return Ok(page);
            }
        }
    }

    /// Closes these scrolls, or every scroll of the cluster for the id `_all`. Returns the number of
    /// shards freed. A scroll whose node cannot be reached ends with its keep-alive.
    pub async fn clear(&self, ids: &[String]) -> usize {
        let all = ids.iter().any(|id| id == "_all");
        let ids: Vec<ScrollId> = ids.iter().filter_map(|id| ScrollId::decode(id)).collect();
        let state = self.searches.cluster.state();
        let mut removals = Vec::new();
        for node in state.nodes.keys() {
            let here = ids.iter().filter(|id| id.node == *node);
            let scroll_ids: Vec<String> = here.map(|id| id.key.clone()).collect();
            if all || !scroll_ids.is_empty() {
                let request = RemoveScrollsRequest { scroll_ids, all };
                removals.push(node_call(self.nodes(), node, |mut client| async move {
                    client.remove_scrolls(request).await
                }));
            }
        }
        let mut freed = 0;
        for removed in join_all(removals).await.into_iter().flatten() {
            for id in removed.points_in_time {
                if let Ok(point) = PointInTime::from_id(&id) {
                    freed += point.close(self.nodes()).await;
                }
            }
        }
        freed
    }

    async fn load(&self, id: &ScrollId) -> Result<Option<Scroll>> {
        let scroll_id = id.key.clone();
        let read = node_call(self.nodes(), &id.node, |mut client| async move {
            client.read_scroll(ReadScrollRequest { scroll_id }).await
        });
        let Some(record) = read.await?.record else {
            return Ok(None);
        };
        offload::blocking(move || Scroll::from_record(&record).map(Some)).await
    }

    /// Stores a scroll's new position. Returns false if another request has stored that page first.
    async fn store(&self, id: &ScrollId, scroll: Scroll) -> Result<bool> {
        let request = WriteScrollRequest {
            scroll_id: id.key.clone(),
            record: Some(offload::blocking(move || scroll.to_record()).await?),
            max_scrolls: self.searches.cluster.state().settings().max_pins as u64,
        };
        let written = node_call(self.nodes(), &id.node, |mut client| async move {
            client.write_scroll(request).await
        });
        let written = written.await?;
        match written.failure {
            Some(failure) => Err(failure.into()),
            None => Ok(!written.is_conflict),
        }
    }

    fn nodes(&self) -> &Nodes {
        &self.searches.cluster.nodes
    }
}
