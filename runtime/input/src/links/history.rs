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
                ..first.clone()
            }));
            before = hearers;
        }
    }
    measures.append(&mut silences);
    measures.sort_by_key(Measure::order);
}

/// When a link is first measured a second time. Going round all links takes hours, so what was
/// found before then is taken to hold from the beginning.
pub(super) fn end_of_first_round(sorted: &[Measure]) -> i64 {
    let again = sorted.windows(2).filter(|pair| pair[0].ends() == pair[1].ends());
    again.map(|pair| pair[1].stamp).min().unwrap_or(i64::MAX)
}
