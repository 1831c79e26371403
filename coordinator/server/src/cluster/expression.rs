//! Turns an expression such as `logs-*,-logs-old,sales` into indices.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::{Error, Result, wildcard};

use super::state::index_not_found;
use super::{Alias, ClusterState, IndexState, date_names, names};

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct IndexOptions {
    /// If true, a name that matches no index is skipped instead of being an error.
    pub ignore_unavailable: bool,
    /// If true, a wildcard or the entire expression may match nothing.
    pub allow_no_indices: bool,
    /// If true, wildcards match open indices. Every index in Reckon is open.
    pub expand_to_open: bool,
    /// If true, wildcards match hidden aliases.
    pub expand_to_hidden: bool,
    /// If true, aliases do not match. Requests such as deleting an index must name the index
    /// itself.
    pub ignore_aliases: bool,
}

impl Default for IndexOptions {
    fn default() -> Self {
        Self {
            ignore_unavailable: false,
            allow_no_indices: true,
            expand_to_open: true,
            expand_to_hidden: false,
            ignore_aliases: false,
        }
    }
}

/// An index that an expression matches, with the names and aliases through which it matched.
pub struct ResolvedIndex<'a> {
    pub index: &'a Arc<IndexState>,
    /// The value is `None` for the index's own name.
    names: BTreeMap<&'a str, Option<&'a Alias>>,
}

impl ResolvedIndex<'_> {
    /// Returns the filters of the matched aliases. A search sees the documents that match any of
    /// them, or all documents if the list is empty.
    pub fn filters(&self) -> Vec<String> {
        let filters = self.names.values().map(|alias| (*alias)?.filter.clone());
        filters.collect::<Option<_>>().unwrap_or_default()
    }

    /// Returns the routing values that limit a search, given the request's `own` values. `None`
    /// means that every shard is searched.
    pub fn routing<'r>(&'r self, own: &'r [String]) -> Option<Vec<&'r str>> {
        let lists = self
            .names
            .values()
            .map(|alias| (*alias)?.search_routing.as_deref());
        let Some(lists) = lists.collect::<Option<Vec<_>>>() else {
            return (!own.is_empty()).then(|| own.iter().map(String::as_str).collect());
        };
        let values = lists
            .into_iter()
            .flat_map(|list| list.split(',').map(str::trim));
        Some(
            values
                .filter(|value| own.is_empty() || own.iter().any(|own| own == value))
                .collect(),
        )
    }
}

/// An index and one of its names. If that name is an alias, the third part holds the alias's
/// options.
type IndexName<'a> = (&'a Arc<IndexState>, &'a str, Option<&'a Alias>);

impl ClusterState {
    /// Returns the indices that `expression` matches, sorted by name. An empty expression matches
    /// all.
    pub fn resolve(&self, expression: &str, options: IndexOptions) -> Result<Vec<Arc<IndexState>>> {
        let resolved = self.resolve_with_aliases(expression, options)?.into_iter();
        Ok(resolved
            .map(|resolved| Arc::clone(resolved.index))
            .collect())
    }

