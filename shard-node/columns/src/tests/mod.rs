//! Tests that compare columns with a model made of plain lists.

mod file;
mod model;

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use fastrand::Rng;
use reckon_values::value::{Scalar, ValueKind};

use self::model::{Generator, Model, for_each_case, pick};
use super::{Codes, Column, GlobalOrdinals, Scale, merge};
use crate::doc_set::DocSet;

fn full_column<const N: usize>(values: [Scalar; N]) -> Column {
    let kind = values[0].kind();
    let docs = values.map(|value| vec![value]).into();
    Model { kind, docs }.build()
}

#[test]
fn a_column_holds_what_was_pushed() {
    for_each_case(20, |rng, generate| {
        let model = Model::random(rng, generate);
        model.assert_matches(&model.build());
    });
}

#[test]
fn codes_are_as_narrow_as_the_values_allow() {
    let days = full_column([0, 86_400_000, 255 * 86_400_000].map(Scalar::Long));
    assert!(matches!(days.codes(), Codes::U8([0, 1, 255])));
    let prices = full_column([0.07, 19.99, 600.0].map(Scalar::Double));
    assert!(matches!(
        prices.scale(),
        Scale::Decimal { divisor: 100.0, .. }
    ));
    assert!(matches!(prices.codes(), Codes::U16(_)));
    let floats = full_column([-0.1f32, 0.3, 7e9].map(|value| Scalar::Double(value.into())));
    assert!(matches!(floats.codes(), Codes::U32(_)));
}

#[test]
fn a_rare_field_takes_little_room() {
    let mut docs = vec![Vec::new(); 10_000];
    docs[77].push(Scalar::Long(1));
    assert!(
        Model {
            kind: ValueKind::Long,
            docs
        }
        .build()
        .heap_bytes()
            < 32
    );
}

#[test]
fn block_reads_agree_with_single_row_reads() {
    for_each_case(20, |rng, generate| {
        let model = Model::random(rng, generate);
        let column = model.build();
        let most = pick(rng, &[1, 1, 2]);
        let docs: Vec<_> = (model.random_subset(rng).iter())
            .flat_map(|doc| std::iter::repeat_n(doc, rng.usize(1..=most)))
            .collect();
        let entries = |(position, &doc)| column.rows(doc).map(move |row| (row as u32, position));
        let expected: (Vec<u32>, Vec<u32>) = (0..).zip(&docs).flat_map(entries).unzip();
        let (mut rows, mut positions) = (vec![9; 3], vec![9; 5]);
        column.expand(&docs, &mut rows, &mut positions);
        assert_eq!((&rows, &positions), (&expected.0, &expected.1));
        assert_reads_agree(&column, &rows);
    });
}

fn assert_reads_agree(column: &Column, rows: &[u32]) {
    let singly = || rows.iter().map(|&row| row as usize);
    let (mut codes, mut longs, mut doubles) = (vec![9; 70], vec![9; 70], vec![9.0; 70]);
    column.read_longs(rows, &mut longs);
    assert!(longs.into_iter().eq(singly().map(|row| column.long(row))));
    column.read_doubles(rows, &mut doubles);
    let bits = doubles.into_iter().map(f64::to_bits);
    assert!(bits.eq(singly().map(|row| column.double(row).to_bits())));
    if u32::try_from(column.max_code()).is_ok() {
        column.read_codes(rows, &mut codes);
        assert!(
            codes
                .into_iter()
                .eq(singly().map(|row| column.code(row) as u32))
        );
    }
}

#[test]
fn rows_that_only_look_consecutive_are_gathered() {
    let column = full_column([10, 11, 12, 13].map(Scalar::Long));
    assert_reads_agree(&column, &[0, 0, 2]);
    assert_reads_agree(&column, &[0, 2, 1, 3]);
}

fn random_bound(rng: &mut Rng, generate: Generator) -> Bound<Scalar> {
    let value = generate(rng);
    pick(
        rng,
        &[
            Bound::Included(value.clone()),
            Bound::Excluded(value),
            Bound::Unbounded,
        ],
    )
}

fn is_within(value: &Scalar, lower: Bound<&Scalar>, upper: Bound<&Scalar>) -> bool {
    match value {
        Scalar::Double(value) => {
            let double = |bound: &Scalar| bound.as_f64().unwrap();
            (lower.map(double), upper.map(double)).contains(value)
        }
        _ => (lower.map(Scalar::to_key), upper.map(Scalar::to_key)).contains(&value.to_key()),
    }
}

