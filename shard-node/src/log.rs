//! Sets up logging for a shard node or a coordinator.

use std::io::{self, IsTerminal};

use tracing_subscriber::{EnvFilter, filter::ParseError};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum LogFormat {
    /// Human-readable lines
    Text,
    /// One JSON object on each line
    Json,
}

/// Parses a log filter such as `info, tantivy=debug`.
pub fn parse_filter(text: &str) -> Result<EnvFilter, ParseError> {
    // `EnvFilter` misreads a directive that starts with a space, and panics if that directive is
    // not ASCII.
    let directives: Vec<&str> = text.split(',').map(str::trim).collect();
    EnvFilter::try_new(directives.join(","))
}

/// Starts logging to standard error.
pub fn start(filter: EnvFilter, format: LogFormat) {
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        // By default, the logger reports its own failed writes on standard error. That report would
        // panic if standard error is a closed pipe.
        .log_internal_errors(false);
    match format {
        LogFormat::Text => {
            let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
            log.with_ansi(colour).init();
        }
        LogFormat::Json => log.json().flatten_event(true).with_span_list(false).init(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spaces_around_a_directive_are_ignored() {
        let parsed = |text| parse_filter(text).ok().map(|filter| filter.to_string());
        assert!(parsed("info,tantivy=debug").is_some());
        assert_eq!(
            parsed(" info, tantivy=debug "),
            parsed("info,tantivy=debug")
        );
        assert_eq!(parsed(" ª["), parsed("ª["));
    }
}
