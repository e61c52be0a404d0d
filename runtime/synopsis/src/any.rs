//! The choice of synopsis that a plan carries.

use serde::{Deserialize, Serialize};

use crate::one_of::OneOf;

#[cfg(feature = "baselines")]
use crate::papers::Paper;
use crate::{Extreme, IdBitmap, Pcsa, PresenceSample, QuantizedSample, RowBlock, Sample, Synopsis};

/// Any one of the synopses. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AnySynopsis {
    /// An estimated count or sum.
    Pcsa(Pcsa),
    /// An exact count.
    IdBitmap(IdBitmap),
    /// The least or greatest value.
    Extreme(Extreme),
    /// A uniform sample of the values.
    Sample(Sample),
    /// A uniform sample of many more values, rounded.
    QuantizedSample(QuantizedSample),
    /// Which of a few motes are heard.
    PresenceSample(PresenceSample),
    /// A baseline from the literature.
    Paper(Paper),
    /// The values of a few motes, as they are.
    RowBlock(RowBlock),
}

/// Firmware has none of the papers' synopses, and keeps their variant's number free with this.
#[cfg(not(feature = "baselines"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Paper {}

impl OneOf for AnySynopsis {
    fn inner(&self) -> &dyn Synopsis {
        match self {
            Self::Pcsa(pcsa) => pcsa,
            Self::IdBitmap(bitmap) => bitmap,
            Self::Extreme(extreme) => extreme,
            Self::Sample(sample) => sample,
            Self::QuantizedSample(quantized) => quantized,
            Self::PresenceSample(presence) => presence,
            Self::RowBlock(block) => block,
            #[cfg(feature = "baselines")]
            Self::Paper(paper) => paper.inner(),
            #[cfg(not(feature = "baselines"))]
            Self::Paper(none) => match *none {},
        }
    }
}
