//! Rules that every codec must keep. The tests loop over all types, so they cover a new type too.

use std::collections::BTreeSet;
use std::ops::Bound;

use super::*;
use crate::interval::Interval;
use crate::value::{Scalar, ValueKind};

#[test]
fn every_type_is_found_by_its_own_name() {
    let mut names = BTreeSet::new();
    for field_type in FieldType::all() {
        assert!(names.insert(field_type.name()), "{field_type:?}");
        assert_eq!(FieldType::from_name(field_type.name()), Some(field_type));
    }
}

#[test]
fn the_properties_of_a_type_agree_with_each_other() {
    for field_type in FieldType::all() {
        let (name, supports) = (field_type.name(), field_type.supports());
        assert!(!(field_type.is_compound() && supports.sorting), "{name}");
        assert!(supports.sorting || !supports.index_sorting, "{name}");
        assert!(
            field_type.script_type().is_some() || !supports.runtime_fields,
            "{name}"
        );
        assert_eq!(
            field_type.is_date(),
            field_type.default_date_format().is_some(),
            "{name}"
        );
    }
}

#[test]
fn values_convert_between_the_types_of_a_family() {
    let millis = FieldType::Date { format: None };
    let nanos = FieldType::DateNanos { format: None };
    for (from, to, stored, expected) in [
        (&nanos, &millis, -1, Scalar::Long(-1)),
        (&millis, &nanos, 2, Scalar::Long(2_000_000)),
        (&nanos, &FieldType::Double, 2_500_000, Scalar::Double(2.0)),
        (
            &FieldType::UnsignedLong,
            &FieldType::Long,
            i64::MIN + 7,
            Scalar::Long(7),
        ),
    ] {
        assert!(!from.is_stored_like(to));
        assert_eq!(from.convert(Scalar::Long(stored), to), expected);
    }
    assert!(nanos.is_stored_like(&FieldType::Long));
    assert_eq!(nanos.to_number(&Scalar::Long(2_500_000)), 2.5);
}

#[test]
fn exclusive_bounds_become_inclusive_and_survive_storage() {
    let excluded = |bound| Bound::Excluded(Scalar::Long(bound));
    let between = |lower, upper| Interval::between(&FieldType::Long, lower, upper);
    let interval = between(excluded(-3), Bound::Unbounded).unwrap();
    assert_eq!(interval.lower, Scalar::Long(-2));
    assert_eq!(
        Interval::decode(ValueKind::Long, &interval.encode()),
        Some(interval)
    );
    assert_eq!(between(excluded(1), excluded(2)), None);
    assert_eq!(between(excluded(i64::MAX), Bound::Unbounded), None);
}
