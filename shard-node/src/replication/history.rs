//! What a shard copy remembers of its time as the primary.
//!
//! A disk or a cluster state that is restored from a backup can make an outdated copy the primary.
//! Positions alone cannot show that, because a former primary may also be ahead by writes that were
//! never acknowledged. With this history, the coordinator can tell the two cases apart.
//!
//! The history is kept in a small file that is never synced. A missing or outdated file can hide a
//! rollback, but cannot make a sound copy look outdated, so errors on the file are only logged.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use reckon_proto::shard::{Position, PrimaryHistory};

const FILE_NAME: &str = "primary-history";
/// The file holds this version, the five numbers of a [`Tenure`], and a CRC-32 of both. All are
/// little-endian `u64`s.
const FORMAT_VERSION: u64 = 2;
const WORD_BYTES: usize = size_of::<u64>();

/// One unbroken period in which a copy is the primary. It lasts across restarts and new terms.
#[derive(Clone, Copy, PartialEq)]
struct Tenure {
    first_term: u64,
    took_over_at: Position,
    acknowledged: Position,
}

pub(super) struct History {
    /// This lock is never held during disk access, because heartbeats wait for it.
    known: Mutex<Known>,
    file: Mutex<Option<HistoryFile>>,
}

struct Known {
    tenure: Option<Tenure>,
    /// The position at which the copy was opened. It is cleared once another primary has confirmed
    /// that the copy is up to date.
    restarted_at: Option<Position>,
    /// The nodes to which this process may have sent changes.
    contacted: BTreeSet<String>,
}

struct HistoryFile {
    path: PathBuf,
    saved: Option<Tenure>,
}

impl History {
    pub fn new(opened_at: Position) -> Self {
        let known = Known {
            tenure: None,
            restarted_at: Some(opened_at),
            contacted: BTreeSet::new(),
        };
        Self {
            known: Mutex::new(known),
            file: Mutex::default(),
        }
    }

    /// Reads the history from a shard's folder, and saves it there from now on.
    pub fn load(&self, folder: &Path) {
        let path = folder.join(FILE_NAME);
        let saved = fs::read(&path)
            .ok()
            .and_then(|bytes| Tenure::decode(&bytes));
        self.known.lock().tenure = saved;
        *self.file.lock() = Some(HistoryFile { path, saved });
    }

    /// Writes the history to its file if it has changed. This blocks.
    pub fn save(&self) {
        let mut file = self.file.lock();
        let tenure = self.known.lock().tenure;
        let Some(file) = file.as_mut().filter(|file| file.saved != tenure) else {
            return;
        };
        let written = match tenure {
            Some(tenure) => overwrite(&file.path, &tenure.encode()),
            None => fs::remove_file(&file.path),
        };
        match written {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                tracing::debug!(%error, "cannot save the history of a primary");
            }
            Ok(()) | Err(_) => file.saved = tenure,
        }
    }

    /// Records that the copy acts as the primary, and is at `position` before it does.
    pub fn act_as_primary(&self, term: u64, position: Position) {
        self.known.lock().tenure.get_or_insert(Tenure {
            first_term: term,
            took_over_at: position,
            acknowledged: Position::default(),
        });
    }

    /// Records that the copy agrees with another primary, which ends its own tenure.
    pub fn act_as_replica(&self) {
        let mut known = self.known.lock();
        (known.tenure, known.restarted_at) = (None, None);
    }

    /// Records that every in-sync copy has the changes up to `position`.
    pub fn acknowledge(&self, position: Position) {
        if let Some(tenure) = &mut self.known.lock().tenure {
            tenure.acknowledged = tenure.acknowledged.max(position);
        }
    }

    pub fn record_contact(&self, node_id: &str) {
        self.known.lock().contacted.insert(node_id.to_owned());
    }

    /// Returns the position at which this copy was opened, unless the copy has since been confirmed
    /// by a primary or has been in contact with `node_id`. An in-sync replica on that node should
    /// not be beyond this position.
    pub fn unconfirmed_position(&self, node_id: &str) -> Option<Position> {
        let known = self.known.lock();
        known
            .restarted_at
            .filter(|_| !known.contacted.contains(node_id))
    }

    /// Returns `None` unless the copy was the primary when it was last used.
    pub fn to_message(&self) -> Option<PrimaryHistory> {
        let known = self.known.lock();
        known.tenure.map(|tenure| PrimaryHistory {
            first_term: tenure.first_term,
            took_over_at: Some(tenure.took_over_at),
            acknowledged: Some(tenure.acknowledged),
            restarted_at: known.restarted_at,
            contacted: known.contacted.iter().cloned().collect(),
        })
    }
}

impl Tenure {
    fn encode(&self) -> Vec<u8> {
        let words = [
            FORMAT_VERSION,
            self.first_term,
            self.took_over_at.last_term,
            self.took_over_at.next_seq_no,
            self.acknowledged.last_term,
            self.acknowledged.next_seq_no,
        ];
        let mut bytes: Vec<u8> = words.into_iter().flat_map(u64::to_le_bytes).collect();
        bytes.extend(u64::from(crc32fast::hash(&bytes)).to_le_bytes());
        bytes
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (words, _) = bytes.as_chunks::<WORD_BYTES>();
        let word = |nth: usize| words.get(nth).copied().map(u64::from_le_bytes);
        let position = |nth: usize| {
            Some(Position {
                last_term: word(nth)?,
                next_seq_no: word(nth + 1)?,
            })
        };
        let tenure = Self {
            first_term: word(1)?,
            took_over_at: position(2)?,
            acknowledged: position(4)?,
        };
        // Encoding the numbers again checks the version, the length and the checksum at once.
        (tenure.encode() == bytes).then_some(tenure)
    }
}

/// Writes in place. The file always has the same length, and truncating it first would leave a
/// moment in which a crash loses the history.
fn overwrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut options = File::options();
    let mut file = options
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)?;
    file.write_all(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(last_term: u64, next_seq_no: u64) -> Position {
        Position {
            last_term,
            next_seq_no,
        }
    }

    fn open(folder: &Path, position: Position) -> History {
        let history = History::new(position);
        history.load(folder);
        history
    }

    #[test]
    fn a_tenure_lasts_across_restarts_until_the_copy_becomes_a_replica() {
        let folder = tempfile::tempdir().unwrap();
        let history = open(folder.path(), at(1, 5));
        history.act_as_primary(2, at(1, 5));
        history.acknowledge(at(2, 9));
        history.acknowledge(at(2, 7));
        history.save();

        let history = open(folder.path(), at(2, 10));
        history.act_as_primary(3, at(2, 10));
        let expected = PrimaryHistory {
            first_term: 2,
            took_over_at: Some(at(1, 5)),
            acknowledged: Some(at(2, 9)),
            restarted_at: Some(at(2, 10)),
            contacted: Vec::new(),
        };
        assert_eq!(history.to_message(), Some(expected));

        history.act_as_replica();
        history.save();
        assert_eq!(open(folder.path(), at(2, 10)).to_message(), None);
    }

    #[test]
    fn a_damaged_file_is_ignored() {
        let tenure = Tenure {
            first_term: 2,
            took_over_at: at(1, 5),
            acknowledged: at(2, 9),
        };
        let bytes = tenure.encode();
        assert!(Tenure::decode(&bytes) == Some(tenure));
        for position in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[position] ^= 1;
            assert!(Tenure::decode(&changed).is_none(), "byte {position}");
            assert!(
                Tenure::decode(&bytes[..position]).is_none(),
                "{position} bytes"
            );
        }
    }
}
