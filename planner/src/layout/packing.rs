//! Fitting a query's synopses into frames.
//!
//! All the requirements of one aggregate share a page, so that they cover the same motes. So do those of
//! a *bundle*: aggregates that the station combines or compares. A page is added only when synopses would otherwise be too small to be
//! worth having, and then each page's bits are shared out in full.

use std::cmp::Reverse;

use motesql_runtime::limits::PAGES;
use motesql_synopsis::Synopsis;

use super::cpu_cost::fits_cpu_budget;
use super::presence::with_cheap_ids;
use super::{Column, Layout, LayoutContext, Overflow, Presence, words};
use crate::aggregates::{Aggregate, AnyFormula};
use crate::catalog::Motes;
use crate::synopses::{BitBudget, Requirement, SynopsisChoice};

/// The layout with the fewest frames, and among those the exact one.
pub(crate) fn lay_out(
    aggregates: &[Aggregate],
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    let bundled = |sets: &[Vec<usize>]| {
        let bundles = bundles(aggregates.len(), sets);
        fewest_pages(aggregates, &bundles, context).map(|layout| (layout, bundles))
    };
    let (mut layout, mut bundles) = bundled(&[])?;
    let operands = context.operands.unwrap_or_default();
    let with_extremes = [operands, &extremes_and_middles(aggregates)].concat();
    for sets in [&with_extremes[..], operands] {
        if context.operands.is_none() || sets.iter().all(|set| layout.keeps_together(set)) {
            break;
        }
        (layout, bundles) = bundled(sets).unwrap_or((layout, bundles));
    }
    with_cheap_ids(context, |context| with_presence(&layout, &bundles, context))
}

/// Each MIN or MAX with each mean or quantile of the same expression, which must not lie beyond it.
fn extremes_and_middles(aggregates: &[Aggregate]) -> Vec<Vec<usize>> {
    let all = || 0..aggregates.len();
    let pairs = all().flat_map(|extreme| all().map(move |middle| vec![extreme, middle]));
    pairs.filter(|pair| aggregates[pair[0]].bounds(&aggregates[pair[1]]).is_some()).collect()
}

/// So many aggregates in the most bundles that keep each of the `sets` whole.
fn bundles(count: usize, sets: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut bundles = Vec::from_iter((0..count).map(|index| vec![index]));
    for set in sets.iter().filter(|set| set.len() > 1) {
        let joined = bundles.extract_if(.., |bundle| bundle.iter().any(|one| set.contains(one)));
        let joined = joined.flatten().collect();
        bundles.push(joined);
    }
    bundles
}

fn fewest_pages(
    aggregates: &[Aggregate],
    bundles: &[Vec<usize>],
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    let pack = |formula: &dyn Fn(&Aggregate) -> AnyFormula| {
        let column = |aggregate: &Aggregate| Column {
            aggregate: aggregate.clone(),
            formula: formula(aggregate),
            page: 0,
        };
        pack(&Vec::from_iter(aggregates.iter().map(column)), bundles, &|_, _| &[], context)
    };
    match (
        pack(&Aggregate::exact_formula),
        pack(&|aggregate| aggregate.formula(context.for_formulas(aggregates))),
    ) {
        (Ok(listed), Ok(summarised)) if listed.pages.len() > summarised.pages.len() => {
            Ok(summarised)
        }
        (Ok(listed), _) => Ok(listed),
        (Err(_), summarised) => summarised,
    }
}

