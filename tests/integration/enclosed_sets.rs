//! Sets of gains beyond intervals and cells: with a delay, under sampling, in three gains, and in slices.

use std::f64::consts::{E, FRAC_PI_2};

use gainsmith::*;

use crate::support::*;

fn transfer(formula: &str) -> Problem {
    problem(&format!(r#"{{"tf": "{formula}"}}"#))
}

/// The set's certificate is checked too.
fn set(problem: &Problem) -> Region {
    let found = region(problem, &budget()).unwrap();
    assert_valid(found.certificate.as_ref().unwrap_or_else(|| panic!("{found}")));
    found
}

#[track_caller]
fn assert_encloses(problem: &Problem, wanted: &[[f64; 2]]) {
    let intervals = set(problem).enclosed.unwrap().intervals;
    assert_eq!(intervals.len(), wanted.len(), "{intervals:?}");
    for (interval, ends) in intervals.iter().zip(wanted) {
        let slack = 1e-13 * (ends[0].abs() + ends[1].abs());
        for (enclosure, end) in [&interval.low, &interval.high].into_iter().zip(ends) {
            let [low, high] = enclosure.each_ref().map(float);
            assert!(low - slack <= *end && *end <= high + slack && high - low < 1e3 * slack, "{end}: {low} to {high}");
        }
    }
}

/// The root of a rising function between two points.
fn root_of(function: impl Fn(f64) -> f64, ends: (f64, f64)) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if function(middle) < 0.0 { (middle, high) } else { (low, middle) }
    };
    (0..100).fold(ends, halve).0
}

#[test]
fn a_lag_with_a_delay_is_good_up_to_its_ultimate_gain() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..6 {
        let (gain, lag, delay) =
            (f64::from(random.i32(1..9)), f64::from(random.i32(1..90)), f64::from(random.i32(1..50)) / 4.0);
        let frequency = root_of(|own| libm::atan(lag * own) + delay * own - 2.0 * FRAC_PI_2, (0.0, 20.0));
        let problem = transfer(&format!("{gain}*exp(-{delay}*s)/({lag}*s + 1)"));
        assert_encloses(&problem, &[[-1.0 / gain, libm::hypot(lag * frequency, 1.0) / gain]]);
    }
    assert_encloses(&transfer("exp(-2*s)/s"), &[[0.0, FRAC_PI_2 / 2.0]]);
    let frequency = root_of(|own| 0.1 * own - libm::atan(own), (3.0, 20.0));
    assert_encloses(
        &transfer("exp(-0.1*s)*(s + 1)/s^2"),
        &[[0.0, frequency * frequency / libm::hypot(frequency, 1.0)]],
    );
}

#[test]
fn a_decay_and_a_bound_narrow_the_set_of_a_delayed_plant() {
    // Shifted by the decay, the loop is that of an integrator with the gain k exp(1).
    let mut problem = transfer("exp(-s)/(s + 1)");
    problem.region.decay = Some(number("1"));
    assert_encloses(&problem, &[[0.0, FRAC_PI_2 / E]]);
    problem.max_gain = Some(number("0.25"));
    assert_encloses(&problem, &[[0.0, 0.25]]);
    problem.region.radius = Some(number("9"));
    assert_refused(region(&problem, &budget()), &["radius", "delay"]);
}

#[test]
fn a_neutral_loop_ends_where_its_gain_at_high_frequencies_is_one() {
    let found = set(&transfer("exp(-s)*(s + 1)/(s + 2)"));
    let [interval] = &found.enclosed.as_ref().unwrap().intervals[..] else { panic!("{found}") };
    assert!(
        float(&interval.high[0]) > 0.99 && float(&interval.high[1]) >= 1.0 && found.to_string().contains("undecided")
    );
}

#[test]
fn a_delay_that_is_too_long_leaves_no_claim() {
    let found = region(&transfer("exp(-1.5*s)/(s - 1)"), &budget()).unwrap();
    assert!(!found.has_gains() && found.infeasible.is_none() && found.undecided.is_some());
}

#[test]
fn a_sampled_lag_is_good_until_its_pole_reaches_minus_one() {
    for period in ["0.001", "0.5", "3"] {
        let mut problem = transfer("1/(s + 1)");
        problem.sampling = Some(Sampling::hold(number(period)));
        assert_encloses(&problem, &[[-1.0, 1.0 / libm::tanh(0.5 * float(&number(period)))]]);
    }
    // With T = 1 the constant coefficient is 1/e + k (1 - 2/e), and a complex pair leaves the disc where that is 1.
    let mut servo = transfer("1/(s*(s + 1))");
    servo.sampling = Some(Sampling::hold(number("1")));
    assert_encloses(&servo, &[[0.0, (E - 1.0) / (E - 2.0)]]);
}

fn extents(found: &Region) -> Vec<[Option<f64>; 2]> {
    found.extent.iter().map(|own| [&own.low, &own.high].map(|end| end.as_ref().map(float))).collect()
}

#[test]
fn the_extent_of_two_gains_is_that_of_the_parabola() {
    // The set is 0 < ki < (1 + kp)(8 - kp)/9.
    let mut problem = transfer("1/(s + 1)^3");
    problem.controller = Controller::Pi;
    assert_eq!(extents(&set(&problem)), [[Some(-1.0), Some(8.0)], [Some(0.0), Some(2.25)]]);
}

#[test]
fn all_pid_gains_come_in_slices_with_their_extent() {
    let mut problem = transfer("(s^3 - 4*s^2 + s + 2)/(s^5 + 8*s^4 + 32*s^3 + 46*s^2 + 46*s + 17)");
    problem.controller = Controller::pid(number("0"));
    let found = set(&problem);
    assert_eq!(extents(&found)[0][0], Some(-8.5));
    assert_close(extents(&found)[0][1].unwrap(), 4.23337, 1e-5);
    assert!(found.extent[0].is_proved && found.slices.len() > 3);
    for cell in found.slices.iter().map(|slice| &slice.plane.as_ref().unwrap().cells[0]) {
        assert_eq!(analyze(&problem, &cell.gain, &Settings::default(), &budget()).unwrap().stable, Some(true));
    }
}

#[test]
fn the_pi_set_of_a_long_discrete_delay_comes_in_slices() {
    let mut problem = problem(r#"{"tf": "0.03482558187791163/(z^20*(z - 0.9900498337491681))", "dt": 0.1}"#);
    problem.controller = Controller::Pi;
    // The cells do not fit in this budget. They would end at kp = 2.3738531 too.
    let found = region(&problem, &Budget::new(std::time::Duration::from_secs(20))).unwrap();
    assert_close(extents(&found)[0][1].unwrap(), 2.3738531, 1e-7);
    assert_close(extents(&found)[0][0].unwrap(), -1.0 / 3.5, 1e-6);
    let slice = &found.slices[found.slices.len() / 2];
    let top = slice.intervals[0].high.as_ref().unwrap().to_f64();
    for (factor, is_good) in [(0.9999, true), (1.0001, false)] {
        let gain = matrix(&format!("[{} {}]", float(&slice.value), factor * top));
        assert_eq!(analyze(&problem, &gain, &Settings::default(), &budget()).unwrap().stable, Some(is_good));
    }
    assert!(top <= extents(&found)[1][1].unwrap());
}
