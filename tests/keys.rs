//! A keyed network: the key's file, who needs one, and what motes with one refuse.

use std::fs;
use std::net::{TcpListener, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::Duration;

use serde_json::json;

use crate::harness::{Folder, Run, numbers, project};
use crate::live::{Live, free_ports};

const KEYED: &str = "--key-file site.key";

fn keyed() -> Folder {
    Folder::new().with_key("site.key")
}

fn digits(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap().trim().into()
}

fn mode(path: impl AsRef<std::path::Path>) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

fn run(folder: &Folder, options: &str) -> Run {
    folder.command(options).output().unwrap().into()
}

#[test]
fn keygen_makes_a_new_key_for_its_owner_alone_and_replaces_none() {
    let folder = keyed().with_key("other.key");
    let key = digits(&folder, "site.key");
    assert_eq!((key.len(), mode(folder.path().join("site.key"))), (32, 0o600));
    assert_ne!(key, digits(&folder, "other.key"));
    run(&folder, "keygen site.key").assert_fails(1, "site.key: it exists");
    assert_eq!(key, digits(&folder, "site.key"));
}

#[test]
fn a_key_reads_the_same_however_it_was_saved_and_a_bad_one_is_not_shown() {
    let folder = keyed();
    let key = digits(&folder, "site.key");
    let wide = format!("\u{feff}{}\r\n", key.to_uppercase())
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    let folder = folder.with("wide.key", wide).with("short.key", &key[1..]);
    let run =
        |file| folder.run(&format!("--key-file {file} --capture air.pcap"), "SELECT COUNT(*) ONCE");
    let air = || fs::read(folder.path().join("air.pcap")).unwrap();
    assert_eq!(run("site.key").stderr, "");
    let signed = air();
    assert!(run("wide.key").stderr.contains("others can read the key") && air() == signed);
    let refused = run("short.key");
    refused.assert_fails(1, "short.key: this is not a key");
    assert!(!refused.stderr.contains(&key[8..16]));
}

#[test]
fn a_systemd_credential_sets_off_no_warning_and_a_key_that_all_can_read_does() {
    let folder = keyed();
    let path = folder.path().join("site.key");
    for (mode, is_exposed) in [(0o400, false), (0o440, false), (0o444, true), (0o660, true)] {
        fs::set_permissions(&path, fs::Permissions::from_mode(mode)).unwrap();
        let mut command = folder.command("--key-file");
        command.arg(&path).args(["-c", "SELECT COUNT(*) ONCE"]);
        let run = Run::from(command.env("CREDENTIALS_DIRECTORY", folder.path()).output().unwrap());
        assert_eq!(run.stderr.contains("others can read the key"), is_exposed, "{mode:o}");
        run.success();
    }
}

#[test]
fn mics_fit_inside_the_frames_and_the_key_is_in_nothing_that_a_run_leaves() {
    let folder = keyed();
    let options = format!(
        "{KEYED} --topology grid:20x20 --mac ideal --frame-bytes 48 --capture air.pcap --history h.db"
    );
    let rows = folder.rows(&options, "START SELECT MAX(x); SELECT SUM(light) FOR 3; STOP QUERY 1");
    assert!(numbers(&rows, "/net/contributing").iter().all(|&motes| motes == 400.0));
    let frames = folder.capture("air.pcap");
    assert_eq!(frames.iter().map(|frame| frame.bytes.len()).max(), Some(48));

    let digits = digits(&folder, "site.key");
    let bytes = u128::from_str_radix(&digits, 16).unwrap().to_be_bytes();
    let key = motesql_runtime::Key::new(bytes);
    assert!(frames.iter().all(|frame| key.verify(&frame.bytes, None).is_some()));
    for name in ["air.pcap", "h.db"] {
        let left = fs::read(folder.path().join(name)).unwrap();
        assert!(
            !left.windows(8).any(|some| *some == bytes[..8] || *some == digits.as_bytes()[..8])
        );
    }
    folder.run(&format!("{KEYED} --frame-bytes 33"), ".help").assert_fails(2, "at least 34");
}

#[test]
fn a_real_network_or_an_exposed_mote_needs_a_key_or_a_word_that_it_has_none() {
    let folder = keyed();
    // Each also names a file that is missing, and so ends before it opens any socket.
    for options in [
        "--connect serial:missing",
        "mote --id 1 --sensor t=missing --listen 0.0.0.0:0",
        "mote --id 1 --sensor t=missing --gateway tcp:0.0.0.0:0",
    ] {
        run(&folder, options).assert_fails(2, "needs --key-file FILE");
        run(&folder, &format!("{options} --no-key")).assert_fails(1, "No such file");
        run(&folder, &format!("{options} {KEYED}")).assert_fails(1, "No such file");
    }
}

#[test]
fn only_those_with_the_key_take_part_and_a_station_is_told_what_is_wrong_with_its_own() {
    let (folder, ports) = (keyed().with_key("other.key"), free_ports(4));
    let all = ports.iter().map(u16::to_string).collect::<Vec<_>>();
    let motes =
        [(0, KEYED), (1, KEYED), (2, "--key-file other.key"), (3, "")].map(|(index, key)| {
            let (port, others) =
                (&all[index], [&all[..index], &all[index + 1..]].concat().join(","));
            Live::mote(
                &folder,
                &format!(
                    "--id {} --listen {port} --neighbours {others} --gateway tcp:0 {key}",
                    index + 1
                ),
            )
        });
    for (gateway, key, cause) in [
        (0, "--no-key", "the gateway has a key"),
        (2, KEYED, "the gateway has another key"),
        (3, KEYED, "the gateway has no key"),
    ] {
        folder
            .run(&format!("--connect {} {key}", motes[gateway].1), ".help")
            .assert_fails(1, cause);
    }
    // Another network runs on the same air.
    let sql = "SELECT COUNT(*) AS n, MAX(nodeid) AS last";
    let other =
        Live::station(&folder, &format!("--connect {} --key-file other.key", motes[2].1), sql);
    let script = format!(
        "CREATE BUFFER b SIZE 3 (v int); DROP BUFFER b; DROP ALL; START SELECT MIN(nodeid); {sql}"
    );
    let ours = Live::station(&folder, &format!("--connect {} {KEYED}", motes[0].1), &script);
    ours.answers(&json!({"n": 2, "last": 2}));
    other.answers(&json!({"n": 1, "last": 3}));
}

/// Records what a gateway sends in a run, restarts its neighbour, and plays that back to it. Tells
/// whether the neighbour sends anything within `patience`.
fn falls_for_a_replay(folder: &Folder, key: &str, patience: Duration) -> bool {
    let [recorder, listener] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let [one, two] = free_ports(2)[..] else { unreachable!() };
    let start = |id, port, other, spy: &UdpSocket| {
        let spy = spy.local_addr().unwrap();
        Live::mote(
            folder,
            &format!("--id {id} --listen {port} --neighbours {other},{spy} --gateway tcp:0 {key}"),
        )
    };
    let (gateway, mote) = (start(1, one, two, &recorder), start(2, two, one, &listener));
    let options = format!("--connect {} {key}", gateway.1);
    Live::station(folder, &options, "SELECT COUNT(*) AS n").answers(&json!({"n": 2}));
    drop((gateway, mote));

    let drain = |socket: &UdpSocket| {
        let mut buffer = [0; 256];
        socket.set_nonblocking(true).unwrap();
        let next = || socket.recv(&mut buffer).ok().map(|len| buffer[..len].to_vec());
        std::iter::from_fn(next).collect::<Vec<_>>()
    };
    let (_restarted, _) = (start(2, two, one, &listener), drain(&listener));
    for fragment in drain(&recorder).iter().filter(|frame| frame[0] == 0x11) {
        recorder.send_to(fragment, ("127.0.0.1", two)).unwrap();
    }
    listener
        .set_nonblocking(false)
        .and_then(|()| listener.set_read_timeout(Some(patience)))
        .unwrap();
    listener.recv(&mut [0; 256]).is_ok()
}

#[test]
fn a_keyed_process_that_restarts_refuses_the_floods_that_it_has_seen() {
    assert!(falls_for_a_replay(&Folder::new(), "--no-key", Duration::from_secs(120)));
    assert!(!falls_for_a_replay(&keyed(), KEYED, Duration::from_secs(3)));
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn firmware_takes_its_key_when_it_is_built() {
    let folder = keyed();
    let mut build = Command::new(project().join("mote-target/build"));
    build.args(["--key-file", "site.key", "qemu"]).current_dir(folder.path());
    let built = Run::from(build.output().unwrap());
    assert!(!built.stderr.contains(&digits(&folder, "site.key")));
    assert!(!built.success().contains(&digits(&folder, "site.key")));
    let image = project().join("target/firmware/qemu-keyed.elf");
    assert_eq!(mode(&image), 0o600);

    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut qemu = Command::new("qemu-system-arm");
    qemu.args(["-M", "microbit", "-nodefaults", "-display", "none", "-kernel"]).arg(image);
    let board = Live::start(qemu.args(["-serial", &format!("tcp:{port},server")]));
    board.says("waiting for connection");
    folder.run(&format!("--connect tcp:{port} --no-key"), ".help").assert_fails(1, "has a key");
    Live::station(&folder, &format!("--connect tcp:{port} {KEYED}"), "SELECT COUNT(*) AS n")
        .answers(&json!({"n": 1}));
}
