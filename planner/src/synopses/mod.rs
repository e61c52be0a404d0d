//! What the planner knows of each synopsis: what it can deliver, at what cost, and how to read it.
//!
//! To add one, implement [`SynopsisModel`] for it in a file here, and name it in the two lists below.

mod decoded;
mod extreme;
mod id_bitmap;
mod model;
mod papers;
mod pcsa;
mod presence_sample;
mod quantized_sample;
mod requirement;
mod row_block;
mod sample;
mod summary;

use motesql_synopsis::{
    AnySynopsis, Extreme, IdBitmap, Pcsa, PresenceSample, QuantizedSample, Sample,
};

pub(crate) use self::decoded::{DecodedPage, DecodedSynopsis};
use self::model::Provider;
pub(crate) use self::model::{Purpose, Statistic, SynopsisModel};
pub(crate) use self::requirement::{BitBudget, Requirement, SynopsisChoice};
pub(crate) use self::sample::{LARGEST_SAMPLE, sample_of};
pub(crate) use self::summary::{Frequencies, PartialSample, ValueSummary, frequencies};

/// The synopses that the planner chooses from. Of two that are equally small, the earlier wins.
const PROVIDERS: &[Provider] = &[
    Provider::of::<IdBitmap>(),
    Provider::of::<Extreme>(),
    Provider::of::<Pcsa>(),
    Provider::of::<QuantizedSample>(),
    Provider::of::<Sample>(),
    Provider::of::<PresenceSample>(),
];

fn model_of(synopsis: &AnySynopsis) -> &dyn SynopsisModel {
    match synopsis {
        AnySynopsis::Pcsa(model) => model,
        AnySynopsis::IdBitmap(model) => model,
        AnySynopsis::Extreme(model) => model,
        AnySynopsis::Sample(model) => model,
        AnySynopsis::QuantizedSample(model) => model,
        AnySynopsis::PresenceSample(model) => model,
        AnySynopsis::Paper(model) => model,
        AnySynopsis::RowBlock(model) => model,
    }
}
