//! What a layout carries so that the station can tell which motes are in its answers.
//!
//! Each frame is lost or received alone, so each needs its own. A bit for each id names the motes.
//! Where that is too dear, a sample of them gives their number roughly.

use motesql_synopsis::Span;

use super::{Layout, LayoutContext, Overflow};
use crate::synopses::Requirement;

/// The motes in a presence sample: usually, and at most.
const USUAL_SAMPLE: u8 = 16;
const FULL_SAMPLE: u8 = 32;

/// Each 32 ids take a part of their own in the plan, so a page names no more than this.
const MOST_IDS: u64 = 256;

/// The ids are cheap if they make no error greater by more than this factor.
const TOLERABLE_ROUGHNESS: f64 = 1.08;

/// How much a layout does to tell which motes are heard.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Presence {
    /// Nothing, because the station does not know the ids.
    Unknown,
    /// A sample in one page, as the first release had it.
    OneSample,
    /// A sample in each page.
    Samples,
    /// The ids if they cost no frame and little accuracy, and else samples.
    CheapIds,
    /// The same, but rows name all motes whatever that costs.
    Ids,
}

impl LayoutContext<'_> {
    /// The requirements that tell of the motes and not of their rows.
    pub(super) fn presence_requirements(self) -> Vec<Requirement> {
        if let Some(has_row) = self.has_row {
            return vec![Requirement::AnyNonNull(has_row.clone())];
        }
        let Span { min, max } = self.motes.ids;
        let ids_from = |min: i64| Span { min, max: max.min(min + i64::from(FULL_SAMPLE) - 1) };
        match self.presence {
            Presence::Unknown => Vec::new(),
            _ if self.sample_has_all() => vec![Requirement::PresenceSample(FULL_SAMPLE)],
            Presence::CheapIds | Presence::Ids if self.has_few_ids() => {
                let firsts = (min..=max).step_by(FULL_SAMPLE.into());
                firsts.map(|first| Requirement::PresenceOf(ids_from(first))).collect()
            }
            _ if self.motes.priorities().count <= FULL_SAMPLE.into() => {
                vec![Requirement::PresenceSample(FULL_SAMPLE)]
            }
            _ => vec![Requirement::PresenceSample(USUAL_SAMPLE)],
        }
    }

    pub(super) fn has_few_ids(self) -> bool {
        self.motes.ids.last_offset() < MOST_IDS
    }

    pub(super) fn wants_ids(self) -> bool {
        matches!(self.presence, Presence::CheapIds | Presence::Ids) && self.has_row.is_none()
    }

    /// The same context with samples in place of ids.
    pub(super) fn without_ids(self) -> Self {
        if self.wants_ids() { Self { presence: Presence::Samples, ..self } } else { self }
    }

    fn sample_has_all(self) -> bool {
        let priorities = self.motes.priorities();
        priorities.first_id.is_some() && priorities.count <= FULL_SAMPLE.into()
    }
}

/// The layout that `lay_out` gives with the ids if those are cheap, and else with samples.
pub(super) fn with_cheap_ids(
    context: LayoutContext,
    lay_out: impl Fn(LayoutContext) -> Result<Layout, Overflow>,
) -> Result<Layout, Overflow> {
    let (sampled, motes) = (lay_out(context.without_ids())?, context.motes);
    // The head of groups says nothing of their later frames.
    let can_name = sampled.grouped.is_none() || sampled.frames() == 1;
    if !context.wants_ids() || !context.has_few_ids() || !can_name {
        return Ok(sampled);
    }
    let is_cheap = |named: &Layout| {
        let is_as_fine = |index| {
            named.roughness(index, motes) <= TOLERABLE_ROUGHNESS * sampled.roughness(index, motes)
        };
        named.frames() <= sampled.frames()
            && named.holds_all() == sampled.holds_all()
            && named.exact_columns(motes) >= sampled.exact_columns(motes)
            && (0..sampled.columns.len()).all(is_as_fine)
            && named.names_motes(motes)
    };
    Ok(lay_out(context).ok().filter(is_cheap).unwrap_or(sampled))
}
