//! The values of a running script.

use reckon_base::Result;

use crate::types::{Conversion, Type};

/// A constant of one of Java's enums, such as `DayOfWeek.MONDAY`.
#[derive(Debug, PartialEq, Eq)]
pub struct Symbol {
    pub class: &'static str,
    pub name: &'static str,
    pub number: i64,
}

/// A value in a running script.
///
/// Strings, collections and dates are indices into the heap of the machine that created them.
/// Values are therefore cheap to copy, and cyclic references cannot leak memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    Char(u16),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    /// A duration in milliseconds.
    Duration(i64),
    Point(i64),
    Symbol(&'static Symbol),
    Lambda(usize),
    Doc,
    /// The result of `doc['x']`: the values of one field of the document. The number is the field's
    /// slot in the [`Document`](crate::Document).
    Column(usize),
    /// The result of `field('x')`. Unlike with `Column`, an unmapped field is not an error.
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

    /// Returns the value's index in the heap, if it refers to an object there.
    #[inline]
    pub(crate) fn object(self) -> Option<usize> {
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
    pub(crate) fn type_error(self, wanted: Type) -> reckon_base::Error {
        Conversion::Implicit.type_error(self.of_type(), wanted)
    }

    #[inline]
    pub fn flag(self) -> Result<bool> {
        match self {
            Self::Bool(flag) => Ok(flag),
            _ => Err(self.type_error(Type::Bool)),
        }
    }

    #[inline]
    pub fn integer(self) -> Result<i64> {
        match self {
            Self::Char(unit) => Ok(unit.into()),
            Self::Int(integer) => Ok(integer.into()),
            Self::Long(integer) => Ok(integer),
            _ => Err(self.type_error(Type::Long)),
        }
    }

    #[inline]
    pub fn number(self) -> Result<f64> {
        match self {
            Self::Double(number) => Ok(number),
            Self::Long(integer) => Ok(integer as f64),
            Self::Int(integer) => Ok(integer.into()),
            Self::Float(number) => Ok(number.into()),
            Self::Char(unit) => Ok(unit.into()),
            _ => Err(self.type_error(Type::Double)),
        }
    }

    /// Casts a number as Java does. Bytes and shorts are represented as ints.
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
