//! Keeps the scrolls of clients between their requests.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use reckon_base::{Error, ErrorKind, Result};
use reckon_coordinator_search::response::SearchResponse;

use super::body::SearchBody;
use super::call::Call;
use super::point_in_time::PointInTime;
use super::scroll::Scroll;
use super::service::SearchService;
use crate::ids;

/// The open scrolls of one coordinator, by id.
pub struct OpenScrolls {
    searches: Arc<SearchService>,
    by_id: Mutex<BTreeMap<String, Entry>>,
}

struct Entry {
    /// The lock makes concurrent requests for one scroll read consecutive pages.
    scroll: Arc<tokio::sync::Mutex<Scroll>>,
    /// The scroll's point in time is repeated here, so that clearing never waits for a page.
    point: PointInTime,
    keep_alive: Duration,
    last_used: Instant,
}

impl OpenScrolls {
    pub fn new(searches: Arc<SearchService>) -> Self {
        Self {
            searches,
            by_id: Mutex::default(),
        }
    }

    /// Opens a scroll, and returns its first page.
    pub async fn start(
        &self,
        call: Call,
        body: SearchBody,
        keep_alive: Duration,
    ) -> Result<SearchResponse> {
        let mut scroll = Scroll::open(&self.searches, call, body, keep_alive).await?;
        let mut page = match scroll.next_page(&self.searches).await {
            Ok(page) => page,
            Err(error) => {
                scroll.point.close(&self.searches.cluster.nodes).await;
                return Err(error);
            }
        };
        let id = ids::one();
        page.scroll_id = Some(id.clone());
        let entry = Entry {
            point: scroll.point.clone(),
            scroll: Arc::new(scroll.into()),
            keep_alive,
            last_used: Instant::now(),
        };
        self.unexpired().insert(id, entry);
        Ok(page)
    }

    /// Returns a scroll's next page. Without a `keep_alive`, the previous one applies again.
    pub async fn resume(&self, id: &str, keep_alive: Option<Duration>) -> Result<SearchResponse> {
        let scroll = self.touch(id, None).ok_or_else(|| {
            let reason = format!(
                "there is no scroll [{id:.40}] on this coordinator: it expired or was cleared"
            );
            Error::new(ErrorKind::ContextMissing, reason)
        })?;
        let mut scroll = scroll.lock().await;
        // The page is read with a clone of the scroll, so that the scroll keeps its old
        // `keep_alive` if the new value is refused.
        let mut attempt = scroll.clone();
        attempt.keep_alive = keep_alive.unwrap_or(scroll.keep_alive);
        let mut page = attempt.next_page(&self.searches).await?;
        *scroll = attempt;
        self.touch(id, keep_alive);
        page.scroll_id = Some(id.to_owned());
        Ok(page)
    }

    /// Closes these scrolls, or every scroll for the id `_all`. Returns the number of shards freed.
    pub async fn clear(&self, ids: &[String]) -> usize {
        let cleared: Vec<Entry> = {
            let mut open = self.unexpired();
            match ids.iter().any(|id| id == "_all") {
                true => std::mem::take(&mut *open).into_values().collect(),
                false => ids.iter().filter_map(|id| open.remove(id)).collect(),
            }
        };
        let mut freed = 0;
        for entry in cleared {
            freed += entry.point.close(&self.searches.cluster.nodes).await;
        }
        freed
    }

    /// Restarts a scroll's keep-alive, and returns the scroll if it is still open.
    fn touch(
        &self,
        id: &str,
        keep_alive: Option<Duration>,
    ) -> Option<Arc<tokio::sync::Mutex<Scroll>>> {
        let mut open = self.unexpired();
        let entry = open.get_mut(id)?;
        entry.last_used = Instant::now();
        entry.keep_alive = keep_alive.unwrap_or(entry.keep_alive);
        Some(Arc::clone(&entry.scroll))
    }

    /// Forgets the scrolls that have expired, and returns the others.
    fn unexpired(&self) -> MutexGuard<'_, BTreeMap<String, Entry>> {
        let mut open = self.by_id.lock();
        open.retain(|_, entry| entry.last_used.elapsed() < entry.keep_alive);
        open
    }
}
