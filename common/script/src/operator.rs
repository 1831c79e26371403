//! The unary and binary operators.

use crate::error::script_error;
use crate::types::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Not,
    Negate,
    Invert,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Binary {
    /// Each operator with its symbol and its precedence. A higher precedence binds more tightly.
    pub(crate) const SYMBOLS: [(&str, Self, u8); 19] = [
        ("|", Self::BitOr, 3),
        ("^", Self::BitXor, 4),
        ("&", Self::BitAnd, 5),
        ("==", Self::Equal, 6),
        ("!=", Self::Unequal, 6),
        ("===", Self::Equal, 6),
        ("!==", Self::Unequal, 6),
        ("<", Self::Less, 8),
        ("<=", Self::AtMost, 8),
        (">", Self::Greater, 8),
        (">=", Self::AtLeast, 8),
        ("<<", Self::ShiftLeft, 9),
        (">>", Self::ShiftRight, 9),
        (">>>", Self::ShiftRightUnsigned, 9),
        ("+", Self::Add, 10),
        ("-", Self::Subtract, 10),
        ("*", Self::Multiply, 11),
        ("/", Self::Divide, 11),
        ("%", Self::Remainder, 11),
    ];

    pub(crate) fn is_shift(self) -> bool {
        matches!(
            self,
            Self::ShiftLeft | Self::ShiftRight | Self::ShiftRightUnsigned
        )
    }

    /// Returns the error for operand types that the operator does not accept.
    pub(crate) fn type_error(self, left: Type, right: Type) -> reckon_base::Error {
        let entry = Self::SYMBOLS.iter().find(|(_, known, _)| *known == self);
        script_error(format!(
            "[{}] does not work on [{}] and [{}]",
            entry.map_or("", |(symbol, ..)| symbol),
            left.name(),
            right.name()
        ))
    }
}
