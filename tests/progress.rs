//! Progress on a terminal. A run is held up by a named pipe or by its pace until the line shows, so
//! the machine's speed does not matter.

use std::fs::{self, File};
use std::io;
use std::process::Command;

use rexpect::session::{PtySession, spawn_command};

use crate::harness::{BINARY, Folder};

/// Only a hang takes this long.
const PATIENCE_MS: u64 = 120_000;

const SCREEN_ROWS: u16 = 200;
const SCREEN_COLUMNS: u16 = 80;

/// Its capture is many times what a pipe holds.
const QUERY: &str = "SELECT MAX(light) FOR 150";
const NETWORK: &str = "--topology grid:10x10 --routing broadcast --format csv";

/// A shell command on a terminal, with all that it has written there.
struct Terminal {
    session: PtySession,
    written: String,
}

impl Terminal {
    /// In `script`, `$0` is the binary and `held` is a named pipe.
    fn run(folder: &Folder, script: &str) -> Self {
        let made = Command::new("mkfifo").arg(folder.path().join("held")).status().unwrap();
        assert!(made.success());
        let script = format!("stty rows {SCREEN_ROWS} cols {SCREEN_COLUMNS}; {script}");
        let mut command = Command::new("sh");
        command.args(["-c", &script, BINARY]).current_dir(folder.path());
        command.env("TERM", "xterm").env("XDG_STATE_HOME", folder.path());
        Self { session: spawn_command(command, Some(PATIENCE_MS)).unwrap(), written: String::new() }
    }

    #[track_caller]
    fn expect(&mut self, pattern: &str) {
        let (before, found) = self.session.exp_regex(pattern).unwrap();
        self.written.extend([before, found]);
    }

    fn press(&mut self, keys: &str) {
        self.session.send(keys).unwrap();
        self.session.flush().unwrap();
    }

    fn written_by_the_end(mut self) -> String {
        self.written + &self.session.exp_eof().unwrap()
    }

    fn screen_at_the_end(self) -> String {
        // Each character stands for one byte.
        let bytes: Vec<u8> = self.written_by_the_end().chars().map(|byte| byte as u8).collect();
        let mut terminal = vt100::Parser::new(SCREEN_ROWS, SCREEN_COLUMNS, 0);
        terminal.process(&bytes);
        let lines: Vec<_> = terminal.screen().rows(0, SCREEN_COLUMNS).collect();
        lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n").trim_end().into()
    }
}

/// Holds a run up as it opens its capture, and again amid its epochs. Gives the screen after it.
fn screen_after_two_delays(folder: &Folder, redirection: &str) -> String {
    let script = format!("$0 {NETWORK} --capture held -c '{QUERY}' {redirection}");
    let mut terminal = Terminal::run(folder, &script);
    terminal.expect("setting up the network");
    let mut capture = File::open(folder.path().join("held")).unwrap();
    terminal.expect("query 1: [1-9][0-9]* of 150 epochs, .* left");
    std::thread::spawn(move || io::copy(&mut capture, &mut io::sink()));
    terminal.screen_at_the_end()
}

#[test]
fn progress_gives_way_to_the_rows() {
    let folder = Folder::new();
    let rows = folder.run(NETWORK, QUERY).success();
    assert_eq!(screen_after_two_delays(&folder, ""), rows.trim_end());
}

#[test]
fn progress_shows_while_rows_go_to_a_file_and_leaves_nothing_behind() {
    let folder = Folder::new();
    assert_eq!(screen_after_two_delays(&folder, "> rows"), "");
    let rows = fs::read_to_string(folder.path().join("rows")).unwrap();
    assert_eq!(rows, folder.run(NETWORK, QUERY).success());
}

#[test]
fn progress_gives_way_to_notes_and_the_prompt() {
    let folder = Folder::new();
    let mut terminal = Terminal::run(&folder, "exec $0 --positions held > rows");
    terminal.expect("setting up the network");
    fs::write(folder.path().join("held"), "1 0 0\n2 1 0\n3 9 0\n").unwrap();
    terminal.expect("motesql> ");
    terminal.press("SELECT COUNT(*) EPOCH DURATION 1h;\r");
    terminal.expect("query 1: epoch 0");
    terminal.press("\x03");
    terminal.expect("(?s)stopped.*motesql> ");
    terminal.press("\x04");

    let screen = terminal.screen_at_the_end();
    let lines: Vec<_> = screen.lines().collect();
    assert!(lines[0].starts_with("note: 1 of the 3 motes cannot reach"), "{screen}");
    let last = ["query 1: a row every 1h; Ctrl-C stops it", "query 1: stopped", "motesql>"];
    assert!(lines.ends_with(&last), "{screen}");
}

#[test]
fn a_comparison_shows_how_many_of_its_runs_are_done() {
    let script = "exec $0 compare --seed 0-9999 -c 'SELECT COUNT(*)'";
    let folder = Folder::new();
    let mut terminal = Terminal::run(&folder, script);
    terminal.expect("[1-9][0-9]*/10000 trials");
    terminal.press("\x03");
}

#[test]
fn an_analysis_is_wrapped_to_fit_the_terminal_and_loses_no_word() {
    let (folder, sql) = (Folder::new(), "EXPLAIN ANALYZE SELECT AVG(temp) FOR 4");
    let screen = Terminal::run(&folder, &format!("$0 -c '{sql}'")).screen_at_the_end();
    let piped = folder.run("--format table", sql).success();
    assert!(piped.lines().any(|line| line.len() > SCREEN_COLUMNS.into()));
    // The terminal would break a line that is too long within a word.
    let [on_screen, in_pipe] = [&screen, &piped].map(|text| {
        let mut words = Vec::from_iter(text.lines().skip(2).flat_map(str::split_whitespace));
        words.sort_unstable();
        words
    });
    assert_eq!(on_screen, in_pipe);
}

#[test]
fn a_run_that_lasts_shows_no_progress_in_or_beside_a_pipe() {
    // Its pace makes it last.
    let run = "$0 --topology line:2 --speed 1 -c 'SELECT COUNT(*) EPOCH DURATION 2s FOR 1'";
    for script in [format!("{run} | cat"), format!("{run} 2>&1 > rows | cat; cat rows")] {
        let written = Terminal::run(&Folder::new(), &script).written_by_the_end();
        assert_eq!(written, "query,epoch,elapsed_ms,COUNT(*)\r\n1,0,2000,2\r\n", "{script}");
    }
}
