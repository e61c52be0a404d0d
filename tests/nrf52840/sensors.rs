//! What a chip's instruments read.

use serde_json::{Value, json};

use super::{EMULATED, with_image};

fn readings_of(trace: &str, columns: &str) -> Vec<Value> {
    let folder = with_image().with("trace.csv", trace);
    let options = format!("--topology line:2 --root 1 --readings trace.csv {EMULATED}");
    let sql = format!("SELECT nodeid, {columns} EPOCH DURATION 2s FOR 1");
    folder.rows(&options, &sql).into_iter().map(|row| row["values"].clone()).collect()
}

#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn an_sht4x_and_an_analogue_input_are_read_and_give_null_where_they_fail_or_are_absent() {
    let trace = "nodeid,temp,humidity,ain1,voltage\n1,-3.37,61.25,1.8,2.925\n2,,,,2.7\n";
    let expected = [
        json!({"nodeid": 1, "temp": -3.37, "humidity": 61.25, "ain1": 1.8, "voltage": 2.925}),
        json!({"nodeid": 2, "temp": null, "humidity": null, "ain1": null, "voltage": 2.7}),
    ];
    assert_eq!(readings_of(trace, "temp, humidity, ain1, voltage"), expected);
}

#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn without_an_sht4x_temp_is_the_chips_own_in_quarter_degrees() {
    let expected = [json!({"nodeid": 1, "temp": 21.25}), json!({"nodeid": 2, "temp": -3.5})];
    assert_eq!(readings_of("nodeid,temp\n1,21.31\n2,-3.51\n", "temp"), expected);
}
