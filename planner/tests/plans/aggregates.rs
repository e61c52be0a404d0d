//! Estimates against the exact answer: their intervals hold, and they are as good as EXPLAIN says.

use motesql_planner::{Answer, Method, Value, parse_routing};

use crate::deployment::{Deployment, explained, real};

const MOTES: u32 = 900;
const EPOCHS: u32 = 200;

/// 200 epochs put a share of 95% above this at four standard errors.
const LEAST_COVERAGE: f64 = 0.888;

/// They put an RMS error within this factor of its expectation, likewise, if the tails are normal.
const RMS_TOLERANCE: f64 = 1.2;

/// Near a bell curve around 0, with a standard deviation of about 600.
const BELL: &str =
    "(light + nodeid * 389 % 1024 + nodeid * nodeid % 1021 + nodeid * 97 % 1019 - 2042)";

/// From 0 to 9, the low values the commonest.
const SKEWED: &str = "(light * light / 105000)";

/// One mote is a hundred standard deviations from the rest.
const WILD: &str = "(light + 30000 * (nodeid = 7))";

struct Trial {
    truth: Value,
    answers: Vec<Answer>,
    /// The RMS error that EXPLAIN gives, as a share.
    stated: Option<f64>,
}

impl Trial {
    /// `method` is a routing and a synopsis.
    fn of(call: &str, method: &str) -> Self {
        let (routing, synopsis) = method.split_once(' ').unwrap();
        let method = Method::new(parse_routing(routing).unwrap(), synopsis.parse().unwrap());
        let deployment = Deployment { method, ..Deployment::of(MOTES, 100) };
        let query = deployment.plan(&format!("SELECT {call} AS v"));
        let stated = explained(&query)
            .split_once("% of")
            .and_then(|(before, _)| before.rsplit(' ').next()?.parse().ok());
        Self {
            truth: deployment.truth(&query).remove(0).unwrap(),
            answers: (0..EPOCHS)
                .map(|epoch| deployment.answers(&query, epoch).remove(0).unwrap())
                .collect(),
            stated: stated.map(|percent: f64| percent / 100.0),
        }
    }

    /// The true value, the estimate and its ends, of every number in every answer.
    fn numbers(&self) -> Vec<[f64; 4]> {
        let of_answer = |answer: &Answer| {
            let [low, high] = answer.bounds.as_ref().expect("an estimate");
            let Value::Counts(counts) = &answer.value else {
                return vec![[&self.truth, &answer.value, low, high].map(real)];
            };
            let count_in = |all: &Value, wanted| {
                let Value::Counts(all) = all else { panic!("{all}") };
                all.iter()
                    .find(|(value, _)| *value == wanted)
                    .map_or(0.0, |&(_, count)| count.units as f64)
            };
            counts
                .iter()
                .map(|&(value, _)| {
                    [&self.truth, &answer.value, low, high].map(|all| count_in(all, value))
                })
                .collect()
        };
        self.answers.iter().flat_map(of_answer).collect()
    }

    fn coverage(&self) -> f64 {
        let numbers = self.numbers();
        numbers.iter().filter(|[truth, _, low, high]| low <= truth && truth <= high).count() as f64
            / numbers.len() as f64
    }

    fn rms(&self, error: impl Fn(f64, f64) -> f64) -> f64 {
        let numbers = self.numbers();
        (numbers.iter().map(|&[truth, value, ..]| error(truth, value).powi(2)).sum::<f64>()
            / numbers.len() as f64)
            .sqrt()
    }
}

fn relative(truth: f64, value: f64) -> f64 {
    value / truth - 1.0
}

