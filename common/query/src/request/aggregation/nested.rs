//! `nested`, `reverse_nested` and `global` each have one bucket, which holds different documents
//! than its parent bucket does.

use reckon_base::{Error, Result};
use reckon_schema::mapping::is_below;

use super::{Aggregation, AggregationKind, Definition, Description};

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let path = definition.body.require("path")?;
    Ok(AggregationKind::Nested { path })
}

pub(super) fn parse_reverse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let path = definition.body.get_or("path", String::new())?;
    Ok(AggregationKind::ReverseNested { path })
}

/// Checks that every `reverse_nested` is under a suitable `nested`, and that every `global` is at
/// the top level.
pub fn check_places(top_level: &[Aggregation]) -> Result<()> {
    top_level
        .iter()
        .try_for_each(|each| check_place(each, None))
}

/// Checks where `aggregation` and its descendants stand. `scope` is the nested path of the parent
/// bucket's documents, or `None` if there is no `nested` above.
fn check_place(aggregation: &Aggregation, scope: Option<&str>) -> Result<()> {
    let refuse = |name: &str, fault: &str| {
        Err(Error::illegal_argument(format!(
            "the aggregation [{name}] {fault}"
        )))
    };
    if let AggregationKind::ReverseNested { path } = &aggregation.kind {
        let Some(scope) = scope else {
            return refuse(
                &aggregation.name,
                "is a [reverse_nested], which must be under a [nested]",
            );
        };
        if path != scope && !is_below(scope, path) {
            return refuse(
                &aggregation.name,
                &format!("cannot go back to [{path}], which does not hold [{scope}]"),
            );
        }
    }
    let scope = aggregation.kind.describe().nested_path.or(scope);
    for child in &aggregation.children {
        if matches!(child.kind, AggregationKind::Global) {
            return refuse(&child.name, "is a [global], which must be at the top level");
        }
        check_place(child, scope)?;
    }
    Ok(())
}

pub(super) fn describe<'a>(type_name: &'static str, path: &'a str) -> Description<'a> {
    Description {
        nested_path: Some(path),
        ..Description::single_bucket(type_name)
    }
}

pub(super) fn describe_global() -> Description<'static> {
    Description {
        ignores_query: true,
        ..Description::single_bucket("global")
    }
}
