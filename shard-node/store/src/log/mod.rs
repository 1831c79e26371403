//! The write-ahead log: one file that holds the changes since the last commit.
//!
//! Appends happen under the shard's lock, but syncs happen outside it. One sync can therefore make
//! the appends of many concurrent writers durable.

mod record;

use std::{
    io,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
};

use bytes::Bytes;
use parking_lot::Mutex;
use reckon_base::Result;

pub use self::record::Change;
use self::record::Record;
use crate::definition::IndexDefinition;
use crate::disk::DiskFile;
use crate::files::{self, FORMAT_VERSION, corrupt, io_error};

const MAGIC: [u8; 4] = *b"RKWL";
const HEADER_BYTES: u64 = 8;
/// A probe writes several pages, so that it fails on a full disk.
const PROBE_BYTES: usize = 16 << 10;

/// The place of a record in the log file. It is valid until the log is cleared.
#[derive(Clone, Copy)]
pub(crate) struct Location {
    offset: u32,
    length: u32,
}

pub(crate) struct Log {
    shared: Arc<Shared>,
    /// The version of the index definition that was last written to the log.
    definition_version: Option<u64>,
}

/// The part of the log that writers use for syncing after they have released the shard's lock.
struct Shared {
    file: DiskFile,
    /// The number of appends so far.
    appends: AtomicU64,
    /// The length of the file after the last append.
    length: AtomicU64,
    /// The part of the log that is known to be on disk. This lock is held for the length of a sync.
    durable: Mutex<Durable>,
    /// True after a failed sync or truncation. The operating system may have dropped the unwritten
    /// pages, and a later sync could then succeed without them. So every sync fails until the log
    /// is cleared.
    broken: AtomicBool,
}

struct Durable {
    appends: u64,
    length: u64,
}

/// Lets a writer wait until everything that was appended before the ticket was issued is durable.
#[derive(Clone)]
pub(crate) struct Ticket {
    shared: Arc<Shared>,
    appends: u64,
}

impl Ticket {
    pub fn wait_until_durable(self) -> Result<()> {
        let shared = &self.shared;
        let mut durable = shared.durable.lock();
        if durable.appends >= self.appends {
            return Ok(());
        }
        let (appends, length) = (shared.appends.load(SeqCst), shared.length.load(SeqCst));
        let synced = if shared.broken.load(SeqCst) {
            Err(io::Error::other("an earlier write to the log failed"))
        } else {
            shared.file.sync()
        };
        shared.break_unless(synced)?;
        *durable = Durable { appends, length };
        Ok(())
    }
}

impl Shared {
    /// Marks the log as broken if `outcome` is an error.
    fn break_unless(&self, outcome: io::Result<()>) -> Result<()> {
        if outcome.is_err() {
            self.broken.store(true, SeqCst);
        }
        outcome.map_err(io_error(self.file.path()))
    }

    fn truncate(&self, length: u64) -> Result<()> {
        let file = &self.file;
        self.break_unless(file.truncate(length).and_then(|()| file.sync()))
    }
}

impl Log {
    pub fn create(path: &Path) -> Result<()> {
        let file = DiskFile::create_new(path).map_err(io_error(path))?;
        file.write_all_at([MAGIC, FORMAT_VERSION.header()].as_flattened(), 0)
            .and_then(|()| file.sync())
            .map_err(io_error(path))
    }

    /// Opens the log and returns its records. An incomplete last record, which a crash can leave
    /// behind, is cut off.
    pub fn open(path: &Path) -> Result<(Self, Vec<Record>)> {
        let file = DiskFile::open_to_update(path).map_err(io_error(path))?;
        let bytes = Bytes::from(file.read_all().map_err(io_error(path))?);
        let (records, length) = read_records(path, &bytes)?;
        let shared = Arc::new(Shared {
            file,
            length: AtomicU64::new(length as u64),
            appends: AtomicU64::new(0),
            durable: Mutex::new(Durable {
                appends: 0,
                length: length as u64,
            }),
            broken: AtomicBool::new(false),
        });
        if length < bytes.len() {
            // A bad read of the last record looks like a torn tail too, and must not cut it off.
            if shared.file.read_all().map_err(io_error(path))? != bytes {
                return Err(io_error(path)(io::Error::other(
                    "two reads of the log differ",
                )));
            }
            let dropped = bytes.len() - length;
            tracing::warn!(path = %path.display(), dropped, "dropping the log's torn tail");
            shared.truncate(length as u64)?;
        }
        let log = Self {
            shared,
            definition_version: None,
        };
        Ok((log, records))
    }

