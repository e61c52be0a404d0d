//! Putting a part of the table `motes` in the plan, so that motes can filter and group by it themselves.

use motesql_query::ast::Select;
use motesql_runtime::limits::PLAN_BYTES;

use super::{Compiler, QueryKind};
use crate::expr::Scalar;
use crate::types::encoded;

/// What a plan gives to that if the station could do the work as well. It leaves later queries room.
const SPARE_BYTES: usize = PLAN_BYTES / 4;

/// The most that it gives if motes act or log by the outcome.
const MOST_BYTES: usize = PLAN_BYTES * 3 / 4;

/// What the plan for `select` has room for.
pub(super) fn lookup_bytes(select: &Select) -> usize {
    if select.action.is_some() || select.into.is_some() { MOST_BYTES } else { SPARE_BYTES }
}

impl Compiler<'_> {
    /// A program that is true just where `condition` is, and that motes can run if a short one does.
    pub(super) fn condition_for_motes(&mut self, condition: Scalar) -> Scalar {
        let Some(values) = self.values_in_table(&condition) else { return condition };
        let is_true = |value: Option<i64>| value.filter(|&truth| truth != 0);
        let values = Vec::from_iter(values.into_iter().map(|(id, value)| (id, is_true(value))));
        let otherwise = is_true(self.query.value_in_table(&condition, None));
        let passing = Vec::from_iter(values.iter().filter_map(|&(id, value)| value.and(Some(id))));
        let by_masks = Scalar::by_masks(&passing).filter(|_| otherwise.is_none());
        let shortest =
            condition.by_runs(&values, otherwise).into_iter().chain(by_masks).min_by_key(bytes);
        shortest.and_then(|lookup| self.afford(lookup)).unwrap_or(condition)
    }

    /// `value` as a program that motes can run, if a short one does.
    pub(super) fn value_for_motes(&mut self, value: Scalar) -> Scalar {
        let otherwise = self.query.value_in_table(&value, None);
        let lookup =
            self.values_in_table(&value).and_then(|values| value.by_runs(&values, otherwise));
        lookup.and_then(|lookup| self.afford(lookup)).unwrap_or(value)
    }

    /// Has motes work out their groups, if the station then needs no rows.
    pub(super) fn push_groups_down(&mut self) {
        if self.query.kind != QueryKind::Groups || self.has_subquery {
            return;
        }
        let at_station = self.query.keys.clone();
        self.query.keys = at_station.iter().map(|key| self.value_for_motes(key.clone())).collect();
        if self.query.cause_of_rows().is_some() {
            self.query.keys = at_station;
        }
    }

    /// Each listed mote with its `value`, if that follows from the table.
    fn values_in_table(&self, value: &Scalar) -> Option<Vec<(u32, Option<i64>)>> {
        let of_mote = |&id: &u32| (id, self.query.value_in_table(value, Some(id)));
        self.query.is_of_table(value).then(|| self.known_ids().iter().map(of_mote).collect())
    }

    /// The motes that have a row in the table or a name, in ascending order.
    fn known_ids(&self) -> Vec<u32> {
        let named = self.catalog.names.iter().map(|(id, _)| id);
        let mut ids = Vec::from_iter(self.catalog.table.ids.iter().copied().chain(named));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// Makes room in the plan for `lookup`, which loads the mote's id.
    fn afford(&mut self, lookup: Scalar) -> Option<Scalar> {
        self.lookup_bytes = self.lookup_bytes.checked_sub(bytes(&lookup))?;
        self.own_id();
        Some(lookup)
    }
}

fn bytes(program: &Scalar) -> usize {
    encoded(&program.ops).len()
}
