//! What a query would give if every mote got through and nothing was estimated, for a simulation.

use std::collections::BTreeMap;

use motesql_runtime::{Accumulator, Attribute, NodeId, Op, Program};

use super::projector::{GroupKey, Groups, Projector};
use crate::expr::Scalar;
use crate::types::encoded;
use crate::{Answer, EpochTime, QueryPlan, Value};

/// Follows one running query, and has to see each of its epochs.
#[derive(Debug, Default)]
pub struct Oracle {
    /// Each mote's retained state, by its id.
    retained: BTreeMap<i64, Vec<u32>>,
    projector: Projector,
}

/// The true answers of one epoch.
#[derive(Debug, Default)]
pub struct Truth {
    /// The rows, also those that HAVING leaves out.
    pub rows: BTreeMap<GroupKey, Vec<Option<Value>>>,
    /// If the plan has groups: each mote, and the key that its row travels under, or 0 without a row.
    pub keys: Vec<(NodeId, u32)>,
}

impl Oracle {
    /// Takes the attributes of each of the `motes` in the epoch of `time`.
    pub fn observe<Row>(
        &mut self,
        plan: &QueryPlan,
        time: &EpochTime,
        motes: impl Iterator<Item = Row>,
    ) -> Truth
    where
        Row: Fn(Attribute) -> Option<i64>,
    {
        let (query, epoch) = (&plan.query, time.epoch);
        let (filter, accumulators) = (encoded(&query.filter_ops()), &query.effects.accumulators);
        let (mut keys, all_have_keys) = (Vec::new(), plan.layout.filters_in_blocks());
        let passing = motes.filter_map(|row| {
            let id = row(Attribute::NodeId)?;
            let load = move |retained: &[u32], attribute| match attribute {
                Attribute::Accumulator(word) => Accumulator::value(retained, word.into()),
                _ => row(attribute),
            };
            let mut retained = Vec::new();
            if !accumulators.is_empty() {
                let kept = self
                    .retained
                    .entry(id)
                    .or_insert_with(|| vec![0; query.effects.retained_words()]);
                let mut word = kept.len()
                    - accumulators.iter().map(|accumulator| accumulator.words()).sum::<usize>();
                for accumulator in accumulators {
                    let input = accumulator.input.evaluate(&mut |attribute| load(kept, attribute));
                    accumulator.accumulator(&[]).update(&mut kept[word..], epoch, input);
                    word += accumulator.words();
                }
                retained.clone_from(kept);
            }
            let mut load = move |attribute| load(&retained, attribute);
            let passes = Program::new(&filter).holds(&mut load);
            let mut key_by = |ops: &[Op]| {
                let key = Program::new(&encoded(ops)).run(&mut load);
                key.filter(|_| passes || all_have_keys).unwrap_or(0) as u32
            };
            keys.extend(
                plan.layout
                    .grouped
                    .as_ref()
                    .map(|grouped| (NodeId(id as u32), key_by(&grouped.key))),
            );
            passes.then_some((id, move |value: &Scalar| value.evaluate(&mut load)))
        });
        let groups = Groups::of_motes(query, time, &mut Vec::from_iter(passing), &|of, values| {
            of.exact(values).map(Answer::exact)
        });
        let rows = self
            .projector
            .rows(query, time, Some(&groups))
            .into_iter()
            .map(|(row, _)| (row.key.clone(), row.values()));
        Truth { rows: rows.collect(), keys }
    }
}
