//! Prints an export as a series of tables, so that the export does not have to fit in memory.

use std::io::{BufRead, BufReader, Read};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::cli::render::groups_table;
use crate::cli::terminal;

const GROUPS_IN_A_TABLE: usize = 1000;

pub fn show(export: impl Read) -> Result<()> {
    let mut groups: Vec<Value> = Vec::new();
    for line in BufReader::new(export).lines() {
        let line = line.context("the export was cut off (the coordinator's log says why)")?;
        if groups.len() == GROUPS_IN_A_TABLE {
            terminal::print_with_bars(&groups_table(&std::mem::take(&mut groups)))?;
        }
        groups.push(serde_json::from_str(&line)?);
    }
    match groups.is_empty() {
        true => terminal::print("There are no groups."),
        false => terminal::print_with_bars(&groups_table(&groups)),
    }
}
