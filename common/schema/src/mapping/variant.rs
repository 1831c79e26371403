//! Types of the mapping that searches see as a keyword or as text.

use reckon_base::Result;
use reckon_base::json::Object;
use serde_json::{Map, Value};

use super::{Field, FieldId, FieldType, Runtime};

const DEFAULT_DEPTH_LIMIT: u32 = 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Variant {
    #[default]
    Plain,
    /// Another name of the field at `path`. Look-ups give that field in its place.
    Alias {
        path: String,
    },
    /// Every document has the value. Without one, the first document that gives it decides.
    Constant {
        value: Option<String>,
    },
    /// A keyword that holds all the plain values of an object.
    Flattened {
        depth_limit: u32,
    },
    /// The values under one key of a flattened field. It is made on demand and is in no mapping.
    FlattenedKey {
        root: FieldId,
        key: String,
    },
    MatchOnlyText,
    /// It is worked out by each search, and is not among the mapping's properties.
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

    pub(super) fn stored_as(&self) -> Option<FieldType> {
        match self {
            Self::Plain => None,
            Self::MatchOnlyText => Some(FieldType::Text),
            _ => Some(FieldType::Keyword),
        }
    }

    pub(super) fn write_json(&self, json: &mut Map<String, Value>) {
        let (key, value) = match self {
            Self::Alias { path } => ("path", path.as_str().into()),
            Self::Constant { value: Some(value) } => ("value", value.as_str().into()),
            Self::Flattened { depth_limit } if *depth_limit != DEFAULT_DEPTH_LIMIT => {
                ("depth_limit", (*depth_limit).into())
            }
            _ => return,
        };
        json.insert(key.into(), value);
    }
}

impl Field {
    /// The `type` in the mapping.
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

    /// The id in front of the terms under one key of this flattened field.
    pub fn id_of_key(&self, key: &str) -> FieldId {
        FieldId::of(&format!("{}.{key}", self.name))
    }

    /// One key of this flattened field, as a keyword field.
    pub(super) fn of_key(&self, key: &str) -> Self {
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
