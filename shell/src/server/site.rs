//! The network and its motes, as clients see them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::http::StatusCode;
use motesql_input::COORDINATES;
use motesql_planner::{Decimal, Definition};
use motesql_query::{MoteNames, quote_name};
use motesql_runtime::NodeId;
use motesql_station::{AlertStates, Station};
use serde::Serialize;
use serde_json::{Value, json};

use super::error::ApiError;
use super::latest::{LatestEpoch, Reading};
use super::log;
use crate::health::{MoteStatus, statuses};

/// A larger network has no map.
const MOST_MOTES: usize = 10_000;

pub(super) struct Site {
    pub is_simulated: bool,
    description: String,
    /// When the server began.
    started: String,
    attributes: Vec<Value>,
    names: Arc<MoteNames>,
    /// Those that are listed, in the order of their ids, with their places if those are known.
    motes: Vec<(NodeId, Option<[f64; 2]>)>,
    present: Mutex<Present>,
}

/// What changes, in the order of the ids.
#[derive(Clone, Default)]
struct Present {
    roots: Vec<NodeId>,
    dead: Vec<NodeId>,
    alerts: Arc<BTreeMap<String, AlertStates>>,
    health: Arc<[MoteStatus]>,
    /// The revision of the station's health that this is.
    revision: Option<u64>,
}

/// `None` is what the station does not know.
#[derive(Serialize)]
pub(super) struct Mote<'a> {
    id: NodeId,
    name: Option<&'a str>,
    x: Option<f64>,
    y: Option<f64>,
    root: bool,
    live: Option<bool>,
    ring: Option<u16>,
    parent_id: Option<NodeId>,
    in_answer: Option<bool>,
    heard: Option<bool>,
    readings: BTreeMap<&'a str, f64>,
    #[serde(flatten)]
    health: Option<MoteStatus>,
}

impl Site {
    pub fn of(station: &mut Station) -> Self {
        let catalog = station.catalog();
        let attribute = |Definition { name, domain, .. }: &Definition| {
            let [min, max] = [domain.min, domain.max]
                .map(|units| Decimal::new(units, domain.decimals).to_string().parse::<f64>().ok());
            let sensor = catalog.sensor(name).is_some() && !COORDINATES.contains(&name.as_str());
            json!({ "name": name, "sql": quote_name(name), "min": min, "max": max, "sensor": sensor })
        };
        let attributes = catalog.attributes().iter().map(attribute).collect();
        let (names, mut ids) = (catalog.names.clone(), catalog.listed().to_vec());
        ids.sort_unstable();
        let (table, description) = (catalog.table.clone(), station.describe_network());
        let world = station.network.simulator().map(|simulator| simulator.world());
        let motes = ids
            .into_iter()
            .map(|id| (id, world.and_then(|world| world.position(id)).or(table.position(id.0))));
        let site = Self {
            is_simulated: world.is_some(),
            description,
            started: log::now(),
            attributes,
            names,
            motes: motes.collect(),
            present: Mutex::default(),
        };
        site.look_at(station);
        site
    }

    pub fn has_map(&self) -> bool {
        self.motes.len() <= MOST_MOTES
    }

    /// Brings it up to date.
    pub fn look_at(&self, station: &mut Station) {
        let mut roots = station.network.roots();
        roots.sort_unstable();
        let simulator = station.network.simulator().filter(|_| self.has_map());
        let dead = simulator.map(|simulator| simulator.dead().collect()).unwrap_or_default();
        let (mut present, revision) = (self.present(), Some(station.health.revision));
        if present.revision != revision && self.has_map() {
            present.health = statuses(station).into();
        }
        if *present.alerts != station.alerts {
            present.alerts = station.alerts.clone().into();
        }
        (present.roots, present.dead, present.revision) = (roots, dead, revision);
    }

    /// The health of the motes, in the order of their ids; or none if there are too many for a map.
    pub fn health(&self) -> Arc<[MoteStatus]> {
        self.present().health.clone()
    }

    /// The states of each alert, by its name.
    pub fn alerts(&self) -> Arc<BTreeMap<String, AlertStates>> {
        self.present().alerts.clone()
    }

    pub fn root_count(&self) -> usize {
        self.present().roots.len()
    }

    /// The network as the API describes it.
    pub fn describe(&self) -> Value {
        json!({
            "description": self.description,
            "simulated": self.is_simulated,
            "motes": (!self.motes.is_empty()).then_some(self.motes.len()),
            "roots": self.present().roots,
            "started": self.started,
            "time": log::now(),
            "notes": log::notes(),
            "attributes": self.attributes,
        })
    }

    /// The motes that are listed, are roots or have been heard, as they stood in a query's latest `epoch`.
    pub fn motes<'a>(&'a self, epoch: &'a LatestEpoch) -> Result<Vec<Mote<'a>>, ApiError> {
        if !self.has_map() {
            let limit = format!("a map has at most {MOST_MOTES} motes");
            return Err(ApiError::new(StatusCode::CONFLICT, limit));
        }
        let Present { roots, dead, health, .. } = self.present().clone();
        let known = BTreeSet::from_iter(roots.iter().chain(health.iter().map(|mote| &mote.id)));
        let unlisted = known.into_iter().filter(|&&id| !self.lists(id)).map(|&id| (id, None));
        let mut readings = BTreeMap::<_, BTreeMap<_, _>>::new();
        for Reading { mote, column, value } in &epoch.readings {
            readings.entry(mote.id).or_default().insert(column.as_str(), *value);
        }
        let mote = |(id, place): (NodeId, Option<[f64; 2]>)| {
            let root = roots.binary_search(&id).is_ok();
            Mote {
                id,
                name: self.names.name_of(id.0),
                x: place.map(|[x, _]| x),
                y: place.map(|[_, y]| y),
                root,
                live: self.is_simulated.then(|| dead.binary_search(&id).is_err()),
                ring: epoch.ring_of(id).map(|ring| ring.0).or(root.then_some(0)),
                parent_id: epoch.parent_of(id),
                in_answer: epoch.has_in_answer(id),
                heard: epoch.has_heard(id),
                readings: readings.remove(&id).unwrap_or_default(),
                health: health
                    .binary_search_by_key(&id, |mote| mote.id)
                    .ok()
                    .map(|at| health[at].clone()),
            }
        };
        Ok(self.motes.iter().copied().chain(unlisted).map(mote).collect())
    }

    /// The simulated mote with `id`.
    pub fn mortal(&self, id: u32) -> Result<NodeId, ApiError> {
        if !self.is_simulated {
            let cause = "only simulated motes can be killed and revived";
            return Err(ApiError::new(StatusCode::CONFLICT, cause));
        }
        let unknown = || ApiError::new(StatusCode::NOT_FOUND, format!("there is no mote {id}"));
        Some(NodeId(id)).filter(|&id| self.lists(id)).ok_or_else(unknown)
    }

    fn lists(&self, id: NodeId) -> bool {
        self.motes.binary_search_by_key(&id, |&(id, _)| id).is_ok()
    }

    fn present(&self) -> MutexGuard<'_, Present> {
        self.present.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
