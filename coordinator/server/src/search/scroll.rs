//! Scrolls: a point in time, and a cursor that this coordinator keeps between pages.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use reckon_base::{Error, ErrorKind, Result};
use reckon_query::request::Environment;
use reckon_query::request::paging::Cursor;

use super::plan::Call;
use super::point_in_time::PointInTime;
use super::response::SearchResponse;
use super::{SearchService, search};
use crate::ids;

/// The open scrolls of one coordinator, by id.
#[derive(Default)]
pub(super) struct Scrolls(Mutex<BTreeMap<String, Scroll>>);

struct Scroll {
    /// The search for the next page. Its lock makes pages take turns.
    next: Arc<tokio::sync::Mutex<Call>>,
    point: PointInTime,
    keep_alive: Duration,
    last_used: Instant,
}

/// What makes a search a page of a scroll.
#[derive(Clone)]
pub struct Page {
    pub(super) point: PointInTime,
    pub(super) keep_alive: Duration,
    /// Date math means the same on every page.
    now_millis: i64,
    cursor: Option<Cursor>,
}

impl Page {
    pub(super) fn describe(&self, environment: &mut Environment) {
        environment.is_scroll = true;
        environment.now_millis = self.now_millis;
        environment.cursor.clone_from(&self.cursor);
    }
}

/// Opens a scroll, and gives its first page.
pub async fn start(
    searches: Arc<SearchService>,
    mut call: Call,
    keep_alive: Duration,
) -> Result<SearchResponse> {
    let point = PointInTime::open(&searches, &call, None, keep_alive).await?;
    // The cursor would move past the hits of a shard that failed.
    call.allows_partial_results = false;
    call.page = Some(Page {
        point: point.clone(),
        keep_alive,
        now_millis: jiff::Timestamp::now().as_millisecond(),
        cursor: None,
    });
    if let Some(body) = call.body.as_object_mut() {
        body.entry("track_total_hits").or_insert(true.into());
    }
    let id = ids::one();
    let first = advance(Arc::clone(&searches), &id, &mut call).await;
    if first.is_err() {
        point.close(&searches.cluster).await;
        return first;
    }
    if let Some(body) = call.body.as_object_mut() {
        body.retain(|option, _| option != "aggs" && option != "aggregations");
    }
    let scroll = Scroll {
        next: Arc::new(call.into()),
        point,
        keep_alive,
        last_used: Instant::now(),
    };
    searches.scrolls.unexpired().insert(id, scroll);
    first
}

/// The next page. Without a `keep_alive`, the last one applies again.
pub async fn resume(
    searches: Arc<SearchService>,
    id: &str,
    keep_alive: Option<Duration>,
) -> Result<SearchResponse> {
    let next = searches.scrolls.touch(id, None).ok_or_else(|| {
        let reason =
            format!("there is no scroll [{id:.40}] on this coordinator: it expired or was cleared");
        Error::new(ErrorKind::ContextMissing, reason)
    })?;
    let mut call = next.lock().await;
    let mut attempt = call.clone();
    if let Some((page, keep_alive)) = attempt.page.as_mut().zip(keep_alive) {
        page.keep_alive = keep_alive;
    }
    let response = advance(Arc::clone(&searches), id, &mut attempt).await?;
    *call = attempt;
    searches.scrolls.touch(id, keep_alive);
    Ok(response)
}

/// Ends scrolls, or all of them for `_all`. Gives the number of shards that were freed.
pub async fn clear(searches: &SearchService, ids: &[String]) -> usize {
    let ended: Vec<Scroll> = if ids.iter().any(|id| id == "_all") {
        std::mem::take(&mut *searches.scrolls.unexpired())
            .into_values()
            .collect()
    } else {
        let mut open = searches.scrolls.unexpired();
        ids.iter().filter_map(|id| open.remove(id)).collect()
    };
    let mut freed = 0;
    for scroll in ended {
        freed += scroll.point.close(&searches.cluster).await;
    }
    freed
}

async fn advance(
    searches: Arc<SearchService>,
    id: &str,
    call: &mut Call,
) -> Result<SearchResponse> {
    let mut response = search(searches, call.clone()).await?;
    if let Some((page, cursor)) = call.page.as_mut().zip(response.cursor.take()) {
        page.cursor = Some(cursor);
    }
    response.scroll_id = Some(id.to_owned());
    Ok(response)
}

impl Scrolls {
    fn touch(
        &self,
        id: &str,
        keep_alive: Option<Duration>,
    ) -> Option<Arc<tokio::sync::Mutex<Call>>> {
        let mut open = self.unexpired();
        let scroll = open.get_mut(id)?;
        scroll.last_used = Instant::now();
        scroll.keep_alive = keep_alive.unwrap_or(scroll.keep_alive);
        Some(Arc::clone(&scroll.next))
    }

    fn unexpired(&self) -> parking_lot::MutexGuard<'_, BTreeMap<String, Scroll>> {
        let mut open = self.0.lock();
        open.retain(|_, scroll| scroll.last_used.elapsed() < scroll.keep_alive);
        open
    }
}
