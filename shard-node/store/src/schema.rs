//! The one tantivy schema that every shard has, whatever its mapping.
//!
//! The terms of all text fields share one tantivy field, and the terms of all flattened fields
//! share another. Each term starts with the 8-byte id of the field or key that it belongs to.

use tantivy::schema::{
    BytesOptions, Field, IndexRecordOption, STORED, Schema, TextFieldIndexing, TextOptions,
};

pub(crate) const ID: Field = Field::from_field_id(0);
pub(crate) const ROUTING: Field = Field::from_field_id(1);
pub(crate) const SOURCE: Field = Field::from_field_id(2);
pub(crate) const KEYWORDS: Field = Field::from_field_id(3);
pub(crate) const TEXT: Field = Field::from_field_id(4);

pub(crate) const TOKENIZER: &str = "packed";

pub(crate) fn schema() -> Schema {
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
