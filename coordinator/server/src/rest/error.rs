//! Writes errors in the JSON format that Elasticsearch's clients expect.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use reckon_base::Error;
use reckon_base::error::Detail;
use serde_json::{Map, Value, json};

use super::Reply;

pub type ApiResult = Result<Response, ApiError>;

/// An error on its way to the client.
#[derive(Clone, Debug)]
pub struct ApiError(pub Error);

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl ApiError {
    /// Builds the error response, formatted as `reply` says.
    pub(super) fn render(&self, reply: Reply) -> Response {
        let status = self.0.http_status();
        let code = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        reply
            .status(code)
            .json(json!({"error": envelope(&self.0), "status": status}))
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        if self.0.http_status() == 500 {
            tracing::error!(error = %self.0.root_cause(), "a request failed");
        }
        let mut response = self.render(Reply::default());
        // The error is attached so that the `normalize` layer can render it again if the request
        // has `pretty`.
        response.extensions_mut().insert(self);
        response
    }
}

/// Returns the `error` member of a reply, which is [`error_json`] plus the root cause.
pub fn envelope(error: &Error) -> Value {
    let mut shown = Map::new();
    shown.insert(
        "root_cause".into(),
        json!([own_members(error.root_cause())]),
    );
    shown.extend(members(error));
    shown.into()
}

/// Returns an error's `type`, `reason`, details and chain of causes, as a bulk item or a shard
/// failure shows them.
pub fn error_json(error: &Error) -> Value {
    Value::Object(members(error))
}

fn members(error: &Error) -> Map<String, Value> {
    let mut members = own_members(error);
    if let Some(cause) = error.cause() {
        members.insert("caused_by".into(), error_json(cause));
    }
    members
}

fn own_members(error: &Error) -> Map<String, Value> {
    let mut members = Map::new();
    members.insert("type".into(), error.kind().name().into());
    members.insert("reason".into(), error.reason().into());
    for (name, detail) in error.details() {
        let value = match detail {
            Detail::Text(text) => json!(text),
            Detail::Number(number) => json!(number),
        };
        members.insert(name.clone(), value);
    }
    members
}
