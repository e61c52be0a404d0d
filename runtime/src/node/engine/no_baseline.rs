//! What stands in for the papers' methods without the `baselines` feature, as in firmware.

use super::Engine;
use super::broadcast::BroadcastEngine;
use crate::RadioProfile;
use crate::node::execution::StoredPlan;

/// Whether this build can run the papers' methods.
pub const IS_AVAILABLE: bool = false;

/// The engine of those methods, of which there can be none.
pub enum BaselineEngine {}

impl BaselineEngine {
    pub(in crate::node) fn load(
        _: &[u8],
        _: BroadcastEngine,
        _: &RadioProfile,
    ) -> Option<(StoredPlan, Self)> {
        None
    }

    pub(in crate::node) fn as_engine(&self) -> &(dyn Engine + 'static) {
        match *self {}
    }

    pub(in crate::node) fn as_engine_mut(&mut self) -> &mut (dyn Engine + 'static) {
        match *self {}
    }
}
