//! Showing results: rows and listings on standard output, and all else on standard error.

mod csv;
mod jsonl;
mod table;

use std::io::{self, Write};

use clap::ValueEnum;
use motesql_planner::QueryPlan;
use motesql_query::printable;

use self::table::Table;
use crate::error::Error;
use crate::row::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    Jsonl,
}

/// A column of a query's answer.
struct Column {
    name: String,
    is_exact: bool,
}

/// Turns the rows of one query into text, with a heading before the first.
pub(crate) struct RowWriter {
    format: Format,
    columns: Vec<Column>,
    table: Table,
    is_first: bool,
}

/// A small table of text, such as a plan or the attributes.
pub(crate) struct Listing {
    headings: Vec<String>,
    lines: Vec<Vec<String>>,
}

impl RowWriter {
    pub fn new(format: Format, plan: &QueryPlan) -> Self {
        let columns = plan.names().iter().zip(plan.exact_columns());
        let columns =
            columns.map(|(name, is_exact)| Column { name: name.clone(), is_exact }).collect();
        Self { format, columns, table: Table::default(), is_first: true }
    }

    pub fn render(&mut self, row: &Row) -> String {
        let is_first = std::mem::take(&mut self.is_first);
        match self.format {
            Format::Table => self.table.row(&self.columns, row),
            Format::Csv => csv::row(&self.columns, row, is_first),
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

    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Table => table::listing(self),
            Format::Csv => csv::listing(self),
            Format::Jsonl => jsonl::listing(self),
        }
    }
}

/// Writes results at once, so that a reader sees each epoch as it ends.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(Error::Output)
}

/// Tells the user something that is not a result.
pub(crate) fn say(label: &str, message: &str) {
    let lines: Vec<String> = message.split('\n').map(printable).collect();
    // With standard error gone there is nobody to tell.
    let _ = writeln!(io::stderr(), "{label}: {}", lines.join("\n"));
}
