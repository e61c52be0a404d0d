//! Converting the times of readings to UTC where the logger's clock followed daylight saving.

use super::log::{Log, Places};
use crate::time::{Basis, repeated_hour, to_utc};
use crate::{InputError, ReadContext, TimeZone, WallTime};

/// Turns the stamps of regions into UTC. A log that repeats an hour needs a region.
pub(super) fn convert_to_utc(
    logs: &mut [&mut Log],
    places: &Places,
    reader: &mut ReadContext<'_>,
) -> Result<(), InputError> {
    for index in 0..logs.len() {
        let Log { basis, stamps, lines, .. } = &*logs[index];
        let offset = match basis {
            Basis::Local => 0,
            Basis::Offset(offset) => *offset,
            Basis::Utc | Basis::Region(_) => continue,
        };
        let Some(row) = repeated_hour(stamps, offset) else { continue };
        let Some(TimeZone(chosen)) = &reader.options.time_zone else {
            return Err(places.place_of(lines[row]).error(format!(
                "the time {} comes in an hour that repeats when daylight saving ends; name the zone as in --time-zone Europe/Berlin, or say --time-zone UTC if the clock did not change",
                WallTime::of(stamps[row] + offset, false)
            )));
        };
        if chosen.to_fixed_offset().is_err() {
            // A heading such as `Time (CET)` then stands for the region, all year round.
            for log in logs.iter_mut().filter(|log| log.basis == Basis::Offset(offset)) {
                log.stamps.iter_mut().for_each(|stamp| *stamp += offset);
                log.basis = Basis::Region(chosen.clone());
            }
        }
    }
    for Log { basis, stamps, lines, .. } in logs {
        let Basis::Region(region) = basis else { continue };
        for (row, doubt) in to_utc(stamps, region) {
            doubt.tell(&places.place_of(lines[row]), reader);
        }
    }
    Ok(())
}
