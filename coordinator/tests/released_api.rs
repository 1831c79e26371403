//! Imports every path that the first release of `reckon-coordinator` exported.
//!
//! This is a compile-time test: it has nothing to run, and it fails to build if a path is missing.
//! Never shorten these lists, because other people's programs use the paths. If an item moves or
//! is renamed, keep its released path as a re-export or a deprecated alias.
//!
//! An import ends in `as _` when another module has an item of the same name.

#![allow(deprecated, unused_imports)]

use reckon_coordinator::cli::main;
use reckon_coordinator::cluster::date_names::resolve;
use reckon_coordinator::cluster::store::{
    EmbeddedStore, EtcdOptions, EtcdStore, Revision, SharedStore, StateStore, Stored,
};
use reckon_coordinator::cluster::templates::{Kind, Template, Templates};
use reckon_coordinator::cluster::{
    ActiveCopies, Alias, Aliases, Blueprint, Cluster, ClusterState, CopyChoice, Destination,
    DocumentName, Health, IndexOptions, IndexState, Maintained, Node, NodeId, Phase, Reached,
    Serving, SettingsLayers, ShardCounts, ShardFailure, ShardState, Status, Survey, WriteFailure,
};
use reckon_coordinator::local::start;
use reckon_coordinator::offload::{blocking, detached, run, sized};
use reckon_coordinator::rest::{ApiError, ApiResult, Body, Params, Reply, error_json, router};
use reckon_coordinator::security::browsers::{BrowserPolicy, host, origin};
use reckon_coordinator::security::certificates::{
    AUTHORITY_DAYS, Pair, PairFiles, is_host, issue, new_authority, private_transport,
};
use reckon_coordinator::security::credentials::{
    Credential, Credentials, Role as _, check_name, edit, read,
};
use reckon_coordinator::security::{Gate, Options, PublicTls, Role, TlsFiles, tls_provider};
use reckon_coordinator::server::{Options as _, Running, Store, start as _};
