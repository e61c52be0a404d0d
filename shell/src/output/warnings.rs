//! Notes and warnings about a query's rows, such as that the root is silent or that groups are missing.

use motesql_planner::{Answer, QueryPlan};
use motesql_station::EpochResult;

use crate::output::progress::say;

const OUT_OF_RANGE: &str = "a mote is left out: its id or a reading lies outside the ranges in .attributes; \
                      --catalog sets them, and otherwise the next query looks for new ids";

/// Widths vary by chance, so intervals are too wide when they are so by this much for this long.
const SLACK_IN_WIDTH: f64 = 1.2;
const WIDE_EPOCHS: u32 = 4;

pub(crate) struct Warning {
    label: String,
    pub text: String,
}

/// Follows one query.
pub(crate) struct QueryWarnings {
    /// Whether the rows are shown without their number of motes.
    pub hides_coverage: bool,
    overflow_warning: String,
    tolerance: Option<f64>,
    awaits_event: bool,
    reads_buffer: bool,
    /// Whether any mote has been heard to have a row, whether or not that passed WHERE.
    has_had_source: bool,
    has_row_each_epoch: bool,
    /// The rows that motes have said they logged, if the query is one that does.
    logged: Option<f64>,
    was_silent: bool,
    wide_epochs: u32,
    told: Vec<Topic>,
}

/// What the user is told of only once.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    OutOfRange,
    FewMotes,
    Overflow,
    Gap,
    Width,
}

impl Warning {
    pub fn note(text: impl Into<String>) -> Self {
        Self { label: "note".into(), text: text.into() }
    }

    pub fn say(&self) {
        say(&self.label, &self.text);
    }
}

impl QueryWarnings {
    pub fn new(plan: &QueryPlan) -> Self {
        Self {
            hides_coverage: false,
            overflow_warning: plan.overflow_warning(),
            tolerance: plan.tolerance(),
            awaits_event: plan.awaits_event(),
            reads_buffer: plan.buffer_read().is_some(),
            has_had_source: false,
            has_row_each_epoch: plan.has_row_each_epoch(),
            logged: plan.only_logs().then_some(0.0),
            was_silent: false,
            wide_epochs: 0,
            told: Vec::new(),
        }
    }

    pub fn awaits_first_firing(&self) -> bool {
        self.awaits_event && !self.has_had_source
    }

    /// A query that fills a buffer has rows only to count those that were logged.
    pub fn has_rows_to_show(&self) -> bool {
        self.logged.is_none()
    }

    /// Takes each epoch in turn.
    pub fn on(&mut self, result: &EpochResult) -> Vec<Warning> {
        if result.is_late {
            return Vec::new();
        }
        self.has_had_source |= !result.outcome.is_idle && !result.is_silent;
        if let Some(logged) = &mut self.logged {
            let counts = result.rows.iter().filter_map(|row| row.answers[0].as_ref());
            *logged += counts.filter_map(|count| count.value.as_f64()).sum::<f64>();
        }
        let warning = |what| Warning {
            label: "warning".into(),
            text: format!("query {}, epoch {}: {what}", result.query, result.epoch.0),
        };
        let notes = self.notes(result).into_iter().chain(result.notes.clone()).map(Warning::note);
        notes.chain(self.warnings(result).into_iter().map(warning)).collect()
    }

    /// What came of a query that shows no rows.
    pub fn at_end(&self, number: u32) -> Option<Warning> {
        let text = match self.logged {
            _ if self.reads_buffer && !self.has_had_source => {
                "the buffer is empty on the motes that were heard".into()
            }
            logged => format!("the motes that were heard logged {} rows", logged?),
        };
        Some(Warning { label: format!("query {number}"), text })
    }

    fn notes(
        &mut self,
        EpochResult { epoch, outcome, is_silent, has_out_of_range, .. }: &EpochResult,
    ) -> Vec<String> {
        let (epoch, mut notes) = (epoch.0, Vec::new());
        if *is_silent && !self.was_silent {
            let effect =
                if self.has_row_each_epoch { "rows are NULL" } else { "there are no rows" };
            notes.push(format!("the root gave no answer in epoch {epoch}; {effect} until it does"));
        } else if self.was_silent && !*is_silent {
            notes.push(format!("the root answers again in epoch {epoch}"));
        }
        self.was_silent = *is_silent;
        if *has_out_of_range && self.is_new(Topic::OutOfRange) {
            notes.push(OUT_OF_RANGE.into());
        }
        let coverage = outcome.coverage.and_then(|coverage| coverage.heard.zip(coverage.deployed));
        if let Some((heard, deployed)) =
            coverage.filter(|&(heard, deployed)| heard < deployed / 2 && outcome.cut_at.is_none())
            && self.hides_coverage
            && self.is_new(Topic::FewMotes)
        {
            let note = format!("only about {heard} of the {deployed} motes are in epoch {epoch}");
            notes.push(format!("{note}; --stats shows how many are in each row"));
        }
        notes
    }

    fn warnings(&mut self, EpochResult { outcome, rows, .. }: &EpochResult) -> Vec<String> {
        let mut warnings = Vec::new();
        if outcome.cut_at.is_some() && self.is_new(Topic::Overflow) {
            warnings.push(self.overflow_warning.clone());
        }
        if outcome.has_gap && self.is_new(Topic::Gap) {
            let lost =
                "a frame from the gateway was lost, and with it some motes' rows or some groups";
            warnings.push(lost.into());
        }
        let reaches = rows.iter().flat_map(|row| &row.answers).flatten().filter_map(Answer::reach);
        let widest = reaches.fold(0.0, f64::max);
        let is_wide = self.tolerance.is_some_and(|share| widest > SLACK_IN_WIDTH * share);
        self.wide_epochs = if is_wide { self.wide_epochs + 1 } else { 0 };
        if self.wide_epochs == WIDE_EPOCHS && self.is_new(Topic::Width) {
            let cause = "the readings, or the motes heard, have changed since it was planned";
            warnings.push(format!("intervals are wider than ERROR WITHIN asks; {cause}"));
        }
        warnings
    }

    fn is_new(&mut self, topic: Topic) -> bool {
        let is_new = !self.told.contains(&topic);
        self.told.extend(is_new.then_some(topic));
        is_new
    }
}
