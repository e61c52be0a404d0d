//! A line on the terminal that tells how far a run has come.
//!
//! It appears once nothing has been shown for a moment, and is wiped before anything else is. A
//! thread of its own draws it, because a simulation can compute for long without a pause.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::Error;
use crate::output;

/// A shorter wait needs no explanation.
const MOMENT: Duration = Duration::from_secs(1);
const REDRAW_EVERY: Duration = Duration::from_millis(100);

/// Global like the terminal itself, which a gateway's task writes to as well.
static LINE: Mutex<Option<ProgressLine>> = Mutex::new(None);

static ROWS_ARE_SHOWN: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());

/// Shows progress until it is dropped.
pub(crate) struct Progress {
    _keeps_painter: Sender<()>,
}

/// What a run is busy with.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    SettingUp,
    Surveying,
    Flooding,
    Running { query: u32, epochs: Option<u32> },
    Ending,
    Waiting,
}

struct ProgressLine {
    stage: Stage,
    stage_began: Instant,
    epochs_done: u32,
    quiet_since: Instant,
    /// Dropping it wipes it.
    on_screen: Option<ProgressBar>,
}

impl Progress {
    /// `None` if there is no terminal to show it on, or if the rows go into a pipe, whose reader
    /// may write to the terminal at any time.
    pub fn begin(stage: Stage) -> Option<Self> {
        if !io::stderr().is_terminal() || rows_go_into_pipe() {
            return None;
        }
        let (sender, ended) = mpsc::channel();
        let paint = move || {
            while ended.recv_timeout(REDRAW_EVERY) == Err(RecvTimeoutError::Timeout) {
                line().iter_mut().for_each(ProgressLine::draw);
            }
        };
        thread::Builder::new().spawn(paint).ok()?;
        *line() = Some(ProgressLine::new(stage, Instant::now()));
        Some(Self { _keeps_painter: sender })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        *line() = None;
    }
}

/// Moves on to `stage`.
pub(crate) fn enter(stage: Stage) {
    if let Some(line) = &mut *line() {
        *line = ProgressLine::new(stage, line.quiet_since);
    }
}

/// Shows no more progress if the rows are on the terminal, where they tell it themselves.
pub(crate) fn leave_to_rows() {
    line().take_if(|_| *ROWS_ARE_SHOWN);
}

/// [`output::print`] for the rows of one more epoch of `query`.
pub(crate) fn print_epoch(query: Option<u32>, text: &str) -> Result<(), Error> {
    let mut line = line();
    if let Some(line) = &mut *line {
        line.epochs_done += u32::from(
            matches!(line.stage, Stage::Running { query: shown, .. } if Some(shown) == query),
        );
        if *ROWS_ARE_SHOWN && !text.is_empty() {
            line.make_way();
        }
    }
    if text.is_empty() { Ok(()) } else { output::print(text) }
}

/// [`output::say`] for where progress may be on the screen.
pub(crate) fn say(label: &str, message: &str) {
    let mut line = line();
    line.iter_mut().for_each(ProgressLine::make_way);
    output::say(label, message);
}

fn line() -> MutexGuard<'static, Option<ProgressLine>> {
    LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
fn rows_go_into_pipe() -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::FileTypeExt;

    let file = io::stdout().as_fd().try_clone_to_owned().map(std::fs::File::from);
    let kind = file.and_then(|file| file.metadata()).map(|metadata| metadata.file_type());
    kind.is_ok_and(|kind| kind.is_fifo() || kind.is_socket())
}

#[cfg(not(unix))]
fn rows_go_into_pipe() -> bool {
    !*ROWS_ARE_SHOWN
}

impl ProgressLine {
    fn new(stage: Stage, quiet_since: Instant) -> Self {
        Self { stage, stage_began: Instant::now(), epochs_done: 0, quiet_since, on_screen: None }
    }

    fn make_way(&mut self) {
        (self.on_screen, self.quiet_since) = (None, Instant::now());
    }

    fn draw(&mut self) {
        if self.quiet_since.elapsed() < MOMENT {
            return;
        }
        let bar = self.on_screen.take().unwrap_or_else(|| self.new_bar());
        bar.clone().with_position(self.epochs_done.into()).set_message(self.message());
        self.on_screen = Some(bar);
    }

    fn new_bar(&self) -> ProgressBar {
        let (bar, template) = match self.stage {
            Stage::Running { epochs: Some(epochs), .. } => {
                (ProgressBar::new(epochs.into()), "{elapsed_precise} {bar:20} {wide_msg}")
            }
            _ => (ProgressBar::no_length(), "{elapsed_precise} {wide_msg}"),
        };
        let style = ProgressStyle::with_template(template).expect("the template is well formed");
        bar.with_style(style)
            .with_elapsed(self.stage_began.elapsed())
            .with_finish(ProgressFinish::AndClear)
    }

    fn message(&self) -> String {
        let done = self.epochs_done;
        match self.stage {
            Stage::SettingUp => "setting up the network".into(),
            Stage::Surveying => "surveying the network".into(),
            Stage::Flooding => "sending the plan to the motes".into(),
            Stage::Waiting => "running the queries".into(),
            Stage::Ending => "ending the query".into(),
            Stage::Running { query, epochs: None } => format!("query {query}: epoch {done}"),
            Stage::Running { query, epochs: Some(epochs) } => {
                let each = self.stage_began.elapsed().checked_div(done);
                let left = each.map(|each| each.saturating_mul(epochs.saturating_sub(done)));
                let left = left.map(|left| format!(", {} left", HumanDuration(left)));
                format!("query {query}: {done} of {epochs} epochs{}", left.unwrap_or_default())
            }
        }
    }
}
