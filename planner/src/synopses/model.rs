//! The trait by which the planner chooses, prices, explains and reads a synopsis.

use motesql_synopsis::{Estimate, Synopsis};

use super::{Requirement, SynopsisChoice, ValueSummary};
use crate::catalog::Motes;

/// The Cortex-M0 instructions that a mote takes to read a synopsis's parameters out of its plan.
pub(super) const INSTRUCTIONS_TO_LOAD: u32 = 1200;

/// The planner's side of a synopsis. The mote's side is [`Synopsis`].
pub(crate) trait SynopsisModel: Synopsis {
    /// The smallest one that meets `requirement` without loss, or the only one if that has a fixed
    /// size.
    fn smallest(_requirement: &Requirement, _motes: Motes) -> Option<SynopsisChoice>
    where
        Self: Sized,
    {
        None
    }

    /// The best one that meets `requirement` approximately, in at most `bits`.
    fn approximate(_requirement: &Requirement, _bits: u32, _motes: Motes) -> Option<SynopsisChoice>
    where
        Self: Sized,
    {
        None
    }

    /// The [least and the decent](super::BitBudget) bits of such a one.
    fn useful_bits(_requirement: &Requirement, _motes: Motes) -> Option<(u32, u32)>
    where
        Self: Sized,
    {
        None
    }

    /// Whether it loses nothing, whatever the readings.
    fn is_exact(&self, motes: Motes) -> bool;

    /// The Cortex-M0 instructions to decode and fuse it when it is full.
    fn instructions(&self) -> u32 {
        INSTRUCTIONS_TO_LOAD
    }

    /// What it usually takes on the air when it is full.
    fn usual_bits(&self) -> u32 {
        self.max_bits()
    }

    /// Whether it is smaller or finer where the motes' ids are consecutive.
    fn gains_by_dense_ids(&self) -> bool {
        false
    }

    /// Whether it is a uniform sample of the values.
    fn is_sample(&self) -> bool {
        false
    }

    /// The RMS error: as a share of a total, or for a sample, that of the mean in standard deviations.
    fn error(&self, _statistic: Statistic, _motes: Motes) -> f64 {
        0.0
    }

    /// The error for EXPLAIN, where one figure would not describe it.
    fn error_in_words(&self, _statistic: Statistic, _motes: Motes) -> Option<String> {
        None
    }

    /// What it is, for EXPLAIN.
    fn describe(&self, purpose: Purpose<'_>, motes: Motes) -> String;

    /// The count or sum that a fused `state` stands for, if it has one. So many motes are `deployed`.
    fn total(
        &self,
        _state: &[u32],
        _requirement: &Requirement,
        _deployed: u32,
    ) -> Option<Estimate> {
        None
    }

    /// What a fused `state` says of the values themselves, if it keeps any.
    fn values<'a>(&self, _state: &'a [u32], _deployed: u32) -> Option<ValueSummary<'a>> {
        None
    }
}

/// What is read from a synopsis, as far as its error depends on that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Statistic {
    Count,
    Quantile,
    Other,
}

/// What a synopsis is there for.
#[derive(Clone, Copy)]
pub(crate) struct Purpose<'a> {
    pub requirement: &'a Requirement,
    /// What its total is called, such as "count".
    pub total: &'a str,
}

/// The functions by which one kind of synopsis offers to meet a requirement.
pub(super) struct Provider {
    pub smallest: fn(&Requirement, Motes) -> Option<SynopsisChoice>,
    pub approximate: fn(&Requirement, u32, Motes) -> Option<SynopsisChoice>,
    pub useful_bits: fn(&Requirement, Motes) -> Option<(u32, u32)>,
}

impl Provider {
    pub const fn of<T: SynopsisModel>() -> Self {
        Self { smallest: T::smallest, approximate: T::approximate, useful_bits: T::useful_bits }
    }
}
