//! Creates, verifies and exports the folder of tantivy files that holds a shard's segments.

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use reckon_base::{Error, ErrorKind, Result, pool};
use tantivy::directory::META_LOCK;
use tantivy::index::{IndexMeta, SegmentComponent};
use tantivy::store::{Compressor, ZstdCompressor};
use tantivy::{Directory, Index, IndexSettings, SegmentMeta};

use crate::checksum::{self, CheckedFile};
use crate::column_plugin::{self, ColumnPlugin};
use crate::directory::{COMMIT_FILE, MANAGED_FILE, ShardDirectory, TEMPORARY_PREFIX};
use crate::disk::{self, EIO};
use crate::error::storage_error;
use crate::files::{self, io_error};
use crate::packed_tokens::Unpacker;
use crate::schema::{TOKENIZER, schema};

/// Fetching a document decompresses one block of this size. Larger blocks compress better, but make
/// fetches slower.
const STORE_BLOCK_BYTES: usize = 32 << 10;
const STORE_ZSTD_LEVEL: i32 = 1;

pub(crate) fn create_index(folder: &Path) -> Result<()> {
    files::create_folder(folder)?;
    let settings = IndexSettings {
        docstore_compression: Compressor::Zstd(ZstdCompressor {
            compression_level: Some(STORE_ZSTD_LEVEL),
        }),
        docstore_blocksize: STORE_BLOCK_BYTES,
        docstore_compress_dedicated_thread: false,
        ..IndexSettings::default()
    };
    Index::builder()
        .schema(schema())
        .settings(settings)
        .register_plugin(Arc::new(ColumnPlugin))
        .open_or_create(ShardDirectory::open(folder)?)
        .map_err(storage_error)?;
    Ok(())
}

/// Opens the index in `directory`, without checking its files.
pub(crate) fn open_index(directory: ShardDirectory) -> Result<Index> {
    let mut index = Index::open(directory).map_err(storage_error)?;
    index.register_plugin(Arc::new(ColumnPlugin));
    index.tokenizers().register(TOKENIZER, Unpacker::default());
    Ok(index)
}

/// Opens an index when its shard starts, and verifies the checksum of each of its files.
pub(crate) fn open_and_verify_index(directory: &ShardDirectory) -> Result<Index> {
    let folder = directory.folder();
    remove_temporary_files(folder)?;
    let commit_file = folder.join(COMMIT_FILE);
    // tantivy panics on some damage to its commit file, such as two fields with the same name.
    let index =
        pool::guarded(|| open_index(directory.clone())).map_err(|error| match error.kind() {
            ErrorKind::Io if commit_file.try_exists().unwrap_or(true) => error,
            _ => files::corrupt(folder, error),
        })?;
    let commit = index.load_metas().map_err(storage_error)?;
    check_commit(&commit).map_err(|why| files::corrupt(&commit_file, why))?;
    for name in file_names(&commit) {
        verify(&mut open_file(&folder.join(name))?)?;
    }
    Ok(index)
}

/// Checks the conditions that tantivy takes for granted, and would panic on if they were false. A
/// commit file that version 0.1.0 wrote has no checksum to protect it.
fn check_commit(commit: &IndexMeta) -> Result<(), &'static str> {
    let is_impossible = |segment: &SegmentMeta| {
        segment.max_doc() == 0 || segment.num_deleted_docs() > segment.max_doc()
    };
    if commit.schema != schema() {
        Err("its schema is not the schema of a shard")
    } else if commit.opstamp > i64::MAX as u64 {
        Err("its operation counter is about to overflow")
    } else if commit.segments.iter().any(is_impossible) {
        Err("a segment has an impossible number of documents")
    } else {
        Ok(())
    }
}

/// Deletes the temporary files that a crash has left behind.
fn remove_temporary_files(folder: &Path) -> Result<()> {
    for name in files::names_in(folder)? {
        if name.starts_with(TEMPORARY_PREFIX) {
            let path = folder.join(name);
            disk::remove_file(&path).map_err(io_error(&path))?;
        }
    }
    Ok(())
}

