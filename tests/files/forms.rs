//! One table of readings, in the many forms that people give it.

use std::fs;

use serde_json::{Value, json};

use super::{ask, assert_told, gzipped, values};
use crate::harness::Folder;

const CLEAN: &str = "\
time,nodeid,temperature
2024-03-14 10:00:00,1,-2.5
2024-03-14 10:00:00,2,1200.5
2024-03-14 10:01:00,1,4.5
2024-03-14 10:01:00,2,
";

/// Asserts that the attribute `name` reads as in [`CLEAN`], and gives the notes.
#[track_caller]
fn assert_clean(folder: &Folder, options: &str, name: &str) -> String {
    let run = ask(folder, options, &format!("SELECT nodeid, {name} AS t EPOCH DURATION 60s"));
    let notes = run.stderr.clone();
    let brief = |row: &Value| {
        let time = row["time"].as_str().unwrap().trim_end_matches('Z');
        json!([time, row["values"]["nodeid"], row["values"]["t"]])
    };
    let (first, second) = ("2024-03-14T10:00:00", "2024-03-14T10:01:00");
    assert_eq!(
        Value::from_iter(run.rows().iter().map(brief)),
        json!([[first, 1, -2.5], [first, 2, 1200.5], [second, 1, 4.5], [second, 2, 1200.5]]),
        "{notes}"
    );
    notes
}

#[track_caller]
fn assert_form(options: &str, contents: impl AsRef<[u8]>) -> String {
    assert_clean(&Folder::new().with("r", contents), &format!("--readings r {options}"), "temp")
}

fn with_times(first: &str, second: &str) -> String {
    CLEAN.replace("2024-03-14 10:00:00", first).replace("2024-03-14 10:01:00", second)
}

#[test]
fn separators_marks_and_quotes() {
    for form in [
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', ";").replace('.', ",").replace("1200", "1.200"),
        CLEAN.replace(',', "|").replace("1200", "1\u{a0}200").replace("-2.5", "−2.5"),
        CLEAN.replace("-2.5", " \"-2,5\"").replace("1200.5", "\"1200,5\""),
        CLEAN.replace(",\n", ",NA\n").replace(',', "   ").replace("temperature", "temp (°C)"),
        CLEAN.replace(' ', "T").replace(',', " "),
        CLEAN.replace('\n', ",\"a \"\"note\"\",\nin two lines\"\n"),
    ] {
        assert_form("", form);
    }
    assert_form("--decimal point", CLEAN.replace("1200.5", "\"1,200.5\""));
}

#[test]
fn encodings_and_headings() {
    let french = CLEAN.replace("time,nodeid,temperature", "HORODATAGE,Node ID,Température (°C)");
    assert_eq!(assert_form("", &french), "");
    assert_form("", french.replace('é', "e\u{301}"));
    assert_form("", Vec::from_iter(french.encode_utf16().flat_map(u16::to_be_bytes)));
    let notes = assert_form("", Vec::from_iter(french.chars().map(|c| c as u8)));
    assert!(notes.contains("r:1: a file that is not UTF-8 is read as Windows-1252"), "{notes}");
    assert_clean(&Folder::new().with("r", french), "--readings r", "\"Température (°C)\"");

    let russian = [b"time,nodeid,\xd2\xe5\xec\xef", &CLEAN.as_bytes()[23..]].concat();
    let folder = Folder::new().with("r", russian);
    assert_eq!(assert_clean(&folder, "--readings r --encoding cp1251", "темп"), "");
}

#[test]
fn titles_units_footers_and_repeats() {
    let (header, body) = CLEAN.split_once('\n').unwrap();
    let title = "sep=,\nGreenhouse export; north, south\nStation,12,\nDate,2024-03-14,\n\n";
    assert_eq!(assert_form("", format!("{title}{CLEAN}\n,,\n# checked\nEOF\n")), "");
    let reversed: String = body.lines().rev().map(|line| format!("{line}\n")).collect();
    assert_eq!(assert_form("", format!("{header}\n{reversed}\u{feff}{CLEAN}")), "");

    let notes = assert_form("", format!("{header}\n,,°C\n{body}Total,3,1202.5\n4 rows\n"));
    for note in ["r:2: a row of units", "r:7: a row of totals", "r:8: a line of text"] {
        assert!(notes.contains(note), "{notes}");
    }
}

#[test]
fn times_in_every_notation() {
    for [first, second] in [
        ["2024-03-14T11:00:00+01:00", "2024-03-14T05:01-0500"],
        ["2024/03/14 10:00", "2024/03/14 10:01"],
        ["14/03/2024 10:00", "2024-03-14 10:01"],
        ["3/14/2024 10:00:00 AM", "3/14/2024 10:01:00 AM"],
        ["20240314100000", "20240314100100"],
        ["1710410400", "1710410460.0"],
        ["1710410400000", "1710410460000"],
    ] {
        assert_form("", with_times(first, second));
    }
    for [first, second] in
        [["14.03.2024,10:00", "14.03.2024,10:01"], ["20240314,1000", "20240314,100100"]]
    {
        assert_form("", with_times(first, second).replace("time", "Date,Time"));
    }
    let in_parts = with_times("2024,3,14,10,0", "2024,3,14,10,1");
    assert_form("", in_parts.replace("time", "year,month,day,hour,minute"));
    assert_form("", with_times("1710410400", "1710410460").replace("time", "epoch"));
    assert_form("--time-unit spreadsheet", with_times("45365.416667", "45365.417361"));
    assert_form("", with_times("28506840", "28506841").replace("time", "Time (min)"));
}

