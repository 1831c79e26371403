//! Turns files into typed documents, and infers the mapping that they need.
//!
//! It reads CSV, TSV, JSON, JSON Lines, bulk files and Parquet, also inside gzip, zstd or zip. It
//! knows nothing of a cluster or an HTTP client, and it neither parses arguments nor prints. Its
//! messages are meant for people, and call each of the [`Options`] by the name of its flag, such
//! as `--date-order`. Read `plan.rs` first.
//!
//! ```
//! use reckon_loader::{Input, Options, Plan, Progress, TargetMapping};
//!
//! let input = Input::stream("prices", "town;price\nEly;1.234,50\n".as_bytes());
//! let (mapping, options) = (TargetMapping::default(), Options::default());
//! let plan = Plan::scan(vec![input], mapping, options, &Progress::default(), |_warning| {})?;
//! assert_eq!(plan.mapping().inferred()["price"]["type"], "double");
//!
//! plan.read(|row| {
//!     let document = row.item.unwrap().document.unwrap();
//!     assert_eq!(document, r#"{"town":"Ely","price":1234.5}"#);
//!     Ok(())
//! })?;
//! # anyhow::Ok(())
//! ```

mod document;
mod field_path;
mod infer;
mod mapping;
mod options;
mod plan;
mod read;
mod record;
mod syntax;

pub use self::document::BulkItem;
pub use self::mapping::TargetMapping;
pub use self::options::{Conventions, DateOrder, DecimalMark, Dialect, MissingValues, Options};
pub use self::plan::{Plan, Row};
pub use self::read::{Input, Progress, decode};
