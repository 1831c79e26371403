//! Builds columns for fields that have none on disk: `_id`, `_index` and the keys of flattened
//! fields. A search builds the columns of such a field once, when it first reads the field.

use std::ops::Bound;
use std::sync::Arc;

use elsa::sync::FrozenMap;
use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocSet;
use reckon_columns::{Column, ColumnBuilder};
use reckon_schema::mapping::{Field, Mapping, Metadata, Variant};
use reckon_store::Segment;
use reckon_values::FieldId;
use reckon_values::value::{Scalar, ValueKind};

use crate::scan::ShardReader;

/// An estimate of the memory that one document id takes while the `_id` column is built.
const BYTES_PER_ID: usize = 128;

#[derive(Default)]
pub(crate) struct SyntheticFields {
    keys: FrozenMap<String, Box<Field>>,
    built: Mutex<HashMap<FieldId, Built>>,
}

struct Built {
    columns: Vec<Arc<Column>>,
    _charge: Charge,
}

pub(crate) fn is_synthetic(field: &Field) -> bool {
    matches!(field.variant, Variant::FlattenedKey { .. })
        || matches!(
            Metadata::named(&field.name),
            Some(Metadata::Id | Metadata::Index)
        )
}

impl SyntheticFields {
    /// Returns a field for a name such as `labels.team`, if `labels` is a flattened field.
    pub(crate) fn flattened_key(&self, mapping: &Mapping, name: &str) -> Option<&Field> {
        let create = || {
            Some(
                self.keys
                    .insert(name.to_owned(), Box::new(mapping.flattened_key(name)?)),
            )
        };
        self.keys.get(name).or_else(create)
    }

    /// Returns the columns of `field`, one for each segment. [`is_synthetic`] must be true for
    /// `field`.
    pub(crate) fn columns(
        &self,
        reader: &ShardReader,
        index_name: &str,
        field: &Field,
    ) -> Result<Vec<Arc<Column>>> {
        let mut built = self.built.lock();
        if let Some(known) = built.get(&field.id) {
            return Ok(known.columns.clone());
        }
        let mut charge = reader.memory().charge(0)?;
        let mut columns = Vec::new();
        for segment in reader.segments() {
            reader.limits().check()?;
            let column = build(reader, index_name, segment, field)?;
            charge.grow(column.heap_bytes())?;
            columns.push(Arc::new(column));
        }
        let kept = Built {
            columns: columns.clone(),
            _charge: charge,
        };
        built.insert(field.id, kept);
        Ok(columns)
    }
}

fn build(
    reader: &ShardReader,
    index_name: &str,
    segment: &Segment,
    field: &Field,
) -> Result<Column> {
    let mut builder = ColumnBuilder::new(ValueKind::Bytes);
    if let Variant::FlattenedKey { root, key } = &field.variant {
        push_values_of_key(segment, *root, key, &mut builder);
    } else if field.name == Metadata::Id.name() {
        let memory = reader.memory();
        let _charge = memory.charge(segment.max_doc() as usize * BYTES_PER_ID)?;
        for (doc, id) in segment.ids()? {
            builder.push_bytes(doc, &id);
        }
    } else {
        for doc in 0..segment.max_doc() {
            builder.push_bytes(doc, index_name.as_bytes());
        }
    }
    Ok(builder.finish(segment.max_doc()))
}

/// Adds the values of one key of a flattened field. The field stores each value as the key, a zero
/// byte and the value, so the values of a key are one range of the dictionary.
fn push_values_of_key(segment: &Segment, root: FieldId, key: &str, builder: &mut ColumnBuilder) {
    let keyed = segment.keyed_values(root);
    let [first, beyond] = ['\0', '\u{1}'].map(|end| Scalar::Bytes(format!("{key}{end}").into()));
    let codes = keyed.code_range(Bound::Included(&first), Bound::Excluded(&beyond));
    let (Some(codes), Some(terms)) = (codes, keyed.dictionary()) else {
        return;
    };
    for doc in keyed
        .docs_in_range(codes.clone(), &DocSet::full(segment.max_doc()))
        .iter()
    {
        let doc_codes = keyed.rows(doc).map(|row| keyed.code(row));
        for code in doc_codes.filter(|code| codes.contains(code)) {
            builder.push_bytes(doc, &terms.term(code as u32)[key.len() + 1..]);
        }
    }
}
