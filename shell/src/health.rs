//! The motes' health as users see it: in SHOW MOTES and SHOW LINKS, the API and the metrics.

use motesql_input::WallTime;
use motesql_query::ast::Statement;
use motesql_runtime::{Micros, NodeId};
use motesql_station::{Link, MoteDetails, MoteHealth, Station};
use serde::Serialize;
use serde_json::{Value as Json, json};

use crate::error::Error;
use crate::output::Values;

const OF_MOTES: [&str; 12] = [
    "nodeid",
    "name",
    "state",
    "last_heard",
    "heard_percent",
    "depth",
    "parent",
    "neighbours",
    "duty",
    "reboots",
    "voltage",
    "battery_days",
];

/// One mote's health. `None` is what the station does not know.
#[derive(Clone, Serialize)]
pub(crate) struct MoteStatus {
    #[serde(skip)]
    pub id: NodeId,
    #[serde(skip)]
    pub name: Option<String>,
    pub state: String,
    /// A date and a time; or in a simulation, the seconds on its clock.
    last_heard: Json,
    /// The same as a number of seconds.
    #[serde(skip)]
    pub last_heard_seconds: Option<f64>,
    pub heard_percent: Option<f64>,
    /// When it last told all that follows, in the form of `last_heard`.
    last_asked: Json,
    pub depth: Option<u16>,
    /// By its name, or else its id.
    parent: Json,
    pub neighbours: Option<u8>,
    pub duty: Option<f64>,
    pub reboots: Option<u8>,
    pub voltage: Option<f64>,
    pub battery_days: Option<u32>,
    /// That to its parent first.
    pub links: Vec<LinkStatus>,
}

#[derive(Clone, Serialize)]
pub(crate) struct LinkStatus {
    pub role: &'static str,
    /// The neighbour's id.
    pub to: NodeId,
    to_name: Option<String>,
    pub rssi: Option<i8>,
    pub etx: Option<f64>,
}

/// That of each mote that is listed or has been heard, in the order of their ids.
pub(crate) fn statuses(station: &mut Station) -> Vec<MoteStatus> {
    let is_simulated = station.network.simulator().is_some();
    let seconds = |time: Micros| time.as_millis() as f64 / 1000.0;
    let shown = |time| {
        if is_simulated { json!(seconds(time)) } else { json!(WallTime::utc(time).to_string()) }
    };
    let name_of = |id: NodeId| station.catalog().names.name_of(id.0).map(String::from);
    let status = |(id, health): (NodeId, &MoteHealth)| {
        let MoteDetails { depth, parent, fallback, neighbours, duty, reboots, voltage } =
            health.details;
        let link = |(role, link): (_, Option<Link>)| {
            let Link { to, rssi, etx } = link?;
            Some(LinkStatus { role, to, to_name: name_of(to), rssi, etx })
        };
        MoteStatus {
            id,
            name: name_of(id),
            state: health.state().to_string(),
            last_heard: health.last_heard.map(shown).into(),
            last_heard_seconds: health.last_heard.map(seconds),
            last_asked: health.last_asked.map(shown).into(),
            heard_percent: health.percent_heard(),
            depth,
            parent: json!(parent.map(|link| name_of(link.to).map_or(json!(link.to), Json::from))),
            neighbours,
            duty,
            reboots,
            voltage,
            battery_days: station.battery_days(health).map(|days| days as u32),
            links: [("parent", parent), ("fallback", fallback)]
                .into_iter()
                .filter_map(link)
                .collect(),
        }
    };
    station.health.motes().map(status).collect()
}

/// The lines of `statement`, if it is SHOW MOTES or SHOW LINKS. That may take a query.
pub(crate) async fn rows(
    statement: &Statement,
    station: &mut Station,
) -> Result<Option<Values>, Error> {
    if !matches!(statement, Statement::ShowMotes | Statement::ShowLinks) {
        return Ok(None);
    }
    station.refresh_health().await?;
    let motes = statuses(station);
    Ok(Some(if *statement == Statement::ShowMotes {
        let line = |mote: &MoteStatus| {
            let mut fields = json!(mote);
            (fields["nodeid"], fields["name"]) = (json!(mote.id), json!(mote.name));
            OF_MOTES.map(|heading| fields[heading].take()).into()
        };
        (OF_MOTES.map(String::from).into(), motes.iter().map(line).collect())
    } else {
        let headings = ["nodeid", "name", "role", "to", "to_name", "rssi", "etx"];
        let links = motes.iter().flat_map(|mote| mote.links.iter().map(move |link| (mote, link)));
        let line = |(mote, LinkStatus { role, to, to_name, rssi, etx }): (&MoteStatus, &_)| {
            let (id, name) = (json!(mote.id), json!(mote.name));
            vec![id, name, json!(role), json!(to), json!(to_name), json!(rssi), json!(etx)]
        };
        (headings.map(String::from).into(), links.map(line).collect())
    }))
}
