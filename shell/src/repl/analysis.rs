//! EXPLAIN ANALYZE: what a query did, beside what its plan expected.

use motesql_planner::{QueryPlan, percent, roughly};

use crate::measurement::{
    ColumnErrors, MoteTotals, Phase, QueryTotals, START_UP_EPOCHS, start_up_of,
};
use crate::output::Listing;

/// So many of the motes that were heard least are named.
const NAMED_MOTES: usize = 5;

pub(super) struct Analysis {
    /// The plan's aspects, the columns first.
    lines: Vec<[String; 2]>,
    pub totals: QueryTotals,
}

impl Analysis {
    /// A real network shows no costs, so its start-up is not kept apart.
    pub fn new(plan: &QueryPlan, is_simulated: bool) -> Self {
        let start_up = if is_simulated { start_up_of(plan.schedule.end().0) } else { 0 };
        Self { lines: plan.explain(), totals: QueryTotals::new(plan, start_up) }
    }

    pub fn listing(self) -> Listing {
        let QueryTotals { start_up, steady, .. } = &self.totals;
        // The rows of a short run, or of a buffer, can all come in the start-up.
        let answering = if steady.rows > 0 || start_up.rows == 0 { steady } else { start_up };
        let mut of_columns = answering.columns.iter().map(errors_in_words);
        let mut measured = self.measured(answering);
        let mut lines = Vec::new();
        for [aspect, plan] in &self.lines {
            let beside = of_columns.next().or_else(|| {
                let index = measured.iter().position(|(other, _)| other == aspect)?;
                Some(measured.remove(index).1)
            });
            lines.push([aspect.clone(), plan.clone(), beside.unwrap_or_default()]);
        }
        let unplanned = measured.into_iter().filter(|&(aspect, _)| aspect != "sensors");
        lines.extend(unplanned.map(|(aspect, text)| [aspect.into(), String::new(), text]));
        Listing::new(["aspect", "plan", "measured"], lines)
    }

    /// Each aspect that has a figure.
    fn measured(&self, answering: &Phase) -> Vec<(&'static str, String)> {
        let QueryTotals { start_up, steady, .. } = &self.totals;
        let (epochs, rows) = (start_up.epochs + steady.epochs, start_up.rows + steady.rows);
        let frames = steady.frames.value().zip(steady.bytes.value());
        let lines = [
            ("epoch", Some(format!("{epochs} epochs, {rows} rows"))),
            ("sensors", steady.samples.value().map(|n| format!("{n:.2} readings a mote an epoch"))),
            ("frames", frames.map(|(n, bytes)| format!("{n:.2} on average, and {bytes:.0} bytes"))),
            ("duty cycle", duty_cycle_in_words(steady)),
            ("energy", energy_in_words(steady)),
            ("battery", self.battery_in_words()),
            ("motes", share_in_words(answering)),
            ("heard least", heard_least(answering)),
            ("start-up", self.start_up_in_words()),
        ];
        lines.into_iter().filter_map(|(aspect, text)| Some((aspect, text?))).collect()
    }

    fn battery_in_words(&self) -> Option<String> {
        let lives = self.totals.battery_lives();
        let (least, mote) = lives.first()?;
        let (least, middle) = (roughly(*least), roughly(lives[lives.len() / 2].0));
        Some(format!(
            "{least} on mote {}, which dies first, and {middle} on the median mote",
            mote.name
        ))
    }

    fn start_up_in_words(&self) -> Option<String> {
        let QueryTotals { start_up, steady, .. } = &self.totals;
        let (duty, share) = (percent(start_up.duty_cycle()?.mean), share_in_words(start_up)?);
        let epochs = match start_up.epochs {
            1 => "the first epoch".into(),
            several => format!("the first {several} epochs"),
        };
        let is_short = start_up.epochs < START_UP_EPOCHS || steady.epochs == 0;
        let caveat = if is_short { "; the run is too short for a steady state" } else { "" };
        Some(format!("{epochs}, kept apart: a mean duty cycle of {duty}, and {share}{caveat}"))
    }
}

fn duty_cycle_in_words(phase: &Phase) -> Option<String> {
    let (mean, motes) = (percent(phase.duty_cycle()?.mean), phase.ranked(MoteTotals::duty_cycle));
    let (most, mote) = motes.first()?;
    Some(format!("{} on mote {}, and {mean} on average", percent(*most), mote.name))
}

fn energy_in_words(phase: &Phase) -> Option<String> {
    let motes = phase.ranked(MoteTotals::joules_an_epoch);
    let [most, middle] = [motes.first()?, &motes[motes.len() / 2]].map(|mote| 1000.0 * mote.0);
    Some(format!("{most:.2} mJ, and {middle:.2} on the median mote"))
}

fn share_in_words(phase: &Phase) -> Option<String> {
    phase.share.value().map(|share| format!("{:.1}% in the answers", 100.0 * share))
}

fn heard_least(phase: &Phase) -> Option<String> {
    let mut motes = Some(phase.ranked(MoteTotals::share_missed)).filter(|all| !all.is_empty())?;
    motes.retain(|&(missed, _)| missed > 0.0);
    let named = motes.iter().take(NAMED_MOTES).map(|(missed, mote)| {
        format!("mote {} in {:.0}%", mote.name, (100.0 * (1.0 - missed) + 1e-9).floor())
    });
    Some(match Vec::from_iter(named).join(", ") {
        named if named.is_empty() => "every mote was in every answer".into(),
        named => format!("{named} of the answers"),
    })
}

fn errors_in_words(errors: &ColumnErrors) -> String {
    let error = errors.rms().map(|rms| match errors.relative() {
        Some(0.0) => "no error".into(),
        Some(share) => {
            format!("RMS error {} ({}% of the truth)", digits(rms), digits(100.0 * share))
        }
        None => format!("RMS error {}", digits(rms)),
    });
    let width = errors.half_width.value().map(|half| format!("intervals of ±{}", digits(half)));
    let held = errors
        .held
        .value()
        .map(|_| format!("{} of {} held it", errors.held.sum, errors.held.count));
    Vec::from_iter([error, width, held].into_iter().flatten()).join("; ")
}

/// To two digits, or else whole.
fn digits(value: f64) -> String {
    format!("{value:.*}", (1.0 - value.log10().floor()).clamp(0.0, 12.0) as usize)
}
