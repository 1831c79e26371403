//! Kills processes and cuts network links in replicated clusters under load, and checks the
//! surviving documents against a model.

mod copies;
mod kills;
mod model;
mod partitions;
mod restarts;
mod workload;
