//! Fitting a query's synopses into frames.
//!
//! All the needs of one aggregate share a page, so that they cover the same motes and a lost frame
//! spoils no other. A page is added only when synopses would otherwise be too small to be worth
//! having, and then each page's bits are shared out in full.

use std::cmp::Reverse;

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::limits::PAGES;
use motesql_synopsis::Synopsis;

use crate::aggregate::Aggregate;
use crate::catalog::Motes;
use crate::effort::is_bearable;
use crate::formula::Formula;
use crate::keyed::Keyed;
use crate::need::{Appetite, Choice, Need};
use crate::scalar::Scalar;

/// The motes on the roll in each epoch: usually, and where that is all of them.
const SHORT_ROLL: u8 = 16;
const LONG_ROLL: u8 = 32;

/// A query's synopses by frame, and where each column's answer comes from.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub pages: Vec<Vec<Choice>>,
    pub columns: Vec<Column>,
    /// The need that tells how many motes are in the answer, if there was room for one.
    pub turnout: Option<Need>,
    /// How many times the pages stand, each time with other salts. Columns name the first.
    pub copies: usize,
    /// What makes the second page that of each group, or of each tray of rows.
    pub keyed: Option<Keyed>,
}

/// What a layout depends on, beside the aggregates.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub motes: Motes,
    pub frame_bytes: u8,
    /// Whether the query has a WHERE.
    pub is_filtered: bool,
    /// Whether to find out how many motes are in the answer.
    pub calls_roll: bool,
    /// What tells that a mote has a row at all, if some may have none.
    pub pulse: Option<&'a Scalar>,
    /// Whether a count has a synopsis of its own even beside a panel, so that its error is known.
    pub counts_apart: bool,
    /// The most that the synopses of one frame may take.
    pub page_bits: u32,
    /// The words of state that a mote has for them all.
    pub words: usize,
}

impl Setting<'_> {
    /// For a query that has the motes to itself, and no roll call.
    pub fn new(motes: Motes, frame_bytes: u8) -> Self {
        let page_bits = 8 * (u32::from(frame_bytes) - REPORT_HEADER_BYTES as u32);
        let words = motesql_runtime::limits::STATE_WORDS;
        Self {
            motes,
            frame_bytes,
            is_filtered: true,
            calls_roll: false,
            pulse: None,
            counts_apart: false,
            page_bits,
            words,
        }
    }

    /// The need that tells of the motes and not of their rows, if there is one.
    pub fn roll(self) -> Option<Need> {
        let is_small = self.motes.tickets().count <= LONG_ROLL.into();
        let roll = self.calls_roll.then_some(Need::PresenceSample(if is_small {
            LONG_ROLL
        } else {
            SHORT_ROLL
        }));
        self.pulse.cloned().map(Need::Pulse).or(roll)
    }
}

impl Layout {
    pub fn new(pages: Vec<Vec<Choice>>, columns: Vec<Column>, roll: Option<Need>) -> Self {
        let turnout = roll.filter(|need| matches!(need, Need::PresenceSample(_)));
        Self { pages, columns, turnout, copies: 1, keyed: None }
    }

    /// The same pages so many times, if a mote can hold and send them.
    pub fn repeated(&self, copies: usize, setting: Setting) -> Option<Self> {
        let repeated =
            Self { pages: vec![self.pages.clone(); copies].concat(), copies, ..self.clone() };
        (repeated.pages.len() <= PAGES && repeated.words() <= setting.words).then_some(repeated)
    }

    /// The words of a mote's state.
    pub fn words(&self) -> usize {
        match &self.keyed {
            Some(keyed) => words(&self.pages[0]) + keyed.groups(&[]).words(words(&self.pages[1])),
            None => self.pages.iter().map(|page| words(page)).sum(),
        }
    }

    /// The most frames that a mote sends in an epoch.
    pub fn frames(&self) -> usize {
        self.keyed.as_ref().map_or(self.pages.len(), |keyed| keyed.frames.into())
    }

