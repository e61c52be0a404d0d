//! The file of `--motes`: a row for each mote, with its name, its room, or whatever else.

use std::path::Path;

use motesql_query::{Cells, MoteColumn, MoteKey, MoteTable, listed};
use motesql_runtime::NodeId;

use super::context::quoted;
use super::decimal_mark::Numbers;
use super::deployment::MoteRegistry;
use super::geography::{NO_FIX, without_fix};
use super::limits::NAME_CHARS;
use super::mote_columns::MoteColumns;
use super::number::Number;
use super::role::Role;
use super::table::{Header, SHORT_ROW, Table};
use super::{COORDINATES, Contents, Deployment, Positions, ReadContext};
use crate::InputError;

/// The column that motes are shown by.
const NAME: &str = "name";

/// The rows that have been read so far.
#[derive(Default)]
pub struct MoteFiles {
    /// The motes that they are of.
    pub motes_seen: MoteRegistry,
    columns: MoteColumns,
    /// The names of the columns of coordinates, and whether those are on the globe.
    axes: Option<([String; 2], bool)>,
}

impl MoteFiles {
    /// Reads the file at `path`.
    pub fn read(path: &Path, reader: &mut ReadContext<'_>) -> Result<Self, InputError> {
        let mut files = Self::default();
        Contents::Motes
            .for_each_table(&[path.into()], reader, |table, reader| files.add(table, reader))?;
        Ok(files)
    }

    /// Reads `table`, and gives its header with the meanings.
    pub(super) fn add(
        &mut self,
        table: &mut Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Header, InputError> {
        let no_header =
            || table.start.error("a table of motes needs a header, such as nodeid,name,room");
        let mut header = table.header.clone().ok_or_else(no_header)?;
        let key = header.require_key(reader)?;
        let axes = [([Role::X, Role::Y], false), ([Role::Latitude, Role::Longitude], true)];
        let axes = axes.map(|(roles, is_geographic)| {
            (roles.map(|role| header.find(role, reader)), is_geographic)
        });
        let map = self.columns.take(&mut header, reader);
        self.axes = self.axes.take().or(axes.into_iter().find_map(|(columns, is_geographic)| {
            let [first, second] = columns.map(|column| self.columns.name_of(column?, &map));
            Some(([first?, second?], is_geographic))
        }));

        let (mut numbers, mut rows) = (Numbers::new(reader.options, table.separator), 0);
        numbers.rule_out_thousands_in_angles(&header);
        table.for_each_row(header.columns.len(), reader, |row, reader| {
            if numbers.is_gap(&key.of(row)) {
                reader.leave_out(&row.place, SHORT_ROW);
                return Ok(());
            }
            rows += 1;
            let mote = self.motes_seen.enter(&key.of(row), &row.place, reader)? as usize;
            let (name, earlier) = (self.motes_seen.shown(mote), self.motes_seen.place(mote));
            if let Some(column) = self.columns.add(mote, row, &map, &mut numbers) {
                let column = quoted(column);
                return Err(row.place.error(format!(
                    "mote {name} is there twice, and has another {column} at {earlier}"
                )));
            }
            if earlier.path == row.place.path && earlier.line != row.place.line {
                reader.tally("twice", 1, || format!("{}: mote {name} is there twice", row.place));
            }
            Ok(())
        })?;
        numbers.finish(reader)?;
        if rows == 0 {
            return Err(header.place.error("there are no rows with a mote"));
        }
        Ok(header)
    }

    /// The motes, and where they are, if every one has coordinates.
    pub fn placement(&self) -> Option<(Deployment, Positions)> {
        let (deployment, (all, is_geographic)) = (self.motes_seen.deploy(), self.sites()?);
        let sites = Vec::from_iter(
            self.motes_seen.rows_in(&deployment).into_iter().map(|(_, mote)| all[mote]),
        );
        let is_on_globe = |[north, east]: &[Number; 2]| {
            north.to_f64().abs() <= 90.0 && east.to_f64().abs() <= 360.0
        };
        (!is_geographic || sites.iter().all(is_on_globe) && without_fix(&sites).is_empty())
            .then(|| (deployment, Positions::of(&sites, is_geographic)))
    }

    /// Each mote's coordinates if all have some, and whether those are on the globe.
    fn sites(&self) -> Option<(Vec<[Number; 2]>, bool)> {
        let ([first, second], is_geographic) = self.axes.as_ref()?;
        let site =
            |mote| Some([self.columns.number(first, mote)?, self.columns.number(second, mote)?]);
        Some(((0..self.motes_seen.len()).map(site).collect::<Option<_>>()?, *is_geographic))
    }

    /// Refuses a mote that is not given by its id, as those of a real network must be.
    pub fn check_ids(&self) -> Result<(), InputError> {
        let is_named =
            |&mote: &usize| matches!(MoteKey::of(&self.motes_seen.shown(mote)), MoteKey::Text(_));
        (0..self.motes_seen.len()).find(is_named).map_or(Ok(()), |mote| {
            let name = quoted(&self.motes_seen.shown(mote));
            Err(self.motes_seen.place(mote).error(format!(
                "{name} is not a mote's id. A real network needs the ids in a column nodeid, and the names in a column {NAME}"
            )))
        })
    }

    /// The table of those motes that are in `deployment`, which get their names from it.
    pub fn settle(
        &self,
        deployment: &mut Deployment,
        reader: &mut ReadContext<'_>,
    ) -> Result<MoteTable, InputError> {
        let file = self.motes_seen.place(0).file();
        // Other files may know a mote by its name alone.
        let by_name = |mote| {
            deployment
                .index_of(self.columns.text(NAME, mote)?)
                .filter(|_| !deployment.names.is_empty())
        };
        let places = self.motes_seen.places_in(deployment).into_iter().enumerate();
        let places = Vec::from_iter(places.map(|(mote, place)| place.or_else(|| by_name(mote))));
        let mut rows = Vec::from_iter(
            (0..)
                .zip(&places)
                .filter_map(|(mote, place)| Some((deployment.ids[(*place)?].0, mote))),
        );
        rows.sort_unstable();
        if let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let (name, earlier) =
                (deployment.names.shown(pair[0].0), self.motes_seen.place(pair[0].1));
            return Err(self
                .motes_seen
                .place(pair[1].1)
                .error(format!("mote {} is there twice, as it is at {earlier}", quoted(&name))));
        }
        let strangers = (0..places.len()).filter(|&mote| places[mote].is_none());
        let strangers = listed("mote", strangers.map(|mote| self.motes_seen.shown(mote)));
        if rows.is_empty() {
            return Err(self
                .motes_seen
                .place(0)
                .error(format!("the network has none of {strangers}")));
        }
        if rows.len() < places.len() {
            reader.note(format!("{file}: the network lacks {strangers}, whose rows are left out"));
        }
        if let Some((sites, true)) = self.sites()
            && let Some(&mote) = without_fix(&sites).first()
        {
            let (place, name) = (self.motes_seen.place(mote), self.motes_seen.shown(mote));
            reader.note(format!("{place}: mote {name} {NO_FIX}, so the table places no mote"));
        }
        let table = self.with_implied_columns(self.columns.table(&rows, reader), &rows);
        if rows.len() < deployment.ids.len() {
            let lacking = (0..deployment.ids.len())
                .filter(|&index| table.row_of(deployment.ids[index].0).is_none());
            let lacking = listed("mote", lacking.map(|index| deployment.shown(index)));
            reader.note(format!("{file}: there is no row for {lacking}, whose columns are NULL"));
        }
        self.name_motes(deployment, &rows, reader);
        Ok(table)
    }

