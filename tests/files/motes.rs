//! One logger that could be taken for many motes, and many motes that could be taken for one.

use std::fs;

use serde_json::{Value, json};

use super::{ask, assert_told, read, values};
use crate::harness::Folder;

const NAMES: &str = "SELECT nodeid ONCE";

fn names(all: &[&str]) -> Value {
    all.iter().map(|name| json!({"nodeid": name})).collect()
}

/// A folder with `files`, in any subfolders.
fn tree(files: &[(&str, String)]) -> Folder {
    files.iter().fold(Folder::new(), |folder, (path, contents)| {
        fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
        folder.with(path, contents)
    })
}

/// A logger's two rows of one `day`, under `header`.
fn log(header: &str, day: u8, first: u8) -> String {
    format!("{header}\n2024-03-{day} 10:00,{first}\n2024-03-{day} 11:00,{}\n", first + 3)
}

#[test]
fn a_column_that_counts_the_rows_is_no_mote() {
    for file in [
        "TIMESTAMP,RECORD,T1,T2\n2024-03-14 10:00,0,1.5,2.5\n2024-03-14 11:00,1,1.6,2.6\n",
        "created_at,entry_id,T1,T2\n2024-03-14 10:00,90,1.5,2.5\n2024-03-14 11:00,97,1.6,2.6\n",
        "time,RECORD,T1,T2\n2024-03-14 10:00,0.0,1.5,2.5\n2024-03-14 11:00,1.0,1.6,2.6\n",
        "Lfd,Time,T1,T2\n2,2024-03-14 11:00,1.6,2.6\n1,2024-03-14 10:00,1.5,2.5\n",
    ] {
        read(file, "", NAMES)
            .assert_fails(1, "only counts the rows, as in the file of one logger; say --layout");
        assert_eq!(values(read(file, "--layout wide", NAMES)), names(&["T1", "T2"]));
        let own = read(file, "--layout per-file", "SELECT nodeid, t2 ONCE");
        assert_eq!(values(own), json!([{"nodeid": "r", "t2": 2.5}]));
    }
    let rising = "time,a,b\n2024-03-14 10:00,1,2\n2024-03-14 11:00,2,4\n2024-03-14 12:00,3,3\n";
    assert_eq!(values(read(rising, "", NAMES)), names(&["a", "b"]));
}

#[test]
fn an_id_that_is_new_in_each_row_needs_an_option() {
    let file = "id,time,t\n1,2024-03-14 10:00,5\n2,2024-03-14 11:00,6\n3,2024-03-14 12:00,7\n";
    read(file, "", NAMES).assert_fails(1, "r:1: `id` only counts the rows");
    assert_eq!(values(read(file, "--layout per-file", NAMES)), names(&["r"]));
    assert_eq!(read(file, "--column mote=id", NAMES).rows().len(), 3);

    let rooms = "id,time,room,t\n1,60,hall,5\n2,60,loft,6\n3,120,hall,7\n4,120,loft,8\n";
    read(rooms, "", NAMES).assert_fails(1, "--column mote=HEADING");
}

#[test]
fn columns_of_different_quantities_are_no_motes() {
    let rows = |cells| format!("2024-03-14 10:00,{cells}\n2024-03-14 11:00,{cells}\n");
    for file in [
        format!("time,AirTC_Avg,BattV_Min\n{}", rows("3.5,12.5")),
        format!("time,a,b\n{}", rows("3.5 °C,50 %")),
    ] {
        read(&file, "", NAMES).assert_fails(1, "--layout per-file");
    }
    let unnamed = read(&format!("time,field1,field2\n{}", rows("18.5,1013")), "", NAMES);
    assert_told(&unnamed, "each column is taken for a mote, though their values lie far apart");
    let places = read(&format!("time,temp_shed,temp_barn\n{}", rows("18.5,19")), "", NAMES);
    assert_eq!(places.stderr, "");
    assert_eq!(values(places), names(&["temp_barn", "temp_shed"]));
}

#[test]
fn a_mote_with_two_values_at_once_needs_the_column_that_tells_them_apart() {
    // The second series begins below the rows that show what the columns hold.
    let series =
        |label, base| (0..250).map(move |row| format!("air,{label},{},{}\n", 60 * row, base + row));
    for (heading, labels) in
        [("tags", ["a=1", "a=2"]), ("shelf", ["top", "low"]), ("depth", ["10", "30"])]
    {
        let rows = String::from_iter(series(labels[0], 0).chain(series(labels[1], 500)));
        let file = format!("name,{heading},time,t\n{rows}");
        let sql = "SELECT COUNT(*) AS n, MIN(t) AS t ONCE";
        let unsure = read(&file, "", sql);
        unsure.assert_fails(
            1,
            &format!("r:252: mote air has two values of `t` at once, with different `{heading}`"),
        );
        assert_told(&unsure, &format!("--column mote=name+{heading}"));
        let chosen = |mote: &str| values(read(&file, &format!("--column mote={mote}"), sql));
        assert_eq!(chosen(heading), json!([{"n": 2, "t": 0}]));
        assert_eq!(chosen("name"), json!([{"n": 1, "t": 500}]));
    }
}

