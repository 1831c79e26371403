//! `histogram`, which is stored as bytes. See [`histogram::Histogram`].

use std::borrow::Cow;

use reckon_base::json::FromJson;
use serde_json::Value;

use super::codec::{Codec, EncodeOptions, Encoded};
use super::properties::{Category, Properties, Supports};
use crate::histogram;
use crate::value::{FieldValue, ValueKind};

pub(super) struct Histogram;

impl Codec for Histogram {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "histogram",
            kind: ValueKind::Bytes,
            category: Category::Compound,
            script_type: None,
            supports: Supports {
                index: false,
                multiple_values: false,
                copy_to_and_store: false,
                ..Supports::COMPOUND
            },
        }
    }

    fn encode_text<'a>(&self, text: Cow<'a, str>, options: &EncodeOptions<'_>) -> Encoded<'a> {
        self.encode_json(&text.into(), options)
    }

    fn encode_json(&self, value: &Value, options: &EncodeOptions<'_>) -> Encoded<'static> {
        let histogram = histogram::Histogram::from_json(options.field, value)?;
        Ok(Some(FieldValue::Bytes(histogram.encode())))
    }
}
