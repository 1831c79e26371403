//! `ip`, which is stored as the 16 bytes of an IPv6 address.

use std::borrow::Cow;

use reckon_base::Result;

use super::codec::{Codec, EncodeOptions, Encoded, plain_text};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::ip::{format_ip, parse_ip};
use crate::value::{FieldValue, Scalar, ValueKind};

pub(super) struct Ip;

impl Codec for Ip {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "ip",
            kind: ValueKind::Bytes,
            category: Category::Other,
            script_type: Some(ScriptType::Ip),
            supports: Supports::SIMPLE_AND_RUNTIME,
        }
    }

    #[inline]
    fn encode_text<'a>(&self, text: Cow<'a, str>, _: &EncodeOptions<'_>) -> Encoded<'a> {
        Ok(Some(FieldValue::Ip(parse_ip(&text)?)))
    }

    fn parse(&self, text: &str, _: bool) -> Result<Scalar> {
        Ok(Scalar::Bytes(parse_ip(text)?.into()))
    }

    fn to_text(&self, stored: &Scalar) -> String {
        if let Scalar::Bytes(bytes) = stored
            && let Ok(address) = bytes.as_slice().try_into()
        {
            return format_ip(address);
        }
        plain_text(stored)
    }
}
