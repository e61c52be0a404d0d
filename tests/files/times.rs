//! Zones, stray times, counters that wrap, and dates that could be read in two ways.

use serde_json::{Value, json};

use super::{ask, assert_told, read, values};
use crate::harness::{Folder, Run};

const HOURLY: &str = "SELECT MAX(t) AS t EPOCH DURATION 1h";

/// Mote 1 at those `stamps` under `heading`. Its `t` counts the rows from 1.
fn rows(heading: &str, stamps: &[impl AsRef<str>]) -> String {
    let rows = stamps.iter().zip(1..).map(|(stamp, t)| format!("1,{},{t}\n", stamp.as_ref()));
    format!("id,{heading},t\n{}", String::from_iter(rows))
}

/// The time of the first epoch, and the `t` of each.
#[track_caller]
fn replay(run: Run) -> (Value, Value) {
    let rows = run.rows();
    (rows[0]["time"].clone(), rows.iter().map(|row| row["values"]["t"].clone()).collect())
}

#[test]
fn a_zone_is_taken_from_a_heading_a_column_a_cell_or_the_option() {
    for (heading, time, options) in [
        ("Date-Time (EST)", "2024-07-14 08:00", ""),
        ("Date-Time (EST)", "2024-07-14 08:00", "--time-zone Asia/Tokyo"),
        ("Date-Time (EST/EDT)", "2024-07-14 09:00", ""),
        ("Time [Europe/Paris]", "2024-07-14 15:00", ""),
        ("date,time_jst", "2024-07-14,22:00", ""),
        ("time,", "2024-07-14 18:30,+05:30", ""),
        ("time,", "2024-07-14 08:00,-0500", ""),
        ("time,tz", "2024-07-14 15:00,CEST", ""),
        ("time,zone", "2024-07-14 15:00,CEST", ""),
        ("time,offset", "2024-07-14 23:00,+1000", ""),
        ("time (UTC),timezone", "2024-07-14 13:00,Europe/Berlin", ""),
        ("Time (Pacific Time)", "2024-07-14 06:00", "--time-zone America/Los_Angeles"),
        ("time", "2024-07-14 06:00 PDT", ""),
        ("time", "2024-07-14 15:00", "--time-zone Europe/Berlin"),
        ("time", "2024-07-14 10:00", "--time-zone -03:00"),
        ("time", "45487.625", "--time-zone Europe/Berlin --time-unit spreadsheet"),
        ("time", "1720962000", "--time-zone Europe/Berlin"),
        ("Time (CST)", "2024-07-14 07:00", "--time-zone America/Chicago"),
    ] {
        let (first, _) = replay(read(&rows(heading, &[time]), options, HOURLY));
        assert_eq!(first, "2024-07-14T13:00:00Z", "{heading} {time} {options}");
    }
    let below = read("time,id,t\nEST,,°C\n2024-07-14 08:00,1,5\n", "", HOURLY);
    assert_eq!(replay(below).0, "2024-07-14T13:00:00Z");
    let last = read("id,t,time\n1,5,2024-07-14 15:00,+02:00\n", "", HOURLY);
    assert_eq!(replay(last).0, "2024-07-14T13:00:00Z");
    read("id\n1\n", "--time-zone Mars", HOURLY).assert_fails(2, "expected a region such as");
}

#[test]
fn an_abbreviation_with_several_meanings_is_not_guessed() {
    let folder = Folder::new()
        .with("a", rows("Time (IST)", &["2024-03-14 10:00"]))
        .with("b", rows("Time (UTC)", &["2024-03-14 10:00"]));
    let alone = ask(&folder, "--readings a", HOURLY);
    assert_told(&alone, "a:2: it is not clear which zone `IST` is");
    assert_eq!(replay(alone).0, "2024-03-14T10:00:00");
    ask(&folder, "--readings a b", HOURLY)
        .assert_fails(1, "other times are in another; name it as in --time-zone");
}

