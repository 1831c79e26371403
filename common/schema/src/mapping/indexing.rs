//! The options of a field that say where its values go, and what becomes of bad ones.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Result, json};
use serde_json::{Map, Value};

use super::{Field, FieldType, Variant, invalid};

const MAX_META_ENTRIES: usize = 5;
const MAX_META_KEY_CHARS: usize = 20;
const MAX_META_VALUE_CHARS: usize = 50;

/// How much queries may know of a term. Each level includes those before it.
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

/// What an index's settings say for the fields that do not say it themselves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FieldDefaults {
    pub ignore_malformed: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Indexing {
    /// Whether `stored_fields` shows the field.
    pub store: bool,
    /// Whether the field's length counts in scores.
    pub norms: bool,
    pub index_options: IndexOptions,
    /// The full names of further fields that take the values.
    pub copy_to: Vec<String>,
    pub ignore_malformed: Option<bool>,
    /// Whether a point may have a third coordinate, which is dropped.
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
    /// Whether queries have postings or a column to go by.
    pub fn is_searchable(&self) -> bool {
        self.index || self.doc_values
    }

    /// Whether a value that does not fit is left out, so that the rest of its document is kept.
    pub fn ignores_malformed(&self, defaults: FieldDefaults) -> bool {
        let stated = self.indexing.ignore_malformed;
        self.may_ignore_malformed() && stated.unwrap_or(defaults.ignore_malformed)
    }

    fn may_ignore_malformed(&self) -> bool {
        !matches!(
            self.field_type,
            FieldType::Keyword | FieldType::Text | FieldType::Binary | FieldType::Range(_)
        )
    }

    pub(super) fn read_indexing(&mut self, options: &mut Object<'_>) -> Result<()> {
        if self.may_ignore_malformed() {
            self.indexing.ignore_malformed = options.get("ignore_malformed")?;
        }
        if self.field_type == FieldType::GeoPoint {
            self.indexing.ignore_z_value = options.get_or("ignore_z_value", true)?;
        }
        if !self.is_flattened() && self.field_type != FieldType::Histogram {
            self.indexing.copy_to = options.get_or("copy_to", Vec::new())?;
            self.indexing.store = options.get_or("store", false)?;
        }
        if self.variant == Variant::Plain
            && matches!(self.field_type, FieldType::Keyword | FieldType::Text)
        {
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
        let is_short = |text: &str, most| text.chars().count() <= most;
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

    /// The options that differ from their defaults.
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
        let stated = options
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?)));
        json.extend(stated);
    }
}
