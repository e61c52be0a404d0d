//! Choosing a parent, by a distance-vector protocol.
//!
//! A mote's ring is one more than its parent's. Rings grow along every path, so a neighbour in the
//! mote's own ring or an inner one is no descendant, and can be taken as a parent without making a loop.
//! So can one whose path is known not to lead through the mote.
//!
//! A mote that has no inner neighbour left *detaches*: it tells its neighbours, and holds off until its
//! descendants have detached too. Then it takes any neighbour that still has a route.

use core::cmp::Ordering;

use super::Neighbour;
use super::neighbour::GOOD_ETX;
use super::table::NeighbourTable;
use crate::{Address, Ancestors, Beacon, Cost, Micros, Ring, Route};

/// How much cheaper a path must be for a mote to move outward, which moves all its descendants too.
const MARGIN_FOR_RING: Cost = Cost::hops(1);

/// For so many rounds a mote still listens in a ring that it has left, and tells callers where it is.
const ROUNDS_IN_FORMER_RING: u8 = 40;

/// A mote moves outward only if its link to its parent has a greater ETX than this, in sixteenths, or
/// has long been silent. It does not move again for some rounds.
const BAD_ETX: u32 = 16 * 6;
const ROUNDS_BETWEEN_MOVES: u8 = 8;

/// A mote waits for so many rounds for a silent parent before it moves outward, since links fade for a
/// while. If the link was a fair one, the parent is more likely dead.
const ROUNDS_OF_PATIENCE: u8 = 24;
const ROUNDS_OF_PATIENCE_ON_FAIR_LINK: u8 = 7;
const FAIR_ETX: u32 = 16 * 3;

/// A mote without a route waits three times as long for a better offer if its best link costs more than this.
const FAIR_LINK: Cost = Cost::hops(3);

/// After each beacon a mote sends up to so many probes, until it has tried the link often enough: that of a
/// neighbour which may become its parent, or any other.
const PROBES_PER_BEACON: u8 = 6;
const TRIES_FOR_POOR_PARENT: u8 = 24;
const TRIES_FOR_PARENT: u8 = 8;
const TRIES_FOR_FALLBACK: u8 = 3;

/// With so many verified neighbours that are better, a mote has no use for another.
const ENOUGH_NEIGHBOURS: usize = 7;

pub struct Router {
    address: Address,
    pub neighbours: NeighbourTable,
    /// The outermost ring that the mote's queries have a slot for.
    pub last_ring: Ring,
    /// The mote's ring, or the last that it had.
    ring: Option<Ring>,
    /// The rings that it has left, the latest first, each with the rounds since then.
    former_rings: [(Ring, u8); 2],
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Root,
    Attached(Address),
    Detached {
        /// Until then, the mote takes no parent that could be its descendant.
        hold_until: Micros,
        /// When it first had a neighbour that would do.
        offered_at: Option<Micros>,
    },
}

/// When a mote reconsiders its parent.
#[derive(Clone, Copy)]
pub struct Occasion {
    pub now: Micros,
    /// How long a mote without a route waits for better offers.
    pub settle_time: Micros,
    /// How long news takes to reach its children and theirs.
    pub hold_time: Micros,
    /// Whether routes are forming, so that a mote changes its ring readily.
    pub is_forming: bool,
}

impl Router {
    pub const fn new(address: Address) -> Self {
        Self {
            address,
            neighbours: NeighbourTable::new(),
            last_ring: Ring::ROOT,
            ring: None,
            former_rings: [(Ring::ROOT, u8::MAX); 2],
            state: State::Detached { hold_until: Micros::LONG_AGO, offered_at: None },
        }
    }

    pub fn is_root(&self) -> bool {
        self.state == State::Root
    }

    /// Makes the mote a root, or an ordinary mote that has yet to find a route.
    pub fn set_root(&mut self, is_root: bool, occasion: Occasion) {
        if is_root {
            (self.state, self.ring) = (State::Root, Some(Ring::ROOT));
        } else if self.is_root() {
            self.detach(occasion);
        }
    }

    /// The mote's ring, or the last that it had.
    pub fn ring(&self) -> Option<Ring> {
        self.ring
    }

    /// The rings in which neighbours may still look for the mote, each with the rounds since it left.
    pub fn former_rings(&self) -> impl Iterator<Item = (Ring, u8)> {
        let is_recent = |&(ring, rounds): &(Ring, u8)| {
            rounds < ROUNDS_IN_FORMER_RING && ring != Ring::ROOT && Some(ring) != self.ring
        };
        self.former_rings.into_iter().filter(is_recent)
    }

    /// Notes that a round begins.
    pub(super) fn age(&mut self) {
        self.neighbours.iter_mut().for_each(Neighbour::age);
        self.former_rings.iter_mut().for_each(|(_, rounds)| *rounds = rounds.saturating_add(1));
    }

