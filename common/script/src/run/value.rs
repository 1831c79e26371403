//! A value in a running script.

use reckon_base::Result;

use crate::tree::Conversion;
use crate::types::Type;

/// A constant of one of Java's enums.
#[derive(Debug, PartialEq, Eq)]
pub struct Symbol {
    pub class: &'static str,
    pub name: &'static str,
    pub number: i64,
}

/// Anything larger than a word is the number of an object in the heap of the machine that made it,
/// so values are copied freely, and cycles need no care when they are dropped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    Char(u16),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    /// Milliseconds.
    Duration(i64),
    Point(i64),
    Symbol(&'static Symbol),
    Lambda(usize),
    Doc,
    /// The values in a slot of the document.
    Column(usize),
    /// The same, with no error for an unmapped field.
    Field(usize),
    Text(usize),
    Builder(usize),
    List(usize),
    Set(usize),
    Map(usize),
    Entry(usize),
    Date(usize),
    Instant(usize),
    Formatter(usize),
}

impl Value {
    pub(crate) fn zero(of_type: Type) -> Self {
        match of_type {
            Type::Bool => Self::Bool(false),
            _ if of_type.is_number() => Self::Int(0).cast_number(of_type),
            _ => Self::Null,
        }
    }

    #[inline]
    pub(crate) fn of_type(self) -> Type {
        match self {
            Self::Null => Type::Null,
            Self::Bool(_) => Type::Bool,
            Self::Char(_) => Type::Char,
            Self::Int(_) => Type::Int,
            Self::Long(_) => Type::Long,
            Self::Float(_) => Type::Float,
            Self::Double(_) => Type::Double,
            Self::Duration(_) => Type::Duration,
            Self::Point(_) => Type::Point,
            Self::Symbol(_) => Type::Symbol,
            Self::Lambda(_) => Type::Lambda,
            Self::Doc => Type::Doc,
            Self::Column(_) => Type::Column,
            Self::Field(_) => Type::Field,
            Self::Text(_) => Type::Text,
            Self::Builder(_) => Type::Builder,
            Self::List(_) => Type::List,
            Self::Set(_) => Type::Set,
            Self::Map(_) => Type::Map,
            Self::Entry(_) => Type::Entry,
            Self::Date(_) => Type::Date,
            Self::Instant(_) => Type::Instant,
            Self::Formatter(_) => Type::Formatter,
        }
    }

    /// The number of its object in the heap.
    #[inline]
    pub(super) fn object(self) -> Option<usize> {
        match self {
            Self::Text(object)
            | Self::Builder(object)
            | Self::List(object)
            | Self::Set(object)
            | Self::Map(object)
            | Self::Entry(object)
            | Self::Date(object)
            | Self::Instant(object)
            | Self::Formatter(object) => Some(object),
            _ => None,
        }
    }

    #[cold]
    pub(crate) fn is_not(self, wanted: Type) -> reckon_base::Error {
        Conversion::Implicit.refusal(self.of_type(), wanted)
    }

    #[inline]
    pub fn flag(self) -> Result<bool> {
        match self {
            Self::Bool(flag) => Ok(flag),
            _ => Err(self.is_not(Type::Bool)),
        }
    }

    #[inline]
    pub fn whole(self) -> Result<i64> {
        match self {
            Self::Char(unit) => Ok(unit.into()),
            Self::Int(whole) => Ok(whole.into()),
            Self::Long(whole) => Ok(whole),
            _ => Err(self.is_not(Type::Long)),
        }
    }

    #[inline]
    pub fn number(self) -> Result<f64> {
        match self {
            Self::Double(number) => Ok(number),
            Self::Long(whole) => Ok(whole as f64),
            Self::Int(whole) => Ok(whole.into()),
            Self::Float(number) => Ok(number.into()),
            Self::Char(unit) => Ok(unit.into()),
            _ => Err(self.is_not(Type::Double)),
        }
    }

    /// Java's cast between numbers. Bytes and shorts are held as ints.
    #[inline]
    pub(crate) fn cast_number(self, target: Type) -> Self {
        let (int, long, float, double) = match self {
            Self::Char(unit) => (unit.into(), unit.into(), unit.into(), unit.into()),
            Self::Int(own) => (own, own.into(), own as f32, own.into()),
            Self::Long(own) => (own as i32, own, own as f32, own as f64),
            Self::Float(own) => (own as i32, own as i64, own, own.into()),
            Self::Double(own) => (own as i32, own as i64, own as f32, own),
            _ => return self,
        };
        match target {
            Type::Byte => Self::Int((int as i8).into()),
            Type::Short => Self::Int((int as i16).into()),
            Type::Char => Self::Char(int as u16),
            Type::Int => Self::Int(int),
            Type::Long => Self::Long(long),
            Type::Float => Self::Float(float),
            Type::Double => Self::Double(double),
            _ => self,
        }
    }
}
