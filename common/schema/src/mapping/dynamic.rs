//! Dynamic mapping, which adds a document's unmapped fields to the mapping. A new field gets its
//! type from its first value.

use std::sync::{Arc, LazyLock};

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, ErrorKind, Result, json};
use reckon_values::format::DateFormat;
use serde_json::{Map, Value};

use super::templates::{Addition, NewField, Template};
use super::{
    Field, FieldType, MappingLimits, Metadata, ObjectMapping, Property, RuntimeFields, Variant,
    child_name,
};
use crate::source::Node;

const KEYWORD_IGNORE_ABOVE: u32 = 256;

static DEFAULT_DATE_FORMATS: LazyLock<Vec<DateFormat>> = LazyLock::new(|| {
    let slashed = DateFormat::new("yyyy/MM/dd HH:mm:ss||yyyy/MM/dd||epoch_millis");
    [DateFormat::standard().clone()]
        .into_iter()
        .chain(slashed)
        .collect()
});

/// The `dynamic` option of an object, which says what happens to an unmapped field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dynamic {
    #[default]
    Add,
    /// The field is added as a runtime field.
    Runtime,
    Ignore,
    Strict,
}

impl Dynamic {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Add => "true",
            Self::Runtime => "runtime",
            Self::Ignore => "false",
            Self::Strict => "strict",
        }
    }
}

impl FromJson<'_> for Dynamic {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [Self::Add, Self::Runtime, Self::Ignore, Self::Strict]
            .map(|choice| (choice.name(), choice));
        json::choice(name, value, &choices)
    }
}

/// The top-level options of a mapping that decide which type a new field gets.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct DynamicRules {
    dates: Option<bool>,
    numbers: Option<bool>,
    date_formats: Option<Vec<DateFormat>>,
    templates: Vec<Template>,
}

impl DynamicRules {
    pub(crate) fn update(&mut self, options: &mut Object<'_>) -> Result<()> {
        self.dates = options.get("date_detection")?.or(self.dates);
        self.numbers = options.get("numeric_detection")?.or(self.numbers);
        self.date_formats = options
            .get("dynamic_date_formats")?
            .or(self.date_formats.take());
        if let Some(templates) = options.get("dynamic_templates")? {
            self.templates = templates;
        }
        Ok(())
    }

    pub(crate) fn templates_json(&self) -> Vec<Value> {
        self.templates.iter().map(Template::to_json).collect()
    }

    pub(crate) fn write_json(&self, json: &mut Map<String, Value>) {
        if let Some(formats) = &self.date_formats {
            json.insert(
                "dynamic_date_formats".into(),
                formats.iter().map(DateFormat::as_str).collect(),
            );
        }
        if !self.templates.is_empty() {
            json.insert("dynamic_templates".into(), self.templates_json().into());
        }
        if let Some(dates) = self.dates {
            json.insert("date_detection".into(), dates.into());
        }
        if let Some(numbers) = self.numbers {
            json.insert("numeric_detection".into(), numbers.into());
        }
    }

    /// Returns the definition of a new field. Returns `None` if `node` holds only nulls and empty
    /// lists, from which no type can be detected.
    fn addition(
        &self,
        name: String,
        node: &Node<'_>,
        dynamic: Dynamic,
    ) -> Result<Option<Addition>> {
        let detected = match node.first_value() {
            None => return Ok(None),
            Some(Node::Bool(_)) => Some(FieldType::Boolean),
            Some(Node::Number(_)) if has_fraction(node) => Some(FieldType::Float),
            Some(Node::Number(_)) => Some(FieldType::Long),
            Some(Node::Text(text)) => Some(self.type_of_text(text)),
            Some(_) => None,
        };
        let new_field = NewField {
            name: &name,
            detected: detected.as_ref(),
        };
        if let Some(template) = self
            .templates
            .iter()
            .find(|each| each.applies_to(&new_field))
        {
            return template.addition(&new_field).map(Some);
        }
        if dynamic == Dynamic::Runtime && detected.is_some() {
            return Ok(Some(new_field.runtime_field(Map::new())));
        }
        let Some(field_type) = detected else {
            return Ok(Some(Addition::Property(Property::Object(
                ObjectMapping::named(name),
            ))));
        };
        let mut field = Field::new(&name, field_type)?;
        if field.field_type == FieldType::Text {
            let mut keyword = Field::new(&child_name(&name, "keyword")?, FieldType::Keyword)?;
            keyword.ignore_above = Some(KEYWORD_IGNORE_ABOVE);
            field.multi_fields.push(Arc::new(keyword));
        }
        Ok(Some(Addition::Property(Property::Field(Arc::new(field)))))
    }

    fn type_of_text(&self, text: &str) -> FieldType {
        // A string that holds a number is never detected as a date, even though `2024` is a valid
        // date.
        if !text.parse().is_ok_and(f64::is_finite) {
            return self.date_type(text).unwrap_or(FieldType::Text);
        }
        match (self.numbers, text.parse::<i64>()) {
            (Some(true), Ok(_)) => FieldType::Long,
            (Some(true), Err(_)) => FieldType::Float,
            _ => FieldType::Text,
        }
    }

    fn date_type(&self, text: &str) -> Option<FieldType> {
        if self.dates == Some(false) {
            return None;
        }
        let formats = self.date_formats.as_ref().unwrap_or(&DEFAULT_DATE_FORMATS);
        let format = formats
            .iter()
            .find(|format| format.parse_millis(text).is_ok())?;
        let format = (format != DateFormat::standard()).then(|| format.as_str().to_owned());
        Some(FieldType::Date { format })
    }
}

