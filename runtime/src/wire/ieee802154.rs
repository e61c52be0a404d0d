//! How frames travel on an IEEE 802.15.4 radio, beside those of Zigbee and Thread.
//!
//! A frame of version 2 follows one byte, which makes it a multipurpose frame without addresses. Its own
//! first byte is then the sequence number. Other stacks drop such a frame, and none acknowledges it.
//! A frame of version 1 goes as it is, because released firmware expects that.

use super::{LINK_VERSION, VERSION};
use crate::RadioProfile;

/// The short frame control field of a multipurpose frame.
const MULTIPURPOSE: u8 = 0x05;

/// The most that [`header_of`] adds to a frame.
pub const HEADER_BYTES: u8 = 1;

/// Whether `radio` is such a radio, which its speed tells.
pub fn applies_to(radio: &RadioProfile) -> bool {
    radio.collides && radio.per_byte == RadioProfile::IEEE_802_15_4.per_byte
}

/// What goes on the air before `frame`.
pub fn header_of(frame: &[u8]) -> &'static [u8] {
    if frame.first().is_some_and(|first| first >> 4 == LINK_VERSION) {
        &[MULTIPURPOSE]
    } else {
        &[]
    }
}

/// The frame in what has been received, unless that is another network's.
pub fn frame_in(received: &[u8]) -> Option<&[u8]> {
    match received {
        [MULTIPURPOSE, first, ..] if first >> 4 == LINK_VERSION => Some(&received[1..]),
        // An acknowledgement with the flag for pending data, which looks like a request for a plan.
        [0x12, 0x00 | 0x10, _] => None,
        [first, ..] if first >> 4 == VERSION => Some(received),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_frames_come_back_and_those_of_other_stacks_do_not() {
        for ours in [&[0x27][..], &[0x22, 1, 0, 9, 9], &[0x12, 7, 1], &[0x18, 1, 2, 3, 4, 5]] {
            let on_air = [header_of(ours), ours].concat();
            assert_eq!(frame_in(&on_air), Some(ours));
        }
        let theirs: [(&str, &[u8]); 8] = [
            ("data", &[0x41, 0x88, 7, 0x62, 0x1a, 0xff, 0xff, 0, 0, 9]),
            ("secured data", &[0x69, 0xdc, 7, 0xce, 0xfa]),
            ("an acknowledgement", &[0x02, 0x00, 7]),
            ("one with data pending", &[0x12, 0x00, 7]),
            ("an enhanced one", &[0x22, 0x20, 7]),
            ("a beacon", &[0x00, 0x80, 7, 0x62, 0x1a, 0, 0, 0xff, 0xcf]),
            ("a request to associate", &[0x23, 0xc8, 7, 0x62, 0x1a, 0, 0, 0xff, 0xff]),
            ("nothing", &[]),
        ];
        theirs.iter().for_each(|(name, frame)| assert_eq!(frame_in(frame), None, "{name}"));
    }
}
