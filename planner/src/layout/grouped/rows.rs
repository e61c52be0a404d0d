//! Rows as they are: a selection's, and those that exact aggregates are worked out from.
//!
//! Motes with neighbouring ids share a row block, in which a row takes one bit beside its values. Motes
//! whose ids lie far apart have one each.

use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Attribute, Comparison, Epoch, Op};
use motesql_synopsis::{AnySynopsis, RowBlock, Span, Synopsis};

use super::{Digits, GroupContents, GroupLayout, head};
use crate::Domain;
use crate::aggregates::Aggregate;
use crate::expr::Scalar;
use crate::layout::{Layout, LayoutContext, Overflow, bits};
use crate::logical::LogicalPlan;
use crate::synopses::{Requirement, SynopsisChoice};

/// Each empty cell takes a bit, so a larger row block is only worth the memory that it saves.
const USUAL_CELLS: u8 = 32;

/// A query that cannot hold all rows anyway leaves so many words for others, if it has them to spare.
const WORDS_LEFT_FREE: usize = STATE_WORDS / 5;

/// Keeps the turns of row blocks from overflowing.
const EPOCHS_IN_ROTATION: i64 = 1 << 30;

/// What is in the row blocks.
#[derive(Clone, Debug)]
pub(crate) struct RowFormat {
    pub cells: u8,
    /// One for each synopsis of a row block.
    pub field_groups: Vec<Digits>,
    /// What each aggregate is worked out from.
    pub values: Vec<Scalar>,
    /// The row blocks, by the quotient of their ids.
    blocks: Span,
    /// Where there is no room for all, the keys move by this in each epoch, so that all get their turn.
    step: i64,
}

/// Lays a query out as rows. With `takes_turns`, those that a mote has no room for may wait an epoch.
pub(crate) fn lay_out_rows(
    query: &LogicalPlan,
    context: LayoutContext,
    takes_turns: bool,
) -> Result<Layout, Overflow> {
    let values: Vec<_> = query.aggregates.iter().map(Aggregate::row_value).collect();
    let field_groups =
        field_groups(query, query.keys.iter().chain(&values)).ok_or(Overflow::Keys)?;
    let format = RowFormat { cells: 1, field_groups, values, blocks: context.motes.ids, step: 0 };
    let sized = |cells, context| RowFormat { cells, ..format.clone() }.lay_out(context);

    // Where every mote has a row, the rows are their own presence sample.
    let whole = LayoutContext {
        samples_presence: context.samples_presence && context.is_filtered,
        ..context
    };
    let holding_all = (1..=u8::MAX).filter_map(|cells| Some((cells, sized(cells, whole)?)));
    let best = holding_all
        .filter(|(_, layout)| layout.grouped.as_ref().is_some_and(GroupLayout::holds_all));
    if let Some((_, layout)) =
        best.min_by_key(|(cells, layout)| (layout.frames(), *cells > USUAL_CELLS, layout.words()))
    {
        return Ok(layout);
    }
    if sized(1, LayoutContext { words: STATE_WORDS, ..context }).is_none() {
        return Err(Overflow::Row { bits: bits(&format.choices()) });
    }
    let context = LayoutContext {
        words: context.words.saturating_sub(WORDS_LEFT_FREE).max(context.words / 2),
        ..context
    };
    // Those that pass a filter may be few, and each in a row block of its own.
    let is_dense = !context.is_filtered && context.motes.priorities().first_id.is_some();
    let partial = (1..=if is_dense { USUAL_CELLS } else { 1 })
        .filter(|_| takes_turns)
        .filter_map(|cells| sized(cells, context));
    partial.max_by_key(Layout::rows_held).ok_or(Overflow::Memory)
}

impl Layout {
    /// The most rows that a mote holds, if the layout has rows.
    pub(crate) fn rows_held(&self) -> Option<u32> {
        let GroupLayout { capacity, contents: GroupContents::Rows(format), .. } =
            self.grouped.as_ref()?
        else {
            return None;
        };
        Some(u32::from(*capacity) * u32::from(format.cells))
    }
}

impl RowFormat {
    /// The rows in the row block with `key`: each mote's id, and what gives its value for an
    /// expression.
    pub fn rows(
        &self,
        key: u32,
        state: &[u32],
        epoch: Epoch,
    ) -> impl Iterator<Item = (i64, impl FnMut(&Scalar) -> Option<i64>)> {
        let turned = i64::from(epoch.0) % EPOCHS_IN_ROTATION * self.step;
        let block = self.blocks.min + (i64::from(key) - turned).rem_euclid(self.block_count());
        (0..self.cells).filter_map(move |cell| {
            let (id, mut rest, mut fields) =
                (block * i64::from(self.cells) + i64::from(cell), state, Vec::new());
            for field_group in &self.field_groups {
                let synopsis = self.block(field_group);
                let number = synopsis.value(rest.split_off(..synopsis.words())?, cell)?;
                fields.extend(
                    field_group.values.iter().zip(field_group.split(number.unsigned_abs())),
                );
            }
            let value = move |wanted: &Scalar| {
                let sent = |ops: &[Op]| {
                    fields.iter().find(|(field, _)| field.ops == ops).map(|&(_, value)| value)
                };
                sent(&wanted.ops).unwrap_or_else(|| {
                    wanted.evaluate(&mut |attribute| match attribute {
                        Attribute::NodeId => Some(id),
                        Attribute::Epoch => Some(epoch.0.into()),
                        _ => sent(&[Op::Load(attribute)])?,
                    })
                })
            };
            Some((id, value))
        })
    }

