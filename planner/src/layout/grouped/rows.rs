//! Rows as they are: a selection's, and those that exact aggregates are worked out from.
//!
//! Motes with neighbouring ids share a row block, in which a row takes one bit beside its values. Motes
//! whose ids lie far apart have one each.

use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Attribute, Comparison, Epoch, Op};
use motesql_synopsis::{AnySynopsis, RowBlock, Span, Synopsis};

use super::{Digits, GroupContents, GroupLayout, head};
use crate::Domain;
use crate::catalog::Motes;
use crate::expr::{Scalar, Type};
use crate::layout::presence::with_cheap_ids;
use crate::layout::{Layout, LayoutContext, Overflow, Presence, bits};
use crate::logical::LogicalPlan;
use crate::synopses::{Requirement, SynopsisChoice};

/// Each empty cell takes a bit, so a larger row block is only worth the memory that it saves.
const USUAL_CELLS: u8 = 32;

/// Where a mote pays only for the frames that it sends, each has room for so many full blocks.
const BLOCKS_PER_FRAME: u32 = 3;

/// A query that cannot hold all rows anyway leaves so many words for others, if it has them to spare.
pub const WORDS_LEFT_FREE: usize = STATE_WORDS / 5;

/// Keeps the turns of row blocks from overflowing.
const EPOCHS_IN_ROTATION: i64 = 1 << 30;

/// What is in the row blocks.
#[derive(Clone, Debug)]
pub(crate) struct RowFormat {
    pub cells: u8,
    /// One for each synopsis of a row block.
    pub field_groups: Vec<Digits>,
    /// If motes keep only the rows that come first: what those are sorted by, and last their ids.
    pub order: Option<Digits>,
    /// Whether the blocks tell which motes are heard.
    pub names_motes: bool,
    /// The query's WHERE, if the blocks apply it themselves. Each then begins with a bit for each mote
    /// that is heard, whether or not its row passes.
    pub filter: Option<Scalar>,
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
    let format = RowFormat::of(query, context).ok_or(Overflow::Keys)?;
    if let Some(layout) = format.for_all_rows(query, context) {
        return Ok(layout);
    }
    let sized = |cells, context| RowFormat { cells, ..format.clone() }.lay_out(context);
    let context = context.without_ids();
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

/// Lays out a selection with a LIMIT as a top-k synopsis, if motes can sort its rows.
///
/// A mote keeps the groups with the least keys. Here each row is a group, and its key is its place in
/// the order, so the root is left with just the first rows, whatever paths they took.
pub(crate) fn lay_out_first_rows(query: &LogicalPlan, context: LayoutContext) -> Option<Layout> {
    let ((count, mut values), Span { min, max }) = (query.first_rows()?, context.motes.ids);
    values.push(Scalar::load(Attribute::NodeId, Domain::integers(min, max)));
    let order = Digits { values };
    let (key, keys) = (order.ops(), order.count().filter(|&keys| keys < u32::MAX.into())?);
    let format = RowFormat { order: Some(order), ..RowFormat::of(query, context)? };
    let with_head = |context: LayoutContext| {
        let (head, group) = (head(context), format.choices());
        let motes = Motes { count: count.min(context.motes.count), ..context.motes };
        let contents = GroupContents::Rows(format.clone());
        let grouped = GroupLayout::new(
            key.clone(),
            keys,
            [&head, &group],
            contents,
            LayoutContext { motes, ..context },
        );
        let grouped = grouped.filter(GroupLayout::holds_all).ok_or(Overflow::Memory)?;
        Ok(Layout { grouped: Some(grouped), ..Layout::new(vec![head, group], Vec::new()) })
    };
    with_cheap_ids(context, with_head).ok()
}

impl Layout {
    /// Whether motes drop all but the rows that come first.
    pub(crate) fn keeps_first_rows(&self) -> bool {
        self.row_format().is_some_and(|format| format.order.is_some())
    }

    /// The most rows that a mote holds, if the layout has rows.
    pub(crate) fn rows_held(&self) -> Option<u32> {
        Some(u32::from(self.grouped.as_ref()?.capacity) * u32::from(self.row_format()?.cells))
    }

    pub(crate) fn row_format(&self) -> Option<&RowFormat> {
        match &self.grouped.as_ref()?.contents {
            GroupContents::Rows(format) => Some(format),
            GroupContents::Groups(_) => None,
        }
    }

    /// The program of the plan's filter, which passes all if row blocks apply that of `query` themselves.
    pub(crate) fn filter_ops(&self, query: &LogicalPlan) -> Vec<Op> {
        if self.filters_in_blocks() { Scalar::one().ops } else { query.filter_ops() }
    }

