//! What emulated chips have done over a whole run.

use motesql_runtime::Micros;

use super::messages::Activity;
use super::recent::AckTimes;

/// For how long the parts of emulated chips have been on, all chips together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ChipTimes {
    /// The time that has passed, once for each chip.
    pub elapsed: Micros,
    /// The radio's, with the start of the crystal that it needs.
    pub radio: Micros,
    /// The 32 MHz crystal's.
    pub crystal: Micros,
    /// The core's.
    pub core: Micros,
    /// Their acknowledgements, with those of roots.
    pub acks: AckTimes,
    /// How often a watchdog has reset any of them, or a root.
    pub watchdog_resets: u32,
}

impl ChipTimes {
    pub(crate) fn add(&mut self, activity: Activity) {
        self.radio += Micros(activity.sending + activity.listening);
        self.crystal += Micros(activity.crystal);
        self.core += Micros(activity.core);
    }
}
