//! The firmware under QEMU: its answers, its budget, and its processes.

use std::fs;
use std::path::PathBuf;

use motesql_input::SensorInfo;
use motesql_planner::{Catalog, Domain, PlannerConfig, Shape};
use motesql_query::ast::Statement;
use motesql_query::{parse, parse_select};
use motesql_runtime::{Fragment, Key, MIC_BYTES, Micros, NodeId, Plan, QueryId, Ring, SniffRate};
use motesql_sim::{
    BLOCKS, EVENT, FirmwareUsage, InjectedFault, Mac, Placement, Scenario, Simulator,
};

use crate::harness::{Folder, mean, numbers, project};
use crate::live::{Live, eventually};

const RAM_BYTES: u32 = 12 * 1024;
const FUSING_INSTRUCTIONS: u32 = 40_000;

/// The instructions up to which the planner fills a frame.
const PLANNED_INSTRUCTIONS: u32 = 30_000;

/// What `mote-target/build` sets aside for the stack.
const STACK_BYTES: u32 = 6 * 1024;

/// 10 motes, 4 hops deep. Simulated ones have the memory of the firmware.
const LADDER: &str = "--topology grid:5x2 --root 1 --mote-memory 1600";

const EVERY_SYNOPSIS: &str = "SELECT COUNT(*) AS n, MEDIAN(temp), MAX(depth), SUM(light * 1000 + x), MIN(parent) \
                              WHERE voltage / 2 > 1 EPOCH DURATION 30s FOR 6";

pub fn firmware() -> PathBuf {
    let path = project().join("target/firmware/qemu.elf");
    assert!(path.exists(), "run `mote-target/build qemu` first");
    path
}

