//! The table of error against encoded bytes after merging. It is seeded, and so the same on any
//! machine.

use crate::contenders::{CLASSES, Class, Contender, Contest};

/// The items are shared out among this many sketches, which are encoded, decoded and fused.
const PARTS: u32 = 8;

/// Each count, and its trials unless the variable `TRIALS` sets them.
const COUNTS: [(u32, u32); 3] = [(600, 40_000), (10_000, 40_000), (1_000_000, 1000)];

struct Rows<'a> {
    filter: &'a str,
    class: Class,
    items: u32,
    trials: u32,
}

/// Prints the rows whose name contains `filter`.
pub fn print_table(filter: &str) {
    let chosen_trials = std::env::var("TRIALS").ok().map(|text| text.parse().expect("TRIALS"));
    for class in CLASSES {
        for (items, trials) in COUNTS {
            let trials = chosen_trials.unwrap_or(trials);
            class.enter_compact(&mut Rows { filter, class, items, trials });
        }
    }
}

impl Contest for Rows<'_> {
    fn enter(&mut self, contender: &impl Contender) {
        let name = format!("space/{}/{}/{}", self.class.error, contender.name(), self.items);
        if !name.contains(self.filter) {
            return;
        }
        let (mut bytes, mut header, mut variance, mut fourth_moment) = (0.0, 0.0, 0.0, 0.0);
        let trials = f64::from(self.trials);
        for seed in 0..self.trials {
            let encoded = merged(contender, seed, self.items);
            let estimate = contender.estimate(&contender.decode(&encoded));
            let error = estimate / f64::from(self.items) - 1.0;
            bytes += encoded.len() as f64 / trials;
            header += contender.header_bytes(&encoded) as f64 / trials;
            variance += error.powi(2) / trials;
            fourth_moment += error.powi(4) / trials;
        }
        let variance_error = ((fourth_moment - variance * variance) / trials).sqrt();
        let (other_basis, other_bits) = if header > 0.0 {
            ("without the header", 8.0 * (bytes - header))
        } else {
            ("on the budget", self.class.budget_bits.into())
        };
        println!(
            "{name:29} {bytes:6.1} bytes, RMS {:5.2}%, bits × variance {:5.2} ± {:.2}, {other_basis} {:.2}",
            100.0 * variance.sqrt(),
            8.0 * bytes * variance,
            8.0 * bytes * variance_error,
            other_bits * variance,
        );
    }
}

fn merged(contender: &impl Contender, seed: u32, items: u32) -> Vec<u8> {
    let received = (0..PARTS).map(|part| {
        let sketch = contender.sketch_of(seed, items * part / PARTS..items * (part + 1) / PARTS);
        contender.decode(&contender.encode(&contender.union_of([sketch])))
    });
    contender.encode(&contender.union_of(received))
}
