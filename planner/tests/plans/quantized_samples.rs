//! Means, medians and counts from quantized samples, on deployments that are not the usual one.

use motesql_planner::Answer;
use motesql_runtime::NodeId;
use motesql_synopsis::SplitMix;

use crate::deployment::{Deployment, explained, real};

const EPOCHS: u32 = 300;

/// The standard deviation of `temp`, which is uniform over 60 degrees.
const DEVIATION: f64 = 17.32;

fn scattered(motes: u32) -> Deployment {
    let mut random = SplitMix::new(motes.into(), 0);
    let ids = (0..motes).map(|_| NodeId(random.below(u32::MAX))).collect();
    Deployment { ids, ..Deployment::of(0, 48) }
}

/// The RMS error of each column, all of whose intervals must hold as often as they say.
#[track_caller]
fn errors(deployment: &Deployment, text: &str) -> Vec<f64> {
    let query = deployment.plan(text);
    assert_eq!(deployment.payloads(&query, 0).len(), 1, "{text} takes one frame");
    let rows: Vec<_> = (0..EPOCHS).map(|epoch| deployment.answers(&query, epoch)).collect();
    let error = |(column, truth): (usize, f64)| {
        let (mut squares, mut misses) = (0.0, 0.0);
        for Answer { value, bounds } in rows.iter().map(|row| row[column].as_ref().unwrap()) {
            let [low, high] = bounds.as_ref().map_or([value; 2], |ends| ends.each_ref()).map(real);
            squares += (real(value) - truth).powi(2) / f64::from(EPOCHS);
            misses += f64::from(!(low..=high).contains(&truth)) / f64::from(EPOCHS);
        }
        // 5%, and four standard errors.
        assert!(misses <= 0.1, "{text}, column {column}: {misses}");
        squares.sqrt()
    };
    deployment.truth(&query).iter().flatten().map(real).enumerate().map(error).collect()
}

#[test]
fn scattered_ids_are_counted_exactly_where_a_bit_for_each_mote_fits() {
    for motes in [54, 300] {
        assert_eq!(scattered(motes).exactly("SELECT COUNT(*)"), motes.to_string());
    }
}

#[test]
fn scattered_ids_cost_a_mean_little_whether_or_not_they_are_renumbered() {
    for (motes, is_renumbered) in [(600, true), (2000, false)] {
        let deployment = scattered(motes);
        let plan = explained(&deployment.plan("SELECT AVG(temp)"));
        assert_eq!(plan.contains("renumber"), is_renumbered, "{plan}");
        assert!(errors(&deployment, "SELECT AVG(temp)")[0] <= 0.15 * DEVIATION, "{motes}");
    }
}

#[test]
fn the_few_motes_that_pass_are_all_in_the_answer() {
    let deployment = Deployment::of(600, 48);
    let three = "SELECT COUNT(*), AVG(nodeid), MEDIAN(nodeid) WHERE nodeid % 200 = 7";
    assert_eq!(deployment.exactly(three), "3 207 207");
    let [count, mean] = errors(&deployment, "SELECT COUNT(*), AVG(temp) WHERE nodeid % 31 = 0")[..]
    else {
        panic!()
    };
    assert!(count == 0.0 && mean <= 0.05 * DEVIATION, "{count}, {mean}");
}

#[test]
fn aggregates_of_one_value_share_a_frame_without_loss() {
    let text = "SELECT AVG(temp), MEDIAN(temp), STDDEV(temp), COUNT(*) WHERE nodeid % 10 > 0";
    let errors = errors(&Deployment::of(600, 48), text);
    // A rank is a 60th of a degree, and the count is a share of 0.9 among some 60 priorities.
    let most = [0.15 * DEVIATION, 0.08 * 60.0, 0.1 * DEVIATION, 0.05 * 540.0];
    assert!(errors.iter().zip(most).all(|(&error, most)| error <= most), "{errors:?}");
}

#[test]
fn a_count_beside_a_mean_includes_the_motes_without_a_value() {
    let deployment = Deployment::of(600, 48);
    let of_odd_motes = "SELECT COUNT(*), AVG(patchy) WHERE nodeid % 2 = 1 AND nodeid < 30";
    assert_eq!(errors(&deployment, of_odd_motes)[0], 0.0);
    // 300 NULLs in a sketch of 7 bitmaps are off by a quarter.
    assert!(errors(&deployment, "SELECT COUNT(*), AVG(patchy) WHERE nodeid < 500")[0] < 90.0);
}

#[test]
fn larger_frames_give_smaller_errors() {
    let by_size =
        [28, 48, 100, 255].map(|bytes| errors(&Deployment::of(2000, bytes), "SELECT AVG(temp)")[0]);
    assert!(by_size.is_sorted_by(|smaller, larger| larger < &(0.9 * smaller)), "{by_size:?}");
}

#[test]
fn a_median_of_fine_readings_has_no_more_digits_than_its_interval_warrants() {
    let deployment = Deployment::of(600, 48);
    let answer = deployment.answers(&deployment.plan("SELECT MEDIAN(fine)"), 0).remove(0).unwrap();
    // The readings have 9 decimals, and the interval is some 25 wide.
    assert!(answer.value.to_string().len() <= "1000.0".len(), "{answer:?}");
}
