//! The counting sketch beside those of other crates. `docs/benchmarks.md` has the method and the
//! figures.

mod contenders;
mod space;
mod speed;

use criterion::Criterion;

fn main() {
    // As with criterion's own benchmarks, an argument picks by name, and a test run measures nothing.
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [filter @ .., last] = &arguments[..]
        && last == "--bench"
        && filter.len() <= 1
    {
        space::print_table(filter.first().map_or("", String::as_str));
    }
    let mut criterion = speed::briefly(Criterion::default()).configure_from_args();
    speed::measure(&mut criterion);
    criterion.final_summary();
}
