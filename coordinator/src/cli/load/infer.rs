//! Infers a type for each field that the mapping leaves open.

use anyhow::{Result, bail};
use hashbrown::HashMap;
use serde_json::{Map, Value, json};

use super::document::for_each_leaf;
use super::index::Fields;
use super::source::Content;
use super::spelling::{LONGEST_KEYWORD, Spelling, is_digits, is_missing};

struct Evidence {
    /// How many fields were met before this one.
    rank: usize,
    spelling: Spelling,
    /// The cell that gave the field its present spelling.
    example: String,
    /// By how many the values that look like numbers or dates outnumber the rest.
    lead_of_figures: i64,
    has_code: bool,
}

impl Evidence {
    fn weigh(&mut self, text: &str, looks: Spelling) {
        match looks {
            Spelling::Short if is_digits(text) => self.has_code = true,
            Spelling::Short | Spelling::Long | Spelling::Boolean => self.lead_of_figures -= 1,
            Spelling::Placeholder => {}
            _ => self.lead_of_figures += 1,
        }
    }

    fn is_surprising(&self) -> bool {
        self.spelling == Spelling::Short && self.lead_of_figures > 0 && !self.has_code
    }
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
                        let spelling = Spelling::of_cell(cell);
                        self.note(column, spelling, cell).weigh(cell, spelling);
                    }
                }
            }
            Content::Json { object, .. } => for_each_leaf(object, &mut |path, value| {
                if !self.mapped.leaves_open(path) {
                    return;
                }
                let spelling = json_spelling(value);
                let text = value.as_str().unwrap_or_default();
                let looks = value.as_str().map_or(spelling, Spelling::of_cell);
                self.note(path, spelling, text).weigh(text, looks);
            }),
        }
    }

    fn note(&mut self, path: &str, spelling: Spelling, cell: &str) -> &mut Evidence {
        let rank = self.fields.len();
        let evidence = self.fields.entry_ref(path).or_insert_with(|| Evidence {
            rank,
            spelling,
            example: cell.to_owned(),
            lead_of_figures: 0,
            has_code: false,
        });
        let joined = evidence.spelling.join(spelling);
        if joined != evidence.spelling {
            evidence.spelling = joined;
            cell.clone_into(&mut evidence.example);
        }
        evidence
    }

    /// Names the fields that become keywords although the user may mean to calculate with them.
    pub fn warnings(&self) -> Vec<String> {
        let surprising = self
            .fields
            .iter()
            .filter(|(_, evidence)| evidence.is_surprising());
        let warnings = surprising.map(|(path, Evidence { example, .. })| {
            format!(
                "warning: [{path}] mostly looks like numbers or dates, but is a keyword because \
                 of the string [{example}]; --mapping sets another type"
            )
        });
        let mut warnings: Vec<_> = warnings.collect();
        warnings.sort();
        warnings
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
