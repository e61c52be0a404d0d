//! A query's rows for a client: a page at a time, as a live stream, or all as CSV.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE, LINK};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{AppendHeaders, IntoResponse, Response};
use futures_util::{StreamExt, TryStreamExt, stream};
use motesql_query::ast::Statement;
use motesql_query::parse;
use motesql_station::OutputOptions;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::OwnedSemaphorePermit;

use super::api::{Named, Parameters};
use super::cursor::{Batch, Cursor};
use super::error::ApiError;
use super::listener::closed;
use super::state::{AppState, MOST_STREAMS};
use crate::output::CsvOfJson;

const USUAL_PAGE_ROWS: usize = 1000;
const MOST_PAGE_ROWS: usize = 10_000;

/// A page ends with the row that takes it past this.
const PAGE_BYTES: usize = 1 << 20;

/// Likewise, what a stream holds for its client.
const STREAM_BYTES: usize = 128 << 10;

/// The position of the first row in a page or a download.
const POSITION: HeaderName = HeaderName::from_static("motesql-position");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Wanted {
    /// A position; or if negative, so many rows before the end.
    from: Option<i64>,
    limit: Option<usize>,
    #[serde(default)]
    truth: bool,
}

pub(super) async fn page(
    State(app): State<Arc<AppState>>,
    Named(buffer): Named,
    Parameters(wanted): Parameters<Wanted>,
) -> Result<impl IntoResponse, ApiError> {
    let limit = wanted.limit.unwrap_or(USUAL_PAGE_ROWS);
    if !(1..=MOST_PAGE_ROWS).contains(&limit) {
        return Err(ApiError::bad_request(format!("`limit` is from 1 to {MOST_PAGE_ROWS}")));
    }
    let mut cursor = Cursor::new(app, buffer, wanted.from, wanted.truth)?;
    let Batch { lost, rows, .. } = cursor.read(limit, PAGE_BYTES).await?;
    let (id, next, truth) =
        (cursor.buffer.id, cursor.position, if wanted.truth { "&truth=true" } else { "" });
    let first = next - rows.len() as u64;
    if lost > 0 && wanted.from.is_some_and(|from| from >= 0) {
        return Err(gone(first));
    }
    let link = format!("</api/queries/{id}/rows?from={next}&limit={limit}{truth}>; rel=\"next\"");
    let link = (next < cursor.buffer.state().end()).then_some((LINK, link));
    let headers = [(CONTENT_TYPE, "application/json".into()), (POSITION, first.to_string())];
    Ok((headers, AppendHeaders(link), format!("[{}]\n", rows.join(",\n"))))
}

