//! A record of what each mote did, from which a test can work out whose readings are in an answer.

use motesql_runtime::{Micros, Moment, NodeId};

/// Something that a mote did.
#[derive(Clone, Debug)]
pub struct TraceEvent {
    /// On the true clock.
    pub at: Micros,
    /// Who.
    pub mote: NodeId,
    /// What.
    pub kind: TraceKind,
}

/// What a mote can be seen to do. Frames are without their MICs.
#[derive(Clone, Debug)]
pub enum TraceKind {
    /// It read a sensor, for what it took to be this moment.
    Sampled(Moment),
    /// It began this frame, which ends at this time.
    Sent(Vec<u8>, Micros),
    /// It fused the report that this mote ended at this time.
    Fused(NodeId, Micros),
    /// It gave the station this frame.
    Answered(Vec<u8>),
}
