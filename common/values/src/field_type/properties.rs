//! The facts that a codec states about its field type, and the `FieldType` methods that read them.

use super::FieldType;
use crate::value::{Scalar, ValueKind};

/// The facts about one field type.
#[derive(Clone, Copy)]
pub(super) struct Properties {
    /// The `type` in a mapping.
    pub name: &'static str,
    /// How a column stores the values.
    pub kind: ValueKind,
    pub category: Category,
    /// How scripts see the values, or `None` if scripts cannot read them.
    pub script_type: Option<ScriptType>,
    pub supports: Supports,
}

/// What the values of a field type mean. Searches treat all types of a category alike.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Category {
    String,
    Integer {
        min: i128,
        max: i128,
    },
    Float {
        /// True if clients see the values as 32-bit floats. Columns always hold doubles.
        is_single_precision: bool,
    },
    Boolean,
    Date {
        /// The nanoseconds in one unit of the stored value.
        nanos_per_unit: i64,
    },
    /// Simple values that compare only with values of the same type, such as IP addresses.
    Other,
    /// Values with several parts, such as points. They have no order and cannot be bucket keys.
    Compound,
}

/// The operations and the mapping options that a field type supports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Supports {
    /// Fields take the `index` option, and are indexed by default.
    pub index: bool,
    /// Fields have doc values unless their mapping turns them off.
    pub doc_values_by_default: bool,
    /// A document may have several values in one field.
    pub multiple_values: bool,
    /// `term`, `terms` and `range` queries can search the values.
    pub term_queries: bool,
    /// Hits can be sorted by the values.
    pub sorting: bool,
    /// `index.sort.field` can name a field of this type.
    pub index_sorting: bool,
    /// The `unmapped_type` option of a sort can name this type.
    pub unmapped_type: bool,
    /// `docvalue_fields` can return the values.
    pub docvalue_fields: bool,
    /// A runtime field can have this type.
    pub runtime_fields: bool,
    /// Fields take the `null_value` option.
    pub null_value: bool,
    /// Fields take the `ignore_malformed` option.
    pub ignore_malformed: bool,
    /// Fields take the `ignore_z_value` option.
    pub ignore_z_value: bool,
    /// Fields take the `copy_to` and `store` options.
    pub copy_to_and_store: bool,
}

impl Supports {
    /// What a type of simple, ordered values supports. Each codec states how its type differs.
    pub(super) const SIMPLE: Self = Self {
        index: true,
        doc_values_by_default: true,
        multiple_values: true,
        term_queries: true,
        sorting: true,
        index_sorting: true,
        unmapped_type: true,
        docvalue_fields: true,
        runtime_fields: false,
        null_value: true,
        ignore_malformed: true,
        ignore_z_value: false,
        copy_to_and_store: true,
    };

    /// Like [`Self::SIMPLE`], for a type that runtime fields can have too.
    pub(super) const SIMPLE_AND_RUNTIME: Self = Self {
        runtime_fields: true,
        ..Self::SIMPLE
    };

    /// What a type of [compound](Category::Compound) values supports.
    pub(super) const COMPOUND: Self = Self {
        term_queries: false,
        sorting: false,
        index_sorting: false,
        unmapped_type: false,
        docvalue_fields: false,
        null_value: false,
        ..Self::SIMPLE
    };
}

/// The type that a script sees for a field's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScriptType {
    Boolean,
    Long,
    Double,
    String,
    /// A string with the address in its usual notation.
    Ip,
    /// A `ZonedDateTime`, stored as milliseconds.
    Date,
    /// A `ZonedDateTime`, stored as nanoseconds.
    DateNanos,
    GeoPoint,
}

/// A group of field types whose values can be compared with each other. One search can cover
/// indices that map a field to different types, if those types are of one family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Numbers, booleans and dates.
    Numbers,
    Strings,
    /// A type that compares only with itself, identified by its name.
    Other(&'static str),
}