    pub fn path(&self) -> &Path {
        self.shared.file.path()
    }

    fn length(&self) -> u64 {
        self.shared.length.load(SeqCst)
    }

    pub fn record_bytes(&self) -> u64 {
        self.length() - HEADER_BYTES
    }

    pub fn is_broken(&self) -> bool {
        self.shared.broken.load(SeqCst)
    }

    /// Appends all of the changes, or none of them after an error. Returns the place of each
    /// change.
    pub fn append(
        &mut self,
        definition: &IndexDefinition,
        changes: &[Change],
    ) -> Result<Vec<Location>> {
        let mut buffer = Vec::with_capacity(changes.iter().map(record::usual_length).sum());
        if self.definition_version != Some(definition.version) {
            record::push_definition(&mut buffer, &definition.to_message());
        }
        let mut locations = Vec::new();
        for change in changes {
            let start = buffer.len();
            record::push_change(&mut buffer, change);
            locations.push(Location {
                offset: (self.length() + start as u64) as u32,
                length: (buffer.len() - start) as u32,
            });
        }
        self.write(&buffer)?;
        self.definition_version = Some(definition.version);
        Ok(locations)
    }

    fn write(&mut self, buffer: &[u8]) -> Result<()> {
        let end = self.length() + buffer.len() as u64;
        let written = match u32::try_from(end) {
            Ok(_) => self.shared.file.write_all_at(buffer, self.length()),
            Err(_) => Err(io::ErrorKind::FileTooLarge.into()),
        };
        if let Err(error) = written {
            // The operating system reports a failed write to only one sync. Without this lock, the
            // sync in `truncate` could receive that error, and a concurrent sync would then wrongly
            // succeed.
            let _only_sync = self.shared.durable.lock();
            self.shared.truncate(self.length())?;
            return Err(io_error(self.path())(error));
        }
        self.shared.length.store(end, SeqCst);
        self.shared.appends.fetch_add(1, SeqCst);
        Ok(())
    }

    pub fn ticket(&self) -> Ticket {
        Ticket {
            shared: self.shared.clone(),
            appends: self.shared.appends.load(SeqCst),
        }
    }

    pub fn change_at(&self, location: Location) -> Result<Change> {
        let bytes = self.read(location.offset.into(), location.length.into())?;
        let change = record::read(&bytes, 0).and_then(|(record, _)| record.change);
        change.ok_or_else(|| bad_record(self.path(), location.offset as usize))
    }

    pub fn records(&self) -> Result<Vec<Record>> {
        Ok(read_records(self.path(), &self.read(0, self.length())?)?.0)
    }

    /// Empties the log. Every change in the log must already be in a durable commit.
    pub fn clear(&mut self) -> Result<()> {
        let mut durable = self.shared.durable.lock();
        let appends = self.shared.appends.load(SeqCst);
        *durable = Durable {
            appends,
            length: HEADER_BYTES,
        };
        self.shared.length.store(HEADER_BYTES, SeqCst);
        self.definition_version = None;
        self.shared.truncate(HEADER_BYTES)?;
        self.shared.broken.store(false, SeqCst);
        Ok(())
    }

    /// True if a sync has failed, so that the records since the last successful sync may be gone.
    pub fn may_have_lost_its_end(&self) -> bool {
        self.is_broken() && self.shared.durable.lock().length < self.length()
    }

    /// Cuts the file off after the last successful sync. The records that are dropped were never
    /// acknowledged or sent to a replica. The log stays broken, and has to be opened again.
    pub fn drop_unsynced_records(&mut self) -> Result<()> {
        let durable = self.shared.durable.lock();
        // Opening the log would mistake damage to the last synced record for a torn tail.
        let (_, intact) = read_records(self.path(), &self.read(0, durable.length)?)?;
        if (intact as u64) < durable.length {
            return Err(bad_record(self.path(), intact));
        }
        self.shared.truncate(durable.length)
    }