#[test]
fn day_and_month_are_told_apart_by_any_row_or_by_an_option() {
    let folder = Folder::new()
        .with("a", "time,id,t\n03/04/2024 00:30+02:00,1,1\n")
        .with("dmy", "time,id,t\n13/04/2024 00:00Z,1,2\n")
        .with("mdy", "time,id,t\n04/13/2024 00:00Z,1,2\n");
    let first = |options| ask(&folder, options, "SELECT t ONCE").rows()[0]["time"].clone();
    assert_eq!(
        ["--readings a dmy", "--readings a --date-order dmy"].map(first),
        ["2024-04-02T22:30:00Z"; 2]
    );
    assert_eq!(
        ["--readings a mdy", "--readings a --date-order mdy"].map(first),
        ["2024-03-03T22:30:00Z"; 2]
    );
    let unsure = ask(&folder, "--readings a", "SELECT t ONCE");
    unsure
        .assert_fails(1, "a:2: in `03/04/2024 00:30+02:00` the day cannot be told from the month");
    assert_told(&unsure, "--date-order dmy");
}

#[test]
fn wide_and_narrow_layouts() {
    for header in ["time,1,2", ",1,2", "Zeitpunkt,1 (°C),2 (°C)"] {
        let wide = format!("{header}\n2024-03-14 10:00,-2.5,1200.5\n2024-03-14 10:01,4.5,\n");
        assert_clean(&Folder::new().with("r", wide), "--readings r", "value");
    }
    let narrow = "time,mote,variable,value,unit\n2024-03-14 10:00,1,Temp,-2.5,C\n2024-03-14 10:00,1,light,7,lx\n\
                  2024-03-14 10:00,2,temp,1200.5,C\n2024-03-14 10:01,1,temp,4.5,C\n";
    assert_form("", narrow);
    assert_form(
        "--column variable=was --column value=wieviel",
        narrow.replace("variable,value", "was,wieviel"),
    );
    let folder =
        Folder::new().with("r", narrow).with("labels", "id,name,value\n1,shed,5\n2,barn,6\n");
    assert_eq!(
        values(ask(&folder, "--readings r", "SELECT SUM(light) AS l ONCE")),
        json!([{"l": 7}])
    );
    assert_eq!(
        values(ask(&folder, "--readings labels", "SELECT SUM(value) AS v ONCE")),
        json!([{"v": 11}])
    );
}

#[test]
fn an_id_that_numbers_the_rows_is_no_mote() {
    let ids = ["id", "1", "2", "3", "4"].into_iter();
    let rows = ids.zip(CLEAN.lines()).map(|(id, line)| format!("{id},{line}\n"));
    assert_form("", String::from_iter(rows).replace("nodeid", "device"));
}

#[test]
fn options_say_which_column_is_which() {
    assert_form("--column mote=Box --column time=Wann", CLEAN.replace("time,nodeid", "wann,box"));
    let bare = Folder::new().with("r", CLEAN.split_once('\n').unwrap().1);
    assert_clean(&bare, "--readings r --column mote=column_2", "column_3");
}

#[test]
fn a_folder_or_an_archive_reads_as_its_files() {
    let members = [
        ("1.csv", b"time,temp\n2024-03-14 10:00,-2.5\n2024-03-14 10:01,4.5\n".to_vec()),
        ("2.csv.gz", gzipped("time;temp\n2024-03-14 10:00;1200,5\n")),
        ("README.txt", b"station,time\nof,2024".to_vec()),
        ("places.csv", b"id,x,y\n1,0,0\n".to_vec()),
    ];
    let (mut folder, mut tar) = (Folder::new(), tar::Builder::new(Vec::new()));
    fs::create_dir_all(folder.path().join("all/march")).unwrap();
    for (name, contents) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        tar.append_data(&mut header, name, &contents[..]).unwrap();
        folder = folder.with(&format!("all/march/{name}"), contents);
    }
    let packed = gzipped(tar.into_inner().unwrap());
    let folder = folder.with("cut.tgz", &packed[..packed.len() - 9]).with("all.tgz", packed);
    for path in ["all", "all.tgz"] {
        let notes = assert_clean(&folder, &format!("--readings {path}"), "temp");
        assert!(notes.contains("places.csv:1: a file that holds no readings"), "{notes}");
    }
    assert_clean(&folder, "--readings all/march/1.csv all/march/2.csv.gz", "temp");
    ask(&folder, "--readings cut.tgz", ".quit").assert_fails(1, "the gzip is damaged or cut short");
}

#[test]
fn columns_in_different_units_are_not_mixed() {
    let folder = Folder::new()
        .with("c", "id,temp (°C)\n1,20\n")
        .with("f", "id,temp [°F]\n2,68\n")
        .with("both", "id,temp (°C),temp (°F)\n1,20,68\n");
    ask(&folder, "--readings c f", ".quit")
        .assert_fails(1, "f:1: `temp` is in `°f` here, but in `°c` at c:1");
    let both = ask(&folder, "--readings both", "SELECT temp_c, \"temp (°F)\" AS f ONCE");
    assert_eq!(values(both), json!([{"temp_c": 20, "f": 68}]));
}

#[test]
fn a_script_reads_the_same_however_it_was_saved() {
    let script = "-- in °C\rSELECT COUNT(*) AS \"é\" ONCE\r";
    let utf16 = Vec::from_iter(script.encode_utf16().flat_map(u16::to_le_bytes));
    for form in [script.into(), utf16, Vec::from_iter(script.chars().map(|c| c as u8))] {
        let folder = Folder::new().with("s.sql", form);
        let run = folder.command("--topology line:2 --format jsonl -f s.sql").output().unwrap();
        assert_eq!(values(run.into()), json!([{"é": 2}]));
    }
}
