//! The table `motes`: what a user has written down about each mote, such as its room.

use crate::Heading;

/// A row for each of some motes.
#[derive(Clone, Debug, Default)]
pub struct MoteTable {
    /// In ascending order.
    pub ids: Vec<u32>,
    /// All columns but that of the ids.
    pub columns: Vec<MoteColumn>,
}

/// One column of a [`MoteTable`].
#[derive(Clone, Debug)]
pub struct MoteColumn {
    /// In lower case.
    pub name: String,
    /// One for each id.
    pub cells: Cells,
}

/// A column's values. `None` is NULL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cells {
    /// Numbers at one resolution.
    Numbers {
        /// The resolution is `10^-decimals`.
        decimals: u8,
        /// In units of the resolution.
        units: Vec<Option<i64>>,
    },
    /// Text.
    Texts(Vec<Option<String>>),
}

impl MoteTable {
    /// The row of the mote `id`.
    pub fn row_of(&self, id: u32) -> Option<usize> {
        self.ids.binary_search(&id).ok()
    }

    /// The column that a query means by `name`, which can also be its heading in the file.
    pub fn column(&self, name: &str) -> Option<&MoteColumn> {
        let heading = Heading::new(name);
        [name.to_lowercase(), heading.name_with_unit(), heading.name]
            .iter()
            .find_map(|wanted| self.columns.iter().find(|column| column.name == *wanted))
    }

    /// The `x` and `y` of the mote `id`, if the table has them.
    pub fn position(&self, id: u32) -> Option<[f64; 2]> {
        let row = self.row_of(id)?;
        let along = |axis| match &self.column(axis)?.cells {
            Cells::Numbers { decimals, units } => {
                Some(units[row]? as f64 / 10f64.powi((*decimals).into()))
            }
            Cells::Texts(_) => None,
        };
        Some([along("x")?, along("y")?])
    }

    /// The table with the rows of `other` too, and with those of its columns whose names are new.
    pub fn joined(self, other: Self) -> Self {
        let mut ids = [&self.ids[..], &other.ids].concat();
        ids.sort_unstable();
        ids.dedup();
        let mut columns: Vec<MoteColumn> = Vec::new();
        for table in [&self, &other] {
            let rows = Vec::from_iter(ids.iter().map(|&id| table.row_of(id)));
            for MoteColumn { name, cells } in &table.columns {
                if columns.iter().all(|known| known.name != *name) {
                    columns.push(MoteColumn { name: name.clone(), cells: cells.picked(&rows) });
                }
            }
        }
        Self { ids, columns }
    }
}

impl Cells {
    /// The cells of these `rows`, and NULL where there is no row.
    pub fn picked(&self, rows: &[Option<usize>]) -> Self {
        fn pick<T: Clone>(cells: &[Option<T>], rows: &[Option<usize>]) -> Vec<Option<T>> {
            rows.iter().map(|&row| cells[row?].clone()).collect()
        }
        match self {
            Self::Numbers { decimals, units } => {
                Self::Numbers { decimals: *decimals, units: pick(units, rows) }
            }
            Self::Texts(texts) => Self::Texts(pick(texts, rows)),
        }
    }
}
