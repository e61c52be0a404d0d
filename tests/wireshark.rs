//! The Wireshark dissector reads from each frame what the Rust decoder does.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use flate2::read::GzDecoder;
use motesql_runtime::baseline::{BaselinePlan, Label};
use motesql_runtime::{
    AnyFrame, Fragment, Frame, Grouping, LINK_VERSION, LinkFrame, MIC_BYTES, Page, Plan, Report,
    Route, Unicast, Wake, ieee802154,
};

use crate::harness::{Folder, Run, project};

/// The fields that are compared with the decoder's, without their `motesql.`.
const COMPARED: &str = "kind query epoch ring payload mic sender age plan_length offset host_query
    seconds eighth page more overflow out_of_range degraded stamp first_key label label.from label.to
    label.serial label.index label.count label.cost label.retry label.round label.last plan
    plan.period plan.epochs plan.slot plan.guard plan.hop plan.lead plan.repeats plan.frame_bytes
    plan.seed plan.id_numbers plan.id_pilots plan.extra plan.part plan.shared_slots plan.burst
    to from nonce wants_cell receipt cell cost ancestors queries clock wrapped_age flood_in listen_for
    rate lasting";

const CAPTURE: &str = "air.pcap";
const GRID: &str = "--topology grid:4x4";
const KEYED: &str = "--key-file site.key";
const NOBODY: u32 = 65534;

/// The values that each field has in one frame.
type Fields = BTreeMap<String, Vec<String>>;

macro_rules! put {
    ($fields:expr, $($name:literal = $value:expr),+) => {{
        $($fields.entry($name.into()).or_default().push($value.to_string());)+
    }};
}

/// The `fields` of each frame of the folder's capture, with `|` between the values of one.
fn tshark(folder: &Folder, options: &str, fields: &[impl AsRef<str>]) -> Vec<Vec<String>> {
    let script = folder.path().join("motesql.lua");
    fs::copy(project().join("runtime/wireshark/motesql.lua"), &script).unwrap();
    let mut command = Command::new("tshark");
    command.args(["-n", "-X", "lua_script:motesql.lua", "-r", CAPTURE, "-T", "fields"]);
    command.args(["-E", "aggregator=|"]).args(options.split_whitespace());
    command.args(fields.iter().flat_map(|field| ["-e", field.as_ref()]));
    // The user's own preferences and plugins must not take part.
    command.current_dir(folder.path()).env("HOME", folder.path()).env_remove("XDG_CONFIG_HOME");
    // Some builds of tshark load no scripts for root.
    if fs::metadata(&script).unwrap().uid() == 0 {
        for path in [folder.path(), &script, &folder.path().join(CAPTURE)] {
            fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
        }
        command.uid(NOBODY).gid(NOBODY);
    }
    let run = Run::from(command.output().expect("tshark is installed"));
    assert!(!run.stderr.contains("Lua"), "{}", run.stderr);
    run.success().lines().map(|line| line.split('\t').map(String::from).collect()).collect()
}

fn column(folder: &Folder, options: &str, field: &str) -> Vec<String> {
    tshark(folder, options, &[field]).concat()
}

/// What the dissector reads. An expert note is among the fields, so it fails a comparison.
fn dissected(folder: &Folder, options: &str) -> Vec<Fields> {
    let names = COMPARED.split_whitespace().map(|name| format!("motesql.{name}"));
    let names = Vec::from_iter(names.chain(["_ws.expert.message".into()]));
    let of_frame = |row: Vec<String>| {
        let mut fields = Fields::new();
        for (name, values) in names.iter().zip(row).filter(|(_, values)| !values.is_empty()) {
            let name = name.trim_start_matches("motesql.");
            let values = values.split('|').map(|value| match (name, value) {
                ("plan.extra" | "plan.part", _) => variant(value),
                // Wireshark 4.0 prints flags as digits, and later ones as words.
                (_, "True") => "1".into(),
                (_, "False") => "0".into(),
                _ => value.into(),
            });
            fields.insert(name.into(), values.collect());
        }
        fields
    };
    tshark(folder, options, &names).into_iter().map(of_frame).collect()
}

