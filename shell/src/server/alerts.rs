//! The alerts that are not resolved, as clients see them.

use motesql_station::{AlertState, Station};
use serde::Serialize;

/// One mote or group that is firing in an alert, or was when it was last heard.
#[derive(Clone, Serialize)]
pub(super) struct ActiveAlert {
    name: String,
    query: u32,
    /// `None` is the whole network.
    subject: Option<String>,
    state: AlertState,
    /// Those of the row that announced the state.
    epoch: Option<u32>,
    time: Option<String>,
}

/// Those of the queries that `station` is running.
pub(super) fn active(station: &Station) -> Vec<ActiveAlert> {
    let alerts = station.queries().filter_map(|(number, query)| {
        Some((number, station.alerts.get_key_value(&query.plan.alert()?.name)?))
    });
    let all = alerts.flat_map(|(query, (name, states))| {
        states.unresolved().map(move |known| ActiveAlert {
            name: name.clone(),
            query,
            subject: known.subject.name.clone(),
            state: known.state,
            epoch: known.since.as_ref().map(|since| since.epoch),
            time: known.since.as_ref().and_then(|since| since.time.clone()),
        })
    });
    all.collect()
}
