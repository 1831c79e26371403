//! The metadata fields that every index has, and their options in a mapping.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde_json::{Map, Value, json};

use super::{Field, FieldType};
use crate::source_filter::SourceFilter;

/// A field that Reckon fills itself. Requests can use it like any other field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metadata {
    Id,
    Index,
    Routing,
    SeqNo,
    Version,
    Ignored,
    DocCount,
}

impl Metadata {
    pub const ALL: [Self; 7] = [
        Self::Id,
        Self::Index,
        Self::Routing,
        Self::SeqNo,
        Self::Version,
        Self::Ignored,
        Self::DocCount,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "_id",
            Self::Index => "_index",
            Self::Routing => "_routing",
            Self::SeqNo => "_seq_no",
            Self::Version => "_version",
            Self::Ignored => "_ignored",
            Self::DocCount => "_doc_count",
        }
    }

    pub fn field(self) -> &'static Arc<Field> {
        static FIELDS: LazyLock<[Arc<Field>; 7]> =
            LazyLock::new(|| Metadata::ALL.map(|each| Arc::new(each.define())));
        &FIELDS[self as usize]
    }

    fn define(self) -> Field {
        let field_type = match self {
            Self::SeqNo | Self::Version | Self::DocCount => FieldType::Long,
            Self::Id | Self::Index | Self::Routing | Self::Ignored => FieldType::Keyword,
        };
        let mut field = Field::without_format(self.name(), field_type);
        field.index = matches!(self, Self::Routing | Self::Ignored);
        field
    }
}

/// The `_source` and `_routing` options of a mapping.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MetadataOptions {
    /// The parts of a document that clients may see.
    pub source: SourceFilter,
    pub requires_routing: bool,
}

impl MetadataOptions {
    /// Returns the parts of a stored source that the mapping lets clients see.
    pub fn visible<'s>(&self, source: &'s [u8]) -> Result<Cow<'s, [u8]>> {
        if self.source.is_everything() {
            return Ok(source.into());
        }
        self.source.apply(source).map(Cow::Owned)
    }

    /// Returns the `_source` for a reply, filtered first by the mapping and then by the request's
    /// `filter`. Returns `None` if the reply has no `_source`.
    pub fn filter_source(&self, source: &[u8], filter: &SourceFilter) -> Result<Option<Vec<u8>>> {
        if self.source.is_nothing() || filter.is_nothing() {
            return Ok(None);
        }
        filter.apply(&self.visible(source)?).map(Some)
    }

    pub(super) fn update(&mut self, options: &mut Object<'_>) -> Result<()> {
        if let Some(mut source) = options.get::<Object<'_>>("_source")? {
            let includes = source.get_or("includes", Vec::new())?;
            self.source = SourceFilter::new(includes, source.get_or("excludes", Vec::new())?);
            if !source.get_or("enabled", true)? {
                self.source = SourceFilter::nothing();
            }
            source.finish()?;
        }
        if let Some(mut routing) = options.get::<Object<'_>>("_routing")? {
            self.requires_routing = routing.get_or("required", false)?;
            routing.finish()?;
        }
        Ok(())
    }

    pub(super) fn check_unchanged(&self, merged: &Self) -> Result<()> {
        if self == merged {
            return Ok(());
        }
        Err(Error::illegal_argument(
            "[_source] and [_routing] can be set only when an index is created",
        ))
    }

    pub(super) fn write_json(&self, json: &mut Map<String, Value>) {
        if self.requires_routing {
            json.insert("_routing".into(), json!({"required": true}));
        }
        if self.source.is_nothing() {
            json.insert("_source".into(), json!({"enabled": false}));
        } else if !self.source.is_everything() {
            let lists = [
                ("includes", self.source.includes()),
                ("excludes", self.source.excludes()),
            ];
            let given = lists.into_iter().filter(|(_, list)| !list.is_empty());
            json.insert("_source".into(), given.collect());
        }
    }
}
