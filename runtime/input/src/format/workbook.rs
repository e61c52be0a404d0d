//! The sheets of an xlsx workbook.

use std::borrow::Cow;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, date};
use motesql_query::printable;

use super::grid::{Format, Grid, check_cells, number_cell};
use crate::context::{Location, quoted};
use crate::limits::{SHEETS, ZIP_BYTES};
use crate::{InputError, ReadContext, ReadOptions};

const DAY_MILLIS: f64 = 86_400_000.0;

/// Times that were filled in by adding a step drift by a few milliseconds.
const DRIFT_MILLIS: f64 = 5.0;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The `wanted` sheet of the workbook in `packed`, or else all that are shown and not empty.
pub(super) fn sheets(
    packed: &[u8],
    wanted: Option<&str>,
    start: &Location,
    reader: &ReadContext<'_>,
) -> Result<Vec<Grid>, InputError> {
    let mut workbook = Xlsx::new(Cursor::new(packed)).map_err(|error| damaged(&error, start))?;
    let all = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let chosen = all.clone().filter(|sheet| match wanted {
        Some(name) => sheet.name.to_lowercase() == name.to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    });
    let names = Vec::from_iter(chosen.map(|sheet| sheet.name.clone()));
    if names.len() > SHEETS {
        return Err(start.error(format!("there are more than the limit of {SHEETS} sheets")));
    }
    if let Some(name) = wanted.filter(|_| names.is_empty()) {
        let others = Vec::from_iter(all.take(8).map(|sheet| quoted(&sheet.name))).join(", ");
        return Err(
            start.error(format!("there is no sheet {}, but there are {others}", quoted(name)))
        );
    }
    let mut grids = Vec::new();
    for name in &names {
        let path = start.path.join(name.replace(['/', '\\'], "_"));
        let mut grid = Grid::new(Format::Workbook, Location { path: path.into(), line: 1 });
        read_sheet(&mut workbook, name, &mut grid, &grids, reader)?;
        grids.extend(Some(grid).filter(|grid| !grid.is_empty()));
    }
    if let ([only], None) = (&mut grids[..], wanted) {
        only.start = start.clone();
    }
    Ok(grids)
}

/// Fills `grid`, within what the `earlier` sheets have left of the limits.
fn read_sheet(
    workbook: &mut Workbook<'_>,
    name: &str,
    grid: &mut Grid,
    earlier: &[Grid],
    reader: &ReadContext<'_>,
) -> Result<(), InputError> {
    let day_zero = if workbook.has_1904_epoch() { date(1904, 1, 1) } else { date(1899, 12, 30) };
    let [cells_before, bytes_before] =
        [Grid::cells, Grid::bytes].map(|size| earlier.iter().map(size).sum::<usize>());
    let mut place = grid.start.clone();
    let mut sheet =
        workbook.worksheet_cells_reader(name).map_err(|error| damaged(&error, &place))?;
    let mut row: Vec<(usize, Cow<'_, str>)> = Vec::new();
    loop {
        let cell = sheet.next_cell().map_err(|error| damaged(&error, &place))?;
        let position = cell.as_ref().map(|cell| cell.get_position());
        let position = position.map(|(row, column)| (row as usize + 1, column as usize));
        let continues =
            |(line, column)| line == place.line && row.last().is_none_or(|last| last.0 < column);
        if !position.is_some_and(continues) {
            grid.push_row(place.line, row.drain(..))?;
            check_cells(cells_before + grid.cells(), &place, reader)?;
            // Any number of cells can refer to one long text.
            if (bytes_before + grid.bytes()) as u64 > ZIP_BYTES {
                return Err(place.error(format!(
                    "its cells have more than the limit of {} MiB",
                    ZIP_BYTES >> 20
                )));
            }
        }
        let Some((cell, (line, column))) = cell.zip(position) else { return Ok(()) };
        place.line = line;
        let text = text_of(cell.get_value(), day_zero.into(), reader.options);
        row.extend((!text.is_empty()).then_some((column, text)));
    }
}

fn text_of<'a>(value: &DataRef<'a>, day_zero: DateTime, options: &ReadOptions) -> Cow<'a, str> {
    match value {
        DataRef::Empty => "".into(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone().into()
        }
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Float(number) => number_cell(&number.to_string(), options).into(),
        DataRef::Bool(truth) => u8::from(*truth).to_string().into(),
        DataRef::DateTime(days) => {
            time_of(days.as_f64(), day_zero).unwrap_or_else(|| "#NUM!".into()).into()
        }
        DataRef::Error(_) => "#N/A".into(),
    }
}

/// A date, a time of day or both, in ISO 8601.
fn time_of(days: f64, day_zero: DateTime) -> Option<String> {
    let (millis, second) = (days * DAY_MILLIS, (days * DAY_MILLIS / 1000.0).round() * 1000.0);
    let millis = if (millis - second).abs() <= DRIFT_MILLIS { second } else { millis.round() };
    let time = day_zero.checked_add(SignedDuration::from_millis(millis as i64)).ok()?;
    Some(match time.time() {
        of_day if time.date() == day_zero.date() => of_day.to_string(),
        of_day if of_day == Time::midnight() => time.date().to_string(),
        _ => time.to_string(),
    })
}

fn damaged(error: &XlsxError, place: &Location) -> InputError {
    place.error(format!("the workbook cannot be read: {}", printable(&error.to_string())))
}
