//! Imports every path that the first release of `reckon-shard-node` exported.
//!
//! This is a compile-time test: it has nothing to run, and it fails to build if a path is missing.
//! Never shorten these lists, because other people's programs use the paths. If an item moves or
//! is renamed, keep its released path as a re-export or a deprecated alias.
//!
//! An import ends in `as _` when another module has an item of the same name.

#![allow(deprecated, unused_imports)]

use reckon_shard_node::analysis::describe::describe;
use reckon_shard_node::analysis::{Analyzer, Analyzers, Token};
use reckon_shard_node::columns::{
    Codes, Column, ColumnBuilder, ColumnFile, Dictionary, DocId, GlobalOrdinals, Holders,
    InvertedBuilder, Scale, mask_of_range, merge,
};
use reckon_shard_node::doc_set::{DocId as _, DocSet, WORD_BITS, set_bits};
use reckon_shard_node::log::{LogFormat, start};
use reckon_shard_node::node::Node;
use reckon_shard_node::node::upkeep::{MergeSlots, run};
use reckon_shard_node::node::workload::{Admission, Call, Workload};
use reckon_shard_node::store::{
    Appended, Blocks, Change, Chore, FieldStatistics, FieldTerms, Incoming, IndexDefinition, Level,
    MergeGoal, Outgoing, Segment, Shard, Snapshot, Standing, StoredDocument, TermInfo, Versions,
    Written,
};
use reckon_shard_node::{ClusterTls, DEFAULT_FIELDDATA_BYTES, DEFAULT_LOG, serve};
