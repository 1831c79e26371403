//! Replicated clusters that lose processes and links under load, checked against a model.

mod copies;
mod kills;
mod model;
mod partitions;
mod restarts;
mod workload;
