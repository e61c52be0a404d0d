//! The synopses of the papers that motesql is compared with, as they were published.
//!
//! | Synopsis | Source |
//! |---|---|
//! | [`Fm`], [`Radix`] | Considine et al. 2004, with a coding from Nath et al. 2004 |
//! | [`Popular`] | Nath et al. 2004 |
//! | [`Extrema`] | Baquero et al. 2012 |
//! | [`Kmv`], [`Bins`] | Cichoń, Lemiesz and Zawada 2011 |
//! | [`Total`] | TAG, which those papers measure themselves against |
//! | [`Signed`] | Alon, Matias and Szegedy 1996 |
//! | [`QDigest`] | Shrivastava et al. 2004 |

mod bins;
mod cells;
pub(crate) mod extrema;
mod fm;
mod gamma;
mod kmv;
pub(crate) mod popular;
mod qdigest;
mod radix;
mod signed;
mod total;

pub use extrema::Extrema;
pub use popular::Popular;
use serde::{Deserialize, Serialize};

use crate::Synopsis;
use crate::one_of::OneOf;
pub use bins::Bins;
pub use fm::{Coding, Fm};
pub use kmv::Kmv;
pub use qdigest::QDigest;
pub use radix::Radix;
pub use signed::{Signed, Summing};
pub use total::Total;

/// Any one of the baselines. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Paper {
    /// A count or sum from Flajolet-Martin bitmaps.
    Fm(Fm),
    /// A sum from one set of bitmaps a digit.
    Radix(Radix),
    /// A count or sum from minima of exponential draws.
    Extrema(Extrema),
    /// A count from the least hashes.
    Kmv(Kmv),
    /// A count from the bins that no ball fell in.
    Bins(Bins),
    /// The most frequent values.
    Popular(Popular),
    /// The second frequency moment.
    Signed(Signed),
    /// An exact sum over a tree.
    Total(Total),
    /// Quantiles and ranks over a tree.
    QDigest(QDigest),
}

impl Paper {
    /// Whether a reading that arrives by two paths counts twice.
    pub fn is_duplicate_sensitive(&self) -> bool {
        matches!(
            self,
            Self::Total(_) | Self::QDigest(_) | Self::Signed(Signed { sum: Summing::Total(_), .. })
        )
    }

    /// Keeps one parent's half of the exact sums in `state`; the two halves fuse to the whole.
    /// Other synopses stay as they are.
    pub fn halve(&self, state: &mut [u32], is_first: bool) {
        if let Self::Total(sum) | Self::Signed(Signed { sum: Summing::Total(sum), .. }) = self {
            state.chunks_exact_mut(sum.words()).for_each(|one| total::halve(one, is_first));
        }
    }

    /// Leaves in a [`Kmv`] or [`Bins`] only what is news to `known`, and all zeros if nothing is.
    /// Other synopses stay as they are.
    pub fn forget(&self, state: &mut [u32], known: &[u32]) {
        match self {
            Self::Kmv(kmv) => kmv.forget(state, known),
            Self::Bins(_) => bins::forget(state, known),
            _ => {}
        }
    }

    /// The typical size of a full state on the air. Where the size varies,
    /// [`max_bits`](Synopsis::max_bits) may be many times this.
    pub fn usual_bits(&self) -> u32 {
        match self {
            Self::Fm(fm) => fm.usual_bits(),
            Self::Radix(radix) => u32::from(radix.digits) * radix.fm.usual_bits(),
            Self::Popular(popular) => popular.usual_bits(),
            Self::Signed(signed) => signed.usual_bits(),
            Self::Total(total) => total.usual_bits(),
            Self::QDigest(digest) => digest.usual_bits(),
            Self::Extrema(_) | Self::Kmv(_) | Self::Bins(_) => self.max_bits(),
        }
    }
}

impl OneOf for Paper {
    fn inner(&self) -> &dyn Synopsis {
        match self {
            Self::Fm(fm) => fm,
            Self::Radix(radix) => radix,
            Self::Extrema(extrema) => extrema,
            Self::Kmv(kmv) => kmv,
            Self::Bins(bins) => bins,
            Self::Popular(popular) => popular,
            Self::Signed(signed) => signed,
            Self::Total(total) => total,
            Self::QDigest(digest) => digest,
        }
    }
}
