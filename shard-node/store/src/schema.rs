//! The one tantivy schema that every shard has, whatever its mapping.
//!
//! The terms of all text fields share one tantivy field, and the terms of all flattened fields
//! share another. Each term starts with the 8-byte id of the field or key that it belongs to.

use std::{fs, path::Path, sync::Arc};

use reckon_common::{Error, ErrorKind, Result};
use tantivy::{
    Index, IndexSettings, TantivyError,
    schema::{
        BytesOptions, Field, IndexRecordOption, STORED, Schema, TextFieldIndexing, TextOptions,
    },
    store::{Compressor, ZstdCompressor},
};

use super::{column_plugin::ColumnPlugin, packed_tokens::Unpacker};
use crate::files;

pub const ID: Field = Field::from_field_id(0);
pub const ROUTING: Field = Field::from_field_id(1);
pub const SOURCE: Field = Field::from_field_id(2);
pub const KEYWORDS: Field = Field::from_field_id(3);
pub const TEXT: Field = Field::from_field_id(4);

const TOKENIZER: &str = "packed";

/// Fetching a document decompresses one block of this size. Larger blocks compress better, but make
/// fetches slower.
const STORE_BLOCK_BYTES: usize = 32 << 10;
const STORE_ZSTD_LEVEL: i32 = 1;

fn schema() -> Schema {
    let terms = BytesOptions::default().set_indexed();
    let positions = TextFieldIndexing::default()
        .set_tokenizer(TOKENIZER)
        .set_fieldnorms(false)
        .set_index_option(IndexRecordOption::WithFreqsAndPositions);
    let text = TextOptions::default().set_indexing_options(positions);

    let mut builder = Schema::builder();
    let fields = [
        builder.add_bytes_field("id", terms.clone().set_stored()),
        builder.add_text_field("routing", STORED),
        builder.add_bytes_field("source", STORED),
        builder.add_bytes_field("keywords", terms),
        builder.add_text_field("text", text),
    ];
    debug_assert_eq!(fields, [ID, ROUTING, SOURCE, KEYWORDS, TEXT]);
    builder.build()
}

pub fn create_index(folder: &Path) -> Result<()> {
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
pub fn open_index(folder: &Path) -> Result<Index> {
    remove_drafts(folder)?;
    let mut index = Index::open_in_dir(folder).map_err(|error| files::corrupt(folder, error))?;
    index.register_plugin(Arc::new(ColumnPlugin));
    index.tokenizers().register(TOKENIZER, Unpacker::default());
    let damaged = index
        .validate_checksum()
        .map_err(|error| files::corrupt(folder, error))?;
    match damaged.iter().min() {
        Some(file) => Err(files::corrupt(&folder.join(file), "its checksum is wrong")),
        None => Ok(index),
    }
}

/// Deletes the temporary files that tantivy leaves behind in a crash. tantivy never deletes them
/// itself.
fn remove_drafts(folder: &Path) -> Result<()> {
    for name in files::names_in(folder)? {
        if name.starts_with(".tmp") {
            let path = folder.join(name);
            fs::remove_file(&path).map_err(files::io_error(&path))?;
        }
    }
    Ok(())
}

pub fn storage_error(error: impl Into<TantivyError>) -> Error {
    let error = error.into();
    let kind = match error {
        TantivyError::DataCorruption(_)
        | TantivyError::IncompatibleIndex(_)
        | TantivyError::DeserializeError(_) => ErrorKind::Corrupt,
        TantivyError::IoError(_)
        | TantivyError::OpenDirectoryError(_)
        | TantivyError::OpenReadError(_)
        | TantivyError::OpenWriteError(_) => ErrorKind::Io,
        _ => ErrorKind::Internal,
    };
    Error::new(kind, error.to_string())
}
