//! `_field_caps`: the types of fields over several indices, and what can be done with each.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use axum::extract::State;
use reckon_base::json::{Object, choice};
use reckon_base::{Error, ErrorKind, Result, wildcard};
use reckon_schema::mapping::{Field, Mapping, Metadata, Variant};
use serde_json::{Map, Value, json};

use super::{ApiResult, Body, Params};
use crate::cluster::IndexState;
use crate::offload;
use crate::search::{Call, SearchBody, SearchService};

const UNMAPPED: &str = "unmapped";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Filter {
    OnlyMetadata,
    NoMetadata,
    NoParents,
    NoNested,
    NoMultiFields,
}

const FILTERS: [(&str, Filter); 5] = [
    // Clients write `+metadata`. The plus, which a URL turns into a space, is removed before the
    // name is looked up here.
    ("metadata", Filter::OnlyMetadata),
    ("-metadata", Filter::NoMetadata),
    ("-parent", Filter::NoParents),
    ("-nested", Filter::NoNested),
    ("-multifield", Filter::NoMultiFields),
];

struct Request {
    patterns: Vec<String>,
    filters: Vec<Filter>,
    /// The types to list. If this is empty, fields of all types are listed.
    types: Vec<String>,
    include_unmapped: bool,
}

/// What one field of one index can be used for.
#[derive(Default)]
struct Capability<'a> {
    type_name: &'static str,
    searchable: bool,
    aggregatable: bool,
    meta: Option<&'a Map<String, Value>>,
}

pub async fn get(
    State(searches): State<Arc<SearchService>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let body = body.json().await?;
    let mut options = Object::new("field_caps", &body)?;
    let request = Request::read(&mut params, &mut options)?;
    let index_filter = options.get::<Value>("index_filter")?;
    options.finish()?;
    let mut indices = searches
        .cluster
        .state()
        .resolve(&params.index(), params.index_options()?)?;
    let reply = params.finish()?;
    if let Some(query) = index_filter {
        indices = with_matches(&searches, indices, &query).await?;
    }
    Ok(reply.json(offload::run(move || Ok(request.answer(&indices))).await?))
}

async fn with_matches(
    searches: &Arc<SearchService>,
    indices: Vec<Arc<IndexState>>,
    query: &Value,
) -> Result<Vec<Arc<IndexState>>> {
    let mut matching = Vec::new();
    for index in indices {
        let (call, body) = (
            Call::new(index.name.clone()),
            SearchBody::counting(Some(query)),
        );
        if searches.search(call, body).await?.hits.total > 0 {
            matching.push(index);
        }
    }
    Ok(matching)
}

impl Request {
    fn read(params: &mut Params, body: &mut Object<'_>) -> Result<Self> {
        let patterns = params
            .list("fields")
            .or(body.get("fields")?)
            .unwrap_or_default();
        if patterns.is_empty() {
            let reason = "[fields] must name at least one field or pattern";
            return Err(Error::new(ErrorKind::Validation, reason));
        }
        params.choice("include_empty_fields", &[("true", ())])?;
        let filters = params.list("filters").unwrap_or_default();
        let filter =
            |name: &String| choice("filters", &name.trim_start_matches('+').into(), &FILTERS);
        Ok(Self {
            patterns,
            filters: filters.iter().map(filter).collect::<Result<_>>()?,
            types: params.list("types").unwrap_or_default(),
            include_unmapped: params.flag("include_unmapped")?.unwrap_or(false),
        })
    }

    fn answer(&self, indices: &[Arc<IndexState>]) -> Value {
        let of_indices: BTreeMap<&str, _> = indices
            .iter()
            .map(|index| (index.name.as_str(), self.capabilities(&index.mapping)))
            .collect();
        let names: BTreeSet<&String> = of_indices.values().flat_map(BTreeMap::keys).collect();
        let unmapped = Capability {
            type_name: UNMAPPED,
            ..Capability::default()
        };
        let fields = names.into_iter().map(|name| {
            let mut by_type = BTreeMap::<&str, Vec<_>>::new();
            for (index, fields) in &of_indices {
                if let Some(own) = fields
                    .get(name)
                    .or(self.include_unmapped.then_some(&unmapped))
                {
                    by_type
                        .entry(own.type_name)
                        .or_default()
                        .push((*index, own));
                }
            }
            let has_several_types = by_type.len() > 1;
            let types = by_type
                .iter()
                .map(|(key, group)| (*key, describe(name, group, has_several_types)));
            (name, types.collect::<Value>())
        });
        json!({"indices": Vec::from_iter(of_indices.keys()), "fields": fields.collect::<Value>()})
    }

