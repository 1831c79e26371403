//! `keyword` and `text`, which are stored as UTF-8.

use std::borrow::Cow;

use reckon_base::Error;

use super::codec::{Codec, EncodeOptions, Encoded};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::value::{FieldValue, ValueKind};

/// The longest term that Lucene can index, and so the limit in Elasticsearch.
const MAX_KEYWORD_BYTES: usize = 32_766;

pub(super) struct Keyword;

impl Codec for Keyword {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "keyword",
            kind: ValueKind::Bytes,
            category: Category::String,
            script_type: Some(ScriptType::String),
            supports: Supports {
                ignore_malformed: false,
                ..Supports::SIMPLE_AND_RUNTIME
            },
        }
    }

    #[inline]
    fn encode_text<'a>(&self, text: Cow<'a, str>, options: &EncodeOptions<'_>) -> Encoded<'a> {
        let limit = options
            .ignore_above
            .map_or(usize::MAX, |limit| limit as usize);
        if text.len() > limit && text.encode_utf16().count() > limit {
            return Ok(None);
        }
        if text.len() > MAX_KEYWORD_BYTES {
            return Err(Error::illegal_argument(format!(
                "a keyword has at most {MAX_KEYWORD_BYTES} bytes, but this one has {}; set [ignore_above] to skip long keywords",
                text.len()
            )));
        }
        Ok(Some(FieldValue::Text(text)))
    }
}

/// Text is passed on unchanged. The shard that indexes the text analyses it.
pub(super) struct Text;

impl Codec for Text {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "text",
            kind: ValueKind::Bytes,
            category: Category::String,
            script_type: Some(ScriptType::String),
            supports: Supports {
                doc_values_by_default: false,
                null_value: false,
                ignore_malformed: false,
                ..Supports::SIMPLE
            },
        }
    }

    #[inline]
    fn encode_text<'a>(&self, text: Cow<'a, str>, _: &EncodeOptions<'_>) -> Encoded<'a> {
        Ok(Some(FieldValue::Text(text)))
    }
}
