//! `motesql reproduce`: its figures, its files and its refusals.

use std::collections::BTreeMap;
use std::fs;

use crate::harness::{Folder, Run};

/// The cheapest experiments that run a network.
const ROUNDS: &str = "baquero-termination";
const PROTOCOL: &str = "cichon-protocol";

fn reproduce(folder: &Folder, options: &str) -> Run {
    folder.command(&format!("reproduce {options}")).output().unwrap().into()
}

fn read(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

fn files(folder: &Folder, name: &str) -> BTreeMap<String, String> {
    let entries = fs::read_dir(folder.path().join(name)).unwrap().map(Result::unwrap);
    entries
        .map(|entry| {
            (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
        })
        .collect()
}

/// The value in the row of `csv` that begins with the cells in `case`.
#[track_caller]
fn value(csv: &str, case: &str) -> f64 {
    let rest = csv.lines().find_map(|row| row.strip_prefix(case)?.strip_prefix(','));
    rest.unwrap_or_else(|| panic!("no {case} in {csv}")).split(',').next().unwrap().parse().unwrap()
}

#[test]
fn extrema_have_the_error_of_theory_in_the_csv_and_the_summary() {
    let folder = Folder::new();
    let run = reproduce(&folder, "baquero-error --quick --out new/out");
    assert_eq!(run.stderr, "", "a progress bar is for terminals");
    let listed = run.success().replace('\\', "/");
    assert_eq!(
        listed,
        "new/out/baquero-error.csv\nnew/out/baquero-error.svg\nnew/out/summary.md\n"
    );
    let written = files(&folder, "new/out");
    assert_eq!(written.len(), 3);

    let (csv, summary) = (&written["baquero-error.csv"], &written["summary.md"]);
    assert!(csv.starts_with("variant,method,setting,x,measure,value,standard_error\n"));
    for minima in [10, 100, 1000, 10_000] {
        // Five bits add 4%. With 1,600 draws the standard error is 2%, or 4% at the skewed K = 10.
        let theory = 1.04 / f64::from(minima - 2).sqrt();
        let error = value(csv, &format!(",extrema,minima,{minima},rms_error"));
        let tolerance = if minima == 10 { 0.15 } else { 0.08 };
        assert!((error / theory - 1.0).abs() < tolerance, "{error} at K = {minima}");

        let row = summary.lines().find(|row| row.contains(&format!("K = {minima} |"))).unwrap();
        let ours: f64 =
            row.split(" | ").nth(3).unwrap().split('%').next().unwrap().parse().unwrap();
        assert!((ours - 100.0 * error).abs() < 0.006, "{row}");
    }
    assert!(summary.contains("](baquero-error.svg)"));
    let svg = &written["baquero-error.svg"];
    assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"));
    assert!(
        ["RMS error (%)", "extrema", "theory", "default engine"]
            .iter()
            .all(|text| svg.contains(text))
    );
}

#[test]
fn motes_stop_a_few_rounds_after_the_diameter_whatever_the_cores() {
    let folder = Folder::new();
    for (out, seed, cores) in [("one", 7, "1"), ("three", 7, "3"), ("other", 8, "3")] {
        let mut command =
            folder.command(&format!("reproduce {ROUNDS} --quick --seed {seed} --out {out}"));
        Run::from(command.env("RAYON_NUM_THREADS", cores).output().unwrap()).success();
    }
    assert_eq!(files(&folder, "one"), files(&folder, "three"));
    let [csv, other] = ["one", "other"].map(|out| read(&folder, &format!("{out}/{ROUNDS}.csv")));
    assert_ne!(csv, other);

    for diameter in [4.0, 9.0, 14.0] {
        // News travels a hop a round, and 5 quiet rounds follow. Time-outs blur that a little.
        let rounds = value(&csv, &format!(",T = 5,diameter,{diameter},rounds"));
        assert!((rounds - (diameter + 5.0)).abs() <= 2.5, "{rounds} rounds for {diameter} hops");
        assert_eq!(value(&csv, &format!(",T = 5,diameter,{diameter},agreeing")), 1.0);
    }
}

#[test]
fn a_run_replaces_only_its_own_files_and_section() {
    let folder = Folder::new().with("notes.txt", "mine");
    reproduce(&folder, &format!("{PROTOCOL} --quick --out .")).success();
    let first = read(&folder, "summary.md");
    let section = &first[first.find("## Cichoń").unwrap()..];
    let folder = folder.with("summary.md", format!("{first}\nA note of mine.\n"));

    for seed in [1, 2] {
        reproduce(&folder, &format!("{ROUNDS} --quick --seed {seed} --out .")).success();
    }
    let summary = read(&folder, "summary.md");
    assert!(summary.ends_with(&format!("{section}\nA note of mine.\n")), "{summary}");
    assert_eq!(summary.matches("## Baquero").count(), 1);
    assert!(summary.contains(&format!("{ROUNDS} --quick --seed 2`")));
    assert_eq!(read(&folder, "notes.txt"), "mine");
    assert_eq!(files(&folder, ".").len(), 6);
}

#[test]
fn an_unknown_name_is_bad_usage_and_the_names_are_listed() {
    let folder = Folder::new();
    let refusal = reproduce(&folder, "figure-99 --out out");
    let help = reproduce(&folder, "--help").success();
    for name in ["considine", "considine-link-loss", "nath-top-k", ROUNDS, "cichon", "qdigest"] {
        refusal.assert_fails(2, name);
        assert!(help.contains(name), "{help}");
    }
    reproduce(&folder, "nath").assert_fails(2, "--out");
    assert!(files(&folder, ".").is_empty());
}

#[test]
fn a_folder_that_cannot_take_the_results_is_refused_before_any_are_written() {
    let folder = Folder::new().with("file", "").with("summary.md", "# Mine\n");
    reproduce(&folder, "--out file/out").assert_fails(1, "cannot write to file/out");
    reproduce(&folder, "--out .").assert_fails(1, "summary.md was not written by motesql");
    assert_eq!(files(&folder, ".").into_values().collect::<Vec<_>>(), ["", "# Mine\n"]);

    fs::create_dir_all(folder.path().join("out/qdigest.svg")).unwrap();
    reproduce(&folder, "--out out").assert_fails(1, "qdigest.svg");
    assert_eq!(fs::read_dir(folder.path().join("out")).unwrap().count(), 1);
}
