//! A scroll reads all hits of a search, page by page, from one point in time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use reckon_base::{Error, Result};
use reckon_coordinator_search::response::SearchResponse;
use reckon_proto::shard::ScrollRecord;
use reckon_query::request::paging::Cursor;
use reckon_query::request::{ResolvedRequest, SearchRequest};
use serde::{Deserialize, Serialize};

use super::body::SearchBody;
use super::call::Call;
use super::parse;
use super::point_in_time::PointInTime;
use super::prepared::PreparedSearch;
use super::service::SearchService;

/// A request that was parsed once, and the position that its pages have reached.
#[derive(Clone)]
pub struct Scroll {
    call: Call,
    request: Arc<ResolvedRequest>,
    /// The start of the body's text, for the slow log.
    excerpt: String,
    pub point: PointInTime,
    /// How long the nodes keep the point in time after each page.
    pub keep_alive: Duration,
    /// The number of pages that have been returned.
    pages: u64,
    /// The last hit that a page has returned.
    cursor: Option<Cursor>,
}

/// The part of a scroll that only coordinators read. It is stored as the `state` of a [`ScrollRecord`].
#[derive(Serialize, Deserialize)]
struct State {
    call: Call,
    excerpt: String,
    cursor: Option<Cursor>,
}

impl Scroll {
    /// Pins the shards and parses the body. The caller closes [`Self::point`] when it is done.
    pub async fn open(
        searches: &Arc<SearchService>,
        mut call: Call,
        body: SearchBody,
        keep_alive: Duration,
    ) -> Result<Self> {
        let point = searches.open_point_in_time(call.clone(), None, keep_alive);
        let point = point.await?;
        // A partial page would move the cursor past the hits of the shard that failed.
        call.allows_partial_results = false;
        let pinned = point.clone();
        let opened = searches.on_search_thread(move |service, _| {
            let (state, documents) = (service.cluster.state(), &service.cluster.documents);
            let targets = pinned.targets(&state, Some(keep_alive))?;
            let mut environment = parse::environment(&state, &targets);
            environment.is_scroll = true;
            let request = parse::request(&body, &targets, environment, &state, documents)?;
            Ok(Self {
                call,
                request: Arc::new(request),
                excerpt: body.excerpt(),
                point: pinned,
                keep_alive,
                pages: 0,
                cursor: None,
            })
        });
        let opened = opened.await;
        if opened.is_err() {
            point.close(&searches.cluster.nodes).await;
        }
        opened
    }

    /// Encodes the scroll, so that a node can keep it until the next page.
    pub(super) fn to_record(&self) -> Result<ScrollRecord> {
        let state = State {
            call: self.call.clone(),
            excerpt: self.excerpt.clone(),
            cursor: self.cursor.clone(),
        };
        let state = rmp_serde::to_vec_named(&state)
            .map_err(|cause| Error::internal(format!("cannot encode a scroll: {cause}")))?;
        Ok(ScrollRecord {
            point_in_time: self.point.to_id()?,
            request: self.request.encode()?,
            state,
            keep_alive_millis: self.keep_alive.as_millis() as u64,
            pages: self.pages,
        })
    }

    /// Decodes a scroll. This compiles the request's scripts, so it can be slow.
    pub(super) fn from_record(record: &ScrollRecord) -> Result<Self> {
        let State {
            call,
            excerpt,
            cursor,
        } = rmp_serde::from_slice(&record.state)
            .map_err(|cause| Error::internal(format!("cannot decode a scroll: {cause}")))?;
        Ok(Self {
            call,
            request: Arc::new(ResolvedRequest::decode(&record.request)?),
            excerpt,
            point: PointInTime::from_id(&record.point_in_time)?,
            keep_alive: Duration::from_millis(record.keep_alive_millis),
            pages: record.pages,
            cursor,
        })
    }

    /// Returns the request, so that a caller can adjust it before the first page.
    pub fn request_mut(&mut self) -> &mut SearchRequest {
        &mut Arc::make_mut(&mut self.request).search
    }

    /// Returns the next page. After an error the position is unchanged, so the caller can try again.
    pub async fn next_page(&mut self, searches: &Arc<SearchService>) -> Result<SearchResponse> {
        let (started, scroll) = (Instant::now(), self.clone());
        let page = searches.on_search_thread(move |service, abandoned| {
            let state = service.cluster.state();
            let targets = scroll.point.targets(&state, Some(scroll.keep_alive))?;
            let mut request = ResolvedRequest::clone(&scroll.request);
            if scroll.pages > 0 {
                request.search.advance_scroll(scroll.cursor.as_ref())?;
            }
            let mut search = PreparedSearch::new(&state, scroll.call, targets, request)?;
            search.plan.is_scroll_page = true;
            service.run(search, abandoned, started, || scroll.excerpt)
        });
        let mut page = page.await?;
        self.pages = self.pages.saturating_add(1);
        self.cursor = page.cursor.take().or(self.cursor.take());
        Ok(page)
    }
}
