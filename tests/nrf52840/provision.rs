//! `motesql provision`, on a chip that runs in real time.

use std::process::Command;

use serde_json::json;

use super::with_image;
use crate::harness::{Folder, Run};
use crate::live::Live;

#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn a_mote_takes_settings_and_then_changes_them_only_for_its_key() {
    let folder = with_image().with_key("next.key");
    let mut emulator = Command::new(folder.path().join("nrf52840-emulator"));
    let chip = Live::start(
        emulator.arg(folder.path().join("nrf52840.elf")).args(["--listen", "127.0.0.1:0"]),
    );
    let connect = format!("--connect tcp:{}", chip.prints("127.0.0.1:"));
    let provision = |options: &str| {
        Run::from(folder.command(&format!("provision {connect} {options}")).output().unwrap())
    };

    assert_eq!(provision("").success(), "mote 1384382465, channel 26, 0 dBm, without a key\n");
    provision("--key-file site.key --id 7").assert_fails(1, "give it one with --new-key-file");
    provision("--channel 27").assert_fails(2, "11..=26");
    provision("--power 1").assert_fails(1, "does not have that power");
    let first = provision("--id 7 --channel 15 --power -8 --new-key-file site.key");
    assert_eq!(first.success(), "mote 7, channel 15, -8 dBm, with a key\n");

    for thief in ["--id 8", "--remove-key", "--key-file next.key --id 8", "--new-key-file next.key"]
    {
        provision(thief).assert_fails(1, "give that with --key-file, or erase the chip");
    }
    let second = provision("--key-file site.key --new-key-file next.key --power 8");
    assert_eq!(second.success(), "mote 7, channel 15, 8 dBm, with a key\n");
    provision("--key-file site.key").assert_fails(1, "a key that was not given");

    let sql = "SELECT nodeid, temp, humidity, voltage, ain2 FOR 3";
    Live::station(&folder, &format!("{connect} --key-file next.key"), sql).answers(
        &json!({"nodeid": 7, "temp": 21.37, "humidity": 45.6, "voltage": 3.0, "ain2": null}),
    );
    let last = provision("--key-file next.key --remove-key");
    assert_eq!(last.success(), "mote 7, channel 15, 8 dBm, without a key\n");
}

#[test]
fn a_mote_without_settings_says_so_to_provision() {
    let folder = Folder::new();
    let (_mote, address) = Live::mote(&folder, "--id 1 --listen 0 --gateway tcp:0");
    Run::from(folder.command(&format!("provision --connect {address} --id 2")).output().unwrap())
        .assert_fails(1, "its firmware has no settings to change");
}
