//! Mapping types, such as `alias` and `flattened`, that have no storage format of their own.
//! Searches treat them as fields of another type.

use reckon_base::Result;
use reckon_base::json::Object;
use serde_json::{Map, Value};

use super::{Field, FieldId, FieldType, Runtime};

const DEFAULT_DEPTH_LIMIT: u32 = 20;

/// What distinguishes a field from a plain field of its [`FieldType`].
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Variant {
    #[default]
    Plain,
    /// Another name for the field at `path`. Looking up the alias returns that field.
    Alias {
        path: String,
    },
    /// A `constant_keyword`, which has the same value in every document. If the mapping gives no
    /// value, the first document with the field sets it.
    Constant {
        value: Option<String>,
    },
    /// A keyword field that indexes all leaf values of an object.
    Flattened {
        depth_limit: u32,
    },
    /// The values under one key of a flattened field. Such a field is created when a request names
    /// the key, and is never part of a mapping.
    FlattenedKey {
        root: FieldId,
        key: String,
    },
    MatchOnlyText,
    /// A runtime field. Each search computes its values, and it is not listed under `properties`.
    Runtime(Box<Runtime>),
    Wildcard,
}

impl Variant {
    pub(super) const NAMES: [&str; 5] = [
        "alias",
        "constant_keyword",
        "flattened",
        "match_only_text",
        "wildcard",
    ];

    pub(super) fn parse(type_name: &str, options: &mut Object<'_>) -> Result<Self> {
        Ok(match type_name {
            "alias" => Self::Alias {
                path: options.require("path")?,
            },
            "constant_keyword" => Self::Constant {
                value: options.get("value")?,
            },
            "flattened" => Self::Flattened {
                depth_limit: options.get_or("depth_limit", DEFAULT_DEPTH_LIMIT)?,
            },
            "match_only_text" => Self::MatchOnlyText,
            "wildcard" => Self::Wildcard,
            _ => Self::Plain,
        })
    }

    /// Returns the field type that this variant is stored as, such as `keyword` for `wildcard`.
    /// Returns `None` for a plain field, whose `type` option already names its field type.
    pub(super) fn stored_as(&self) -> Option<FieldType> {
        match self {
            Self::Plain => None,
            Self::MatchOnlyText => Some(FieldType::Text),
            Self::Alias { .. }
            | Self::Constant { .. }
            | Self::Flattened { .. }
            | Self::FlattenedKey { .. }
            | Self::Runtime(_)
            | Self::Wildcard => Some(FieldType::Keyword),
        }
    }

    pub(super) fn write_json(&self, json: &mut Map<String, Value>) {
        let (key, value) = match self {
            Self::Alias { path } => ("path", path.as_str().into()),
            Self::Constant { value: Some(value) } => ("value", value.as_str().into()),
            Self::Flattened { depth_limit } if *depth_limit != DEFAULT_DEPTH_LIMIT => {
                ("depth_limit", (*depth_limit).into())
            }
            Self::Plain
            | Self::Constant { value: None }
            | Self::Flattened { .. }
            | Self::FlattenedKey { .. }
            | Self::MatchOnlyText
            | Self::Runtime(_)
            | Self::Wildcard => return,
        };
        json.insert(key.into(), value);
    }
}

impl Field {
    /// Returns the `type` of the field as the mapping gives it.
    pub fn type_name(&self) -> &'static str {
        match self.variant {
            Variant::Plain | Variant::Runtime(_) => self.field_type.name(),
            Variant::Alias { .. } => "alias",
            Variant::Constant { .. } => "constant_keyword",
            Variant::Flattened { .. } | Variant::FlattenedKey { .. } => "flattened",
            Variant::MatchOnlyText => "match_only_text",
            Variant::Wildcard => "wildcard",
        }
    }

    pub fn is_flattened(&self) -> bool {
        matches!(self.variant, Variant::Flattened { .. })
    }

    /// Returns the id for one key of this flattened field. The indexed terms of that key's values
    /// start with this id.
    pub fn id_of_key(&self, key: &str) -> FieldId {
        FieldId::of(&format!("{}.{key}", self.name))
    }

    /// Returns a keyword field for the values under one key of this flattened field.
    pub(super) fn field_for_key(&self, key: &str) -> Self {
        Self {
            name: format!("{}.{key}", self.name),
            id: self.id_of_key(key),
            variant: Variant::FlattenedKey {
                root: self.id,
                key: key.to_owned(),
            },
            ..self.clone()
        }
    }
}