#[test]
fn estimates_are_within_their_stated_error() {
    // `light` is uniform from 0 to 1023, so a distance in it is one in rank.
    let in_rank = |truth: f64, value: f64| (value - truth) / 1024.0;
    let of_motes = |truth: f64, value: f64| (value - truth) / f64::from(MOTES);
    let of_logarithm = |truth: f64, value: f64| relative(truth.ln(), value.ln());
    for (call, method, error) in [
        ("COUNT(DISTINCT light)".into(), "auto auto", relative as fn(f64, f64) -> f64),
        (format!("VARIANCE({BELL})"), "auto auto", relative),
        (format!("STDDEV({BELL})"), "auto auto", relative),
        ("MOMENT(light, 3)".into(), "auto auto", relative),
        ("PRODUCT(1 + light / 100000.0)".into(), "auto auto", of_logarithm),
        ("QUANTILE(light, 0.2)".into(), "auto auto", in_rank),
        ("RANK(light, 300)".into(), "auto auto", relative),
        ("RANGE_COUNT(temp, -2.5, 30)".into(), "auto auto", relative),
        ("HISTOGRAM(light, 102.4)".into(), "auto auto", of_motes),
        ("ICEBERG(light / 103, 1)".into(), "auto auto", of_motes),
        (format!("F2({SKEWED})"), "auto auto", relative),
        (format!("F2({SKEWED})"), "tag auto", relative),
        ("COUNT(DISTINCT light)".into(), "rings kmv:64", relative),
        ("RANK(light, 800)".into(), "rings fm:20", relative),
        ("AVG(light)".into(), "rings extrema:30", relative),
        ("COUNT(patchy)".into(), "rings sample:40", relative),
    ] {
        let trial = Trial::of(&call, method);
        let (rms, stated, coverage) = (trial.rms(error), trial.stated.unwrap(), trial.coverage());
        assert!(
            rms <= stated * RMS_TOLERANCE && rms >= stated / 4.0,
            "{call}, {method}: {rms} for {stated}"
        );
        assert!(coverage >= LEAST_COVERAGE, "{call}, {method}: {coverage}");
    }
}

#[test]
fn intervals_hold_for_awkward_values_and_rough_synopses() {
    for (call, method) in [
        (format!("VARIANCE({WILD})"), "auto auto"),
        ("STDDEV(nodeid = 7)".into(), "auto auto"),
        (format!("QUANTILE({WILD}, 0.999)"), "auto auto"),
        ("PRODUCT(1 - 2 * (nodeid % 7 = 0) + temp / 1000)".into(), "auto auto"),
        (format!("MODE({SKEWED})"), "auto auto"),
        ("F2(nodeid)".into(), "auto auto"),
        ("F2(nodeid = 7)".into(), "auto auto"),
        (format!("TOPK({SKEWED}, 1)"), "auto auto"),
        (format!("TOPK({SKEWED}, 10)"), "rings popular:10"),
        (format!("AVG({WILD})"), "rings sample:40"),
        ("VARIANCE(temp)".into(), "rings extrema:20"),
        ("AVG(light + 0 / (nodeid < 5))".into(), "rings fm:20"),
        ("SUM((nodeid - 2) / (nodeid < 5))".into(), "rings fm:20"),
        (format!("F2({SKEWED})"), "rings fm:10"),
    ] {
        let coverage = Trial::of(&call, method).coverage();
        assert!(coverage >= LEAST_COVERAGE, "{call}, {method}: {coverage}");
    }
}

#[test]
fn a_digest_keeps_its_bounds_always() {
    for call in [
        "QUANTILE(light, 0.3)",
        "RANK(light, 300)",
        "RANGE_COUNT(light, 100, 700)",
        "HISTOGRAM(light, 8)",
    ] {
        let deployment = Deployment {
            method: Method::new(parse_routing("tag").unwrap(), "qdigest:40".parse().unwrap()),
            ..Deployment::of(MOTES, 100)
        };
        let query = deployment.plan(&format!("SELECT {call}"));
        let (truth, answer) = (
            deployment.truth(&query).remove(0).unwrap(),
            deployment.answers(&query, 0).remove(0).unwrap(),
        );
        let trial = Trial { truth, answers: vec![answer], stated: None };
        // Ten levels and k = 40 allow a quarter of the motes in one rank, and a range has two.
        let is_close =
            trial.numbers().iter().all(|[.., low, high]| high - low <= f64::from(MOTES) / 2.0);
        assert!(trial.coverage() == 1.0 && is_close, "{call}: {:?}", trial.numbers());
    }
}

#[test]
fn a_sample_holds_each_mote_equally_often() {
    for method in ["auto auto", "list auto", "rings sample:12"] {
        let trial = Trial::of("SAMPLE(nodeid, 9)", method);
        let mut tenths = [0.0; 10];
        for answer in &trial.answers {
            let Value::List(ids) = &answer.value else { panic!("{answer:?}") };
            assert!(ids.len() == 9 && ids.is_sorted_by(|a, b| a.units < b.units), "{answer:?}");
            ids.iter().for_each(|id| tenths[(id.units as usize - 1) / 90] += 1.0);
        }
        let expected = 0.9 * f64::from(EPOCHS);
        // With nine degrees of freedom, chi-square exceeds this one time in ten thousand.
        let chi_square: f64 = tenths.iter().map(|seen| (seen - expected).powi(2) / expected).sum();
        assert!(chi_square < 33.7, "{method}: {tenths:?}");
    }
}
