//! Fitting a query's synopses into frames.
//!
//! All the needs of one aggregate share a page, so that they cover the same motes and a lost frame
//! spoils no other. A page is added only when synopses would otherwise be too small to be worth
//! having, and then each page's bits are shared out in full.

use std::cmp::Reverse;

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::limits::{PAGES, STATE_WORDS, page_words};
use motesql_synopsis::{AnySynopsis, Synopsis};

use crate::aggregate::Aggregate;
use crate::catalog::Motes;
use crate::formula::Formula;
use crate::need::{Appetite, Choice, Need};
use crate::scalar::Scalar;

/// The motes on the roll in each epoch: usually, and where that is all of them.
const SHORT_ROLL: u8 = 16;
const LONG_ROLL: u8 = 32;

/// A query's synopses by frame, and where each column's answer comes from.
#[derive(Debug)]
pub(crate) struct Layout {
    pub pages: Vec<Vec<Choice>>,
    pub columns: Vec<Column>,
    /// The need that tells how many motes are in the answer, if there was room for one.
    pub turnout: Option<Need>,
}

/// What a layout depends on, beside the aggregates.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    pub motes: Motes,
    pub frame_bytes: u8,
    /// Whether the query has a WHERE.
    pub is_filtered: bool,
    /// Whether to find out how many motes are in the answer.
    pub calls_roll: bool,
}

impl Setting {
    pub fn page_bits(self) -> u32 {
        8 * (u32::from(self.frame_bytes) - REPORT_HEADER_BYTES as u32)
    }
}

impl Layout {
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
pub(crate) enum Overflow {
    /// One aggregate needs at least this many bits in one frame.
    Frame { column: usize, bits: u32 },
    /// The query needs this many frames.
    Pages(usize),
    /// The query needs more memory than a mote has.
    Memory,
    /// An aggregate's values have too many digits for its synopsis.
    TooWide { column: usize },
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
    Ok(if setting.calls_roll { with_turnout(layout, setting) } else { layout })
}

/// Adds a roll call, unless the layout counts the motes anyway, or it would cost an exact answer.
fn with_turnout(layout: Layout, setting: Setting) -> Layout {
    let (motes, count) = (setting.motes, Need::Count(Scalar::one()));
    if !setting.is_filtered && layout.find(&count).is_some_and(|choice| choice.is_exact(motes)) {
        return Layout { turnout: Some(count), ..layout };
    }
    let is_small = motes.tickets().count <= LONG_ROLL.into();
    let roll = Need::Roll(if is_small { LONG_ROLL } else { SHORT_ROLL });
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
    let (Setting { motes, frame_bytes, .. }, page_bits) = (setting, setting.page_bits());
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
    let pages = fill_memory(&pages, motes, page_bits, frame_bytes);
    Ok(Layout { pages: pages.ok_or(Overflow::Memory)?, columns, turnout: roll })
}

/// Sizes every page, using less of each frame if a mote could not hold that much.
fn fill_memory(
    pages: &[Vec<&Need>],
    motes: Motes,
    page_bits: u32,
    frame_bytes: u8,
) -> Option<Vec<Vec<Choice>>> {
    let from = |bits: u32| (1..=bits).rev().step_by(8);
    let sized = |needs: &Vec<&Need>, bits| {
        from(bits)
            .map_while(|bits| share_out(needs, motes, bits))
            .find(|page| is_bearable(page, frame_bytes))
    };
    from(page_bits)
        .map_while(|bits| pages.iter().map(|needs| sized(needs, bits)).collect::<Option<Vec<_>>>())
        .find(|pages| pages.iter().map(|page| words(page)).sum::<usize>() <= STATE_WORDS)
}

fn words(page: &[Choice]) -> usize {
    page.iter().map(|choice| choice.synopsis.words()).sum()
}

/// Whether a mote has the memory to decode `page`, and the speed to keep up with a run of them.
fn is_bearable(page: &[Choice], frame_bytes: u8) -> bool {
    // Cortex-M0 instructions, a little above those that `--emulate` counts.
    const PER_48_BYTES: u32 = 30_000;
    const PER_FRAME: u32 = 2000;
    const PER_SYNOPSIS: u32 = 1200;
    const PER_SKETCH_BIT: u32 = 50;
    const PER_SAMPLED_VALUE: u32 = 430;
    const PER_PANEL_ITEM: u32 = 230;
    // The search for a grid is long only while a panel has few entries.
    const PER_POINT_SEARCHED: u32 = 1250;

    let instructions = |choice: &Choice| match choice.synopsis {
        AnySynopsis::Pcsa(pcsa) => PER_SYNOPSIS + PER_SKETCH_BIT * pcsa.max_bits(),
        AnySynopsis::Sample(sample) => {
            PER_SYNOPSIS + PER_SAMPLED_VALUE * u32::from(sample.capacity)
        }
        AnySynopsis::Panel(panel) => {
            let (points, entries) = (panel.most_points() as u32, u32::from(panel.capacity));
            PER_SYNOPSIS + (PER_PANEL_ITEM * (points + entries)).max(PER_POINT_SEARCHED * points)
        }
        _ => PER_SYNOPSIS,
    };
    let allowed = PER_48_BYTES * u32::from(frame_bytes.max(48)) / 48;
    words(page) <= page_words(frame_bytes)
        && PER_FRAME + page.iter().map(instructions).sum::<u32>() <= allowed
}

/// Shares `bits` in proportion to the needs' decent sizes. Those that are soonest satisfied choose
/// first, and leave the rest to the others.
fn share_out(needs: &[&Need], motes: Motes, mut bits: u32) -> Option<Vec<Choice>> {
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
