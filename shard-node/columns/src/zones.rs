//! Zone maps: the least and the greatest code in each block of rows.
//!
//! A range filter uses them to skip or accept a whole block without reading its codes.

use multiversion::multiversion;
use reckon_base::Result;

use crate::array::Array;
use crate::codes::{Code, Codes, match_width};
use crate::encoding::{Decoder, Encoder, check};

/// The number of rows in a zone.
pub(crate) const ZONE_ROWS: usize = 1024;

/// The least and the greatest code of each zone. A column whose codes are all 0 has no zones.
pub(crate) struct Zones(Array<[u64; 2]>);

impl Zones {
    pub fn new(codes: Codes) -> Self {
        Self(match_width!(
            codes,
            codes => codes.chunks(ZONE_ROWS).map(extremes).collect(),
            Constant => Vec::new().into(),
        ))
    }

    #[inline]
    pub fn as_slice(&self) -> &[[u64; 2]] {
        &self.0
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.heap_bytes()
    }

    pub fn encode(&self, encoder: &mut Encoder) -> Result<()> {
        encoder.array(&self.0)
    }

    /// Reads the zones, and checks them against `codes`. This also proves that no code exceeds
    /// `max_code`, which readers rely on when they use a code as an index.
    pub fn decode(decoder: &mut Decoder, codes: Codes, max_code: u64) -> Result<Self> {
        let zones = Self(decoder.array()?);
        check(
            zones.as_slice() == Self::new(codes).as_slice(),
            "a column's zones do not match its codes",
        )?;
        let greatest = zones.as_slice().iter().map(|&[_, max]| max).max();
        check(
            greatest.unwrap_or(0) == max_code,
            "a column's greatest code is not the one that it states",
        )?;
        Ok(zones)
    }
}

/// Returns the least and the greatest of `codes`, which must not be empty.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
fn extremes<C: Code>(codes: &[C]) -> [u64; 2] {
    let (mut min, mut max) = (codes[0], codes[0]);
    for &code in codes {
        (min, max) = (min.min(code), max.max(code));
    }
    [min.widen(), max.widen()]
}
