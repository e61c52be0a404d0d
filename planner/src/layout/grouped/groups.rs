//! GROUP BY with synopses for each group, which motes fuse on the way.

use super::{Digits, GroupContents, GroupLayout, head};
use crate::aggregates::Aggregate;
use crate::layout::presence::with_cheap_ids;
use crate::layout::{Column, Layout, LayoutContext, Overflow, share_out};
use crate::logical::LogicalPlan;
use crate::synopses::{BitBudget, Requirement};

/// Groups share one frame if that leaves each a decent size. Otherwise each has just that, or less
/// if a mote then has room for them all.
pub(crate) fn lay_out_groups(
    query: &LogicalPlan,
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    with_cheap_ids(context, |context| best_size(query, context))
}

fn best_size(query: &LogicalPlan, context: LayoutContext) -> Result<Layout, Overflow> {
    let columns = columns(query, context);
    let size = |size: fn(BitBudget) -> u32| {
        requirements(&columns)
            .iter()
            .map(|requirement| size(requirement.budget(context.motes)))
            .fold(0, u32::saturating_add)
    };
    let (least, decent) =
        (size(|size| size.least), size(|size| size.decent).min(context.page_bits));
    let sized = |bits| of_size(bits, query, context).ok();
    let smaller = || (least..=decent).rev().step_by(8).filter_map(sized);
    let mut larger = (decent..=context.page_bits).rev().step_by(8).filter_map(sized);
    let in_one_frame = larger.find(|layout| layout.frames() == 1 && layout.holds_all());
    match in_one_frame.or_else(|| smaller().find(Layout::holds_all)).or_else(|| smaller().next()) {
        Some(layout) => Ok(layout),
        None => of_size(least, query, context),
    }
}

/// Lays the groups out with so many `bits` for each.
pub(crate) fn lay_out_groups_in(
    bits: u32,
    query: &LogicalPlan,
    context: LayoutContext,
) -> Result<Layout, Overflow> {
    with_cheap_ids(context, |context| of_size(bits, query, context))
}

fn of_size(bits: u32, query: &LogicalPlan, context: LayoutContext) -> Result<Layout, Overflow> {
    let digits = Digits { values: query.keys.clone() };
    let keys = digits.count().filter(|&keys| keys < u32::MAX.into()).ok_or(Overflow::Keys)?;
    let (columns, head) = (columns(query, context), head(context));
    let is_too_wide = |column: &Column| {
        column
            .formula
            .requirements()
            .iter()
            .any(|requirement| requirement.budget(context.motes).least == u32::MAX)
    };
    if let Some(column) = columns.iter().position(is_too_wide) {
        return Err(Overflow::TooWide { column });
    }
    let group =
        share_out(&requirements(&columns), context.motes, bits).ok_or(Overflow::Row { bits })?;
    let grouped = GroupLayout::new(
        digits.ops(),
        keys,
        [&head, &group],
        GroupContents::Groups(digits),
        context,
    );
    let grouped = grouped.ok_or(if context.words < context.page_bits as usize / 8 {
        Overflow::Memory
    } else {
        Overflow::Row { bits }
    })?;
    Ok(Layout { grouped: Some(grouped), ..Layout::new(vec![head, group], columns) })
}

fn columns(query: &LogicalPlan, context: LayoutContext) -> Vec<Column> {
    // A group has few of the priorities that a quantized sample calls, which would make a poor count.
    let context = LayoutContext { counts_apart: true, ..context };
    let column = |aggregate: &Aggregate| Column {
        formula: aggregate.formula(context.for_formulas(&query.aggregates)),
        aggregate: aggregate.clone(),
        page: 1,
    };
    query.aggregates.iter().map(column).collect()
}

fn requirements(columns: &[Column]) -> Vec<&Requirement> {
    let mut requirements = Vec::new();
    for requirement in columns.iter().flat_map(|column| column.formula.requirements()) {
        if !requirements.contains(&requirement) {
            requirements.push(requirement);
        }
    }
    requirements
}
