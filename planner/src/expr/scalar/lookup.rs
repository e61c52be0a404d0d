//! Programs by which a mote looks up its own value in a short table, by its id.

use motesql_runtime::{Attribute, Comparison, Op};

use super::{Scalar, Type};
use crate::Domain;

/// A mask has a bit for so many ids, and stays positive.
const IDS_PER_MASK: u32 = 62;

/// No plan has room for a longer table.
const MOST_ENTRIES: usize = 64;

impl Scalar {
    /// A program with the type and domain of `self` that gives each of the motes its value, and all
    /// others `otherwise`. The ids of `motes` ascend.
    pub fn by_runs(&self, motes: &[(u32, Option<i64>)], otherwise: Option<i64>) -> Option<Self> {
        // The id at which each run of one value ends.
        let mut runs: Vec<(i64, Option<i64>)> = Vec::new();
        let mut extend = |end: i64, value| match runs.last_mut() {
            Some(last) if last.0 >= end => {}
            Some(last) if last.1 == value => last.0 = end,
            _ => runs.push((end, value)),
        };
        for &(id, value) in motes {
            extend(i64::from(id) - 1, otherwise);
            extend(id.into(), value);
        }
        let constant = |value: Option<i64>| value.map_or_else(Self::null, Self::integer);
        let arm = |&(end, value): &(i64, _)| {
            [
                own_id().connect(Op::Compare(Comparison::LessOrEqual), Self::integer(end)),
                constant(value),
            ]
        };
        let arms = (runs.len() <= MOST_ENTRIES).then(|| runs.iter().map(arm).collect())?;
        Some(Self { ops: Self::case(arms, constant(otherwise))?.ops, ..*self })
    }

    /// A condition that is true on the motes of the ascending `ids`, and false or NULL on others.
    pub fn by_masks(mut ids: &[u32]) -> Option<Self> {
        let mut tests = Vec::new();
        while let Some(&first) = ids.first() {
            let near = ids.split_off(..ids.partition_point(|id| id - first < IDS_PER_MASK))?;
            let mask = Self::integer(near.iter().map(|id| 1 << (id - first)).sum());
            let bit =
                mask.shift_right(own_id().above(first.into()))?.remainder(Self::integer(2))?;
            tests.push(Self { kind: Type::Condition, ..bit });
        }
        let never = Self { kind: Type::Condition, ..Self::integer(0) };
        (tests.len() <= MOST_ENTRIES)
            .then(|| tests.into_iter().reduce(|a, b| a.connect(Op::Or, b)).unwrap_or(never))
    }
}

fn own_id() -> Scalar {
    Scalar::load(Attribute::NodeId, Domain::integers(0, u32::MAX.into()))
}
