//! The options for a page of hits. The top-level hits, `inner_hits` and `top_hits` share them.

use reckon_base::Result;
use reckon_base::json::Object;
use reckon_schema::source_filter::SourceFilter;
use serde::{Deserialize, Serialize};

use super::Parser;
use super::collapse::Collapse;
use super::fields::FieldsRequest;
use super::highlight::Highlight;
use super::paging::After;
use super::script_fields::ScriptField;
use super::sort::Sort;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HitsRequest {
    pub from: usize,
    pub size: usize,
    pub sort: Sort,
    pub track_scores: bool,
    pub fetch: FetchOptions,
    /// Where the page starts. Only the top-level hits have this.
    pub after: Option<After>,
    /// Only the top-level hits and the inner hits of their groups can be collapsed.
    pub collapse: Option<Box<Collapse>>,
}

/// The parts of its document that a hit shows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FetchOptions {
    pub source: SourceFilter,
    pub fields: FieldsRequest,
    pub script_fields: Vec<ScriptField>,
    pub highlight: Option<Highlight>,
    pub explain: bool,
    pub version: bool,
    pub seq_no_primary_term: bool,
}

impl HitsRequest {
    pub fn parse(
        body: &mut Object<'_>,
        default_size: u32,
        parser: &mut Parser<'_>,
    ) -> Result<Self> {
        let fields = FieldsRequest::parse(body)?;
        let script_fields = ScriptField::list(body, parser)?;
        let usual_source = if script_fields.is_empty() {
            fields.default_source()
        } else {
            SourceFilter::nothing()
        };
        Ok(Self {
            from: body.get_or("from", 0_u32)? as usize,
            size: body.get_or("size", default_size)? as usize,
            sort: Sort::parse(body.raw("sort"), parser)?,
            after: None,
            collapse: None,
            track_scores: body.get_or("track_scores", false)?,
            fetch: FetchOptions {
                source: body.get_or("_source", usual_source)?,
                script_fields,
                fields,
                highlight: body
                    .raw("highlight")
                    .map(|value| Highlight::parse(value, parser))
                    .transpose()?,
                explain: body.get_or("explain", false)?,
                version: body.get_or("version", false)?,
                seq_no_primary_term: body.get_or("seq_no_primary_term", false)?,
            },
        })
    }

    /// Asks for the hits in index order, each with only its id, routing and sequence number. A
    /// request that updates or deletes the matching documents needs nothing more.
    pub fn identify_only(&mut self) {
        self.sort = Sort::by_doc();
        self.fetch.source = SourceFilter::nothing();
        self.fetch.seq_no_primary_term = true;
    }

    /// Returns how many of the best hits are needed to fill the page.
    pub fn window(&self) -> usize {
        if self.size == 0 {
            0
        } else {
            self.from + self.size
        }
    }

    pub fn shows_scores(&self) -> bool {
        self.track_scores || self.sort.reads_scores()
    }

    pub fn shows_max_score(&self) -> bool {
        self.track_scores || self.sort.is_by_relevance()
    }
}
