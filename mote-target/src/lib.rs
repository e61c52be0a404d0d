//! What boards share: the slot for a key, the page of settings, and notices for an emulator.

#![no_std]

mod key;
mod notice;
mod settings_page;

pub use self::key::key;
pub use self::notice::notify;
pub use self::settings_page::{SettingsPage, Words};
