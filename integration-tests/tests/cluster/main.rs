//! Tests of real processes. They share one executable, since each one is slow to link.

mod commands;
mod expectations;
mod faults;
mod load;
mod scenarios;
mod terminal;