/// Adds what tells of the motes to each page that does not count them anyway, unless that would cost an
/// exact answer.
fn with_presence(
    layout: &Layout,
    bundles: &[Vec<usize>],
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    let (motes, presence) = (context.motes, context.presence_requirements());
    let in_emptiest = |_, is_emptiest| if is_emptiest { &presence[..] } else { &[] };
    if context.has_row.is_some() {
        return pack(&layout.columns, bundles, &in_emptiest, context);
    }
    let counts_motes = !context.is_filtered && context.presence != Presence::Unknown;
    let has_count = |page: &Vec<SynopsisChoice>| {
        let count = page.iter().find(|choice| choice.requirement == Requirement::count_of_rows());
        counts_motes && count.is_some_and(|choice| choice.model().is_exact(motes))
    };
    let in_each = |page: usize, _| if has_count(&layout.pages[page]) { &[] } else { &presence[..] };
    let in_one = (!layout.pages.iter().any(has_count)).then_some(&in_emptiest as &PresenceIn);
    let in_all = (context.presence != Presence::OneSample).then_some(&in_each as &PresenceIn);
    let found = in_all
        .into_iter()
        .chain(in_one)
        .filter_map(|presence| pack(&layout.columns, bundles, presence, context).ok())
        .find(|fuller| fuller.exact_columns(motes) >= layout.exact_columns(motes));
    Ok(Layout { counts_motes, ..found.unwrap_or_else(|| layout.clone()) })
}

/// Gives the further requirements of the page with a number, which is the emptiest or is not.
type PresenceIn<'a> = dyn Fn(usize, bool) -> &'a [Requirement] + 'a;

/// First fit, largest bundle first.
fn pack(
    columns: &[Column],
    bundles: &[Vec<usize>],
    presence: &PresenceIn<'_>,
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    let LayoutContext { motes, page_bits, .. } = context;
    let bits = |requirements: &[&Requirement], size: fn(BitBudget) -> u32| {
        requirements
            .iter()
            .map(|requirement| size(requirement.budget(motes)))
            .fold(0, u32::saturating_add)
    };
    let fits_cpu_budget = |requirements: &mut dyn Iterator<Item = &&Requirement>| {
        let decent = requirements
            .filter_map(|requirement| requirement.meet(requirement.budget(motes).decent, motes));
        fits_cpu_budget(&decent.collect::<Vec<_>>(), context)
    };
    let mut order: Vec<_> =
        bundles.iter().map(|bundle| (bundle, requirements_of(bundle, columns))).collect();
    order.sort_by_cached_key(|(_, requirements)| Reverse(bits(requirements, |size| size.decent)));

    let (mut pages, mut placed) = (Vec::<Vec<&Requirement>>::new(), columns.to_vec());
    for (bundle, requirements) in order {
        let least = bits(&requirements, |size| size.least);
        if least == u32::MAX {
            return Err(Overflow::TooWide { column: bundle[0] });
        }
        if least > page_bits {
            return Err(Overflow::Frame { column: bundle[0], bits: least });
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
        let chosen = cheapest.map_or(pages.len(), |(_, number)| number);
        bundle.iter().for_each(|&index| placed[index].page = chosen);
        pages.resize(pages.len().max(chosen + 1), Vec::new());
        for requirement in requirements {
            if !pages[chosen].contains(&requirement) {
                pages[chosen].push(requirement);
            }
        }
    }
    if pages.len() > PAGES {
        return Err(Overflow::Pages(pages.len()));
    }
    let emptiest = (0..pages.len()).min_by_key(|&page| bits(&pages[page], |size| size.decent));
    for (number, page) in pages.iter_mut().enumerate() {
        page.extend(presence(number, Some(number) == emptiest));
    }
    let pages = fill_memory(&pages, context).ok_or(Overflow::Memory)?;
    Ok(Layout::new(pages, placed))
}

/// The requirements of the columns in `bundle`. One that several of them have stands once.
fn requirements_of<'a>(bundle: &[usize], columns: &'a [Column]) -> Vec<&'a Requirement> {
    bundle.iter().fold(Vec::new(), |mut all, &index| {
        let mut more = columns[index].formula.requirements();
        more.retain(|requirement| !all.contains(requirement));
        all.append(&mut more);
        all
    })
}

/// Sizes every page, using less of each frame if a mote could not hold that much.
fn fill_memory(
    pages: &[Vec<&Requirement>],
    context: LayoutContext,
) -> Option<Vec<Vec<SynopsisChoice>>> {
    let LayoutContext { motes, page_bits, .. } = context;
    let from = |bits: u32| (1..=bits).rev().step_by(8);
    let sized = |requirements: &Vec<&Requirement>, bits| {
        from(bits)
            .map_while(|bits| share_out(requirements, motes, bits))
            .find(|page| fits_cpu_budget(page, context))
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
