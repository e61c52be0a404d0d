//! Asking a neighbour for a plan that its beacon has named.

use heapless::Vec;

use crate::limits::QUERIES;
use crate::node::state::NodeState;
use crate::{Address, Beacon, Micros, PlanRequest, QueryId, Ring};

/// The requests for one plan, until another beacon comes.
const REQUESTS: u8 = 6;

/// The plans are fetched one after another, since a mote reassembles one at a time.
pub struct PlanFetcher(Vec<Fetch, QUERIES>);

#[derive(Clone, Copy)]
struct Fetch {
    request: PlanRequest,
    /// The ring of the neighbour to ask, which is the innermost that has been heard.
    ring: Ring,
    due: Micros,
    requests_left: u8,
}

impl PlanFetcher {
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Notes the beacon of a neighbour in `ring`, for a query that the mote lacks.
    pub fn hear(&mut self, now: Micros, beacon: &Beacon, ring: Ring, node: &mut NodeState) {
        let request = PlanRequest { to: Address::of(beacon.sender), query: beacon.query };
        match self.0.iter_mut().find(|fetch| fetch.request.query == beacon.query) {
            Some(fetch) if ring < fetch.ring => (fetch.request, fetch.ring) = (request, ring),
            Some(_) => {}
            None => {
                // Other neighbours have time to answer too.
                let wait = node.radio.relay_window().part(2);
                let due = now + wait + node.control_jitter(wait);
                let _no_room = self.0.push(Fetch { request, ring, due, requests_left: REQUESTS });
            }
        }
    }

    /// Notes that the mote has `query` or knows it to be over, and tells whether it had asked for it.
    pub fn found(&mut self, query: QueryId) -> bool {
        let before = self.0.len();
        self.0.retain(|fetch| fetch.request.query != query);
        self.0.len() < before
    }

    pub fn awaits(&self, query: QueryId) -> bool {
        self.0.iter().any(|fetch| fetch.request.query == query)
    }

    pub fn deadline(&self) -> Option<Micros> {
        self.0.first().map(|fetch| fetch.due)
    }

    /// The request to send now, if any.
    pub fn poll(&mut self, now: Micros) -> Option<PlanRequest> {
        self.0.retain(|fetch| fetch.due > now || fetch.requests_left > 0);
        self.0.first().filter(|fetch| fetch.due <= now).map(|fetch| fetch.request)
    }

    pub fn sent(&mut self, now: Micros, node: &mut NodeState) {
        if let Some(fetch) = self.0.first_mut() {
            let wait = node.radio.relay_window().part(3);
            (fetch.due, fetch.requests_left) =
                (now + wait + node.control_jitter(wait), fetch.requests_left - 1);
        }
    }
}
