//! Turns files into records. The bytes pass through archives and compression (`input.rs`), then
//! text encodings (`text.rs`), and then the reader of their format. `source.rs` picks that reader.

mod archive;
mod cells;
mod code_page;
mod delimited;
mod header;
mod input;
mod json;
mod json_values;
mod parquet;
mod progress;
mod source;
mod stream;
mod text;

pub use self::input::Input;
pub use self::progress::Progress;
pub use self::source::Source;
pub use self::text::decode;
