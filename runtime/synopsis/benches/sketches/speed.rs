//! The time to insert, fuse, encode and decode, at equal error.

use std::cell::LazyCell;
use std::hint::black_box;
use std::time::Duration;

use criterion::{BatchSize, Criterion, Throughput};

use crate::contenders::{CLASSES, Class, Contender, Contest};

/// Enough for every sketch to have left its sparse form.
const ITEMS: u32 = 20_000;

/// Enough for PCSA's window to have moved, so that two sketches may not line up.
const MANY_ITEMS: u32 = 1_000_000;

/// Each operation takes turns on this many sketches, so that the processor cannot learn one's
/// branches by heart.
const SEEDS: u32 = 256;

struct Timings<'a> {
    criterion: &'a mut Criterion,
    class: Class,
}

/// There are many benchmarks, and each is quick.
pub fn briefly(criterion: Criterion) -> Criterion {
    let (warm_up, measurement) = (Duration::from_millis(200), Duration::from_secs(1));
    criterion.warm_up_time(warm_up).measurement_time(measurement).sample_size(30).nresamples(5000)
}

pub fn measure(criterion: &mut Criterion) {
    for &class in &CLASSES[1..] {
        let mut timings = Timings { criterion, class };
        class.enter_compact(&mut timings);
        class.enter_roomy(&mut timings);
    }
}

impl Contest for Timings<'_> {
    fn enter(&mut self, contender: &impl Contender) {
        let name = format!("time/{}/{}", self.class.error, contender.name());
        let mut group = self.criterion.benchmark_group(name);
        let halves =
            |seed, items| [0, items].map(|first| contender.sketch_of(seed, first..first + items));

        for (name, items, seeds) in [("fuse", ITEMS, SEEDS), ("fuse-large", MANY_ITEMS, SEEDS / 4)]
        {
            let pairs =
                LazyCell::new(|| Vec::from_iter((0..seeds).map(|seed| halves(seed, items))));
            group.bench_function(name, |bencher| {
                let mut pairs = pairs.iter().cycle();
                let prepare = || {
                    let [ours, theirs] = pairs.next().unwrap();
                    let mut union = contender.empty_union();
                    contender.fuse(&mut union, ours);
                    (union, theirs)
                };
                // Batches this small stay in the cache.
                let batch = BatchSize::NumIterations(64);
                bencher.iter_batched_ref(prepare, |(union, new)| contender.fuse(union, new), batch);
            });
        }

        let union = |seed| contender.union_of(halves(seed, ITEMS));
        let unions = LazyCell::new(|| Vec::from_iter((0..SEEDS).map(union)));
        group.bench_function("encode", |bencher| {
            let mut unions = unions.iter().cycle();
            bencher.iter(|| contender.encode(unions.next().unwrap()));
        });

        let sent = LazyCell::new(|| Vec::from_iter(unions.iter().map(|one| contender.encode(one))));
        group.bench_function("decode", |bencher| {
            let mut messages = sent.iter().cycle();
            bencher.iter(|| contender.decode(messages.next().unwrap()));
        });

        group.throughput(Throughput::Elements(ITEMS.into()));
        group.bench_function("insert", |bencher| {
            let mut seeds = (0..SEEDS).cycle();
            bencher.iter(|| contender.sketch_of(seeds.next().unwrap(), black_box(0..ITEMS)));
        });
    }
}
