//! Creates, verifies and exports the folder of tantivy files that holds a shard's segments.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use reckon_base::{Result, pool};
use tantivy::directory::META_LOCK;
use tantivy::store::{Compressor, ZstdCompressor};
use tantivy::{Directory, Index, IndexSettings};

use crate::column_plugin::ColumnPlugin;
use crate::error::storage_error;
use crate::files::{self, io_error};
use crate::packed_tokens::Unpacker;
use crate::schema::{TOKENIZER, schema};

const COMMIT_FILE: &str = "meta.json";
/// tantivy verifies and garbage-collects only the files that are listed in this file.
const MANAGED_FILE: &str = ".managed.json";

/// Every segment file ends with the length of its footer and a magic number.
const TRAILER_BYTES: u64 = 8;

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
        .create_in_dir(folder)
        .map_err(storage_error)?;
    Ok(())
}

/// Opens an index, and verifies the checksum of each of its files.
pub(crate) fn open_index(folder: &Path) -> Result<Index> {
    remove_temporary_files(folder)?;
    // tantivy panics on some damage to its commit file, such as two fields with the same name.
    let opened = pool::guarded(|| Index::open_in_dir(folder).map_err(storage_error));
    let mut index = opened.map_err(|error| files::corrupt(folder, error))?;
    index.register_plugin(Arc::new(ColumnPlugin));
    index.tokenizers().register(TOKENIZER, Unpacker::default());
    check_commit(&index, folder)?;
    let damaged = index
        .validate_checksum()
        .map_err(|error| files::corrupt(folder, error))?;
    match damaged.iter().min() {
        Some(file) => Err(files::corrupt(&folder.join(file), "its checksum is wrong")),
        None => Ok(index),
    }
}

/// Checks the conditions that tantivy takes for granted, and would panic on if they were false. The
/// commit file needs this check most, because it has no checksum.
fn check_commit(index: &Index, folder: &Path) -> Result<()> {
    let damaged = |why: &str| files::corrupt(&folder.join(COMMIT_FILE), why);
    let commit = index
        .load_metas()
        .map_err(|error| damaged(&error.to_string()))?;
    if commit.schema != schema() {
        return Err(damaged("its schema is not the schema of a shard"));
    }
    if commit.opstamp > i64::MAX as u64 {
        return Err(damaged("its operation counter is about to overflow"));
    }
    for segment in &commit.segments {
        if segment.max_doc() == 0 || segment.num_deleted_docs() > segment.max_doc() {
            return Err(damaged("a segment has an impossible number of documents"));
        }
    }
    for name in commit.list_segment_files() {
        let path = folder.join(name);
        if fs::metadata(&path).is_ok_and(|file| file.len() < TRAILER_BYTES) {
            return Err(files::corrupt(&path, "it is cut short"));
        }
    }
    Ok(())
}

/// Deletes the temporary files that tantivy leaves behind in a crash. tantivy never deletes them
/// itself.
fn remove_temporary_files(folder: &Path) -> Result<()> {
    for name in files::names_in(folder)? {
        if name.starts_with(".tmp") {
            let path = folder.join(name);
            fs::remove_file(&path).map_err(io_error(&path))?;
        }
    }
    Ok(())
}

/// One file of an exported commit.
pub struct OutgoingFile {
    pub name: String,
    pub content: Box<dyn Read + Send>,
}

/// Opens the files of the last commit.
pub(crate) fn open_commit(index: &Index, folder: &Path) -> Result<Vec<OutgoingFile>> {
    let directory = index.directory();
    let _files_lock = directory.acquire_lock(&META_LOCK).map_err(storage_error)?;
    let commit = index.load_metas().map_err(storage_error)?;
    let mut files = Vec::new();
    for name in commit.list_segment_files() {
        let path = folder.join(&name);
        match File::open(&path) {
            Ok(file) => files.push(OutgoingFile {
                name: name.to_string_lossy().into_owned(),
                content: Box::new(file),
            }),
            // tantivy lists every file that a segment could have, so some may not exist.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(io_error(&path)(error)),
        }
    }
    // Sorting makes the list of managed files identical each time that a commit is exported, so
    // that backups of one commit can share all their files.
    files.sort_by(|a, b| a.name.cmp(&b.name));
    let names: Vec<&str> = files.iter().map(|file| file.name.as_str()).collect();
    let managed = json_file(MANAGED_FILE, &names)?;
    files.extend([managed, json_file(COMMIT_FILE, &commit)?]);
    Ok(files)
}

fn json_file(name: &str, content: &impl serde::Serialize) -> Result<OutgoingFile> {
    let bytes = serde_json::to_vec(content).map_err(io::Error::from)?;
    Ok(OutgoingFile {
        name: name.to_owned(),
        content: Box::new(Cursor::new(bytes)),
    })
}
