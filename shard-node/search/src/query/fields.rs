//! Resolves the fields that a full-text query searches.

use std::collections::BTreeMap;

use reckon_base::{ErrorKind, Result, wildcard};
use reckon_query::request::query::check_clause_count;
use reckon_schema::field_pattern::WeightedField;
use reckon_schema::mapping::Field;

use super::{Matcher, constant, dis_max};
use crate::searcher::Searcher;

/// The fields that a full-text query searches, with wildcards expanded.
pub(crate) struct Fields {
    /// The boost of each field by name. A field can be unmapped only if the query named it without
    /// a wildcard.
    pub boosts: BTreeMap<String, f32>,
    /// True if the query searches `*`, which stands for every field.
    pub are_all: bool,
    is_lenient: bool,
}

impl Fields {
    pub(crate) fn resolve(
        searcher: &Searcher,
        wanted: &[WeightedField],
        lenient: Option<bool>,
    ) -> Result<Self> {
        let wanted = match wanted {
            [] => &searcher.definition.settings.default_fields,
            requested => requested,
        };
        check_clause_count(wanted.len())?;
        let mut boosts = BTreeMap::new();
        for WeightedField { name, boost } in wanted {
            let mut add = |name: &str| *boosts.entry(name.to_owned()).or_insert(1.0) *= boost;
            if !name.contains('*') {
                add(name);
                continue;
            }
            let all = searcher.definition.mapping.fields();
            all.filter(|field| {
                is_searched_by_wildcard(field) && wildcard::matches(name, &field.name)
            })
            .for_each(|field| add(&field.name));
        }
        let are_all = wanted.iter().any(|field| field.name == "*");
        Ok(Self {
            boosts,
            are_all,
            is_lenient: lenient.unwrap_or(are_all),
        })
    }

    /// Appends `suffix` to the name of each field, if the mapping has a field of the longer name.
    /// With the suffix `.exact`, `title` becomes `title.exact`.
    pub(crate) fn prefer_suffix(&mut self, searcher: &Searcher, suffix: &str) {
        let swap = |(name, boost)| {
            let longer = format!("{name}{suffix}");
            (
                if searcher.field(&longer).is_some() {
                    longer
                } else {
                    name
                },
                boost,
            )
        };
        self.boosts = std::mem::take(&mut self.boosts)
            .into_iter()
            .map(swap)
            .collect();
    }

    /// Combines the matchers of the fields as `dis_max` does. Returns `None` if there are fields
    /// but no matchers, which means that the query's text has no tokens in any of the fields.
    pub(crate) fn best_of(
        &self,
        matchers: Vec<Box<dyn Matcher>>,
        tie_breaker: f32,
    ) -> Option<Box<dyn Matcher>> {
        let has_no_tokens = matchers.is_empty() && !self.boosts.is_empty();
        (!has_no_tokens).then(|| dis_max::best_of(matchers, tie_breaker))
    }

    /// If the query is lenient, turns the error of a field that cannot run the query into a matcher
    /// that matches nothing.
    pub(crate) fn apply_leniency(
        &self,
        compiled: Result<Option<Box<dyn Matcher>>>,
    ) -> Result<Option<Box<dyn Matcher>>> {
        match compiled {
            Err(error) if self.is_lenient && error.kind() == ErrorKind::QueryShard => {
                Ok(Some(constant::nothing()))
            }
            compiled => compiled,
        }
    }
}

fn is_searched_by_wildcard(field: &Field) -> bool {
    let field_type = &field.field_type;
    (field.index || field.doc_values)
        && field_type.supports().term_queries
        && !field_type.is_compound()
}
