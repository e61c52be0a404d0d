//! The trait that every engine implements.

use core::ops::Range;

use crate::node::deadline::NextDeadline;
use crate::node::dissemination::Window;
use crate::node::execution::{Memory, Reception, StoredPlan};
use crate::node::mac::Transmit;
use crate::node::state::NodeState;
use crate::node::timesync::QueryClock;
use crate::{
    Epoch, Fragment, LinkFrame, Load, Micros, Place, Plan, QueryId, RadioProfile, Report, Ring,
    Schedule, Verdict,
};

/// What an engine works with while it handles an event.
pub struct EngineContext<'a> {
    /// The time on the mote's own clock.
    pub now: Micros,
    pub query: QueryId,
    pub plan: &'a StoredPlan,
    pub clock: &'a mut QueryClock,
    pub node: &'a mut NodeState,
}

impl EngineContext<'_> {
    /// The same time, from the start of the query's epoch 0.
    pub fn age(&self) -> Micros {
        self.clock.age(self.now)
    }
}

/// What a frame did to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effect {
    /// It was a report, and became part of the mote's own.
    pub fused: bool,
    /// It may have changed what the driver polls for. If not, the driver can sleep on.
    pub needs_poll: bool,
}

impl Effect {
    /// Of a frame that was not for this mote.
    pub(crate) const NONE: Self = Self { fused: false, needs_poll: false };

    /// Of any other frame without synopses.
    pub(crate) const POLL: Self = Self { fused: false, needs_poll: true };
}

/// One query's protocol on one mote. Events come in by `handle_*`, and work goes out by `poll_*`.
///
/// Times here are *ages*: they count from the start of the query's epoch 0.
pub trait Engine {
    // Each epoch, in this order.

    /// Plans the radio's use in `epoch`, which has just begun.
    fn begin_epoch(&mut self, epoch: Epoch, cx: &mut EngineContext<'_>);

    /// Sits out the epoch under way, in place of all that follows: the mote woke too late to sample.
    fn skip_epoch(&mut self);

    /// Starts the `synopses` afresh from the mote's own row, whose attributes `load` gives.
    fn handle_row(
        &mut self,
        plan: &Plan<'_>,
        synopses: &mut [u32],
        load: &mut Load<'_>,
        cx: &mut EngineContext<'_>,
    ) -> Verdict;

    /// Takes a neighbour's report, which has just ended.
    fn handle_report(
        &mut self,
        _report: Report,
        _heard: &mut Reception<'_>,
        _memory: Memory<'_>,
        _cx: &mut EngineContext<'_>,
    ) -> Effect {
        Effect::NONE
    }

    /// Takes a request for an echo, or the reply to one.
    fn handle_echo(&mut self, _frame: LinkFrame<'_>, _cx: &EngineContext<'_>) {}

    /// Does whatever else is due.
    fn handle_timeout(&mut self, _cx: &mut EngineContext<'_>) {}

    /// Writes the frame that is due, if there is one. It stays due until it has been sent.
    fn poll_transmit(
        &self,
        memory: &Memory<'_>,
        out: &mut [u8],
        cx: &EngineContext<'_>,
    ) -> Option<Transmit>;

    /// Notes that the frame has just gone on the air.
    fn handle_sent(&mut self, transmit: Transmit, cx: &mut EngineContext<'_>);

    // The radio.

    /// Whether the receiver should be on.
    fn is_listening(&self, age: Micros, schedule: &Schedule) -> bool;

    /// Offers each time at which it has something to do, but for the start of an epoch.
    fn add_deadlines(&self, next: &mut NextDeadline);

    // The route to the root.

    fn place(&self) -> Place;

    /// Whether the station gave the mote the query, which makes it a root.
    fn is_from_station(&self) -> bool {
        self.place().ring == Ring::ROOT
    }

    /// Whether the mote has long found no route. The query may have ended unbeknown to it.
    fn is_disconnected(&self, schedule: &Schedule) -> bool;

    /// Whether the mote should drop the query when the next epoch begins.
    fn has_timed_out(&self) -> bool;

    /// Makes a root time out after so many more `epochs`.
    fn renew_lease(&mut self, epochs: u8);

    // What dissemination needs to know.

    /// When the query ends by itself.
    fn end(&self, schedule: &Schedule) -> Micros {
        schedule.start_of(schedule.end())
    }

    /// The first time that ends after `age` in which motes within so many `rings` send synopses. A
    /// preamble then would destroy them.
    fn busy_span(&self, age: Micros, rings: u16, schedule: &Schedule) -> Range<Micros>;

    /// Notes a neighbour's fragment with so many `bytes` of the query's plan.
    fn handle_fragment(&mut self, fragment: Fragment, bytes: usize);

    /// Whether the mote may announce the plan more than once.
    fn repeats_plan(&self) -> bool {
        true
    }

    /// When the mote broadcasts a report in this epoch. Its upstream neighbours listen then.
    fn report_time(&self) -> Option<Micros> {
        None
    }

    /// Whether it has done so.
    fn has_reported(&self) -> bool {
        false
    }

    /// When downstream neighbours next listen for a stop, from `age` on, if they do so in each epoch.
    fn stop_window(&self, _age: Micros, _: &Schedule, _: &RadioProfile) -> Option<Micros> {
        None
    }

    /// When they next listen for a wake frame.
    fn wake_window(&self, _age: Micros, _: &Schedule, _: &RadioProfile) -> Option<Window> {
        None
    }

    /// The epoch that neighbours take a frame at `age` to belong to, which its MIC covers.
    fn epoch_at(&self, age: Micros, schedule: &Schedule, radio: &RadioProfile) -> Epoch;
}
