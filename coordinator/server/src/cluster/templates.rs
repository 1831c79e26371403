//! Templates, which supply the mappings, settings and aliases of new indices whose names match a
//! pattern.

use std::collections::BTreeMap;

use reckon_base::json::{self, Object};
use reckon_base::{Error, ErrorKind, Result, wildcard};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{IndexSpec, names};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    /// A composable index template. If several match a name, only the one with the highest priority
    /// applies.
    Index,
    /// A reusable part that index templates can include.
    Component,
    /// A legacy template. If no index template matches a name, all matching legacy templates apply
    /// in order.
    Legacy,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Index => "index_template",
            Self::Component => "component_template",
            Self::Legacy => "template",
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Template {
    pub patterns: Vec<String>,
    /// The `priority` of an index template, or the `order` of a legacy template.
    pub priority: i64,
    pub components: Vec<String>,
    optional_components: Vec<String>,
    /// The body that the client sent. It is kept as a string, so that a deep body cannot take the
    /// stored state past the JSON parser's depth limit.
    body: String,
}

impl Template {
    pub fn parse(kind: Kind, body: &Value) -> Result<Self> {
        let mut options = Object::new(kind.name(), body)?;
        let mut template = Self {
            body: body.to_string(),
            ..Self::default()
        };
        read_spec(kind, &mut options)?;
        options.get::<i64>("version")?;
        if kind != Kind::Component {
            template.patterns = options.require("index_patterns")?;
            check_patterns(&template.patterns)?;
        }
        if kind == Kind::Legacy {
            template.priority = options.get_or("order", 0)?;
        } else {
            options.get::<&Map<_, _>>("_meta")?;
        }
        if kind == Kind::Index {
            template.priority = options.get_or("priority", 0_u32)?.into();
            template.components = options.get_or("composed_of", Vec::new())?;
            template.optional_components =
                options.get_or("ignore_missing_component_templates", Vec::new())?;
        }
        options.finish()?;
        Ok(template)
    }

    pub fn body(&self) -> Result<Value> {
        json::parse(self.body.as_bytes())
    }

    /// Returns the template's own mappings, settings and aliases, without those of its components.
    pub fn spec(&self, kind: Kind) -> Result<IndexSpec> {
        read_spec(kind, &mut Object::new(kind.name(), &self.body()?)?)
    }

    fn matches(&self, index: &str) -> bool {
        self.patterns
            .iter()
            .any(|pattern| wildcard::matches(pattern, index))
    }

    fn conflicts_with(&self, other: &Self) -> bool {
        let overlaps = |own: &String| other.patterns.iter().any(|theirs| overlap(own, theirs));
        self.priority == other.priority && self.patterns.iter().any(overlaps)
    }
}

