//! Reads an argument that is either JSON, `@FILE`, or `-` for standard input.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use reckon_loader::decode;
use serde_json::value::RawValue;

/// Returns the text that `argument` stands for, and checks that it is JSON.
pub fn read(argument: &str) -> Result<String> {
    let text = text(argument)?;
    serde_json::from_str::<&RawValue>(&text).with_context(|| {
        if Path::new(argument).is_file() {
            format!("to read the file, write @{argument}; the name itself is not valid JSON")
        } else {
            "the body is not valid JSON".to_owned()
        }
    })?;
    Ok(text)
}

/// Returns the text that `argument` stands for, which need not be JSON.
pub fn text(argument: &str) -> Result<String> {
    match argument.strip_prefix('@') {
        Some(path) => read_file(path).with_context(|| format!("cannot read {path}")),
        None if argument == "-" => read_all(std::io::stdin()).context("cannot read the input"),
        None => Ok(argument.to_owned()),
    }
}

fn read_file(path: &str) -> Result<String> {
    read_all(std::fs::File::open(path)?)
}

fn read_all(bytes: impl Read + 'static) -> Result<String> {
    Ok(std::io::read_to_string(decode(bytes)?)?)
}
