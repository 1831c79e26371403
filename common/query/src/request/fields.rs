//! The options that name fields for a hit to show: `fields`, `docvalue_fields` and `stored_fields`.

use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use reckon_schema::field_pattern::FieldPattern;
use reckon_schema::source_filter::SourceFilter;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FieldsRequest {
    pub from_source: Vec<FieldPattern>,
    pub doc_values: Vec<FieldPattern>,
    /// The patterns of `stored_fields`, or `None` if the request does not have that option.
    pub stored: Option<Vec<String>>,
}

impl FieldsRequest {
    pub fn parse(body: &mut Object<'_>) -> Result<Self> {
        let request = Self {
            from_source: body.get_or("fields", Vec::new())?,
            doc_values: body.get_or("docvalue_fields", Vec::new())?,
            stored: body.get("stored_fields")?,
        };
        if request.hides_metadata() {
            let source = body.get_or("_source", SourceFilter::nothing())?;
            let stored = request.stored.as_ref().map_or(0, Vec::len);
            if stored > 1 || !source.is_nothing() || !request.from_source.is_empty() {
                return Err(Error::new(
                    ErrorKind::Validation,
                    "[stored_fields] of [_none_] cannot go with other stored fields, [_source] or [fields]",
                ));
            }
        }
        Ok(request)
    }

    /// True if hits leave out even their `_id`.
    pub fn hides_metadata(&self) -> bool {
        self.stores("_none_")
    }

    /// Returns the source filter to use if the request has no `_source` option.
    pub fn default_source(&self) -> SourceFilter {
        if self.stored.is_none() || self.stores("_source") {
            SourceFilter::default()
        } else {
            SourceFilter::nothing()
        }
    }

    fn stores(&self, name: &str) -> bool {
        self.stored.iter().flatten().any(|stored| stored == name)
    }
}
