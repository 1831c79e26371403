//! The `highlight` option of hits.

mod encoded;

use std::sync::Arc;

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::encoded::EncodedHighlight;
use super::Parser;
use super::query::Query;

/// The number of different opening tags that `"tags_schema": "styled"` uses.
const STYLED_TAGS: usize = 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "EncodedHighlight", try_from = "EncodedHighlight")]
pub struct Highlight {
    /// The options for each field name or pattern. If several match a field, the last one applies.
    pub fields: Vec<(String, HighlightOptions)>,
}

/// Where a fragment may start and end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Boundary {
    Sentence,
    Word,
    Chars,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HighlightOptions {
    /// The tags that go before a match. There is at least one, and the same holds for `post_tags`.
    pub pre_tags: Arc<[String]>,
    pub post_tags: Arc<[String]>,
    /// If true, each term or phrase of the query gets the next tag. Otherwise all get the first tag.
    pub rotates_tags: bool,
    pub escapes_html: bool,
    /// The length of a fragment in characters. Zero means that sentences are not cut.
    pub fragment_size: usize,
    /// The most fragments to show. Zero means that each matching value is shown in full.
    pub number_of_fragments: usize,
    pub no_match_size: usize,
    pub best_first: bool,
    pub require_field_match: bool,
    pub query: Option<Arc<Query>>,
    pub matched_fields: Arc<[String]>,
    pub boundary: Boundary,
    pub boundary_chars: Arc<str>,
    pub boundary_max_scan: usize,
    /// How many characters to show before the first match. Only [`Boundary::Chars`] uses this.
    pub fragment_offset: Option<usize>,
    pub max_analyzed_offset: Option<usize>,
}

impl Highlight {
    pub fn parse(value: &Value, parser: &mut Parser<'_>) -> Result<Self> {
        let mut body = Object::new("highlight", value)?;
        let shared = HighlightOptions::default().overlaid(&mut body, parser)?;
        let mut fields = Vec::new();
        for group in body.get_or("fields", Vec::<Object<'_>>::new())? {
            for (name, options) in group.rest() {
                let mut options = Object::new(name, options)?;
                fields.push((
                    name.to_owned(),
                    shared.clone().overlaid(&mut options, parser)?,
                ));
                options.finish()?;
            }
        }
        body.finish().map(|()| Self { fields })
    }
}

impl Default for HighlightOptions {
    fn default() -> Self {
        Self {
            pre_tags: ["<em>".to_owned()].into(),
            post_tags: ["</em>".to_owned()].into(),
            rotates_tags: false,
            escapes_html: false,
            fragment_size: 100,
            number_of_fragments: 5,
            no_match_size: 0,
            best_first: false,
            require_field_match: true,
            query: None,
            matched_fields: Arc::default(),
            boundary: Boundary::Sentence,
            boundary_chars: ".,!? \t\n".into(),
            boundary_max_scan: 20,
            fragment_offset: None,
            max_analyzed_offset: None,
        }
    }
}

impl HighlightOptions {
    /// Returns these options, overridden by the ones that `body` sets.
    fn overlaid(mut self, body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        self.read_markup(body)?;
        self.read_fragments(body)?;
        self.require_field_match = body.get_or("require_field_match", self.require_field_match)?;
        if let Some(query) = body.raw("highlight_query") {
            // A `_name` inside a highlight query must not appear in `matched_queries`.
            let named = std::mem::take(&mut parser.queries.named);
            self.query = Some(Arc::new(Query::parse("highlight_query", query, parser)?));
            parser.queries.named = named;
        }
        if let Some(fields) = body.get::<Vec<String>>("matched_fields")? {
            self.matched_fields = fields.into();
        }
        self.max_analyzed_offset = body
            .get("max_analyzed_offset")?
            .or(self.max_analyzed_offset);
        // These options tune highlighters that only Elasticsearch has, so they are validated and
        // then ignored.
        body.choice("fragmenter", &[("simple", ()), ("span", ())])?;
        body.get::<u32>("phrase_limit")?;
        body.get::<bool>("force_source")?;
        body.get::<String>("boundary_scanner_locale")?;
        Ok(self)
    }

    fn read_markup(&mut self, body: &mut Object<'_>) -> Result<()> {
        if let Some(is_styled) =
            body.choice("tags_schema", &[("default", false), ("styled", true)])?
        {
            let plain = Self::default();
            (self.pre_tags, self.post_tags) = (plain.pre_tags, plain.post_tags);
            if is_styled {
                let tag = |number| format!("<em class=\"hlt{number}\">");
                self.pre_tags = (1..=STYLED_TAGS).map(tag).collect();
            }
        }
        let pre_tags: Option<Vec<String>> = body.get("pre_tags")?;
        match (pre_tags, body.get::<Vec<String>>("post_tags")?) {
            (None, None) => {}
            (Some(pre), Some(post)) if !pre.is_empty() && !post.is_empty() => {
                (self.pre_tags, self.post_tags) = (pre.into(), post.into());
            }
            _ => {
                return Err(Error::parsing(
                    "[pre_tags] and [post_tags] go together, and each needs a tag",
                ));
            }
        }
        let types = [("unified", false), ("plain", false), ("fvh", true)];
        self.rotates_tags = body.choice("type", &types)?.unwrap_or(self.rotates_tags);
        let encoders = [("default", false), ("html", true)];
        self.escapes_html = body
            .choice("encoder", &encoders)?
            .unwrap_or(self.escapes_html);
        Ok(())
    }

    fn read_fragments(&mut self, body: &mut Object<'_>) -> Result<()> {
        self.fragment_size = body.get_or("fragment_size", self.fragment_size)?;
        self.number_of_fragments = body.get_or("number_of_fragments", self.number_of_fragments)?;
        self.no_match_size = body.get_or("no_match_size", self.no_match_size)?;
        self.best_first = body
            .choice("order", &[("none", false), ("score", true)])?
            .unwrap_or(self.best_first);
        let scanners = [
            ("sentence", Boundary::Sentence),
            ("word", Boundary::Word),
            ("chars", Boundary::Chars),
        ];
        if let Some(characters) = body.get::<String>("boundary_chars")? {
            (self.boundary, self.boundary_chars) = (Boundary::Chars, characters.into());
        }
        if let Some(offset) = body.get("fragment_offset")? {
            (self.boundary, self.fragment_offset) = (Boundary::Chars, Some(offset));
        }
        self.boundary = body
            .choice("boundary_scanner", &scanners)?
            .unwrap_or(self.boundary);
        self.boundary_max_scan = body.get_or("boundary_max_scan", self.boundary_max_scan)?;
        Ok(())
    }
}