    pub fn parent(&self) -> Option<&Neighbour> {
        let State::Attached(address) = self.state else { return None };
        self.neighbours.get(address)
    }

    pub fn has_route(&self) -> bool {
        !matches!(self.state, State::Detached { .. })
    }

    /// The route that the mote tells its neighbours of.
    pub fn route(&self) -> Option<Route> {
        let (cost, ancestors) = match self.parent() {
            Some(parent) => (
                parent.route?.cost + parent.estimate.cost(),
                parent.route?.ancestors.below(parent.address()),
            ),
            None => self.is_root().then_some((Cost(0), Ancestors::default()))?,
        };
        Some(Route { ring: self.ring?, cost, ancestors })
    }

    /// Whether a neighbour with this `route` could be of use: as a fallback, or as a better parent.
    fn has_use_for(&self, route: Route) -> bool {
        let is_shortcut = |own: Route| route.cost + MARGIN_FOR_RING + Cost::hops(2) < own.cost;
        self.route().is_none_or(|own| {
            route.ring <= own.ring || is_shortcut(own) && !route.ancestors.include(self.address)
        })
    }

    /// Takes a neighbour's `beacon` that `began` then, and plans to probe it if it could be of use.
    pub fn hear_beacon(&mut self, began: Micros, beacon: &Beacon) {
        let (address, own) = (Address::of(beacon.sender), self.route());
        let useful = beacon.route.filter(|&route| self.has_use_for(route) && !self.is_root());
        if let Some(known) = self.neighbours.get_mut(address) {
            known.hear_beacon(began, beacon);
        } else if useful.is_some() {
            let parent = self.parent().map(Neighbour::address);
            if !self.neighbours.insert(Neighbour::new(began, beacon), parent) {
                return;
            }
        }
        let Some((neighbour, route)) = self.neighbours.get_mut(address).zip(useful) else { return };
        let may_be_parent = own.is_none_or(|own| route.cost + Cost::hops(1) < own.cost);
        // A poor link takes more tries to judge.
        let wanted = match (may_be_parent, neighbour.estimate.etx() > GOOD_ETX) {
            (true, true) => TRIES_FOR_POOR_PARENT,
            (true, false) | (false, true) => TRIES_FOR_PARENT,
            (false, false) => TRIES_FOR_FALLBACK,
        };
        // Even a known neighbour may have rebooted, and so have another clock.
        let is_stale =
            own.is_none() || neighbour.is_verified && !neighbour.is_alive() && may_be_parent;
        let wanted = if neighbour.is_hopeless() { 0 } else { wanted };
        let least = if is_stale { PROBES_PER_BEACON / 2 } else { 0 };
        neighbour.probes_left =
            wanted.saturating_sub(neighbour.estimate.tries()).clamp(least, PROBES_PER_BEACON);
    }

    /// The best neighbour that is still worth a probe after its beacon.
    pub fn next_to_probe(&self) -> Option<&Neighbour> {
        let best = self.neighbours.best(&|one| one.probes_left > 0 && one.route.is_some())?;
        let better = self
            .neighbours
            .count_cheaper(best.path_cost(), &|other| other.is_verified && other.is_current);
        (better < ENOUGH_NEIGHBOURS).then_some(best)
    }

    /// Notes that no neighbour has acknowledged anything for some rounds.
    pub fn give_up_parents(&mut self, occasion: Occasion) {
        if matches!(self.state, State::Attached(_)) {
            self.neighbours.iter_mut().for_each(|neighbour| neighbour.is_verified = false);
            self.detach(occasion);
        }
    }

    /// Begins the hold-off anew, because the neighbours are only now told that the mote has detached.
    pub fn extend_hold(&mut self, Occasion { now, hold_time, .. }: Occasion) {
        if let State::Detached { hold_until, .. } = &mut self.state {
            *hold_until = now + hold_time;
        }
    }

    /// Follows the parent, or takes another if it must. Gives the time at which to try again, if any.
    pub fn repair(&mut self, occasion: Occasion) -> Option<Micros> {
        match self.state {
            State::Root => None,
            State::Detached { hold_until, offered_at } => {
                self.attach(hold_until, offered_at, occasion)
            }
            State::Attached(_) => {
                let parent = self
                    .parent()
                    .filter(|parent| {
                        self.would_do(parent, occasion.now) && self.is_no_descendant(parent)
                    })
                    .copied();
                let stays = |one: &Neighbour| one.ring().map(Ring::outer) == self.ring;
                if parent.is_none_or(|parent| !stays(&parent)) {
                    self.replace_parent(parent, occasion);
                }
                None
            }
        }
    }