    /// The most bytes in them.
    pub fn bytes(&self) -> usize {
        let page_bytes = |page: &Vec<Choice>| bits(page).div_ceil(8) as usize;
        let payload = self
            .keyed
            .as_ref()
            .map_or_else(|| self.pages.iter().map(page_bytes).sum(), |keyed| keyed.bytes);
        payload + self.frames() * REPORT_HEADER_BYTES
    }

    /// The number of columns whose synopses lose nothing.
    pub fn exact_columns(&self, motes: Motes) -> usize {
        let is_exact = |column: &&Column| {
            let needs = column.formula.needs();
            self.pages[column.page]
                .iter()
                .all(|choice| choice.is_exact(motes) || !needs.contains(&&choice.need))
        };
        self.columns.iter().filter(is_exact).count()
    }

    fn find(&self, need: &Need) -> Option<&Choice> {
        self.pages.iter().flatten().find(|choice| choice.need == *need)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub aggregate: Aggregate,
    pub formula: Formula,
    pub page: usize,
}

/// Why the synopses do not fit.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Overflow {
    /// One aggregate needs at least this many bits in one frame.
    Frame { column: usize, bits: u32 },
    /// The query needs this many frames.
    Pages(usize),
    /// The query needs more memory than a mote has.
    Memory,
    /// An aggregate's values have too many digits for its synopsis.
    TooWide { column: usize },
    /// A row takes this many bits, and must fit one frame.
    Row { bits: u32 },
    /// The keys of the groups have too many digits together.
    Keys,
    /// The synopsis that was asked for cannot answer an aggregate.
    Unsuited { column: usize },
}

/// The layout with the fewest frames, and among those the exact one.
pub(crate) fn lay_out(aggregates: &[Aggregate], setting: Setting) -> Result<Layout, Overflow> {
    let pack = |formula: &dyn Fn(&Aggregate) -> Formula| {
        let column = |aggregate: &Aggregate| Column {
            aggregate: aggregate.clone(),
            formula: formula(aggregate),
            page: 0,
        };
        pack(aggregates.iter().map(column).collect(), None, setting)
    };
    let layout = match (
        pack(&Formula::listing),
        pack(&|aggregate| Formula::preferred(aggregate, aggregates, setting)),
    ) {
        (Ok(listed), Ok(summarised)) if listed.pages.len() > summarised.pages.len() => summarised,
        (Ok(listed), _) => listed,
        (Err(_), summarised) => summarised?,
    };
    match setting.roll() {
        Some(pulse @ Need::Pulse(_)) => self::pack(layout.columns, Some(pulse), setting),
        Some(roll) => Ok(with_turnout(layout, roll, setting)),
        None => Ok(layout),
    }
}

/// Adds a roll call, unless the layout counts the motes anyway, or it would cost an exact answer.
fn with_turnout(layout: Layout, roll: Need, setting: Setting) -> Layout {
    let (motes, count) = (setting.motes, Need::Count(Scalar::one()));
    if !setting.is_filtered && layout.find(&count).is_some_and(|choice| choice.is_exact(motes)) {
        return Layout { turnout: Some(count), ..layout };
    }
    match pack(layout.columns.clone(), Some(roll), setting) {
        Ok(called) if called.exact_columns(motes) >= layout.exact_columns(motes) => called,
        _ => layout,
    }
}