impl FieldType {
    /// Returns the `type` that a mapping gives for this type.
    pub fn name(&self) -> &'static str {
        self.with_codec(|codec| codec.properties().name)
    }

    /// Returns how a column stores the values.
    #[inline]
    pub fn kind(&self) -> ValueKind {
        self.with_codec(|codec| codec.properties().kind)
    }

    #[inline]
    pub fn supports(&self) -> Supports {
        self.with_codec(|codec| codec.properties().supports)
    }

    /// Returns how scripts see the values, or `None` if scripts cannot read them.
    #[inline]
    pub fn script_type(&self) -> Option<ScriptType> {
        self.with_codec(|codec| codec.properties().script_type)
    }

    /// Returns the group of types that this type can be compared with.
    pub fn family(&self) -> Family {
        match self.category() {
            Category::String => Family::Strings,
            Category::Integer { .. }
            | Category::Float { .. }
            | Category::Boolean
            | Category::Date { .. } => Family::Numbers,
            Category::Other | Category::Compound => Family::Other(self.name()),
        }
    }

    /// True for `keyword` and `text`.
    #[inline]
    pub fn is_string(&self) -> bool {
        self.is_in(|category| category == Category::String)
    }

    /// True for the integer and floating-point types, but not for booleans and dates.
    #[inline]
    pub fn is_number(&self) -> bool {
        self.is_in(|category| matches!(category, Category::Integer { .. } | Category::Float { .. }))
    }

    /// True if clients see the values as 32-bit floats.
    #[inline]
    pub fn is_single_precision(&self) -> bool {
        let single = Category::Float {
            is_single_precision: true,
        };
        self.is_in(|category| category == single)
    }

    #[inline]
    pub fn is_date(&self) -> bool {
        self.nanos_per_unit().is_some()
    }

    /// True if a value has several parts, as a point does. Such values have no order and cannot be
    /// bucket keys.
    #[inline]
    pub fn is_compound(&self) -> bool {
        self.is_in(|category| category == Category::Compound)
    }

    /// True if fields of this type take the `index` option.
    pub fn can_be_indexed(&self) -> bool {
        self.supports().index
    }

    /// Returns the smallest and the largest value of an integer type.
    pub fn integer_range(&self) -> Option<(i128, i128)> {
        let Category::Integer { min, max } = self.category() else {
            return None;
        };
        Some((min, max))
    }

    /// For a date type, returns the nanoseconds in one unit of the stored value.
    #[inline]
    pub fn nanos_per_unit(&self) -> Option<i64> {
        let Category::Date { nanos_per_unit } = self.category() else {
            return None;
        };
        Some(nanos_per_unit)
    }

    /// Returns the two stored values that stand in for a missing value in a sort: one that sorts
    /// first in ascending order, and one that sorts last. Returns `None` for a type that is stored
    /// as bytes.
    ///
    /// As in Elasticsearch, `boolean`, `byte`, `short` and `integer` all use the limits of a 32-bit
    /// integer.
    pub fn sort_limits(&self) -> Option<[Scalar; 2]> {
        let fits_32_bits = self.category() == Category::Boolean
            || (self.integer_range()).is_some_and(|(_, max)| max <= i32::MAX.into());
        match self.kind() {
            ValueKind::Long if fits_32_bits => {
                Some([i32::MIN, i32::MAX].map(|limit| Scalar::Long(limit.into())))
            }
            ValueKind::Long => Some([i64::MIN, i64::MAX].map(Scalar::Long)),
            ValueKind::Double => Some([f64::NEG_INFINITY, f64::INFINITY].map(Scalar::Double)),
            ValueKind::Bytes => None,
        }
    }

    #[inline]
    fn category(&self) -> Category {
        self.with_codec(|codec| codec.properties().category)
    }

    /// True if `test` accepts this type's category. `test` runs inside each arm of `with_codec`, so
    /// that the compiler can reduce every arm to a constant.
    #[inline]
    fn is_in(&self, test: impl Fn(Category) -> bool) -> bool {
        self.with_codec(|codec| test(codec.properties().category))
    }
}
