//! Links that were measured again and again, as in a K7 trace.

use std::collections::BTreeSet;

use super::Measure;

/// In K7 a sender takes about 10 s over the frames of one measurement.
const BURST_MICROS: i64 = 20_000_000;

/// K7 has no row for a link that delivered nothing. This adds one wherever a sender was measured,
/// and a mote that has heard it at other times did not.
pub(super) fn add_silences(measures: &mut Vec<Measure>) {
    measures.sort_by_key(|measure| (measure.from, measure.stamp));
    let mut silences = Vec::new();
    for mut rest in measures.chunk_by(|a, b| a.from == b.from) {
        let mut before: BTreeSet<_> = rest.iter().map(|measure| measure.to).collect();
        while let [first, ..] = rest {
            let mut hearers = BTreeSet::new();
            let in_burst = |next: &&Measure| {
                next.stamp - first.stamp <= BURST_MICROS && hearers.insert(next.to)
            };
            rest = &rest[rest.iter().take_while(in_burst).count()..];
            silences.extend(before.difference(&hearers).map(|&to| Measure {
                to,
                value: 0.0,
                dbm: None,
                ..first.clone()
            }));
            before = hearers;
        }
    }
    measures.append(&mut silences);
    measures.sort_by_key(Measure::order);
}

/// Gives every measure a strength, if any has one. A link keeps its last, or else takes its first.
/// One that never has any is taken to be as weak as the weakest.
pub(super) fn fill_strengths(sorted: &mut [Measure]) {
    let weakest = sorted.iter().filter_map(|measure| measure.dbm).reduce(f64::min);
    for link in sorted.chunk_by_mut(|a, b| a.ends() == b.ends()) {
        let mut latest = link.iter().find_map(|measure| measure.dbm).or(weakest);
        for measure in link {
            latest = measure.dbm.or(latest);
            measure.dbm = latest;
        }
    }
}

/// When a link is first measured a second time. Going round all links takes hours, so what was
/// found before then is taken to hold from the beginning.
pub(super) fn end_of_first_round(sorted: &[Measure]) -> i64 {
    let again = sorted.windows(2).filter(|pair| pair[0].ends() == pair[1].ends());
    again.map(|pair| pair[1].stamp).min().unwrap_or(i64::MAX)
}
