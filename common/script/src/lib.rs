//! A compiler and an interpreter for the subset of Painless that searches and updates use.
//!
//! [`Script::parse`] compiles the text into a type-checked syntax tree, and a [`Machine`] runs that
//! tree, usually once for each document. Every run is limited in its steps, its memory and its depth
//! of recursion.
//!
//! This crate knows nothing of mappings or requests. A script reads a document only through the
//! [`Document`] trait. Read `script.rs` first, and then `machine/mod.rs`.
//!
//! | Module | Job |
//! |---|---|
//! | `compile` | Parses the text and checks its types |
//! | `tree` | The syntax tree that `compile` produces |
//! | `run` | The interpreter and its heap |
//! | `library` | The built-in functions and methods |
//! | `machine` | Runs a script repeatedly, and converts its inputs and results |

#![warn(unreachable_pub)]

mod compile;
mod context;
mod deprecated;
mod document;
mod error;
mod library;
mod machine;
mod operator;
mod run;
mod script;
mod source;
#[cfg(test)]
mod tests;
mod tree;
mod types;
mod value;

pub use self::context::{Context, Variable};
pub use self::document::{Document, DocumentValue, NoDocument};
pub use self::machine::{Machine, Param};
pub use self::script::Script;
pub use self::source::{Language, NoStoredScripts, ScriptResolver, ScriptSource, unknown_script};
pub use self::value::Value;