fn with_firmware() -> Folder {
    Folder::new().with("qemu.elf", fs::read(firmware()).unwrap())
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn emulated_motes_send_the_very_frames_that_simulated_ones_do() {
    let folder = with_firmware().with_key("site.key");
    for options in [
        "--seed 4 --key-file site.key --frame-bytes 125 --event 1:reboot:2",
        "--seed 1",
        "--seed 2 --mac ideal --frame-bytes 28",
        "--seed 3 --radio mica2 --frame-bytes 125",
    ] {
        let run = |how: &str| {
            let rows = folder
                .rows(&format!("{LADDER} {options} --capture air.pcap {how}"), EVERY_SYNOPSIS);
            (rows, fs::read(folder.path().join("air.pcap")).unwrap())
        };
        let (emulated, simulated) = (run("--emulate qemu.elf"), run(""));
        assert_eq!(emulated.0, simulated.0);
        assert!(
            emulated.1 == simulated.1 && numbers(&emulated.0, "/values/n").contains(&10.0),
            "{options}"
        );
    }
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn emulated_motes_keep_answering_through_loss_and_reboots() {
    let options = format!("{LADDER} --loss 0.2 --event 3:reboot:3 --event 8:reboot:1 --epochs 30");
    let (folder, sql) = (with_firmware(), "SELECT COUNT(*) AS n EPOCH DURATION 5 min");
    let rows = folder.rows(&format!("{options} --emulate qemu.elf"), sql);
    assert!(mean(&numbers(&rows[10..], "/values/n")) > 7.0);
    assert_eq!(rows, folder.rows(&options, sql));
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn firmware_runs_every_aggregate_and_none_of_the_papers_methods() {
    let (folder, options) = (
        with_firmware(),
        "--topology grid:12x12 --root 1 --mac ideal --frame-bytes 48 --mote-memory 1600",
    );
    let sql = "SELECT COUNT(DISTINCT temp), COUNT(DISTINCT light / 100), PRODUCT(voltage), STDDEV(light), HISTOGRAM(temp, 2), RANK(x, 3) FOR 3";
    assert_eq!(
        folder.rows(&format!("{options} --emulate qemu.elf --emulated 1,2,14"), sql),
        folder.rows(options, sql)
    );
    folder
        .run("--topology line:2 --emulate qemu.elf --routing tag", "SELECT COUNT(*)")
        .assert_fails(1, "firmware leaves out");
}

/// Where the motes stand.
#[derive(Clone, Copy)]
enum Site {
    /// So many motes all hear each other, so each report tells little that is new.
    Room(u32),
    /// So many stand on each side of the root. All that one side tells it is new, and its keys
    /// may come before all of the other's.
    Line(u16),
}

struct Trial {
    /// Of the root, and but in a large room of a neighbour too.
    usage: FirmwareUsage,
    /// The bytes of the root's longest.
    longest_report: usize,
    /// Whether any plan has rows or groups.
    is_grouped: bool,
}

/// Runs all of `queries` at once, without a key and with one, and gives the greater usage.
fn trial(queries: &[&str], site: Site, frame_bytes: u8) -> Trial {
    let [mut bare, signed] =
        [None, Some(Key::new([7; 16]))].map(|key| trial_with(key, queries, site, frame_bytes));
    let (most, other) = (&mut bare.usage, signed.usage);
    most.stack_bytes = most.stack_bytes.max(other.stack_bytes);
    most.fusing_instructions = most.fusing_instructions.max(other.fusing_instructions);
    bare
}

fn trial_with(key: Option<Key>, queries: &[&str], site: Site, frame_bytes: u8) -> Trial {
    let (topology, root, depth) = match site {
        Site::Room(motes) => (format!("random:{motes}:1x1"), 1, 1),
        Site::Line(side) => (format!("line:{}", 2 * side + 1), u32::from(side) + 1, side),
    };
    let (root, neighbour) = (NodeId(root), NodeId(root + 1));
    // In a large room the neighbour would double the time, to hear what the root hears anyway.
    let is_large_room = matches!(site, Site::Room(101..));
    let emulated = [root].into_iter().chain((!is_large_room).then_some(neighbour));
    let scenario = Scenario {
        placement: Some(Placement::Generated(topology.parse().unwrap())),
        roots: vec![root.to_string()],
        mac: Mac::Ideal,
        key,
        firmware: Some(firmware()),
        emulated: emulated.map(|mote| mote.to_string()).collect(),
        ..Scenario::default()
    };
    let mut network = Simulator::new(&scenario, &mut Vec::new()).unwrap();
    let mut catalog = Catalog::new(network.world().ids());
    for SensorInfo { name, decimals, min, max, nullable, nanojoules } in network.sensors() {
        catalog.add_sensor(&name, Domain { decimals, min, max, nullable }, nanojoules);
    }
    catalog.buffers.blocks = BLOCKS;
    (catalog.actions, catalog.events) = (vec!["led".into()], vec![EVENT.into()]);
    let Ok(Statement::CreateBuffer(log)) = parse("CREATE BUFFER log SIZE 9 (t real)") else {
        unreachable!()
    };
    catalog.buffers.create(&log, 1).unwrap();
    let (mic, radio) = match key {
        Some(_) => (MIC_BYTES, network.radio().with_mic()),
        None => (0, network.radio()),
    };
    let mut settings =
        PlannerConfig::new(frame_bytes - mic as u8, radio, Shape { depth: Ring(depth), degree: 0 });
    let ids = (1..).map(QueryId).take(queries.len());
    let lead = Micros::from_millis(1000) * (4 + u32::from(depth));
    // The root uses any time before the floods to wake the motes. In a room that would take as many
    // frames as the trial itself, so there the motes reboot, after which they listen for a while.
    let wake_up = if matches!(site, Site::Room(_)) {
        for mote in network.world().ids().to_vec() {
            network.inject(&InjectedFault::Reboot(mote)).unwrap();
        }
        Micros::ZERO
    } else {
        SniffRate::Slow.hop(&radio) * (2 + u32::from(depth))
    };
    let start = Micros::from_millis(50) + wake_up + lead;
    let (mut longest, mut is_grouped) = (Micros::from_millis(1500), false);
    for (query, text) in ids.clone().zip(queries) {
        let mut plan =
            motesql_planner::plan(&parse_select(text).unwrap(), text, &catalog, settings).unwrap();
        plan.peers = (1..query.short_id()).collect();
        settings.taken = [settings.taken, plan.footprint()].into_iter().sum();
        longest = longest.max(plan.schedule.period);
        // Slow hops keep the motes awake for all the floods.
        (plan.schedule.hop, plan.schedule.lead) = (Micros::from_millis(1000), lead);
        let (bytes, mut frame, mut next_offset) = (plan.encode(7), [0; 125], Some(0));
        is_grouped |= Plan::decode(&bytes).unwrap().groups().is_some();
        while let Some(offset) = next_offset {
            let (age, total) = (Micros::ZERO - start, bytes.len() as u16);
            let fragment = Fragment { query, sender: root, ring: Ring::ROOT, age, total, offset };
            let length;
            (length, next_offset) = fragment.encode(&bytes, &mut frame[..125 - mic]);
            network.command(&frame[..length]).unwrap();
        }
    }
    let (mut answered, mut longest_report) = (Vec::new(), 0);
    // On a line, either side should come first in some epoch.
    let end = start + longest * if depth > 1 { 8 } else { 2 };
    while let Some(motesql_sim::Arrival { frame: report, .. }) = network.next_report(end).unwrap() {
        answered.push(report[1]);
        longest_report = longest_report.max(report.len());
    }
    for query in ids {
        let lacking = Vec::from_iter(network.rings(query).filter(|(_, ring)| ring.is_none()));
        assert!(
            answered.contains(&query.short_id()) && lacking.is_empty(),
            "{query:?}: {lacking:?}"
        );
    }
    Trial { usage: network.firmware_usage().unwrap(), longest_report, is_grouped }
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn firmware_runs_the_whole_language_as_simulated_motes_do() {
    let script = "
        CREATE BUFFER log SIZE 600 (t real, lit int8);
        START SELECT temp, light > 400 INTO log EPOCH DURATION 7s FOR 8;
        START SELECT x, COUNT(*), MAX(temp) GROUP BY x EPOCH DURATION 11s FOR 3 OUTPUT ACTION SetSnd(y);
        ON EVENT evtTest: SELECT nodeid, light >> 2, ABS(ROUND(temp) - 21) EPOCH DURATION 5s FOR 2;
        .fire evtTest 3,10
        SELECT nodeid, WINAVG(3, 1, temp), WINMIN(4, 2, light) FOR 10;
        STOP QUERY 3;
        SELECT nodeid, WINRAND(3, 1, x), TREND(3, 1, noise) FOR 4;
        SELECT nodeid, EXPAVG(0.5, temp), DELTA(5, light) WHERE nodeid IN (2, 5, 9) OR mag_x > 500 FOR 4;
        .wait
        SELECT nodeid, t, lit FROM log;
        .actions";
    let folder = with_firmware();
    let run = |how: &str| {
        let options = format!(
            "{LADDER} --mac ideal --format jsonl --stats --event 5:reboot:4 --capture air.pcap {how}"
        );
        (folder.run(&options, script).rows(), fs::read(folder.path().join("air.pcap")).unwrap())
    };
    let (emulated, simulated) = (run("--emulate qemu.elf"), run(""));
    assert_eq!(emulated.0, simulated.0);
    assert!(emulated.1 == simulated.1);
    let rows_of = |query: u32| emulated.0.iter().filter(move |row| row["query"] == query);
    assert!((2..=7).all(|query| rows_of(query).count() >= 4));
    assert!(
        rows_of(7).filter(|row| row["values"]["nodeid"] == 4).count() >= 5,
        "logged before its reboot"
    );
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn four_queries_at_once_fit_the_ram_and_a_report_is_fused_in_time() {
    let usual = [
        "SELECT SUM(light)",
        "SELECT MEDIAN(temp)",
        "SELECT AVG(temp) WHERE light % 7 > 0",
        "SELECT COUNT(*), MAX(voltage)",
    ];
    let extremes = |count| {
        (0..count).map(|step| format!("MAX(nodeid % {})", step + 2)).collect::<Vec<_>>().join(", ")
    };
    let many_parts = format!("SELECT {}", extremes(30));
    let mixed = format!("SELECT {}, MEDIAN(nodeid % 2), SUM(light)", extremes(6));
    let with_side_effects = [
        "SELECT WINAVG(4, 1, temp) INTO log OUTPUT ACTION led(light)",
        "SELECT AVG(t) FROM log",
        "ON EVENT evtTest: SELECT nodeid, DELTA(light)",
        "SELECT SUM(TREND(3, 1, light))",
    ];
    let plain = [
        ("four queries", &usual[..], 100, 48),
        ("four queries in larger frames", &usual, 100, 100),
        ("the longest sample", &["SELECT MODE(light % 2)"], 200, 48),
        ("the longest quantized sample", &["SELECT AVG(light % 2)"], 300, 48),
        ("the widest quantized sample", &["SELECT AVG(light * 1000003 + noise)"], 100, 48),
        ("a quantized sample with gaps", &["SELECT MEDIAN(temp) WHERE nodeid % 3 = 0"], 300, 48),
        ("a full quantized sample", &["SELECT MEDIAN(temp)"], 300, 48),
        ("the finest quantized sample", &["SELECT AVG(light * 1000003 + noise)"], 40, 100),
        ("a small network's quantized sample", &["SELECT AVG(light * 1000003 + noise)"], 25, 48),
        ("two quantized samples", &["SELECT AVG(temp), MEDIAN(light), COUNT(*)"], 200, 48),
        ("the most synopses", &[&*many_parts], 30, 48),
        ("some of each", &[&*mixed], 70, 48),
    ];
    let grouped = [
        ("narrow rows", &["SELECT nodeid"][..], 300, 48),
        ("rows of a few bits", &["SELECT nodeid, light > 400"], 300, 48),
        ("wide rows", &["SELECT *"], 40, 48),
        ("the most rows", &["SELECT light, temp, voltage, noise WHERE nodeid % 2 = 0"], 330, 48),
        (
            "the most groups",
            &["SELECT light, MAX(temp + noise * 1000), MIN(mag_x * mag_y) GROUP BY light"],
            330,
            48,
        ),
        (
            "groups of sketches",
            &["SELECT nodeid % 4, SUM(light * 1000003 + noise) GROUP BY 1"],
            330,
            48,
        ),
        (
            "groups of quantized samples",
            &["SELECT nodeid % 4, AVG(light * 1000003 + noise) GROUP BY 1"],
            330,
            48,
        ),
        ("windows, buffers and actions", &with_side_effects, 30, 48),
    ];
    let mut too_dear = Vec::new();
    for (cases, are_grouped) in [(&plain[..], false), (&grouped[..], true)] {
        for &(name, queries, motes, frame_bytes) in cases {
            let Trial { usage, is_grouped, .. } = trial(queries, Site::Room(motes), frame_bytes);
            if !is_fused_in_time(name, usage, frame_bytes) {
                too_dear.push(name);
            }
            // Where rows are cheaper the planner sends those, and the case would try no synopsis.
            assert_eq!(is_grouped, are_grouped, "{name}");
        }
    }
    assert_eq!(too_dear, [""; 0]);
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn full_frames_of_new_rows_and_groups_are_fused_in_time() {
    let extremes = Vec::from_iter((2..12).map(|divisor| format!("MAX(light % {divisor})")));
    let many_extremes = format!("SELECT nodeid / 50, {} GROUP BY 1", extremes.join(", "));
    for (name, query, side) in [
        ("narrow rows", "SELECT nodeid", 160),
        ("rows of a bit", "SELECT nodeid, light > 400", 160),
        ("rows of a few bits", "SELECT nodeid, light % 4", 100),
        ("wide rows", "SELECT nodeid, light, temp", 60),
        ("rows apart", "SELECT nodeid, light, temp WHERE light > 0", 250),
        ("narrow groups", "SELECT light / 2, MAX(temp * noise * mag_x > 0) GROUP BY 1", 500),
        ("wide groups", "SELECT light, MAX(temp * noise * mag_x) GROUP BY 1", 200),
        (
            "groups of many synopses",
            "SELECT nodeid / 8, MAX(nodeid % 2), MIN(temp), MAX(light), MAX(noise), MAX(mag_x) GROUP BY 1",
            150,
        ),
        ("groups of more synopses than are cached", &many_extremes, 150),
        ("groups of sketches", "SELECT nodeid / 40, SUM(light * 1000003 + noise) GROUP BY 1", 150),
        (
            "groups of quantized samples",
            "SELECT nodeid % 4, AVG(light * 1000003 + noise) GROUP BY 1",
            150,
        ),
    ] {
        let Trial { usage, longest_report, is_grouped } = trial(&[query], Site::Line(side), 48);
        println!("{name} take up to {longest_report} bytes");
        assert!(is_fused_in_time(name, usage, 48) && is_grouped, "{name}");
        // A frame is full when either its bytes or its instructions run short.
        assert!(
            longest_report >= 48 * 3 / 4
                || usage.fusing_instructions >= PLANNED_INSTRUCTIONS * 3 / 5,
            "{name}"
        );
    }
}

/// Prints `usage`, and holds it to the RAM.
fn is_fused_in_time(name: &str, usage: FirmwareUsage, frame_bytes: u8) -> bool {
    println!("{name}, {frame_bytes} bytes: {usage:?}");
    assert!(
        usage.static_bytes + usage.stack_bytes <= RAM_BYTES && usage.stack_bytes <= STACK_BYTES,
        "{name}"
    );
    let allowed = FUSING_INSTRUCTIONS * u32::from(frame_bytes) / 48;
    // A report takes at least an instruction a bit, or the count is broken.
    (8 * 48..=allowed).contains(&usage.fusing_instructions)
}

/// The processes that were started with `folder` in their arguments.
#[cfg(target_os = "linux")]
fn processes_of(folder: &Folder) -> usize {
    let commands = fs::read_dir("/proc")
        .unwrap()
        .filter_map(|entry| fs::read(entry.ok()?.path().join("cmdline")).ok());
    commands
        .filter(|command| {
            String::from_utf8_lossy(command).contains(folder.path().to_str().unwrap())
        })
        .count()
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn no_qemu_outlives_the_run_however_that_ends() {
    let folder = with_firmware();
    let options = format!("--topology line:3 --emulate {}/qemu.elf", folder.path().display());
    folder.run(&options, "SELECT COUNT(*) ONCE").success();
    folder.run(&options, "SELECT nonsense").assert_fails(1, "nonsense");
    assert_eq!(processes_of(&folder), 0);
    for signal in ["INT", "KILL"] {
        let station = Live::station(&folder, &format!("{options} --speed 1"), "SELECT COUNT(*)");
        station.row(|_| true);
        assert_eq!(processes_of(&folder), 1 + 3);
        station.end_by(signal);
        eventually(|| processes_of(&folder) == 0);
    }
}

#[test]
fn what_cannot_be_emulated_is_refused_with_the_reason() {
    let mut arm = [0; 20];
    arm[..4].copy_from_slice(b"\x7fELF");
    arm[18] = 40;
    let folder = Folder::new().with("notes.txt", "hello").with("arm.elf", arm);
    let run = |options| folder.run(options, "SELECT COUNT(*) ONCE");
    run("--emulate missing.elf").assert_fails(1, "missing.elf: No such file");
    run("--emulate notes.txt").assert_fails(1, "not an ELF file for ARM");
    run("--emulate arm.elf --topology line:500").assert_fails(1, "the limit is 128");
    run("--emulate arm.elf --emulated 99").assert_fails(1, "there is no mote 99");
}
