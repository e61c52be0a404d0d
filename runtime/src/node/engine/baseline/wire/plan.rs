//! A plan for one of the papers' methods.

use motesql_synopsis::Synopsis;
use serde::{Deserialize, Serialize};

use super::Routing;
use crate::limits::MIN_FRAME_BYTES;
use crate::{Micros, Page, Part, Plan, WireError};

/// The most words of synopsis state behind one message.
pub const MESSAGE_WORDS: usize = 16_384;

/// A [`Plan`] without pages, which firmware refuses, and then what to do instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BaselinePlan<'a> {
    /// The schedule, filter and so on.
    #[serde(borrow)]
    pub plan: Plan<'a>,
    /// How the synopses travel.
    pub routing: Routing,
    /// See [`Routing::shared_slots`].
    pub shared_slots: u16,
    /// The air time to leave for one mote's message.
    pub burst: Micros,
    /// The synopses, which all go in one message.
    #[serde(borrow)]
    pub page: Page<'a>,
}

impl<'a> BaselinePlan<'a> {
    /// Reads a plan, and checks that a mote can run it.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, WireError> {
        let baseline: Self = postcard::from_bytes(bytes)?;
        let Self { plan, shared_slots, burst, page, .. } = baseline;
        let part_is_sound = |part: &Part| {
            part.synopsis.is_valid()
                && part.synopsis.words() <= MESSAGE_WORDS
                && part.input.is_sound()
        };

        let sound = plan.schedule.is_valid()
            && plan.frame_bytes >= MIN_FRAME_BYTES
            && plan.filter.is_sound()
            && plan.pages.bytes().is_empty()
            && plan.retained_words() == 0
            && shared_slots <= plan.schedule.last_ring().0
            && (Micros::ZERO..=plan.schedule.slot).contains(&burst)
            && page.all(part_is_sound)
            && (1..=MESSAGE_WORDS).contains(&page.words());
        if sound { Ok(baseline) } else { Err(WireError::Malformed) }
    }
}
