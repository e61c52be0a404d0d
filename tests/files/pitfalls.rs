//! Files that are easily misread without a word.

use serde_json::json;

use super::{ask, assert_told, read, values};
use crate::harness::Folder;

#[test]
fn a_point_among_semicolons_may_group_thousands() {
    let (file, sql) = ("id;light\n1;950\n2;1.200\n", "SELECT MAX(light) AS v ONCE");
    read(file, "", sql).assert_fails(1, "r:3: `1.200` may have three decimals, or thousands");
    assert_eq!(values(read(file, "--decimal comma", sql)), json!([{"v": 1200}]));
    assert_eq!(values(read(&file.replace("950", "0.95"), "", sql)), json!([{"v": 1.2}]));
}

#[test]
fn values_in_different_units_are_refused_wherever_the_units_stand() {
    let day = "2024-03-14 10:00";
    for (first, second, options) in [
        (format!("time,a (°C)\n{day},20\n"), format!("time,b (°F)\n{day},68\n"), ""),
        (
            format!("time,a (°C),b (°F)\n{day},20,68\n"),
            format!("time,c\n{day},1\n"),
            "--layout wide",
        ),
        ("id,temp\n,°C\n1,20\n".into(), "id,temp\n,°F\n2,68\n".into(), ""),
        ("id,variable,value,unit\n1,t,20,C\n2,t,68,F\n".into(), "id,t\n3,1\n".into(), ""),
        ("id,temp,unit\n1,20,C\n2,68,F\n".into(), "id,t\n3,1\n".into(), ""),
    ] {
        let folder = Folder::new().with("a", first).with("b", second);
        ask(&folder, &format!("--readings a b {options}"), ".quit").assert_fails(1, "here, but in");
    }
    let logger = format!("Zeit;Boden (°C);Pegel (m)\n{day};21,5;4\n");
    read(&logger, "", ".quit").assert_fails(1, "--layout per-file");
}

#[test]
fn a_zone_or_the_half_of_the_day_may_stand_apart_from_the_time() {
    for file in [
        "id,Time (UTC+01:00),t\n1,2024-03-14 14:00,5\n",
        "id,\"Date Time, GMT-05:00\",t\n1,2024-03-14 08:00,5\n1,2024-03-14 09:00,5\n",
        "id,time,timezone,t\n1,2024-03-14 15:30,+02:30,5\n",
        "id,Date,Time (UTC),AM/PM,t\n1,3/14/2024,1:00,PM,5\n",
    ] {
        let rows = read(file, "", "SELECT t ONCE").rows();
        assert_eq!(rows[0]["time"], "2024-03-14T13:00:00Z", "{file}");
    }
    read("id,time,t\n1,2403141000,5\n", "", ".quit").assert_fails(1, "whose year has two digits");
}

#[test]
fn summaries_and_quantities_are_no_motes() {
    for (file, note) in [
        ("id,value\na,1\nb,2\nAverage,1.5\nStdDev,0.7\n", Some("a row of totals")),
        ("time,a,b,Total\n2024-03-14 10:00,1,2,3\n", Some("a column of totals")),
        ("device,sensor,value\na,temp,1\na,hum,50\nb,temp,2\n", None),
    ] {
        let run = read(file, "", "SELECT nodeid ONCE");
        note.into_iter().for_each(|note| assert_told(&run, note));
        assert_eq!(values(run), json!([{"nodeid": "a"}, {"nodeid": "b"}]), "{file}");
    }
}

#[test]
fn a_fault_in_the_first_row_is_not_taken_for_units() {
    read("id,t\na,21.5C\nb,2\nc,3\n", "", ".quit").assert_fails(1, "r:2: `21.5C` is not a number");
}

#[test]
fn dry_days_do_not_round_the_rain_away() {
    let file = "id,rain\n1,0\n2,0\n3,0\n4,0\n5,0\n6,0.2794\n";
    assert_eq!(values(read(file, "", "SELECT MAX(rain) AS v ONCE")), json!([{"v": 0.2794}]));
}

#[test]
fn south_and_west_are_negative_however_they_are_marked() {
    let place = |file: &str| {
        let sql = "SELECT latitude AS y, longitude AS x WHERE nodeid = 'a' ONCE";
        ask(&Folder::new().with("p", file), "--positions p", sql)
    };
    let marked = "id,Latitude (°S),Longitude (°W)\na,33.5,70.25\nb,33.6,70.25\n";
    for file in [marked, "id,lat,lon\na,-33°30',-70°15'\nb,-33.6,-70.25\n"] {
        assert_eq!(values(place(file)), json!([{"y": -33.5, "x": -70.25}]), "{file}");
    }
    place(&marked.replace("33.6", "-33.6")).assert_fails(1, "p:3: `-33.6` is not plain degrees");
}
