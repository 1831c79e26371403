//! The types of values, as the checker knows them and as values have them.

/// The numeric types come first, from narrow to wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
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
    /// `doc['x']`.
    Column,
    /// `field('x')`.
    Field,
    Lambda,
    Null,
    /// Any number.
    Number,
    /// A list, a set or a field's values.
    Collection,
    /// Known only when the script runs.
    Def,
}

/// The first name of each type is the one that messages use.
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
    pub fn from_name(name: &str) -> Option<Self> {
        let found = NAMES.iter().find(|(known, _)| *known == name);
        found.map(|(_, found)| *found)
    }

    pub fn name(self) -> &'static str {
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

    pub fn is_number(self) -> bool {
        self <= Self::Double
    }

    pub fn is_whole(self) -> bool {
        self <= Self::Long
    }

    pub fn is_primitive(self) -> bool {
        self <= Self::Bool
    }

    /// Whether values of this type may turn out to be of several.
    pub fn is_open(self) -> bool {
        self >= Self::Number
    }

    /// Whether every value of `other` is one of this type.
    pub fn includes(self, other: Self) -> bool {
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

    /// Whether a value of `other` can be assigned with no cast.
    pub fn accepts(self, other: Self) -> bool {
        if self.is_number() && other.is_number() {
            return self == other || (other < self && self != Self::Char);
        }
        self.includes(other) || (other == Self::Null && !self.is_primitive())
    }

    /// The type in which Java computes with two numbers.
    pub fn promote(self, other: Self) -> Self {
        self.max(other).max(Self::Int)
    }
}
