//! A quantized sample that has a 48-byte frame to itself, on readings of many shapes. Each trial
//! has new readings and a new salt, and every tolerance is four standard errors.

use std::f64::consts::TAU;

use motesql_synopsis::{
    BitReader, BitWriter, Priorities, QuantizedSample, QuantizedShape, Reading, SampleEstimator,
    Scale, Span, SplitMix, Synopsis,
};

const TRIALS: u32 = 400;
const MOTES: u32 = 600;

/// A reading, from its mote, a standard normal variable and a uniform one.
type Shape = (&'static str, fn(u32, f64, f64) -> f64);

const SPREAD: [Shape; 7] = [
    ("a bell curve", |_, normal, _| 20.0 + 2.0 * normal),
    ("far from zero", |_, normal, _| 101_325.0 + 30.0 * normal),
    ("signed", |_, normal, _| 5.0 * normal),
    ("uniform", |_, _, uniform| 1000.0 * uniform),
    ("exponential", |_, _, uniform| -100.0 * (1.0 - uniform).ln()),
    ("lognormal", |_, normal, _| (3.0 + 1.5 * normal).exp()),
    ("a wild value", |mote, normal, _| if mote == 7 { 1e6 } else { 20.0 + 2.0 * normal }),
];

/// Rounding hides where these crowd, which an interval must allow for.
const CROWDED: [Shape; 4] =
    [
        ("saturated", |_, normal, _| (102.0 + 8.0 * normal).min(100.0)),
        ("five values", |_, _, uniform| [1.0, 2.0, 3.0, 50.0, 51.0][(5.0 * uniform) as usize]),
        ("a tie", |mote, normal, _| if mote % 7 == 0 { 20.3 } else { 20.0 + 2.0 * normal }),
        ("many wild values", |mote, normal, uniform| {
            if mote % 20 == 0 { 2000.0 * uniform - 1000.0 } else { 20.0 + normal }
        }),
    ];

/// Each trial's readings in hundredths, ascending, and what the station gets of them.
fn trials(
    (_, shape): Shape,
    motes: u32,
    root: u8,
) -> impl Iterator<Item = (Vec<i64>, SampleEstimator)> {
    (0..TRIALS.into()).map(move |salt| {
        let mut random = SplitMix::new(salt, u64::MAX);
        let mut uniform = || f64::from(random.below(u32::MAX)) / f64::from(u32::MAX);
        let reading = |mote| {
            let normal = (-2.0 * (1.0 - uniform()).ln()).sqrt() * (TAU * uniform()).cos();
            (100.0 * shape(mote, normal, uniform())).round() as i64
        };
        let mut values: Vec<i64> = (0..motes).map(reading).collect();
        values.sort_unstable();
        let estimator = poll_of(&values, root, salt);
        (values, estimator)
    })
}

fn poll_of(ascending: &[i64], root: u8, salt: u64) -> SampleEstimator {
    let values = Span { min: ascending[0], max: ascending[ascending.len() - 1] };
    let priorities = Priorities { count: ascending.len() as u32, first_id: Some(0) };
    let runs = if values.offset_bits() >= 18 { 3 } else { 2 };
    let shape = QuantizedShape { index_bits: 4, runs, most_entries: u8::MAX };
    let quantized = QuantizedSample::within(320, priorities, Scale { values, root }, shape);
    let (mut state, mut bytes) = (vec![0; quantized.words()], [0; 40]);
    for (mote, &value) in (0..).zip(ascending) {
        quantized.generate(&mut state, Reading { mote, value, salt });
    }
    quantized.encode(&state, &mut BitWriter::new(&mut bytes));
    state.fill(0);
    quantized.decode(&mut BitReader::new(&bytes), &mut state).unwrap();
    quantized.estimator(&state, priorities.count).unwrap()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// Takes each trial's error and whether its interval held, and gives the RMS error.
#[track_caller]
fn assert_honest(case: &str, outcomes: impl Iterator<Item = (f64, bool)>) -> f64 {
    let outcomes: Vec<_> = outcomes.collect();
    let rms = mean(outcomes.iter().map(|(error, _)| error * error)).sqrt();
    let holding = mean(outcomes.iter().map(|&(_, holds)| f64::from(holds)));
    println!("{case}: RMS {rms:.3}, {holding:.3} hold");
    assert!(holding >= 0.95 - 4.0 * (0.95 * 0.05 / f64::from(TRIALS)).sqrt(), "{case}: {holding}");
    rms
}

fn quantile_outcome((values, estimator): (Vec<i64>, SampleEstimator), q: f64) -> (f64, bool) {
    let [low, value, high] = estimator.quantile(q);
    let position = q * (values.len() - 1) as f64;
    let [below, above] = [position.floor(), position.ceil()].map(|at| values[at as usize] as f64);
    let truth = below + position.fract() * (above - below);
    let share_below = |end: i64| mean(values.iter().map(|&one| f64::from(one < end)));
    let error = (share_below(value) - q).max(q - share_below(value + 1)).max(0.0);
    (error, (low as f64..=high as f64).contains(&truth))
}

#[test]
fn a_mean_is_within_0_15_deviations_and_a_variance_within_its_interval() {
    for shape @ (name, _) in SPREAD.into_iter().chain(CROWDED) {
        let (mut means, mut variances) = (Vec::new(), Vec::new());
        for (values, estimator) in trials(shape, MOTES, 1) {
            let middle = mean(values.iter().map(|&value| value as f64));
            let variance = mean(values.iter().map(|&value| (value as f64 - middle).powi(2)));
            let ((origin, found), spread) = (estimator.mean(), estimator.variance());
            let offset = middle - origin as f64;
            let error = (found.value - offset) / variance.sqrt();
            means.push((error, (found.low..=found.high).contains(&offset)));
            let error = (spread.value / variance).sqrt() - 1.0;
            variances.push((error, (spread.low..=spread.high).contains(&variance)));
        }
        assert!(assert_honest(&format!("AVG, {name}"), means.into_iter()) <= 0.15, "{name}");
        assert_honest(&format!("STDDEV, {name}"), variances.into_iter());
    }
}

#[test]
fn a_median_is_within_0_08_in_rank() {
    for shape @ (name, _) in SPREAD {
        let outcomes = trials(shape, MOTES, 3).map(|trial| quantile_outcome(trial, 0.5));
        assert!(assert_honest(&format!("MEDIAN, {name}"), outcomes) <= 0.08, "{name}");
    }
}

#[test]
fn intervals_of_quantiles_reach_a_value_that_many_motes_share() {
    for shape @ (name, _) in CROWDED {
        for (motes, q) in [(MOTES, 0.5), (MOTES, 0.9), (54, 0.5)] {
            let outcomes = trials(shape, motes, 3).map(|trial| quantile_outcome(trial, q));
            assert_honest(&format!("quantile {q} of {motes}, {name}"), outcomes);
        }
    }
}

#[test]
fn equal_readings_are_known_to_be_so() {
    assert_eq!(poll_of(&[2150; MOTES as usize], 3, 0).constant(), Some(2150));
    let mut one_apart = [2150; MOTES as usize];
    one_apart[0] = 2149;
    assert_eq!(poll_of(&one_apart, 3, 0).constant(), None);
}
