//! Turns an expression such as `logs-*,-logs-old,sales` into indices.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::{Error, Result, wildcard};

use super::state::index_not_found;
use super::{Alias, ClusterState, IndexState, date_names, names};

#[derive(Clone, Copy, Debug)]
pub struct IndexOptions {
    /// Skips a name that no index has.
    pub ignore_unavailable: bool,
    /// Lets a wildcard, or the whole expression, match nothing.
    pub allow_no_indices: bool,
    /// Whether wildcards match open indices, as all of them are.
    pub expand_to_open: bool,
    /// Whether wildcards match hidden aliases.
    pub expand_to_hidden: bool,
    /// For requests that must name the indices themselves.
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

/// An index that an expression names, and by which names.
pub struct ResolvedIndex<'a> {
    pub index: &'a Arc<IndexState>,
    /// `None` stands for the index's own name.
    names: BTreeMap<&'a str, Option<&'a Alias>>,
}

impl ResolvedIndex<'_> {
    /// A search finds the documents that match any of these queries, or all if there is none.
    pub fn filters(&self) -> Vec<String> {
        let filters = self.names.values().map(|alias| (*alias)?.filter.clone());
        filters.collect::<Option<_>>().unwrap_or_default()
    }

    /// The routing values that a search with the values `own` keeps to. `None` is every shard.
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

/// An index, one of its names, and the alias if the name is one.
type Naming<'a> = (&'a Arc<IndexState>, &'a str, Option<&'a Alias>);

impl ClusterState {
    /// The indices that `expression` names, sorted by name. An empty expression names all.
    pub fn resolve(&self, expression: &str, options: IndexOptions) -> Result<Vec<Arc<IndexState>>> {
        let reached = self.resolve_with_aliases(expression, options)?.into_iter();
        Ok(reached.map(|reached| Arc::clone(reached.index)).collect())
    }

    /// Like [`Self::resolve`], and tells by which aliases.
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
                chosen.retain(|name, reached| {
                    reached
                        .names
                        .retain(|name, _| !wildcard::matches(&pattern, name));
                    !reached.names.is_empty() && !wildcard::matches(&pattern, name)
                });
                continue;
            }
            for (index, name, alias) in self.matching(&date_names::resolve(part)?, options)? {
                let names = BTreeMap::new();
                let reached = chosen
                    .entry(&index.name)
                    .or_insert(ResolvedIndex { index, names });
                reached.names.insert(name, alias);
            }
        }
        if chosen.is_empty() && !options.allow_no_indices {
            return Err(index_not_found(expression));
        }
        Ok(chosen.into_values().collect())
    }

    fn matching(&self, part: &str, options: IndexOptions) -> Result<Vec<Naming<'_>>> {
        if part.starts_with('_') {
            // More likely a mistyped route than a missing index.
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
        let found: Vec<_> = (self.indices.values().flat_map(namings))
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

fn namings(index: &Arc<IndexState>) -> impl Iterator<Item = Naming<'_>> {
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
