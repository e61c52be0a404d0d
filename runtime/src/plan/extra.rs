//! The optional parts of a plan: peers, an action, groups, accumulators, buffers and rounds.

use serde::{Deserialize, Serialize};

use crate::{Accumulator, Buffer, Epoch, Groups, Name, Packed, Program, Rounds};

/// One optional part of a plan. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extra<'a> {
    /// The ids, as varints, of the queries that were running when this one began. All other earlier
    /// ones are over.
    Peers(&'a [u8]),
    /// What a mote does when its row passes the filter, and the argument.
    Action(Name, #[serde(borrow)] Program<'a>),
    /// The synopses are kept by key.
    Groups(#[serde(borrow)] Groups<'a>),
    /// A value that is kept across epochs. Accumulators are brought up to date in their order,
    /// before the filter.
    Accumulator(#[serde(borrow)] Accumulator<'a>),
    /// Each epoch's row is the next of this buffer, from the oldest.
    Read(Buffer),
    /// A row that passes the filter goes into this buffer, with a program for each field.
    Write(Buffer, #[serde(borrow)] Packed<'a, Program<'a>>),
    /// The query runs on the `reliable` engine. Firmware that lacks it refuses the plan.
    Rounds(Rounds),
    /// Each epoch's row is the one of this buffer whose first field is the next epoch of these runs.
    Seek(Buffer, #[serde(borrow)] Packed<'a, EpochRun>),
}

/// Epochs that follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EpochRun {
    /// The first.
    pub first: Epoch,
    /// How many there are.
    pub count: u16,
}

impl EpochRun {
    /// The epoch with `index` among those of all `runs`.
    pub fn nth_epoch(runs: impl IntoIterator<Item = Self>, mut index: u32) -> Option<Epoch> {
        for Self { first, count } in runs {
            match index.checked_sub(count.into()) {
                Some(later) => index = later,
                None => return first.0.checked_add(index).map(Epoch),
            }
        }
        None
    }
}

impl Extra<'_> {
    /// The words that it takes of the query's retained state.
    pub fn words(&self) -> usize {
        match self {
            Self::Accumulator(accumulator) => accumulator.words(),
            Self::Read(_) => 1,
            Self::Peers(_)
            | Self::Action(..)
            | Self::Groups(_)
            | Self::Write(..)
            | Self::Rounds(_)
            | Self::Seek(..) => 0,
        }
    }

    /// Whether a mote can act on it. A program that is malformed only gives NULL.
    pub(crate) fn is_sound(&self) -> bool {
        match self {
            Self::Groups(groups) => groups.capacity > 0 && groups.last_key < u32::MAX,
            Self::Accumulator(accumulator) => accumulator.panes > 0,
            Self::Peers(_)
            | Self::Action(..)
            | Self::Read(_)
            | Self::Write(..)
            | Self::Rounds(_)
            | Self::Seek(..) => true,
        }
    }
}
