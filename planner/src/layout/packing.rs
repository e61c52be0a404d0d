//! Fitting a query's synopses into frames.
//!
//! All the requirements of one aggregate share a page, so that they cover the same motes and a lost
//! frame spoils no other. A page is added only when synopses would otherwise be too small to be
//! worth having, and then each page's bits are shared out in full.

use std::cmp::Reverse;

use motesql_runtime::limits::PAGES;
use motesql_synopsis::Synopsis;

use super::cpu_cost::fits_cpu_budget;
use super::{Column, Layout, LayoutContext, Overflow, words};
use crate::aggregates::{Aggregate, AnyFormula};
use crate::catalog::Motes;
use crate::expr::Scalar;
use crate::synopses::{BitBudget, Requirement, SynopsisChoice};

/// The layout with the fewest frames, and among those the exact one.
pub(crate) fn lay_out(
    aggregates: &[Aggregate],
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    let pack = |formula: &dyn Fn(&Aggregate) -> AnyFormula| {
        let column = |aggregate: &Aggregate| Column {
            aggregate: aggregate.clone(),
            formula: formula(aggregate),
            page: 0,
        };
        pack(aggregates.iter().map(column).collect(), None, context)
    };
    let layout = match (
        pack(&Aggregate::exact_formula),
        pack(&|aggregate| aggregate.formula(context.for_formulas(aggregates))),
    ) {
        (Ok(listed), Ok(summarised)) if listed.pages.len() > summarised.pages.len() => summarised,
        (Ok(listed), _) => listed,
        (Err(_), summarised) => summarised?,
    };
    match context.presence() {
        Some(has_row @ Requirement::AnyNonNull(_)) => {
            self::pack(layout.columns, Some(has_row), context)
        }
        Some(presence) => Ok(with_coverage(layout, presence, context)),
        None => Ok(layout),
    }
}

/// Adds a presence sample, unless the layout counts the motes anyway, or it would cost an exact answer.
fn with_coverage(layout: Layout, presence: Requirement, context: LayoutContext) -> Layout {
    let (motes, count) = (context.motes, Requirement::Count(Scalar::one()));
    if !context.is_filtered
        && layout.find(&count).is_some_and(|choice| choice.model().is_exact(motes))
    {
        return Layout { coverage: Some(count), ..layout };
    }
    match pack(layout.columns.clone(), Some(presence), context) {
        Ok(sampled) if sampled.exact_columns(motes) >= layout.exact_columns(motes) => sampled,
        _ => layout,
    }
}

/// First fit, largest aggregate first. A `presence` goes in the emptiest page.
fn pack(
    mut columns: Vec<Column>,
    presence: Option<Requirement>,
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    let LayoutContext { motes, frame_bytes, page_bits, .. } = context;
    let bits = |requirements: &[&Requirement], size: fn(BitBudget) -> u32| {
        requirements
            .iter()
            .map(|requirement| size(requirement.budget(motes)))
            .fold(0, u32::saturating_add)
    };
    let fits_cpu_budget = |requirements: &mut dyn Iterator<Item = &&Requirement>| {
        let decent = requirements
            .filter_map(|requirement| requirement.meet(requirement.budget(motes).decent, motes));
        fits_cpu_budget(&decent.collect::<Vec<_>>(), frame_bytes)
    };
    let mut order: Vec<_> = columns.iter_mut().enumerate().collect();
    order.sort_by_cached_key(|(_, column)| {
        Reverse(bits(&column.formula.requirements(), |size| size.decent))
    });

    let mut pages: Vec<Vec<&Requirement>> = Vec::new();
    for (index, Column { formula, page: chosen, .. }) in order {
        let requirements = formula.requirements();
        let least = bits(&requirements, |size| size.least);
        if least == u32::MAX {
            return Err(Overflow::TooWide { column: index });
        }
        if least > page_bits {
            return Err(Overflow::Frame { column: index, bits: least });
        }
        let cost_in = |page: &[&Requirement]| {
            let missing: Vec<_> = requirements
                .iter()
                .copied()
                .filter(|requirement| !page.contains(requirement))
                .collect();
            let added = bits(&missing, |size| size.decent);
            let has_room = bits(page, |size| size.decent) + added <= page_bits
                && fits_cpu_budget(&mut page.iter().chain(&missing));
            (added == 0 || has_room).then_some(added)
        };
        let cheapest = pages
            .iter()
            .enumerate()
            .filter_map(|(number, page)| Some((cost_in(page)?, number)))
            .min();
        *chosen = cheapest.map_or(pages.len(), |(_, number)| number);
        pages.resize(pages.len().max(*chosen + 1), Vec::new());
        for requirement in requirements {
            if !pages[*chosen].contains(&requirement) {
                pages[*chosen].push(requirement);
            }
        }
    }
    if pages.len() > PAGES {
        return Err(Overflow::Pages(pages.len()));
    }
    let emptiest = pages.iter_mut().min_by_key(|page| bits(page, |size| size.decent));
    emptiest.into_iter().for_each(|page| page.extend(&presence));
    let pages = fill_memory(&pages, context).ok_or(Overflow::Memory)?;
    Ok(Layout::new(pages, columns, presence))
}

/// Sizes every page, using less of each frame if a mote could not hold that much.
fn fill_memory(
    pages: &[Vec<&Requirement>],
    context: LayoutContext,
) -> Option<Vec<Vec<SynopsisChoice>>> {
    let LayoutContext { motes, frame_bytes, page_bits, .. } = context;
    let from = |bits: u32| (1..=bits).rev().step_by(8);
    let sized = |requirements: &Vec<&Requirement>, bits| {
        from(bits)
            .map_while(|bits| share_out(requirements, motes, bits))
            .find(|page| fits_cpu_budget(page, frame_bytes))
    };
    from(page_bits)
        .map_while(|bits| {
            pages.iter().map(|requirements| sized(requirements, bits)).collect::<Option<Vec<_>>>()
        })
        .find(|pages| pages.iter().map(|page| words(page)).sum::<usize>() <= context.words)
}

/// Shares `bits` in proportion to the requirements' decent sizes. Those that are soonest satisfied
/// choose first, and leave the rest to the others.
pub(crate) fn share_out(
    requirements: &[&Requirement],
    motes: Motes,
    mut bits: u32,
) -> Option<Vec<SynopsisChoice>> {
    let mut queue: Vec<_> =
        requirements.iter().map(|requirement| (requirement, requirement.budget(motes))).collect();
    queue.sort_by_key(|(requirement, size)| {
        (matches!(requirement, Requirement::Sum(_)), size.exact / size.decent)
    });
    let mut choices = Vec::new();
    for (index, (requirement, size)) in queue.iter().enumerate() {
        let others = |size: fn(&BitBudget) -> u32| {
            queue[index + 1..].iter().map(|(_, other)| size(other)).sum::<u32>()
        };
        let (others_least, others_decent) = (others(|size| size.least), others(|size| size.decent));
        let share = (bits * size.decent / (size.decent + others_decent)).max(size.least);
        // An exact answer is worth twice its share, as long as the others stay decent.
        let affords_exact = size.exact <= (2 * share).min(bits.saturating_sub(others_decent));
        let offer =
            if affords_exact { size.exact } else { share.min(bits.checked_sub(others_least)?) };
        let choice = requirement.meet(offer, motes).filter(|_| offer >= size.least)?;
        bits -= choice.synopsis.max_bits();
        choices.push(choice);
    }
    Some(choices)
}
