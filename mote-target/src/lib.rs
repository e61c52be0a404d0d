//! What boards share: the slot for a key, the page of settings, wear levelling, and notices for an emulator.

#![no_std]

mod block_map;
mod key;
mod notice;
mod pages;
mod settings_page;

pub use self::block_map::{BlockMap, Layout};
pub use self::key::key;
pub use self::notice::notify;
pub use self::pages::Pages;
pub use self::settings_page::SettingsPage;
