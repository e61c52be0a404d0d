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
        (["Temp (SN12)", "Temp (unit 20412346)"], "temp"),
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

    cased("").assert_fails(1, "or have it numbered with --column keep=column_3");
    for keep in ["--column keep=column_3", "--column keep=T"] {
        let both = read("id,t,T,t_2\n1,2,3,4\n", keep, "SELECT t, t_2, t_3 ONCE");
        assert_told(&both, "r:1: a further column under `T` is called `t_3`");
        assert_eq!(values(both), json!([{"t": 2, "t_2": 4, "t_3": 3}]));
    }
    let wide = read("time,shed,shed\n2024-03-14 10:00,1,2\n", "", "SELECT nodeid, value ONCE");
    assert_eq!(
        values(wide),
        json!([{"nodeid": "shed", "value": 1}, {"nodeid": "shed_2", "value": 2}])
    );
}

#[test]
fn a_unit_in_any_brackets_is_no_part_of_a_motes_name() {
    let run = read("time,a（℃）,b 【℃】\n2024-03-14 10:00,1,2\n", "", "SELECT nodeid ONCE");
    assert_eq!(values(run), json!([{"nodeid": "a"}, {"nodeid": "b"}]));
}

#[test]
fn among_spaces_a_short_row_is_read_by_how_it_lines_up() {
    let file = [
        "                    Hi    Low   Out",
        "      Date   Time  Temp   Temp   Hum     Bar",
        "2024-03-14  10:00  13.9   12.9    34  1013.2",
        "2024-03-14  11:00         13.1    35  1013.4",
        "2024-03-14  12:00  14.9   13.5    36  1013.3",
        "2024-03-14  13:00  15.2   1",
    ];
    let sql = "SELECT hi_temp AS hi, low_temp AS low, out_hum AS rh EPOCH DURATION 1h";
    let run = read(&file.join("\n"), "--layout per-file", sql);
    assert_told(&run, "r:6: a row that is short or has no mote is left out (1 in all)");
    assert_eq!(
        values(run),
        json!([
            {"hi": 13.9, "low": 12.9, "rh": 34},
            {"hi": 13.9, "low": 13.1, "rh": 35},
            {"hi": 14.9, "low": 13.5, "rh": 36},
        ])
    );
}

#[test]
fn a_table_of_the_sites_details_above_the_header_is_left_out() {
    let file = "latitude,longitude,elevation\n52.5,13.4,38\n\ntime,t\n2024-03-14T10:00,5\n\
                2024-03-14T11:00,6\n";
    let run = read(file, "--layout per-file", "SELECT t EPOCH DURATION 1h");
    assert_told(&run, "r:2: a row above the header is left out");
    assert_eq!(values(run), json!([{"t": 5}, {"t": 6}]));
}

#[test]
fn a_serial_number_in_the_first_row_alone_costs_no_rows() {
    for end in ["", ","] {
        let file = format!(
            "time,t,Serial Number\n2024-03-14 10:00,5,0123\n2024-03-14 11:00,6{end}\n\
             2024-03-14 12:00,7{end}\n"
        );
        let run = read(&file, "--layout per-file", "SELECT t EPOCH DURATION 1h");
        assert_told(&run, "r:1: a column that only the first row has is left out");
        assert_eq!(values(run), json!([{"t": 5}, {"t": 6}, {"t": 7}]));
    }
}
