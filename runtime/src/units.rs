//! The quantities of the protocol, each with a type of its own.

use core::fmt;
use core::ops::{Add, AddAssign, Div, Mul, Sub};

use serde::{Deserialize, Serialize};

/// A length of time, or an instant as the time since some clock's zero, in microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]

pub struct Micros(pub i64);

impl Micros {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// An instant before any that a clock shows.
    pub(crate) const LONG_AGO: Self = Self(i64::MIN / 2);

    /// That many milliseconds.
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis * 1000)
    }

    /// One of so many equal `parts`.
    pub const fn part(self, parts: u32) -> Self {
        Self(self.0 / parts as i64)
    }

    /// The whole milliseconds.
    pub const fn as_millis(self) -> i64 {
        self.0 / 1000
    }
}

impl Add for Micros {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Micros {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Micros {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<u32> for Micros {
    type Output = Self;
    fn mul(self, times: u32) -> Self {
        Self(self.0 * i64::from(times))
    }
}

/// How often one length fits whole into another, held to the range of a `u32`.
impl Div for Micros {
    type Output = u32;
    fn div(self, other: Self) -> u32 {
        (self.0 / other.0).clamp(0, u32::MAX.into()) as u32
    }
}

/// A mote's address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u32);

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The station's name for a query. Later queries have greater ids, and none has 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct QueryId(pub u32);

impl QueryId {
    /// The id for the query after this one.
    pub fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    /// The *short id*: the low byte, which stands for the query in the frames of every epoch.
    pub fn short_id(self) -> u8 {
        self.0 as u8
    }
}

/// One round of sampling and reporting. A query's epochs count from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Epoch(pub u32);

impl Epoch {
    /// The low byte, which is enough to tell a frame of this epoch from a stale one.
    pub fn short_id(self) -> u8 {
        self.0 as u8
    }

    /// The epoch with `short_id` that is nearest to this one.
    pub fn nearest(self, short_id: u8) -> Option<Self> {
        self.0
            .checked_add_signed(short_id.wrapping_sub(self.short_id()).cast_signed().into())
            .map(Self)
    }

    /// The epoch after this one.
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

/// The number of hops by which a query reached a mote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Ring(pub u16);

impl Ring {
    /// The ring of the mote that the station is attached to.
    pub const ROOT: Self = Self(0);

    /// The low byte, which is enough to compare the rings of neighbours.
    pub fn short_id(self) -> u8 {
        self.0 as u8
    }

    /// The ring with `short_id` that is nearest to this one.
    pub(crate) fn nearest(self, short_id: u8) -> Option<Self> {
        self.0
            .checked_add_signed(short_id.wrapping_sub(self.short_id()).cast_signed().into())
            .map(Self)
    }

    pub(crate) fn outer(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

/// Whether the ring with the first short id lies nearer the root than that with the second.
pub(crate) fn is_inward(short_id: u8, of: u8) -> bool {
    short_id.wrapping_sub(of).cast_signed() < 0
}
