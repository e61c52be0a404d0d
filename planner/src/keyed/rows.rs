//! Rows as they are: a selection's, and those that exact aggregates are worked out from.
//!
//! Motes with neighbouring ids share a tray, in which a row takes one bit beside its values. Motes
//! whose ids lie far apart have one each.

use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Attribute, Comparison, Epoch, Op};
use motesql_synopsis::{AnySynopsis, RowBlock, Span, Synopsis};

use super::{Contents, Digits, Keyed, head};
use crate::Domain;
use crate::aggregate::{Aggregate, Function};
use crate::compile::Checked;
use crate::need::{Choice, Need};
use crate::packing::{Layout, Overflow, Setting, bits};
use crate::scalar::Scalar;

/// Each empty seat takes a bit, so a larger tray is only worth the memory that it saves.
const USUAL_SEATS: u8 = 32;

/// A query that cannot hold all rows anyway leaves so many words for others, if it has them to spare.
const WORDS_LEFT_FREE: usize = STATE_WORDS / 5;

/// Keeps the turns of trays from overflowing.
const EPOCHS_IN_ROTATION: i64 = 1 << 30;

/// What is in the trays.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub seats: u8,
    /// One for each synopsis of a tray.
    pub cells: Vec<Digits>,
    /// What each aggregate is worked out from.
    pub values: Vec<Scalar>,
    /// The trays, by the quotient of their ids.
    trays: Span,
    /// Where there is no room for all, the keys move by this in each epoch, so that all get their turn.
    step: i64,
}

/// With `takes_turns`, rows for which a mote has no room may wait for a later epoch.
pub(crate) fn lay_out_rows(
    query: &Checked,
    setting: Setting,
    takes_turns: bool,
) -> Result<Layout, Overflow> {
    let value = |aggregate: &Aggregate| match aggregate.function {
        Function::Count => aggregate.value.tally(),
        _ => aggregate.value.clone(),
    };
    let values: Vec<_> = query.aggregates.iter().map(value).collect();
    let cells = cells(query, query.keys.iter().chain(&values)).ok_or(Overflow::Keys)?;
    let table = Table { seats: 1, cells, values, trays: setting.motes.ids, step: 0 };
    let sized = |seats, setting| Table { seats, ..table.clone() }.lay_out(setting);

    // Where every mote has a row, the rows are their own roll call.
    let whole = Setting { calls_roll: setting.calls_roll && setting.is_filtered, ..setting };
    let holding_all = (1..=u8::MAX).filter_map(|seats| Some((seats, sized(seats, whole)?)));
    let best =
        holding_all.filter(|(_, layout)| layout.keyed.as_ref().is_some_and(Keyed::holds_all));
    if let Some((_, layout)) =
        best.min_by_key(|(seats, layout)| (layout.frames(), *seats > USUAL_SEATS, layout.words()))
    {
        return Ok(layout);
    }
    if sized(1, Setting { words: STATE_WORDS, ..setting }).is_none() {
        return Err(Overflow::Row { bits: bits(&table.choices()) });
    }
    let setting = Setting {
        words: setting.words.saturating_sub(WORDS_LEFT_FREE).max(setting.words / 2),
        ..setting
    };
    // Those that pass a filter may be few, and each in a tray of its own.
    let is_dense = !setting.is_filtered && setting.motes.tickets().first_id.is_some();
    let partial = (1..=if is_dense { USUAL_SEATS } else { 1 })
        .filter(|_| takes_turns)
        .filter_map(|seats| sized(seats, setting));
    partial.max_by_key(Layout::rows_held).ok_or(Overflow::Memory)
}

impl Layout {
    /// The most rows that a mote holds, if the layout has rows.
    pub(crate) fn rows_held(&self) -> Option<u32> {
        let Keyed { capacity, contents: Contents::Rows(table), .. } = self.keyed.as_ref()? else {
            return None;
        };
        Some(u32::from(*capacity) * u32::from(table.seats))
    }
}

