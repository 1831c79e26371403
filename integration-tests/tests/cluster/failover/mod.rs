//! Injects faults into replicated clusters under load, and checks the
//! surviving documents against a model.

mod copies;
mod mixed;
mod model;
mod partitions;
mod restarts;
mod workload;