    pub(crate) fn filters_in_blocks(&self) -> bool {
        self.row_format().is_some_and(|format| format.filter.is_some())
    }
}

impl RowFormat {
    /// A block for each of the rows of `query`, unless their values have too many digits.
    fn of(query: &LogicalPlan, context: LayoutContext) -> Option<Self> {
        let field_groups = field_groups(query, query.row_values().iter())?;
        let blocks = context.motes.ids;
        Some(Self {
            cells: 1,
            field_groups,
            order: None,
            names_motes: false,
            filter: None,
            blocks,
            step: 0,
        })
    }

    /// The rows in the row block with `key`: each mote's id, and what gives its value for an
    /// expression.
    pub fn rows(
        &self,
        key: u32,
        state: &[u32],
        epoch: Epoch,
    ) -> impl Iterator<Item = (i64, impl FnMut(&Scalar) -> Option<i64>)> {
        let first_id = self.first_id(key, epoch);
        let state = &state[self.presence_block().map_or(0, |block| block.words())..];
        (0..self.cells).filter_map(move |cell| {
            let (id, mut rest, mut fields) = (first_id + i64::from(cell), state, Vec::new());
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

    /// The ids in the row block with `key`: those that were heard if it tells, or else those with a row.
    pub fn ids(&self, key: u32, state: &[u32], epoch: Epoch) -> impl Iterator<Item = i64> {
        let first = self.presence_block().unwrap_or_else(|| self.block(&self.field_groups[0]));
        let first_id = self.first_id(key, epoch);
        let taken = (0..self.cells).filter(move |&cell| first.value(state, cell).is_some());
        taken.map(move |cell| first_id + i64::from(cell))
    }

    /// The bits of a row.
    pub fn row_bits(&self) -> u32 {
        bits(&self.choices()) / u32::from(self.cells)
    }

    /// The layout in which a mote holds all rows, if there is one.
    fn for_all_rows(&self, query: &LogicalPlan, context: LayoutContext) -> Option<Layout> {
        let best = |format: &Self, context| {
            let sized = |cells| Some((cells, Self { cells, ..format.clone() }.lay_out(context)?));
            let fitting = (1..=u8::MAX).filter_map(sized).filter(|(_, layout)| layout.holds_all());
            let size = |(cells, layout): &(u8, Layout)| {
                // A frame takes another block only while it has room for a full one.
                let is_bulky = context.is_acknowledged
                    && bits(&layout.pages[1]) > context.page_bits / BLOCKS_PER_FRAME;
                (is_bulky && *cells > 1, layout.frames(), *cells > USUAL_CELLS, layout.words())
            };
            fitting.min_by_key(size).map(|(_, layout)| layout)
        };
        let without_head = LayoutContext { presence: Presence::Unknown, ..context };
        if !context.is_filtered {
            return best(&Self { names_motes: true, ..self.clone() }, without_head);
        }
        let sampled = best(self, context.without_ids())?;
        // A mote acts and logs by the plan's own filter.
        let has_effects = query.effects.action.is_some() || query.effects.write.is_some();
        let is_always_named = context.presence == Presence::Ids;
        if !context.wants_ids() || has_effects || !is_always_named && !context.has_few_ids() {
            return Some(sampled);
        }
        let named = Self { names_motes: true, filter: query.filter.clone(), ..self.clone() };
        let is_cheap = |named: &Layout| is_always_named || named.frames() <= sampled.frames();
        best(&named, without_head).filter(is_cheap).or(Some(sampled))
    }

    fn first_id(&self, key: u32, epoch: Epoch) -> i64 {
        if let Some(order) = &self.order {
            return order.split(key.into()).pop().flatten().unwrap_or(self.blocks.min);
        }
        let turned = i64::from(epoch.0) % EPOCHS_IN_ROTATION * self.step;
        let block = self.blocks.min + (i64::from(key) - turned).rem_euclid(self.block_count());
        block * i64::from(self.cells)
    }

    fn presence_block(&self) -> Option<RowBlock> {
        self.filter.as_ref().map(|_| RowBlock { cells: self.cells, bits: 0 })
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
        Some(Layout { grouped: Some(grouped), ..Layout::new(vec![head, group], Vec::new()) })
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
        let choice = |block, input| SynopsisChoice {
            requirement: Requirement::RowFields,
            synopsis: AnySynopsis::RowBlock(block),
            input,
        };
        let fields = self.field_groups.iter().map(|field_group| {
            let number = Scalar {
                ops: field_group.ops(),
                domain: Domain::integers(0, i64::MAX),
                kind: Type::Integer,
            };
            let number = self.filter.iter().cloned().fold(number, Scalar::only_if);
            choice(self.block(field_group), number.ops)
        });
        let presence = self.presence_block().map(|block| choice(block, vec![Op::Constant(0)]));
        presence.into_iter().chain(fields).collect()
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