/// The same for `IdBitmap(..)` and `id bitmap (..)`.
fn variant(text: &str) -> String {
    text.split('(').next().unwrap().replace(' ', "").to_lowercase()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What the Rust decoder reads from the folder's capture, whose frames end in `mic_bytes`.
fn decoded(folder: &Folder, mic_bytes: usize) -> Vec<Fields> {
    let mut plans = BTreeMap::<u8, Vec<u8>>::new();
    let of_frame = |signed: &[u8]| {
        let (bytes, mic) = signed.split_at(signed.len() - mic_bytes);
        let frame = AnyFrame::decode(bytes).unwrap();
        let (mut fields, mut payload) = fields_of(frame);
        if let AnyFrame::Basic(Frame::Fragment(Fragment { query, total, offset, .. }), _) = frame {
            // The root sends each plan in order, before any other mote does.
            let plan = plans.entry(query.short_id()).or_default();
            if plan.len() == usize::from(offset) {
                plan.extend(payload);
            }
            if usize::from(offset) + payload.len() == usize::from(total) {
                put_plan(&mut fields, plan);
            }
        } else if let Some((report, _)) = frame.synopses() {
            let rest = put_report(&mut fields, report, payload, &plans[&report.query]);
            // A data frame's synopses are one field.
            match frame {
                AnyFrame::Basic(..) => payload = rest,
                AnyFrame::Link(_) => _ = fields.remove("first_key"),
            }
        }
        for (name, bytes) in [("payload", payload), ("mic", mic)] {
            fields.extend((!bytes.is_empty()).then(|| (name.into(), vec![hex(bytes)])));
        }
        fields
    };
    folder.capture(CAPTURE).iter().map(|frame| &frame.bytes[..]).map(of_frame).collect()
}

/// The fields of a frame, and its payload.
fn fields_of(frame: AnyFrame<'_>) -> (Fields, &[u8]) {
    match frame {
        AnyFrame::Basic(header, payload) => (header_fields(header), payload),
        AnyFrame::Link(link) => {
            (link_fields(link), frame.synopses().map_or(&[], |(_, synopses)| synopses))
        }
    }
}

fn link_fields(frame: LinkFrame<'_>) -> Fields {
    let mut fields = Fields::new();
    put!(fields, "kind" = 16 + postcard::to_allocvec(&frame).unwrap()[0]);
    let (mut unicast, mut route) = (None, None);
    match frame {
        LinkFrame::Data(data) => {
            let Report { epoch, page, out_of_range, .. } = data.report();
            put!(fields, "epoch" = epoch, "page" = page, "out_of_range" = u8::from(out_of_range));
            unicast = Some(data.unicast);
        }
        LinkFrame::Probe(probe) => {
            put!(fields, "wants_cell" = u8::from(probe.wants_cell));
            unicast = Some(probe.unicast);
        }
        LinkFrame::Ack(ack) => {
            put!(fields, "to" = ack.to.0, "nonce" = ack.nonce.0, "receipt" = ack.receipt as u8);
            put!(fields, "queries" = ack.queries, "clock" = ack.clock.0, "wrapped_age" = ack.age.0);
            ack.cell.into_iter().for_each(|cell| put!(fields, "cell" = cell));
            route = ack.route;
        }
        LinkFrame::Beacon(beacon) => {
            put!(fields, "sender" = beacon.sender.0, "query" = beacon.query.0);
            put!(fields, "clock" = beacon.clock.0, "wrapped_age" = beacon.age.0);
            route = beacon.route;
        }
        LinkFrame::PlanRequest(request) => {
            put!(fields, "to" = request.to.0, "query" = request.query.0)
        }
        LinkFrame::WakeUp(wake_up) => {
            put!(fields, "query" = wake_up.query.0, "flood_in" = wake_up.flood_in.0);
            put!(fields, "listen_for" = wake_up.listen_for.0, "rate" = wake_up.rate as u8);
            put!(fields, "lasting" = u8::from(wake_up.is_lasting));
        }
        LinkFrame::EchoRequest(request) => {
            put!(fields, "query" = request.query, "ring" = request.ring, "nonce" = request.nonce.0);
        }
        LinkFrame::EchoReply(nonce) => put!(fields, "nonce" = nonce.0),
        LinkFrame::Solicitation | LinkFrame::Filler => {}
    }
    if let Some(Unicast { to, from, nonce, query }) = unicast {
        put!(fields, "to" = to.0, "from" = from.0, "nonce" = nonce.0, "query" = query);
    }
    if let Some(Route { ring, cost, ancestors }) = route {
        put!(fields, "ring" = ring.0, "cost" = cost.0, "ancestors" = hex(&ancestors.0));
    }
    fields
}

/// A kind that this match lacks is one to add to the dissector too.
fn header_fields(frame: Frame) -> Fields {
    let mut fields = Fields::new();
    match frame {
        Frame::Fragment(Fragment { query, sender, ring, age, total, offset }) => {
            put!(fields, "kind" = 1, "query" = query.0, "sender" = sender.0, "ring" = ring.0);
            put!(fields, "age" = age.0, "plan_length" = total, "offset" = offset);
        }
        Frame::Request { query, ring } => put!(fields, "kind" = 2, "query" = query, "ring" = ring),
        Frame::Stop(query) => put!(fields, "kind" = 3, "query" = query.0),
        Frame::Wake(Wake { host_query, query, seconds }) => {
            put!(fields, "kind" = 4, "host_query" = host_query);
            put!(fields, "query" = query, "seconds" = seconds);
        }
        Frame::Report(Report {
            query,
            epoch,
            ring,
            eighth,
            page,
            out_of_range,
            degraded,
            stamp,
        }) => {
            put!(fields, "kind" = 8, "query" = query, "epoch" = epoch, "ring" = ring);
            put!(fields, "eighth" = eighth, "page" = page, "stamp" = stamp);
            put!(fields, "out_of_range" = u8::from(out_of_range), "degraded" = u8::from(degraded));
        }
    }
    fields
}

/// Adds what only the report's `plan` explains, and gives the rest of the `payload`.
fn put_report<'a>(fields: &mut Fields, report: Report, payload: &'a [u8], plan: &[u8]) -> &'a [u8] {
    if BaselinePlan::decode(plan).is_ok() {
        let (label, rest) = Label::take(payload).unwrap();
        put_label(fields, label);
        rest
    } else if Plan::decode(plan).unwrap().groups().is_some() {
        let (key, rest) = Grouping::first_key(payload).unwrap();
        let flag = |mask: u8| u8::from(report.page & mask != 0);
        fields.remove("page");
        put!(fields, "more" = flag(Grouping::MORE), "overflow" = flag(Grouping::OVERFLOW));
        put!(fields, "first_key" = key);
        rest
    } else {
        payload
    }
}

