//! Room on the stack for walking a deep syntax tree.

/// What one level of the tree may take in a build without optimisation.
const LEVEL_BYTES: usize = 256 << 10;

const SEGMENT_BYTES: usize = 2 << 20;

/// Does the `work` of one level, on a further stack if the thread's own is nearly full.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(LEVEL_BYTES, SEGMENT_BYTES, work)
}
