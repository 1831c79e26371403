//! A field that holds values. This file parses, prints and merges field definitions.

use std::sync::Arc;

use reckon_base::json::Object;
use reckon_base::{Error, Result, json};
use reckon_values::FieldId;
use reckon_values::format::{DateFormat, ValueFormat};
use reckon_values::value::{FieldValue, Scalar};
use serde_json::{Map, Value};

use super::{FieldType, Indexing, TextOptions, Variant, child_name, insert_present, invalid};

/// The options that a mapping update may change.
const UPDATABLE: [&str; 9] = [
    "copy_to",
    "depth_limit",
    "ignore_malformed",
    "ignore_z_value",
    "path",
    "ignore_above",
    "coerce",
    "eager_global_ordinals",
    "meta",
];

/// A mapped field with its type and its options.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// The full path of the field, such as `user.name`.
    pub name: String,
    pub id: FieldId,
    pub field_type: FieldType,
    pub variant: Variant,
    pub indexing: Indexing,
    pub index: bool,
    pub doc_values: bool,
    /// Keywords with more UTF-16 code units than this are not indexed.
    pub ignore_above: Option<u32>,
    /// The value that is indexed in place of an explicit `null`.
    pub null_value: Option<Value>,
    /// Unless this is `Some(false)`, numbers may be given as strings, and integer fields truncate
    /// fractions.
    pub coerce: Option<bool>,
    pub eager_global_ordinals: bool,
    pub meta: Map<String, Value>,
    pub text: TextOptions,
    /// The fields that index the same values in other ways, sorted by name.
    pub multi_fields: Vec<Arc<Field>>,
    /// The compiled `format` of a date field, unless it has the default format.
    pub(super) date_format: Option<DateFormat>,
}

impl Field {
    /// Creates a field with default options.
    pub fn new(name: &str, field_type: FieldType) -> Result<Self> {
        Ok(Self {
            date_format: field_type.date_format().map(DateFormat::new).transpose()?,
            ..Self::without_format(name, field_type)
        })
    }

    pub(super) fn without_format(name: &str, field_type: FieldType) -> Self {
        Self {
            name: name.to_owned(),
            id: FieldId::of(name),
            variant: Variant::Plain,
            indexing: Indexing::of(&field_type),
            index: field_type.can_be_indexed(),
            doc_values: field_type.supports().doc_values_by_default,
            ignore_above: None,
            null_value: None,
            coerce: None,
            eager_global_ordinals: false,
            meta: Map::new(),
            text: TextOptions::default(),
            multi_fields: Vec::new(),
            date_format: None,
            field_type,
        }
    }

    /// Returns the format of this field's dates in documents.
    pub fn date_format(&self) -> &DateFormat {
        self.date_format
            .as_ref()
            .unwrap_or_else(|| DateFormat::standard())
    }

    /// Parses a field definition whose `type` key has already been read.
    pub(super) fn parse(type_name: &str, mut options: Object<'_>) -> Result<Self> {
        let variant = Variant::parse(type_name, &mut options)?;
        let field_type = match variant.stored_as() {
            Some(field_type) => field_type,
            None => parse_type(type_name, &mut options)?,
        };
        let mut field = Self::new(options.name(), field_type)?;
        field.variant = variant;
        match field.variant {
            Variant::Alias { .. } => {}
            Variant::Constant { .. } => field.read_meta(&mut options)?,
            Variant::Flattened { .. } => field.read_options(&mut options)?,
            Variant::Plain
            | Variant::FlattenedKey { .. }
            | Variant::MatchOnlyText
            | Variant::Runtime(_)
            | Variant::Wildcard => {
                field.read_options(&mut options)?;
                field.read_multi_fields(&mut options)?;
            }
        }
        options.finish()?;
        field.null_value = field.typed_null_value()?;
        Ok(field)
    }

    fn read_multi_fields(&mut self, options: &mut Object<'_>) -> Result<()> {
        for (key, definition) in options.get::<&Map<_, _>>("fields")?.into_iter().flatten() {
            let multi_field = self.parse_multi_field(key, definition)?;
            self.multi_fields.push(Arc::new(multi_field));
        }
        self.multi_fields.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(())
    }

    fn read_options(&mut self, options: &mut Object<'_>) -> Result<()> {
        self.read_meta(options)?;
        self.read_indexing(options)?;
        self.text = TextOptions::parse(&self.field_type, options)?;
        if self.field_type.can_be_indexed() {
            self.index = options.get_or("index", true)?;
        }
        if self.field_type.supports().null_value {
            self.null_value = options.get("null_value")?;
        }
        if let Some(doc_values) = options.get("doc_values")? {
            if doc_values && self.field_type == FieldType::Text {
                return Err(invalid(format!(
                    "the text field [{}] cannot have [doc_values]",
                    self.name
                )));
            }
            self.doc_values = doc_values;
        }
        if self.field_type == FieldType::Keyword {
            self.ignore_above = options.get("ignore_above")?;
        }
        if self.field_type.is_string() {
            self.eager_global_ordinals = options.get_or("eager_global_ordinals", false)?;
        }
        if self.field_type.ends().is_number() {
            self.coerce = options.get("coerce")?;
        }
        Ok(())
    }

