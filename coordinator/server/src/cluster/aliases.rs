//! Aliases: extra names for indices. An alias can limit requests to some documents or some shards.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::json::{self, Object};
use reckon_base::{Error, ErrorKind, Result};
use reckon_query::request::query::Query;
use reckon_query::request::{Environment, Parser};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::state::index_not_found;
use super::{ClusterState, IndexState, date_names, names};

pub type Aliases = BTreeMap<String, Alias>;

/// The options of an alias on one of its indices.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Alias {
    /// A query as JSON text. It is kept as a string, so that a deep query cannot take the stored
    /// state past the JSON parser's depth limit.
    pub filter: Option<String>,
    pub index_routing: Option<String>,
    /// A comma-separated list of routing values.
    pub search_routing: Option<String>,
    pub is_write_index: Option<bool>,
    pub is_hidden: Option<bool>,
}

impl Alias {
    pub fn parse(options: &mut Object<'_>) -> Result<Self> {
        let routing: Option<String> = options.get("routing")?;
        let alias = Self {
            filter: options.raw("filter").map(read_filter).transpose()?,
            index_routing: options.get("index_routing")?.or(routing.clone()),
            search_routing: options.get("search_routing")?.or(routing),
            is_write_index: options.get("is_write_index")?,
            is_hidden: options.get("is_hidden")?,
        };
        if alias
            .index_routing
            .as_ref()
            .is_some_and(|routing| routing.contains(','))
        {
            return Err(Error::illegal_argument(
                "an alias routes writes by one value, but [index_routing] has several",
            ));
        }
        Ok(alias)
    }

    pub fn to_json(&self) -> Result<Value> {
        let filter = self
            .filter
            .as_ref()
            .map(|text| json::parse(text.as_bytes()));
        let members = [
            ("filter", filter.transpose()?),
            ("index_routing", self.index_routing.clone().map(Value::from)),
            (
                "search_routing",
                self.search_routing.clone().map(Value::from),
            ),
            ("is_write_index", self.is_write_index.map(Value::from)),
            ("is_hidden", self.is_hidden.map(Value::from)),
        ];
        let given = members
            .into_iter()
            .filter_map(|(name, value)| Some((name.to_owned(), value?)));
        Ok(given.collect::<Map<_, _>>().into())
    }
}

fn read_filter(filter: &Value) -> Result<String> {
    match Query::parse(
        "filter",
        filter,
        &mut Parser::new(&mut Environment::default(), &[]),
    ) {
        Ok(_) => Ok(filter.to_string()),
        Err(cause) => {
            let reason = format!("the [filter] of an alias is not a valid query: {cause}");
            Err(Error::illegal_argument(reason).caused_by(cause))
        }
    }
}

/// Where a request about one document goes.
#[derive(Clone)]
pub struct Destination {
    /// The name of the index. For a write, the index need not exist yet.
    pub index: Arc<str>,
    pub alias: Option<Alias>,
}

impl Destination {
    /// Returns the routing value to use, given the request's `own` value. Fails if the alias sets
    /// another value.
    pub fn routing(&self, own: Option<String>) -> Result<Option<String>> {
        let fixed = self
            .alias
            .as_ref()
            .and_then(|alias| alias.index_routing.as_ref());
        match (fixed, own) {
            (Some(fixed), Some(own)) if *fixed != own => Err(Error::illegal_argument(format!(
                "the alias routes by [{fixed}], but the request has the routing [{own}]"
            ))),
            (fixed, own) => Ok(own.or_else(|| fixed.cloned())),
        }
    }
}

impl ClusterState {
    /// Returns the indices that have the alias `name`.
    fn aliased(&self, name: &str) -> Vec<(&Arc<IndexState>, &Alias)> {
        let indices = self.indices.values();
        indices
            .filter_map(|index| Some((index, index.aliases.get(name)?)))
            .collect()
    }

    pub fn is_alias(&self, name: &str) -> bool {
        !self.indices.contains_key(name) && !self.aliased(name).is_empty()
    }

    pub fn read_destination(&self, name: &str) -> Result<Destination> {
        let destination = self.destination(name, |name, members| match members {
            [_] => Ok(0),
            _ => Err(Error::illegal_argument(format!(
                "the alias [{name}] has {} indices, and a document is read from one",
                members.len()
            ))),
        })?;
        match self.indices.contains_key(&*destination.index) {
            true => Ok(destination),
            false => Err(index_not_found(&destination.index)),
        }
    }

    pub fn write_destination(&self, name: &str) -> Result<Destination> {
        self.destination(name, |name, members| {
            let takes_writes = |alias: &Alias| alias.is_write_index.unwrap_or(members.len() == 1);
            let found = members.iter().position(|(_, alias)| takes_writes(alias));
            found.ok_or_else(|| {
                Error::illegal_argument(format!(
                    "the alias [{name}] has no index to write to; set [is_write_index] on one"
                ))
            })
        })
    }

    fn destination(
        &self,
        name: &str,
        choose: impl FnOnce(&str, &[(&Arc<IndexState>, &Alias)]) -> Result<usize>,
    ) -> Result<Destination> {
        let name = date_names::resolve(name)?;
        if !self.is_alias(&name) {
            return Ok(Destination {
                index: name.into(),
                alias: None,
            });
        }
        let members = self.aliased(&name);
        let (index, alias) = members[choose(&name, &members)?];
        Ok(Destination {
            index: index.name.as_str().into(),
            alias: Some(alias.clone()),
        })
    }

    /// Changes the aliases of an index. Nodes are not sent aliases, so the index's version does not
    /// change.
    pub fn edit_aliases<T>(
        &mut self,
        index: &str,
        edit: impl FnOnce(&mut Aliases) -> T,
    ) -> Result<T> {
        let mut index = IndexState::clone(self.index(index)?);
        let outcome = edit(&mut index.aliases);
        self.put(index);
        Ok(outcome)
    }

    /// Fails if an alias has an invalid name, has the name of an index, or has two write indices.
    pub fn check_aliases(&self) -> Result<()> {
        let mut writers = BTreeMap::new();
        for index in self.indices.values() {
            for (name, alias) in &index.aliases {
                let fault = match self.indices.contains_key(name) {
                    true => Some("an index has that name".to_owned()),
                    false => names::fault(name),
                };
                if let Some(fault) = fault {
                    let reason = format!("[{name:.300}] cannot name an alias: {fault}");
                    return Err(Error::new(ErrorKind::InvalidAliasName, reason));
                }
                if alias.is_write_index == Some(true)
                    && let Some(other) = writers.insert(name, &index.name)
                {
                    return Err(Error::illegal_argument(format!(
                        "the alias [{name}] would write to both [{other}] and [{}]",
                        index.name
                    )));
                }
            }
        }
        Ok(())
    }
}
