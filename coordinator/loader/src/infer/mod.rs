//! Infers the types of fields from their values, and detects how their numbers and dates are
//! written.
//!
//! A [`FieldScan`] watches the rows of one source and gathers [`Evidence`] for each field. It then
//! resolves the evidence into a [`FieldFormat`] for each field. Types go into [`InferredTypes`],
//! which all sources share, because they all go into one index.

mod evidence;
mod field;
mod outline;

use anyhow::Result;
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use self::evidence::Evidence;
use self::field::Field;
pub use self::field::FieldFormat;
pub use self::outline::Outline;
use crate::field_path::{for_each_leaf, is_at_or_inside, is_inside};
use crate::mapping::{FieldKind, TargetMapping};
use crate::options::{Conventions, MissingValues};
use crate::record::Content;
use crate::syntax::{LONGEST_KEYWORD, ValueType};

/// The format of each field of one source, by its dotted path.
pub type FieldFormats = HashMap<String, FieldFormat>;

/// Gathers evidence about the fields of one source, in the order in which they first appear.
pub struct FieldScan<'a> {
    mapping: &'a TargetMapping,
    missing: &'a MissingValues,
    fields: IndexMap<String, Evidence>,
    /// The columns in which `NA` was read as a missing value.
    with_na: IndexSet<String>,
}

pub struct Resolved {
    pub formats: FieldFormats,
    /// What the user should know about how the values are read.
    pub warnings: Vec<String>,
}

/// The inferred type of each field that the mapping does not have, over all sources.
#[derive(Default)]
pub struct InferredTypes(IndexMap<String, ValueType>);

impl<'a> FieldScan<'a> {
    pub fn new(mapping: &'a TargetMapping, missing: &'a MissingValues) -> Self {
        Self {
            mapping,
            missing,
            fields: IndexMap::new(),
            with_na: IndexSet::new(),
        }
    }

    pub fn observe(&mut self, content: &Content) {
        match content {
            Content::Cells { columns, cells } => {
                for (column, cell) in columns.iter().zip(cells) {
                    if !self.missing.includes(cell) {
                        self.evidence(column).note_cell(cell);
                    } else if cell == "NA" && !self.with_na.contains(column) {
                        self.with_na.insert(column.clone());
                    }
                }
            }
            Content::Json(object) => for_each_leaf(object, &mut |path, value| {
                let value_type = json_type(value);
                let text = value.as_str().unwrap_or_default();
                let type_as_cell = match text {
                    "" => value_type,
                    text => ValueType::of_cell(text),
                };
                self.evidence(path).note(value_type, text, type_as_cell);
            }),
            Content::UpdateOrDelete => {}
        }
    }

    /// True if some row has a value at `path` or inside it.
    pub fn has(&self, path: &str) -> bool {
        self.fields.keys().any(|known| is_at_or_inside(known, path))
    }

    /// Drops the field at `path`, and all the fields inside it.
    pub fn forget(&mut self, path: &str) {
        self.fields.retain(|known, _| !is_at_or_inside(known, path));
    }

    fn evidence(&mut self, path: &str) -> &mut Evidence {
        let known = self.fields.get_index_of(path);
        let position =
            known.unwrap_or_else(|| self.fields.insert_full(path.to_owned(), Evidence::new()).0);
        &mut self.fields[position]
    }

