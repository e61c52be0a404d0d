//! Headings as loggers write them.

use serde_json::json;

use super::{ask, assert_told, read, values};
use crate::harness::Folder;

#[test]
fn a_serial_number_is_no_unit() {
    let sum = |headings: [&str; 2], name: &str| {
        let [a, b] = headings.map(|heading| format!("time,\"{heading}\"\n2024-03-14 10:00,2\n"));
        let folder = Folder::new().with("a", a).with("b", b);
        ask(&folder, "--readings a b", &format!("SELECT SUM({name}) AS t ONCE"))
    };
    for (headings, name) in [
        (["Temp, °C (LGR S/N: 7, SEN S/N: 7)", "Temp, °C (LGR S/N: 8, SEN S/N: 8)"], "temp_c"),
        (["Temp (20412345)", "Temp (20412346)"], "temp"),
        (["Temp [A1B2C3]", "Temp [A1B2C4]"], "temp"),
        (["Temp (°C, SN 1)", "Temp (°C, SN 2)"], "temp"),
    ] {
        assert_eq!(values(sum(headings, name)), json!([{"t": 4}]), "{headings:?}");
    }
    sum(["Temp (°C, SN 1)", "Temp (°F, SN 2)"], "temp")
        .assert_fails(1, "is in `°f` here, but in `°c`");
}

#[test]
fn a_heading_may_span_two_rows() {
    for header in
        [",,In,,Out,\nid,time,temp,rh,temp,rh", "id,time,In,In,Out,Out\n,,temp,rh,temp,rh"]
    {
        let run =
            read(&format!("{header}\n1,2024-03-14,2,3,4,5\n"), "", "SELECT in_rh, out_temp ONCE");
        assert_eq!(values(run), json!([{"in_rh": 3, "out_temp": 4}]), "{header}");
    }
}

#[test]
fn mm_is_the_month_the_minute_or_the_rain_by_its_place_and_cells() {
    let buoy = "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s\n2024 03 14 10 50  5.5\n";
    let row = &read(buoy, "--layout per-file", "SELECT wspd ONCE").rows()[0];
    assert_eq!(
        (&row["time"], &row["values"]["wspd"]),
        (&json!("2024-03-14T10:50:00"), &json!(5.5))
    );
    let row = &read("id,YY,MM,DD,mm\n1,24,3,14,2.5\n", "", "SELECT mm ONCE").rows()[0];
    assert_eq!((&row["time"], &row["values"]["mm"]), (&json!("2024-03-14T00:00:00"), &json!(2.5)));
}

#[test]
fn a_heading_that_is_used_twice_is_numbered_or_skipped() {
    let twice = read("id,Temp (°C),Temp (°C)\n1,2,3\n", "", "SELECT temp, temp_2 ONCE");
    assert_told(&twice, "r:1: a further column under `Temp (°C)` is called `temp_2`");
    assert_eq!(values(twice), json!([{"temp": 2, "temp_2": 3}]));

    let cased = |options| read("id,MM,mm\n1,2,3\n", options, "SELECT mm ONCE");
    cased("").assert_fails(1, "leave the second out with --column skip=column_3");
    assert_eq!(values(cased("--column skip=column_3")), json!([{"mm": 2}]));
    assert_eq!(values(cased("--column skip=MM")), json!([{"mm": 3}]));
}

#[test]
fn a_unit_in_any_brackets_is_no_part_of_a_motes_name() {
    let run = read("time,a（℃）,b 【℃】\n2024-03-14 10:00,1,2\n", "", "SELECT nodeid ONCE");
    assert_eq!(values(run), json!([{"nodeid": "a"}, {"nodeid": "b"}]));
}
