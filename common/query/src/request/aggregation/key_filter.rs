//! The `include` and `exclude` options, which decide which keys may have a bucket.

use std::collections::HashSet;

use hashbrown::DefaultHashBuilder;
use reckon_base::json::{Object, mismatch};
use reckon_base::{Error, Result};
use reckon_values::regexp::Regexp;
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::request::values::ValuesSource;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct KeyFilter {
    include: Option<KeySet>,
    exclude: Option<KeySet>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum KeySet {
    Listed(HashSet<Vec<u8>, DefaultHashBuilder>),
    Matching(Regexp),
    Partition {
        kind: ValueKind,
        number: u32,
        of: u32,
    },
}

impl KeyFilter {
    pub fn parse(body: &mut Object<'_>, source: &ValuesSource, now_millis: i64) -> Result<Self> {
        let mut read = |name| {
            let set = body
                .raw(name)
                .map(|value| KeySet::parse(name, value, source, now_millis));
            set.transpose()
        };
        let (include, exclude) = (read("include")?, read("exclude")?);
        let is_partition = |set: &Option<KeySet>| matches!(set, Some(KeySet::Partition { .. }));
        if is_partition(&exclude) || (is_partition(&include) && exclude.is_some()) {
            return Err(Error::illegal_argument(
                "a partition goes in [include], and takes no [exclude]",
            ));
        }
        Ok(Self { include, exclude })
    }

    pub fn accepts_all(&self) -> bool {
        self.include.is_none() && self.exclude.is_none()
    }

    pub fn accepts(&self, key: &[u8]) -> bool {
        self.include.as_ref().is_none_or(|set| set.contains(key))
            && !self.exclude.as_ref().is_some_and(|set| set.contains(key))
    }
}

impl KeySet {
    fn parse(name: &str, value: &Value, source: &ValuesSource, now_millis: i64) -> Result<Self> {
        match value {
            Value::Array(items) => {
                let key = |item| Ok(source.format.parse(item, now_millis, false)?.to_key());
                Ok(Self::Listed(items.iter().map(key).collect::<Result<_>>()?))
            }
            Value::String(pattern) if source.value_type.is_string() => {
                Ok(Self::Matching(Regexp::new(pattern)?))
            }
            Value::String(_) => Err(Error::illegal_argument(format!(
                "a pattern in [{name}] needs strings, but the values are [{}]; give a list of values",
                source.value_type.name()
            ))),
            Value::Object(_) => Self::parse_partition(Object::new(name, value)?, source.kind()),
            _ => Err(mismatch(
                name,
                "a pattern, a list of values or a partition",
                value,
            )),
        }
    }

    fn parse_partition(mut options: Object<'_>, kind: ValueKind) -> Result<Self> {
        let (number, of) = (
            options.require("partition")?,
            options.require("num_partitions")?,
        );
        options.finish()?;
        if number >= of {
            return Err(Error::illegal_argument(format!(
                "[partition] counts from 0 and must be below [num_partitions], but is {number} of {of}"
            )));
        }
        Ok(Self::Partition { kind, number, of })
    }

    fn contains(&self, key: &[u8]) -> bool {
        match self {
            Self::Listed(keys) => keys.contains(key),
            Self::Matching(regexp) => regexp.matches(key),
            Self::Partition { kind, number, of } => {
                partition_hash(*kind, key).rem_euclid(i64::from(*of)) == i64::from(*number)
            }
        }
    }
}

/// Hashes a key as Elasticsearch does, so that the key falls into the same partition in both
/// engines.
fn partition_hash(kind: ValueKind, key: &[u8]) -> i64 {
    const STRING_SEED: u32 = 31;
    if kind == ValueKind::Bytes {
        return i64::from(murmur3::murmur3_32_of_slice(key, STRING_SEED) as i32);
    }
    match Scalar::from_key(kind, key) {
        Some(Scalar::Long(value)) => mix(value as u64),
        Some(Scalar::Double(value)) if value < 0.0 => mix(value.to_bits() ^ (u64::MAX >> 1)),
        Some(Scalar::Double(value)) => mix(value.to_bits()),
        _ => 0,
    }
}

/// David Stafford's ninth variant of the MurmurHash3 finaliser.
fn mix(mut bits: u64) -> i64 {
    bits = (bits ^ (bits >> 32)).wrapping_mul(0x4cd6_944c_5cc2_0b6d);
    bits = (bits ^ (bits >> 29)).wrapping_mul(0xfc12_c5b1_9d32_59e9);
    (bits ^ (bits >> 32)) as i64
}
