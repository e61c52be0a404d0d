//! Statements that ask of past results. SQLite answers them, on a connection that can only read.

use motesql_query::{Diagnostic, Span, TokenKind, tokens};
use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, InterruptHandle, OpenFlags};
use serde_json::Value as Json;

use super::HistoryReader;
use crate::output::Values;

/// What such a statement can select from.
const TABLES: [&str; 5] = ["answers", "queries", "readings", "results", "runs"];

/// Ends a statement that nobody waits for any more.
struct InterruptGuard(InterruptHandle);

impl Drop for InterruptGuard {
    fn drop(&mut self) {
        self.0.interrupt();
    }
}

/// The name and place of the first of the history's tables that `text` selects from.
pub(crate) fn table_in(text: &str) -> Option<(String, Span)> {
    let words: Vec<_> = tokens(text).filter(|token| token.kind != TokenKind::Comment).collect();
    words.first().filter(|first| first.is("SELECT") || first.is("WITH"))?;
    let sources = words.windows(2).filter(|pair| pair[0].is("FROM") || pair[0].is("JOIN"));
    let mut names = sources.map(|pair| (pair[1].unquoted().to_lowercase(), pair[1].span));
    names.find(|(name, _)| TABLES.contains(&name.as_str()))
}

impl HistoryReader {
    /// The answer to `text`, unless it takes more than so many bytes.
    pub async fn select(&self, text: &str, most_bytes: usize) -> Result<Values, Diagnostic> {
        // Some other statements write files, even on this connection.
        if table_in(text).is_none() {
            let message = format!("expected a SELECT from one of {}", TABLES.join(", "));
            return Err(Diagnostic::new(Span::default(), message));
        }
        let reader = Connection::open_with_flags(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY);
        let (reader, text) = (reader.map_err(as_diagnostic)?, text.to_owned());
        let _guard = InterruptGuard(reader.get_interrupt_handle());
        let found = tokio::task::spawn_blocking(move || select(&reader, &text, most_bytes)).await;
        found.map_err(|error| Diagnostic::new(Span::default(), error.to_string()))?
    }
}

fn select(reader: &Connection, text: &str, most_bytes: usize) -> Result<Values, Diagnostic> {
    reader.set_limit(Limit::SQLITE_LIMIT_LENGTH, most_bytes as i32).map_err(as_diagnostic)?;
    // Or a misspelt name in double quotes would pass for text.
    reader.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false).map_err(as_diagnostic)?;
    let mut statement = reader.prepare(text).map_err(as_diagnostic)?;
    let headings: Vec<_> = statement.column_names().map(String::from).collect();
    let (mut rows, mut lines, mut bytes) =
        (statement.query([]).map_err(as_diagnostic)?, Vec::new(), 0);
    while let Some(row) = rows.next().map_err(as_diagnostic)? {
        let line: Vec<_> =
            (0..headings.len()).map(|index| json(row.get_ref_unwrap(index))).collect();
        bytes += line
            .iter()
            .map(|cell| size_of::<Json>() + cell.as_str().map_or(0, str::len))
            .sum::<usize>();
        if bytes > most_bytes {
            let message =
                format!("the answer is larger than the limit of {} MiB", most_bytes >> 20);
            return Err(
                Diagnostic::new(Span::default(), message).help("add a LIMIT, or use sqlite3")
            );
        }
        lines.push(line);
    }
    Ok((headings, lines))
}

fn json(value: ValueRef<'_>) -> Json {
    match value {
        ValueRef::Null => Json::Null,
        ValueRef::Integer(number) => number.into(),
        ValueRef::Real(number) if number.is_finite() => number.into(),
        ValueRef::Real(infinite) => infinite.to_string().into(),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => String::from_utf8_lossy(bytes).into(),
    }
}

fn as_diagnostic(error: rusqlite::Error) -> Diagnostic {
    let (span, message) = match error {
        rusqlite::Error::SqlInputError { msg, sql, offset, .. } => {
            let start = usize::try_from(offset).unwrap_or_default();
            (tokens(&sql).map(|token| token.span).find(|span| span.end > start), msg)
        }
        other => (None, other.to_string()),
    };
    let help =
        "past results are read in SQLite's SQL; SELECT * FROM answers LIMIT 1 shows their columns";
    Diagnostic::new(span.unwrap_or_default(), message).help(help)
}