#[test]
fn channels_that_take_turns_are_several_motes_if_the_values_follow_them() {
    let file = |apart: u32| {
        let row = |row: u32| format!("{},12,{},{}\n", 17 * row, row % 2, row + apart * (row % 2));
        format!("time,id,channel,t\n{}", String::from_iter((0..6).map(row)))
    };
    read(&file(40), "", NAMES)
        .assert_fails(1, "r:3: mote 12 has rows that take turns, with different `channel`");
    assert_eq!(
        values(read(&file(40), "--column mote=id+channel", NAMES)),
        names(&["12/0", "12/1"])
    );
    let seldom =
        (0..30).map(|row| format!("{row},12,{}\n", if row % 6 == 3 { "2,5" } else { "1,20" }));
    read(&format!("time,id,channel,t\n{}", String::from_iter(seldom)), "", NAMES)
        .assert_fails(1, "r:5: mote 12 has rows that take turns");
    // A radio that hops between channels is still one mote.
    let hopping = read(&file(0), "", NAMES);
    assert_told(&hopping, "--column mote=id+channel");
    assert_eq!(values(hopping), json!([{"nodeid": 12}]));
}

#[test]
fn a_status_or_a_correction_makes_no_second_mote() {
    let row = |row: u32| format!("{},1,{},{row}\n", 60 * row, ["ok", "low"][row as usize % 2]);
    let file =
        format!("time,id,status,t\n{}0,1,corrected,9\n", String::from_iter((0..12).map(row)));
    let run = read(&file, "", "SELECT t ONCE");
    assert_told(&run, "r:14: mote 1 has a second value");
    assert_eq!(values(run), json!([{"t": 9}]));
}

#[test]
fn files_of_one_name_are_one_mote_unless_they_contradict_each_other() {
    let temp = |day, first| log("time,temp", day, first);
    let motes = |files: &[(&str, String)]| values(ask(&tree(files), "--readings d", NAMES));
    let (north, south) = (("d/north/log.csv", temp(14, 1)), ("d/south/log.csv", temp(14, 7)));
    assert_eq!(motes(&[north.clone(), south.clone()]), names(&["north", "south"]));
    assert_eq!(
        motes(&[north, south, ("d/shed.csv", temp(14, 1))]),
        names(&["north/log", "shed", "south/log"])
    );
    for second in [temp(15, 7), temp(14, 1), log("time,humidity", 14, 50)] {
        assert_eq!(
            motes(&[("d/a/shed.csv", temp(14, 1)), ("d/b/shed.csv", second)]),
            names(&["shed"])
        );
    }
}

#[test]
fn files_that_give_one_mote_different_values_need_an_option() {
    let wide = tree(&[("north", log("time,level", 14, 1)), ("south", log("time,level", 14, 7))]);
    let with_id = |first| log("id,time,level", 14, first).replace("2024", "1,2024");
    let long = tree(&[("north", with_id(1)), ("south", with_id(7))]);
    for folder in [wide, long] {
        ask(&folder, "--readings north south", NAMES)
            .assert_fails(1, "at once, from different files; say --layout per-file");
        let settled = ask(&folder, "--readings north south --layout per-file", NAMES);
        assert_eq!(values(settled), names(&["north", "south"]));
    }
}

#[test]
fn entities_and_addresses_name_motes() {
    for heading in ["entity_id", "MAC Address"] {
        let file = format!("{heading},state\nhall,1\nloft,unavailable\n");
        let run = read(&file, "", "SELECT nodeid, state ONCE");
        assert_eq!(
            values(run),
            json!([{"nodeid": "hall", "state": 1}, {"nodeid": "loft", "state": null}])
        );
    }
}

#[test]
fn a_name_whose_tags_come_round_needs_an_option_even_if_their_values_are_alike() {
    let row = |row: u32| format!("air,{},{},{row}\n", ["hall", "loft"][row as usize % 2], 31 * row);
    let file = format!("name,place,time,t\n{}", String::from_iter((0..6).map(row)));
    read(&file, "", NAMES).assert_fails(1, "with different `place`; say --column mote=place");
    assert_eq!(
        values(read(&file, "--column mote=place --start 31", NAMES)),
        names(&["hall", "loft"])
    );
}

#[test]
fn a_mote_that_two_gateways_hear_is_one() {
    let row = |row: u32| format!("{row},1,east,-70,{row}\n{row},1,west,-90,{row}\n");
    let file = format!("time,id,gateway,rssi,t\n{}", String::from_iter((0..6).map(row)));
    let run = read(&file, "", "SELECT nodeid, t ONCE");
    assert_told(&run, "r:3: mote 1 has a second value of `rssi`");
    assert_eq!(values(run), json!([{"nodeid": 1, "t": 0}]));
}

#[test]
fn channels_that_come_round_in_bursts_are_several_motes() {
    let row = |row: u32| format!("{},12,{},{row}\n", 600 * (row / 2) + 7 * (row % 2), row % 2);
    let file = format!("time,id,channel,t\n{}", String::from_iter((0..6).map(row)));
    read(&file, "", NAMES).assert_fails(1, "r:3: mote 12 has rows that take turns");
    let tagged = file.replace("id,channel", "name,depth");
    read(&tagged, "", NAMES).assert_fails(1, "say --column mote=depth");
}
