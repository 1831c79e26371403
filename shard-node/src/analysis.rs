//! Text analysis, re-exported from `reckon-store`, and the answer to `_analyze`.

pub use reckon_store::analysis::*;

/// Answers `_analyze`.
pub mod describe {
    use reckon_base::{Result, json};
    use reckon_proto::shard::{self as proto, AnalyzeResponse};
    use reckon_schema::analysis::AnalyzeRequest;
    use reckon_store::IndexDefinition;

    /// Parses the request, and returns the tokens of its texts. A request without an index
    /// definition can use only the built-in analyzers.
    pub fn describe(message: &proto::AnalyzeRequest) -> Result<AnalyzeResponse> {
        let index = message
            .definition
            .as_ref()
            .map(IndexDefinition::parse)
            .transpose()?;
        let analysis = index
            .as_ref()
            .map(|index| index.settings.analysis.clone())
            .unwrap_or_default();
        let mapping = index.as_ref().map(|index| &index.mapping);
        let request = AnalyzeRequest::parse(&json::parse(&message.body_json)?, &analysis, mapping)?;
        super::explain(&request, analysis.limits.max_token_count)
    }
}
