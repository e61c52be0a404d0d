//! What the environment of the build decides.

/// An id to use in place of the chip's.
pub const ID: Option<u32> = match option_env!("MOTESQL_ID") {
    None => None,
    Some(text) => match u32::from_str_radix(text, 10) {
        Ok(id) => Some(id),
        Err(_) => panic!("MOTESQL_ID must be a number from 0 to 4294967295"),
    },
};

/// The IEEE 802.15.4 channel. The default lies furthest from Wi-Fi's usual ones.
pub const CHANNEL: u8 = match option_env!("MOTESQL_CHANNEL") {
    None => 26,
    Some(text) => match u8::from_str_radix(text, 10) {
        Ok(channel @ 11..=26) => channel,
        _ => panic!("MOTESQL_CHANNEL must be a number from 11 to 26"),
    },
};