fn put_label(fields: &mut Fields, label: Label) {
    put!(fields, "label" = postcard::to_allocvec(&label).unwrap()[0]);
    match label {
        Label::Broadcast => {}
        Label::Piece { from, serial, index, count } => {
            put!(fields, "label.from" = from.0, "label.serial" = serial);
            put!(fields, "label.index" = index, "label.count" = count);
        }
        Label::To(to) => put!(fields, "label.to" = to.0),
        Label::Split([one, other]) => put!(fields, "label.to" = one.0, "label.to" = other.0),
        Label::Offer { from, to, cost, is_retry } => {
            put!(fields, "label.from" = from.0, "label.to" = to.0, "label.cost" = cost);
            put!(fields, "label.retry" = u8::from(is_retry));
        }
        Label::Ack { from, to, cost } => {
            put!(fields, "label.from" = from.0, "label.to" = to.0, "label.cost" = cost);
        }
        Label::Round { from, round, is_last } => {
            put!(fields, "label.from" = from.0, "label.round" = round);
            put!(fields, "label.last" = u8::from(is_last));
        }
    }
}

fn put_plan(fields: &mut Fields, bytes: &[u8]) {
    let (plan, pages): (Plan, Vec<Page>) = match BaselinePlan::decode(bytes) {
        Ok(BaselinePlan { plan, shared_slots, burst, page, .. }) => {
            put!(fields, "plan.shared_slots" = shared_slots, "plan.burst" = burst.0);
            (plan, vec![page])
        }
        Err(_) => Plan::decode(bytes).map(|plan| (plan, plan.pages.iter().collect())).unwrap(),
    };
    let Plan { schedule, frame_bytes, seed, id_map, extras, .. } = plan;
    put!(fields, "plan" = hex(bytes), "plan.frame_bytes" = frame_bytes, "plan.seed" = seed);
    put!(fields, "plan.period" = schedule.period.0, "plan.slot" = schedule.slot.0);
    put!(fields, "plan.guard" = schedule.guard.0, "plan.hop" = schedule.hop.0);
    put!(fields, "plan.lead" = schedule.lead.0, "plan.repeats" = u8::from(schedule.allows_repeats));
    put!(fields, "plan.id_numbers" = id_map.numbers, "plan.id_pilots" = id_map.pilots.len());
    if let Some(epochs) = schedule.epochs {
        put!(fields, "plan.epochs" = epochs);
    }
    for extra in extras.iter() {
        put!(fields, "plan.extra" = variant(&format!("{extra:?}")));
    }
    for part in pages.iter().flat_map(|page| page.iter()) {
        put!(fields, "plan.part" = variant(&format!("{:?}", part.synopsis)));
    }
}

