//! Scripts, output formats, options and exit statuses.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::harness::{Folder, Run, numbers};

const SCRIPT: &str = "\u{feff}-- two queries; one file\r\nSELECT MAX(nodeid) AS \"a;b\" /* ; */\r\n  FOR 2;;\r\nselect count(*) once";
const SCRIPT_CSV: &str = "query,epoch,elapsed_ms,a;b\n1,0,1024,3\n1,1,2048,3\nquery,epoch,elapsed_ms,count(*)\n2,0,5000,3\n";

#[test]
fn a_script_runs_alike_from_an_option_a_file_or_standard_input() {
    let folder = Folder::new().with("script.sql", SCRIPT);
    let script = File::open(folder.path().join("script.sql")).unwrap();
    for run in [
        folder.run("--topology line:3", SCRIPT),
        folder.run("--topology line:3", &SCRIPT.replace('\n', "")),
        folder.command("--topology line:3 -f script.sql").output().unwrap().into(),
        folder.command("--topology line:3").stdin(script).output().unwrap().into(),
    ] {
        assert_eq!((run.stderr.clone(), run.success()), (String::new(), SCRIPT_CSV.to_owned()));
    }
}

#[test]
fn statements_from_a_pipe_run_as_they_arrive() {
    let mut child = Folder::new()
        .command("")
        .current_dir("/")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    writeln!(child.stdin.as_mut().unwrap(), "SELECT MIN(nodeid) ONCE;").unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.nth(1).unwrap().unwrap().starts_with("1,0,5000,"));
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_script_stops_at_its_first_mistake_and_names_the_line() {
    let folder = Folder::new()
        .with("bad.sql", "SELECT COUNT(*) ONCE;\n\nSELECT\n  AVG(tmep);\nSELECT COUNT(*) ONCE;");
    let run: Run = folder.command("-f bad.sql").output().unwrap().into();
    let expected = "error: bad.sql:4: there is no attribute `tmep`\n 4 |   AVG(tmep)\n   |       ^^^^\nhelp: did you mean temp?\n";
    assert_eq!(
        (run.status, run.stderr.as_str(), run.stdout.lines().count()),
        (Some(1), expected, 2)
    );
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new();
    let mut command = folder.command("");
    let mut child = command
        .args(["-c", "SELECT COUNT(*)"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(3).count(), 3);
    let run: Run = child.wait_with_output().unwrap().into();
    assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""));
}

#[test]
fn the_three_formats() {
    let folder = Folder::new()
        .with("r.csv", "time,nodeid,t\n2024-03-14 10:00:00,1,-1.50\n2024-03-14 10:00:00,2,\n");
    let shown = |format| {
        let sql = "SELECT MIN(t), MIN(t), MAX(t / 0) AS '=1+1' EPOCH DURATION 30s";
        folder.run(&format!("--readings r.csv --format {format}"), sql).success()
    };
    let jsonl = r#"{"query":1,"epoch":0,"elapsed_ms":30000,"time":"2024-03-14T10:00:00","values":{"MIN(t)":-1.50,"MIN(t)_2":-1.50,"=1+1":null},"bounds":{},"motes":{"heard":2,"deployed":2,"missing":[]}}"#;
    assert_eq!(shown("jsonl").trim_end(), jsonl);
    assert_eq!(
        shown("csv"),
        "query,epoch,elapsed_ms,time,MIN(t),MIN(t)_2,'=1+1\n1,0,30000,2024-03-14T10:00:00,-1.50,-1.50,\n"
    );
    let table = "\
epoch                   time   MIN(t)  MIN(t)_2    =1+1     motes
-----  ---------------------  -------  --------  ------  --------
    0    2024-03-14T10:00:00    -1.50     -1.50    NULL    2 of 2
";
    assert_eq!(shown("table"), table);
}

