//! The routes, and those of the handlers that need no more than a few lines.

use std::sync::Arc;

use axum::body::{Body, to_bytes};
use axum::extract::rejection::PathRejection;
use axum::extract::{FromRequestParts, Path, Query, Request, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, X_CONTENT_TYPE_OPTIONS};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post, put};
use axum::{Json, Router};
use motesql_planner::distinct_names;
use motesql_query::ast::Statement::{ShowQueries, StopQuery};
use motesql_query::parse;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::buffer::{Phase, QueryBuffer};
use super::error::ApiError;
use super::listener::LIMITS;
use super::requests::{Accepted, Change};
use super::runner::is_dot_command;
use super::state::AppState;
use super::token::Token;
use super::{alerts, metrics, page, rows};
use crate::sink::DeliveryStatus;
use crate::sink::history::DeletedRows;

/// The longest statement fits, however JSON escapes it.
const MOST_BODY_BYTES: usize = 128 << 10;

/// Nothing comes from elsewhere, no text can run as a script, and no other page can frame this one.
const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// The query whose id is in the path.
pub(super) struct Named(pub Arc<QueryBuffer>);

/// The parameters after the `?`.
pub(super) struct Parameters<T>(pub T);

pub(super) fn router(app: Arc<AppState>, token: Token) -> Router {
    let unknown = async || ApiError::new(StatusCode::NOT_FOUND, "there is no such route");
    let misused = async || {
        ApiError::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "this route takes only the methods in the header Allow",
        )
    };
    Router::new()
        .route("/api/queries", get(list).post(submit))
        .route("/api/queries/{id}", get(describe).delete(stop))
        .route("/api/queries/{id}/rows", get(rows::page))
        .route("/api/queries/{id}/rows.csv", get(rows::csv))
        .route("/api/queries/{id}/stream", get(rows::stream))
        .route("/api/history", post(past))
        .route("/api/network", get(network))
        .route("/api/alerts", get(alerts))
        .route("/api/motes", get(motes))
        .route("/api/motes/{id}", put(set_life))
        .route("/metrics", get(metrics::report))
        .fallback(unknown)
        .method_not_allowed_fallback(misused)
        .layer(from_fn_with_state(token, admit))
        .merge(page::router())
        .layer(from_fn_with_state(app.clone(), finish))
        .with_state(app)
}

async fn admit(State(token): State<Token>, request: Request, next: Next) -> Response {
    if token.admits(request.headers()) {
        return next.run(request).await;
    }
    ApiError::new(StatusCode::UNAUTHORIZED, "the token is missing or wrong")
        .help("send `Authorization: Bearer TOKEN`, with MOTESQL_TOKEN or the token in the server's link")
        .into_response()
}

