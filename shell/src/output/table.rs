//! Aligned columns, for people.

use motesql_planner::{Answer, Coverage, Value, percent};
use motesql_query::printable;
use motesql_station::Row;
use textwrap::{Options, WordSplitter};
use unicode_width::UnicodeWidthStr;

use super::{Column, Listing};

const GAP: &str = "  ";

/// Rows are shown as they come, so a column is made this much wider than its first cell.
const SLACK: usize = 2;

/// The rule under a heading is no longer than this, however long the last cells of a listing are.
const LONGEST_RULE: usize = 60;

/// A cell of a listing that is no wider than this stays on one line.
const NARROWEST_WRAP: usize = 24;

/// The columns of a query's rows.
#[derive(Default)]
pub(super) struct TableWriter {
    widths: Vec<usize>,
    names_query: bool,
}

impl TableWriter {
    /// A writer for rows that come between those of other queries.
    pub fn among_others() -> Self {
        Self { widths: Vec::new(), names_query: true }
    }

    /// The row, under headings if it is the first or has outgrown the columns.
    pub fn row(&mut self, columns: &[Column], row: &Row) -> String {
        let query = self.names_query.then(|| ("query".to_owned(), row.query.to_string()));
        let (headings, cells): (Vec<_>, Vec<_>) =
            query.into_iter().chain(cells_of(columns, row)).unzip();
        let fits = self.widths.len() == cells.len()
            && cells.iter().zip(&self.widths).all(|(cell, &width)| cell.width() <= width);
        let mut text = String::new();
        if !fits {
            self.widths.resize(cells.len(), 0);
            for ((width, heading), cell) in self.widths.iter_mut().zip(&headings).zip(&cells) {
                *width = heading.width().max(cell.width() + SLACK).max(*width);
            }
            text = heading(&headings, &self.widths, Align::Right);
        }
        text + &line(&cells, &self.widths, Align::Right)
    }
}

/// Long cells are wrapped, if that is needed to fit `screen_width`.
pub(super) fn listing(listing: &Listing, screen_width: Option<usize>) -> String {
    let lines: Vec<Vec<String>> = listing
        .lines
        .iter()
        .map(|cells| cells.iter().map(|cell| printable(cell)).collect())
        .collect();
    let widest = |width_of: fn(&str) -> usize| {
        Vec::from_iter(listing.headings.iter().enumerate().map(|(column, heading)| {
            lines.iter().map(|cells| width_of(&cells[column])).fold(heading.width(), usize::max)
        }))
    };
    let mut widths = widest(str::width);
    if let Some(screen_width) = screen_width {
        let words = widest(|cell| cell.split(' ').map(str::width).max().unwrap_or(0));
        narrow(&mut widths, &words, screen_width);
    }
    let body: String = lines.iter().map(|cells| wrapped(cells, &widths)).collect();
    heading(&listing.headings, &widths, Align::Left) + &body
}

/// Narrows the widest columns until all fit `screen_width`, but none below its longest word.
fn narrow(widths: &mut [usize], longest_words: &[usize], screen_width: usize) {
    let total = widths.iter().sum::<usize>() + GAP.len() * widths.len().saturating_sub(1);
    for _ in screen_width..total {
        let columns = widths.iter_mut().zip(longest_words);
        let spare = columns.filter(|(width, word)| **width > NARROWEST_WRAP.max(**word));
        let Some(widest) = spare.map(|(width, _)| width).max() else { return };
        *widest -= 1;
    }
}

/// One line of a listing, which takes as many lines of text as its longest cell.
fn wrapped(cells: &[String], widths: &[usize]) -> String {
    let pieces = Vec::from_iter(cells.iter().zip(widths).map(|(cell, &width)| {
        let options = Options::new(width).word_splitter(WordSplitter::NoHyphenation);
        if cell.width() <= width { vec![cell.into()] } else { textwrap::wrap(cell, options) }
    }));
    let text_line = |index: usize| {
        let cells = pieces.iter().map(|cell| cell.get(index).map_or("", |piece| piece).to_owned());
        line(&Vec::from_iter(cells), widths, Align::Left)
    };
    (0..pieces.iter().map(Vec::len).max().unwrap_or(0)).map(text_line).collect()
}

/// Each heading with its cell.
fn cells_of(columns: &[Column], row: &Row) -> Vec<(String, String)> {
    let mut cells = vec![("epoch".to_owned(), row.epoch.0.to_string())];
    cells.extend(row.time.map(|time| ("time".to_owned(), time.to_string())));
    for (index, (column, answer)) in columns.iter().zip(&row.answers).enumerate() {
        let number = |value: Option<&Value>| {
            value.map_or("NULL".into(), |value| printable(&column.text(value)))
        };
        cells.push((printable(&column.name), number(answer.as_ref().map(|answer| &answer.value))));
        if !column.is_exact {
            let interval = match answer {
                Some(Answer {
                    bounds: Some([Value::Counts(lows), Value::Counts(highs)]), ..
                }) => {
                    let each = lows
                        .iter()
                        .zip(highs)
                        .map(|((_, low), (_, high))| format!("[{low}, {high}]"));
                    each.collect::<Vec<_>>().join(" ")
                }
                Some(Answer { bounds: Some([low, high]), .. }) => {
                    format!("[{}, {}]", number(Some(low)), number(Some(high)))
                }
                Some(_) => "exact".into(),
                None => String::new(),
            };
            cells.push(("95% interval".to_owned(), interval));
        }
        cells.extend(
            row.truth.as_ref().map(|truth| ("truth".to_owned(), number(truth[index].as_ref()))),
        );
    }
    cells.extend(row.named_marks().map(|(heading, cell)| (heading.to_owned(), printable(&cell))));
    cells.extend(row.coverage.map(|coverage| ("motes".to_owned(), in_words(coverage))));
    cells.extend(row.named_stats().map(|(name, value)| (name.to_owned(), value.to_string())));
    for (heading, duty) in
        ["duty", "max_duty"].into_iter().zip(row.duty_cycles().into_iter().flatten())
    {
        cells.push((heading.to_owned(), duty.map(percent).unwrap_or_default()));
    }
    cells
}

/// The coverage, as in `~590 of 600`.
fn in_words(Coverage { heard, is_exact, deployed }: Coverage) -> String {
    let Some(heard) = heard else { return String::new() };
    let of = deployed.map(|deployed| format!(" of {deployed}")).unwrap_or_default();
    format!("{}{heard}{of}", if is_exact { "" } else { "~" })
}

#[derive(Clone, Copy)]
enum Align {
    Left,
    Right,
}

fn heading(headings: &[String], widths: &[usize], align: Align) -> String {
    let rules: Vec<_> = widths.iter().map(|&width| "-".repeat(width.min(LONGEST_RULE))).collect();
    line(headings, widths, align) + &line(&rules, widths, align)
}

fn line(cells: &[String], widths: &[usize], align: Align) -> String {
    let pad = |(cell, width): (&String, &usize)| {
        let padding = " ".repeat(width.saturating_sub(cell.width()));
        match align {
            Align::Left => format!("{cell}{padding}"),
            Align::Right => format!("{padding}{cell}"),
        }
    };
    cells.iter().zip(widths).map(pad).collect::<Vec<_>>().join(GAP).trim_end().to_owned() + "\n"
}
