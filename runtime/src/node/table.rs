//! The queries that a mote runs, and the memory that their plans and synopses share.

use core::mem::offset_of;
use core::ops::Range;

use heapless::Vec;
use motesql_synopsis::SplitMix;

use super::execution::{Memory, StoredPlan};
use super::query::Query;
use super::state_memory::StateMemory;
use crate::limits::{PLAN_BYTES, QUERIES};
use crate::{QueryId, Schedule};

/// Plans and states each lie one after another, in the order of the queries. The next plan is put
/// together in the room after the last.
pub struct QueryTable {
    queries: Vec<Query, QUERIES>,
    plans: [u8; PLAN_BYTES],
    pub states: StateMemory,
}

impl QueryTable {
    /// The bytes of a table that one query of a usual size takes.
    pub const BUSIEST_BYTES: [Range<usize>; 3] = [
        bytes_at(offset_of!(Self, queries), size_of::<Vec<Query, 1>>()),
        bytes_at(offset_of!(Self, plans), 64),
        bytes_at(offset_of!(Self, states), 192),
    ];

    pub const fn new() -> Self {
        Self { queries: Vec::new(), plans: [0; PLAN_BYTES], states: StateMemory::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.queries.is_empty()
    }

    pub fn get(&self, index: usize) -> Option<&Query> {
        self.queries.get(index)
    }

    pub fn len(&self) -> usize {
        self.queries.len()
    }

    pub fn is_full(&self) -> bool {
        self.queries.is_full()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Query> {
        self.queries.iter()
    }

    /// Each query with its memory.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&mut Query, Memory<'_>)> {
        let (mut plans, mut states) = (&self.plans[..], self.states.words());
        self.queries.iter_mut().map_while(move |query| {
            let plan = plans.split_off(..query.plan.len())?;
            let state = states.split_off_mut(..query.plan.words())?;
            Some((query, Memory { plan, state }))
        })
    }

    pub fn get_mut(&mut self, id: QueryId) -> Option<&mut Query> {
        self.queries.iter_mut().find(|query| query.id == id)
    }

    /// The query that a report or request names.
    pub fn by_short_id(&mut self, short_id: u8) -> Option<(&mut Query, Memory<'_>)> {
        self.iter_mut().find(|(query, _)| query.id.short_id() == short_id)
    }

    /// A hash of the queries' ids, in any order.
    pub fn digest(&self) -> u8 {
        self.iter()
            .fold(0, |digest, query| digest ^ SplitMix::from_state(query.id.0.into()).draw() as u8)
    }

    /// The room for one more plan, if there are `len` bytes of it.
    pub fn room_for_plan(&mut self, len: usize) -> Option<&mut [u8]> {
        let (used, _) = self.used_by(self.queries.len());
        self.plans.get_mut(used..used + len)
    }

    pub fn has_room_for(&self, plan: &StoredPlan) -> bool {
        let (_, words) = self.used_by(self.queries.len());
        !self.is_full() && words + plan.words() <= self.states.capacity()
    }

    /// Adds the query whose plan is in the room for one more.
    pub fn push(&mut self, query: Query) {
        let (_, words) = self.used_by(self.queries.len());
        self.states.reserve(words + query.plan.words());
        self.states.words()[words..][..query.plan.words()].fill(0);
        let _checked = self.queries.push(query);
    }

    /// Takes out the first query that is `unwanted`, and closes the gap in the memory.
    pub fn remove(&mut self, unwanted: impl Fn(&Query) -> bool) -> Option<(QueryId, Schedule)> {
        let index = self.queries.iter().position(unwanted)?;
        let ((bytes, words), (bytes_end, words_end)) =
            (self.used_by(index), self.used_by(index + 1));
        self.plans.copy_within(bytes_end.., bytes);
        self.states.words().copy_within(words_end.., words);
        let gone = self.queries.remove(index);
        Some((gone.id, gone.plan.schedule))
    }

    /// The bytes of plan and words of state that the first `count` queries take.
    fn used_by(&self, count: usize) -> (usize, usize) {
        let add =
            |(bytes, words), query: &Query| (bytes + query.plan.len(), words + query.plan.words());
        self.iter().take(count).fold((0, 0), add)
    }
}

const fn bytes_at(offset: usize, len: usize) -> Range<usize> {
    offset..offset + len
}
