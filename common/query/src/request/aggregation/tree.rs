//! Parses `aggs` into a tree. Sub-aggregations are parsed before their parent, so that the parent's
//! `order` can refer to them.

use reckon_base::json::{Object, mismatch, suggestion};
use reckon_base::{Error, Result};
use serde_json::{Map, Value};

use super::{
    AGGREGATIONS, Aggregation, AggregationKind, Class, Definition, Parse, composite, top_hits,
};
use crate::request::Parser;
use crate::request::environment::Reads;
use crate::request::pipeline::{self, PIPELINES, Pipeline};

/// The aggregations and pipelines that one `aggs` object declares.
#[derive(Default)]
pub(in crate::request) struct Children {
    pub aggregations: Vec<Aggregation>,
    pub pipelines: Vec<Pipeline>,
}

impl Children {
    /// Parses the top-level `aggs` of a search.
    pub fn of_search(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        Self::parse(body, parser)?.with_ordered_pipelines(None)
    }

    fn parse(parent: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let mut children = Self::default();
        let named = match (
            parent.get::<Object<'_>>("aggs")?,
            parent.get("aggregations")?,
        ) {
            (None, None) => return Ok(children),
            (Some(named), None) | (None, Some(named)) => named,
            (Some(_), Some(_)) => {
                let name = parent.name();
                return Err(Error::parsing(format!(
                    "[{name}] has both [aggs] and [aggregations]"
                )));
            }
        };
        for (name, node) in named.rest() {
            children.add(name, node, parser)?;
        }
        Ok(children)
    }

    fn with_ordered_pipelines(mut self, parent: Option<&AggregationKind>) -> Result<Self> {
        self.pipelines = pipeline::arrange(self.pipelines, &self.aggregations, parent)?;
        Ok(self)
    }

    fn add(&mut self, name: &str, node: &Value, parser: &mut Parser<'_>) -> Result<()> {
        if name.is_empty() || name.contains(['[', ']', '>']) {
            return Err(Error::parsing(format!(
                "[{name}] cannot name an aggregation: a name is not empty and has no [, ] or >"
            )));
        }
        let id = parser.next_id();
        if node.get("meta").is_some_and(Value::is_null) {
            return Err(mismatch("meta", "an object", &Value::Null));
        }
        let mut node = Object::new(name, node)?;
        let meta = node.get::<&Map<String, Value>>("meta")?.cloned();
        let mut children = Self::parse(&mut node, parser)?;
        let (type_name, body) = only_type(&node)?;
        let mut body = Object::new(type_name, body)?;
        let name = name.to_owned();

        if let Some((_, parse)) = PIPELINES.iter().find(|(known, _)| *known == type_name) {
            let kind = parse(&mut body, parser)?;
            children.refuse_under_leaf(&name, type_name)?;
            self.pipelines.push(Pipeline { name, meta, kind });
            return body.finish();
        }
        parser.reads = Reads::default();
        let mut definition = Definition {
            body,
            children: &children.aggregations,
            pipelines: &children.pipelines,
            parser,
        };
        let kind = parser_of(type_name)?(&mut definition)?;
        definition.body.finish()?;
        children.check_depth(&name, parser.environment().limits.aggregation_depth)?;
        for path in kind.ranking_paths() {
            top_hits::carry_ordered_field(path, &mut children.aggregations, parser)?;
        }
        children.check_allowed_under(&name, type_name, &kind)?;
        let Self {
            aggregations: children,
            pipelines,
        } = children.with_ordered_pipelines(Some(&kind))?;
        self.aggregations.push(Aggregation {
            id,
            name,
            meta,
            kind,
            reads: std::mem::take(&mut parser.reads),
            carried: None,
            children,
            pipelines,
        });
        Ok(())
    }

    fn check_depth(&self, name: &str, most: usize) -> Result<()> {
        if levels(&self.aggregations) < most {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "aggregations nest at most {most} levels deep, and [{name}] has more; see the cluster \
             setting [search.max_aggregation_depth]"
        )))
    }

    fn check_allowed_under(
        &self,
        name: &str,
        type_name: &str,
        kind: &AggregationKind,
    ) -> Result<()> {
        match kind.class() {
            Class::Buckets => composite::refuse_under(name, &self.aggregations),
            Class::Metric | Class::Hits => self.refuse_under_leaf(name, type_name),
            Class::SingleBucket => Ok(()),
        }
    }

    fn refuse_under_leaf(&self, name: &str, type_name: &str) -> Result<()> {
        if self.aggregations.is_empty() && self.pipelines.is_empty() {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "[{name}] is a [{type_name}], which makes no buckets and so takes no sub-aggregations"
        )))
    }
}

fn levels(aggregations: &[Aggregation]) -> usize {
    let each = aggregations.iter().map(|each| 1 + levels(&each.children));
    each.max().unwrap_or(0)
}

fn only_type<'a>(node: &Object<'a>) -> Result<(&'a str, &'a Value)> {
    let name = node.name();
    match node.rest().as_slice() {
        [only] => Ok(*only),
        [] => Err(Error::parsing(format!(
            "the aggregation [{name}] has no type, such as [terms]"
        ))),
        [(first, _), (second, _), ..] => Err(Error::parsing(format!(
            "the aggregation [{name}] has two types, [{first}] and [{second}]; \
             sub-aggregations go under [aggs]"
        ))),
    }
}

fn parser_of(type_name: &str) -> Result<Parse> {
    let found = AGGREGATIONS.iter().find(|(known, _)| *known == type_name);
    found.map(|(_, parse)| *parse).ok_or_else(|| {
        let known = AGGREGATIONS.iter().map(|(known, _)| *known);
        let hint = suggestion(
            type_name,
            known.chain(PIPELINES.iter().map(|(known, _)| *known)),
        );
        Error::parsing(format!("there is no aggregation type [{type_name}]{hint}"))
    })
}