#[track_caller]
fn assert_same(dissected: &[Fields], decoded: &[Fields]) {
    assert_eq!(dissected.len(), decoded.len());
    for (index, (dissected, decoded)) in dissected.iter().zip(decoded).enumerate() {
        assert_eq!(dissected, decoded, "frame {}", index + 1);
    }
}

fn simulate(options: &str, sql: &str) -> Folder {
    let folder = Folder::new().with_key("site.key");
    folder.run(&format!("--capture {CAPTURE} {options}"), sql).success();
    folder
}

/// A folder with a capture of `frames`.
fn record(frames: &[Vec<u8>]) -> Folder {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 255, 147].map(u32::to_le_bytes).concat();
    for frame in frames {
        let length = frame.len() as u32;
        file.extend([0, 0, length, length].map(u32::to_le_bytes).concat());
        file.extend(frame);
    }
    Folder::new().with(CAPTURE, file)
}

fn values_of(frames: &[Fields], name: &str) -> BTreeSet<String> {
    frames.iter().filter_map(|fields| fields.get(name)).flatten().cloned().collect()
}

/// Every first byte of both versions and of two others, before up to 20 zeros.
fn probes() -> Vec<Vec<u8>> {
    let with_zeros = |first| (0..=20).map(move |zeros| [vec![first], vec![0; zeros]].concat());
    (0..0x40).flat_map(with_zeros).collect()
}

#[test]
#[ignore = "needs tshark"]
fn every_kind_of_frame_is_read_with_and_without_a_key() {
    let probes = probes();
    let frames = probes.iter().filter_map(|bytes| AnyFrame::decode(bytes).ok());
    let kinds = values_of(&Vec::from_iter(frames.map(|frame| fields_of(frame).0)), "kind");
    // Under `broadcast` the second query needs a wake, and motes that reboot overhear reports. Under
    // `reliable` they solicit.
    let sql = "START SELECT COUNT(*), AVG(light) EPOCH DURATION 2s;
               SELECT nodeid, MAX(light), MIN(temp) GROUP BY nodeid EPOCH DURATION 2s FOR 20;
               STOP QUERY 1; SELECT nodeid, x, y, temp, light EPOCH DURATION 30s FOR 25";
    for (key, mic_bytes) in [("", 0), (KEYED, MIC_BYTES)] {
        let options = format!(
            "{GRID} --loss 0.3 --event 1:reboot:1,16 --event 22:reboot:2 --frame-bytes 40 {key}"
        );
        let folder = simulate(&options, sql);
        let decoded = decoded(&folder, mic_bytes);
        assert_eq!(values_of(&decoded, "kind"), kinds);
        assert_eq!(values_of(&decoded, "more").len(), 2);
        assert_same(&dissected(&folder, "-2"), &decoded);
        assert_same(&dissected(&folder, ""), &decoded);
    }
}