/// First fit, largest aggregate first. A `roll` goes in the emptiest page.
fn pack(
    mut columns: Vec<Column>,
    roll: Option<Need>,
    setting: Setting,
) -> Result<Layout, Overflow> {
    let Setting { motes, frame_bytes, page_bits, .. } = setting;
    let bits = |needs: &[&Need], size: fn(Appetite) -> u32| {
        needs.iter().map(|need| size(need.appetite(motes))).fold(0, u32::saturating_add)
    };
    let is_bearable = |needs: &mut dyn Iterator<Item = &&Need>| {
        let decent = needs.filter_map(|need| need.meet(need.appetite(motes).decent, motes));
        is_bearable(&decent.collect::<Vec<_>>(), frame_bytes)
    };
    let mut order: Vec<_> = columns.iter_mut().enumerate().collect();
    order.sort_by_cached_key(|(_, column)| {
        Reverse(bits(&column.formula.needs(), |size| size.decent))
    });

    let mut pages: Vec<Vec<&Need>> = Vec::new();
    for (index, Column { formula, page: chosen, .. }) in order {
        let needs = formula.needs();
        let least = bits(&needs, |size| size.least);
        if least == u32::MAX {
            return Err(Overflow::TooWide { column: index });
        }
        if least > page_bits {
            return Err(Overflow::Frame { column: index, bits: least });
        }
        let cost_in = |page: &[&Need]| {
            let missing: Vec<_> =
                needs.iter().copied().filter(|need| !page.contains(need)).collect();
            let added = bits(&missing, |size| size.decent);
            let has_room = bits(page, |size| size.decent) + added <= page_bits
                && is_bearable(&mut page.iter().chain(&missing));
            (added == 0 || has_room).then_some(added)
        };
        let cheapest = pages
            .iter()
            .enumerate()
            .filter_map(|(number, page)| Some((cost_in(page)?, number)))
            .min();
        *chosen = cheapest.map_or(pages.len(), |(_, number)| number);
        pages.resize(pages.len().max(*chosen + 1), Vec::new());
        for need in needs {
            if !pages[*chosen].contains(&need) {
                pages[*chosen].push(need);
            }
        }
    }
    if pages.len() > PAGES {
        return Err(Overflow::Pages(pages.len()));
    }
    let emptiest = pages.iter_mut().min_by_key(|page| bits(page, |size| size.decent));
    emptiest.into_iter().for_each(|page| page.extend(&roll));
    let pages = fill_memory(&pages, setting).ok_or(Overflow::Memory)?;
    Ok(Layout::new(pages, columns, roll))
}

/// Sizes every page, using less of each frame if a mote could not hold that much.
fn fill_memory(pages: &[Vec<&Need>], setting: Setting) -> Option<Vec<Vec<Choice>>> {
    let Setting { motes, frame_bytes, page_bits, .. } = setting;
    let from = |bits: u32| (1..=bits).rev().step_by(8);
    let sized = |needs: &Vec<&Need>, bits| {
        from(bits)
            .map_while(|bits| share_out(needs, motes, bits))
            .find(|page| is_bearable(page, frame_bytes))
    };
    from(page_bits)
        .map_while(|bits| pages.iter().map(|needs| sized(needs, bits)).collect::<Option<Vec<_>>>())
        .find(|pages| pages.iter().map(|page| words(page)).sum::<usize>() <= setting.words)
}

pub(crate) fn words(page: &[Choice]) -> usize {
    page.iter().map(|choice| choice.synopsis.words()).sum()
}

pub(crate) fn bits(page: &[Choice]) -> u32 {
    page.iter().map(|choice| choice.synopsis.max_bits()).sum()
}

/// Shares `bits` in proportion to the needs' decent sizes. Those that are soonest satisfied choose
/// first, and leave the rest to the others.
pub(crate) fn share_out(needs: &[&Need], motes: Motes, mut bits: u32) -> Option<Vec<Choice>> {
    let mut queue: Vec<_> = needs.iter().map(|need| (need, need.appetite(motes))).collect();
    queue.sort_by_key(|(need, size)| (matches!(need, Need::Sum(_)), size.exact / size.decent));
    let mut choices = Vec::new();
    for (index, (need, size)) in queue.iter().enumerate() {
        let others = |size: fn(&Appetite) -> u32| {
            queue[index + 1..].iter().map(|(_, other)| size(other)).sum::<u32>()
        };
        let (others_least, others_decent) = (others(|size| size.least), others(|size| size.decent));
        let share = (bits * size.decent / (size.decent + others_decent)).max(size.least);
        // An exact answer is worth twice its share, as long as the others stay decent.
        let affords_exact = size.exact <= (2 * share).min(bits.saturating_sub(others_decent));
        let offer =
            if affords_exact { size.exact } else { share.min(bits.checked_sub(others_least)?) };
        let choice = need.meet(offer, motes).filter(|_| offer >= size.least)?;
        bits -= choice.synopsis.max_bits();
        choices.push(choice);
    }
    Some(choices)
}
