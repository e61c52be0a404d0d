//! Links as K7 and TOSSIM have them, and positions on the globe.

use serde_json::json;

use super::{ask, assert_told, values};
use crate::harness::{Folder, Run, assert_share, mean, numbers};

/// The motes that are heard in each of four hours.
fn hourly(folder: &Folder, options: &str) -> Vec<f64> {
    let run = ask(
        folder,
        &format!("--links k7 --root 0 --routing broadcast {options}"),
        "SELECT COUNT(*) AS n EPOCH DURATION 1h FOR 4",
    );
    numbers(&run.rows(), "/values/n")
}

fn k7(rows: &[(&str, u8, u8, u8, f32)]) -> Folder {
    let line = |(time, src, dst, channel, pdr): &(&str, u8, u8, u8, f32)| {
        format!("2018-01-11T{time}.0,{src},{dst},{channel},-70.1,{pdr:?},100\n")
    };
    let head = "{\"node_count\": 3, \"channels\": [11, 12]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n";
    Folder::new().with("k7", head.to_owned() + &String::from_iter(rows.iter().map(line)))
}

#[test]
fn k7_links_change_over_time_and_by_channel() {
    let folder = k7(&[
        ("00:00:00", 0, 1, 11, 1.0),
        ("00:00:11", 1, 0, 11, 1.0),
        ("00:00:12", 1, 2, 11, 1.0),
        ("01:10:00", 0, 2, 12, 1.0),
        ("01:10:11", 2, 0, 12, 1.0),
        // Mote 0 hears nothing of this measurement, so it has no row.
        ("01:30:00", 1, 2, 11, 1.0),
        ("03:30:00", 1, 0, 11, 1.0),
    ]);
    assert_eq!(hourly(&folder, "--channel 11"), [2.0, 1.0, 1.0, 2.0]);
    assert_eq!(hourly(&folder, "--channel 12"), [2.0; 4]);
    assert_eq!(hourly(&folder, "--start 2018-01-11T02:00"), [1.0, 2.0, 2.0, 2.0]);
    assert_told(
        &ask(&folder, "--links k7", ".quit"),
        "those of channel 11; --channel picks one of 11-12",
    );
    ask(&folder, "--links k7 --channel 13", ".quit")
        .assert_fails(1, "no links on channel 13, only on 11-12");
    ask(&folder, "--links k7 --start 2019-01-01", ".quit")
        .assert_fails(1, "outside the times of the links");
}

#[test]
fn a_trace_that_spells_out_dead_links_keeps_the_others() {
    let folder = k7(&[
        ("00:00:00", 0, 1, 11, 1.0),
        ("00:00:00", 1, 0, 11, 1.0),
        ("00:00:00", 1, 2, 11, 1.0),
        ("00:00:00", 2, 1, 11, 1.0),
        ("01:30:00", 1, 2, 11, 0.0),
        ("01:30:00", 2, 1, 11, 0.0),
    ]);
    assert_eq!(hourly(&folder, ""), [3.0, 2.0, 2.0, 2.0]);
}

#[test]
fn gains_and_percentages_become_delivery_ratios() {
    // At 4.5 dB above its noise, a mote gets (1 - erfc(1.4646) / 2)^46 of the frames.
    for (links, chance) in [
        (
            "gain\t0\t1\t-60\ngain\t1\t0\t-100.5\nnoise\t0\t-105\t4.00\nnoise\t1\t-90\t4.00\n",
            0.4106,
        ),
        ("0 1 -60\n1 0 -93.5\n", 0.4106),
        ("From;To;PDR (%)\n0;1;100\n1;0;62,5\n0;1;100\n", 0.625),
    ] {
        let run =
            ask(&Folder::new().with("l", links), "--links l", "SELECT COUNT(*) AS n FOR 2000");
        assert_share((mean(&numbers(&run.rows(), "/values/n")) - 1.0) * 2000.0, 2000.0, chance);
    }
}

#[test]
fn a_column_of_rssi_gives_links_their_strengths() {
    for (links, note) in [
        ("src,dst,pdr,rssi\n1,2,1,-60\n2,1,1,-81.5\n", ""),
        ("From;To;PRR;Mean RSSI (dBm)\n1;2;1;-60\n2;1;1;-81,5\n", ""),
        ("src,dst,pdr,rssi\n1,2,1,-60 dBm\n2,1,1,-81.5 dBm\n2,3,0,\n", ""),
        (
            "src,dst,pdr,rssi\n1,2,1,-60\n2,1,1,-81.5\n2,3,1,0\n",
            "l:4: a link that delivers has no RSSI",
        ),
    ] {
        let run = Run::from(Folder::new().with("l", links).command("inspect l").output().unwrap());
        let told = run.stderr.clone() + &run.success();
        assert!(told.contains("-81.5 to -60 dBm") && told.contains(note), "{told}");
        assert_eq!(told.contains("no RSSI"), !note.is_empty(), "{told}");
    }
}

#[test]
fn latitudes_and_longitudes_are_laid_out_in_metres() {
    // A minute of latitude is 1853 m, and at 60° one of longitude is half of that.
    let places = "id,Latitude,Longitude\n1,60,-3\n2,60°01'00\"N,3°W\n3,60.0,2°59'W\n";
    let folder = Folder::new().with("p", places);
    let count = |range: &str| {
        ask(&folder, &format!("--positions p --root 1 {range}"), "SELECT COUNT(*) AS n ONCE")
    };
    let counts = [920, 930, 1850, 1860]
        .map(|range| values(count(&format!("--range {range}")))[0]["n"].clone());
    assert_eq!(counts, [1, 2, 2, 3]);
    assert_told(&count(""), "radios are taken to reach 2000 m");
    let north = ask(&folder, "--positions p", "SELECT nodeid, latitude WHERE y > 0 AND x < 0 ONCE");
    assert_eq!(values(north), json!([{"nodeid": 2, "latitude": 60.016667}]));
}
