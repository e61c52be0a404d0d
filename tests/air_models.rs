//! Path loss, spells of loss and wandering clocks, each against its theory.

use std::fs;

use crate::harness::{Folder, assert_share, numbers};

const COUNT: &str = "SELECT COUNT(*) AS n EPOCH DURATION 10s";

/// Whether `mote` was in the answer, in each epoch in which it ran the query.
fn heard(folder: &Folder, options: &str, mote: &str) -> Vec<bool> {
    folder.rows(&format!("{options} --root 1 --routing broadcast --mote-stats motes.csv"), COUNT);
    let lines = folder.table("motes.csv").into_iter();
    let running = lines.filter(|line| line["nodeid"] == mote && !line["depth"].is_empty());
    running.map(|line| line["in_answer"] == "1").collect()
}

fn count(flags: impl IntoIterator<Item = bool>) -> f64 {
    flags.into_iter().filter(|&flag| flag).count() as f64
}

fn on_a_line(metres: &[f64]) -> Folder {
    let lines = (1..).zip(metres).map(|(id, x)| format!("{id},{x},0\n"));
    Folder::new().with("p.csv", "nodeid,x,y\n".to_owned() + &String::from_iter(lines))
}

#[test]
fn delivery_follows_from_the_distance_the_power_and_the_length_of_the_frame() {
    // The bit error rates of IEEE 802.15.4 at these signal-to-noise ratios.
    for (snr, tx_power, bit_error_rate) in
        [(0.0, 0.0, 1.615e-4), (-1.0, 0.0, 1.149e-3), (-1.0, 8.0, 1.149e-3)]
    {
        let metres = 10f64.powf((tx_power - 40.0 + 98.0 - snr) / 30.0);
        let options =
            format!("--positions p.csv --loss path:3:0 --tx-power {tx_power} --epochs 4000");
        let heard = heard(&on_a_line(&[0.0, (metres * 100.0).round() / 100.0]), &options, "2");
        // A report of 7 bytes, and the radio's 8.
        assert!(heard.len() > 3900);
        assert_share(
            count(heard.clone()),
            heard.len() as f64,
            (1.0_f64 - bit_error_rate).powi(8 * 15),
        );
    }
}

#[test]
fn of_two_hidden_motes_the_far_stronger_is_captured_unless_it_comes_late() {
    let options = "--positions p.csv --loss path:3:0 --range 70 --frame-bytes 28 --epochs 6000";
    let lost = |metres: [f64; 3]| {
        ["2", "3"].map(|mote| {
            count(heard(&on_a_line(&metres), options, mote).into_iter().map(|is_heard| !is_heard))
        })
    };
    // Carriers last 480 µs, and each mote picks a moment within 20,832. The stronger is lost only if
    // it begins after the other's header of 160 µs.
    let [both_ways, after_header] = [2.0 * 480.0, 480.0 - 160.0].map(|micros| micros / 20_832.0);
    let ([near, far], [one, other]) = (lost([0.0, -20.0, 60.0]), lost([0.0, -55.0, 60.0]));
    assert_share(near, 6000.0, after_header);
    [far, one, other].into_iter().for_each(|lost| assert_share(lost, 6000.0, both_ways));
}

#[test]
fn measured_strengths_decide_capture_on_both_sides_of_3_db() {
    let k7 = |dbm: f64| {
        let line = |(src, dst, dbm)| format!("2018-01-11T00:00:00.0,{src},{dst},11,{dbm},1.0\n");
        let links = [(1, 2, -60.0), (1, 3, -60.0), (2, 1, dbm), (3, 1, -80.0)];
        "{}\ndatetime,src,dst,channel,mean_rssi,pdr\n".to_owned() + &links.map(line).concat()
    };
    let gains = |dbm: f64| format!("1 2 -60\n1 3 -60\n2 1 {dbm}\n3 1 -80\n");
    let [both_ways, after_header] = [2.0 * 480.0, 480.0 - 160.0].map(|micros| micros / 20_832.0);
    for (dbm, chance) in [(-77.0, after_header), (-77.2, both_ways)] {
        for links in [k7(dbm), gains(dbm)] {
            let folder = Folder::new().with("l", links);
            let heard = heard(&folder, "--links l --frame-bytes 28 --epochs 6000", "2");
            assert_share(6000.0 - count(heard), 6000.0, chance);
        }
    }
}

