//! One page of synopses as the station has received it.

use motesql_runtime::Epoch;
use motesql_synopsis::papers::Paper;
use motesql_synopsis::{AnySynopsis, Estimate};

use super::{Requirement, SynopsisChoice, ValueSummary};

/// What reached the station for one synopsis.
pub(crate) enum DecodedSynopsis {
    State(Vec<u32>),
    /// Under `--routing list`, the values themselves.
    Values(Vec<i64>),
}

/// The synopses of one page, as the root fused them.
pub(crate) struct DecodedPage<'a> {
    pub parts: Vec<(&'a SynopsisChoice, DecodedSynopsis)>,
    /// The number of motes.
    pub deployed: u32,
    pub epoch: Epoch,
}

impl DecodedPage<'_> {
    /// The synopsis that meets `requirement`, and what came for it.
    pub fn part(&self, requirement: &Requirement) -> &(&SynopsisChoice, DecodedSynopsis) {
        let part = self.parts.iter().find(|(choice, _)| choice.requirement == *requirement);
        part.expect("a column's requirements share its page")
    }

    /// The count or sum that the requirement's synopsis stands for.
    pub fn total(&self, requirement: &Requirement) -> Estimate {
        let total = self
            .state(requirement)
            .and_then(|(choice, state)| choice.model().total(state, requirement, self.deployed));
        total.unwrap_or(Estimate::exact(0.0))
    }

    /// A tree's total, and what 1 is in its units.
    pub fn exact_total(&self, requirement: &Requirement) -> Option<(i128, i128)> {
        // No readings add up to more, and more could overflow when decimals are added.
        const MOST: i128 = 1 << 104;
        let (choice, state) = self.state(requirement)?;
        let AnySynopsis::Paper(Paper::Total(total)) = choice.synopsis else { return None };
        Some((total.exact(state).clamp(-MOST, MOST), 1 << total.fraction_bits))
    }

    /// What the requirement's synopsis says of the values.
    pub fn values(&self, requirement: &Requirement) -> Option<ValueSummary<'_>> {
        let (choice, state) = self.state(requirement)?;
        choice.model().values(state, self.deployed)
    }

    /// The value of a [`Requirement::Extreme`], unless no mote had one.
    pub fn extreme(&self, requirement: &Requirement) -> Option<i64> {
        let ValueSummary::Exact(values) = self.values(requirement)? else { return None };
        values.first().copied()
    }

    fn state(&self, requirement: &Requirement) -> Option<(&SynopsisChoice, &[u32])> {
        match self.part(requirement) {
            (choice, DecodedSynopsis::State(state)) => Some((choice, state)),
            (_, DecodedSynopsis::Values(_)) => None,
        }
    }
}
