//! Laying a query out for one of the papers' methods: the synopses that it names, in one message.

mod message_size;
mod synopses;

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::baseline::Routing;
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_synopsis::Synopsis;

pub(crate) use self::message_size::MessageSize;
use crate::aggregates::{Aggregate, paper_formula};
use crate::catalog::Motes;
use crate::layout::{Column, Layout, LayoutContext, Overflow, lay_out};
use crate::synopses::Requirement;
use crate::{Family, Method};

/// A method, and the network that it is for.
#[derive(Clone, Copy)]
pub(crate) struct Baseline {
    pub method: Method,
    pub motes: Motes,
    pub frame_bytes: u8,
}

impl Baseline {
    pub fn lay_out(self, aggregates: &[Aggregate]) -> Result<Layout, Overflow> {
        let Method { routing, synopsis, .. } = self.method;
        let frame_bytes =
            self.frame_bytes - self.label_bytes().min(self.frame_bytes - MIN_FRAME_BYTES);
        if synopsis == Family::Auto && !routing.is_tree() && routing != Routing::List {
            let Layout { pages, mut columns, .. } =
                lay_out(aggregates, LayoutContext::new(self.motes, frame_bytes))?;
            columns.iter_mut().for_each(|column| column.page = 0);
            return Ok(Layout::new(vec![pages.concat()], columns));
        }
        let column = |(index, aggregate): (usize, &Aggregate)| {
            let formula = paper_formula(aggregate, aggregates, self.method, self.motes)
                .ok_or(Overflow::Unsuited { column: index })?;
            Ok(Column { aggregate: aggregate.clone(), formula, page: 0 })
        };
        let columns: Vec<Column> =
            aggregates.iter().enumerate().map(column).collect::<Result<_, _>>()?;
        let mut requirements: Vec<(usize, &Requirement)> = Vec::new();
        for (index, column) in columns.iter().enumerate() {
            for requirement in column.formula.requirements() {
                if requirements.iter().all(|(_, known)| *known != requirement) {
                    requirements.push((index, requirement));
                }
            }
        }
        // What the method leaves to the planner shares what the rest leaves of one frame.
        let named: Vec<_> =
            requirements.iter().map(|(_, requirement)| self.meet(requirement)).collect();
        if let Some(index) = named
            .iter()
            .position(|choice| choice.as_ref().is_some_and(|some| !some.synopsis.is_valid()))
        {
            return Err(Overflow::TooWide { column: requirements[index].0 });
        }
        let is_elastic =
            |requirement: &Requirement| !matches!(requirement, Requirement::Extreme(..));
        let elastic = requirements
            .iter()
            .zip(&named)
            .filter(|((_, requirement), choice)| choice.is_none() && is_elastic(requirement))
            .count();
        let usual = |(_, requirement): &(usize, &Requirement)| {
            if is_elastic(requirement) { 0 } else { requirement.budget(self.motes).exact }
        };
        let taken = named
            .iter()
            .flatten()
            .map(|choice| choice.model().usual_bits())
            .chain(requirements.iter().map(usual))
            .fold(0, u32::saturating_add);
        let share = (8 * (u32::from(frame_bytes) - REPORT_HEADER_BYTES as u32))
            .saturating_sub(taken)
            / elastic.max(1) as u32;

        let mut page = Vec::new();
        for (&(column, requirement), named) in requirements.iter().zip(named) {
            let choice = named.or_else(|| {
                requirement.meet(share.max(requirement.budget(self.motes).decent), self.motes)
            });
            let choice = choice.ok_or(Overflow::TooWide { column })?;
            page.extend(self.first_phase_of(&choice));
            page.push(choice);
        }
        Ok(Layout::new(vec![page], columns))
    }

    /// The most that a message's label takes.
    pub fn label_bytes(self) -> u8 {
        self.method.routing.label_bytes(id_bytes(self.motes)) as u8
    }
}

/// The most bytes that an id takes as a varint.
fn id_bytes(motes: Motes) -> usize {
    motes.ids.max.max(1).ilog2() as usize / 7 + 1
}
