//! Infers a type for each field that the mapping leaves open.

use anyhow::{Result, bail};
use hashbrown::HashMap;
use serde_json::{Map, Value, json};

use super::document::for_each_leaf;
use super::index::Fields;
use super::source::Content;
use super::spelling::{LONGEST_KEYWORD, Spelling, is_missing};

struct Evidence {
    /// How many fields were met before this one.
    rank: usize,
    spelling: Spelling,
    /// The cell that gave the field its present spelling.
    example: String,
}

pub struct Survey {
    mapped: Fields,
    fields: HashMap<String, Evidence>,
}

impl Survey {
    pub fn new(mapped: Fields) -> Self {
        Self {
            mapped,
            fields: HashMap::new(),
        }
    }

    pub fn observe(&mut self, content: &Content) {
        match content {
            Content::Cells { columns, cells } => {
                for (column, cell) in columns.iter().zip(cells) {
                    if !is_missing(cell) && self.mapped.leaves_open(column) {
                        self.note(column, Spelling::of_cell(cell), cell);
                    }
                }
            }
            Content::Json { object, .. } => for_each_leaf(object, &mut |path, value| {
                if self.mapped.leaves_open(path) {
                    self.note(path, json_spelling(value), "");
                }
            }),
        }
    }

    fn note(&mut self, path: &str, spelling: Spelling, cell: &str) {
        let rank = self.fields.len();
        let evidence = self.fields.entry_ref(path).or_insert_with(|| Evidence {
            rank,
            spelling,
            example: cell.to_owned(),
        });
        let joined = evidence.spelling.join(spelling);
        if joined != evidence.spelling {
            evidence.spelling = joined;
            cell.clone_into(&mut evidence.example);
        }
    }

    /// The mapping of each field by its dotted path, in the order of the input.
    pub fn finish(self) -> Result<Map<String, Value>> {
        let mut fields: Vec<_> = self.fields.iter().collect();
        fields.sort_by_key(|(_, evidence)| evidence.rank);
        let mut properties = Map::new();
        for (path, evidence) in fields {
            // Of a value and an object with one name the earlier wins; the other's rows are rejected.
            let clashes = |known: &String| is_inside(known, path) || is_inside(path, known);
            if !properties.keys().any(clashes) {
                properties.insert(path.clone(), field_mapping(path, evidence)?);
            }
        }
        Ok(properties)
    }
}

fn is_inside(path: &str, object: &str) -> bool {
    path.strip_prefix(object)
        .is_some_and(|rest| rest.starts_with('.'))
}

fn json_spelling(value: &Value) -> Spelling {
    match value {
        Value::Bool(_) => Spelling::Boolean,
        Value::Number(number) if number.is_i64() => Spelling::Whole,
        Value::Number(number) if number.is_f64() => Spelling::Fraction,
        Value::String(text) => Spelling::of_json_string(text),
        _ => Spelling::Short,
    }
}

fn field_mapping(path: &str, evidence: &Evidence) -> Result<Value> {
    let example = &evidence.example;
    let flag = |field: Value| format!("--mapping '{}'", json!({"properties": {path: field}}));
    Ok(match evidence.spelling {
        Spelling::Boolean => json!({"type": "boolean"}),
        Spelling::Whole => json!({"type": "long"}),
        Spelling::Fraction => json!({"type": "double"}),
        Spelling::Date => json!({"type": "date"}),
        Spelling::Short | Spelling::Placeholder => json!({"type": "keyword"}),
        Spelling::Long => json!({
            "type": "text",
            "fields": {"keyword": {"type": "keyword", "ignore_above": LONGEST_KEYWORD}},
        }),
        Spelling::LocalNumber => bail!(
            "column [{path}] holds numbers such as [{example}], whose marks differ by country; \
             write them as in -1234.5, or keep them as words with {}",
            flag(json!({"type": "keyword"}))
        ),
        Spelling::LocalDate => bail!(
            "column [{path}] holds dates such as [{example}], whose spelling differs by country; \
             write them as in 2024-01-31, or give their format, as in {}",
            flag(json!({"type": "date", "format": "dd/MM/yyyy"}))
        ),
    })
}
