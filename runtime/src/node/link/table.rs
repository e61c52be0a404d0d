//! The few neighbours that a mote remembers: those that offer the cheapest paths.

use heapless::Vec;

use super::Neighbour;
use crate::limits::NEIGHBOURS;
use crate::{Address, Cost};

/// So many of the best verified neighbours never give way to an untried one, which may well be far off.
const PROTECTED: usize = NEIGHBOURS / 2;

pub struct NeighbourTable(Vec<Neighbour, NEIGHBOURS>);

impl NeighbourTable {
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    pub fn iter(&self) -> impl Iterator<Item = &Neighbour> {
        self.0.iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Neighbour> {
        self.0.iter_mut()
    }

    pub fn get(&self, address: Address) -> Option<&Neighbour> {
        self.iter().find(|neighbour| neighbour.address() == address)
    }

    pub fn get_mut(&mut self, address: Address) -> Option<&mut Neighbour> {
        self.iter_mut().find(|neighbour| neighbour.address() == address)
    }

    /// The neighbour with the cheapest path among those that are `wanted`.
    pub fn best(&self, wanted: &dyn Fn(&Neighbour) -> bool) -> Option<&Neighbour> {
        self.iter().filter(|neighbour| wanted(neighbour)).min_by_key(|one| one.path_cost())
    }

    /// How many of those that are `wanted` have a cheaper path than `cost`.
    pub fn count_cheaper(&self, cost: Cost, wanted: &dyn Fn(&Neighbour) -> bool) -> usize {
        self.iter().filter(|other| other.path_cost() < cost && wanted(other)).count()
    }

    /// Adds a neighbour, and tells whether there was room. If not, it is on probation in place of the
    /// worst, unless that is the `parent` or better than it is likely to be.
    pub fn insert(&mut self, newcomer: Neighbour, parent: Option<Address>) -> bool {
        let Err(mut newcomer) = self.0.push(newcomer) else { return true };
        newcomer.is_on_probation = true;
        let is_protected = |neighbour: &Neighbour| {
            let better = self.count_cheaper(neighbour.path_cost(), &|other| other.is_verified);
            let is_among_best = neighbour.is_verified && neighbour.is_current && better < PROTECTED;
            Some(neighbour.address()) == parent || is_among_best && neighbour.route.is_some()
        };
        // What a neighbour said before the mote lost its route may no longer hold.
        let is_known =
            |one: &Neighbour| one.is_current && one.uncertainty(newcomer.clock.read_at()).is_some();
        let cost = |one: &Neighbour| if is_known(one) { one.path_cost() } else { Cost(u16::MAX) };
        let worst = self.iter().filter(|one| !is_protected(one)).max_by_key(|one| cost(one));
        let worst = worst
            .filter(|worst| worst.is_on_probation || newcomer.path_cost() < cost(worst))
            .map(Neighbour::address);
        if let Some(worst) = worst.and_then(|address| self.get_mut(address)) {
            *worst = newcomer;
        }
        false
    }
}