/// True if any number in `node` has a fraction or an exponent. The whole list is checked, so that
/// `[1, 2.5]` is not mapped as integers.
fn has_fraction(node: &Node<'_>) -> bool {
    match node {
        Node::Number(digits) => digits.contains(['.', 'e', 'E']),
        Node::List(items) => items.iter().any(has_fraction),
        Node::Null | Node::Bool(_) | Node::Text(_) | Node::Object(_) => false,
    }
}

/// Adds the unmapped fields of one document to a mapping. It ignores invalid values, because the
/// document parser refuses them afterwards.
pub(super) struct DynamicMapper<'d> {
    rules: &'d DynamicRules,
    runtime: &'d mut RuntimeFields,
    limits: MappingLimits,
    /// The number of fields added so far. The limit is checked after each field, so that a huge
    /// document is refused before it fills the memory.
    added: usize,
    /// The `copy_to` targets found so far, each with the value that is copied to it.
    copies: Vec<(String, &'d Node<'d>)>,
}

impl<'d> DynamicMapper<'d> {
    pub(crate) fn new(
        rules: &'d DynamicRules,
        runtime: &'d mut RuntimeFields,
        limits: MappingLimits,
    ) -> Self {
        Self {
            rules,
            runtime,
            limits,
            added: 0,
            copies: Vec::new(),
        }
    }

    pub(crate) fn add_fields(
        mut self,
        root: &mut ObjectMapping,
        document: &'d Node<'d>,
    ) -> Result<()> {
        self.object(root, Dynamic::default(), document)?;
        for (target, node) in std::mem::take(&mut self.copies) {
            self.entry(root, Dynamic::default(), &target, node)?;
        }
        Ok(())
    }

    fn object(
        &mut self,
        object: &mut ObjectMapping,
        inherited: Dynamic,
        node: &'d Node<'d>,
    ) -> Result<()> {
        match node {
            Node::Object(entries) => entries
                .iter()
                .try_for_each(|(path, node)| self.entry(object, inherited, path, node)),
            Node::List(items) => items
                .iter()
                .try_for_each(|item| self.object(object, inherited, item)),
            Node::Null | Node::Bool(_) | Node::Number(_) | Node::Text(_) => Ok(()),
        }
    }

    fn entry(
        &mut self,
        object: &mut ObjectMapping,
        inherited: Dynamic,
        path: &str,
        node: &'d Node<'d>,
    ) -> Result<()> {
        if !object.is_enabled() || (object.name.is_empty() && path == Metadata::DocCount.name()) {
            return Ok(());
        }
        let dynamic = object.dynamic.unwrap_or(inherited);
        let (key, rest) = if object.is_flat {
            (path, None)
        } else {
            split_path(path)
        };
        if matches!(dynamic, Dynamic::Add | Dynamic::Runtime)
            && !object.properties.contains_key(key)
            && !self.runtime.defines(&object.name, key)
        {
            let implied_object = Node::Object(Vec::new());
            self.add(
                object,
                key,
                dynamic,
                if rest.is_some() {
                    &implied_object
                } else {
                    node
                },
            )?;
        }
        let holds_other_fields = match object.properties.get(key) {
            Some(Property::Field(field)) => object.holds_other_fields(field, node),
            _ => object.is_flat && node.holds_objects(),
        };
        if holds_other_fields {
            return node.for_each_dotted(path, &mut |path, node| {
                self.entry(object, inherited, path, node)
            });
        }
        match (object.properties.get_mut(key), rest) {
            (Some(Property::Object(child)), Some(rest)) => self.entry(child, dynamic, rest, node),
            (Some(Property::Object(child)), None) => self.object(child, dynamic, node),
            (Some(Property::Field(field)), None) => {
                self.field(field, node);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn field(&mut self, field: &mut Arc<Field>, node: &'d Node<'d>) {
        let targets = field.indexing.copy_to.iter();
        self.copies
            .extend(targets.map(|target| (target.clone(), node)));
        if field.variant == (Variant::Constant { value: None }) {
            let value = node
                .first_value()
                .and_then(Node::as_text)
                .map(str::to_owned);
            Arc::make_mut(field).variant = Variant::Constant { value };
        }
    }

    fn add(
        &mut self,
        object: &mut ObjectMapping,
        key: &str,
        dynamic: Dynamic,
        node: &Node<'_>,
    ) -> Result<()> {
        let as_document_error =
            |error: Error| Error::new(ErrorKind::DocumentParsing, error.reason());
        let name = child_name(&object.name, key).map_err(as_document_error)?;
        match self
            .rules
            .addition(name.clone(), node, dynamic)
            .map_err(as_document_error)?
        {
            None => return Ok(()),
            Some(Addition::Property(Property::Object(_))) if object.is_flat => return Ok(()),
            Some(Addition::Property(property)) => {
                // With `subobjects` off, a key may contain dots. Parsing a stored mapping checks
                // each part of such a key, so a key such as `a..b` must be refused now. Otherwise
                // the mapping could not be read back.
                key.split('.')
                    .try_fold(object.name.clone(), |parent, part| {
                        child_name(&parent, part)
                    })
                    .map_err(as_document_error)?;
                object.properties.insert(key.to_owned(), property);
            }
            Some(Addition::Runtime(definition)) => self
                .runtime
                .define(&name, &definition)
                .map_err(as_document_error)?,
        }
        self.added += 1;
        self.limits.check_total(self.added)
    }
}

/// Splits a dotted path into its first key and the rest.
pub(crate) fn split_path(path: &str) -> (&str, Option<&str>) {
    path.split_once('.')
        .map_or((path, None), |(key, rest)| (key, Some(rest)))
}
