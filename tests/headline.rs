//! What the `broadcast` engine gets out of one 48-byte frame a mote, on whole networks.

use crate::harness::{Folder, mean, numbers, per_mote, rows};

const FRAME: &str = "--frame-bytes 48 --mac ideal --routing broadcast";
const FIELD: &str = "--topology random:600:20x20 --loss mica";
const COUNT: &str = "SELECT COUNT(*) AS n EPOCH DURATION 30s";

/// An event that kills the motes of a grid of 30 by 30 that are `doomed`, by column and row.
fn killing(epoch: u32, doomed: impl Fn(u32, u32) -> bool) -> String {
    let ids = (0..900).filter(|at| doomed(at % 30, at / 30)).map(|at| (at + 1).to_string());
    format!("--event {epoch}:kill:{}", ids.collect::<Vec<_>>().join(","))
}

#[test]
fn nearly_all_motes_are_in_the_answer_for_little_more_than_rings_spends() {
    for (network, least_share) in [
        (FIELD.to_owned(), 0.99),
        (format!("{FIELD} --mac csma"), 0.95),
        ("--topology grid:30x30 --loss 0.3".to_owned(), 0.92),
    ] {
        let options = format!("{FRAME} {network} --epochs 72");
        let ours = rows(&options, COUNT);
        let rings = rows(&format!("{options} --routing rings --synopsis fm:20"), COUNT);
        assert!(per_mote(&ours[..10], "contributing") >= least_share, "{network}, at first");
        let (ours, rings) = (&ours[40..], &rings[40..]);
        assert!(per_mote(ours, "contributing") >= least_share, "{network}");
        assert!(per_mote(ours, "frames") <= 1.15, "{network}");
        assert!(per_mote(ours, "energy_uj") <= 2.5 * per_mote(rings, "energy_uj"), "{network}");
    }
}

#[test]
fn few_motes_send_twice_however_many_are_beside_the_root() {
    for network in ["random:100:10x10 --range 5 --loss 0.1", "random:60:8x8 --range 4 --loss 0.25"]
    {
        let rows = rows(&format!("{FRAME} --topology {network} --epochs 120"), COUNT);
        assert!(per_mote(&rows[1..], "frames") <= 1.15, "{network}");
    }
}

#[test]
fn the_network_heals_around_a_hole_at_once_and_behind_a_wall_in_time() {
    let hole = killing(30, |x, y| (18..23).contains(&x) && (11..19).contains(&y));
    let wall = killing(30, |x, y| x == 19 && (5..25).contains(&y));
    for (event, healed) in [(hole, 30 + 10), (wall, 30 + 60)] {
        let epochs = healed + 20;
        let options = format!("{FRAME} --topology grid:30x30 --loss 0.1 --epochs {epochs} {event}");
        // One bad epoch beside the wall costs a seed's mean a percent, so this takes the median.
        let mut shares = [0, 1, 2].map(|seed| {
            per_mote(&rows(&format!("{options} --seed {seed}"), COUNT)[healed..], "contributing")
        });
        shares.sort_by(f64::total_cmp);
        assert!(shares[1] >= 0.98, "{shares:?} from epoch {healed} on");
    }
}

#[test]
fn answers_follow_a_jump_in_the_very_epoch() {
    // Readings spread over 4 degrees, at a level that leaps about.
    let level = |epoch: i32| [20, 20, 900, -40, 20, 21][epoch as usize];
    let cells = (0..6).flat_map(|epoch| (1..=400).map(move |mote| (epoch, mote)));
    let lines = cells.map(|(epoch, mote)| {
        format!(
            "{epoch},{mote},{:.2}\n",
            f64::from(level(epoch)) + f64::from(mote * 37 % 400) / 100.0
        )
    });
    let trace = "epoch,nodeid,temp\n".to_owned() + &lines.collect::<String>();
    let rows = Folder::new().with("trace.csv", trace).rows(
        &format!("{FRAME} --topology grid:20x20 --readings trace.csv"),
        "SELECT AVG(temp) AS mean, MEDIAN(temp) AS median",
    );
    assert_eq!(rows.len(), 6);
    // Four standard errors of 60 readings.
    for (name, most) in [("mean", 0.6), ("median", 1.0)] {
        let [found, right] = ["values", "truth"].map(|of| numbers(&rows, &format!("/{of}/{name}")));
        assert!(
            found.iter().zip(right).all(|(found, right)| (found - right).abs() < most),
            "{found:?}"
        );
    }
}

#[test]
fn the_station_tells_how_many_motes_are_in_the_answer_whatever_passes_the_filter() {
    let options = format!("{FRAME} --topology grid:30x30 {}", killing(10, |_, y| y < 9));
    let rows = rows(&options, "SELECT MAX(temp) WHERE nodeid = 500 EPOCH DURATION 30s FOR 115");
    assert_eq!(numbers(&rows, "/motes/deployed"), [900.0; 115]);
    assert_eq!(numbers(&rows[..10], "/motes/heard"), [900.0; 10]);
    // 100 rolls of 16 put a share of 0.7 within 0.046. Stopping at an absence reads 0.01 low.
    let heard = mean(&numbers(&rows[15..], "/motes/heard"));
    assert!((heard / 900.0 - 0.7).abs() < 0.056, "{heard}");
}

#[test]
fn a_root_that_is_cut_off_is_one_mote_and_a_script_is_told() {
    let around_root = killing(1, |x, y| x < 2 && y < 2 && x + y > 0);
    let options = format!("{FRAME} --topology grid:30x30 --root 1 {around_root}");
    let sql = "SELECT COUNT(*) AS n, AVG(temp) FOR 3";
    let rows = rows(&options, sql);
    assert_eq!(numbers(&rows, "/motes/heard"), [900.0, 1.0, 1.0]);
    assert_eq!(numbers(&rows, "/values/n"), [900.0, 1.0, 1.0]);
    let notes = Folder::new().run(&options, sql).stderr;
    assert_eq!(notes.matches("only about 1 of the 900 motes").count(), 1, "{notes}");
}
