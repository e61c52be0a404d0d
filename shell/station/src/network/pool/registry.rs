//! Which gateways are up, and telling the user of those that come and go.

use std::collections::{BTreeMap, BTreeSet};

use motesql_query::listed;
use motesql_runtime::serial::Identity;
use motesql_runtime::{Micros, NodeId, QueryId};

use crate::network::mqtt::{Hello, LONGEST_SILENCE, Progress, Session};

const MOST_GATEWAYS: usize = 10_000;

#[derive(Default)]
pub(super) struct GatewayRegistry {
    members: BTreeMap<NodeId, Member>,
    turns_given: u32,
    /// Those that the user believes to be up.
    told: BTreeSet<NodeId>,
}

/// A gateway, as of its last hello.
pub(super) struct Member {
    pub identity: Identity,
    pub progress: Progress,
    session: Session,
    /// When that hello was sent, on the gateway's clock.
    sent: Micros,
    /// The one that had this root's id before.
    predecessor: Option<Session>,
    turn: u32,
}

/// What is wrong with a gateway.
pub(super) enum Rejection {
    TooMany,
    /// Two are up with one id. Both are served, but count as one.
    Twin(u32),
}

impl GatewayRegistry {
    /// Takes a hello from a gateway that serves this station, and gives its turn.
    pub fn admit(&mut self, hello: &Hello, progress: Progress) -> Result<u32, Rejection> {
        let &Hello { identity, gateway: session, sent, .. } = hello;
        if let Some(member) = self.members.get_mut(&identity.id) {
            let is_twin = member.predecessor == Some(session);
            if member.session != session {
                member.predecessor = Some(std::mem::replace(&mut member.session, session));
            } else if sent < member.sent {
                return Ok(member.turn);
            }
            (member.identity, member.progress, member.sent) = (identity, progress, sent);
            return if is_twin { Err(Rejection::Twin(member.turn)) } else { Ok(member.turn) };
        }
        if self.members.len() >= MOST_GATEWAYS {
            return Err(Rejection::TooMany);
        }
        let turn = self.turns_given;
        self.turns_given = turn.wrapping_add(1);
        self.members.insert(
            identity.id,
            Member { identity, progress, session, sent, predecessor: None, turn },
        );
        Ok(turn)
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
        self.members.retain(|_, member| now - member.progress.asked < LONGEST_SILENCE);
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

    /// The queries that any root runs, with repeats.
    pub fn queries(&self) -> impl Iterator<Item = QueryId> {
        self.members().flat_map(|member| member.identity.running).flatten().map(|(id, _)| id)
    }

    /// The edition of each gateway's list of buffers.
    pub fn editions(&self) -> impl Iterator<Item = u32> {
        self.members().map(|member| member.progress.edition)
    }

    pub fn has_changes(&self) -> bool {
        !self.members.keys().eq(&self.told)
    }

    /// One note of all that has changed since the last.
    pub fn take_changes(&mut self) -> Option<String> {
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

    fn admit(registry: &mut GatewayRegistry, id: u32, gateway: Session) -> Result<u32, Rejection> {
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
        let progress =
            Progress { station: gateway, asked: zero, call: zero, revision: 0, edition: 0 };
        registry.admit(
            &Hello { gateway, sent: zero, identity, progress: None, inventory: None },
            progress,
        )
    }

    #[test]
    fn a_thousand_gateways_that_come_and_go_make_one_note() {
        let (mut registry, session) = (GatewayRegistry::default(), Session::random());
        assert!((1..=1000).all(|id| admit(&mut registry, id, session).is_ok()));
        assert_eq!(registry.take_changes().unwrap(), "gateways 1, 2, 3, 4 and 996 more are up");
        (2..=500).for_each(|id| registry.dismiss(NodeId(id), session));
        registry.dismiss(NodeId(1), Session::random());
        assert!([2, 1001].into_iter().all(|id| admit(&mut registry, id, session).is_ok()));
        let note =
            "gateways 3, 4, 5, 6 and 494 more are gone, and gateway 1001 is up; that makes 503";
        assert_eq!(registry.take_changes().unwrap(), note);
        assert_eq!(registry.take_changes(), None);
        registry.dismiss_the_silent(LONGEST_SILENCE);
        assert!(registry.take_changes().unwrap().ends_with("none is left"));
    }

    #[test]
    fn the_registry_has_a_limit_and_tells_a_twin_from_a_restart() {
        let (mut registry, [first, second]) =
            (GatewayRegistry::default(), [(); 2].map(|()| Session::random()));
        assert!((1..=MOST_GATEWAYS as u32).all(|id| admit(&mut registry, id, first).is_ok()));
        assert!(matches!(admit(&mut registry, 0, first), Err(Rejection::TooMany)));
        assert!(matches!(admit(&mut registry, 1, second), Ok(0)));
        assert!(matches!(admit(&mut registry, 1, first), Err(Rejection::Twin(0))));
    }
}
