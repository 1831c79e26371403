//! The options of a field that say what is indexed, where values are copied, and what happens to
//! malformed values.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Result, json};
use serde_json::{Map, Value};

use super::{Field, FieldType, Variant, insert_present, invalid};

const MAX_META_ENTRIES: usize = 5;
const MAX_META_KEY_CHARS: usize = 20;
const MAX_META_VALUE_CHARS: usize = 50;

/// What queries may use of a term's postings. Each level includes the levels before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum IndexOptions {
    Docs,
    Freqs,
    Positions,
    Offsets,
}

impl IndexOptions {
    fn name(self) -> &'static str {
        match self {
            Self::Docs => "docs",
            Self::Freqs => "freqs",
            Self::Positions => "positions",
            Self::Offsets => "offsets",
        }
    }
}

impl FromJson<'_> for IndexOptions {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let levels = [Self::Docs, Self::Freqs, Self::Positions, Self::Offsets];
        json::choice(name, value, &levels.map(|level| (level.name(), level)))
    }
}

/// Defaults for field options, taken from the index settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FieldDefaults {
    pub ignore_malformed: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Indexing {
    /// True if `stored_fields` can return the field.
    pub store: bool,
    /// True if the length of the field affects scores.
    pub norms: bool,
    pub index_options: IndexOptions,
    /// The full names of other fields that also index this field's values.
    pub copy_to: Vec<String>,
    pub ignore_malformed: Option<bool>,
    /// True if a point may have a third coordinate, which is dropped.
    pub ignore_z_value: bool,
}

impl Indexing {
    pub(super) fn of(field_type: &FieldType) -> Self {
        let is_text = *field_type == FieldType::Text;
        Self {
            store: false,
            norms: is_text,
            index_options: if is_text {
                IndexOptions::Positions
            } else {
                IndexOptions::Docs
            },
            copy_to: Vec::new(),
            ignore_malformed: None,
            ignore_z_value: true,
        }
    }
}

impl Field {
    /// True if the field has postings or doc values that a query can read.
    pub fn is_searchable(&self) -> bool {
        self.index || self.doc_values
    }

    /// True if a malformed value is skipped and the rest of its document is still indexed.
    pub fn ignores_malformed(&self, defaults: FieldDefaults) -> bool {
        let stated = self.indexing.ignore_malformed;
        self.field_type.supports().ignore_malformed && stated.unwrap_or(defaults.ignore_malformed)
    }

    pub(super) fn read_indexing(&mut self, options: &mut Object<'_>) -> Result<()> {
        if self.field_type.supports().ignore_malformed {
            self.indexing.ignore_malformed = options.get("ignore_malformed")?;
        }
        if self.field_type.supports().ignore_z_value {
            self.indexing.ignore_z_value = options.get_or("ignore_z_value", true)?;
        }
        if !self.is_flattened() && self.field_type.supports().copy_to_and_store {
            self.indexing.copy_to = options.get_or("copy_to", Vec::new())?;
            self.indexing.store = options.get_or("store", false)?;
        }
        if self.variant == Variant::Plain && self.field_type.is_string() {
            self.read_scoring(options)?;
        }
        Ok(())
    }

    fn read_scoring(&mut self, options: &mut Object<'_>) -> Result<()> {
        let indexing = &mut self.indexing;
        indexing.norms = options.get_or("norms", indexing.norms)?;
        indexing.index_options = options.get_or("index_options", indexing.index_options)?;
        if self.field_type == FieldType::Keyword && indexing.index_options > IndexOptions::Freqs {
            return Err(invalid(format!(
                "the [index_options] of the keyword [{}] must be [docs] or [freqs]",
                self.name
            )));
        }
        Ok(())
    }

    pub(super) fn read_meta(&mut self, options: &mut Object<'_>) -> Result<()> {
        self.meta = options
            .get::<&Map<_, _>>("meta")?
            .cloned()
            .unwrap_or_default();
        let is_short = |text: &str, limit| text.chars().count() <= limit;
        let fits = |(key, value): (&String, &Value)| {
            is_short(key, MAX_META_KEY_CHARS)
                && value
                    .as_str()
                    .is_some_and(|text| is_short(text, MAX_META_VALUE_CHARS))
        };
        if self.meta.len() <= MAX_META_ENTRIES && self.meta.iter().all(fits) {
            return Ok(());
        }
        Err(invalid(format!(
            "the [meta] of [{}] takes up to {MAX_META_ENTRIES} strings of up to {MAX_META_VALUE_CHARS} characters, under keys of up to {MAX_META_KEY_CHARS}",
            self.name
        )))
    }

    /// Adds the indexing options that differ from their defaults to `json`.
    pub(super) fn write_indexing(&self, json: &mut Map<String, Value>) {
        let (own, default) = (&self.indexing, Indexing::of(&self.field_type));
        let level = own.index_options;
        let options = [
            ("store", own.store.then_some(true.into())),
            (
                "norms",
                (own.norms != default.norms).then_some(own.norms.into()),
            ),
            (
                "index_options",
                (level != default.index_options).then(|| level.name().into()),
            ),
            (
                "copy_to",
                (!own.copy_to.is_empty()).then(|| own.copy_to.clone().into()),
            ),
            ("ignore_malformed", own.ignore_malformed.map(Value::Bool)),
            (
                "ignore_z_value",
                (!own.ignore_z_value).then_some(false.into()),
            ),
        ];
        insert_present(json, options);
    }
}
