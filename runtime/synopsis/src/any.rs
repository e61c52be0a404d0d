//! The choice of synopsis that a plan carries.

use serde::{Deserialize, Serialize};

#[cfg(feature = "baselines")]
use crate::papers::Paper;
use crate::{
    BitReader, BitWriter, Extreme, IdBitmap, Malformed, Pcsa, PresenceSample, QuantizedSample,
    Reading, RowBlock, Sample, Synopsis,
};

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

/// Firmware has none of the papers' synopses, and keeps their tag free with this.
#[cfg(not(feature = "baselines"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Paper {}

/// An enum of synopses, which is a synopsis by being whichever it holds.
pub trait OneOf {
    fn inner(&self) -> &dyn Synopsis;
}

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

impl<T: OneOf> Synopsis for T {
    fn is_valid(&self) -> bool {
        self.inner().is_valid()
    }

    fn words(&self) -> usize {
        self.inner().words()
    }

    fn max_bits(&self) -> u32 {
        self.inner().max_bits()
    }

    fn covers(&self, reading: Reading) -> bool {
        self.inner().covers(reading)
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        self.inner().generate(state, reading);
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.inner().fuse(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        self.inner().encode(state, out);
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        self.inner().decode(input, state)
    }
}
