//! The interface between a query and the protocol that carries its synopses to the root.
//!
//! An *engine* decides when a mote listens, when it reports, and to whom. It is given the other layers
//! to do that with: execution for the synopses, a clock, and the node's own state. To add one,
//! implement [`Engine`] in a folder of its own, add it to [`AnyEngine`], and let `load` pick it.

// The one gate: without the feature, no code of the papers' methods is compiled.
#[cfg_attr(not(feature = "baselines"), path = "no_baseline.rs")]
pub mod baseline;
mod broadcast;
mod interface;
mod reliable;

use core::ops::{Deref, DerefMut};

use self::baseline::BaselineEngine;
use self::broadcast::BroadcastEngine;
pub use self::interface::{Effect, Engine, EngineContext};
pub use self::reliable::ReliableEngine;
use super::execution::StoredPlan;
use super::position::RingPosition;
use crate::{Data, Micros, Plan, RadioProfile};

/// Any one of the engines, without a heap.
pub enum AnyEngine {
    Reliable(ReliableEngine),
    Broadcast(BroadcastEngine),
    Baseline(BaselineEngine),
}

impl AnyEngine {
    /// Checks the plan in `bytes`, and starts the engine that it asks for. Gives `None` if a mote with
    /// this `radio` cannot run it. `origin` is the start of epoch 0 on the mote's clock.
    pub fn load(
        bytes: &[u8],
        position: RingPosition,
        now: Micros,
        origin: Micros,
        radio: &RadioProfile,
    ) -> Option<(StoredPlan, Self)> {
        let rings = BroadcastEngine::new(position, now > origin);
        match Plan::decode(bytes) {
            Ok(plan) => {
                let stored = StoredPlan::new(&plan, Micros::ZERO, bytes, radio)?;
                let Some(rounds) = plan.rounds() else {
                    return Some((stored, Self::Broadcast(rings)));
                };
                let longest = plan.frame_bytes.checked_add(Data::extra_bytes(plan.frame_bytes))?;
                let engine = ReliableEngine::new(rounds, position.place, now - origin);
                (longest <= radio.max_frame_bytes).then_some((stored, Self::Reliable(engine)))
            }
            Err(_) => BaselineEngine::load(bytes, rings, radio)
                .map(|(plan, engine)| (plan, Self::Baseline(engine))),
        }
    }

    pub fn reliable(&self) -> Option<&ReliableEngine> {
        if let Self::Reliable(engine) = self { Some(engine) } else { None }
    }

    pub fn reliable_mut(&mut self) -> Option<&mut ReliableEngine> {
        if let Self::Reliable(engine) = self { Some(engine) } else { None }
    }
}

impl Deref for AnyEngine {
    type Target = dyn Engine;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Broadcast(engine) => engine,
            Self::Reliable(engine) => engine,
            Self::Baseline(engine) => engine.as_engine(),
        }
    }
}

impl DerefMut for AnyEngine {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Broadcast(engine) => engine,
            Self::Reliable(engine) => engine,
            Self::Baseline(engine) => engine.as_engine_mut(),
        }
    }
}