    /// `table` with the names that its mote column has, and the `x` and `y` that its coordinates give.
    fn with_implied_columns(&self, table: MoteTable, rows: &[(u32, usize)]) -> MoteTable {
        let names = Vec::from_iter(rows.iter().map(|&(_, mote)| self.motes_seen.shown(mote)));
        let has_names = names.iter().any(|name| matches!(MoteKey::of(name), MoteKey::Text(_)));
        let cells = Cells::Texts(names.into_iter().map(Some).collect());
        let mut columns =
            Vec::from_iter(has_names.then(|| MoteColumn { name: NAME.into(), cells }));
        if let Some((own, Positions { axes })) = self.placement() {
            let places = self.motes_seen.places_in(&own);
            columns.extend(COORDINATES.iter().zip(&axes[..2]).map(|(&name, axis)| {
                let units = rows
                    .iter()
                    .map(|&(_, mote)| Some(axis.measurement(places[mote]?).units))
                    .collect();
                MoteColumn {
                    name: name.into(),
                    cells: Cells::Numbers { decimals: axis.decimals(), units },
                }
            }));
        }
        let ids = table.ids.clone();
        table.joined(MoteTable { ids, columns })
    }

    fn name_motes(
        &self,
        deployment: &mut Deployment,
        rows: &[(u32, usize)],
        reader: &mut ReadContext<'_>,
    ) {
        let named =
            || rows.iter().filter_map(|&(id, mote)| Some((id, self.columns.text(NAME, mote)?)));
        let too_long = named().find(|(_, name)| name.chars().count() > NAME_CHARS);
        let is_deployed = |id| deployment.ids.binary_search(&NodeId(id)).is_ok();
        let fault = match (too_long, deployment.names.renamed(named(), is_deployed)) {
            (None, Ok(names)) => {
                deployment.names = names;
                return;
            }
            (Some((_, name)), _) => {
                format!("{} is longer than the limit of {NAME_CHARS} characters", quoted(name))
            }
            (_, Err(name)) => format!("{} would stand for two motes", quoted(name)),
        };
        let file = self.motes_seen.place(0).file();
        reader.note(format!("{file}: motes are not shown by the column {NAME}, since {fault}"));
    }
}