#[test]
fn csv_gives_bounds_truth_and_statistics_their_own_columns() {
    let csv = Folder::new()
        .run("--truth --stats", "SELECT AVG(temp) AS t, MAX(x) AS \"epoch\" ONCE")
        .success();
    let header = "query,epoch,elapsed_ms,t,t_low,t_high,t_truth,epoch_2,epoch_truth,heard,deployed,live,contributing,frames,bytes,energy_uj";
    assert_eq!(csv.lines().next(), Some(header));
}

#[test]
fn the_epochs_option_only_ever_shortens_a_query() {
    let rows = Folder::new()
        .rows("--epochs 3", "SELECT COUNT(*); SELECT COUNT(*) FOR 2; SELECT COUNT(*) FOR 1h");
    assert_eq!(numbers(&rows, "/query"), [1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 3.0]);
}

#[test]
fn explain_and_the_dot_commands_run_no_query() {
    let text = Folder::new()
        .run(
            "",
            "EXPLAIN SELECT AVG(temp) EPOCH DURATION 30s;\n.attributes\n.help\n.quit\nnonsense",
        )
        .success();
    for expected in [
        "expected error: ",
        "every mote's row, in up to 2 frames",
        "14 bits each",
        "30s, until stopped",
        "slots of",
        "temp,decimal,0.00,50.00,0.01,no",
        ".rings",
    ] {
        assert!(text.contains(expected), "{expected}: {text}");
    }
    assert!(!text.contains("elapsed_ms"));
    Folder::new().run("", ".ring").assert_fails(1, "did you mean .rings?");
}

#[test]
fn bad_usage_is_status_2_and_a_bad_scenario_status_1() {
    for (options, status, cause) in [
        ("--topology ring:5", 2, "expected grid:WxH"),
        ("--topology grid:0x3", 2, "`0` is not a number of motes"),
        ("--topology grid:99999x99999", 2, "the limit is 250000"),
        ("--topology random:5:nanx3", 2, "`nan` is not a length"),
        ("--loss 1.5", 2, "from 0 to 1"),
        ("--node-loss NaN", 2, "from 0 to 1"),
        ("--range -1", 2, "above 0"),
        ("--frame-bytes 8", 2, "28"),
        ("--speed 0", 2, "0.001"),
        ("--event 3:maim:4", 2, "`maim` is not kill"),
        ("--event 3:kill:4,x", 2, "`x` is not a mote id"),
        ("--readings r.csv --start noon", 2, "not a time"),
        ("--readings r.csv --stale soon", 2, "a length of time"),
        ("--event 3:kill:400", 1, "there is no mote 400"),
        ("--root 400", 1, "there is no mote 400"),
        ("--links nowhere.csv", 1, "nowhere.csv"),
        ("--capture no/such/folder.pcap", 1, "no/such/folder.pcap"),
    ] {
        Folder::new().run(options, "SELECT COUNT(*) ONCE").assert_fails(status, cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    folder.run("--capture /dev/full", "SELECT COUNT(*)").assert_fails(1, "/dev/full");
    let run = folder
        .command("")
        .args(["-c", "SELECT COUNT(*)"])
        .stdout(File::create("/dev/full").unwrap())
        .output();
    Run::from(run.unwrap()).assert_fails(1, "cannot write to standard output");
}

#[test]
fn the_end_of_the_clock_is_a_refusal() {
    let run = Folder::new()
        .run("--topology line:1", &"SELECT COUNT(*) EPOCH DURATION 366 days;".repeat(300));
    assert!(run.status == Some(1) && run.stderr.contains("clock has run out"), "{}", run.stderr);
}

#[test]
fn endless_input_is_refused() {
    for (script, cause) in [
        ("x".repeat(2 << 20), "limit of 1 MiB"),
        ("SELECT 1 +\n".repeat(9000), "limit of 16384 bytes"),
    ] {
        let run = Folder::new().with("long.sql", script).command("-f long.sql").output();
        Run::from(run.unwrap()).assert_fails(1, cause);
    }
}
