//! Keeps the records of scrolls on behalf of the coordinators.
//!
//! Behind a load balancer, each page of a scroll may be asked of another coordinator. The scroll's
//! position therefore lives on a node, where every coordinator can reach it.

use std::time::{Duration, Instant};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::budget::Charge;
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::{RemoveScrollsRequest, ScrollRecord, WriteScrollRequest};

/// The scroll records of a node, by id.
#[derive(Default)]
pub struct Scrolls {
    open: Mutex<HashMap<String, Entry>>,
}

struct Entry {
    record: ScrollRecord,
    last_used: Instant,
    _memory: Charge,
}

impl Entry {
    fn is_alive(&self) -> bool {
        self.last_used.elapsed() < Duration::from_millis(self.record.keep_alive_millis)
    }
}

/// What became of a request to store a scroll's record.
#[derive(Debug, PartialEq, Eq)]
pub enum ScrollWrite {
    Stored,
    /// Another request has already stored this page, so the writer must not return it too.
    Conflict,
    /// The scroll expired or was cleared while the page was being read.
    Gone,
}

impl Scrolls {
    /// Returns a scroll's record, and restarts its keep-alive.
    pub fn read(&self, id: &str) -> Option<ScrollRecord> {
        let mut open = self.open.lock();
        let entry = open.get_mut(id).filter(|entry| entry.is_alive())?;
        entry.last_used = Instant::now();
        Some(entry.record.clone())
    }

    pub fn write(&self, request: WriteScrollRequest) -> Result<ScrollWrite> {
        let record = request.record.unwrap_or_default();
        let mut memory = Charge::on_process();
        memory.grow(record.request.len() + record.state.len() + record.point_in_time.len())?;
        let mut open = self.open.lock();
        match open.get(&request.scroll_id) {
            Some(entry) if entry.record.pages.checked_add(1) == Some(record.pages) => {}
            Some(_) => return Ok(ScrollWrite::Conflict),
            None if record.pages != 1 => return Ok(ScrollWrite::Gone),
            None if open.len() as u64 >= request.max_scrolls => {
                let reason = format!(
                    "a node holds {} scrolls; clear some, or raise the cluster setting \
                     [search.max_open_scroll_context]",
                    open.len()
                );
                return Err(Error::new(ErrorKind::TooManyContexts, reason));
            }
            None => {}
        }
        let entry = Entry {
            record,
            last_used: Instant::now(),
            _memory: memory,
        };
        open.insert(request.scroll_id, entry);
        Ok(ScrollWrite::Stored)
    }

    /// Removes scrolls, and returns the ids of their points in time.
    pub fn remove(&self, request: &RemoveScrollsRequest) -> Vec<String> {
        let mut open = self.open.lock();
        let removed: Vec<Entry> = if request.all {
            open.drain().map(|(_, entry)| entry).collect()
        } else {
            let ids = request.scroll_ids.iter();
            ids.filter_map(|id| open.remove(id)).collect()
        };
        let records = removed.into_iter().map(|entry| entry.record);
        records.map(|record| record.point_in_time).collect()
    }

    pub(crate) fn release_expired(&self) {
        self.open.lock().retain(|_, entry| entry.is_alive());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write(scrolls: &Scrolls, id: &str, pages: u64) -> Result<ScrollWrite> {
        scrolls.write(WriteScrollRequest {
            scroll_id: id.to_owned(),
            record: Some(ScrollRecord {
                pages,
                keep_alive_millis: 60_000,
                ..ScrollRecord::default()
            }),
            max_scrolls: 1,
        })
    }

    #[test]
    fn each_page_is_stored_once_and_a_cleared_scroll_stays_gone() {
        let scrolls = Scrolls::default();
        assert_eq!(write(&scrolls, "a", 1), Ok(ScrollWrite::Stored));
        assert_eq!(write(&scrolls, "a", 2), Ok(ScrollWrite::Stored));
        assert_eq!(write(&scrolls, "a", 2), Ok(ScrollWrite::Conflict));
        let refusal = write(&scrolls, "b", 1).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::TooManyContexts);

        let all = RemoveScrollsRequest {
            scroll_ids: Vec::new(),
            all: true,
        };
        assert_eq!(scrolls.remove(&all).len(), 1);
        assert_eq!(write(&scrolls, "a", 3), Ok(ScrollWrite::Gone));
        assert_eq!(scrolls.read("a"), None);
    }
}