/// Returns the names of all segment files that a commit needs, in sorted order.
pub(crate) fn file_names(commit: &IndexMeta) -> Vec<PathBuf> {
    use SegmentComponent::{Delete, FastFields, FieldNorms, Positions, Postings, Store, Terms};
    let mut names = Vec::new();
    for segment in &commit.segments {
        let always = [
            Postings,
            Positions,
            Terms,
            Store,
            FastFields,
            FieldNorms,
            column_plugin::component(),
        ];
        let components = always
            .into_iter()
            .chain(segment.has_deletes().then_some(Delete));
        names.extend(components.map(|component| segment.relative_path(component)));
    }
    names.sort();
    names
}

/// Opens those files of the last commit whose names `wanted` accepts, and returns them with the
/// commit.
pub(crate) fn open_files(
    index: &Index,
    folder: &Path,
    wanted: impl Fn(&Path) -> bool,
) -> Result<(IndexMeta, Vec<CheckedFile>)> {
    // The lock keeps a merge that ends right now from deleting the files before they are open.
    let _files_lock = index
        .directory()
        .acquire_lock(&META_LOCK)
        .map_err(storage_error)?;
    let commit = index.load_metas().map_err(storage_error)?;
    let names = file_names(&commit).into_iter().filter(|name| wanted(name));
    let files = names
        .map(|name| open_file(&folder.join(name)))
        .collect::<Result<_>>()?;
    Ok((commit, files))
}

fn open_file(path: &Path) -> Result<CheckedFile> {
    CheckedFile::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => files::corrupt(path, "it is missing"),
        _ => io_error(path)(error),
    })
}

/// Reads a whole segment file. Wrong bytes and a sector that cannot be read both count as damage.
pub(crate) fn verify(file: &mut CheckedFile) -> Result<()> {
    file.verify().map_err(|error| {
        let has_wrong_bytes = matches!(
            error.kind(),
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof
        );
        if has_wrong_bytes || error.raw_os_error() == Some(EIO) {
            files::corrupt(file.path(), error)
        } else {
            io_error(file.path())(error)
        }
    })
}

/// One file of an exported commit.
pub struct OutgoingFile {
    pub name: String,
    /// If the file is damaged, reading fails before the last of its bytes are returned.
    pub content: Box<dyn Read + Send>,
}

/// Opens the files of the last commit. If one of them turns out to be damaged while it is read, the
/// error is also stored in `damage`.
pub(crate) fn export(
    index: &Index,
    folder: &Path,
    damage: &Arc<OnceLock<Error>>,
) -> Result<Vec<OutgoingFile>> {
    let (commit, opened) = open_files(index, folder, |_| true)?;
    // The names are sorted, so every export of one commit has the same list of managed files, and
    // backups of that commit can share all their files.
    let names = file_names(&commit);
    let segment_file = |(name, file): (&PathBuf, CheckedFile)| OutgoingFile {
        name: name.to_string_lossy().into_owned(),
        content: Box::new(ExportedFile {
            file,
            damage: damage.clone(),
        }),
    };
    let mut files: Vec<_> = names.iter().zip(opened).map(segment_file).collect();
    let small_file = |name: &str, bytes: Vec<u8>| OutgoingFile {
        name: name.to_owned(),
        content: Box::new(Cursor::new(bytes)),
    };
    let managed = serde_json::to_vec(&names).map_err(io::Error::from)?;
    let commit = serde_json::to_vec(&commit).map_err(io::Error::from)?;
    files.push(small_file(MANAGED_FILE, managed));
    files.push(small_file(COMMIT_FILE, checksum::add_to_json(&commit)));
    Ok(files)
}

struct ExportedFile {
    file: CheckedFile,
    damage: Arc<OnceLock<Error>>,
}

impl Read for ExportedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).map_err(|read_error| {
            // The export has failed either way. A second look decides whether the file is to blame.
            let error = verify(&mut self.file)
                .err()
                .unwrap_or_else(|| io_error(self.file.path())(read_error));
            if error.kind() == ErrorKind::Corrupt {
                tracing::error!(%error, "a shard copy is damaged");
                self.damage.get_or_init(|| error.clone());
            }
            io::Error::other(error)
        })
    }
}
