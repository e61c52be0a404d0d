//! Why a call failed, as its status and a JSON object.

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use motesql_query::{Diagnostic, Span};
use serde::Serialize;

use crate::error::Error;

#[derive(Debug, Serialize, thiserror::Error)]
#[error("{error}")]
pub(super) struct ApiError {
    #[serde(skip)]
    status: StatusCode,
    error: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    place: Option<Location>,
}

/// A place in a statement, in characters. `line` and `column` count from 1, `start` and `end` from 0.
#[derive(Debug, Serialize)]
struct Location {
    line: usize,
    column: usize,
    start: usize,
    end: usize,
}

impl ApiError {
    pub fn new(status: StatusCode, error: impl Into<String>) -> Self {
        Self { status, error: error.into(), help: None, place: None }
    }

    pub fn bad_request(error: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }

    /// The refusal of a call that may well work later.
    pub fn busy(error: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error)
    }

    pub fn of_diagnostic(
        Diagnostic { message, span: Span { start, end }, help }: Diagnostic,
        sql: &str,
    ) -> Self {
        let up_to = |byte: usize| sql.get(..byte).unwrap_or(sql);
        let place = Location {
            line: 1 + up_to(start).matches('\n').count(),
            column: 1 + up_to(start).chars().rev().take_while(|&c| c != '\n').count(),
            start: up_to(start).chars().count(),
            end: up_to(end).chars().count(),
        };
        Self { help, place: Some(place), ..Self::bad_request(message) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl From<PathRejection> for ApiError {
    fn from(_: PathRejection) -> Self {
        Self::new(StatusCode::NOT_FOUND, "an id is a whole number")
    }
}

impl From<QueryRejection> for ApiError {
    fn from(rejection: QueryRejection) -> Self {
        let cause = std::error::Error::source(&rejection).map(ToString::to_string);
        Self::bad_request(format!("a parameter is wrong: {}", cause.unwrap_or_default()))
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let header = match self.status {
            StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Bearer")),
            StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "1")),
            _ => None,
        };
        let mut response = (self.status, Json(self)).into_response();
        let header = header.map(|(name, value)| (name, HeaderValue::from_static(value)));
        response.headers_mut().extend(header);
        response
    }
}
