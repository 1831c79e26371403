//! The types of the language, and the conversions between them.

use crate::error::script_error;

/// The static type of an expression, or the run-time type of a value.
///
/// The order of the variants matters, because methods such as `is_number` compare by it. Numeric
/// types come first, from narrow to wide. `Number`, `Collection` and `Def` come last. An expression
/// can have one of these three types, but a value always has a more specific type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Type {
    Byte,
    Short,
    Char,
    Int,
    Long,
    Float,
    Double,
    Bool,
    Text,
    Builder,
    List,
    Set,
    Map,
    Entry,
    Date,
    Instant,
    Duration,
    Formatter,
    Symbol,
    Point,
    Doc,
    /// The type of `doc['x']`.
    Column,
    /// The type of `field('x')`.
    Field,
    Lambda,
    Null,
    /// Any numeric type.
    Number,
    /// A list, a set or the values of a field.
    Collection,
    /// Any type. The actual type is known only at run time.
    Def,
}

/// The type names that scripts can use. Error messages use the first name of each type.
const NAMES: &[(&str, Type)] = &[
    ("byte", Type::Byte),
    ("short", Type::Short),
    ("char", Type::Char),
    ("int", Type::Int),
    ("long", Type::Long),
    ("float", Type::Float),
    ("double", Type::Double),
    ("boolean", Type::Bool),
    ("def", Type::Def),
    ("void", Type::Null),
    ("Byte", Type::Byte),
    ("Short", Type::Short),
    ("Character", Type::Char),
    ("Integer", Type::Int),
    ("Long", Type::Long),
    ("Float", Type::Float),
    ("Double", Type::Double),
    ("Boolean", Type::Bool),
    ("Number", Type::Number),
    ("Object", Type::Def),
    ("String", Type::Text),
    ("CharSequence", Type::Text),
    ("ZoneId", Type::Text),
    ("StringBuilder", Type::Builder),
    ("List", Type::List),
    ("ArrayList", Type::List),
    ("LinkedList", Type::List),
    ("Set", Type::Set),
    ("HashSet", Type::Set),
    ("LinkedHashSet", Type::Set),
    ("Collection", Type::Collection),
    ("Map", Type::Map),
    ("HashMap", Type::Map),
    ("LinkedHashMap", Type::Map),
    ("Map.Entry", Type::Entry),
    ("ZonedDateTime", Type::Date),
    ("Instant", Type::Instant),
    ("Duration", Type::Duration),
    ("DateTimeFormatter", Type::Formatter),
    ("DayOfWeek", Type::Symbol),
    ("Month", Type::Symbol),
    ("GeoPoint", Type::Point),
];

impl Type {
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        let found = NAMES.iter().find(|(known, _)| *known == name);
        found.map(|(_, found)| *found)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Symbol => "enum constant",
            Self::Doc => "doc",
            Self::Column | Self::Field => "field values",
            Self::Lambda => "lambda",
            _ => {
                let found = NAMES.iter().find(|(_, known)| *known == self);
                found.map_or("def", |(name, _)| name)
            }
        }
    }

    pub(crate) fn is_number(self) -> bool {
        self <= Self::Double
    }

    pub(crate) fn is_integer(self) -> bool {
        self <= Self::Long
    }

    pub(crate) fn is_primitive(self) -> bool {
        self <= Self::Bool
    }

    /// True if the run-time type of an expression of this type is not known at compile time.
    pub(crate) fn is_dynamic(self) -> bool {
        self >= Self::Number
    }

    /// True if every value of type `other` is also a value of this type.
    pub(crate) fn includes(self, other: Self) -> bool {
        match self {
            Self::Def => true,
            Self::Number => other == self || other.is_number(),
            Self::Collection => {
                other == self || matches!(other, Self::List | Self::Set | Self::Column)
            }
            Self::List => matches!(other, Self::List | Self::Column),
            _ => self == other,
        }
    }

    /// True if a value of type `other` can be assigned to this type without a cast.
    pub(crate) fn accepts(self, other: Self) -> bool {
        if self.is_number() && other.is_number() {
            return self == other || (other < self && self != Self::Char);
        }
        self.includes(other) || (other == Self::Null && !self.is_primitive())
    }

    /// Returns the type of an operation on two numbers, by Java's rules of numeric promotion.
    pub(crate) fn promote(self, other: Self) -> Self {
        self.max(other).max(Self::Int)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conversion {
    Implicit,
    Cast,
}

impl Conversion {
    pub(crate) fn type_error(self, own: Type, target: Type) -> reckon_base::Error {
        let needs_cast = self == Self::Implicit && own.is_number() && target.is_number();
        let hint = if needs_cast { " without a cast" } else { "" };
        script_error(format!(
            "[{}] cannot become [{}]{hint}",
            own.name(),
            target.name()
        ))
    }
}
