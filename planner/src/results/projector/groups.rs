//! From the rows of an epoch's motes to its groups, with the fields and the tests that the station adds.

use std::collections::BTreeMap;

use motesql_runtime::{Epoch, Micros};

use super::{GroupKey, Projector, Quantity};
use crate::aggregates::Aggregate;
use crate::expr::Scalar;
use crate::logical::{Derivation, LogicalPlan, QueryKind};
use crate::{Answer, QueryPlan};

/// When an epoch is, as the columns `epoch` and `time` give it.
#[derive(Clone, Debug)]
pub struct EpochTime {
    /// The epoch as the motes count it.
    pub epoch: Epoch,
    /// The epochs that the query ran before the motes began it anew.
    pub earlier_epochs: u32,
    /// Its start: since 1970 if the network has a wall clock, and else since that of the query.
    pub start: Micros,
    /// That as a date and a time, if the network has a wall clock.
    pub date: Option<String>,
}

/// What has come of an epoch's motes.
pub(crate) struct Groups {
    pub all: Vec<Group>,
    /// The answer of each subquery, by the index of its field.
    pub subqueries: BTreeMap<usize, i64>,
}

/// What has come of one mote of a selection, or of one group.
#[derive(Default)]
pub(crate) struct Group {
    pub key: GroupKey,
    /// The values of the query's keys, in their units.
    pub keys: Vec<Option<i64>>,
    pub aggregates: Vec<Option<Answer>>,
}

impl EpochTime {
    pub(crate) fn new(epoch: Epoch, start: Micros) -> Self {
        Self { epoch, earlier_epochs: 0, start, date: None }
    }
}

impl QueryPlan {
    /// The time of `epoch` on a network that has no wall clock.
    pub fn time_of(&self, epoch: Epoch) -> EpochTime {
        EpochTime::new(epoch, self.schedule.start_of(epoch))
    }
}

impl Groups {
    /// The groups that motes have made themselves.
    pub fn new(all: Vec<Group>) -> Self {
        Self { all, subqueries: BTreeMap::new() }
    }

    /// The groups of `motes` whose rows are all at hand, each as its id and what gives the value of
    /// any program that motes can run. `summary` works out an aggregate of some values.
    pub fn of_motes<Row: FnMut(&Scalar) -> Option<i64>>(
        query: &LogicalPlan,
        time: &EpochTime,
        motes: &mut [(i64, Row)],
        summary: &impl Fn(&Aggregate, Vec<i64>) -> Option<Answer>,
    ) -> Self {
        let answer = |(index, subquery): (usize, &LogicalPlan)| {
            let groups = Self::of_motes(subquery, time, motes, summary);
            let value = Projector::first_value(subquery, time, &groups)?;
            Some((index, in_units(value, query.station_fields[index].domain.decimals)?))
        };
        let subqueries = query.subqueries().filter_map(answer).collect();
        let of_epoch = shared_fields(query, time, &subqueries);
        let values = Vec::from_iter(query.aggregates.iter().map(Aggregate::row_value));
        let empty = || vec![Vec::new(); values.len()];
        let mut groups = BTreeMap::from_iter(
            (query.kind == QueryKind::Total).then(|| (GroupKey::new(), (Vec::new(), empty()))),
        );
        for (id, sent) in motes {
            let mut row =
                |value: &Scalar| query.evaluate(value, u32::try_from(*id).ok(), &of_epoch, sent);
            if query.station_filter.iter().any(|(filter, _)| row(filter).unwrap_or(0) == 0) {
                continue;
            }
            let keys: Vec<_> = query.keys.iter().map(&mut row).collect();
            let key =
                if query.kind == QueryKind::Selection { vec![Some(*id)] } else { keys.clone() };
            let (_, lists) = groups.entry(key).or_insert_with(|| (keys, empty()));
            lists.iter_mut().zip(&values).for_each(|(list, value)| list.extend(row(value)));
        }
        let group = |(key, (keys, lists)): (GroupKey, (_, Vec<Vec<i64>>))| {
            let aggregates =
                query.aggregates.iter().zip(lists).map(|(of, list)| summary(of, list)).collect();
            Group { key, keys, aggregates }
        };
        Self { all: groups.into_iter().map(group).collect(), subqueries }
    }
}

/// The value of each of the station's fields that all of an epoch's rows share, by index.
pub(super) fn shared_fields(
    query: &LogicalPlan,
    time: &EpochTime,
    subqueries: &BTreeMap<usize, i64>,
) -> Vec<Option<i64>> {
    let fields = query.station_fields.iter().enumerate();
    fields
        .map(|(index, field)| match field.derivation {
            Derivation::Time => Some(time.start.as_millis()),
            _ => subqueries.get(&index).copied(),
        })
        .collect()
}

/// `value` in units of `10^-decimals`, unless that overflows.
fn in_units(value: Quantity, decimals: u8) -> Option<i64> {
    match value {
        Quantity::Exact(number) if number.decimals <= decimals => {
            let factor = 10i128.pow((decimals - number.decimals).into());
            number.units.checked_mul(factor)?.try_into().ok()
        }
        _ => {
            ((value.estimate().value * 10f64.powi(decimals.into())).round() as i128).try_into().ok()
        }
    }
}