    /// Works like [`Self::resolve`], and also returns the aliases through which each index matched.
    pub fn resolve_with_aliases(
        &self,
        expression: &str,
        options: IndexOptions,
    ) -> Result<Vec<ResolvedIndex<'_>>> {
        let mut chosen = BTreeMap::<&str, ResolvedIndex<'_>>::new();
        for (position, part) in expression.split(',').enumerate() {
            let part = match part.trim() {
                "_all" => "*",
                "" if expression.is_empty() => "*",
                "" => continue,
                part => part,
            };
            if let Some(pattern) = part.strip_prefix('-').filter(|_| position > 0) {
                let pattern = date_names::resolve(pattern)?;
                chosen.retain(|name, resolved| {
                    resolved
                        .names
                        .retain(|name, _| !wildcard::matches(&pattern, name));
                    !resolved.names.is_empty() && !wildcard::matches(&pattern, name)
                });
                continue;
            }
            for (index, name, alias) in self.matching(&date_names::resolve(part)?, options)? {
                let names = BTreeMap::new();
                let resolved = chosen
                    .entry(&index.name)
                    .or_insert(ResolvedIndex { index, names });
                resolved.names.insert(name, alias);
            }
        }
        if chosen.is_empty() && !options.allow_no_indices {
            return Err(index_not_found(expression));
        }
        Ok(chosen.into_values().collect())
    }

    fn matching(&self, part: &str, options: IndexOptions) -> Result<Vec<IndexName<'_>>> {
        if part.starts_with('_') {
            // A name that starts with `_` is more likely a mistyped route than a missing index, so
            // it is reported as an invalid name.
            names::check(part)?;
        }
        if let Some(index) = self.indices.get(part) {
            return Ok(vec![(index, index.name.as_str(), None)]);
        }
        if part.contains(':') {
            return Err(Error::illegal_argument(format!(
                "[{part:.300}] names an index of another cluster, and Reckon searches only its own"
            )));
        }
        let is_pattern = part.contains('*');
        let is_eligible = |alias: Option<&Alias>| match alias {
            Some(_) if options.ignore_aliases => false,
            Some(alias) if is_pattern && alias.is_hidden == Some(true) => options.expand_to_hidden,
            _ => !is_pattern || options.expand_to_open,
        };
        let found: Vec<_> = (self.indices.values().flat_map(names_of))
            .filter(|(_, name, alias)| is_eligible(*alias) && wildcard::matches(part, name))
            .collect();
        let may_be_empty = if is_pattern {
            options.allow_no_indices
        } else {
            options.ignore_unavailable
        };
        if !found.is_empty() || may_be_empty {
            Ok(found)
        } else if self.is_alias(part) {
            Err(Error::illegal_argument(format!(
                "[{part}] is an alias, and this request takes only names of indices"
            )))
        } else {
            Err(index_not_found(part))
        }
    }
}

fn names_of(index: &Arc<IndexState>) -> impl Iterator<Item = IndexName<'_>> {
    let aliases = index.aliases.iter();
    let aliases = aliases.map(move |(name, alias)| (index, name.as_str(), Some(alias)));
    aliases.chain([(index, index.name.as_str(), None)])
}

#[cfg(test)]
mod tests {
    use reckon_base::ErrorKind;

    use super::*;
    use crate::cluster::state::tests::state_with;

    fn resolve(expression: &str, options: IndexOptions) -> Result<String, ErrorKind> {
        let state = state_with(&["logs-1", "logs-2", "sales"]);
        let indices = state
            .resolve(expression, options)
            .map_err(|error| error.kind())?;
        let names: Vec<&str> = indices.iter().map(|index| index.name.as_str()).collect();
        Ok(names.join(" "))
    }

    #[test]
    fn lists_wildcards_and_exclusions_apply_in_order() {
        for (expression, expected) in [
            ("", "logs-1 logs-2 sales"),
            ("_all", "logs-1 logs-2 sales"),
            ("sales,logs-1,sales", "logs-1 sales"),
            ("*,-logs-*,logs-2", "logs-2 sales"),
            ("none*", ""),
        ] {
            assert_eq!(
                resolve(expression, IndexOptions::default()).unwrap(),
                expected
            );
        }
    }

    #[test]
    fn the_options_decide_whether_a_miss_is_an_error() {
        let default = IndexOptions::default();
        let lenient = IndexOptions {
            ignore_unavailable: true,
            ..default
        };
        let strict = IndexOptions {
            allow_no_indices: false,
            ..lenient
        };
        assert_eq!(
            resolve("sales,none", default),
            Err(ErrorKind::IndexNotFound)
        );
        assert_eq!(resolve("sales,none", lenient).unwrap(), "sales");
        assert_eq!(
            resolve("sales,none*", strict),
            Err(ErrorKind::IndexNotFound)
        );
        assert_eq!(resolve("none", strict), Err(ErrorKind::IndexNotFound));
        assert_eq!(
            resolve("_serach", lenient),
            Err(ErrorKind::InvalidIndexName)
        );
    }
}
