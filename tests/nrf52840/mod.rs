//! The image for the nRF52840, on emulated chips.

mod network;
mod provision;
mod sensors;

use std::fs;
use std::os::unix::fs::symlink;

use crate::harness::{Folder, project};

const EMULATED: &str = "--emulate nrf52840.elf";

/// A folder with the image, the emulator beside it, and `site.key`.
fn with_image() -> Folder {
    let (built, folder) = (project().join("target/firmware"), Folder::new().with_key("site.key"));
    for (name, target) in [("nrf52840.elf", "nrf52840"), ("nrf52840-emulator", "emulator")] {
        assert!(built.join(name).exists(), "run `mote-target/build {target}` first");
        symlink(built.join(name), folder.path().join(name)).unwrap();
    }
    folder
}

#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn what_a_chip_cannot_do_is_refused_and_a_fault_of_its_firmware_is_named() {
    let folder = with_image();
    for (options, cause) in [
        ("--emulate nrf52840.elf --mac ideal", "needs its own radio, and --mac csma"),
        ("--emulate nrf52840.elf --radio mica2", "needs its own radio"),
        ("--emulate nrf52840.elf --event 1:fire:1", "only by the action `evtTest`"),
        ("--event 1:hang:1", "only firmware for the nRF52840 can hang"),
    ] {
        folder.run(&format!("--topology line:2 {options}"), "SELECT 1").assert_fails(1, cause);
    }

    let image = fs::read(folder.path().join("nrf52840.elf")).unwrap();
    let mut without_reset = image.clone();
    // The first segment is the vector table, whose second word says where the core starts.
    let word = |at: usize| u32::from_le_bytes(image[at..][..4].try_into().unwrap()) as usize;
    without_reset[word(word(28) + 4) + 6] = 0x7f;
    let run = |folder: Folder| folder.run("--topology line:1 --emulate own.elf", "SELECT COUNT(*)");
    run(folder.with("own.elf", without_reset)).assert_fails(1, "mote 1 failed: the core faulted");
    run(Folder::new().with("own.elf", image)).assert_fails(1, "`mote-target/build emulator`");
}