#[test]
fn filters_agree_with_a_plain_scan() {
    for_each_case(20, |rng, generate| {
        let model = Model::random(rng, generate);
        let column = model.build();
        for _ in 0..4 {
            let within = model.random_subset(rng);
            let (lower, upper) = (random_bound(rng, generate), random_bound(rng, generate));
            let (lower, upper) = (lower.as_ref(), upper.as_ref());
            let scan = |accepts: &dyn Fn(&Scalar) -> bool| -> Vec<_> {
                within
                    .iter()
                    .filter(|&doc| model.docs[doc as usize].iter().any(accepts))
                    .collect()
            };
            let list = |docs: DocSet| docs.iter().collect::<Vec<_>>();
            assert_eq!(list(column.docs_with_any(&within)), scan(&|_| true));

            let expected = scan(&|value| is_within(value, lower, upper));
            let Some(codes) = column.code_range(lower, upper) else {
                assert!(expected.is_empty());
                continue;
            };
            assert_eq!(
                list(column.docs_where(&within, |code| codes.contains(&code))),
                expected
            );
            assert_eq!(list(column.docs_in_range(codes, &within)), expected);
        }
    });
}

#[test]
fn bounds_of_another_kind_compare_exactly() {
    use Bound::{Excluded, Included, Unbounded};
    use Scalar::{Double, Long};
    const BIG: i64 = 1 << 53;

    let longs = full_column([BIG, BIG + 1, BIG + 2].map(Long));
    assert_eq!(
        longs.code_range(Excluded(&Double(BIG as f64)), Unbounded),
        Some(1..=2)
    );
    assert_eq!(
        longs.code_range(Unbounded, Included(&Double(BIG as f64))),
        Some(0..=0)
    );
    assert_eq!(
        longs.code_range(Included(&Double(f64::NAN)), Unbounded),
        None
    );

    let extremes = full_column([i64::MIN, 0, i64::MAX].map(Long));
    let beyond = Double(i64::MAX as f64);
    assert_eq!(extremes.code_range(Included(&beyond), Unbounded), None);
    assert_eq!(
        extremes.code_range(Unbounded, Excluded(&beyond)),
        Some(0..=u64::MAX)
    );
    let zero = extremes.code_range(Included(&Double(-0.5)), Included(&Double(0.5)));
    assert_eq!(zero, Some(1 << 63..=1 << 63));

    let doubles = full_column([Double(BIG as f64)]);
    assert_eq!(
        doubles.code_range(Included(&Long(BIG + 1)), Unbounded),
        None
    );
    assert_eq!(
        doubles.code_range(Unbounded, Excluded(&Long(BIG + 1))),
        Some(0..=0)
    );
}

#[test]
fn a_merge_concatenates_the_live_documents() {
    for_each_case(8, |rng, generate| {
        let mut expected = Model {
            kind: generate(rng).kind(),
            docs: Vec::new(),
        };
        let mut segments = Vec::new();
        for index in 0..rng.usize(1..5) {
            let model = Model::random(rng, generate);
            let alive = model.random_subset(rng);
            let has_column = index == 0 || model.docs.iter().any(|values| !values.is_empty());
            expected
                .docs
                .extend(alive.iter().map(|doc| model.docs[doc as usize].clone()));
            segments.push((has_column.then(|| model.build()), alive));
        }
        let sources: Vec<_> = segments
            .iter()
            .map(|(column, alive)| (column.as_ref(), alive))
            .collect();
        expected.assert_matches(&merge(&sources).unwrap());
    });
}

#[test]
fn a_merge_refuses_columns_that_do_not_fit() {
    let (longs, doubles) = (
        full_column([Scalar::Long(1)]),
        full_column([Scalar::Double(1.0)]),
    );
    let alive = DocSet::full(1);
    assert!(merge(&[(Some(&longs), &alive), (Some(&doubles), &alive)]).is_err());
    assert!(merge(&[(Some(&longs), &DocSet::full(2))]).is_err());
}

#[test]
fn global_ordinals_number_the_terms_of_all_segments() {
    for_each_case(15, |rng, generate| {
        if generate(rng).kind() != ValueKind::Bytes {
            return;
        }
        let models: Vec<_> = (0..rng.usize(..5))
            .map(|_| Model::random(rng, generate))
            .collect();
        let values = models.iter().flat_map(|model| model.docs.iter().flatten());
        let mut terms: Vec<_> = values.map(Scalar::to_key).collect();
        terms.sort();
        terms.dedup();
        let columns: Vec<_> = models.iter().map(|model| Arc::new(model.build())).collect();
        let global = GlobalOrdinals::build(columns.clone());
        assert!(
            (0..global.len())
                .map(|ordinal| global.term(ordinal))
                .eq(&terms)
        );
        for (segment, column) in columns.iter().enumerate() {
            let (dictionary, map) = (column.dictionary().unwrap(), global.of_segment(segment));
            for ordinal in 0..dictionary.len() {
                let mapped = map.map_or(ordinal, |map| map[ordinal as usize]);
                assert_eq!(global.term(mapped), dictionary.term(ordinal));
            }
        }
        let probe = generate(rng).to_key();
        let expected = terms
            .binary_search(&probe)
            .map(|at| at as u32)
            .map_err(|at| at as u32);
        assert_eq!(global.find(&probe), expected);
    });
}
