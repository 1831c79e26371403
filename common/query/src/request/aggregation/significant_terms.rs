//! `significant_terms` and `significant_text` find the keys that are more common in a bucket (the
//! foreground) than in the whole index (the background).

use reckon_base::{Error, Result};
use reckon_values::value::ValueKind;
use serde::{Deserialize, Serialize};

use super::heuristic::Heuristic;
use super::key_filter::KeyFilter;
use super::terms::{Accuracy, SingleRound};
use super::{AggregationKind, Definition, Description, MultiBucket, positive};
use crate::request::query::Query;
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SignificantTerms {
    pub source: ValuesSource,
    /// This is set for `significant_text`, whose keys are the tokens of the text in `_source`.
    pub text: Option<Text>,
    pub filter: KeyFilter,
    pub background: Query,
    pub heuristic: Heuristic,
    pub size: usize,
    pub min_doc_count: u64,
    /// This is set if the result is approximate, in which case each shard proposes only its own
    /// best keys.
    pub shortlist: Option<SingleRound>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Text {
    pub field: String,
    /// The fields of `_source` that hold the text. With `None`, the document is parsed with the
    /// mapping, and the values of `field` are used.
    pub source_fields: Option<Vec<String>>,
    pub filters_duplicates: bool,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let source = ValuesSource::parse(&mut definition.body, Accepts::Keys, definition.parser)?;
    if source.kind() == ValueKind::Double {
        return Err(Error::illegal_argument(
            "[significant_terms] needs values that recur, such as keywords or integers, not floating-point numbers",
        ));
    }
    // The hint is accepted and ignored, because keys are always counted by ordinal.
    definition.body.get::<String>("execution_hint")?;
    parse_options(definition, source, None)
}

pub(super) fn parse_text(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition {
        body,
        children,
        parser,
        ..
    } = definition;
    let source = ValuesSource::parse(body, Accepts::Keys, parser)?;
    let is_plain = source.script.is_none() && source.missing.is_none();
    if !is_plain || !source.value_type.is_string() {
        return Err(Error::illegal_argument(
            "[significant_text] needs a text or keyword [field], and takes no [script] or [missing]",
        ));
    }
    if !children.is_empty() {
        return Err(Error::illegal_argument(
            "[significant_text] takes no sub-aggregations; give its keys to a [terms] in a second search",
        ));
    }
    let text = Text {
        field: body.require("field")?,
        source_fields: body.get("source_fields")?,
        filters_duplicates: body.get_or("filter_duplicate_text", false)?,
    };
    parse_options(definition, source, Some(text))
}

fn parse_options(
    definition: &mut Definition<'_, '_>,
    source: ValuesSource,
    text: Option<Text>,
) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let size = positive(body, "size")?.unwrap_or(10);
    let min_doc_count = body.get_or("min_doc_count", 3)?;
    let shard_min_doc_count = body.get_or("shard_min_doc_count", 0)?.min(min_doc_count);
    let is_approximate = parser.environment().terms_accuracy == Accuracy::Approximate;
    let shard_size = positive(body, "shard_size")?.or(is_approximate.then_some(3 * size + 20));
    let background = Query::option(body, "background_filter", parser)?;
    Ok(AggregationKind::SignificantTerms(Box::new(
        SignificantTerms {
            filter: KeyFilter::parse(body, &source, parser.now_millis())?,
            background: background.unwrap_or_else(Query::match_all),
            heuristic: Heuristic::parse(body, parser)?,
            shortlist: shard_size.map(|shard_size| SingleRound {
                shard_size: shard_size.max(size),
                shard_min_doc_count,
            }),
            source,
            text,
            size,
            min_doc_count,
        },
    )))
}

pub(super) fn describe(request: &SignificantTerms) -> Description<'_> {
    let type_name = match request.source.kind() {
        ValueKind::Bytes => "sigsterms",
        ValueKind::Long | ValueKind::Double => "siglterms",
    };
    Description {
        takes_one_round: false,
        is_refined_exactly: request.shortlist.is_none(),
        ..Description::buckets(type_name, MultiBucket::SignificantTerms(request))
    }
}
