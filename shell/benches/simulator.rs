//! How fast the `motesql` command simulates, and in how much memory. `docs/benchmarks.md` has the
//! method and the figures.

use std::cell::LazyCell;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use flate2::Compression;
use flate2::write::GzEncoder;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const DENSE_MOTES: u64 = 600;
const DENSE_SIDE: f64 = 20.0;

/// Of square grids of about 1,000, 10,000 and 100,000 motes.
const GRID_SIDES: [u64; 3] = [32, 100, 317];

/// As in the whole of the Intel lab's file.
const LAB_ROWS: u64 = 2_300_000;
const LAB_MOTES: u64 = 54;

/// An endless query, whose rows are read as fast as they come.
struct Run {
    process: Child,
    rows: Lines<BufReader<ChildStdout>>,
    until_first_row: Duration,
}

impl Run {
    fn start(options: &str, aggregate: &str) -> Self {
        let began = Instant::now();
        let mut process = motesql(options)
            .args(["--format", "jsonl", "--stats", "-c"])
            .arg(format!("SELECT {aggregate} AS answer EPOCH DURATION 30s"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let rows = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut run = Self { process, rows, until_first_row: Duration::ZERO };
        run.next_row();
        run.until_first_row = began.elapsed();
        run
    }

    /// A network that has fallen apart would be quick to simulate.
    fn next_row(&mut self) {
        let row = self.rows.next().expect("the query goes on").unwrap();
        let row: serde_json::Value = serde_json::from_str(&row).unwrap();
        let motes = |field: &str| row["net"][field].as_u64().unwrap();
        assert!(motes("frames") * 10 > motes("live") * 9, "{row}");
    }

    /// Only Linux tells.
    fn peak_mebibytes(&self) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).ok()?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(peak.trim_end_matches("kB").trim().parse::<u64>().ok()? / 1024)
    }

