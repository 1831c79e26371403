//! Tests that write column files and read them back, intact and damaged.

use reckon_base::{ErrorKind, Result};
use reckon_values::FieldId;
use reckon_values::value::{Scalar, ValueKind};
use tantivy::directory::OwnedBytes;

use super::model::{Model, for_each_case};
use crate::ColumnFile;
use crate::doc_set::DocSet;

fn write(models: &[Model]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let columns = (0..).map(FieldId).zip(models.iter().map(Model::build));
    ColumnFile::write(columns, &mut bytes).unwrap();
    bytes
}

fn open(bytes: &[u8], shift: usize) -> Result<ColumnFile> {
    let mut shifted = OwnedBytes::new([&vec![0; shift], bytes].concat());
    shifted.advance(shift);
    ColumnFile::open(shifted)
}

#[test]
fn columns_survive_a_round_trip_at_any_alignment() {
    for_each_case(8, |rng, generate| {
        let models = [(); 2].map(|()| Model::random(rng, generate));
        let shift = if rng.bool() { 0 } else { rng.usize(1..8) };
        let file = open(&write(&models), shift).unwrap();
        assert!(file.ids().eq([FieldId(0), FieldId(1)]));
        for (field, model) in file.ids().zip(&models) {
            let column = file.get(field).unwrap();
            model.assert_matches(column);
            assert!(shift > 0 || column.heap_bytes() == 0);
        }
    });
}

/// Returns a file with a sparse, a dense and a full column.
fn small_file() -> Vec<u8> {
    let every = |stride: usize, kind: ValueKind, value: fn(usize) -> Scalar| {
        let values = |doc: usize| doc.is_multiple_of(stride).then(|| value(doc));
        let docs = (0..24).map(|doc| Vec::from_iter(values(doc))).collect();
        Model { kind, docs }
    };
    write(&[
        every(10, ValueKind::Bytes, |doc| Scalar::Bytes(vec![b'a'; doc])),
        every(2, ValueKind::Long, |doc| Scalar::Long(doc.pow(3) as i64)),
        every(1, ValueKind::Double, |doc| {
            Scalar::Double(doc as f64 / 10.0)
        }),
    ])
}

#[test]
fn a_file_of_the_wrong_length_is_corrupt() {
    let bytes = small_file();
    let longer = [&bytes[..], &[0; 8]].concat();
    for length in (0..=longer.len()).filter(|&length| length != bytes.len()) {
        assert_eq!(
            open(&longer[..length], 0).unwrap_err().kind(),
            ErrorKind::Corrupt
        );
    }
}

#[test]
fn a_file_with_a_flipped_bit_is_refused_or_can_be_read() {
    let whole = small_file();
    for bit in 0..whole.len() * 8 {
        let mut bytes = whole.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        match open(&bytes, 0) {
            Ok(file) => read_all(&file),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Corrupt),
        }
    }
}

fn read_all(file: &ColumnFile) {
    for column in file.ids().filter_map(|field| file.get(field)) {
        let all = DocSet::full(column.max_doc().min(100));
        let (mut rows, mut doubles) = (Vec::new(), Vec::new());
        column.expand(&Vec::from_iter(all.iter()), &mut rows, &mut Vec::new());
        column.read_doubles(&rows, &mut doubles);
        assert_eq!(doubles.len(), column.row_count());
        assert!(
            rows.iter()
                .all(|&row| column.code(row as usize) <= column.max_code())
        );
        assert!(column.bounds().is_some());
    }
}
