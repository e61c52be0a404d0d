//! What emulated firmware has needed of its board.

/// The most that the firmware of any mote has needed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FirmwareUsage {
    /// The bytes of its variables.
    pub static_bytes: u32,
    /// The bytes of its stack.
    pub stack_bytes: u32,
    /// The instructions from taking a report to sleeping again, when it was fused. Only QEMU counts them.
    pub fusing_instructions: u32,
}

impl FirmwareUsage {
    /// The greater of each.
    pub(crate) fn max(self, usage: Self) -> Self {
        Self {
            static_bytes: self.static_bytes.max(usage.static_bytes),
            stack_bytes: self.stack_bytes.max(usage.stack_bytes),
            fusing_instructions: self.fusing_instructions.max(usage.fusing_instructions),
        }
    }
}