async fn finish(State(app): State<Arc<AppState>>, request: Request, next: Next) -> Response {
    let mut response = next.run(request).await;
    app.counters.count_response(response.status());
    let headers = [
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (CACHE_CONTROL, "no-store"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Listed {
    #[serde(default)]
    all: bool,
}

async fn list(
    State(app): State<Arc<AppState>>,
    Parameters(Listed { all }): Parameters<Listed>,
) -> Result<Json<Value>, ApiError> {
    let deleted = app.deleted_rows().await?;
    let buffers =
        app.buffers().into_iter().filter(|buffer| all || buffer.state().phase != Phase::Stopped);
    Ok(Json(buffers.map(|buffer| buffer.describe(&deleted)).collect()))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Statement {
    sql: String,
}

async fn submit(State(app): State<Arc<AppState>>, body: Body) -> Result<Json<Value>, ApiError> {
    let Statement { sql } = read(body, r#"{"sql": "SELECT ..."}"#).await?;
    // The runner may be busy for an epoch, which these should not have to wait for.
    let statement = (!is_dot_command(&sql)).then(|| parse(&sql)).transpose();
    match statement.map_err(|diagnostic| ApiError::of_diagnostic(diagnostic, &sql))? {
        Some(ShowQueries) => return list(State(app), Parameters(Listed { all: false })).await,
        Some(StopQuery(id)) => {
            let buffer = app.buffer(id.value).await?;
            return stop(State(app), Named(buffer)).await;
        }
        _ => {}
    }
    Ok(Json(match app.submit(sql).await? {
        Accepted::Query(buffer) => buffer.describe(&DeletedRows::new()),
        Accepted::Plan { lines, notes } => json!({ "plan": lines, "notes": notes }),
        Accepted::Rows(rows) => rows.into(),
        Accepted::Done => json!({}),
    }))
}

async fn past(State(app): State<Arc<AppState>>, body: Body) -> Result<Json<Value>, ApiError> {
    let Statement { sql } = read(body, r#"{"sql": "SELECT * FROM readings LIMIT 9"}"#).await?;
    let (headings, lines) = app.select(&sql).await?;
    let headings = distinct_names(headings);
    let object = |line: Vec<Value>| Value::from_iter(headings.iter().zip(line));
    Ok(Json(lines.into_iter().map(object).collect()))
}

async fn describe(
    State(app): State<Arc<AppState>>,
    Named(buffer): Named,
) -> Result<Json<Value>, ApiError> {
    Ok(Json(buffer.describe(&app.deleted_rows().await?)))
}

async fn stop(
    State(app): State<Arc<AppState>>,
    Named(buffer): Named,
) -> Result<Json<Value>, ApiError> {
    if buffer.state().phase != Phase::Stopped {
        app.control(Change::Stop(buffer.clone())).await?;
    }
    describe(State(app), Named(buffer)).await
}

async fn network(State(app): State<Arc<AppState>>) -> Json<Value> {
    let mut network = app.site.describe();
    network["history"] = app.has_history().into();
    network["outages"] =
        json!(Vec::from_iter(app.deliveries.iter().filter_map(DeliveryStatus::outage)));
    Json(network)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Mapped {
    query: Option<u32>,
}

async fn motes(
    State(app): State<Arc<AppState>>,
    Parameters(Mapped { query }): Parameters<Mapped>,
) -> Result<Response, ApiError> {
    let epoch = match query {
        Some(id) => app.buffer(id).await?.state().latest.clone(),
        None => Arc::default(),
    };
    Ok(Json(app.site.motes(&epoch)?).into_response())
}

async fn alerts(State(app): State<Arc<AppState>>) -> Response {
    Json(alerts::active(&app.buffers(), &app.site.alerts())).into_response()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Life {
    live: bool,
}

async fn set_life(
    State(app): State<Arc<AppState>>,
    id: Result<Path<u32>, PathRejection>,
    body: Body,
) -> Result<Json<Value>, ApiError> {
    let mote = app.site.mortal(id?.0)?;
    let Life { live } = read(body, r#"{"live": false}"#).await?;
    app.control(Change::Life { mote, is_alive: live }).await?;
    Ok(Json(json!({ "id": mote, "live": live })))
}

/// A body in JSON, whatever its type is said to be: `curl -d` says that it is a form.
async fn read<T: DeserializeOwned>(body: Body, example: &str) -> Result<T, ApiError> {
    let late = |_| ApiError::new(StatusCode::REQUEST_TIMEOUT, "the body is slow to come");
    let large = |_| {
        let limit = format!("a body must come whole, and has at most {MOST_BODY_BYTES} bytes");
        ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, limit)
    };
    let bytes = timeout(LIMITS.time_to_ask, to_bytes(body, MOST_BODY_BYTES))
        .await
        .map_err(late)?
        .map_err(large)?;
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    serde_json::from_slice(json).map_err(|cause| {
        ApiError::bad_request(format!("the body is not as expected: {cause}"))
            .help(format!("send JSON such as {example}"))
    })
}

impl FromRequestParts<Arc<AppState>> for Named {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<AppState>) -> Result<Self, ApiError> {
        let Path(id) = Path::from_request_parts(parts, app).await?;
        app.buffer(id).await.map(Self)
    }
}

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Parameters<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        Ok(Self(Query::try_from_uri(&parts.uri)?.0))
    }
}
