//! The options of a search that are not in its body.

use serde::{Deserialize, Serialize};

use crate::cluster::{CopyChoice, IndexOptions};

/// Which shards a search goes to, and how it runs. Over REST, these options come from the URL.
#[derive(Clone, Serialize, Deserialize)]
pub struct Call {
    /// The index expression, such as `logs-*,sales`.
    pub index: String,
    pub index_options: IndexOptions,
    /// If there are routing values, only the shards that they route to are searched.
    pub routing: Vec<String>,
    /// Only scrolls are serialised, and their point in time has already fixed the copies.
    #[serde(skip, default = "CopyChoice::spread")]
    pub copies: CopyChoice,
    pub allows_partial_results: bool,
    /// If true, every shard scores with the term statistics of all shards (`dfs_query_then_fetch`).
    pub shares_statistics: bool,
    /// How many shards' results are merged at a time.
    pub batch_size: usize,
}

impl Call {
    pub fn new(index: String) -> Self {
        Self {
            index,
            index_options: IndexOptions::default(),
            routing: Vec::new(),
            copies: CopyChoice::spread(),
            allows_partial_results: true,
            shares_statistics: false,
            batch_size: 32,
        }
    }
}