/// Server-sent events, whose ids are the rows' positions.
pub(super) async fn stream(
    State(app): State<Arc<AppState>>,
    Named(buffer): Named,
    Parameters(wanted): Parameters<Wanted>,
    headers: HeaderMap,
) -> Result<Response, ApiError> {
    let resumed = headers.get("last-event-id").filter(|id| !id.is_empty()).map(|id| {
        let last = id.to_str().ok().and_then(|id| id.parse::<i64>().ok());
        let next = last.and_then(|last| last.checked_add(1)).filter(|&next| next >= 0);
        next.ok_or_else(|| ApiError::bad_request("Last-Event-ID is not the id of a row"))
    });
    let (permit, closing) = (wanted.permit(&app)?, app.closing());
    let resumed = resumed.transpose()?;
    let cursor = Cursor::new(app, buffer, resumed.or(wanted.from), wanted.truth)?;
    // This is the one answer after which an EventSource does not connect again.
    if resumed.is_some() && cursor.is_finished() {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    let start = cursor.position;
    let batches = stream::try_unfold(Some((cursor, permit)), move |open| async move {
        let Some((mut cursor, permit)) = open else { return Ok::<_, ApiError>(None) };
        let (events, is_last) = next_events(&mut cursor, start).await?;
        Ok(Some((
            stream::iter(events.into_iter().map(Ok::<_, ApiError>)),
            (!is_last).then_some((cursor, permit)),
        )))
    });
    // The comment tells a client at once that the stream is open.
    let greeting = stream::iter([Ok(Event::default().comment("motesql"))]);
    let events = greeting.chain(batches.try_flatten()).take_until(closed(closing));
    let events = Sse::new(events).keep_alive(KeepAlive::default());
    Ok(([("x-accel-buffering", "no")], events).into_response())
}

/// The rows up to the latest at the time of asking.
pub(super) async fn csv(
    State(app): State<Arc<AppState>>,
    Named(buffer): Named,
    Parameters(wanted): Parameters<Wanted>,
) -> Result<impl IntoResponse, ApiError> {
    let (permit, is_simulated) = (wanted.permit(&app)?, app.site.is_simulated);
    let observed = OutputOptions { truth: is_simulated, stats: true, ..app.output };
    let output = if wanted.truth { observed } else { app.output };
    let (about, end) = (buffer.state().about.clone(), buffer.state().end());
    let columns = about.columns.iter().map(|column| (column.name.clone(), column.exact));
    let has_backfill =
        matches!(parse(&about.sql), Ok(Statement::Query(_, select)) if select.backfill.is_some());
    let name = format!("attachment; filename=\"query-{}.csv\"", buffer.id);
    let mut cursor = Cursor::new(app, buffer, wanted.from, wanted.truth)?;
    let first = cursor.read(MOST_PAGE_ROWS, PAGE_BYTES).await?;
    let position = cursor.position - first.rows.len() as u64;
    if first.lost > 0 && wanted.from.is_some_and(|from| from >= 0) {
        return Err(gone(position));
    }
    let later = stream::try_unfold((cursor, permit), move |(mut cursor, permit)| async move {
        let left = end.saturating_sub(cursor.position).min(MOST_PAGE_ROWS as u64);
        let batch = cursor.read(left as usize, PAGE_BYTES).await?;
        // A download that breaks off is better than one with a hole.
        match batch.rows.is_empty() {
            _ if left > 0 && batch.lost > 0 => Err(gone(cursor.position)),
            is_done => Ok((!is_done).then_some((batch, (cursor, permit)))),
        }
    });
    let mut writer = CsvOfJson::new(columns, output, has_backfill, is_simulated);
    let text = stream::iter([Ok(first)]).chain(later).map(move |batch| {
        let rows = batch?.rows.into_iter().map(|json| writer.render(&json));
        rows.collect::<Result<String, _>>().map_err(axum::BoxError::from)
    });
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8".into()),
        (CONTENT_DISPOSITION, name),
        (POSITION, position.to_string()),
    ];
    Ok((headers, Body::from_stream(text)))
}

fn gone(first: u64) -> ApiError {
    ApiError::new(StatusCode::GONE, format!("the rows before position {first} are no longer kept"))
        .help("with --history the server keeps them, for as long as --keep says")
}

impl Wanted {
    /// Takes one of the limited places for a response that has no pages.
    fn permit(&self, app: &AppState) -> Result<OwnedSemaphorePermit, ApiError> {
        if self.limit.is_some() {
            return Err(ApiError::bad_request("only pages of rows have a `limit`"));
        }
        let crowded =
            |_| ApiError::busy(format!("{MOST_STREAMS} streams and downloads are open already"));
        app.streams.clone().try_acquire_owned().map_err(crowded)
    }
}

/// Waits until a stream that began at `start` has any, and tells whether they are its last.
async fn next_events(cursor: &mut Cursor, start: u64) -> Result<(Vec<Event>, bool), ApiError> {
    let position = cursor.position;
    let mut changes = cursor.buffer.changes();
    let _ = changes.wait_for(|state| state.end() > position || state.phase.is_over()).await;
    let Batch { lost, rows, .. } = cursor.read(usize::MAX, STREAM_BYTES).await?;
    if lost == 0 && rows.is_empty() {
        let end = json!({ "state": cursor.buffer.state().phase });
        let mut end = Event::default().event("end").data(end.to_string());
        if position == start {
            // A client that has had no row needs an id to come back with, too.
            end = end.id((position as i64 - 1).to_string());
        }
        return Ok((vec![end], true));
    }
    let gap = (lost > 0).then(|| {
        let gap = Event::default().event("gap").data(json!({ "lost": lost }).to_string());
        if rows.is_empty() { gap.id((cursor.position - 1).to_string()) } else { gap }
    });
    let row = |(id, json): (u64, Arc<str>)| Event::default().id(id.to_string()).data(json);
    Ok((gap.into_iter().chain((position + lost..).zip(rows).map(row)).collect(), false))
}
