//! Motes that have names, and text from files in the output.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::json;

use super::{ask, assert_told, values};
use crate::harness::{Folder, Run, numbers};

const FILES: &str = "--positions p --links l --readings r --root North";

/// A line from `North` over `shed-10` to `shed-9`, which each file spells its own way.
fn farm() -> Folder {
    Folder::new()
        .with("p", "name,x,y\nshed-10,1,0\nNorth,0,0\nshed-9,2,0\n")
        .with("l", "north shed-10 1\nshed-10 north 1\nshed-10 shed-9 1\nshed-9 shed-10 1\n")
        .with("r", "station,t\nSHED-9,9\nNORTH,1\nSHED-10,10\nsouth,5\n")
}

#[test]
fn motes_match_across_files_and_are_shown_by_name() {
    let run = ask(&farm(), &format!("{FILES} --truth"), "SELECT nodeid, parent, t ONCE");
    assert_told(&run, "those of south (1 in all)");
    let rows = run.rows();
    let expected = json!([
        {"nodeid": "North", "parent": null, "t": 1},
        {"nodeid": "shed-9", "parent": "shed-10", "t": 9},
        {"nodeid": "shed-10", "parent": "North", "t": 10},
    ]);
    for side in ["values", "truth"] {
        assert_eq!(json!(Vec::from_iter(rows.iter().map(|row| &row[side]))), expected);
    }
    let sql = "SELECT nodeid, parent, MAX(t) AS t GROUP BY nodeid ONCE";
    assert_eq!(values(ask(&farm(), FILES, sql)), expected);
    for format in ["csv", "table"] {
        let sql = "SELECT MAX(nodeid) ONCE; .rings";
        let text = farm().run(&format!("{FILES} --format {format}"), sql).success();
        assert_eq!(
            [text.matches("shed-10").count(), text.matches("shed-9").count()],
            [2, 1],
            "{text}"
        );
    }
}

#[test]
fn names_stand_in_queries_options_and_commands() {
    let sum = |condition: &str| {
        ask(&farm(), FILES, &format!("SELECT SUM(t) AS t WHERE {condition} ONCE"))
    };
    assert_eq!(values(sum("nodeid = 'north'")), json!([{"t": 1}]));
    assert_eq!(
        values(sum("nodeid IN ('shed-9', 'shed-10') AND 'North' <> parent")),
        json!([{"t": 9}])
    );
    sum("nodeid = 'nort'").assert_fails(1, "there is no mote nort; did you mean North?");
    sum("t = 'north'").assert_fails(1, "`'north'` is text, where a number is needed");

    let killed =
        ask(&farm(), &format!("{FILES} --event 1:kill:shed-9"), "SELECT SUM(t) AS t FOR 2");
    assert_eq!(numbers(&killed.rows(), "/values/t"), [20.0, 11.0]);
    let script = "START ON EVENT evtTest: SELECT nodeid FOR 1;\n.fire evtTest shed-9, 'north'";
    assert_eq!(
        values(ask(&farm(), FILES, script)),
        json!([{"nodeid": "North"}, {"nodeid": "shed-9"}])
    );
    ask(&farm(), "--positions p --root 1", ".quit").assert_fails(1, "--root: there is no mote 1");
    let emulated = ask(&farm(), "--positions p --emulate p --emulated north,west", ".quit");
    emulated.assert_fails(1, "--emulated: there is no mote west");
}

#[test]
fn leading_zeros_are_kept_and_the_number_still_counts() {
    let folder = Folder::new().with("r", "id,t\n007,1\n=\"010\",2\n").with("l", "7 10 1\n10 7 1\n");
    let run = ask(&folder, "--readings r --root 10", "SELECT nodeid, parent WHERE nodeid = 7 ONCE");
    assert_eq!(values(run), json!([{"nodeid": "007", "parent": "010"}]));
    let run = ask(&folder, "--readings r --links l", "SELECT nodeid, t ONCE");
    assert_eq!(values(run), json!([{"nodeid": "007", "t": 1}, {"nodeid": "010", "t": 2}]));
}

#[test]
fn a_mote_process_takes_a_name_and_the_same_options() {
    let folder = Folder::new().with("r", "box,t\nnorth,1\neast,ERR\n");
    let mut mote =
        folder.command("mote --id North --listen 0 --readings r --column mote=box --missing ERR");
    let mut mote = mote.stderr(Stdio::piped()).spawn().unwrap();
    let greeting = BufReader::new(mote.stderr.take().unwrap()).lines().next();
    mote.kill().and_then(|()| mote.wait()).unwrap();
    let greeting = greeting.unwrap().unwrap();
    assert!(greeting.starts_with("mote 2: listening"), "{greeting}");
}

#[test]
fn text_from_files_stays_text() {
    let names = ["=1+1", "@SUM(A1)", "a\u{1b}[2J\u{9b}b\u{202e}", "x'); DROP ALL; --"];
    let rows: String = names.iter().map(|name| format!("{name},1\n")).collect();
    let folder = Folder::new().with("r", format!("id,=cmd|' /C calc'!\u{1b}[0m\n{rows}"));
    let sql = "SELECT * ONCE; .rings; .attributes";
    for format in ["csv", "table", "jsonl"] {
        let inspected: Run =
            folder.command(&format!("inspect r --format {format}")).output().unwrap().into();
        for text in [
            inspected.success(),
            folder.run(&format!("--readings r --format {format}"), sql).success(),
        ] {
            assert!(
                text.contains("=1+1") && !text.contains(['\u{1b}', '\u{9b}', '\u{202e}']),
                "{text}"
            );
            let mut table = csv::ReaderBuilder::new();
            let table = table.has_headers(false).flexible(true).from_reader(text.as_bytes());
            for record in table.into_records().filter(|_| format == "csv") {
                assert!(!record.unwrap().iter().any(|cell| cell.starts_with(['=', '@'])), "{text}");
            }
        }
    }
    let shown = values(ask(&folder, "--readings r", "SELECT nodeid ONCE"));
    assert_eq!(shown, json!(names.map(|name| json!({"nodeid": name}))));
    let chosen =
        ask(&folder, "--readings r", "SELECT nodeid WHERE nodeid = 'x''); DROP ALL; --' ONCE");
    assert_eq!(values(chosen), json!([{"nodeid": names[3]}]));
}
