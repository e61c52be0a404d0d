//! Reading users' files, and replaying them.

mod catalog;
mod formats;
mod forms;
mod headings;
mod inspect;
mod limits;
mod links;
mod motes;
mod names;
mod pitfalls;
mod positions;
mod public_data;
mod times;
mod values;

use std::io::Write;

use flate2::write::GzEncoder;
use serde_json::{Value, json};

use crate::harness::{Folder, Run, numbers};

const READINGS: &str = "\
time,nodeid,temp,light
2024-03-14 10:01:00,1,-2.5,
2024-03-14 10:00:00,1,1.25,7
2024-03-14 10:03:00,1,4,9
2024-03-14 10:00:01,2,30,NA
";

/// Each epoch's `MAX(attribute)` at mote 1.
fn at_mote_1(folder: &Folder, options: &str, attribute: &str) -> Value {
    let sql = format!("SELECT MAX({attribute}) AS v WHERE nodeid = 1 EPOCH DURATION 60s");
    folder.rows(options, &sql).iter().map(|row| row["values"]["v"].clone()).collect()
}

fn gzipped(contents: impl AsRef<[u8]>) -> Vec<u8> {
    let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(contents.as_ref()).unwrap();
    gzip.finish().unwrap()
}

/// A run without collisions whose rows are JSON.
fn ask(folder: &Folder, options: &str, sql: &str) -> Run {
    folder.run(&format!("--mac ideal --format jsonl {options}"), sql)
}

/// The same on readings with those `contents`, in the file `r`.
fn read(contents: &str, options: &str, sql: &str) -> Run {
    ask(&Folder::new().with("r", contents), &format!("--readings r {options}"), sql)
}

/// The values of each row, of a run that must succeed.
#[track_caller]
fn values(run: Run) -> Value {
    run.rows().iter().map(|row| row["values"].clone()).collect()
}

/// Asserts that `run` has told `note` once.
#[track_caller]
fn assert_told(run: &Run, note: &str) {
    assert_eq!(run.stderr.matches(note).count(), 1, "`{note}` in: {}", run.stderr);
}

#[test]
fn an_attribute_reads_its_latest_value_until_that_is_stale() {
    let folder = Folder::new().with("r.csv", READINGS);
    assert_eq!(at_mote_1(&folder, "--readings r.csv", "temp"), json!([1.25, -2.5, -2.5, 4.0]));
    assert_eq!(at_mote_1(&folder, "--readings r.csv", "light"), json!([7, 7, 7, 9]));
    assert_eq!(
        at_mote_1(&folder, "--readings r.csv --stale 1min", "light"),
        json!([7, 7, null, 9])
    );
    assert_eq!(
        at_mote_1(&folder, "--readings r.csv --start 2024-03-14T10:00:59", "temperature"),
        json!([1.25, -2.5, -2.5])
    );
}

#[test]
fn by_default_a_reading_lasts_twenty_usual_gaps() {
    let folder = Folder::new().with("r.csv", "timestamp,id,v\n0,1,1\n6,1,2\n12,1,3\n180,1,4\n");
    assert_eq!(at_mote_1(&folder, "--readings r.csv", "v"), json!([1, 3, 3, 4]));
    assert_eq!(at_mote_1(&folder, "--readings r.csv --start 13", "v"), json!([3, 3, null]));
    assert!(
        folder.run("--readings r.csv", ".attributes").stderr.contains("count seconds from 1970")
    );
}

