//! Each mote's statistics, and the duty cycles that are drawn from them.

use crate::harness::{Folder, Line, mean, number, numbers};

#[test]
fn the_motes_lines_of_an_epoch_add_up_to_its_statistics() {
    let folder = Folder::new();
    let rows = folder.rows(
        "--topology grid:5x5 --loss 0.3 --event 3:kill:7 --stats --mote-stats motes.csv",
        "START SELECT MAX(temp) EPOCH DURATION 7s FOR 9; SELECT COUNT(*) EPOCH DURATION 10s FOR 5;\n.wait",
    );
    let lines = folder.table("motes.csv");
    assert_eq!((rows.len(), lines.len()), (14, 14 * 25));
    for row in rows {
        let is_of_row = |line: &&Line| {
            ["query", "epoch"].iter().all(|&key| line[key].parse().ok() == row[key].as_u64())
        };
        let sum = |heading: &str| -> u64 {
            lines.iter().filter(is_of_row).map(|line| line[heading].parse::<u64>().unwrap()).sum()
        };
        for (heading, field) in [
            ("live", "live"),
            ("in_answer", "contributing"),
            ("frames", "frames"),
            ("energy_uj", "energy_uj"),
        ] {
            assert_eq!(Some(sum(heading)), row["net"][field].as_u64(), "{heading} in {row}");
        }
        // A radio draws 19.2 mW as it sends, and 19.59 as it listens.
        assert!(
            (0.0192..=0.01959).contains(&(sum("energy_uj") as f64 / sum("radio_on_us") as f64))
        );
    }
    let last = |mote: &str| lines.iter().rfind(|line| line["nodeid"] == mote).unwrap();
    assert_eq!(
        ["live", "depth", "radio_on_us"].map(|heading| &*last("7")[heading]),
        ["0", "", "0"]
    );
    assert_eq!(last("13")["depth"], "0");
}

#[test]
fn a_motes_name_stays_text_in_its_statistics() {
    let folder = Folder::new().with("p.csv", "nodeid,x,y\nshed,0,0\n\"=1,2\",1,0\n");
    folder.rows("--positions p.csv --epochs 1 --mote-stats motes.csv", "SELECT COUNT(*)");
    let mut names =
        Vec::from_iter(folder.table("motes.csv").into_iter().map(|line| line["nodeid"].clone()));
    names.sort();
    assert_eq!(names, ["'=1,2", "shed"]);
}

#[test]
fn the_duty_cycle_is_the_time_on_of_the_live_motes_other_than_the_root() {
    let folder = Folder::new();
    let options = "--topology grid:4x4 --root 1 --loss 0.2 --event 0:kill:7";
    let sql = "SELECT MAX(temp) EPOCH DURATION 10s FOR 6";
    let rows = folder.rows(&format!("{options} --mote-stats motes.csv"), sql);
    let mut lines = folder.table("motes.csv");
    lines.retain(|line| line["epoch"] == "5" && line["live"] == "1" && line["nodeid"] != "1");
    let percents = Vec::from_iter(lines.iter().map(|line| number(line, "radio_on_us") / 1e5));
    let expected = [mean(&percents), percents.iter().copied().fold(0.0, f64::max)];
    assert!(percents.len() == 14 && expected[0] < expected[1]);

    let table = folder.run(&format!("{options} --stats --format table"), sql).success();
    let cells = |line: Option<&str>| {
        Vec::from_iter(line.unwrap().split_whitespace().rev().take(2).map(String::from))
    };
    assert_eq!(cells(table.lines().next()), ["max_duty", "duty"]);
    let shown = cells(table.lines().last());
    for (index, field) in ["/net/duty_percent", "/net/max_duty_percent"].into_iter().enumerate() {
        // The root's clock times the epoch, and is up to 40 ppm off.
        assert!((numbers(&rows, field)[5] / expected[index] - 1.0).abs() < 1e-4, "{field}");
        let shown: f64 = shown[1 - index].strip_suffix('%').unwrap().parse().unwrap();
        assert!((shown / expected[index] - 1.0).abs() < 0.01, "{table}");
    }
}

#[test]
fn a_mote_is_in_an_answer_of_rows_if_its_row_is() {
    let folder = Folder::new();
    let options = "--topology grid:4x4 --loss 0.5 --mote-stats motes.csv";
    let rows = folder.rows(options, "SELECT nodeid FOR 20");
    let in_rows = rows.iter().map(|row| format!("{} {}", row["epoch"], row["values"]["nodeid"]));
    let lines = folder.table("motes.csv");
    let heard = lines.iter().filter(|line| line["in_answer"] == "1");
    let in_lines = heard.map(|line| format!("{} {}", line["epoch"], line["nodeid"]));
    assert_eq!(Vec::from_iter(in_rows), Vec::from_iter(in_lines));
    assert!((100..16 * 20).contains(&rows.len()), "{}", rows.len());
}
