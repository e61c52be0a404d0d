//! Lengths of time, as numbers and as text.

use std::time::Duration;

use motesql_query::format_duration;
use motesql_runtime::Micros;

pub(crate) fn seconds(time: Micros) -> f64 {
    time.0 as f64 / 1e6
}

/// A length of time as it would be typed in a query.
pub(crate) fn shown(time: Micros) -> String {
    format_duration(Duration::from_micros(time.0.unsigned_abs()))
}

/// A length of time in round figures, none of them too high.
pub fn roughly(seconds: f64) -> String {
    const UNITS: [(f64, &str); 4] =
        [(86_400.0, "days"), (3600.0, "hours"), (60.0, "min"), (1.0, "s")];
    let (length, unit) =
        UNITS.into_iter().find(|(length, _)| seconds >= 2.0 * length).unwrap_or(UNITS[3]);
    let count = seconds / length;
    if count < 10.0 {
        format!("{:.1} {unit}", (count * 10.0).floor() / 10.0)
    } else {
        format!("{} {unit}", count.floor())
    }
}

/// A share of the time as a percentage, to three digits.
pub fn percent(share: f64) -> String {
    let decimals = if share > 0.0 { (-share.log10().floor()).clamp(0.0, 5.0) } else { 0.0 };
    format!("{:.*}%", decimals as usize, 100.0 * share)
}
