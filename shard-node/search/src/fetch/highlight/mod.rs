//! Highlights hits. It analyses a hit's values again, and marks the tokens that the query matches.

mod fragments;
mod marks;
mod markup;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use reckon_base::{Error, Result, wildcard};
use reckon_messages::shard::HighlightedField;
use reckon_query::request::highlight::{Highlight, HighlightOptions};
use reckon_query::request::query::Query;
use reckon_schema::document::{self, FieldValue, Parsed};
use reckon_schema::mapping::Field;

use self::fragments::{Fragment, after};
use self::marks::{Mark, Tokens};
use crate::query::{self, Matcher};
use crate::searcher::Searcher;

pub(crate) struct Highlighter<'a> {
    searcher: &'a Searcher,
    /// The fields to highlight, by the name that the reply shows.
    targets: BTreeMap<&'a str, Target<'a>>,
}

/// One field to highlight, with its options and its query.
struct Target<'a> {
    field: &'a Field,
    options: &'a HighlightOptions,
    matcher: Arc<dyn Matcher>,
    /// The fields whose matches are marked in this field's text: its `matched_fields` and the field
    /// itself.
    matched_fields: Vec<&'a Field>,
}

impl<'a> Highlighter<'a> {
    /// `default_matcher` is used for the fields that have no `highlight_query`.
    pub(crate) fn new(
        searcher: &'a Searcher,
        request: &'a Highlight,
        default_matcher: &Arc<dyn Matcher>,
    ) -> Result<Self> {
        // Several fields can inherit the same `highlight_query`, which is compiled only once.
        let mut compiled: BTreeMap<*const Query, Arc<dyn Matcher>> = BTreeMap::new();
        let mut targets = BTreeMap::new();
        for (pattern, options) in &request.fields {
            searcher.limits().check()?;
            let matcher = match &options.query {
                None => default_matcher,
                Some(query) => match compiled.entry(Arc::as_ptr(query)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(slot) => slot.insert(query::compile(searcher, query)?.into()),
                },
            };
            for (name, field) in string_fields(searcher, pattern) {
                let others = options
                    .matched_fields
                    .iter()
                    .filter_map(|name| searcher.field(name));
                let mut matched_fields: Vec<&Field> =
                    others.filter(|other| other.id != field.id).collect();
                matched_fields.push(field);
                matched_fields.retain(|matched| {
                    marks::has_leaf(matcher.as_ref(), required_field(matched, options))
                });
                let matcher = matcher.clone();
                targets.insert(
                    name,
                    Target {
                        field,
                        options,
                        matcher,
                        matched_fields,
                    },
                );
            }
        }
        Ok(Self { searcher, targets })
    }

    pub(crate) fn highlight(&self, source: &[u8]) -> Result<Vec<HighlightedField>> {
        // A document that was indexed before a mapping change may not parse under the new mapping.
        let Ok(Parsed::Complete(root, nested)) =
            document::parse(&self.searcher.definition.mapping, source)
        else {
            return Ok(Vec::new());
        };
        let nested = nested
            .iter()
            .map(|each| (each.path, each.values.as_slice()));
        let documents: Vec<_> = [("", root.as_slice())].into_iter().chain(nested).collect();
        let mut highlighted = Vec::new();
        for (name, target) in &self.targets {
            let fragments = self.fragments(target, &texts_of(target.field, &documents))?;
            if !fragments.is_empty() {
                highlighted.push(HighlightedField {
                    name: (*name).to_owned(),
                    fragments,
                });
            }
        }
        Ok(highlighted)
    }

    fn fragments(&self, target: &Target<'_>, texts: &[&str]) -> Result<Vec<String>> {
        let options = target.options;
        let marks = self.marks(target, texts)?;
        let mut found = fragments::best(texts, &marks, options);
        if found.is_empty() && options.no_match_size > 0 {
            let first = texts.iter().find(|text| !text.is_empty());
            found.extend(first.map(|text| Fragment::leading(text, options.no_match_size)));
        }
        let mut charge = self.searcher.memory().charge(0)?;
        found
            .iter()
            .map(|fragment| markup::write(fragment, options, &mut charge))
            .collect()
    }

    /// Returns the marked matches in each of `texts`.
    fn marks(&self, target: &Target<'_>, texts: &[&str]) -> Result<Vec<Vec<Mark>>> {
        if target.matched_fields.is_empty() {
            return Ok(Vec::new());
        }
        let mut chars_left = self.chars_to_analyze(target, texts)?;
        let mut marks = Vec::new();
        for text in texts {
            let text = &text[..after(text, 0, chars_left)];
            chars_left -= text.chars().count();
            let mut found = Vec::new();
            for matched in &target.matched_fields {
                self.searcher.limits().check()?;
                let tokens = Tokens::of(self.searcher, matched, text)?;
                tokens.mark(
                    target.matcher.as_ref(),
                    required_field(matched, target.options),
                    &mut found,
                );
            }
            marks.push(marks::disjoint(found));
        }
        Ok(marks)
    }

    fn chars_to_analyze(&self, target: &Target<'_>, texts: &[&str]) -> Result<usize> {
        let limit = self
            .searcher
            .definition
            .settings
            .analysis
            .limits
            .max_analyzed_offset;
        let length: usize = texts.iter().map(|text| text.chars().count()).sum();
        let wanted = length.min(target.options.max_analyzed_offset.unwrap_or(length));
        if wanted > limit {
            return Err(Error::illegal_argument(format!(
                "the field [{}] has {length} characters, and [index.highlight.max_analyzed_offset] \
                 allows highlighting {limit}; give the request a lower [max_analyzed_offset]",
                target.field.name
            )));
        }
        Ok(wanted)
    }
}

/// The nested path of a root or nested document, and its field values.
type Document<'a> = (&'a str, &'a [(&'a Field, FieldValue<'a>)]);

/// Returns the strings of a field. It skips the duplicates that `include_in_parent` adds to parent
/// documents.
fn texts_of<'a>(field: &Field, documents: &[Document<'a>]) -> Vec<&'a str> {
    let (mut texts, mut innermost) = (Vec::new(), 0);
    for (path, values) in documents {
        for (_, value) in values.iter().filter(|(of, _)| of.id == field.id) {
            if path.len() > innermost {
                innermost = path.len();
                texts.clear();
            }
            if let FieldValue::Text(text) = value
                && path.len() == innermost
            {
                texts.push(text.as_ref());
            }
        }
    }
    texts
}

/// Returns the name of `field` if `require_field_match` is on. A term, phrase or pattern of the
/// query is then highlighted only if it searches that field. `None` means that any field will do.
fn required_field<'f>(field: &'f Field, options: &HighlightOptions) -> Option<&'f str> {
    options.require_field_match.then_some(&field.name)
}

fn string_fields<'a>(searcher: &'a Searcher, pattern: &'a str) -> Vec<(&'a str, &'a Field)> {
    let mut fields: Vec<_> = match searcher.field(pattern) {
        Some(field) => vec![(pattern, field)],
        None => {
            let all = searcher
                .definition
                .mapping
                .fields()
                .map(|field| (field.name.as_str(), field));
            all.filter(|(name, _)| wildcard::matches(pattern, name))
                .collect()
        }
    };
    fields.retain(|(_, field)| field.field_type.is_string());
    fields
}