#[test]
#[ignore = "needs tshark"]
fn every_label_of_the_baselines_is_read() {
    let mut met = BTreeSet::new();
    for (routing, options, mic_bytes) in [
        ("tag", "--synopsis qdigest:4", 0),
        ("tag2", "", 0),
        ("tag-ack", KEYED, MIC_BYTES),
        ("adaptive-rings:strict", "--synopsis fm:4:radix:4", 0),
        ("rings", "--synopsis extrema:100 --frame-bytes 28", 0),
        ("leaderless:3:90:10", "--synopsis fm:4:rle", 0),
    ] {
        let options = format!("{GRID} --loss 0.2 --routing {routing} {options}");
        let folder = simulate(&options, "SELECT SUM(light) EPOCH DURATION 1 min FOR 2");
        let decoded = decoded(&folder, mic_bytes);
        assert_same(&dissected(&folder, "-2"), &decoded);
        let named = column(&folder, "-Y motesql.plan.routing", "motesql.plan.routing");
        assert_eq!(named.last().unwrap(), routing);
        met.extend(values_of(&decoded, "label"));
    }
    let labels = (0..0x80).filter(|&first| Label::take(&[&[first], &[0; 16][..]].concat()).is_ok());
    assert_eq!(met, labels.map(|first| first.to_string()).collect());
}

#[test]
#[ignore = "needs tshark"]
fn the_released_capture_is_read() {
    let (stored, mut capture) = (project().join("tests/release/fixtures/frames.pcap.gz"), vec![]);
    GzDecoder::new(File::open(stored).unwrap()).read_to_end(&mut capture).unwrap();
    let folder = Folder::new().with(CAPTURE, capture);
    assert_same(&dissected(&folder, ""), &decoded(&folder, 0));

    let texts = ["motesql.plan.filter", "motesql.plan.extra", "motesql.plan.part"];
    let texts = tshark(&folder, "-Y motesql.plan", &texts).concat().join("|");
    for expected in [
        "voltage:3 1000 > branch(4) humidity:1 is-null not skip(1) null",
        "action (led) of light:0 300 <",
        "groups (by nodeid 3 %, keys to 2, 3 kept, 3 in a frame, 1 frames)",
        "extreme (least of 0..5000) of temp:2",
        "extreme (greatest of -999999999999..999999999999) of field(0)",
    ] {
        assert!(texts.split('|').any(|text| text == expected), "no `{expected}`");
    }
}

#[test]
#[ignore = "needs tshark"]
fn a_frame_gets_a_note_just_if_a_mote_would_drop_it() {
    let whole: [&[u8]; 7] = [
        &[0x11, 0xac, 0x02, 0x81, 0x01, 3, 0xff, 0xff, 0x7f, 100, 9, 1, 2, 3],
        &[0x11, 1, 1, 0, 0x81, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x7f, 9, 0],
        &[0x11, 1, 1, 0, 0, 0x81, 0x04, 0],
        &[0x13, 0xff, 0xff, 0xff, 0xff, 0x0f],
        &[0x13, 0xff, 0xff, 0xff, 0xff, 0x10],
        &[0x14, 44, 45, 0x82, 0x01],
        &[0x1d, 0x2c, 0xff, 0x03, 0x79, 0x80, 7],
    ];
    let cut = whole.iter().flat_map(|frame| (1..=frame.len()).map(|len| frame[..len].to_vec()));
    let frames = Vec::from_iter(cut.chain(probes()));
    let folder = record(&frames);
    let options = "-o motesql.mic:never";
    let dissected = dissected(&folder, options);
    assert_eq!(dissected.len(), frames.len());
    for (bytes, mut fields) in frames.iter().zip(dissected) {
        fields.remove("payload");
        match AnyFrame::decode(bytes) {
            Ok(frame) => assert_eq!(fields, fields_of(frame).0, "{bytes:02x?}"),
            Err(_) => assert!(fields.contains_key("_ws.expert.message"), "{bytes:02x?}"),
        }
    }
    assert_eq!(column(&folder, &format!("{options} -Y _ws.lua.error"), "frame.number"), [""; 0]);
}

