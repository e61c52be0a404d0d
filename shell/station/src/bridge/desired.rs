//! The queries that a gateway keeps running, and the frames that bring its root into line with them.

use motesql_runtime::serial::Identity;
use motesql_runtime::{Frame, Micros, QueryId, Wake};

use super::session::ClockOffset;
use crate::network::mqtt::{Assignments, Session};
use crate::network::{QueryAssignment, brief_frame};

/// Motes that sleep by another query stay awake for so many epochs of both, to learn a late one.
const EPOCHS_AWAKE: u32 = 6;

/// The queries that this gateway keeps running. They survive a station's restart, so the next station
/// can resume them. `now` is always on the gateway's clock.
pub(super) struct DesiredQueries {
    pub station: Session,
    pub clock: ClockOffset,
    pub assignments: Assignments,
    /// When they were sent, on the station's clock.
    pub sent: Micros,
    pub turn: u32,
    /// Whether the root has yet to hear of the stops.
    pub is_new: bool,
}

impl DesiredQueries {
    /// A root that has a query from a neighbour, and so is no root of it, drops it on these.
    pub fn leases(&self, now: Micros) -> Vec<Vec<u8>> {
        let time = self.clock.shows(now);
        self.running(time).map(|assignment| assignment.lease(time)).collect()
    }

    pub fn dismissals(&self, now: Micros) -> Vec<Vec<u8>> {
        let time = self.clock.shows(now);
        self.running(time).map(|assignment| assignment.dismissal(time)).collect()
    }

    /// What to tell a root that has just given its `identity`.
    pub fn corrections(&mut self, identity: &Identity, now: Micros) -> Vec<Vec<u8>> {
        let (time, held) = (self.clock.shows(now), identity.running.into_iter().flatten());
        let is_held =
            |assignment: &&QueryAssignment| held.clone().any(|(id, _)| id == assignment.id);
        let missing: Vec<_> =
            self.running(time).filter(|assignment| !is_held(assignment)).collect();

        // A query that began after the assignments has come by air before the next, and a stop would
        // spread to the motes of all gateways.
        let is_left_over = |&(id, age): &(QueryId, Micros)| {
            time - age < self.sent
                && self.assignments.running.iter().all(|assignment| assignment.id != id)
        };
        // A root that lacks a query may have rebooted, and forgotten the stops too.
        let owes_stops = self.is_new || !missing.is_empty();
        let stopped = |id: &&QueryId| owes_stops || held.clone().any(|(other, _)| other == **id);
        let stops = self.assignments.stopped.iter().filter(stopped).copied();
        let stops = stops.chain(held.clone().filter(is_left_over).map(|(id, _)| id));
        let mut frames: Vec<_> = stops.map(|id| brief_frame(Frame::Stop(id))).collect();

        let host =
            self.running(time).filter(is_held).min_by_key(|assignment| assignment.schedule.period);
        for assignment in missing {
            // The station's own wake has passed these motes by.
            if let Some(host) = host.filter(|_| time > assignment.origin) {
                let awake = (host.schedule.period + assignment.schedule.period) * EPOCHS_AWAKE;
                let seconds = (awake / Micros::from_millis(1000)).saturating_add(1);
                let wake = Wake {
                    host_query: host.id.short_id(),
                    query: assignment.id.short_id(),
                    seconds,
                };
                frames.push(brief_frame(Frame::Wake(wake)));
            }
            frames.extend(assignment.shared_fragments(time, self.turn));
        }
        self.is_new = false;
        frames
    }

    pub fn shortest_period(&self) -> Option<Micros> {
        self.assignments.running.iter().map(|assignment| assignment.schedule.period).min()
    }

    fn running(&self, time: Micros) -> impl Iterator<Item = &QueryAssignment> {
        self.assignments.running.iter().filter(move |assignment| time < assignment.end())
    }
}

#[cfg(test)]
mod tests {
    use motesql_runtime::{ActiveQueries, NodeId, RadioProfile, Schedule};

    use super::*;

    const SECOND: Micros = Micros::from_millis(1000);

    /// What a root is told at 100 s if it holds queries of these ages, by assignments from 90 s.
    fn corrections(running: &[u32], stopped: &[u32], held: &[(u32, u32)]) -> Vec<Frame> {
        let (period, slot) = (SECOND, Micros(1000));
        let (guard, hop, lead) = (Micros(1), slot, slot);
        let schedule =
            Schedule { period, epochs: None, slot, guard, hop, lead, allows_repeats: false };
        let assignment =
            |&id| QueryAssignment { id: QueryId(id), origin: SECOND * id, schedule, plan: vec![7] };
        let (running, stopped) = (
            running.iter().map(assignment).collect(),
            stopped.iter().copied().map(QueryId).collect(),
        );
        let mut desired = DesiredQueries {
            station: Session::random(),
            clock: ClockOffset::new(Micros::ZERO, Micros::ZERO, Micros::ZERO),
            assignments: Assignments { revision: 1, running, stopped },
            sent: SECOND * 90,
            turn: 0,
            is_new: false,
        };
        let mut held = held.iter().map(|&(id, seconds)| (QueryId(id), SECOND * seconds));
        let identity = Identity {
            id: NodeId(1),
            radio: RadioProfile::IEEE_802_15_4,
            active_queries: ActiveQueries::BLANK,
            settles_in: Micros::ZERO,
            running: std::array::from_fn(|_| held.next()),
            has_baselines: false,
            blocks: 0,
            is_authenticated: false,
        };
        let frames = desired.corrections(&identity, SECOND * 100);
        frames.iter().map(|frame| Frame::decode(frame).unwrap().0).collect()
    }

    #[test]
    fn a_query_that_the_assignments_lack_is_stopped_only_if_it_is_older_than_they_are() {
        assert_eq!(corrections(&[1], &[], &[(1, 99), (2, 9)]), []);
        assert_eq!(corrections(&[1], &[], &[(1, 99), (2, 11)]), [Frame::Stop(QueryId(2))]);
        assert_eq!(corrections(&[1], &[2], &[(1, 99), (2, 9)]), [Frame::Stop(QueryId(2))]);
    }

    #[test]
    fn a_root_that_lacks_a_query_gets_the_stops_a_wake_the_plan_and_a_lease() {
        let frames = corrections(&[1, 3], &[2], &[(1, 99)]);
        let [
            Frame::Stop(QueryId(2)),
            Frame::Wake(wake),
            Frame::Fragment(plan),
            Frame::Fragment(lease),
        ] = frames[..]
        else {
            panic!("{frames:?}");
        };
        assert_eq!((wake.host_query, wake.query), (1, 3));
        assert_eq!(
            [plan, lease].map(|one| (one.age, one.total)),
            [(SECOND * 97, 1), (SECOND * 97, 0)]
        );
    }
}
