//! Dynamic mapping: fields that a document brings get a type from their first value.

use std::sync::{Arc, LazyLock};

use serde_json::{Map, Value};

use super::{Field, FieldType, ObjectMapping, Property, child_name};
use crate::Result;
use crate::document::tree::Node;
use crate::format::DateFormat;
use crate::json::{self, FromJson, Object};

const KEYWORD_IGNORE_ABOVE: u32 = 256;

static DEFAULT_DATE_FORMATS: LazyLock<Vec<DateFormat>> = LazyLock::new(|| {
    let slashed = DateFormat::new("yyyy/MM/dd HH:mm:ss||yyyy/MM/dd||epoch_millis");
    [DateFormat::standard().clone()]
        .into_iter()
        .chain(slashed)
        .collect()
});

/// What happens to a field that the mapping does not have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dynamic {
    #[default]
    Add,
    Ignore,
    Refuse,
}

impl Dynamic {
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "true",
            Self::Ignore => "false",
            Self::Refuse => "strict",
        }
    }
}

impl FromJson<'_> for Dynamic {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [Self::Add, Self::Ignore, Self::Refuse].map(|choice| (choice.name(), choice));
        json::choice(name, value, &choices)
    }
}

/// How the type of a new field is guessed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Detection {
    dates: Option<bool>,
    numbers: Option<bool>,
    date_formats: Option<Vec<DateFormat>>,
}

impl Detection {
    pub fn update(&mut self, options: &mut Object<'_>) -> Result<()> {
        self.dates = options.get("date_detection")?.or(self.dates);
        self.numbers = options.get("numeric_detection")?.or(self.numbers);
        self.date_formats = options
            .get("dynamic_date_formats")?
            .or(self.date_formats.take());
        Ok(())
    }

    pub fn write_json(&self, json: &mut Map<String, Value>) {
        if let Some(formats) = &self.date_formats {
            json.insert(
                "dynamic_date_formats".into(),
                formats.iter().map(DateFormat::as_str).collect(),
            );
        }
        if let Some(dates) = self.dates {
            json.insert("date_detection".into(), dates.into());
        }
        if let Some(numbers) = self.numbers {
            json.insert("numeric_detection".into(), numbers.into());
        }
    }

    /// Adds to `object` what it lacks for `node` at `path`. Values that do not fit are left for
    /// the document parser to refuse.
    pub fn grow(
        &self,
        object: &mut ObjectMapping,
        inherited: Dynamic,
        path: &str,
        node: &Node<'_>,
    ) -> Result<()> {
        if !object.is_enabled() {
            return Ok(());
        }
        let dynamic = object.dynamic.unwrap_or(inherited);
        let (key, rest) = split_path(path);
        if dynamic == Dynamic::Add && !object.properties.contains_key(key) {
            let name = child_name(&object.name, key)?;
            let property = match rest {
                Some(_) => Some(Property::Object(ObjectMapping::named(name))),
                None => node
                    .first_value()
                    .map(|value| self.property(name, value))
                    .transpose()?,
            };
            object
                .properties
                .extend(property.map(|property| (key.to_owned(), property)));
        }
        match (object.properties.get_mut(key), rest) {
            (Some(Property::Object(child)), Some(rest)) => self.grow(child, dynamic, rest, node),
            (Some(Property::Object(child)), None) => self.grow_within(child, dynamic, node),
            _ => Ok(()),
        }
    }

    fn grow_within(
        &self,
        object: &mut ObjectMapping,
        inherited: Dynamic,
        node: &Node<'_>,
    ) -> Result<()> {
        match node {
            Node::Object(entries) => entries
                .iter()
                .try_for_each(|(path, node)| self.grow(object, inherited, path, node)),
            Node::List(items) => items
                .iter()
                .try_for_each(|item| self.grow_within(object, inherited, item)),
            _ => Ok(()),
        }
    }

    fn property(&self, name: String, value: &Node<'_>) -> Result<Property> {
        let field_type = match value {
            Node::Bool(_) => FieldType::Boolean,
            Node::Number(spelling) if spelling.contains(['.', 'e', 'E']) => FieldType::Float,
            Node::Number(_) => FieldType::Long,
            Node::Text(text) => self.type_of_text(text),
            _ => return Ok(Property::Object(ObjectMapping::named(name))),
        };
        let mut field = Field::new(&name, field_type)?;
        if field.field_type == FieldType::Text {
            let mut keyword = Field::new(&child_name(&name, "keyword")?, FieldType::Keyword)?;
            keyword.ignore_above = Some(KEYWORD_IGNORE_ABOVE);
            field.multi_fields.push(Arc::new(keyword));
        }
        Ok(Property::Field(Arc::new(field)))
    }

    fn type_of_text(&self, text: &str) -> FieldType {
        // A number is never taken for a date, although `2024` would be a valid one.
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

/// The first key of a dotted path, and the rest.
pub(crate) fn split_path(path: &str) -> (&str, Option<&str>) {
    path.split_once('.')
        .map_or((path, None), |(key, rest)| (key, Some(rest)))
}