    /// Takes a better parent, if there is one.
    pub fn improve(&mut self, occasion: Occasion) {
        let Some(&parent) = self.parent() else { return };
        let is_better = |other: &Neighbour| {
            // An estimate of a poor link is far off, and its square more so.
            let doubt = Cost(other.estimate.cost().0 / 4);
            let margin = match other.ring().cmp(&parent.ring()) {
                Ordering::Equal => doubt,
                _ if !self.may_move(&parent, other, occasion) => return false,
                Ordering::Less => doubt,
                Ordering::Greater => doubt + doubt + MARGIN_FOR_RING,
            };
            other.path_cost() + margin < parent.path_cost()
                && self.would_do(other, occasion.now)
                && self.is_no_descendant(other)
        };
        if let Some(&better) = self.neighbours.best(&is_better) {
            self.follow(&better);
        }
    }

    /// Whether the mote may leave its ring, to take `other` in place of its `parent`.
    fn may_move(&self, parent: &Neighbour, other: &Neighbour, occasion: Occasion) -> bool {
        if occasion.is_forming {
            return other.estimate.tries() >= TRIES_FOR_FALLBACK;
        }
        let (_, rounds_in_ring) = self.former_rings[0];
        let is_sure = other.estimate.tries() >= TRIES_FOR_PARENT && other.is_alive();
        // Trouble farther in is for the motes there to mend.
        let etx = parent.estimate.etx();
        let patience =
            if etx <= FAIR_ETX { ROUNDS_OF_PATIENCE_ON_FAIR_LINK } else { ROUNDS_OF_PATIENCE };
        let has_bad_link = etx > BAD_ETX || parent.rounds_unheard >= patience;
        is_sure
            && rounds_in_ring >= ROUNDS_BETWEEN_MOVES
            && (other.ring() < parent.ring() || has_bad_link)
    }

    /// Whether `neighbour` could be the mote's parent.
    fn would_do(&self, neighbour: &Neighbour, now: Micros) -> bool {
        neighbour.is_verified
            && neighbour.uncertainty(now).is_some()
            && neighbour.ring().is_some_and(|ring| ring < self.last_ring)
    }

    fn is_no_descendant(&self, neighbour: &Neighbour) -> bool {
        neighbour.route.is_some_and(|route| {
            self.ring.is_none_or(|own| route.ring <= own) || !route.ancestors.include(self.address)
        })
    }

    /// Takes the best of a `parent` that has moved and the neighbours in inner rings.
    fn replace_parent(&mut self, parent: Option<Neighbour>, occasion: Occasion) {
        let inner = self.neighbours.best(&|one| {
            self.would_do(one, occasion.now) && one.ring() < self.ring && one.is_alive()
        });
        let is_worth_moving = |parent: &Neighbour| {
            inner.is_none_or(|inner| parent.path_cost() + Cost::hops(1) < inner.path_cost())
        };
        match parent.filter(is_worth_moving).or(inner.copied()) {
            Some(best) => self.follow(&best),
            None => self.detach(occasion),
        }
    }

    fn attach(
        &mut self,
        hold_until: Micros,
        offered_at: Option<Micros>,
        Occasion { now, settle_time, hold_time, .. }: Occasion,
    ) -> Option<Micros> {
        // A path that seems to lead through the mote may be another's, if the neighbour still has it then.
        let doubt_until = hold_until + hold_time * 2;
        let is_safe = |one: &Neighbour| {
            one.ring() < self.ring
                || now >= if self.is_no_descendant(one) { hold_until } else { doubt_until }
        };
        let offer =
            self.neighbours.best(&|one| self.would_do(one, now) && one.is_current && is_safe(one));
        let Some(&offer) = offer else {
            return [hold_until, doubt_until].into_iter().find(|&end| now < end);
        };
        let offered_at = offered_at.unwrap_or(now);
        let settled_at =
            offered_at + settle_time * if offer.estimate.cost() > FAIR_LINK { 3 } else { 1 };
        if now < settled_at {
            self.state = State::Detached { hold_until, offered_at: Some(offered_at) };
            return Some(settled_at);
        }
        self.follow(&offer);
        None
    }

    fn follow(&mut self, parent: &Neighbour) {
        let ring = parent.ring().map(Ring::outer);
        if let Some(former) = self.ring.filter(|&former| Some(former) != ring) {
            self.former_rings = [(former, 0), self.former_rings[0]];
        }
        (self.state, self.ring) = (State::Attached(parent.address()), ring);
    }

    fn detach(&mut self, Occasion { now, hold_time, .. }: Occasion) {
        self.neighbours.iter_mut().for_each(|neighbour| neighbour.is_current = false);
        self.state = State::Detached { hold_until: now + hold_time, offered_at: None };
    }
}
