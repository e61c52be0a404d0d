//! `motesql compare`.

use std::fs;

use crate::harness::{Folder, Line, Run, mean, number, numbers};

const SQL: &str = "SELECT AVG(temp) AS t EPOCH DURATION 30s FOR 20;";

fn column<'a>(lines: &'a [Line], heading: &str) -> Vec<&'a str> {
    lines.iter().map(|line| &*line[heading]).collect()
}

fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 2e-3 * expected.abs(), "{found} is not {expected}");
}

#[test]
fn a_run_has_the_figures_of_the_same_query_at_the_prompt() {
    let (folder, options) =
        (Folder::new(), "--topology grid:5x5 --loss 0.4 --seed 7 --routing tag");
    folder.run(&format!("compare {options} --out o"), SQL).success();
    let [run] = &folder.table("o/runs.csv")[..] else { panic!() };
    let steady = &folder.rows(options, SQL)[10..];
    let of = |pointer| numbers(steady, pointer);
    let rms = |values: Vec<f64>| mean(&Vec::from_iter(values.iter().map(|v| v * v))).sqrt();
    let errors =
        of("/values/t").into_iter().zip(of("/truth/t")).map(|(value, truth)| value - truth);
    for (heading, expected) in [
        ("share_percent", 100.0 * mean(&of("/net/contributing")) / 25.0),
        ("error_percent", 100.0 * rms(errors.collect()) / rms(of("/truth/t"))),
        ("duty_percent", mean(&of("/net/duty_percent"))),
        ("latency_s", mean(&of("/net/latency_ms")) / 1000.0),
    ] {
        assert_near(number(run, heading), expected);
    }
    assert!(number(run, "max_duty_percent") > number(run, "duty_percent"));
}

#[test]
fn every_combination_is_run_and_the_summary_has_students_intervals() {
    let folder = Folder::new();
    let options = "compare --topology grid:4x4 --loss 0.2,0.4 --routing auto,tag --seed 1-3,2";
    let printed = folder.run(&format!("{options} --out o"), SQL).success();
    let (runs, summary) = (folder.table("o/runs.csv"), folder.table("o/summary.csv"));
    assert_eq!(column(&runs, "seed"), ["1", "2", "3"].repeat(4));
    assert_eq!(column(&summary, "loss"), ["0.2", "0.2", "0.4", "0.4"]);
    assert_eq!(column(&summary, "routing"), ["auto", "tag", "auto", "tag"]);
    for (line, runs) in summary.iter().zip(runs.chunks(3)) {
        let shares = Vec::from_iter(runs.iter().map(|run| number(run, "share_percent")));
        let variance =
            shares.iter().map(|share| (share - mean(&shares)).powi(2)).sum::<f64>() / 2.0;
        assert_near(number(line, "share_percent"), mean(&shares));
        assert_near(
            number(line, "share_percent_low"),
            mean(&shares) - 4.303 * (variance / 3.0).sqrt(),
        );
    }
    let file = |name| fs::read_to_string(folder.path().join("o").join(name)).unwrap();
    assert_eq!(printed, file("summary.csv"));
    assert!(file("plot.svg").contains("worst duty cycle"));

    let mut on_one_core = folder.command(options);
    on_one_core.env("RAYON_NUM_THREADS", "1").args(["-c", SQL]);
    assert_eq!(Run::from(on_one_core.output().unwrap()).success(), printed);
}

#[test]
fn the_middle_of_a_lossy_line_ranks_first_as_a_root_and_names_stay_text() {
    let folder = Folder::new().with("p.csv", "name,x,y\na,0,0\nb,1,0\n=c,2,0\nd,3,0\ne,4,0\n");
    let options = "compare --positions p.csv --loss 0.2 --routing broadcast --candidates all --seed 0-3 --out o";
    folder.run(options, "SELECT COUNT(*) EPOCH DURATION 30s FOR 400").success();
    let summary = folder.table("o/summary.csv");
    let mut ranked = column(&summary, "candidate");
    ranked[1..3].sort_unstable();
    ranked[3..].sort_unstable();
    assert_eq!(ranked, ["'=c", "b", "d", "a", "e"]);
}

#[test]
fn a_query_of_one_epoch_has_no_warm_up() {
    let run = Folder::new().run("compare --seed 0", "SELECT COUNT(*) ONCE");
    assert!(run.stderr.contains("after 0 to warm up"), "{}", run.stderr);
    assert_eq!(run.success().lines().count(), 2);
}

#[test]
fn a_pairing_that_cannot_run_is_left_out_with_a_note() {
    let run = Folder::new().run("compare --seed 0 --routing list --synopsis auto,fm:20", SQL);
    assert!(run.stderr.contains("synopsis fm:20 is left out"), "{}", run.stderr);
    assert_eq!(run.success().lines().count(), 2);
}

#[test]
fn a_comparison_that_cannot_be_made_is_refused_with_the_cause() {
    let folder = Folder::new().with("runs.csv", "nodeid,x,y\n1,0,0\n2,1,0\n");
    for (options, sql, status, cause) in [
        ("--seed 5-2", SQL, 2, "--seed"),
        ("--loss 0.1,7", SQL, 2, "--loss"),
        ("--routing auto,best", SQL, 2, "--routing"),
        ("--seed 0-99999 --loss 0,0.1", SQL, 2, "limit of 100000 runs"),
        ("--candidates 99", SQL, 1, "--candidates"),
        ("--warm-up 20", SQL, 1, "--warm-up"),
        ("--positions runs.csv --out .", SQL, 2, "--out would overwrite"),
        ("", "SELECT MAX(tmep)", 1, "tmep"),
        ("", "STOP QUERY 1", 1, "compare runs one SELECT"),
    ] {
        folder.run(&format!("compare {options}"), sql).assert_fails(status, cause);
    }
}
