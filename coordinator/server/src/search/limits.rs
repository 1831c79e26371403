//! Checks a request against the limits that an index's settings put on hits.

use reckon_base::{Error, ErrorKind, Result};
use reckon_query::request::SearchRequest;
use reckon_query::request::aggregation::AggregationKind;
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::query::NestedHits;
use reckon_query::request::sort::SortBy;

use crate::cluster::IndexState;

pub fn check(request: &SearchRequest, index: &IndexState) -> Result<()> {
    let (settings, limits) = (&index.settings, Limits(index));
    let own = ("max_result_window", settings.max_result_window);
    let inner = ("max_inner_result_window", settings.max_inner_result_window);
    limits
        .at_most("the number of [ids]", request.most_ids, own)
        .map_err(|error| Error::new(ErrorKind::QueryShard, error.reason()))?;
    limits.page(&request.hits, own)?;
    check_nested_sorts(request, index)?;
    for inner in request.group_hits() {
        limits.page(&inner.hits, own)?;
    }
    for nested in NestedHits::flatten(&request.nested_hits) {
        limits.page(&nested.inner.hits, inner)?;
    }
    for stage in &request.rescore {
        limits.at_most(
            "[window_size]",
            stage.window,
            ("max_rescore_window", settings.max_rescore_window),
        )?;
    }
    if let Some(slice) = &request.restrictions.slice {
        let most = ("max_slices_per_scroll", settings.max_slices_per_scroll);
        limits.at_most("[max] of [slice]", slice.max as usize, most)?;
    }
    for aggregation in request.all_aggregations() {
        if let AggregationKind::TopHits(hits) = &aggregation.kind {
            limits.page(hits, inner)?;
        }
        if let AggregationKind::TopMetrics(top) = &aggregation.kind {
            let most = ("top_metrics_max_size", settings.top_metrics_max_size);
            limits.at_most("[size] of [top_metrics]", top.size, most)?;
        }
    }
    Ok(())
}

/// Refuses a sort on a nested field that lacks the option `nested`, because it would find no values.
fn check_nested_sorts(request: &SearchRequest, index: &IndexState) -> Result<()> {
    for key in request
        .hits
        .sort
        .keys
        .iter()
        .chain(request.hits.head_keys())
    {
        if let SortBy::Field(sort) = &key.by
            && sort.nested.is_none()
            && let Some(path) = index.mapping.hiding_from_root(&sort.field)
        {
            let reason = format!(
                "a sort on [{}] needs the option [nested] with the path [{path}]",
                sort.field
            );
            return Err(Error::new(ErrorKind::QueryShard, reason).with_text("index", &index.name));
        }
    }
    Ok(())
}

/// A setting's name without `index.`, and its value.
type Limit = (&'static str, usize);

struct Limits<'a>(&'a IndexState);

impl Limits<'_> {
    fn page(&self, hits: &HitsRequest, window: Limit) -> Result<()> {
        let most = ("max_script_fields", self.0.settings.max_script_fields);
        self.at_most(
            "the number of [script_fields]",
            hits.fetch.script_fields.len(),
            most,
        )?;
        self.at_most("[from] plus [size]", hits.from + hits.size, window)
    }

    fn at_most(&self, subject: &str, amount: usize, (setting, most): Limit) -> Result<()> {
        if amount <= most {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "{subject} is {amount}, and the setting [index.{setting}] of the index [{}] allows {most}",
            self.0.name
        )))
    }
}