#[test]
fn a_loss_is_likelier_after_a_loss_only_with_bursts() {
    // A spell of 60 s at a loss of 0.3 means a new draw every 42 s.
    for (burst, again) in [("", 0.3), ("--burst 1min", 0.3 + 0.7 * (-10.0_f64 / 42.0).exp())] {
        let heard = heard(
            &Folder::new(),
            &format!("--topology line:2 --loss 0.3 --epochs 6000 {burst}"),
            "2",
        );
        let after_loss =
            Vec::from_iter(heard.windows(2).filter(|pair| !pair[0]).map(|pair| !pair[1]));
        assert!(after_loss.len() > 1000);
        assert_share(count(after_loss.clone()), after_loss.len() as f64, again);
    }
}

#[test]
fn a_clock_that_swings_wanders_within_its_bound_and_comes_back_in_a_day() {
    let folder = Folder::new();
    let options = "--topology line:3 --mac ideal --drift 0 --drift-swing 30 --routing broadcast --capture air.pcap --epochs 145";
    let rows = folder.rows(options, "SELECT COUNT(*) AS n EPOCH DURATION 10 min");
    assert!(numbers(&rows, "/values/n").iter().all(|&count| count == 3.0));
    let mut frames = folder.capture("air.pcap");
    // The root's reports, in the query after the survey.
    frames.retain(|frame| frame.is_report() && frame.bytes[1] == 2 && frame.bytes[3] == 0);
    let late = Vec::from_iter(
        (0..)
            .zip(&frames)
            .map(|(epoch, frame)| frame.seconds - frames[0].seconds - 600.0 * f64::from(epoch)),
    );
    let widest = late.iter().fold(0.0, |widest: f64, late| widest.max(late.abs()));
    // Half a wave of 30 ppm adds up to 30e-6 × 86,400 s / π.
    assert!((0.01..0.826).contains(&widest) && late[144].abs() < 1e-4, "{widest} {}", late[144]);
}

#[test]
fn the_note_on_motes_out_of_reach_names_them_and_the_cause() {
    let folder = on_a_line(&[0.0, 1.0, 20.0, 3000.0]);
    for (options, expected) in [
        ("", ": motes 3 and 4; --range sets"),
        ("--loss mica --range 50", ": motes 3 and 4; --loss mica ends at distance 6"),
        ("--loss mica --range 2", ": motes 3 and 4; --range sets"),
        ("--loss path", ": mote 4; their signals are too weak"),
        ("--loss path --range 10", ": motes 3 and 4; --range and --tx-power set"),
    ] {
        let notes =
            folder.run(&format!("--positions p.csv --root 1 --epochs 1 {options}"), COUNT).stderr;
        assert!(notes.contains(expected), "{options}: {notes}");
    }
}

#[test]
fn a_bad_value_names_its_option_and_no_input_is_overwritten() {
    let folder = on_a_line(&[0.0, 1.0]);
    let positions = fs::read(folder.path().join("p.csv")).unwrap();
    for (options, status, cause) in [
        ("--loss path:0", 2, "--loss"),
        ("--loss path:3:nan", 2, "sigma"),
        ("--loss path:3:4:5", 2, "path[:EXPONENT[:SIGMA]]"),
        ("--loss path --tx-power 99", 2, "--tx-power"),
        ("--tx-power 4", 2, "--tx-power needs --loss path"),
        ("--burst 0s", 2, "--burst"),
        ("--burst -1s", 2, "--burst"),
        ("--drift-swing -1", 2, "--drift-swing"),
        ("--mote-stats nowhere/motes.csv", 1, "--mote-stats"),
        ("--mote-stats ./p.csv", 2, "--mote-stats would overwrite"),
        ("--capture p.csv", 2, "--capture would overwrite"),
    ] {
        folder
            .run(&format!("--positions p.csv --epochs 1 {options}"), COUNT)
            .assert_fails(status, cause);
    }
    assert_eq!(fs::read(folder.path().join("p.csv")).unwrap(), positions);
}