    /// Decides the format of each field, and adds the types of the new fields to `inferred`. Fails
    /// if a field's values can be read in two ways. `delimiter` is set if the source is a table.
    ///
    /// A field's decimal mark and date order come from `given` if the user set them. Otherwise the
    /// field's own values decide. If they show nothing, the field follows the other fields of the
    /// source, provided that those agree.
    pub fn resolve(
        self,
        given: Conventions,
        delimiter: Option<char>,
        inferred: &mut InferredTypes,
    ) -> Result<Resolved> {
        let numeric = self
            .fields
            .iter()
            .filter(|(path, evidence)| self.holds_numbers_or_dates(path, evidence));
        let undecided = numeric
            .clone()
            .filter(|(_, evidence)| evidence.applicable(given).date_order.is_none());
        let detected = Conventions {
            decimal: unanimous(numeric.filter_map(|(_, evidence)| evidence.mark())),
            date_order: unanimous(undecided.filter_map(|(_, evidence)| evidence.order())),
        };
        let mut resolved = Resolved {
            formats: FieldFormats::new(),
            warnings: Vec::new(),
        };
        for (path, evidence) in &self.fields {
            let (field, given) = (Field { path, evidence }, evidence.applicable(given));
            let is_inferred = self.mapping.needs_inference(path);
            let conflicting_value = field.conflicting_value(given).filter(|_| is_inferred);
            let mut format = FieldFormat::default();
            if conflicting_value.is_none() && self.holds_numbers_or_dates(path, evidence) {
                format.decimal = field.decimal_mark(given, detected, delimiter)?;
                format.currency = evidence.unit;
                format.are_points_ambiguous =
                    delimiter == Some(';') && field.known_mark(given, detected).is_none();
                format.date_order = field.date_order(given, detected)?;
                resolved
                    .warnings
                    .extend(field.format_example(format, self.mapping.kind(path)));
                resolved.formats.insert(path.clone(), format);
            }
            if evidence.has_only_two_capitals && self.with_na.contains(path) {
                resolved.warnings.push(format!(
                    "in [{path}], NA is read as a missing value; if it is a code like the others, give \
                     --missing ''"
                ));
            }
            if is_inferred
                && let Some(inner) = self.fields.keys().find(|other| is_inside(other, path))
            {
                resolved.warnings.push(format!(
                    "[{path}] holds a value, but [{inner}] makes it an object, so the rows that use one of \
                     them are rejected; rename one, or map the object around them as flattened"
                ));
            }
            if is_inferred {
                let value_type =
                    conflicting_value.map_or(field.value_type(format), |_| ValueType::Keyword);
                resolved
                    .warnings
                    .extend(field.type_warning(value_type, conflicting_value));
                resolved.warnings.extend(inferred.add(path, value_type));
            }
        }
        Ok(resolved)
    }

    /// True if the field's values will be read as numbers or dates.
    fn holds_numbers_or_dates(&self, path: &str, evidence: &Evidence) -> bool {
        if self.mapping.needs_inference(path) {
            return !matches!(
                evidence.value_type,
                ValueType::Keyword | ValueType::Text | ValueType::Boolean
            );
        }
        matches!(
            self.mapping.kind(path),
            FieldKind::Integer | FieldKind::Float | FieldKind::IsoDate
        )
    }
}

/// Returns the first value, if there is one and all the others equal it.
fn unanimous<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}

impl InferredTypes {
    /// Records the type that a field has in one source. Returns a warning if the field had another
    /// type in an earlier source, and therefore has to be stored as a string.
    fn add(&mut self, path: &str, value_type: ValueType) -> Option<String> {
        let known = self.0.entry(path.to_owned()).or_insert(value_type);
        let was_typed = known.is_typed() || value_type.is_typed();
        *known = known.join(value_type);
        (was_typed && !known.is_typed()).then(|| {
            format!(
                "[{path}] has another type here than in an earlier file, so all of its values are \
                 stored as text, as they are written; --mapping sets a type"
            )
        })
    }

    /// Returns the mapping of each field by its dotted path, in the order of the input.
    pub fn into_properties(self) -> Map<String, Value> {
        let mut properties = Map::new();
        for (path, value_type) in self.0 {
            // If a name is used both for a value and for an object, the earlier use wins. The
            // cluster rejects the rows with the other use.
            let clashes = |known: &String| is_inside(known, &path) || is_inside(&path, known);
            if !properties.keys().any(clashes) {
                properties.insert(path, field_mapping(value_type));
            }
        }
        properties
    }
}

fn json_type(value: &Value) -> ValueType {
    match value {
        Value::Bool(_) => ValueType::Boolean,
        Value::Number(number) if number.is_i64() => ValueType::Integer,
        Value::Number(number) if number.is_f64() => ValueType::Float,
        Value::String(text) => ValueType::of_json_string(text),
        _ => ValueType::Keyword,
    }
}

fn field_mapping(value_type: ValueType) -> Value {
    match value_type {
        ValueType::Boolean => json!({"type": "boolean"}),
        ValueType::Integer => json!({"type": "long"}),
        ValueType::Float | ValueType::LocalNumber => json!({"type": "double"}),
        ValueType::Date | ValueType::LocalDate => json!({"type": "date"}),
        ValueType::Keyword | ValueType::Placeholder => json!({"type": "keyword"}),
        ValueType::Text => json!({
            "type": "text",
            "fields": {"keyword": {"type": "keyword", "ignore_above": LONGEST_KEYWORD}},
        }),
    }
}
