//! `motesql inspect`.

use std::fs;

use serde_json::{Map, Value, json};

use super::{READINGS, gzipped};
use crate::harness::{Folder, Run, project};

fn inspect(contents: impl AsRef<[u8]>, options: &str) -> Run {
    let folder = Folder::new().with("f", contents);
    folder.command(&format!("inspect f --format jsonl {options}")).output().unwrap().into()
}

/// What was found of each item.
fn facts(run: Run) -> Value {
    let pair = |row: &Value| (row["item"].as_str().unwrap().to_owned(), row["found"].clone());
    Map::from_iter(run.rows().iter().map(pair)).into()
}

#[test]
fn inspect_shows_how_readings_were_understood() {
    let saved = format!("Shed\n{}", READINGS.replace(',', ";").replace("2024-03-14", "14/03/2024"));
    let expected = json!({
        "file": "f",
        "holds": "readings",
        "text": "gzip, UTF-8, separated by semicolons",
        "header": "line 2",
        "column 1: time": "time, as dates",
        "column 2: nodeid": "mote",
        "column 3: temp": "attribute temp",
        "column 4: light": "attribute light",
        "rows": "4",
        "motes": "2: 1, 2",
        "dates": "day, month, year",
        "times": "2024-03-14T10:00:00 to 2024-03-14T10:03:00",
        "usual gap": "2min",
        "attribute temp": "3 values, -2.50 to 4.00 in steps of 0.01",
        "attribute light": "2 values, 7 to 9 in steps of 1",
    });
    assert_eq!(facts(inspect(gzipped(saved), "--missing 30")), expected);
    inspect("id,t\n1,2\n2,warm\n", "").assert_fails(1, "f:3: `warm` is not a number");
}

#[test]
fn the_manual_shows_what_inspect_prints() {
    let page = fs::read_to_string(project().join("docs/input-files.md")).unwrap();
    let options = page.lines().find_map(|line| line.strip_prefix("motesql ")).unwrap();
    let run: Run = Folder::new().command(options).current_dir(project()).output().unwrap().into();
    assert!(page.contains(&format!("```text\n{}```", run.success())));
}

#[test]
fn inspect_tells_what_a_file_holds() {
    for (contents, options, holds) in [
        ("src,dst,pdr\n1,2,0.5\n", "", "links"),
        ("1 2 0.5\n2 1 0.25\n", "", "links"),
        ("1 2 0.5\n2 1 0.25\n", "--as positions", "positions"),
        ("gain 1 2 -80\nnoise 2 -100 4\n", "", "links, as TOSSIM's gains"),
        ("1 21.5 23\n2 24.5 20\n", "", "positions"),
        ("site,lat,lon\nnorth,48.5,-3\n", "", "positions"),
        ("time,id,x,y\n2024-03-14,1,2,3\n", "", "readings"),
        (
            "2004-03-04 00:00:26.9 14285 1 20.5 35.8 46.9 2.65\n",
            "",
            "readings, in the Intel lab's layout",
        ),
    ] {
        assert_eq!(facts(inspect(contents, options))["holds"], holds, "{contents}");
    }
}