    fn capabilities<'m>(&self, mapping: &'m Mapping) -> BTreeMap<String, Capability<'m>> {
        let metadata = Metadata::ALL.map(|each| (each.name(), each.field().as_ref()));
        let mut found = BTreeMap::new();
        for (name, field) in mapping.named_fields().chain(metadata) {
            let capability = Capability::of(name, field);
            if !self.wants(mapping, name, &capability) {
                continue;
            }
            found.insert(name.to_owned(), capability);
            let parents = name.match_indices('.').map(|(dot, _)| &name[..dot]);
            for parent in parents.filter(|_| !self.filters.contains(&Filter::NoParents)) {
                if mapping.field(parent).is_none() {
                    found.insert(parent.to_owned(), Capability::of_object(mapping, parent));
                }
            }
        }
        found
    }

    fn wants(&self, mapping: &Mapping, name: &str, capability: &Capability<'_>) -> bool {
        let passes = |filter: &Filter| match filter {
            Filter::OnlyMetadata => Metadata::named(name).is_some(),
            Filter::NoMetadata => Metadata::named(name).is_none(),
            Filter::NoParents => true,
            Filter::NoNested => mapping.nested_above(name).next().is_none(),
            Filter::NoMultiFields => mapping.parent_of(name).is_none(),
        };
        self.patterns
            .iter()
            .any(|pattern| wildcard::matches(pattern, name))
            && self.filters.iter().all(passes)
            && (self.types.is_empty() || self.types.iter().any(|each| each == capability.type_name))
    }
}

impl<'a> Capability<'a> {
    fn of(name: &str, field: &'a Field) -> Self {
        let type_name = match (Metadata::named(name), &field.variant) {
            (Some(Metadata::DocCount), _) => "integer",
            (Some(metadata), _) => metadata.name(),
            (None, Variant::Flattened { .. }) => field.type_name(),
            (None, _) => field.field_type.name(),
        };
        Self {
            type_name,
            searchable: field.is_searchable() && field.field_type.can_be_indexed(),
            aggregatable: field.doc_values || field.text.fielddata,
            meta: Some(&field.meta),
        }
    }

    fn of_object(mapping: &Mapping, path: &str) -> Self {
        Self {
            type_name: if mapping.is_nested(path) {
                "nested"
            } else {
                "object"
            },
            ..Self::default()
        }
    }
}

/// Describes the field `name` across `group`, the indices in which the field has the same type.
fn describe(name: &str, group: &[(&str, &Capability<'_>)], names_indices: bool) -> Value {
    let indices_where = |holds: fn(&Capability<'_>) -> bool| -> Vec<&str> {
        let chosen = group.iter().filter(|(_, own)| holds(own));
        chosen.map(|(index, _)| *index).collect()
    };
    let mut json = json!({
        "type": group.first().map(|(_, own)| own.type_name),
        "metadata_field": Metadata::named(name).is_some(),
    });
    for (ability, lacking) in [
        ("searchable", indices_where(|own| !own.searchable)),
        ("aggregatable", indices_where(|own| !own.aggregatable)),
    ] {
        json[ability] = lacking.is_empty().into();
        if (1..group.len()).contains(&lacking.len()) {
            json[format!("non_{ability}_indices")] = lacking.into();
        }
    }
    if names_indices {
        json["indices"] = indices_where(|_| true).into();
    }
    let mut meta = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (key, value) in group.iter().filter_map(|(_, own)| own.meta).flatten() {
        meta.entry(key).or_default().extend(value.as_str());
    }
    if !meta.is_empty() {
        json["meta"] = json!(meta);
    }
    json
}
