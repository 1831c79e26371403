//! Damaged column files. No checksum is involved, so all damage reaches the parser.

use std::ops::Bound;
use std::sync::Arc;

use fastrand::Rng;
use reckon_base::ErrorKind;
use reckon_columns::doc_set::DocSet;
use reckon_columns::{Column, ColumnBuilder, ColumnFile, GlobalOrdinals, KeywordPostings, merge};
use reckon_values::FieldId;
use reckon_values::value::{Scalar, ValueKind};
use tantivy::directory::OwnedBytes;

use super::{for_each_seed, mutate};

const DOCS: u32 = 24;
const VALUES: FieldId = FieldId(0);
const INVERSE: FieldId = FieldId(1);

/// Returns a file with one column of a random kind and layout, and its inverse if it has terms.
fn random_file(rng: &mut Rng) -> Vec<u8> {
    let kind = [ValueKind::Long, ValueKind::Double, ValueKind::Bytes][rng.usize(..3)];
    let (stride, max_values) = [(1, 1), (2, 1), (1, 3), (10, 2)][rng.usize(..4)];
    let max = [0, 5, 70_000, i64::MAX][rng.usize(..4)];
    let mut builder = ColumnBuilder::new(kind);
    for doc in (0..DOCS).step_by(stride) {
        for _ in 0..rng.usize(1..=max_values) {
            let number = rng.i64(0..=max);
            match kind {
                ValueKind::Long => builder.push_long(doc, number),
                ValueKind::Double => builder.push_double(doc, number as f64 / 10.0),
                ValueKind::Bytes => builder.push_bytes(doc, number.to_string().as_bytes()),
            }
        }
    }
    let column = builder.finish(DOCS);
    let inverse = (kind == ValueKind::Bytes).then(|| (INVERSE, column.inverse()));
    let mut bytes = Vec::new();
    ColumnFile::write([(VALUES, column)].into_iter().chain(inverse), &mut bytes).unwrap();
    bytes
}

#[test]
fn a_damaged_column_file_is_refused_or_can_be_searched_and_merged() {
    for_each_seed(8_000, |rng| {
        let intact = random_file(rng);
        let file = match ColumnFile::open(OwnedBytes::new(mutate(rng, &intact))) {
            Ok(file) => file,
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Corrupt);
                return false;
            }
        };
        // A segment refuses a column that has a different number of documents.
        let Some(column) = file.get(VALUES).filter(|column| column.max_doc() == DOCS) else {
            return false;
        };
        search_and_merge(column);
        let inverse = file.get(INVERSE).cloned();
        if let Some(postings) =
            inverse.and_then(|inverse| KeywordPostings::new(column.clone(), inverse))
        {
            let mut docs = DocSet::empty(DOCS);
            postings.for_each_count(|ordinal, _| postings.add_to(ordinal, &mut docs));
            assert!(docs.iter().all(|doc| doc < DOCS));
        }
        true
    });
}

fn search_and_merge(column: &Arc<Column>) {
    let all = DocSet::full(DOCS);
    let (mut rows, mut doubles) = (Vec::new(), Vec::new());
    column.expand(&Vec::from_iter(0..DOCS), &mut rows, &mut Vec::new());
    column.read_doubles(&rows, &mut doubles);
    assert_eq!(doubles.len(), column.row_count());

    let values: Vec<Scalar> = (0..column.row_count())
        .map(|row| column.scalar(row))
        .collect();
    let lower = values.first().map_or(Bound::Unbounded, Bound::Excluded);
    if let Some(codes) = column.code_range(lower, Bound::Unbounded) {
        let expected = column.docs_where(&all, |code| codes.contains(&code));
        assert_eq!(column.docs_in_range(codes, &all), expected);
    }

    let ordinals = GlobalOrdinals::build(vec![column.clone(); 2]);
    assert_eq!(
        ordinals.len(),
        column.dictionary().map_or(0, |terms| terms.len())
    );
    let merged = merge(&[(Some(&**column), &all); 2]).unwrap();
    assert_eq!(merged.row_count(), 2 * column.row_count());
}
