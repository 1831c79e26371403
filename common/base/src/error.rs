//! The error type of all Reckon crates. An error's kind decides the `type` and the HTTP status that
//! a client sees.

use reckon_messages::shard::{Failure, failure};

pub type Result<T, E = Error> = std::result::Result<T, E>;

macro_rules! error_kinds {
    ($($kind:ident => $name:literal, $status:literal;)*) => {
        /// The category of an error. Most kinds correspond to an exception type of Elasticsearch.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum ErrorKind {
            $($kind,)*
        }

        impl ErrorKind {
            /// Returns the `type` that a client sees in an error reply.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }

            pub fn http_status(self) -> u16 {
                match self {
                    $(Self::$kind => $status,)*
                }
            }

            /// If several kinds share the name, this returns the first of them.
            fn from_name(name: &str) -> Option<Self> {
                [$(Self::$kind,)*].into_iter().find(|kind| kind.name() == name)
            }
        }
    };
}

error_kinds! {
    // Requests
    Parsing => "parsing_exception", 400;
    MalformedContent => "x_content_parse_exception", 400;
    ValueParsing => "parse_exception", 400;
    IllegalArgument => "illegal_argument_exception", 400;
    Validation => "action_request_validation_exception", 400;
    Unauthenticated => "security_exception", 401;
    Forbidden => "security_exception", 403;
    NotFound => "resource_not_found_exception", 404;
    MethodNotAllowed => "method_not_allowed_exception", 405;
    ContentTooLong => "content_too_long_exception", 413;

    // Indices and documents
    IndexNotFound => "index_not_found_exception", 404;
    AlreadyExists => "resource_already_exists_exception", 400;
    InvalidIndexName => "invalid_index_name_exception", 400;
    InvalidAliasName => "invalid_alias_name_exception", 400;
    AliasesNotFound => "aliases_not_found_exception", 404;
    InvalidTemplate => "invalid_index_template_exception", 400;
    TemplateMissing => "index_template_missing_exception", 404;
    MapperParsing => "mapper_parsing_exception", 400;
    DocumentParsing => "document_parsing_exception", 400;
    StrictDynamicMapping => "strict_dynamic_mapping_exception", 400;
    DocumentMissing => "document_missing_exception", 404;
    SourceMissing => "document_source_missing_exception", 400;
    RoutingMissing => "routing_missing_exception", 400;
    VersionConflict => "version_conflict_engine_exception", 409;

    // Searches
    QueryShard => "query_shard_exception", 400;
    Script => "script_exception", 400;
    SearchPhase => "search_phase_execution_exception", 503;
    TooManyBuckets => "too_many_buckets_exception", 400;
    TooManyKeys => "too_many_keys_exception", 400;
    ContextMissing => "search_context_missing_exception", 404;
    TooManyContexts => "too_many_scroll_contexts_exception", 429;
    Cancelled => "task_cancelled_exception", 400;
    CircuitBreaking => "circuit_breaking_exception", 429;
    Rejected => "es_rejected_execution_exception", 429;

    // Snapshots
    Repository => "repository_exception", 500;
    RepositoryMissing => "repository_missing_exception", 404;
    InvalidSnapshotName => "invalid_snapshot_name_exception", 400;
    SnapshotNameInUse => "snapshot_name_already_in_use_exception", 400;
    SnapshotMissing => "snapshot_missing_exception", 404;
    SnapshotRestore => "snapshot_restore_exception", 500;
    ConcurrentSnapshot => "concurrent_snapshot_execution_exception", 503;

    // The cluster
    Timeout => "timeout_exception", 504;
    NodeUnavailable => "node_not_connected_exception", 503;
    ShardUnavailable => "no_shard_available_action_exception", 503;
    StoreUnavailable => "master_not_discovered_exception", 503;
    StaleDefinition => "stale_definition", 503;
    StalePrimaryTerm => "stale_primary_term", 503;
    Corrupt => "corrupt_index_exception", 500;
    Io => "i_o_exception", 500;
    Internal => "internal_exception", 500;
}

