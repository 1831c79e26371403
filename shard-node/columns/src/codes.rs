//! Unsigned integers, stored in the narrowest integer type that holds all of them.

use bytemuck::Pod;
use reckon_base::Result;

use crate::array::Array;
use crate::encoding::{Decoder, Encoder, check};

/// The codes of a column, indexed by row. Each code takes whole bytes, so vectorised loops can read
/// the codes without unpacking bits.
#[derive(Clone, Copy, Debug)]
pub enum Codes<'a> {
    /// Every code is 0.
    Constant,
    U8(&'a [u8]),
    U16(&'a [u16]),
    U32(&'a [u32]),
    U64(&'a [u64]),
}

/// Matches on [`Codes`], with one copy of `$body` for each integer type. A loop in `$body` therefore
/// does not have to check the type for each code.
macro_rules! match_width {
    ($codes:expr, $slice:ident => $body:expr, Constant => $constant:expr $(,)?) => {
        match $codes {
            $crate::Codes::Constant => $constant,
            $crate::Codes::U8($slice) => $body,
            $crate::Codes::U16($slice) => $body,
            $crate::Codes::U32($slice) => $body,
            $crate::Codes::U64($slice) => $body,
        }
    };
}
pub(crate) use match_width;

impl Codes<'_> {
    #[inline]
    pub fn get(self, row: usize) -> u64 {
        match_width!(self, codes => codes[row].widen(), Constant => 0)
    }
}

/// An unsigned integer type that codes can be stored in.
pub(crate) trait Code: Pod + Ord {
    fn widen(self) -> u64;
    fn truncate(code: u64) -> Self;
    fn wrapping_sub(self, other: Self) -> Self;
}

macro_rules! impl_code {
    ($($width:ty),*) => {$(
        impl Code for $width {
            #[inline(always)]
            fn widen(self) -> u64 {
                self.into()
            }

            #[inline(always)]
            fn truncate(code: u64) -> Self {
                code as Self
            }

            #[inline(always)]
            fn wrapping_sub(self, other: Self) -> Self {
                <$width>::wrapping_sub(self, other)
            }
        }
    )*};
}
impl_code!(u8, u16, u32, u64);

/// Returns the number of bytes that each code takes when no code exceeds `max_code`.
pub(crate) fn width(max_code: u64) -> usize {
    match max_code {
        0 => 0,
        1..=0xff => 1,
        0x100..=0xffff => 2,
        0x1_0000..=0xffff_ffff => 4,
        _ => 8,
    }
}

/// Owns the array that a [`Codes`] borrows.
pub(crate) enum PackedCodes {
    Constant,
    U8(Array<u8>),
    U16(Array<u16>),
    U32(Array<u32>),
    U64(Array<u64>),
}

impl PackedCodes {
    pub fn pack(codes: impl Iterator<Item = u64>, max_code: u64) -> Self {
        match width(max_code) {
            0 => Self::Constant,
            1 => Self::U8(codes.map(Code::truncate).collect()),
            2 => Self::U16(codes.map(Code::truncate).collect()),
            4 => Self::U32(codes.map(Code::truncate).collect()),
            _ => Self::U64(codes.collect()),
        }
    }

    #[inline]
    pub fn view(&self) -> Codes<'_> {
        match self {
            Self::Constant => Codes::Constant,
            Self::U8(codes) => Codes::U8(codes),
            Self::U16(codes) => Codes::U16(codes),
            Self::U32(codes) => Codes::U32(codes),
            Self::U64(codes) => Codes::U64(codes),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Constant => 0,
            Self::U8(codes) => codes.heap_bytes(),
            Self::U16(codes) => codes.heap_bytes(),
            Self::U32(codes) => codes.heap_bytes(),
            Self::U64(codes) => codes.heap_bytes(),
        }
    }

    pub fn encode(&self, encoder: &mut Encoder) -> Result<()> {
        match_width!(self.view(), codes => encoder.array(codes), Constant => Ok(()))
    }

    pub fn decode(decoder: &mut Decoder, length: usize, max_code: u64) -> Result<Self> {
        let packed = match width(max_code) {
            0 => Self::Constant,
            1 => Self::U8(decoder.array()?),
            2 => Self::U16(decoder.array()?),
            4 => Self::U32(decoder.array()?),
            _ => Self::U64(decoder.array()?),
        };
        let found = match_width!(packed.view(), codes => codes.len(), Constant => length);
        check(found == length, "an array has the wrong length")?;
        Ok(packed)
    }
}