impl Table {
    /// The rows in the tray with `key`: each mote's id, and what gives its value for an expression.
    pub fn rows(
        &self,
        key: u32,
        state: &[u32],
        epoch: Epoch,
    ) -> impl Iterator<Item = (i64, impl FnMut(&Scalar) -> Option<i64>)> {
        let turned = i64::from(epoch.0) % EPOCHS_IN_ROTATION * self.step;
        let tray = self.trays.min + (i64::from(key) - turned).rem_euclid(self.tray_count());
        (0..self.seats).filter_map(move |seat| {
            let (id, mut rest, mut fields) =
                (tray * i64::from(self.seats) + i64::from(seat), state, Vec::new());
            for cell in &self.cells {
                let synopsis = self.tray(cell);
                let number = synopsis.value(rest.split_off(..synopsis.words())?, seat)?;
                fields.extend(cell.values.iter().zip(cell.split(number.unsigned_abs())));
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
        bits(&self.choices()) / u32::from(self.seats)
    }

    fn lay_out(mut self, setting: Setting) -> Option<Layout> {
        let (Span { min, max }, seats) = (setting.motes.ids, i64::from(self.seats));
        self.trays = Span {
            min: min / seats,
            max: (max / seats).min(min / seats + i64::from(u32::MAX - 1)),
        };
        let (head, group, keys) = (head(setting), self.choices(), self.tray_count().unsigned_abs());
        let mut keyed = Keyed::new(
            Vec::new(),
            keys,
            [&head, &group],
            Contents::Groups(Digits::default()),
            setting,
        )?;
        if !keyed.holds_all() {
            self.step = self.tray_count() * i64::from(keyed.capacity) / i64::from(keyed.possible);
        }
        (keyed.key, keyed.contents) = (self.key()?, Contents::Rows(self));
        Some(Layout {
            keyed: Some(keyed),
            ..Layout::new(vec![head, group], Vec::new(), setting.roll())
        })
    }

    fn key(&self) -> Option<Vec<Op>> {
        let any = Domain::integers(0, u32::MAX.into());
        let mut tray = Scalar::load(Attribute::NodeId, any);
        if self.seats > 1 {
            tray = tray.divide(Scalar::integer(self.seats.into()))?;
        }
        let (tray, count) = (tray.above(self.trays.min), Scalar::integer(self.tray_count()));
        if self.step == 0 {
            return Some(tray.ops);
        }
        let turn =
            Scalar::load(Attribute::Epoch, any).remainder(Scalar::integer(EPOCHS_IN_ROTATION))?;
        let turned = tray
            .clone()
            .add(turn.multiply(Scalar::integer(self.step))?)?
            .remainder(count.clone())?;
        let tests = [Comparison::GreaterOrEqual, Comparison::Less].into_iter();
        Some(
            turned
                .only_if(Scalar::compare_all(&[tray, Scalar::integer(0), count], tests, Op::And)?)
                .ops,
        )
    }

    fn tray_count(&self) -> i64 {
        self.trays.max - self.trays.min + 1
    }

    fn tray(&self, cell: &Digits) -> RowBlock {
        RowBlock { seats: self.seats, bits: bits_of(cell) as u8 }
    }

    fn choices(&self) -> Vec<Choice> {
        let choice = |cell| Choice {
            need: Need::Cell,
            synopsis: AnySynopsis::RowBlock(self.tray(cell)),
            input: cell.ops(),
        };
        self.cells.iter().map(choice).collect()
    }
}

/// What to send so that the station knows all `wanted`: those, or their attributes if that is less.
fn cells<'a>(
    query: &Checked,
    wanted: impl Iterator<Item = &'a Scalar> + Clone,
) -> Option<Vec<Digits>> {
    let is_unknown =
        |attribute: &Attribute| !matches!(attribute, Attribute::NodeId | Attribute::Epoch);
    let values =
        wanted.clone().filter(|value| value.attributes().any(|attribute| is_unknown(&attribute)));
    let attributes = wanted.flat_map(Scalar::attributes).filter(is_unknown);
    let attributes = attributes
        .filter_map(|attribute| Some(Scalar::load(attribute, query.input(attribute)?.domain)));
    let total = |cells: &Vec<Digits>| cells.iter().map(|cell| 1 + bits_of(cell)).sum::<u32>();
    [packed(values.cloned()), packed(attributes)].into_iter().flatten().min_by_key(total)
}

/// Each of `values` once, in the first cell that has room for it.
fn packed(values: impl Iterator<Item = Scalar>) -> Option<Vec<Digits>> {
    let mut cells = vec![Digits::default()];
    for value in values {
        if cells.iter().flat_map(|cell| &cell.values).any(|known| known.ops == value.ops) {
            continue;
        }
        let with_it = |cell: &Digits| {
            Some(Digits { values: [&cell.values[..], std::slice::from_ref(&value)].concat() })
                .filter(|cell| cell.count().is_some())
        };
        match cells.iter_mut().find_map(|cell| Some((with_it(cell)?, cell))) {
            Some((fuller, cell)) => *cell = fuller,
            None => cells.push(with_it(&Digits::default())?),
        }
    }
    Some(cells)
}

fn bits_of(cell: &Digits) -> u32 {
    cell.count().map_or(u64::BITS, |count| u64::BITS - (count - 1).leading_zeros())
}
