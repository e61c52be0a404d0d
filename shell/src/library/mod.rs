//! The public interface: running queries from a program.

mod row;

use std::ffi::OsString;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use clap::Parser;
use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt};
use motesql_query::ast::{Mode, Statement};
use motesql_query::{Diagnostic, Span, parse};
use motesql_runtime::Epoch;
use motesql_station::{Pace, PlanPurpose, Station, StationEvent};

pub use self::row::Row;
use crate::error::{self, Failure};
use crate::options::{RunOptions, StationOptions};
use crate::output::{Column, Format, QueryWarnings, RowWriter, Warning};
use crate::sink::{PATIENCE_WITH_SINKS, Sinks};

/// A base station on a simulated or a real network, which runs one query at a time.
///
/// It needs a tokio runtime. Notes and warnings go to standard error, as the command's do. A
/// simulation computes in the task that polls it, for as long as an epoch takes.
pub struct Connection {
    station: Station,
    sinks: Sinks,
    options: RunOptions,
}

/// The rows of a running query, as their epochs end. Dropping it stops the query.
pub struct Rows<'a>(BoxStream<'a, Result<Row, Error>>);

/// A wrong option, a refused statement, a bad file or a failed run, in the words of the command.
pub struct Error(String);

/// A query between two of its epochs.
struct Cursor<'a> {
    connection: &'a mut Connection,
    number: u32,
    writer: RowWriter,
    columns: Vec<Column>,
    warnings: QueryWarnings,
    pace: Pace,
}

impl Connection {
    /// Sets up or connects to the network that `options` describe.
    ///
    /// They are those of `motesql --help`, but for `-c`, `-f` and `--format`, each word by itself.
    /// With none, the built-in deployment answers. A simulation runs as fast as it can, unless
    /// `--speed` is among them.
    pub async fn open(
        options: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Self, Error> {
        let words = std::iter::once("motesql".into()).chain(options.into_iter().map(Into::into));
        let options = StationOptions::try_parse_from(words).map_err(|error| {
            let text = error.to_string();
            let cause = text.split("\n\n").next().unwrap_or_default();
            Error(cause.trim_start_matches("error: ").into())
        })?;
        let opening = async {
            options.check()?;
            let mut sinks = Sinks::open(&options).await?;
            let mut station = options.open_station().await?;
            sinks.restore(&mut station)?;
            Ok((sinks, station))
        };
        let (sinks, station) = opening.await.map_err(Error::of)?;
        Ok(Self { station, sinks, options: options.run })
    }

    /// Plans a SELECT, and hands it to the motes. CREATE BUFFER and DROP run too, and have no rows.
    pub async fn query(&mut self, sql: &str) -> Result<Rows<'_>, Error> {
        let cursor =
            self.start(sql).await.map_err(|failure| Error::of(failure.in_place(sql, None, 1)))?;
        let epochs = stream::try_unfold(cursor, |cursor| async {
            let Some(mut cursor) = cursor else { return Ok(None) };
            let rows = cursor.next_epoch().await.map_err(Error::of)?;
            Ok(rows.map(|rows| (rows, Some(cursor))))
        });
        let rows = epochs.flat_map(|epoch| match epoch {
            Ok(rows) => stream::iter(rows.into_iter().map(Ok).collect::<Vec<_>>()),
            Err(error) => stream::iter(vec![Err(error)]),
        });
        Ok(Rows(rows.fuse().boxed()))
    }

    /// Waits until a real network has been told of the last stop, and a broker has the last row.
    pub async fn close(mut self) -> Result<(), Error> {
        self.sinks.end_all();
        self.station.network.close().await;
        self.sinks.close(PATIENCE_WITH_SINKS).await.map_err(Error::of)
    }

    async fn start(&mut self, sql: &str) -> Result<Option<Cursor<'_>>, Failure> {
        // The last call may have been given up half way.
        self.station.abandon_internal()?;
        self.station.settle().await?;
        let select = match parse(sql)? {
            Statement::Query(Mode::Run | Mode::Start, select) => select,
            other if self.station.change_buffers(&other).await? => return Ok(None),
            _ => {
                let message = "a program can run SELECT, CREATE BUFFER and DROP";
                return Err(Diagnostic::new(Span::default(), message).into());
            }
        };
        let (plan, inputs) =
            self.station.plan_for(PlanPurpose::Run, &select, sql, self.options.epochs).await?;
        plan.notes().iter().for_each(|note| Warning::note(note).say());
        let (writer, warnings) = (RowWriter::new(Format::Jsonl, &plan), QueryWarnings::new(&plan));
        let columns = Column::all_of(&plan);
        let number = self.station.start(plan, self.options.output()).await?;
        let origin = self.station.query(number).map(|query| query.start_of(Epoch(0)));
        let pace =
            Pace::new(origin.unwrap_or_default(), self.options.speed.unwrap_or(f64::INFINITY));
        let cursor = Cursor { connection: self, number, writer, columns, warnings, pace };
        let Connection { station, sinks, .. } = cursor.connection;
        sinks.begin(station, number, inputs, false)?;
        Ok(Some(cursor))
    }
}

impl Cursor<'_> {
    /// `None` once the query has ended.
    async fn next_epoch(&mut self) -> Result<Option<Vec<Row>>, error::Error> {
        let Connection { station, sinks, .. } = self.connection;
        loop {
            match (station.events.pop(), station.next_due()) {
                (Some(StationEvent::Epoch(result)), _) => {
                    self.warnings.on(&result).iter().for_each(Warning::say);
                    let are_shown = self.warnings.has_rows_to_show();
                    sinks.store(&result, are_shown)?;
                    let rows = result.rows.iter().filter(|_| are_shown);
                    return Ok(Some(
                        rows.map(|row| Row::new(row, self.writer.render(row), &self.columns))
                            .collect(),
                    ));
                }
                (Some(StationEvent::Ended(_)), _) | (None, None) => {
                    self.warnings.at_end(self.number).iter().for_each(Warning::say);
                    return sinks.end(self.number).map(|()| None);
                }
                (None, Some(due)) => {
                    self.pace.reach(due).await;
                    station.step(due).await?;
                }
            }
        }
    }
}

impl Drop for Cursor<'_> {
    fn drop(&mut self) {
        // A network or a history that fails here fails the next query too, which can say so.
        let Connection { station, sinks, .. } = self.connection;
        let _ = (station.stop(self.number), sinks.end(self.number));
        while station.events.pop().is_some() {}
    }
}

impl Rows<'_> {
    /// The next row, or `None` once the query has ended. Nothing is lost if the wait is given up.
    pub async fn next_row(&mut self) -> Result<Option<Row>, Error> {
        self.0.next().await.transpose()
    }
}

impl Stream for Rows<'_> {
    type Item = Result<Row, Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

impl Error {
    fn of(error: error::Error) -> Self {
        Self(error.to_string())
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// As it is displayed, since that is how `main` shows an error that it returns.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Connection").field(&self.station.describe_network()).finish()
    }
}

impl fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
