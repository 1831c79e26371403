//! Checks which crates may depend on which. Cargo only forbids cycles, so without this test a line
//! in a `Cargo.toml` could put gRPC or the index library into a layer that must not know them.

use std::collections::BTreeSet;

use anyhow::Result;
use reckon_integration_tests::workspace;

use crate::graph::Graph;

/// Each crate, and what it may use. A crate may also use everything that those crates may use.
///
/// No crate may use `reckon-common`, which only re-exports its layers for programs outside this
/// workspace.
const LAYERS: &[(&str, &[&str])] = &[
    ("reckon-messages", &[]),
    ("reckon-proto", &["reckon-messages", "tonic"]),
    ("reckon-base", &["reckon-messages"]),
    ("reckon-values", &["reckon-base"]),
    ("reckon-script", &["reckon-values"]),
    ("reckon-schema", &["reckon-script"]),
    ("reckon-query", &["reckon-schema"]),
    ("reckon-common", &["reckon-query"]),
    ("reckon-columns", &["reckon-values", "tantivy"]),
    ("reckon-store", &["reckon-columns", "reckon-schema"]),
    ("reckon-shard-search", &["reckon-store", "reckon-query"]),
    // A shard node uses axum only to serve its metrics.
    (
        "reckon-shard-node",
        &["reckon-shard-search", "reckon-proto", "axum"],
    ),
    ("reckon-loader", &["reckon-schema"]),
    ("reckon-coordinator-search", &["reckon-query"]),
    (
        "reckon-server",
        &["reckon-coordinator-search", "reckon-proto", "axum", "tower"],
    ),
    (
        "reckon-coordinator",
        &[
            "reckon-server",
            "reckon-loader",
            "reckon-shard-node",
            "ureq",
        ],
    ),
    ("reckon-integration-tests", &["reckon-proto", "ureq"]),
];

/// The libraries for the index, gRPC and HTTP, which a crate may use only if [`LAYERS`] says so.
/// Each name also covers its companion crates, so `tonic` covers `tonic-health`.
const RESTRICTED_LIBRARIES: [&str; 6] = ["axum", "hyper", "tantivy", "tonic", "tower", "ureq"];

fn may_use(user: &str, dependency: &str) -> bool {
    let restricted = match dependency.split('-').next() {
        Some("reckon") => dependency,
        Some(library) if RESTRICTED_LIBRARIES.contains(&library) => library,
        _ => return true,
    };
    layers().reachable_from(user).contains(restricted)
}

fn layers() -> Graph {
    let mut graph = Graph::default();
    for (name, allowed) in LAYERS {
        allowed.iter().for_each(|used| graph.add_edge(name, used));
    }
    graph
}

#[test]
fn each_crate_uses_only_what_its_layer_allows() -> Result<()> {
    let mut forbidden = Vec::new();
    for user in workspace::crates()? {
        for dependency in &user.dependencies {
            // The tests of a published crate may use any crate. The unpublished crate holds nothing
            // but tests, so its test dependencies must obey `LAYERS`.
            let is_exempt = dependency.is_only_for_tests() && user.is_published();
            if !is_exempt && !may_use(&user.name, &dependency.name) {
                forbidden.push(format!("{} -> {}", user.name, dependency.name));
            }
        }
    }
    assert!(forbidden.is_empty(), "LAYERS does not allow {forbidden:#?}");
    Ok(())
}

/// Most crates are members of the workspace only because another member depends on them. A crate
/// that lost its last user would silently drop out of `cargo test --workspace`.
#[test]
fn the_layers_name_exactly_the_crates_of_the_workspace() -> Result<()> {
    let crates = workspace::crates()?;
    let members: BTreeSet<&str> = crates.iter().map(|member| member.name.as_str()).collect();
    assert_eq!(members, LAYERS.iter().map(|(name, _)| *name).collect());
    Ok(())
}

#[test]
fn a_layer_may_use_the_layers_below_it_and_no_others() {
    assert!(may_use("reckon-loader", "reckon-base"));
    assert!(may_use("reckon-loader", "regex"));
    assert!(may_use("reckon-server", "tonic-health"));
    assert!(!may_use("reckon-loader", "reckon-query"));
    assert!(!may_use("reckon-server", "tantivy"));
    assert!(!may_use("reckon-shard-search", "tonic-prost"));
    assert!(!may_use("reckon-coordinator-search", "reckon-proto"));
}
