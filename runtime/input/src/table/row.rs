//! Cutting a line into cells.

use std::ops::Range;

use crate::context::Location;

/// What stands between cells, likeliest first where several would do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Tab,
    Semicolon,
    Comma,
    Bar,
    /// Spaces, or spaces and tabs.
    Space,
}

impl Separator {
    pub const ALL: [Self; 5] = [Self::Tab, Self::Semicolon, Self::Comma, Self::Bar, Self::Space];

    /// All but the space, which text also has.
    pub const SIGNS: [char; 4] = ['\t', ';', ',', '|'];

    pub fn name(self) -> &'static str {
        ["tabs", "semicolons", "commas", "bars", "spaces"][self as usize]
    }

    fn bytes(self) -> [u8; 2] {
        Self::SIGNS.get(self as usize).map_or(*b" \t", |&sign| [sign as u8; 2])
    }
}

/// A line, or the lines that a cell in quotes joins.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub place: Location,
    /// The line, and after it the contents of the cells that have doubled quotes.
    pub(super) text: String,
    pub(super) cells: Vec<Range<usize>>,
}

impl Row {
    pub(super) fn at(place: Location) -> Self {
        Self { place, text: String::new(), cells: Vec::new() }
    }

    /// A cell, without quotes and the white space around it. One that the row lacks is empty.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |range| &self.text[range.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().map(|range| &self.text[range.clone()])
    }

    /// The number of cells, even if empty.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|range| !range.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|range| !range.is_empty()).count()
    }

    /// Takes a run of separators as one.
    pub(super) fn close_up(&mut self) {
        self.cells.retain(|range| !range.is_empty());
    }

    /// Makes one cell of that in `column` and the next.
    pub(super) fn join(&mut self, column: usize) {
        if let [first, second, ..] = self.cells.get(column..).unwrap_or_default() {
            self.cells[column] = first.start.min(second.start)..first.end.max(second.end);
            self.cells.remove(column + 1);
        }
    }

    /// Among spaces, puts each cell in the one of the `columns` that it lines up with, and leaves the
    /// rest empty. There is no such row unless each cell has a column of its own.
    pub(super) fn lined_up(&self, columns: &[Range<usize>]) -> Option<Self> {
        let (mut cells, mut next) = (vec![0..0; columns.len()], 0);
        for (cell, span) in self.cells.iter().zip(self.spans()) {
            let column = columns.partition_point(|other| other.end <= span.start);
            let overlaps =
                |column| columns.get(column).is_some_and(|o: &Range<_>| o.start < span.end);
            if column < next || !overlaps(column) || overlaps(column + 1) {
                return None;
            }
            (cells[column], next) = (cell.clone(), column + 1);
        }
        Some(Self { cells, ..self.clone() })
    }

    /// Where the cells stand, in characters.
    pub(super) fn spans(&self) -> Vec<Range<usize>> {
        let starts = Vec::from_iter(self.text.char_indices().map(|(start, _)| start));
        let at = |byte| starts.partition_point(|&start| start < byte);
        self.cells.iter().map(|cell| at(cell.start)..at(cell.end)).collect()
    }

    /// Finds the cells. Spaces may stand around quotes, which the `csv` crate does not allow.
    pub(super) fn split(&mut self, separator: Separator) {
        let ([a, b], end) = (separator.bytes(), self.text.len());
        let is_spaced = separator == Separator::Space;
        self.cells.clear();
        let mut start = if is_spaced { end - self.text.trim_start().len() } else { 0 };
        while start <= end {
            let rest = &self.text.as_bytes()[start..end];
            let length_from = |from: usize| {
                let found = rest[from..].iter().position(|&byte| byte == a || byte == b);
                found.map_or(rest.len(), |length| from + length)
            };
            let indent = rest.iter().take_while(|&&byte| byte == b' ' && !is_spaced).count();
            let quoted = quoted_length(&rest[indent..]).map(|length| indent + length);
            let length = length_from(quoted.unwrap_or(0));
            let cell = match quoted.filter(|&quoted| rest[quoted..length].trim_ascii().is_empty()) {
                Some(quoted) => self.unescaped(start + indent + 1..start + quoted - 1),
                None => start..start + length,
            };
            self.cells.push(self.trimmed(cell));
            start += length + 1;
        }
    }

    fn unescaped(&mut self, inside: Range<usize>) -> Range<usize> {
        if !self.text[inside.clone()].contains('"') {
            return inside;
        }
        let (start, plain) = (self.text.len(), self.text[inside].replace("\"\"", "\""));
        self.text.push_str(&plain);
        start..self.text.len()
    }

    fn trimmed(&self, cell: Range<usize>) -> Range<usize> {
        let bytes = &self.text.as_bytes()[cell.clone()];
        // This is how a file keeps a spreadsheet from dropping leading zeros: `="007"`.
        if let [b'=', b'"', .., b'"'] = bytes {
            return cell.start + 2..cell.end - 1;
        }
        if bytes
            .first()
            .zip(bytes.last())
            .is_none_or(|(a, z)| a.is_ascii_graphic() && z.is_ascii_graphic())
        {
            return cell;
        }
        let is_blank =
            |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{1a}');
        let rest = self.text[cell.clone()].trim_start_matches(is_blank);
        let start = cell.end - rest.len();
        start..start + rest.trim_end_matches(is_blank).len()
    }
}

/// The length of the text in quotes that `bytes` begin with, both quotes included.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut length = 0;
    while bytes.get(length) == Some(&b'"') {
        length += memchr::memchr(b'"', &bytes[length + 1..])? + 2;
    }
    (length > 0).then_some(length)
}

/// Whether `line` ends within a cell in quotes. A quote amid a cell, as in `48°51'18"N`, opens none.
pub(super) fn has_open_quote(line: &str) -> bool {
    let mut from = 0;
    while let Some(found) = memchr::memchr(b'"', &line.as_bytes()[from..]) {
        let (before, rest) = line.split_at(from + found);
        let before = before.trim_end_matches(' ');
        let opens = before.is_empty() || before.ends_with(Separator::SIGNS);
        match if opens { quoted_length(rest.as_bytes()) } else { Some(1) } {
            Some(length) => from += found + length,
            None => return true,
        }
    }
    false
}
