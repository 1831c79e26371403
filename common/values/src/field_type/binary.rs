//! `binary`, which clients write in Base64 and which is stored as the decoded bytes.

use std::borrow::Cow;

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use reckon_base::{Error, Result};

use super::codec::{Codec, EncodeOptions, Encoded, plain_text};
use super::properties::{Category, Properties, Supports};
use crate::value::{FieldValue, Scalar, ValueKind};

pub(super) struct Binary;

impl Codec for Binary {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "binary",
            kind: ValueKind::Bytes,
            category: Category::Other,
            script_type: None,
            supports: Supports {
                index: false,
                doc_values_by_default: false,
                term_queries: false,
                index_sorting: false,
                unmapped_type: false,
                null_value: false,
                ignore_malformed: false,
                ..Supports::SIMPLE
            },
        }
    }

    fn encode_text<'a>(&self, text: Cow<'a, str>, _: &EncodeOptions<'_>) -> Encoded<'a> {
        Ok(Some(FieldValue::Bytes(parse_base64(&text)?)))
    }

    fn parse(&self, text: &str, _: bool) -> Result<Scalar> {
        parse_base64(text).map(Scalar::Bytes)
    }

    fn to_text(&self, stored: &Scalar) -> String {
        match stored {
            Scalar::Bytes(bytes) => BASE64_STANDARD.encode(bytes),
            Scalar::Long(_) | Scalar::Double(_) => plain_text(stored),
        }
    }
}

/// Decodes Base64, with or without the `=` padding at its end.
fn parse_base64(text: &str) -> Result<Vec<u8>> {
    let decoded = BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('='));
    decoded.map_err(|_| Error::illegal_argument(format!("[{text:.100}] is not Base64")))
}