#[test]
#[ignore = "needs tshark"]
fn the_info_column_says_what_a_frame_is_or_what_is_wrong_with_it() {
    let cases: [(&[u8], &str); 10] = [
        (
            &[0x1d, 44, 255, 3, 0x69, 0x80],
            "report: query 44, epoch 255, ring 3, page 1, out of range",
        ),
        (&[0x11, 9, 0, 6, 6, 0, 0], "fragment: query 9, ring 6, lease"),
        (
            &[0x11, 9, 0, 6, 6, 1, 0, 0],
            "fragment: query 9, ring 6, 1 bytes at 0 of 1 [plan] [Truncated]",
        ),
        (&[0x12, 44, 3], "request: query 44, to ring 3"),
        (&[0x13, 0xac, 0x02], "stop: query 300"),
        (&[0x14, 44, 45, 0x82, 0x01], "wake: query 45, for 130 s, in query 44"),
        (&[0x13, 0xac], "stop: [Truncated]"),
        (&[0x13, 1, 0], "stop: query 1 [Bytes left over: 1]"),
        (&[0x10], "[Unknown kind 0]"),
        (&[0x33, 1], "[Unknown version 3]"),
    ];
    let folder = record(&cases.map(|(bytes, _)| bytes.to_vec()));
    assert_eq!(column(&folder, "", "_ws.col.Info"), cases.map(|(_, info)| info));
    for (note, frames) in
        [("truncated", &["3", "7"][..]), ("malformed", &["8"]), ("unknown", &["9", "10"])]
    {
        assert_eq!(column(&folder, &format!("-Y motesql.{note}"), "frame.number"), frames);
    }
}

#[test]
#[ignore = "needs tshark"]
fn the_preference_overrides_what_the_lengths_suggest() {
    let report = vec![0x18, 1, 0, 1, 0, 0, 0xaa, 1, 2, 3, 4, 5, 6];
    let signed_stop = vec![0x13, 1, 6, 5, 4, 3, 2, 1];
    let mics = |frames: &[Vec<u8>], choice: &str| {
        column(&record(frames), &format!("-o motesql.mic:{choice}"), "motesql.mic")
    };
    let (alone, after_stop) = ([report.clone()], [signed_stop, report]);
    assert_eq!(mics(&alone, "detect"), [""]);
    assert_eq!(mics(&alone, "always"), ["010203040506"]);
    assert_eq!(mics(&after_stop, "detect"), ["060504030201", "010203040506"]);
    assert_eq!(mics(&after_stop, "never"), ["", ""]);
}

#[test]
#[ignore = "needs tshark"]
fn on_an_802_15_4_radio_frames_of_version_2_are_sound_multipurpose_frames_for_nobody() {
    const WITHOUT_CHECKSUM: u32 = 230;
    for options in ["", KEYED] {
        let folder = Folder::new().with_key("site.key");
        let options = format!("{GRID} --loss 0.2 --event 1:reboot:3 --capture {CAPTURE} {options}");
        folder.rows(&options, "SELECT AVG(temp) EPOCH DURATION 30s FOR 5");
        let frames = folder.capture(CAPTURE).into_iter().map(|frame| frame.bytes);
        let frames = Vec::from_iter(frames.filter(|frame| frame[0] >> 4 == LINK_VERSION));
        assert!(BTreeSet::from_iter(frames.iter().map(|frame| frame[0])).len() >= 8);

        let words = |all: &[u32]| Vec::from_iter(all.iter().flat_map(|word| word.to_le_bytes()));
        let mut file = words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 127, WITHOUT_CHECKSUM]);
        for frame in &frames {
            let on_air = [ieee802154::header_of(frame), frame].concat();
            file.extend(words(&[0, 0, on_air.len() as u32, on_air.len() as u32]));
            file.extend(on_air);
        }
        let fields = ["frame.protocols", "wpan.frame_type", "wpan.dst_addr_mode", "_ws.expert"];
        let seen = tshark(&folder.with(CAPTURE, file), "", &fields);
        assert_eq!(seen.len(), frames.len());
        for fields in seen {
            assert!(["wpan", "wpan:data"].contains(&&*fields[0]), "{fields:?}");
            assert_eq!(fields[1..], ["0x0005", "0x0000", ""]);
        }
    }
}
