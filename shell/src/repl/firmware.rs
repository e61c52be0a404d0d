//! What `--stats` says of emulated motes when a run ends.

use motesql_runtime::Micros;
use motesql_sim::{AckTimes, ChipTimes, FirmwareUsage, Simulator};

/// The lines to print, which are none if no mote is emulated.
pub(super) fn summary(simulator: &Simulator) -> Vec<String> {
    let Some(FirmwareUsage { static_bytes, stack_bytes, fusing_instructions }) =
        simulator.firmware_usage()
    else {
        return Vec::new();
    };
    let ram = format!("at most {static_bytes} bytes of variables and {stack_bytes} of stack");
    let Some(ChipTimes { elapsed, radio, crystal, core, acks, watchdog_resets }) =
        simulator.chip_times()
    else {
        return vec![format!("{ram}, and {fusing_instructions} instructions for a report")];
    };
    let percent = |time: Micros| 100.0 * time.0 as f64 / elapsed.0 as f64;
    let [radio, crystal, core] = [radio, crystal, core].map(percent);
    let times = format!(
        "without the root, the radio was on for {radio:.3}% of the time, \
         the 32 MHz crystal for {crystal:.3}% and the core for {core:.3}%"
    );
    let AckTimes { sent, slowest: Micros(slowest), missed } = acks;
    let acks = format!(
        "{sent} acknowledgements began within {slowest} us; {missed} fused frames got none"
    );
    let resets = format!("resets by a watchdog: {watchdog_resets}");
    let lines = [
        (true, ram),
        (elapsed > Micros::ZERO, times),
        (sent > 0, acks),
        (watchdog_resets > 0, resets),
    ];
    lines.into_iter().filter_map(|(applies, line)| applies.then_some(line)).collect()
}
