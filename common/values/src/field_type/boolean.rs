//! `boolean`, which is stored as the longs 0 and 1.

use std::borrow::Cow;

use reckon_base::{Error, Result};
use serde_json::Value;

use super::codec::{Codec, EncodeOptions, Encoded};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::value::{FieldValue, Scalar, ValueKind};

pub(super) struct Boolean;

impl Codec for Boolean {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "boolean",
            kind: ValueKind::Long,
            category: Category::Boolean,
            script_type: Some(ScriptType::Boolean),
            supports: Supports::SIMPLE_AND_RUNTIME,
        }
    }

    #[inline]
    fn encode_text<'a>(&self, text: Cow<'a, str>, _: &EncodeOptions<'_>) -> Encoded<'a> {
        // As in Elasticsearch, an empty string in a document means false.
        let flag = !text.is_empty() && parse_boolean(&text)?;
        Ok(Some(FieldValue::Long(flag.into())))
    }

    fn parse(&self, text: &str, is_number: bool) -> Result<Scalar> {
        // Replies show the keys of boolean buckets as 0 and 1, and clients send those keys back.
        if is_number && matches!(text, "0" | "1") {
            return Ok(Scalar::Long((text == "1").into()));
        }
        Ok(Scalar::Long(parse_boolean(text)?.into()))
    }

    fn to_text(&self, stored: &Scalar) -> String {
        is_true(stored).to_string()
    }

    fn to_json(&self, stored: &Scalar) -> Value {
        is_true(stored).into()
    }
}

fn parse_boolean(text: &str) -> Result<bool> {
    text.parse()
        .map_err(|_| Error::illegal_argument(format!("[{text:.100}] is neither true nor false")))
}

fn is_true(stored: &Scalar) -> bool {
    stored.as_f64().is_some_and(|number| number != 0.0)
}