#[test]
fn epochs_zones_constants_and_several_files() {
    let folder = Folder::new()
        .with("a.csv", "epoch,moteid,v\n7,1,10\n9,1,30\n")
        .with("b.csv", "w,Node ID,Epoch\n0.5,1,8\n")
        .with("zoned.csv", "time,id,v\n2024-03-14T11:00:00+01:00,1,1\n2024-03-14T10:01:00Z,1,2\n")
        .with("fixed.csv", "station,floor,room\n1,3,attic\n2,1,hall\n");
    assert_eq!(at_mote_1(&folder, "--readings a.csv b.csv", "v"), json!([10, null, 30]));
    assert_eq!(at_mote_1(&folder, "--readings a.csv b.csv", "w"), json!([null, 0.5, null]));
    assert_eq!(at_mote_1(&folder, "--readings zoned.csv", "v"), json!([1, 2]));
    assert_eq!(
        folder.rows("--readings zoned.csv", "SELECT COUNT(*) ONCE")[0]["time"],
        "2024-03-14T10:00:00Z"
    );
    assert_eq!(at_mote_1(&folder, "--readings fixed.csv --epochs 2", "floor"), json!([3, 3]));
    folder
        .run("--readings fixed.csv", "SELECT MAX(room)")
        .assert_fails(1, "the column is left out");
}

#[test]
fn the_intel_layouts() {
    let folder = Folder::new()
        .with("locs.txt", "2 24.5 20\n1 21.5 23\n")
        .with("links.txt", " 1 0 0.75\n 1 1 0.000\n 1 2 1.0\n 2 1 1.00000000000000000000\n 0 2 \n\n")
        .with("data.txt", "2004-03-04 00:00:26.9 14285 1 20.5 35.8  2.65\n2004-03-04 00:00:26.9 14285 2 19 30 46.92 2.7\n2004-03-04 00:00:27 3 2\n");
    let options = "--positions locs.txt --links links.txt --readings data.txt --format jsonl";
    let run = folder.run(
        options,
        "SELECT COUNT(*) AS n, MIN(light) AS light, MIN(voltage) AS volts, MAX(x) AS x",
    );
    for note in [
        "links.txt:5: a link without",
        "data.txt:3: a row that is short",
        "mote 0 has links but no position",
    ] {
        assert!(run.stderr.contains(note), "{}", run.stderr);
    }
    assert_eq!(run.rows()[0]["values"], json!({"n": 2, "light": 46.92, "volts": 2.65, "x": 24.5}));
}

