//! The alerts that are not resolved, as clients see them.

use std::collections::BTreeMap;
use std::sync::Arc;

use motesql_station::{AlertState, AlertStates};
use serde::Serialize;

use super::buffer::QueryBuffer;

/// One mote or group that is firing in an alert, or was when it was last heard.
#[derive(Serialize)]
pub(super) struct ActiveAlert<'a> {
    name: &'a str,
    query: u32,
    /// `None` is the whole network.
    subject: Option<&'a str>,
    state: AlertState,
    /// Those of the row that announced the state.
    epoch: Option<u32>,
    time: Option<&'a str>,
}

/// Those of the queries that are running or starting, given the `states` of each alert by its name.
pub(super) fn active<'a>(
    queries: &[Arc<QueryBuffer>],
    states: &'a BTreeMap<String, AlertStates>,
) -> Vec<ActiveAlert<'a>> {
    let alerts = queries.iter().filter_map(|buffer| {
        let query = Some(buffer.state()).filter(|query| !query.phase.is_over())?;
        Some((buffer.id, states.get_key_value(query.about.alert.as_ref()?)?))
    });
    let all = alerts.flat_map(|(query, (name, states))| {
        states.unresolved().map(move |known| ActiveAlert {
            name,
            query,
            subject: known.subject.name.as_deref(),
            state: known.state,
            epoch: known.since.as_ref().map(|since| since.epoch),
            time: known.since.as_ref().and_then(|since| since.time.as_deref()),
        })
    });
    all.collect()
}