    /// Checks that the file can be written and synced. The log must be empty.
    pub fn probe(&mut self) -> Result<()> {
        // After a crash, the zeros are dropped like any other incomplete record.
        let written = self
            .shared
            .file
            .write_all_at(&[0; PROBE_BYTES], self.length());
        self.shared
            .break_unless(written.and_then(|()| self.shared.file.sync()))?;
        self.clear()
    }

    fn read(&self, offset: u64, length: u64) -> Result<Bytes> {
        let mut bytes = vec![0; length as usize];
        let outcome = self.shared.file.read_exact_at(&mut bytes, offset);
        outcome.map_err(io_error(self.path()))?;
        Ok(bytes.into())
    }
}

/// Returns the intact records of a log file, and the offset at which the last of them ends.
fn read_records(path: &Path, bytes: &Bytes) -> Result<(Vec<Record>, usize)> {
    let version = bytes.strip_prefix(&MAGIC).and_then(<[u8]>::first_chunk);
    let version =
        version.ok_or_else(|| corrupt(path, "it does not start with the header of a log"))?;
    files::check_version(path, u32::from_le_bytes(*version))?;

    let mut records = Vec::new();
    let mut offset = HEADER_BYTES as usize;
    while let Some((record, end)) = record::read(bytes, offset) {
        records.push(record);
        offset = end;
    }
    // A crash can only cut off the end of the log. If an intact record follows the unreadable
    // bytes, the file has been damaged in some other way.
    let further = offset + record::claimed_length(&bytes[offset..]).unwrap_or(1);
    if (further..bytes.len()).any(|start| record::read(bytes, start).is_some()) {
        return Err(bad_record(path, offset));
    }
    Ok((records, offset))
}

fn bad_record(path: &Path, offset: usize) -> reckon_base::Error {
    let why = format!("the record at byte {offset} fails its checksum");
    corrupt(path, why)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::tests::definition;

    fn append(log: &mut Log, seq_no: u64) -> Result<Vec<Location>> {
        let change = Change {
            seq_no,
            ..Change::default()
        };
        log.append(&definition(1, "{}"), &[change])
    }

    fn log_of_three(path: &Path) -> (Log, Vec<Location>) {
        Log::create(path).unwrap();
        let (mut log, _) = Log::open(path).unwrap();
        let locations = (0..3).flat_map(|seq_no| append(&mut log, seq_no).unwrap());
        let locations = locations.collect();
        (log, locations)
    }

    fn seq_nos(path: &Path) -> Result<Vec<u64>> {
        let records = Log::open(path)?.1.into_iter();
        Ok(records.filter_map(|r| Some(r.change?.seq_no)).collect())
    }

    #[test]
    fn an_incomplete_last_record_is_dropped() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let last = log_of_three(&path).1[2].offset as usize;
        let whole = fs::read(&path).unwrap();
        for cut in last..whole.len() {
            for filler in [&[][..], &[0; 40], &[0xab; 40]] {
                fs::write(&path, [&whole[..cut], filler].concat()).unwrap();
                assert_eq!(seq_nos(&path).unwrap(), [0, 1]);
                assert_eq!(fs::read(&path).unwrap(), whole[..last]);
            }
        }
    }

    #[test]
    fn damage_before_the_last_record_is_reported_with_the_path() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let last = log_of_three(&path).1[2].offset as usize;
        let whole = fs::read(&path).unwrap();
        for at in 0..last {
            let mut damaged = whole.clone();
            damaged[at] ^= 0x10;
            fs::write(&path, damaged).unwrap();
            let error = seq_nos(&path).unwrap_err();
            assert_eq!(error.kind(), reckon_base::ErrorKind::Corrupt);
            assert!(error.reason().contains(path.to_str().unwrap()));
        }
    }

    #[test]
    fn a_failed_append_leaves_no_record_and_confirms_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let (mut log, _) = log_of_three(&path);
        Arc::get_mut(&mut log.shared).unwrap().file = DiskFile::open_to_read(&path).unwrap();
        assert!(append(&mut log, 3).is_err());
        assert!(log.ticket().wait_until_durable().is_err());
        assert_eq!(seq_nos(&path).unwrap(), [0, 1, 2]);
    }
}
