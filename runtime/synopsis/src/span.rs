//! Ranges of ids and values, whose members are sent as offsets from the start.

use serde::{Deserialize, Serialize};

use crate::bits::width_of;

/// The integers from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    /// The least member.
    pub min: i64,
    /// The greatest member.
    pub max: i64,
}

impl Span {
    /// The offset of the greatest member: one less than the number of members.
    pub fn last_offset(self) -> u64 {
        self.max.abs_diff(self.min)
    }

    /// The bits that an offset takes.
    pub fn offset_bits(self) -> u32 {
        width_of(self.last_offset())
    }

    pub(crate) fn is_valid(self) -> bool {
        self.min <= self.max && self.last_offset() < u64::MAX
    }

    /// How far `value` lies above the least member, if it is one.
    pub fn offset_of(self, value: i64) -> Option<u64> {
        (self.min..=self.max).contains(&value).then(|| value.abs_diff(self.min))
    }

    pub(crate) fn at(self, offset: u64) -> i64 {
        self.min.wrapping_add_unsigned(offset)
    }
}
