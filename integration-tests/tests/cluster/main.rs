//! Tests of real processes. They share one executable, since each one is slow to link.

mod allocation;
mod benchmark;
mod commands;
mod coordinators;
mod disks;
mod exactness;
mod expectations;
mod export;
mod failover;
mod faults;
mod formats;
mod grpc;
mod limits;
mod load;
mod manual;
mod operations;
mod paging;
mod posts;
mod replicas;
mod rounds;
mod scenarios;
mod security;
mod snapshots;
mod terminal;
