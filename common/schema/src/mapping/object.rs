//! The tree of a mapping: objects and their properties.

use std::sync::Arc;

use hashbrown::HashMap;
use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde_json::{Map, Value, json};

use super::{Dynamic, Field, Nesting, child_name};
use crate::source::Node;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Property {
    Object(ObjectMapping),
    Field(Arc<Field>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ObjectMapping {
    /// The full path of the object. It is empty for the root.
    pub name: String,
    pub enabled: Option<bool>,
    /// The options of an object of type `nested`, or `None` for a plain object.
    pub nesting: Option<Nesting>,
    /// The `dynamic` option. If it is `None`, the option of the enclosing object applies.
    pub dynamic: Option<Dynamic>,
    /// True if `subobjects` is off. The object then has no inner objects, and dots are part of its
    /// field names.
    pub is_flat: bool,
    /// The properties by key. A key contains dots only if `is_flat` is true.
    pub properties: HashMap<String, Property>,
}

impl Property {
    /// Parses the definition at `path` below the object `parent`. Each dot in the path creates an
    /// object. Returns the first key of the path and its property.
    fn parse(parent: &str, path: &str, definition: &Value) -> Result<(String, Self)> {
        if let Some((key, rest)) = path.split_once('.') {
            let mut object = ObjectMapping::named(child_name(parent, key)?);
            let child = Self::parse(&object.name, rest, definition)?;
            object.properties.extend([child]);
            return Ok((key.to_owned(), Self::Object(object)));
        }
        Ok((
            path.to_owned(),
            Self::define(child_name(parent, path)?, definition)?,
        ))
    }

    /// Parses the definition of the property with the full name `name`.
    pub(super) fn define(name: String, definition: &Value) -> Result<Self> {
        let mut options = Object::new(&name, definition)?;
        let property = match options.get::<String>("type")?.as_deref() {
            None | Some("object") => Self::Object(ObjectMapping::parse(name, options)?),
            Some("nested") => Self::Object(ObjectMapping {
                nesting: Some(Nesting::parse(&mut options)?),
                ..ObjectMapping::parse(name, options)?
            }),
            Some(type_name) => Self::Field(Arc::new(Field::parse(type_name, options)?)),
        };
        Ok(property)
    }

    fn merge(&mut self, update: Self) -> Result<()> {
        match (self, update) {
            (Self::Object(old), Self::Object(new)) => old.merge(new),
            (Self::Field(old), Self::Field(new)) => {
                *old = Arc::new(old.merge(&new)?);
                Ok(())
            }
            (Self::Field(field), Self::Object(_)) => Err(both_field_and_object(field)),
            (Self::Object(_), Self::Field(field)) => Err(both_field_and_object(&field)),
        }
    }

    fn to_json(&self) -> Value {
        match self {
            Self::Field(field) => field.to_json(),
            Self::Object(object) => {
                let mut json = Map::new();
                if let Some(nesting) = object.nesting {
                    nesting.write_json(&mut json);
                } else if object.properties.is_empty() {
                    json.insert("type".into(), json!("object"));
                }
                object.write_json(&mut json);
                Value::Object(json)
            }
        }
    }
}

fn both_field_and_object(field: &Field) -> Error {
    Error::illegal_argument(format!(
        "[{}] cannot be both an object and a field of type [{}]",
        field.name,
        field.type_name()
    ))
}

impl ObjectMapping {
    pub(crate) fn named(name: String) -> Self {
        Self {
            name,
            ..Self::default()
        }
    }

    /// True if `node` holds other fields and is not a value of `field`. With `subobjects` off, an
    /// object can have both the fields `time` and `time.max`. In `{"time": {"max": 1}}`, the inner
    /// object then holds a value of `time.max`, and not of `time`.
    #[inline]
    pub(crate) fn holds_other_fields(&self, field: &Field, node: &Node<'_>) -> bool {
        self.is_flat
            && node.holds_objects()
            && !field.field_type.is_compound()
            && !field.is_flattened()
    }

    pub(crate) fn is_enabled(&self) -> bool {
        self.enabled != Some(false)
    }

    pub(super) fn parse(name: String, mut options: Object<'_>) -> Result<Self> {
        let mut object = Self::named(name);
        object.enabled = options.get("enabled")?;
        object.dynamic = options.get("dynamic")?;
        object.is_flat = !options.get_or("subobjects", true)?;
        for (path, definition) in options
            .get::<&Map<_, _>>("properties")?
            .into_iter()
            .flatten()
        {
            let (key, property) = Property::parse(&object.name, path, definition)?;
            object.add(key, property)?;
        }
        options.finish()?;
        Ok(object)
    }

    fn add(&mut self, key: String, property: Property) -> Result<()> {
        let property = match property {
            Property::Object(inner) if self.is_flat => return self.add_flattened(&key, inner),
            other => other,
        };
        match self.properties.get_mut(&key) {
            Some(existing) => existing.merge(property),
            None => {
                self.properties.insert(key, property);
                Ok(())
            }
        }
    }

    /// Adds the fields of the object `inner` to this object, which has `subobjects` off. The field
    /// `max` of an inner object `time` becomes the field `time.max`.
    fn add_flattened(&mut self, key: &str, inner: Self) -> Result<()> {
        let properties = inner.properties.clone();
        let bare = Self {
            properties,
            ..Self::named(inner.name.clone())
        };
        if inner != bare {
            return Err(Error::illegal_argument(format!(
                "{} cannot have options, since {} has [subobjects] off",
                inner.describe(),
                self.describe()
            )));
        }
        let mut properties = inner.properties.into_iter();
        properties.try_for_each(|(rest, property)| self.add(format!("{key}.{rest}"), property))
    }

    pub(super) fn merge(&mut self, update: Self) -> Result<()> {
        if update.is_flat && !self.is_flat {
            let reason = format!("[subobjects] of {} cannot change", self.describe());
            return Err(Error::illegal_argument(reason));
        }
        if update
            .enabled
            .is_some_and(|enabled| enabled != self.is_enabled())
        {
            let reason = format!("[enabled] of {} cannot change", self.describe());
            return Err(Error::illegal_argument(reason));
        }
        if update.nesting.is_some() && update.nesting != self.nesting {
            return Err(Error::illegal_argument(format!(
                "{} cannot become [nested] or change what it is included in",
                self.describe()
            )));
        }
        self.dynamic = update.dynamic.or(self.dynamic);
        update
            .properties
            .into_iter()
            .try_for_each(|(key, property)| self.add(key, property))
    }

    /// Names the object in an error message.
    pub(crate) fn describe(&self) -> String {
        match self.name.as_str() {
            "" => "the top level".to_owned(),
            name => format!("the object [{name}]"),
        }
    }

    pub(super) fn write_json(&self, json: &mut Map<String, Value>) {
        if let Some(dynamic) = self.dynamic {
            json.insert("dynamic".into(), dynamic.name().into());
        }
        if self.is_flat {
            json.insert("subobjects".into(), false.into());
        }
        if !self.is_enabled() {
            json.insert("enabled".into(), false.into());
        }
        if !self.properties.is_empty() {
            let properties = self.properties.iter();
            let mut properties: Map<_, _> = properties
                .map(|(key, property)| (key.clone(), property.to_json()))
                .collect();
            properties.sort_keys();
            json.insert("properties".into(), properties.into());
        }
    }

    /// Calls `visit` with every property below this object, at any depth.
    pub(super) fn walk<'m>(&'m self, visit: &mut impl FnMut(&'m Property)) {
        for property in self.properties.values() {
            visit(property);
            if let Property::Object(object) = property {
                object.walk(visit);
            }
        }
    }
}
