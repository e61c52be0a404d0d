//! What users made with the release d07f840 still works. `README.md` says how each fixture was made.
//!
//! These tests use only the stable interface and the bytes on the air, so a change that has to edit what
//! one expects breaks a user too.

mod frames;
mod gateway;
mod history;
mod library;
mod output;
mod port;
mod storage;
mod transcript;

use std::fs;
use std::io::Read;

use flate2::read::GzDecoder;

use crate::harness::project;

/// The contents of a fixture, unpacked if its name ends in `.gz`.
fn fixture(name: &str) -> Vec<u8> {
    let stored = fs::read(project().join("tests/release/fixtures").join(name)).unwrap();
    if !name.ends_with(".gz") {
        return stored;
    }
    let mut contents = Vec::new();
    GzDecoder::new(&stored[..]).read_to_end(&mut contents).unwrap();
    contents
}

fn text_fixture(name: &str) -> String {
    String::from_utf8(fixture(name)).unwrap()
}