fn read_spec(kind: Kind, options: &mut Object<'_>) -> Result<IndexSpec> {
    let inner = match kind {
        Kind::Legacy => return IndexSpec::read(options),
        Kind::Component => Some(options.require::<Object<'_>>("template")?),
        Kind::Index => options.get("template")?,
    };
    let Some(mut inner) = inner else {
        return Ok(IndexSpec::default());
    };
    let spec = IndexSpec::read(&mut inner)?;
    inner.finish()?;
    Ok(spec)
}

fn check_patterns(patterns: &[String]) -> Result<()> {
    if patterns.is_empty() {
        return Err(Error::new(
            ErrorKind::Validation,
            "[index_patterns] is empty",
        ));
    }
    patterns
        .iter()
        .try_for_each(|pattern| match names::fault(&pattern.replace('*', "x")) {
            Some(fault) => Err(invalid(format!(
                "no index can match [{pattern:.300}]: {fault}"
            ))),
            None => Ok(()),
        })
}

/// True if some name matches both patterns.
fn overlap(one: &str, other: &str) -> bool {
    fn ends(pattern: &str) -> Option<(&str, &str)> {
        Some((pattern.split_once('*')?.0, pattern.rsplit_once('*')?.1))
    }
    match (ends(one), ends(other)) {
        (None, _) => wildcard::matches(other, one),
        (_, None) => wildcard::matches(one, other),
        (Some(one), Some(other)) => {
            (one.0.starts_with(other.0) || other.0.starts_with(one.0))
                && (one.1.ends_with(other.1) || other.1.ends_with(one.1))
        }
    }
}

fn invalid(reason: String) -> Error {
    Error::new(ErrorKind::InvalidTemplate, reason)
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Templates(BTreeMap<Kind, BTreeMap<String, Template>>);

impl Templates {
    /// Returns the templates of one kind, sorted by name.
    pub fn all(&self, kind: Kind) -> impl Iterator<Item = (&String, &Template)> {
        self.0.get(&kind).into_iter().flatten()
    }

    pub fn get(&self, kind: Kind, name: &str) -> Option<&Template> {
        self.0.get(&kind)?.get(name)
    }

    /// Adds or replaces a template. An error may leave `self` changed, so the caller must then
    /// discard it.
    pub fn put(&mut self, kind: Kind, name: &str, template: &Template) -> Result<()> {
        if let Some(fault) = names::fault(name) {
            return Err(invalid(format!(
                "[{name:.300}] cannot name a template: {fault}"
            )));
        }
        let conflicts = |(other, theirs): &(&String, &Template)| {
            *other != name && template.conflicts_with(theirs)
        };
        if kind == Kind::Index
            && let Some((conflicting, _)) = self.all(kind).find(conflicts)
        {
            return Err(Error::illegal_argument(format!(
                "[{name}] and [{conflicting}] can match the same index, so they need different priorities"
            )));
        }
        self.0
            .entry(kind)
            .or_default()
            .insert(name.to_owned(), template.clone());
        self.compose(kind, template)?.build(name)?;
        if kind == Kind::Component {
            for (user, template) in self.users_of(name) {
                self.compose(Kind::Index, template)?.build(user)?;
            }
        }
        Ok(())
    }

    pub fn remove(&mut self, kind: Kind, name: &str) -> Result<()> {
        let needs_it = |(_, user): &(&String, &Template)| {
            !user.optional_components.iter().any(|each| each == name)
        };
        if kind == Kind::Component
            && let Some((user, _)) = self.users_of(name).find(needs_it)
        {
            return Err(Error::illegal_argument(format!(
                "the index template [{user}] is still composed of [{name}]"
            )));
        }
        self.0.entry(kind).or_default().remove(name);
        Ok(())
    }

    /// Combines the templates that apply to a new index with this name.
    pub fn spec_for(&self, index: &str) -> Result<IndexSpec> {
        let matching = |kind| {
            self.all(kind)
                .map(|(_, template)| template)
                .filter(|template| template.matches(index))
        };
        if let Some(template) = matching(Kind::Index).max_by_key(|template| template.priority) {
            return self.compose(Kind::Index, template);
        }
        let mut legacy: Vec<_> = matching(Kind::Legacy).collect();
        legacy.sort_by_key(|template| template.priority);
        legacy
            .into_iter()
            .try_fold(IndexSpec::default(), |lower, template| {
                Ok(lower.overlaid(template.spec(Kind::Legacy)?))
            })
    }

    fn users_of(&self, component: &str) -> impl Iterator<Item = (&String, &Template)> {
        self.all(Kind::Index)
            .filter(move |(_, user)| user.components.iter().any(|each| each == component))
    }

    fn compose(&self, kind: Kind, template: &Template) -> Result<IndexSpec> {
        let mut spec = IndexSpec::default();
        for name in &template.components {
            match self.get(Kind::Component, name) {
                Some(component) => spec = spec.overlaid(component.spec(Kind::Component)?),
                None if template.optional_components.contains(name) => {}
                None => return Err(invalid(format!("there is no component template [{name}]"))),
            }
        }
        Ok(spec.overlaid(template.spec(kind)?))
    }
}