    /// Validates the `null_value` and normalises it to the field's type, so `"5"` becomes `5` in a
    /// `long` field.
    fn typed_null_value(&self) -> Result<Option<Value>> {
        let stored = match self.encode_null()? {
            Some(FieldValue::Text(text)) => return Ok(Some(text.into())),
            Some(FieldValue::Long(stored))
                if !self.field_type.is_date() && !self.field_type.is_compound() =>
            {
                Scalar::Long(stored)
            }
            _ => return Ok(self.null_value.clone()),
        };
        Ok(Some(
            ValueFormat::new(&self.field_type, None, None)?.to_json(&stored),
        ))
    }

    fn parse_multi_field(&self, key: &str, definition: &Value) -> Result<Self> {
        if key.contains('.') {
            let reason = format!(
                "the multi-field [{key}] of [{}] cannot have a dot in its name",
                self.name
            );
            return Err(invalid(reason));
        }
        let mut options = Object::new(&child_name(&self.name, key)?, definition)?;
        let field = Self::parse(&options.require::<String>("type")?, options)?;
        if matches!(field.variant, Variant::Alias { .. }) || !field.indexing.copy_to.is_empty() {
            return Err(invalid(format!(
                "the multi-field [{}] can neither be an alias nor have [copy_to]",
                field.name
            )));
        }
        Ok(field)
    }

    /// Returns the last part of the dotted name.
    fn key(&self) -> &str {
        self.name
            .rsplit_once('.')
            .map_or(&self.name, |(_, key)| key)
    }

    /// Returns the field's JSON definition without its multi-fields. It holds the `type`, and each
    /// option that differs from its default.
    fn options(&self) -> Map<String, Value> {
        let is_unindexed = !self.index && self.field_type.can_be_indexed();
        let states_doc_values = self.doc_values != self.field_type.supports().doc_values_by_default;
        let storage = [
            ("type", Some(self.type_name().into())),
            ("index", is_unindexed.then_some(false.into())),
            (
                "doc_values",
                states_doc_values.then_some(self.doc_values.into()),
            ),
        ];
        let parameters = self.field_type.parameters().into_iter();
        let others = [
            ("ignore_above", self.ignore_above.map(Value::from)),
            ("null_value", self.null_value.clone()),
            ("coerce", self.coerce.map(Value::from)),
            (
                "eager_global_ordinals",
                self.eager_global_ordinals.then_some(true.into()),
            ),
            (
                "meta",
                (!self.meta.is_empty()).then(|| self.meta.clone().into()),
            ),
        ];
        let mut json = Map::new();
        insert_present(&mut json, storage);
        json.extend(parameters.map(|(key, value)| (key.to_owned(), value)));
        insert_present(&mut json, others);
        self.variant.write_json(&mut json);
        self.write_indexing(&mut json);
        self.text.write_json(&mut json);
        json
    }

    pub fn to_json(&self) -> Value {
        let mut json = self.options();
        if !self.multi_fields.is_empty() {
            let fields = self
                .multi_fields
                .iter()
                .map(|field| (field.key(), field.to_json()));
            json.insert("fields".into(), fields.collect());
        }
        Value::Object(json)
    }

    /// Applies a mapping update. The update's options replace the current ones, and multi-fields
    /// that the update does not mention are kept.
    pub(super) fn merge(&self, update: &Self) -> Result<Self> {
        self.check_compatible(update)?;
        let mut merged = update.clone();
        for old in &self.multi_fields {
            match merged
                .multi_fields
                .binary_search_by(|new| new.name.cmp(&old.name))
            {
                Ok(at) => merged.multi_fields[at] = Arc::new(old.merge(&merged.multi_fields[at])?),
                Err(at) => merged.multi_fields.insert(at, old.clone()),
            }
        }
        Ok(merged)
    }

    fn check_compatible(&self, update: &Self) -> Result<()> {
        let (old, new) = (self.options(), update.options());
        let may_change = |key: &str| match key {
            "norms" => !update.indexing.norms,
            "value" => !old.contains_key(key),
            _ => UPDATABLE.contains(&key),
        };
        let mut fixed = old
            .keys()
            .chain(new.keys())
            .filter(|key| !may_change(key))
            .filter(|key| !TextOptions::UPDATABLE.contains(&key.as_str()));
        let Some(key) = fixed.find(|key| old.get(*key) != new.get(*key)) else {
            return Ok(());
        };
        let show = |value: Option<&Value>| match value {
            Some(Value::String(text)) => format!("[{text}]"),
            Some(value) => format!("[{value}]"),
            None => "the default".to_owned(),
        };
        Err(Error::illegal_argument(format!(
            "the [{key}] of the field [{}] cannot change from {} to {}",
            self.name,
            show(old.get(key)),
            show(new.get(key))
        )))
    }
}

fn parse_type(type_name: &str, options: &mut Object<'_>) -> Result<FieldType> {
    let Some(field_type) = FieldType::from_name(type_name) else {
        let known = FieldType::all()
            .map(|known| known.name())
            .chain(Variant::NAMES);
        return Err(invalid(format!(
            "the field [{}] has the unsupported type [{type_name}]{}",
            options.name(),
            json::suggestion(type_name, known)
        )));
    };
    field_type.with_parameters(options)
}
