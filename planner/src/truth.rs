//! What a query would give if every mote got through and nothing was estimated, for a simulation.

use std::collections::BTreeMap;

use motesql_runtime::{Accumulator, Attribute, Epoch, NodeId, Op, Program};

use crate::query_plan::encoded;
use crate::result::{Group, Key, Tabulator};
use crate::scalar::Scalar;
use crate::{Answer, QueryPlan, Value};

/// Follows one running query, and has to see each of its epochs.
#[derive(Debug, Default)]
pub struct Oracle {
    /// Each mote's notes, by its id.
    notes: BTreeMap<i64, Vec<u32>>,
    tabulator: Tabulator,
}

/// One epoch as it was.
#[derive(Debug, Default)]
pub struct Truth {
    /// The rows, also those that HAVING leaves out.
    pub rows: BTreeMap<Key, Vec<Option<Value>>>,
    /// If the plan has groups: each mote, and the key that its row travels under, or 0 without a row.
    pub keys: Vec<(NodeId, u32)>,
}

impl Oracle {
    /// Takes the attributes of each of the `motes` in `epoch`.
    pub fn observe<Row>(
        &mut self,
        plan: &QueryPlan,
        epoch: Epoch,
        motes: impl Iterator<Item = Row>,
    ) -> Truth
    where
        Row: Fn(Attribute) -> Option<i64>,
    {
        let query = &plan.query;
        let (filter, memos) = (encoded(&query.filter_ops()), &query.duties.memos);
        let mut keys = Vec::new();
        let passing = motes.filter_map(|row| {
            let id = row(Attribute::NodeId)?;
            let load = move |notes: &[u32], attribute| match attribute {
                Attribute::Accumulator(word) => Accumulator::value(notes, word.into()),
                _ => row(attribute),
            };
            let mut notes = Vec::new();
            if !memos.is_empty() {
                let kept =
                    self.notes.entry(id).or_insert_with(|| vec![0; query.duties.retained_words()]);
                let mut word = kept.len() - memos.iter().map(|memo| memo.words()).sum::<usize>();
                for memo in memos {
                    let input = memo.input.evaluate(&mut |attribute| load(kept, attribute));
                    memo.memo(&[]).update(&mut kept[word..], epoch, input);
                    word += memo.words();
                }
                notes.clone_from(kept);
            }
            let mut load = move |attribute| load(&notes, attribute);
            let passes = Program::new(&filter).holds(&mut load);
            let mut key_by = |ops: &[Op]| {
                Program::new(&encoded(ops)).run(&mut load).filter(|_| passes).unwrap_or(0) as u32
            };
            keys.extend(
                plan.layout.keyed.as_ref().map(|keyed| (NodeId(id as u32), key_by(&keyed.key))),
            );
            passes.then_some((id, move |value: &Scalar| value.evaluate(&mut load)))
        });
        let values: Vec<_> =
            query.aggregates.iter().map(|aggregate| aggregate.value.clone()).collect();
        let groups = Group::of_motes(query, &values, passing, |index, values| {
            query.aggregates[index].exact(values).map(Answer::exact)
        });
        let rows = self
            .tabulator
            .rows(query, epoch, Some(&groups))
            .into_iter()
            .map(|(row, _)| (row.key.clone(), row.values()));
        Truth { rows: rows.collect(), keys }
    }
}
