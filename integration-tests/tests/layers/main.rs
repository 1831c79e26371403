//! Checks that imports go one way: between the crates, and between the top-level modules of each
//! crate. These tests only read the source, and start no server.

mod crates;
mod graph;
mod modules;
