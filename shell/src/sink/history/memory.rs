//! What a station remembers beside its rows: alerts' states, motes' health, and the rows that it lacks.

use std::collections::BTreeMap;

use motesql_station::{AlertStates, EpochResult, Health};
use rusqlite::{OptionalExtension, Transaction, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{History, HistoryError};
use crate::error::Error;

impl History {
    /// The states of each alert, by its name.
    pub fn alerts(&mut self) -> Result<BTreeMap<String, AlertStates>, Error> {
        let all: Vec<(String, String)> = self.write(|file| {
            let mut all = file.prepare("SELECT name, states FROM alerts")?;
            all.query_map([], |row| row.try_into())?.collect()
        })?;
        all.into_iter().map(|(name, json)| Ok((name, self.decode("alerts", &json)?))).collect()
    }

    /// The health of the motes of the real `network`, which is stored under that name from now on.
    pub fn health_of(&mut self, network: String) -> Result<Option<Health>, Error> {
        let select = "SELECT motes FROM health WHERE network = ?";
        let json: Option<String> =
            self.write(|file| file.query_row(select, [&network], |row| row.get(0)).optional())?;
        self.network = network;
        json.map(|json| self.decode("health", &json)).transpose()
    }

    fn decode<T: DeserializeOwned>(&self, table: &'static str, json: &str) -> Result<T, Error> {
        serde_json::from_str(json).map_err(|_| self.failed(HistoryError::Damaged(table)))
    }
}

/// Stores what has changed with a `result` of the query `id` on `network`.
pub(super) fn remember(
    file: &Transaction<'_>,
    id: i64,
    result: &EpochResult,
    is_server: bool,
    network: &str,
) -> rusqlite::Result<()> {
    // Any other simulation does not go on after a restart, and would spoil the states of what does.
    let lasts = is_server || result.checkpoint.is_some();
    if let Some((name, states)) = result.alert_states.as_ref().filter(|_| lasts) {
        file.execute("REPLACE INTO alerts VALUES (?, ?)", [name, &json(states)])?;
    }
    if let Some(health) = &result.health {
        file.execute("REPLACE INTO health VALUES (?, ?)", [network, &json(health)])?;
    }
    if let Some(gaps) = &result.gaps {
        file.execute("UPDATE standing SET gaps = ? WHERE query_id = ?", params![json(gaps), id])?;
    }
    Ok(())
}

pub(super) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("its keys are text or numbers")
}
