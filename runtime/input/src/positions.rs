//! Files of positions: `nodeid,x,y`, the same without a header, or latitudes and longitudes.

use std::path::Path;

use motesql_query::MoteTable;

use super::contents::has_times;
use super::context::Location;
use super::decimal_mark::{Cell, Numbers};
use super::deployment::MoteRegistry;
use super::format::Format;
use super::geography::{AXES, NO_FIX, is_origin, outlier, project, without_fix};
use super::mote_columns::MoteColumns;
use super::number::Number;
use super::role::Role;
use super::table::{Header, Row, SHORT_ROW, Table};
use super::{Contents, Deployment, ReadContext, Series};
use crate::InputError;

/// Both are about a tenth of a metre.
const DEGREE_DECIMALS: u8 = 6;
const METRE_DECIMALS: u8 = 1;

const NO_ROWS: &str = "there are no rows with a mote and two coordinates";

/// Where the motes are, in ascending order of id.
#[derive(Debug)]
pub struct Positions {
    /// `x` and `y`, and if those come from them, `latitude` and `longitude`.
    pub axes: Vec<Series>,
}

impl Positions {
    /// The positions of `sites`, which are each an `x` and a `y`, or a latitude and a longitude.
    pub(super) fn of(sites: &[[Number; 2]], is_geographic: bool) -> Self {
        let mut axes = Vec::new();
        if is_geographic {
            let points =
                project(&Vec::from_iter(sites.iter().map(|site| site.map(Number::to_f64))));
            axes.extend([0, 1].map(|axis| {
                Series::of_numbers(points.iter().map(|point| rounded(point[axis], METRE_DECIMALS)))
            }));
        }
        axes.extend([0, 1].map(|axis| Series::of_numbers(sites.iter().map(|site| site[axis]))));
        Self { axes }
    }

    /// Whether they were given as latitudes and longitudes.
    pub fn is_geographic(&self) -> bool {
        self.axes.len() > 2
    }

    /// Each mote's `x` and `y`.
    pub fn points(&self) -> Vec<[f64; 2]> {
        self.axes[0].reals().zip(self.axes[1].reals()).map(Into::into).collect()
    }
}

/// The positions that have been read so far.
#[derive(Default)]
pub struct PositionFiles {
    motes_seen: MoteRegistry,
    /// By the registry.
    sites: Vec<[Number; 2]>,
    is_geographic: Option<bool>,
    /// The columns beside the coordinates.
    others: MoteColumns,
}

impl PositionFiles {
    /// Reads the file at `path`, whose motes make a deployment. Any further columns make a table of them.
    pub fn read(
        path: &Path,
        reader: &mut ReadContext<'_>,
    ) -> Result<(Deployment, Positions, MoteTable), InputError> {
        let mut files = Self::default();
        Contents::Positions
            .for_each_table(&[path.into()], reader, |table, reader| files.add(table, reader))?;
        if files.sites.is_empty() {
            return Err(Location { path: path.into(), line: 1 }.error(NO_ROWS));
        }
        Ok(files.finish(reader))
    }