#[test]
fn positions_alone_give_links_by_distance() {
    let folder =
        Folder::new().with("p.csv", "y,x,nodeid\n0,-10,7\n0,0,4000000000\n8,6,0\n0,20.1,9\n");
    let count = |range| {
        numbers(
            &folder
                .rows(&format!("--positions p.csv --range {range}"), "SELECT COUNT(*) AS n ONCE"),
            "/values/n",
        )[0]
    };
    assert_eq!([count(9), count(10), count(17)], [1.0, 3.0, 4.0]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let utf16 = format!("\u{feff}{}", READINGS.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let forms: [Vec<u8>; 7] = [
        gzipped(READINGS),
        utf16,
        format!("\u{feff}{}", READINGS.replace('\n', "\r\n")).into(),
        READINGS.replace('\n', "\r").into(),
        READINGS.replace(',', ";").replace('.', ",").into(),
        READINGS.to_uppercase().replace(',', " , ").replace('\n', ",\n,,\n").into(),
        READINGS
            .lines()
            .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")))
            .collect::<String>()
            .into(),
    ];
    for form in forms {
        assert_eq!(
            at_mote_1(&Folder::new().with("r", form), "--readings r", "temp"),
            json!([1.25, -2.5, -2.5, 4.0])
        );
    }
}

#[test]
fn a_bad_file_is_named_with_its_line_and_cause() {
    for (option, contents, cause) in [
        ("--readings", "", "f:1: the file is empty"),
        ("--readings", "nodeid,temp\n", "no complete rows"),
        ("--readings", "who,temp\n1,2\n", "f:1: the header has no column named nodeid"),
        ("--readings", "id,t,T\n1,2,3\n", "f:1: two columns are named `t`"),
        ("--readings", "id,t\r\n1,2\r\n\r\n2,warm\r\n", "f:4: `warm` is not a number"),
        ("--readings", "id,t\n1,warm\n2,3\n", "f:2: `warm` is not a number"),
        ("--readings", "id,t\n1,20,5\n", "f:2: the row has 3 cells"),
        (
            "--readings",
            "id\tt\n1\t987\n2\t1,234\n",
            "f:3: `1,234` may have three decimals, or thousands",
        ),
        ("--readings", "id,t\n1,\"20\n2,3\n", "f:2: a quote is not closed"),
        ("--readings", "when,id,t\n1,1,2\n2,1,3\n", "f:3: mote 1 has a second row"),
        (
            "--readings",
            "time,id,t\n2024-02-30 10:00,1,2\n",
            "f:2: `2024-02-30 10:00` is not a time",
        ),
        ("--readings", "PK\u{3}\u{4}\0\0", "not a text file"),
        ("--topology line:2 --readings", "id,t\n7,1\n", "none of the motes"),
        (
            "--start 2030-01-01 --readings",
            READINGS,
            "after the last reading, at 2024-03-14T10:03:00",
        ),
        ("--start 2030-01-01 --readings", "id,t\n7,1\n", "need readings with a time"),
        ("--links", "src,dst,pdr\n1,2,0.5\n2,1,85\n", "f:3: `85` is not a delivery ratio"),
        (
            "--links",
            "src,dst,pdr\n1,2,0.5\n1,2,0.7\n",
            "f:3: the link from 1 to 2 was already given",
        ),
        ("--loss mica --links", "src,dst,pdr\n1,2,0.5\n", "go by distance"),
        ("--positions", "nodeid,x,y\n1,2,3\n1,4,5\n", "f:3: mote 1 already has a position"),
        ("--positions", "nodeid,x,y\n1,2\n", "f:2: a mote without both coordinates"),
        ("--positions", "id,lat,lon\n1,148.2,3\n", "f:2: `148.2` is not a latitude"),
        ("--positions", "src,dst,pdr\n1,2,1\n", "it looks like a file for --links"),
        ("--readings", "id,a,b\n1,2,3\nid,b,a\n2,3,2\n", "f:3: this is a second header"),
        ("--readings", "id;a;b\n1;2,5;987\n2;3;1.234\n", "f:3: `1.234` may have three decimals"),
        (
            "--readings",
            "time,unit,pm\n5,1,2\n5,2,3\n",
            "f:1: the header has no column named nodeid",
        ),
        ("--readings", "time,temp\n5,1\n", "--layout per-file"),
        ("--readings", "[{\"id\":1},\n{\"id\":2}]\n", "f:1: this is JSON"),
        ("--readings", "1,2,3\n", "f:1: there is no header"),
        ("--readings", "time,id,t\n10:00:00,1,2\n", "f:2: `10:00:00` is not a time with a date"),
        ("--readings", "time,id,t\nnoon,1,2\n", "f:2: no row has a time"),
        (
            "--readings",
            "date,id,t\n45365,1,2\n",
            "f:2: the time `45365` may count a spreadsheet's days",
        ),
        (
            "--readings",
            "date,id,t\n13/1/2024,1,2\n1/13/2024,1,2\n",
            "f:3: `1/13/2024` has its day and month in another order than `13/1/2024` at f:2",
        ),
        (
            "--date-order mdy --readings",
            "date,id,t\n13/1/2024,1,2\n",
            "f:2: `13/1/2024` is not a date in the order",
        ),
        ("--column time=when --readings", "id,t\n1,2\n", "has one named `when`"),
        ("--channel 11 --links", "src,dst,pdr\n1,2,0.5\n", "needs links with a channel column"),
        ("--positions", "nodeid,x,y\n1,2,\u{1b}[2J\n", "`\u{fffd}[2J` is not a coordinate"),
    ] {
        Folder::new()
            .with("f", contents)
            .run(&format!("{option} f"), "SELECT COUNT(*) ONCE")
            .assert_fails(1, cause);
    }
}
