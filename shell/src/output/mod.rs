//! Showing results: rows and listings on standard output, and all else on standard error.

mod csv;
mod jsonl;
mod printed;
pub(crate) mod progress;
mod reprint;
mod table;
mod warnings;

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use clap::ValueEnum;
use motesql_planner::{Decimal, QueryPlan, Value, distinct_names};
use motesql_query::{MoteNames, printable};
use motesql_station::{Note, NoteKind, Notes, Row};
use rustyline::ExternalPrinter;
use serde_json::Value as Json;
use terminal_size::{Width, terminal_size_of};

pub(crate) use self::csv::records as csv_records;
pub(crate) use self::printed::{PrintedRow, number, text as text_of};
pub(crate) use self::reprint::CsvOfJson;
use self::table::TableWriter;
pub(crate) use self::warnings::{QueryWarnings, Warning};
use crate::error::Error;

type Printer = Box<dyn ExternalPrinter + Send>;

/// Global like the terminal itself, which a gateway's task writes to as well.
static PROMPT: Mutex<Option<Printer>> = Mutex::new(None);

/// Gets the label and the message of all that is [said](say).
pub(crate) static LISTENER: OnceLock<fn(&str, &str)> = OnceLock::new();

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    Jsonl,
}

impl Format {
    /// The format that the user has `chosen`, or else the one that suits standard output.
    pub fn or_usual(chosen: Option<Self>) -> Self {
        chosen.unwrap_or(if io::stdout().is_terminal() { Self::Table } else { Self::Csv })
    }
}

/// A column of a query's answer.
pub(crate) struct Column {
    pub name: String,
    /// Whether it holds numbers that one mote has sensed.
    pub is_reading: bool,
    is_exact: bool,
    /// If its values are motes that have names.
    motes: Option<Arc<MoteNames>>,
}

impl Column {
    pub fn all_of(plan: &QueryPlan) -> Vec<Self> {
        let columns = plan.names().iter().zip(plan.exact_columns()).enumerate();
        columns
            .map(|(index, (name, is_exact))| Self {
                name: name.clone(),
                is_reading: plan.is_reading(index),
                is_exact,
                motes: plan.mote_names_in(index),
            })
            .collect()
    }

    /// A value of this column as JSON has it.
    pub fn json(&self, value: Option<&Value>) -> String {
        jsonl::json(self, value)
    }

    /// A value of this column as a float, unless it is a list or the name of a mote.
    pub fn number(&self, value: &Value) -> Option<f64> {
        let is_name = matches!(value, Value::Number(number) if self.mote(number).is_some());
        value.as_f64().filter(|_| !is_name)
    }

    /// The name of the mote that `number` stands for in this column, if any.
    fn mote(&self, number: &Decimal) -> Option<&str> {
        self.motes.as_ref()?.name_of(number.to_string().parse().ok()?)
    }

    /// A value of this column, as a table or CSV shows it.
    fn text(&self, value: &Value) -> String {
        let shown =
            |number: &Decimal| self.mote(number).map_or_else(|| number.to_string(), printable);
        match value {
            _ if self.motes.is_none() => value.to_string(),
            Value::Number(number) => shown(number),
            Value::List(numbers) => {
                format!("[{}]", Vec::from_iter(numbers.iter().map(shown)).join(", "))
            }
            Value::Counts(counts) => {
                let items =
                    counts.iter().map(|(number, count)| format!("{}: {count}", shown(number)));
                format!("{{{}}}", Vec::from_iter(items).join(", "))
            }
            Value::Scientific(_) | Value::Text(_) => value.to_string(),
        }
    }
}

/// Turns the rows of one query into text, with a heading before the first.
pub(crate) struct RowWriter {
    format: Format,
    columns: Vec<Column>,
    /// Whether the rows come from the sensors, and not from a buffer.
    are_live: bool,
    table: TableWriter,
    /// The cells of the header, once CSV has one.
    csv_width: Option<usize>,
}

/// Headings, and a value under each in every line.
pub(crate) type Values = (Vec<String>, Vec<Vec<Json>>);

/// A small table of text, such as a plan or the attributes.
pub(crate) struct Listing {
    headings: Vec<String>,
    lines: Vec<Vec<String>>,
}

