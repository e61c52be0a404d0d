//! CSV for rows that were kept as JSON: the same that `--format csv` would have printed.

use motesql_planner::distinct_names;
use motesql_station::OutputOptions;
use serde_json::value::RawValue;

use super::csv::records;
use super::printed::{PrintedRow, text};

/// Each heading, with its field of `alert`.
const ALERT: [(&str, &str); 3] = [("alert", "name"), ("state", "state"), ("subject", "subject")];

const COVERAGE: [&str; 2] = ["heard", "deployed"];

/// The statistics of any simulation, and those that only some methods have.
const STATS: [&str; 5] = ["live", "contributing", "frames", "bytes", "energy_uj"];
const CONSENSUS: [&str; 3] = ["agreeing", "rounds", "settled_ms"];

/// Takes a query's rows in turn. The first settles the header, whatever later ones have.
pub(crate) struct CsvOfJson {
    /// Each one's name, and whether it is always exact.
    columns: Vec<(String, bool)>,
    output: OutputOptions,
    has_backfill: bool,
    is_simulated: bool,
    fields: Option<Vec<Field>>,
}

enum Field {
    Query,
    Epoch,
    Elapsed,
    Time,
    Late,
    Value(String),
    Bound(String, usize),
    Truth(String),
    Alert { heading: &'static str, field: &'static str },
    Coverage(&'static str),
    Stat(&'static str),
}

impl CsvOfJson {
    pub fn new(
        columns: impl Iterator<Item = (String, bool)>,
        output: OutputOptions,
        has_backfill: bool,
        is_simulated: bool,
    ) -> Self {
        Self { columns: columns.collect(), output, has_backfill, is_simulated, fields: None }
    }

    pub fn render(&mut self, json: &str) -> serde_json::Result<String> {
        let (row, mut header) = (serde_json::from_str(json)?, String::new());
        if self.fields.is_none() {
            let fields = self.fields_of(&row);
            header = records([&distinct_names(fields.iter().map(Field::heading))]);
            self.fields = Some(fields);
        }
        let cells = self.fields.iter().flatten().map(|field| field.cell(&row)).collect();
        Ok(header + &records([&cells]))
    }

    fn fields_of(&self, first: &PrintedRow) -> Vec<Field> {
        let mut fields = vec![Field::Query, Field::Epoch, Field::Elapsed];
        fields.extend(first.time.is_some().then_some(Field::Time));
        for (name, is_exact) in &self.columns {
            fields.push(Field::Value(name.clone()));
            fields
                .extend((0..2).filter(|_| !is_exact).map(|side| Field::Bound(name.clone(), side)));
            fields.extend(self.output.truth.then(|| Field::Truth(name.clone())));
        }
        if !first.alert.is_empty() {
            fields.extend(ALERT.map(|(heading, field)| Field::Alert { heading, field }));
        }
        fields.extend(self.has_backfill.then_some(Field::Late));
        if self.output.stats {
            // A late row has none of these, nor has one that was stored without them. Later ones do.
            let coverage = COVERAGE.into_iter().filter(|_| first.late || !first.motes.is_empty());
            let stats = STATS.into_iter().filter(|_| self.is_simulated);
            let stats =
                stats.chain(CONSENSUS.into_iter().filter(|&name| first.net.contains_key(name)));
            fields.extend(coverage.map(Field::Coverage).chain(stats.map(Field::Stat)));
        }
        fields
    }
}

impl Field {
    fn heading(&self) -> String {
        match self {
            Self::Query => "query".into(),
            Self::Epoch => "epoch".into(),
            Self::Elapsed => "elapsed_ms".into(),
            Self::Time => "time".into(),
            Self::Late => "late".into(),
            Self::Value(name) => name.clone(),
            Self::Bound(name, side) => format!("{name}_{}", ["low", "high"][*side]),
            Self::Truth(name) => format!("{name}_truth"),
            Self::Alert { heading: name, .. } | Self::Coverage(name) | Self::Stat(name) => {
                (*name).into()
            }
        }
    }

    fn cell(&self, row: &PrintedRow) -> String {
        let value = match self {
            Self::Query => return row.query.to_string(),
            Self::Epoch => return row.epoch.to_string(),
            Self::Elapsed => return row.elapsed_ms.to_string(),
            Self::Time => return row.time.clone().unwrap_or_default(),
            Self::Late => return row.late.to_string(),
            Self::Value(name) => row.values.get(name),
            Self::Bound(name, side) => row.bounds.get(name).map(|ends| &ends[*side]),
            Self::Truth(name) => row.truth.get(name),
            Self::Alert { field, .. } => row.alert.get(*field),
            Self::Coverage(name) => row.motes.get(*name),
            Self::Stat(name) => row.net.get(*name),
        };
        value.map(Box::<RawValue>::as_ref).map(text).unwrap_or_default()
    }
}