#[test]
fn the_hour_that_repeats_in_autumn_needs_the_zone_and_then_keeps_its_rows() {
    let night = |clocks: &[&str]| {
        rows("time", &Vec::from_iter(clocks.iter().map(|clock| format!("2024-10-27 {clock}"))))
    };
    let sql = "SELECT MAX(t) AS t EPOCH DURATION 30 min";
    let exact = night(&["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]);
    let drifting = night(&[
        "01:30:09", "02:00:08", "02:30:07", "02:00:06", "02:30:05", "03:00:04", "03:00:09",
    ]);
    let (header, body) = exact.split_once('\n').unwrap();
    let newest_first =
        body.lines().rev().fold(format!("{header}\n"), |file, row| file + row + "\n");
    for (file, last) in [(&exact, 6), (&newest_first, 6), (&drifting, 7)] {
        read(file, "", sql).assert_fails(
            1,
            "an hour that repeats when daylight saving ends; name the zone as in --time-zone",
        );
        let run = read(file, "--time-zone Europe/Berlin", sql);
        assert_eq!(run.stderr, "");
        assert_eq!(replay(run).1, json!([1, 2, 3, 4, 5, last]));
    }
    let hourly = night(&["01:00", "02:00", "02:00", "03:00"]);
    let from_two = read(&hourly, "--time-zone Europe/Berlin --start 2024-10-27T02:00", HOURLY);
    assert_eq!(replay(from_two), (json!("2024-10-27T00:00:00Z"), json!([2, 3, 4])));
    // A heading's zone that the clock did not keep to.
    let headed = exact.replacen("time", "time (CET)", 1);
    read(&headed, "", sql)
        .assert_fails(1, "the time 2024-10-27T02:00:00 comes in an hour that repeats");
    let run = read(&headed, "--time-zone Europe/Berlin", sql);
    assert_eq!(replay(run), (json!("2024-10-26T23:30:00Z"), json!([1, 2, 3, 4, 5, 6])));
    let doubled = night(&["01:30", "02:00", "02:00", "02:30"]);
    assert_eq!(replay(read(&doubled, "", sql)).1, json!([1, 3, 4]));
    // On any other night, the second row for a time is a correction.
    assert_eq!(replay(read(&hourly.replace("-27", "-26"), "", HOURLY)).1, json!([1, 3, 4]));
}

#[test]
fn a_time_that_the_zone_leaves_in_doubt_is_told_of() {
    for (time, note) in
        [("2024-03-31 02:30", "skips in spring"), ("2024-10-27 02:30", "comes twice")]
    {
        assert_told(&read(&rows("time", &[time]), "--time-zone Europe/Berlin", HOURLY), note);
    }
}

#[test]
fn links_follow_the_zone_and_pass_over_a_stray_time() {
    let links = "time,src,dst,pdr\n2024-10-27 02:00,1,2,1\n2024-10-27 02:00,2,1,1\n\
                 2024-10-27 02:00,1,2,0.5\n2024-10-27 02:00,2,1,0.5\n1970-01-01 00:00,1,2,1\n";
    let folder = Folder::new().with("l", links);
    let run: Run = folder.command("inspect l --time-zone Europe/Berlin").output().unwrap().into();
    assert_told(&run, "l:6: a time that is far from the others");
    assert!(run.success().contains("2024-10-27T00:00:00Z to 2024-10-27T01:00:00Z"));
}

#[test]
fn a_stray_time_moves_neither_the_start_nor_the_end() {
    let with = |stray| rows("time", &["2024-03-14 10:00", stray, "2024-03-14 11:00"]);
    for stray in
        ["1970-01-01T00:00:04", "2000-01-01T00:00:00", "2023-03-14T10:30:00", "2036-02-07T06:28:16"]
    {
        let run = read(&with(stray), "", HOURLY);
        assert_told(&run, &format!("r:3: {stray} is far from the other times"));
        assert_eq!(replay(run), (json!("2024-03-14T10:00:00"), json!([1, 3])));
        let asked = read(&with(stray), &format!("--start {stray}"), "SELECT t ONCE");
        assert_eq!(values(asked), json!([{"t": 2}]));
    }
    read(&rows("time", &["45365.5", "25569", "45365.75"]), "", HOURLY)
        .assert_fails(1, "--time-unit spreadsheet");
    let yearly = read(
        &rows("time", &["1990-01-01", "2020-01-01", "2021-01-01", "2022-01-01"]),
        "",
        "SELECT t ONCE",
    );
    assert_eq!(yearly.stderr, "");
    assert_eq!(replay(yearly).0, "1990-01-01T00:00:00");
}

#[test]
fn an_epoch_that_wraps_is_counted_on() {
    for last in [255, 4095, 65_535, u32::MAX] {
        // Mote 2 only joins after the wrap.
        let file =
            rows("epoch", &[last - 1, last, 0, 1].map(|epoch| epoch.to_string())) + "2,1,10\n";
        let run = read(&file, "", "SELECT SUM(t) AS t");
        assert_told(&run, &format!("r:4: the epoch wraps after {last}"));
        assert_eq!(replay(run).1, json!([1, 2, 3, 14]));
    }
    let uptime = rows("time_ms", &["4294965296", "4294966296", "0"]);
    assert_eq!(replay(read(&uptime, "", "SELECT t EPOCH DURATION 1s")).1, json!([1, 2, 3]));
    let restarted = read(&rows("epoch", &["500", "501", "0", "1"]), "", "SELECT t ONCE");
    assert_told(&restarted, "r:4: the epoch falls from 501 to 0");
    let sparse = read(&rows("epoch", &["0", "255"]), "", "SELECT t ONCE");
    assert_eq!(sparse.stderr, "");
    assert_eq!(values(sparse), json!([{"t": 1}]));
}

#[test]
fn midnight_or_the_heading_shows_the_order_of_a_date() {
    for (heading, times) in [
        ("time", ["24.03.04 23:00", "24.03.05 00:00"]),
        ("time", ["04.03.24 23:00", "05.03.24 00:00"]),
        ("time", ["03.04.2024 23:00", "03.05.2024 00:00"]),
        ("time", ["03/04/2024 23:00", "03/05/2024 00:00"]),
        ("Date (MM/DD/YY)", ["03/04/24 23:00", "03/04/24 24:00"]),
    ] {
        let run = read(&rows(heading, &times), "", HOURLY);
        assert_eq!(replay(run), (json!("2024-03-04T23:00:00"), json!([1, 2])), "{times:?}");
    }
    let daily = rows("date", &["24.03.04", "24.03.05"]);
    read(&daily, "", HOURLY)
        .assert_fails(1, "r:2: the dates jump by years if `24.03.04` has its year last");
    assert_eq!(replay(read(&daily, "--date-order ymd", HOURLY)).0, "2024-03-04T00:00:00");
}

#[test]
fn the_time_of_day_is_known_by_its_cells() {
    for [morning, noon] in [
        ["11:00", "12:00"],
        ["11:00:00 a. m.", "12:00:00 p.\u{a0}m."],
        ["11:00\u{202f}AM", "12:00\u{202f}PM"],
        ["午前11:00", "午後0:00"],
        ["오전 11:00:00", "오후 12:00:00"],
        ["11:00a", "12:00p"],
    ] {
        for (heading, date) in [
            ("Date,Time", "2024-03-14,"),
            ("Dia,Reloj", "2024-03-14,"),
            ("year,month,day,at", "2024,3,14,"),
            ("time", "2024/3/14 "),
        ] {
            let run = read(
                &rows(heading, &[morning, noon].map(|clock| format!("{date}{clock}"))),
                "",
                HOURLY,
            );
            assert_eq!(
                replay(run),
                (json!("2024-03-14T11:00:00"), json!([1, 2])),
                "{heading} {noon}"
            );
        }
    }
    let peaks = read("date,id,t,peak\n2024-03-14,1,5,14:10\n2024-03-15,1,6,13:00\n", "", HOURLY);
    assert_eq!(replay(peaks).0, "2024-03-14T00:00:00");
}

#[test]
fn a_day_does_not_collapse_to_one_value_unasked() {
    let file = rows("date,hhmm", &["2024-03-14,900", "2024-03-14,1000"]);
    read(&file, "", HOURLY)
        .assert_fails(1, "for one day; pick the time of day with --column time=HEADING");
    assert_eq!(
        replay(read(&file, "--column time=hhmm", HOURLY)),
        (json!("2024-03-14T09:00:00"), json!([1, 2]))
    );
    assert_eq!(replay(read(&file, "--column time=date", HOURLY)).1, json!([2]));
}

#[test]
fn a_zone_in_a_title_or_in_words_is_told_of() {
    let local = rows("time", &["2024-03-14 10:00"]);
    for (title, zone) in [
        ("All times in EST.", "EST"),
        ("Time Zone:,UTC+08:00", "UTC+08:00"),
        ("# tz=Europe/Berlin", "Europe/Berlin"),
        ("Zone: Pacific Standard Time", "Pacific Standard Time"),
    ] {
        let run = read(&format!("{title}\n{local}"), "", HOURLY);
        assert_told(&run, &format!("r:1: `{zone}` is only named above the header"));
        assert_eq!(replay(run).0, "2024-03-14T10:00:00");
        assert_eq!(read(&format!("{title}\n{local}"), "--time-zone EST", HOURLY).stderr, "");
    }
    assert_eq!(read(&format!("Wet meadow, west side, over time\n{local}"), "", HOURLY).stderr, "");
    let spelled = read(&rows("Time (Eastern Standard Time)", &["2024-03-14 10:00"]), "", HOURLY);
    assert_told(&spelled, "it is not clear which zone `Eastern Standard Time` is");
}

#[test]
fn a_time_of_day_may_have_a_dot_or_an_h() {
    for [first, second] in [["9h30", "10h30"], ["09.30", "10.30"], ["9.30.00", "10.30.00"]] {
        for (heading, date) in [("date,time", "14.03.2024,"), ("time", "14/03/2024 ")] {
            let file = rows(heading, &[first, second].map(|clock| format!("{date}{clock}")));
            let expected = (json!("2024-03-14T09:30:00"), json!([1, 2]));
            assert_eq!(replay(read(&file, "", HOURLY)), expected, "{heading} {first}");
        }
    }
    read(&rows("date,time", &["2024-03-14,10.00", "2024-03-14,10.50"]), "", HOURLY)
        .assert_fails(1, "r:3: the time `10.50` may have minutes, or decimals of an hour");
}

#[test]
fn a_sunrise_beside_a_date_is_not_its_time() {
    let file = rows("date,sunrise", &["2024-03-14,06:40", "2024-03-15,06:38", "2024-03-16,06:35"]);
    assert_eq!(replay(read(&file, "", HOURLY)).0, "2024-03-14T00:00:00");
}

#[test]
fn dates_with_a_zone_go_before_a_counter_or_a_time_that_rows_lack() {
    for (heading, others) in [("timestamp", ["7001", "9002"]), ("time", ["2024-03-14T10:00Z", ""])]
    {
        let stamps = [0, 1].map(|row| format!("{},2024-03-14T1{row}:00Z", others[row]));
        let run = read(&rows(&format!("{heading},received_at"), &stamps), "", HOURLY);
        assert_eq!(replay(run), (json!("2024-03-14T10:00:00Z"), json!([1, 2])), "{heading}");
    }
}

#[test]
fn a_short_season_a_year_before_is_not_stray() {
    let hours = |year, count| (0..count).map(move |hour| format!("{year}-03-14 {hour}:00"));
    let file = rows("time", &Vec::from_iter(hours(2023, 3).chain(hours(2024, 20))));
    let run = read(&file, "", "SELECT t ONCE");
    assert_told(&run, "and is kept; --start picks where to begin (3 in all)");
    assert_eq!(replay(run), (json!("2023-03-14T00:00:00"), json!([1])));
}

#[test]
fn a_time_of_zeros_or_one_that_is_named_missing_costs_only_its_row() {
    for (unset, options) in
        [("0000-00-00 00:00:00", ""), ("2165-165-165", "--missing 2165-165-165")]
    {
        let run =
            read(&rows("time", &["2024-03-14 10:00", unset, "2024-03-14 11:00"]), options, HOURLY);
        assert_told(&run, "r:3: a row without a time that can be read is left out");
        assert_eq!(replay(run).1, json!([1, 3]));
    }
}

#[test]
fn a_stray_time_is_found_where_it_makes_the_only_gap() {
    let run = read(&rows("time", &["1970-01-01 00:00", "2024-03-14 10:00"]), "", HOURLY);
    assert_told(&run, "r:2: 1970-01-01T00:00:00 is far from the other times");
    assert_eq!(replay(run), (json!("2024-03-14T10:00:00"), json!([2])));
}

#[test]
fn the_minute_may_have_a_column_after_the_hour() {
    for (heading, time) in
        [("date,hour,minute", "2024-03-14,9,5"), ("year,month,day,hour,min", "2024,3,14,9,5")]
    {
        assert_eq!(replay(read(&rows(heading, &[time]), "", HOURLY)).0, "2024-03-14T09:05:00");
    }
}

#[test]
fn a_minute_before_the_month_and_an_offset_in_decimal_hours_are_what_they_are() {
    for (file, first) in [
        ("node,YY,DD,hh,mm,MM,t\n1,2024,01,10,05,03,1\n", "2024-03-01T10:05:00"),
        ("node,time,UTC Offset (h),t\n1,2024-03-01 10:00,5.5,1\n", "2024-03-01T04:30:00Z"),
        ("node,time,UTC Offset (h),t\n1,2024-03-01 10:00,-3.5,1\n", "2024-03-01T13:30:00Z"),
    ] {
        assert_eq!(replay(read(file, "", HOURLY)), (json!(first), json!([1])), "{file}");
    }
}
