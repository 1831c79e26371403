//! Turns an expression such as `logs-*,-logs-old,sales` into indices.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_common::{Result, wildcard};

use super::state::index_not_found;
use super::{ClusterState, IndexState, names};

#[derive(Clone, Copy, Debug)]
pub struct IndexOptions {
    /// Skips a name that no index has.
    pub ignore_unavailable: bool,
    /// Lets a wildcard, or the whole expression, match nothing.
    pub allow_no_indices: bool,
    /// Whether wildcards match open indices, as all of them are.
    pub expand_to_open: bool,
}

impl Default for IndexOptions {
    fn default() -> Self {
        Self {
            ignore_unavailable: false,
            allow_no_indices: true,
            expand_to_open: true,
        }
    }
}

impl ClusterState {
    /// The indices that `expression` names, sorted by name. An empty expression names all.
    pub fn resolve(&self, expression: &str, options: IndexOptions) -> Result<Vec<Arc<IndexState>>> {
        let mut chosen = BTreeMap::<&str, &Arc<IndexState>>::new();
        for (position, part) in expression.split(',').enumerate() {
            let part = match part.trim() {
                "_all" => "*",
                "" if expression.is_empty() => "*",
                "" => continue,
                part => part,
            };
            match part.strip_prefix('-') {
                Some(pattern) if position > 0 => {
                    chosen.retain(|name, _| !wildcard::matches(pattern, name))
                }
                _ => {
                    let found = self.matching(part, options)?.into_iter();
                    chosen.extend(found.map(|index| (index.name.as_str(), index)));
                }
            }
        }
        if chosen.is_empty() && !options.allow_no_indices {
            return Err(index_not_found(expression));
        }
        Ok(chosen.into_values().cloned().collect())
    }

    fn matching(&self, part: &str, options: IndexOptions) -> Result<Vec<&Arc<IndexState>>> {
        if part.starts_with('_') {
            // More likely a mistyped route than a missing index.
            names::check(part)?;
        }
        let (found, may_be_empty): (Vec<_>, _) = if part.contains('*') {
            let indices = self.indices.values().filter(|_| options.expand_to_open);
            let found = indices.filter(|index| wildcard::matches(part, &index.name));
            (found.collect(), options.allow_no_indices)
        } else {
            (
                self.indices.get(part).into_iter().collect(),
                options.ignore_unavailable,
            )
        };
        if found.is_empty() && !may_be_empty {
            return Err(index_not_found(part));
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use reckon_common::ErrorKind;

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