impl RowWriter {
    pub fn new(format: Format, plan: &QueryPlan) -> Self {
        Self {
            format,
            columns: Column::all_of(plan),
            are_live: plan.buffer_read().is_none(),
            table: TableWriter::default(),
            csv_width: None,
        }
    }

    /// Each reading of `row` with its column, unless they are late or come from a buffer.
    pub fn readings<'a>(
        &'a self,
        row: &'a Row,
    ) -> impl Iterator<Item = (&'a Column, Option<&'a Value>)> {
        let values = row.answers.iter().map(|answer| answer.as_ref().map(|answer| &answer.value));
        let is_current = self.are_live && row.is_late != Some(true);
        self.columns.iter().zip(values).filter(move |(column, _)| column.is_reading && is_current)
    }

    /// Has a table name its query in each row, and show its headings again.
    pub fn stand_out(&mut self) {
        self.table = TableWriter::among_others();
    }

    pub fn render(&mut self, row: &Row) -> String {
        match self.format {
            Format::Table => self.table.row(&self.columns, row),
            Format::Csv => csv::row(&self.columns, row, &mut self.csv_width),
            Format::Jsonl => jsonl::row(&self.columns, row),
        }
    }
}

impl Listing {
    pub fn new<const N: usize>(
        headings: [&str; N],
        lines: impl IntoIterator<Item = [String; N]>,
    ) -> Self {
        Self {
            headings: headings.map(String::from).into(),
            lines: lines.into_iter().map(Vec::from).collect(),
        }
    }

    /// Each line as JSON has it.
    pub fn objects(&self) -> impl Iterator<Item = Json> {
        self.lines.iter().map(|line| self.headings.iter().zip(line.iter().cloned()).collect())
    }

    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Table => {
                let screen = terminal_size_of(io::stdout());
                table::listing(self, screen.map(|(Width(width), _)| width.into()))
            }
            Format::Csv => csv::listing(self),
            Format::Jsonl => jsonl::listing(self),
        }
    }
}

/// Lines whose cells are numbers, text or NULL, and stay so in JSON.
pub(crate) fn render_values(
    headings: Vec<String>,
    lines: Vec<Vec<Json>>,
    format: Format,
) -> String {
    let headings = distinct_names(headings);
    let text = |cell| match cell {
        Json::String(text) => text,
        Json::Null => String::new(),
        number => number.to_string(),
    };
    if format == Format::Jsonl {
        return jsonl::values(&headings, &lines);
    }
    let lines = lines.into_iter().map(|line| line.into_iter().map(text).collect()).collect();
    Listing { headings, lines }.render(format)
}

/// Writes results at once, so that a reader sees each epoch as it ends.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    if print_above_prompt(text, io::stdout()) {
        return Ok(());
    }
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(Error::Output)
}

/// Tells the user something that is not a result.
pub(crate) fn say(label: &str, message: &str) {
    LISTENER.get().into_iter().for_each(|listener| listener(label, message));
    let lines: Vec<String> = message.split('\n').map(printable).collect();
    let text = format!("{label}: {}\n", lines.join("\n"));
    if !print_above_prompt(&text, io::stderr()) {
        // With standard error gone there is nobody to tell.
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

/// Has a station's notes [said](say).
pub(crate) fn notes() -> Notes {
    Notes::to(|Note { kind, text }| {
        let label = match kind {
            NoteKind::Info => "note".into(),
            NoteKind::Warning => "warning".into(),
            NoteKind::Survey => "survey".into(),
            NoteKind::Pilot => "pilot".into(),
            NoteKind::Gateway(root) => format!("gateway {root}"),
        };
        progress::say(&label, &text);
    })
}

/// While a prompt is on the terminal, all that goes there goes through its `printer`.
pub(crate) fn make_way_for_prompt(printer: Option<Printer>) {
    *PROMPT.lock().unwrap_or_else(PoisonError::into_inner) = printer;
}

fn print_above_prompt(text: &str, stream: impl IsTerminal) -> bool {
    let mut prompt = PROMPT.lock().unwrap_or_else(PoisonError::into_inner);
    prompt
        .as_mut()
        .is_some_and(|printer| stream.is_terminal() && printer.print(text.into()).is_ok())
}