    /// Reads `table`, and gives its header with the meanings.
    pub(super) fn add(
        &mut self,
        table: &mut Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Header, InputError> {
        let mut header =
            table.header.clone().unwrap_or_else(|| table.assume(&["nodeid", "x", "y"]));
        // A logger may write its position beside each reading, and a map need not name its points.
        let is_map = table.format().is_some_and(Format::holds_positions);
        let is_log = !is_map && has_times(table, reader.options);
        let key = if is_map || is_log && table.origin.is_member {
            header.take_key(reader)
        } else {
            header.require_key(reader)?
        };
        let file = table.file_stem();
        if key.0.is_empty() {
            let name = if is_map { "their numbers in the file" } else { "their file" };
            reader.tally(name, 1, || {
                format!("{}: without a mote column, positions are named after {name}", header.place)
            });
        }
        let is_geographic = header.chosen(Role::Latitude, reader).is_some()
            || header.find(Role::X, reader).is_none()
                && header.find(Role::Latitude, reader).is_some();
        if *self.is_geographic.get_or_insert(is_geographic) != is_geographic {
            return Err(header
                .place
                .error("the files must all have x and y, or all latitudes and longitudes"));
        }
        let [first, second] =
            if is_geographic { [Role::Latitude, Role::Longitude] } else { [Role::X, Role::Y] };
        let columns = [header.require(first, reader)?, header.require(second, reader)?];
        let are_reversed = [0, 1].map(|axis| {
            is_geographic && AXES[axis].is_reversed_by(&header.columns[columns[axis]].heading.unit)
        });

        let others = self.others.take(&mut header, reader);
        let (mut numbers, mut rows) = (Numbers::new(reader.options, table.separator), 0);
        numbers.rule_out_thousands_in_angles(&header);
        table.for_each_row(header.columns.len(), reader, |row, reader| {
            let name = match key.0[..] {
                [] if is_map => (self.sites.len() + 1).to_string().into(),
                [] => file.as_str().into(),
                _ => key.of(row),
            };
            if numbers.is_gap(&name) {
                reader.leave_out(&row.place, SHORT_ROW);
                return Ok(());
            }
            let [first, second] = [0, 1].map(|axis| {
                self.coordinate(row, columns[axis], axis, are_reversed[axis], &mut numbers)
            });
            let Some(site) = first?.zip(second?).map(<[Number; 2]>::from) else {
                reader.leave_out(&row.place, "a mote without both coordinates");
                return Ok(());
            };
            rows += 1;
            let mote = self.motes_seen.enter(&name, &row.place, reader)? as usize;
            // Of a mote's several rows, the first counts.
            self.others.add(mote, row, &others, &mut numbers);
            self.place(mote, site, is_log && is_geographic, &row.place, reader)
        })?;
        numbers.check(|column| columns.contains(&column), reader)?;
        if let Err(doubt) = numbers.check(|column| !columns.contains(&column), reader) {
            reader.note(format!(
                "{doubt}. Until then, the columns beside the coordinates are left out"
            ));
            self.others = MoteColumns::default();
        }
        if rows == 0 && !(is_log && table.origin.is_member) {
            return Err(header.place.error(NO_ROWS));
        }
        Ok(header)
    }

    /// Puts `mote` at `site`, unless it has another. Only a receiver's log can have several.
    fn place(
        &mut self,
        mote: usize,
        site: [Number; 2],
        is_log: bool,
        place: &Location,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let Some(known) = self.sites.get_mut(mote) else {
            self.sites.push(site);
            return Ok(());
        };
        let name = || self.motes_seen.shown(mote);
        if known.map(Number::to_f64) == site.map(Number::to_f64) {
            return Ok(());
        } else if self.is_geographic == Some(true) && (is_origin(known) || is_origin(&site)) {
            let place = if is_origin(&site) { place } else { self.motes_seen.place(mote) };
            reader.tally("fix", 1, || {
                format!("{place}: mote {} {NO_FIX}, so another row places it", name())
            });
            *known = if is_origin(known) { site } else { *known };
        } else if is_log {
            reader.tally("moved", 1, || {
                format!("{place}: mote {} has another position; its first row's counts", name())
            });
        } else {
            let earlier = self.motes_seen.place(mote);
            return Err(
                place.error(format!("mote {} already has a position, at {earlier}", name()))
            );
        }
        Ok(())
    }

    fn coordinate(
        &self,
        row: &Row,
        column: usize,
        axis: usize,
        is_reversed: bool,
        numbers: &mut Numbers<'_>,
    ) -> Result<Option<Number>, InputError> {
        let (text, axis) =
            (row.cell(column), Some(AXES[axis]).filter(|_| self.is_geographic == Some(true)));
        let number = match numbers.read(row, column) {
            Cell::Gap => return Ok(None),
            Cell::Number(number) => Some(number),
            Cell::Text => axis
                .and_then(|axis| axis.degrees(text))
                .map(|degrees| rounded(degrees, DEGREE_DECIMALS)),
            Cell::TooLarge => None,
        };
        // A sign or a letter beside the heading's could mean either half.
        let is_bare = !text.contains(|c: char| c == '-' || c == '−' || c.is_alphabetic());
        if is_reversed && !is_bare {
            return Err(row
                .place
                .bad_cell(text, "plain degrees towards the heading's south or west"));
        }
        let sign = if is_reversed { -1 } else { 1 };
        let number = number.map(|number| Number { units: sign * number.units, ..number });
        let fits = |number: &Number| axis.is_none_or(|axis| number.to_f64().abs() <= axis.most);
        let what = axis.map_or("a coordinate", |axis| axis.what);
        number.filter(fits).map(Some).ok_or_else(|| row.place.bad_cell(text, what))
    }

    pub(super) fn finish(self, reader: &mut ReadContext<'_>) -> (Deployment, Positions, MoteTable) {
        let is_geographic = self.is_geographic == Some(true);
        let unplaced = if is_geographic { without_fix(&self.sites) } else { Vec::new() };
        let told = |mote: usize| {
            format!("{}: mote {}", self.motes_seen.place(mote), self.motes_seen.shown(mote))
        };
        for &mote in &unplaced {
            reader.tally("no fix", 1, || format!("{} {NO_FIX}, and is left out", told(mote)));
        }
        let deployment = self.motes_seen.deploy_without(&unplaced);
        let rows = self.motes_seen.rows_in(&deployment);
        let sites = Vec::from_iter(rows.iter().map(|&(_, mote)| self.sites[mote]));
        if let Some(row) = is_geographic.then(|| outlier(&sites)).flatten() {
            reader.note(format!(
                "{} is far from all others, and moves the centre that x and y count from",
                told(rows[row].1)
            ));
        }
        let table =
            Some(self.others.table(&rows, reader)).filter(|table| !table.columns.is_empty());
        (deployment, Positions::of(&sites, is_geographic), table.unwrap_or_default())
    }
}

fn rounded(real: f64, decimals: u8) -> Number {
    Number { units: (real * 10f64.powi(decimals.into())).round() as i64, decimals }
}