/// The value of an extra key in an error reply, such as `index` or `max_buckets`.
#[derive(Clone, Debug, PartialEq)]
pub enum Detail {
    Text(String),
    Number(i64),
}

/// An error with a kind, a message for the client, and optional details and cause.
///
/// The contents are boxed so that a `Result` stays small on hot paths.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", .0.reason)]
pub struct Error(Box<Parts>);

#[derive(Clone, Debug, PartialEq)]
struct Parts {
    kind: ErrorKind,
    reason: String,
    details: Vec<(String, Detail)>,
    cause: Option<Error>,
}

impl Error {
    pub fn new(kind: ErrorKind, reason: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            kind,
            reason: reason.into(),
            details: Vec::new(),
            cause: None,
        }))
    }

    /// Returns an error for a request with the wrong structure, such as an unknown key.
    pub fn parsing(reason: impl Into<String>) -> Self {
        Self::new(ErrorKind::Parsing, reason)
    }

    /// Returns an error for a well-formed request that asks for something impossible.
    pub fn illegal_argument(reason: impl Into<String>) -> Self {
        Self::new(ErrorKind::IllegalArgument, reason)
    }

    /// Returns an error for a bug in Reckon, or for a peer that breaks the protocol.
    pub fn internal(reason: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, reason)
    }

    pub fn with_text(mut self, name: &str, text: impl Into<String>) -> Self {
        let detail = Detail::Text(text.into());
        self.0.details.push((name.to_owned(), detail));
        self
    }

    pub fn with_number(mut self, name: &str, number: i64) -> Self {
        let detail = Detail::Number(number);
        self.0.details.push((name.to_owned(), detail));
        self
    }

    pub fn caused_by(mut self, cause: Error) -> Self {
        self.0.cause = Some(cause);
        self
    }

    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub fn reason(&self) -> &str {
        &self.0.reason
    }

    pub fn details(&self) -> &[(String, Detail)] {
        &self.0.details
    }

    pub fn cause(&self) -> Option<&Error> {
        self.0.cause.as_ref()
    }

    /// Returns the error that decides the HTTP status. A search phase error only wraps the real
    /// failure, so this returns its cause.
    pub fn root_cause(&self) -> &Error {
        match (self.kind(), self.cause()) {
            (ErrorKind::SearchPhase, Some(cause)) => cause.root_cause(),
            _ => self,
        }
    }

    pub fn http_status(&self) -> u16 {
        self.root_cause().kind().http_status()
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, error.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let parts = *error.0;
        let details = parts.details.into_iter().map(|(name, detail)| {
            let value = Some(match detail {
                Detail::Text(text) => failure::detail::Value::Text(text),
                Detail::Number(number) => failure::detail::Value::Number(number),
            });
            failure::Detail { name, value }
        });
        Self {
            kind: parts.kind.name().to_owned(),
            reason: parts.reason,
            details: details.collect(),
            cause: parts.cause.map(|cause| Box::new(cause.into())),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let details = failure.details.into_iter().filter_map(|detail| {
            let value = match detail.value? {
                failure::detail::Value::Text(text) => Detail::Text(text),
                failure::detail::Value::Number(number) => Detail::Number(number),
            };
            Some((detail.name, value))
        });
        Self(Box::new(Parts {
            kind: ErrorKind::from_name(&failure.kind).unwrap_or(ErrorKind::Internal),
            reason: failure.reason,
            details: details.collect(),
            cause: failure.cause.map(|cause| (*cause).into()),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_survives_conversion_to_a_message_and_back() {
        let cause = Error::new(ErrorKind::TooManyBuckets, "too many").with_number("max_buckets", 3);
        let error = Error::new(ErrorKind::SearchPhase, "failed")
            .with_text("phase", "query")
            .caused_by(cause);
        assert_eq!(Error::from(Failure::from(error.clone())), error);
        assert_eq!(error.http_status(), 400);
    }
}