    /// Likewise. Other work on the machine sways this far less than it does the clock.
    fn processor_time(&self) -> Option<Duration> {
        let times = fs::read_to_string(format!("/proc/{}/schedstat", self.process.id())).ok()?;
        Some(Duration::from_nanos(times.split(' ').next()?.parse().ok()?))
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn motesql(options: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_motesql"));
    command.args(options.split_whitespace());
    command
}

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.warm_up_time(Duration::from_secs(1)).measurement_time(Duration::from_secs(4));
    group
}

/// Times an epoch, so that the throughput is in mote-epochs.
fn time_epochs(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: &str,
    motes: u64,
    start: impl Fn() -> Run,
) {
    // A benchmark that is filtered out starts nothing.
    let mut run = None;
    group.throughput(Throughput::Elements(motes)).bench_function(name, |bencher| {
        let run = run.get_or_insert_with(&start);
        bencher.iter(|| run.next_row());
    });
    if let Some(run) = run {
        let memory = run.peak_mebibytes().map_or("unknown".into(), |peak| format!("{peak} MiB"));
        println!("{name}: first row after {:.2?}, peak memory {memory}\n", run.until_first_row);
    }
}

fn dense_field(criterion: &mut Criterion) {
    let mut group = group(criterion, "dense field");
    let field = format!("--topology random:{DENSE_MOTES}:{DENSE_SIDE}x{DENSE_SIDE} --loss mica");
    for (routing, frame_bytes) in [("broadcast", 48), ("broadcast", 100), ("reliable", 100)] {
        for aggregate in ["COUNT(*)", "SUM(temp)", "AVG(temp)", "MEDIAN(temp)"] {
            let options = format!("{field} --routing {routing} --frame-bytes {frame_bytes}");
            let start = || Run::start(&options, aggregate);
            time_epochs(
                &mut group,
                &format!("{aggregate}, {routing}, {frame_bytes} bytes"),
                DENSE_MOTES,
                start,
            );
        }
    }
}

fn scaling(criterion: &mut Criterion) {
    let mut group = group(criterion, "scaling");
    group.measurement_time(Duration::from_secs(15));
    for side in GRID_SIDES {
        let grid = format!(
            "--topology grid:{side}x{side} --loss 0.1 --routing broadcast --frame-bytes 48"
        );
        let motes = side * side;
        time_epochs(&mut group, &format!("{motes} motes"), motes, || Run::start(&grid, "COUNT(*)"));
    }
}

/// Times a run that ends once the links are built and the motes booted. The motes lie as densely
/// as in the dense field.
fn links(criterion: &mut Criterion) {
    let mut group = group(criterion, "links");
    let folder = tempfile::tempdir().unwrap();
    for motes in [1000, 10_000, 100_000] {
        let side = DENSE_SIDE * (motes as f64 / DENSE_MOTES as f64).sqrt();
        let set_up = |layout: &str| {
            let mut command = motesql(&format!("{layout} --loss mica -c .quit"));
            assert!(command.current_dir(&folder).stderr(Stdio::null()).status().unwrap().success());
        };
        let from_file = LazyCell::new(|| {
            fs::write(folder.path().join("positions"), scattered(motes, side)).unwrap();
            "--positions positions"
        });
        group.throughput(Throughput::Elements(motes));
        group.bench_function(format!("{motes} generated"), |bencher| {
            bencher.iter(|| set_up(&format!("--topology random:{motes}:{side}x{side}")));
        });
        group.bench_function(format!("{motes} from a file"), |bencher| {
            let layout = *from_file;
            bencher.iter(|| set_up(layout));
        });
    }
}

/// A file of positions in a square.
fn scattered(motes: u64, side: f64) -> String {
    let mut random = Pcg64Mcg::seed_from_u64(0);
    let mut coordinate = || random.random_range(0.0..side);
    (1..=motes).map(|id| format!("{id} {:.3} {:.3}\n", coordinate(), coordinate())).collect()
}

/// Times a run up to its first row, so that the throughput is in rows of the file.
fn readings(criterion: &mut Criterion) {
    let mut group = group(criterion, "readings");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("readings");
    for (rows, form) in [(LAB_ROWS, "plain"), (LAB_ROWS, "gzipped"), (10 * LAB_ROWS, "plain")] {
        let options = LazyCell::new(|| {
            let file = File::create(&path).unwrap();
            match form {
                "plain" => write_lab_rows(file, rows),
                _ => write_lab_rows(GzEncoder::new(file, Compression::default()), rows),
            }
            format!("--readings {}", path.display())
        });
        let (name, mut costs) = (format!("{rows} rows, {form}"), Vec::new());
        group.throughput(Throughput::Elements(rows)).bench_function(&name, |bencher| {
            let options = &*options;
            bencher.iter(|| {
                let run = Run::start(options, "AVG(temp)");
                costs.extend(run.processor_time().zip(run.peak_mebibytes()));
            });
        });
        costs.sort();
        if let Some((time, peak)) = costs.get(costs.len() / 2) {
            println!("{name}: median processor time {time:.2?}, peak memory {peak} MiB\n");
        }
    }
}

/// Made-up readings in the Intel lab's layout. The motes take turns, and their rows are a little
/// out of order, so that they have to be both parted and sorted.
fn write_lab_rows(file: impl Write, rows: u64) {
    let (mut file, mut random) = (BufWriter::new(file), Pcg64Mcg::seed_from_u64(0));
    for row in 0..rows {
        let (epoch, mote) = (row / LAB_MOTES, 1 + row % LAB_MOTES);
        let second = 30 * epoch + random.random_range(0..40);
        let (day, hour, minute) = (second / 86_400, second / 3600 % 24, second / 60 % 60);
        let (month, day, micros) = (1 + day / 28, 1 + day % 28, random.random_range(0..1_000_000));
        let [temp, humidity, light, voltage] = [15.0..35.0, 20.0..50.0, 0.0..1800.0, 2.0..3.0]
            .map(|range| random.random_range::<f64, _>(range));
        write!(
            file,
            "2004-{month:02}-{day:02} {hour:02}:{minute:02}:{:02}.{micros:06}",
            second % 60
        )
        .unwrap();
        writeln!(file, " {epoch} {mote} {temp:.4} {humidity:.4} {light:.2} {voltage:.5}").unwrap();
    }
    file.flush().unwrap();
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    [dense_field, scaling, links, readings]
        .iter()
        .for_each(|benchmarks| benchmarks(&mut criterion));
    criterion.final_summary();
}
