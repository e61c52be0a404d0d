//! Running `motesql` in a scratch folder, and reading what it prints.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_motesql");

/// The repository's top folder.
pub fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

pub struct Folder(TempDir);

/// A finished run.
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A line of a CSV file, by its headings.
pub type Line = BTreeMap<String, String>;

/// A captured frame.
pub struct Frame {
    pub seconds: f64,
    pub bytes: Vec<u8>,
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::write(self.path().join(name), contents).unwrap();
        self
    }

    pub fn with_key(self, name: &str) -> Self {
        Run::from(self.command(&format!("keygen {name}")).output().unwrap()).success();
        self
    }

    /// The binary with `options`, which are separated by spaces.
    pub fn command(&self, options: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(options.split_whitespace()).current_dir(self.path()).stdin(Stdio::null());
        command.env("XDG_STATE_HOME", self.path());
        command
    }

    pub fn run(&self, options: &str, sql: &str) -> Run {
        self.command(options).args(["-c", sql]).output().unwrap().into()
    }

    /// The rows of a run that must succeed, with their truth and statistics.
    pub fn rows(&self, options: &str, sql: &str) -> Vec<Value> {
        self.run(&format!("--format jsonl --truth --stats {options}"), sql).rows()
    }

    /// The columns of each row of a run that must succeed, as CSV has them.
    #[track_caller]
    pub fn values(&self, options: &str, sql: &str) -> Vec<String> {
        let csv = self.run(&format!("--format csv {options}"), sql).success();
        let rows = csv.lines().filter(|line| !line.starts_with("query,"));
        rows.map(|line| line.splitn(4, ',').last().unwrap().into()).collect()
    }

    pub fn table(&self, name: &str) -> Vec<Line> {
        let mut file = csv::Reader::from_path(self.path().join(name)).unwrap();
        file.deserialize().map(Result::unwrap).collect()
    }

    pub fn capture(&self, name: &str) -> Vec<Frame> {
        let file = fs::read(self.path().join(name)).unwrap();
        let field = |bytes: &[u8], index: usize| {
            u32::from_le_bytes(bytes[4 * index..][..4].try_into().unwrap())
        };
        assert_eq!([0, 1, 5].map(|index| field(&file, index)), [0xa1b2_c3d4, 0x0004_0002, 147]);
        let (mut frames, mut rest) = (Vec::new(), &file[24..]);
        while !rest.is_empty() {
            let seconds = f64::from(field(rest, 0)) + f64::from(field(rest, 1)) / 1e6;
            let (bytes, after) = rest[16..].split_at(field(rest, 2) as usize);
            frames.push(Frame { seconds, bytes: bytes.to_vec() });
            rest = after;
        }
        frames
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn rows(self) -> Vec<Value> {
        self.success().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, cause: &str) {
        assert!(self.stderr.contains(cause), "no `{cause}` in: {}", self.stderr);
        assert_eq!((self.status, self.stdout.as_str()), (Some(status), ""), "{}", self.stderr);
    }
}

impl Frame {
    pub fn is_report(&self) -> bool {
        (0x18..=0x1f).contains(&self.bytes[0])
    }

    pub fn is_fragment(&self) -> bool {
        self.bytes[0] == 0x11
    }
}

/// The rows of a run that needs no files.
pub fn rows(options: &str, sql: &str) -> Vec<Value> {
    Folder::new().rows(options, sql)
}

/// The rows whose `field`, such as `epoch` or `query`, is `number`.
pub fn having(rows: &[Value], field: &str, number: u32) -> Vec<Value> {
    rows.iter().filter(|row| row[field] == number).cloned().collect()
}

/// The number at `pointer`, such as `/net/live`, in each row.
pub fn numbers(rows: &[Value], pointer: &str) -> Vec<f64> {
    rows.iter()
        .map(|row| {
            row.pointer(pointer)
                .and_then(Value::as_f64)
                .unwrap_or_else(|| panic!("{pointer} in {row}"))
        })
        .collect()
}

#[track_caller]
pub fn number(line: &Line, heading: &str) -> f64 {
    line[heading].parse().unwrap_or_else(|_| panic!("{heading} in {line:?}"))
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean of a statistic for each live mote.
pub fn per_mote(rows: &[Value], field: &str) -> f64 {
    mean(&numbers(rows, &format!("/net/{field}"))) / mean(&numbers(rows, "/net/live"))
}

/// Asserts that `hits` of `trials` lies within four standard errors of `chance`.
#[track_caller]
pub fn assert_share(hits: f64, trials: f64, chance: f64) {
    let tolerance = 4.0 * (chance * (1.0 - chance) / trials).sqrt();
    assert!((hits / trials - chance).abs() <= tolerance, "{hits} of {trials} is not {chance}");
}

/// Asserts that keeping time takes no frames: each of the `motes` sends one an epoch under `broadcast`.
///
/// The exceptions are the epochs in which a mote asks what its neighbours run. It does so at intervals
/// that double from 4 hours, which is 10 times in half a year.
#[track_caller]
pub fn assert_only_reports(rows: &[Value], motes: u32) {
    let frames = numbers(rows, "/net/frames");
    let others = frames.iter().filter(|&&frames| frames != f64::from(motes)).count();
    assert!(others <= 10 * motes as usize, "{others} epochs have other frames");
}