    /// The bits of a row.
    pub fn row_bits(&self) -> u32 {
        bits(&self.choices()) / u32::from(self.cells)
    }

    fn lay_out(mut self, context: LayoutContext) -> Option<Layout> {
        let (Span { min, max }, cells) = (context.motes.ids, i64::from(self.cells));
        self.blocks = Span {
            min: min / cells,
            max: (max / cells).min(min / cells + i64::from(u32::MAX - 1)),
        };
        let (head, group, keys) =
            (head(context), self.choices(), self.block_count().unsigned_abs());
        let mut grouped = GroupLayout::new(
            Vec::new(),
            keys,
            [&head, &group],
            GroupContents::Groups(Digits::default()),
            context,
        )?;
        if !grouped.holds_all() {
            self.step =
                self.block_count() * i64::from(grouped.capacity) / i64::from(grouped.possible);
        }
        (grouped.key, grouped.contents) = (self.key()?, GroupContents::Rows(self));
        Some(Layout {
            grouped: Some(grouped),
            ..Layout::new(vec![head, group], Vec::new(), context.presence())
        })
    }

    fn key(&self) -> Option<Vec<Op>> {
        let any = Domain::integers(0, u32::MAX.into());
        let mut block = Scalar::load(Attribute::NodeId, any);
        if self.cells > 1 {
            block = block.divide(Scalar::integer(self.cells.into()))?;
        }
        let (block, count) = (block.above(self.blocks.min), Scalar::integer(self.block_count()));
        if self.step == 0 {
            return Some(block.ops);
        }
        let turn =
            Scalar::load(Attribute::Epoch, any).remainder(Scalar::integer(EPOCHS_IN_ROTATION))?;
        let turned = block
            .clone()
            .add(turn.multiply(Scalar::integer(self.step))?)?
            .remainder(count.clone())?;
        let tests = [Comparison::GreaterOrEqual, Comparison::Less].into_iter();
        Some(
            turned
                .only_if(Scalar::compare_all(&[block, Scalar::integer(0), count], tests, Op::And)?)
                .ops,
        )
    }

    fn block_count(&self) -> i64 {
        self.blocks.max - self.blocks.min + 1
    }

    fn block(&self, field_group: &Digits) -> RowBlock {
        RowBlock { cells: self.cells, bits: bits_of(field_group) as u8 }
    }

    fn choices(&self) -> Vec<SynopsisChoice> {
        let choice = |field_group| SynopsisChoice {
            requirement: Requirement::RowFields,
            synopsis: AnySynopsis::RowBlock(self.block(field_group)),
            input: field_group.ops(),
        };
        self.field_groups.iter().map(choice).collect()
    }
}

/// What to send so that the station knows all `wanted`: those, or their attributes if that is less.
fn field_groups<'a>(
    query: &LogicalPlan,
    wanted: impl Iterator<Item = &'a Scalar> + Clone,
) -> Option<Vec<Digits>> {
    let is_unknown =
        |attribute: &Attribute| !matches!(attribute, Attribute::NodeId | Attribute::Epoch);
    let values =
        wanted.clone().filter(|value| value.attributes().any(|attribute| is_unknown(&attribute)));
    let attributes = wanted.flat_map(Scalar::attributes).filter(is_unknown);
    let attributes = attributes
        .filter_map(|attribute| Some(Scalar::load(attribute, query.input(attribute)?.domain)));
    let total = |field_groups: &Vec<Digits>| {
        field_groups.iter().map(|field_group| 1 + bits_of(field_group)).sum::<u32>()
    };
    [packed(values.cloned()), packed(attributes)].into_iter().flatten().min_by_key(total)
}

/// Each of `values` once, in the first field group that has room for it.
fn packed(values: impl Iterator<Item = Scalar>) -> Option<Vec<Digits>> {
    let mut field_groups = vec![Digits::default()];
    for value in values {
        if field_groups
            .iter()
            .flat_map(|field_group| &field_group.values)
            .any(|known| known.ops == value.ops)
        {
            continue;
        }
        let with_it = |field_group: &Digits| {
            Some(Digits {
                values: [&field_group.values[..], std::slice::from_ref(&value)].concat(),
            })
            .filter(|field_group| field_group.count().is_some())
        };
        match field_groups
            .iter_mut()
            .find_map(|field_group| Some((with_it(field_group)?, field_group)))
        {
            Some((fuller, field_group)) => *field_group = fuller,
            None => field_groups.push(with_it(&Digits::default())?),
        }
    }
    Some(field_groups)
}

fn bits_of(field_group: &Digits) -> u32 {
    field_group.count().map_or(u64::BITS, |count| u64::BITS - (count - 1).leading_zeros())
}
