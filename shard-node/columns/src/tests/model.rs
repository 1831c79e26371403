//! Generates random columns as plain lists, and checks that a real column holds the same values.

use fastrand::Rng;
use reckon_values::value::{Scalar, ValueKind};

use crate::doc_set::DocSet;
use crate::{Column, ColumnBuilder};

/// Each document's values, in the order they are pushed.
pub struct Model {
    pub kind: ValueKind,
    pub docs: Vec<Vec<Scalar>>,
}

pub type Generator = fn(&mut Rng) -> Scalar;

pub fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

const INFINITY: f64 = f64::INFINITY;

/// Together, these generators produce every scale and every code width.
pub const GENERATORS: [Generator; 17] = [
    |_| Scalar::Long(-7),
    |rng| Scalar::Long(rng.i64(-100..=155)),
    |rng| Scalar::Long(rng.i64(0..9000) * 1000 + 1),
    |rng| Scalar::Long(rng.i64(0..1 << 32) + (1 << 60)),
    |rng| Scalar::Long(rng.i64(..)),
    |rng| Scalar::Long(pick(rng, &[i64::MIN, i64::MAX])),
    |rng| Scalar::Long(pick(rng, &[i64::MIN, -1, 0, i64::MAX])),
    |rng| Scalar::Double(rng.i64(-9000..9000) as f64 / 100.0),
    |rng| Scalar::Double(rng.i64(-(1 << 50)..1 << 50) as f64 / 1000.0),
    |rng| Scalar::Double((rng.f32() - 0.5).into()),
    |rng| Scalar::Double(f64::from_bits(rng.u64(..))),
    |rng| {
        Scalar::Double(pick(
            rng,
            &[-INFINITY, -0.0, 0.0, 5e-324, INFINITY, -f64::NAN],
        ))
    },
    |rng| {
        Scalar::Double(pick(
            rng,
            &[-INFINITY, -0.0, 1e-45f32.into(), 1.5, f64::NAN],
        ))
    },
    |_| Scalar::Bytes(Vec::new()),
    |rng| {
        Scalar::Bytes(
            (0..rng.usize(..4))
                .map(|_| pick(rng, &[0, 1, 255]))
                .collect(),
        )
    },
    |rng| Scalar::Bytes(rng.u32(..5000).to_string().into()),
    |rng| Scalar::Bytes(format!("{:060}", rng.u32(..)).into()),
];

impl Model {
    pub fn random(rng: &mut Rng, generate: Generator) -> Self {
        let max_doc = pick(rng, &[0, 1, 64, 130, 130, 2100]);
        let density = pick(rng, &[0.0, 0.05, 0.05, 0.7, 0.7, 1.0, 1.0, 1.0]);
        let most = pick(rng, &[1, 1, 3]);
        let random_doc = |_| {
            let count = if rng.f64() < density {
                rng.usize(1..=most)
            } else {
                0
            };
            (0..count).map(|_| generate(rng)).collect()
        };
        let mut docs: Vec<Vec<Scalar>> = (0..max_doc).map(random_doc).collect();
        if density == 1.0 && rng.bool() {
            // Sorted data exercises the filter's shortcuts, which skip or accept whole zones.
            docs.sort_by(|a, b| a[0].compare(&b[0]));
        }
        Self {
            kind: generate(rng).kind(),
            docs,
        }
    }

    pub fn max_doc(&self) -> u32 {
        self.docs.len() as u32
    }

    pub fn build(&self) -> Column {
        let mut builder = ColumnBuilder::new(self.kind);
        for (doc, values) in (0..).zip(&self.docs) {
            values.iter().for_each(|value| builder.push(doc, value));
        }
        builder.finish(self.max_doc())
    }

    pub fn random_subset(&self, rng: &mut Rng) -> DocSet {
        let density = pick(rng, &[0.0, 0.02, 0.6, 1.0, 1.0]);
        let mut docs = DocSet::empty(self.max_doc());
        (0..self.max_doc())
            .filter(|_| rng.f64() < density)
            .for_each(|doc| docs.insert(doc));
        docs
    }

    pub fn assert_matches(&self, column: &Column) {
        let expected: Vec<_> = self.docs.iter().map(|values| stored_keys(values)).collect();
        let keys_of = |doc| {
            column
                .rows(doc)
                .map(|row| column.scalar(row).to_key())
                .collect()
        };
        let found: Vec<Vec<_>> = (0..column.max_doc()).map(keys_of).collect();
        assert_eq!(found, expected);

        let counts = || expected.iter().map(Vec::len);
        assert_eq!(column.kind(), self.kind);
        assert_eq!(column.row_count(), counts().sum::<usize>());
        assert_eq!(column.is_full(), counts().all(|count| count == 1));
        assert_eq!(column.is_multi_valued(), counts().any(|count| count > 1));
        let occupied = counts().filter(|&count| count > 0).count();
        assert_eq!(column.docs_with_values() as usize, occupied);

        let mut distinct = expected.concat();
        distinct.sort();
        distinct.dedup();
        let bounds = column
            .bounds()
            .map(|(min, max)| (min.to_key(), max.to_key()));
        assert_eq!(
            bounds,
            distinct.first().cloned().zip(distinct.last().cloned())
        );
        if let Some(dictionary) = column.dictionary() {
            assert_eq!(dictionary.len() as usize, distinct.len());
            for (ordinal, term) in (0..).zip(&distinct) {
                assert_eq!(dictionary.find(term), Ok(ordinal));
            }
        }
    }
}

/// Returns one document's values as a column should store them. They are converted to keys, because
/// a NaN does not equal itself but its key does.
fn stored_keys(values: &[Scalar]) -> Vec<Vec<u8>> {
    let key = |value: &Scalar| match value {
        Scalar::Double(value) if value.is_nan() => Scalar::Double(f64::NAN.abs()).to_key(),
        value => value.to_key(),
    };
    let mut keys: Vec<_> = values.iter().map(key).collect();
    keys.sort();
    if let [Scalar::Bytes(_), ..] = values {
        keys.dedup();
    }
    keys
}

/// Runs `check` for each generator on several seeds.
pub fn for_each_case(seeds: u64, check: impl Fn(&mut Rng, Generator)) {
    for (index, generate) in (0..).zip(GENERATORS) {
        for seed in 0..seeds {
            check(&mut Rng::with_seed(index << 32 | seed), generate);
        }
    }
}
