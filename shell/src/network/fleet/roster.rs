//! Which gateways are up, and telling the user of those that come and go.

use std::collections::{BTreeMap, BTreeSet};

use motesql_runtime::serial::Identity;
use motesql_runtime::{Micros, NodeId, QueryId};

use crate::network::listed;
use crate::network::mail::{Hello, LONGEST_SILENCE, Session, Standing};

const MOST_GATEWAYS: usize = 10_000;

#[derive(Default)]
pub(super) struct Roster {
    members: BTreeMap<NodeId, Member>,
    seats_given: u32,
    /// Those that the user believes to be up.
    told: BTreeSet<NodeId>,
}

/// A gateway, as of its last hello.
pub(super) struct Member {
    pub identity: Identity,
    pub standing: Standing,
    session: Session,
    /// When that hello was sent, on the gateway's clock.
    sent: Micros,
    /// The one that had this root's id before.
    predecessor: Option<Session>,
    seat: u32,
}

/// What is wrong with a gateway.
pub(super) enum Objection {
    TooMany,
    /// Two are up with one id. Both are served, but count as one.
    Twin(u32),
}

impl Roster {
    /// Takes a hello from a gateway that serves this station, and gives its seat.
    pub fn admit(&mut self, hello: &Hello, standing: Standing) -> Result<u32, Objection> {
        let &Hello { identity, gateway: session, sent, .. } = hello;
        if let Some(member) = self.members.get_mut(&identity.id) {
            let is_twin = member.predecessor == Some(session);
            if member.session != session {
                member.predecessor = Some(std::mem::replace(&mut member.session, session));
            } else if sent < member.sent {
                return Ok(member.seat);
            }
            (member.identity, member.standing, member.sent) = (identity, standing, sent);
            return if is_twin { Err(Objection::Twin(member.seat)) } else { Ok(member.seat) };
        }
        if self.members.len() >= MOST_GATEWAYS {
            return Err(Objection::TooMany);
        }
        let seat = self.seats_given;
        self.seats_given = seat.wrapping_add(1);
        self.members.insert(
            identity.id,
            Member { identity, standing, session, sent, predecessor: None, seat },
        );
        Ok(seat)
    }

    /// Takes out `root`, unless it has come back since that `session`.
    pub fn dismiss(&mut self, root: NodeId, session: Session) {
        if self.members.get(&root).is_some_and(|member| member.session == session) {
            self.members.remove(&root);
        }
    }

    pub fn dismiss_all(&mut self) {
        self.members.clear();
    }

    pub fn dismiss_the_silent(&mut self, now: Micros) {
        self.members.retain(|_, member| now - member.standing.asked < LONGEST_SILENCE);
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn has(&self, root: NodeId) -> bool {
        self.members.contains_key(&root)
    }

    pub fn roots(&self) -> impl Iterator<Item = NodeId> {
        self.members.keys().copied()
    }

    pub fn members(&self) -> impl Iterator<Item = &Member> {
        self.members.values()
    }

    /// Those that any root runs, with repeats.
    pub fn queries(&self) -> impl Iterator<Item = QueryId> {
        self.members().flat_map(|member| member.identity.running).flatten().map(|(id, _)| id)
    }

    /// Of each one's list of buffers.
    pub fn editions(&self) -> impl Iterator<Item = u32> {
        self.members().map(|member| member.standing.edition)
    }

    pub fn has_news(&self) -> bool {
        !self.members.keys().eq(&self.told)
    }

    /// One note of all that has changed since the last.
    pub fn take_news(&mut self) -> Option<String> {
        let up: BTreeSet<_> = self.roots().collect();
        let told = std::mem::replace(&mut self.told, up.clone());
        let clause = |roots: Vec<NodeId>, state: &str| {
            let verb = if roots.len() == 1 { "is" } else { "are" };
            (!roots.is_empty()).then(|| format!("{} {verb} {state}", listed("gateway", roots)))
        };
        let clauses = [
            clause(told.difference(&up).copied().collect(), "gone"),
            clause(up.difference(&told).copied().collect(), "up"),
        ];
        let changes = Vec::from_iter(clauses.into_iter().flatten()).join(", and ");
        match up.len() {
            _ if changes.is_empty() => None,
            _ if told.is_empty() => Some(changes),
            0 => Some(format!("{changes}; none is left")),
            count => Some(format!("{changes}; that makes {count}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use motesql_runtime::{ActiveQueries, RadioProfile};

    use super::*;

    fn admit(roster: &mut Roster, id: u32, gateway: Session) -> Result<u32, Objection> {
        let identity = Identity {
            id: NodeId(id),
            radio: RadioProfile::IEEE_802_15_4,
            active_queries: ActiveQueries::BLANK,
            settles_in: Micros::ZERO,
            running: Default::default(),
            has_baselines: false,
            blocks: 0,
            is_authenticated: false,
        };
        let zero = Micros::ZERO;
        let standing =
            Standing { station: gateway, asked: zero, call: zero, revision: 0, edition: 0 };
        roster.admit(
            &Hello { gateway, sent: zero, identity, standing: None, inventory: None },
            standing,
        )
    }

    #[test]
    fn a_thousand_gateways_that_come_and_go_make_one_note() {
        let (mut roster, session) = (Roster::default(), Session::random());
        assert!((1..=1000).all(|id| admit(&mut roster, id, session).is_ok()));
        assert_eq!(roster.take_news().unwrap(), "gateways 1, 2, 3, 4 and 996 more are up");
        (2..=500).for_each(|id| roster.dismiss(NodeId(id), session));
        roster.dismiss(NodeId(1), Session::random());
        assert!([2, 1001].into_iter().all(|id| admit(&mut roster, id, session).is_ok()));
        let note =
            "gateways 3, 4, 5, 6 and 494 more are gone, and gateway 1001 is up; that makes 503";
        assert_eq!(roster.take_news().unwrap(), note);
        assert_eq!(roster.take_news(), None);
        roster.dismiss_the_silent(LONGEST_SILENCE);
        assert!(roster.take_news().unwrap().ends_with("none is left"));
    }

    #[test]
    fn the_roster_has_a_limit_and_tells_a_twin_from_a_restart() {
        let (mut roster, [first, second]) =
            (Roster::default(), [(); 2].map(|()| Session::random()));
        assert!((1..=MOST_GATEWAYS as u32).all(|id| admit(&mut roster, id, first).is_ok()));
        assert!(matches!(admit(&mut roster, 0, first), Err(Objection::TooMany)));
        assert!(matches!(admit(&mut roster, 1, second), Ok(0)));
        assert!(matches!(admit(&mut roster, 1, first), Err(Objection::Twin(0))));
    }
}
