//! A lower bound is never above a cost that a gain reaches, and it stays tight where floats alone would fail.

use gainsmith::*;
use num_traits::Zero;

use crate::support::*;

fn bound_of(plant: &str, objective: Objective) -> f64 {
    found(design(&problem(plant), &objective.into(), &budget())).lower_bound.unwrap()
}

#[track_caller]
fn assert_just_below(bound: f64, least: f64, tolerance: f64) {
    assert!(bound <= least && bound >= least * (1.0 - tolerance), "{bound} is not just below {least}");
}

#[test]
fn a_large_weight_hides_no_false_bound() {
    // The three integrators have no weight, so their cost falls towards zero with the gain.
    let chain = r#"{"A": [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 0], [0, 0, 0, 0]], "B": [[0, 0], [0, 0], [1, 0], [0, 1]],
        "Q": [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1e8]], "x0": [0, 0, 1, 0], "dt": 1}"#;
    assert_eq!(bound_of(chain, Objective::Lqr), 0.0);
    // The position has no weight either, but the speed has the least cost √2 - 1.
    let cart = r#"{"A": [[0, 1], [0, -1]], "B": [0, 1], "Q": [[0, 0], [0, 1]], "x0": [0, 1]}"#;
    assert_just_below(bound_of(cart, Objective::Lqr), 0.414_213_562_373_095_1, 1e-9);
}

/// The cost of each of several separate loops has a closed form, and a change of coordinates keeps it.
#[test]
fn the_bound_is_tight_across_twelve_orders_of_magnitude() {
    let (mut draw, mut loose) = (Draw::new(11), Vec::new());
    for case in 0..24 {
        let (n, discrete) = (2 + case % 3, case % 4 == 0);
        let mut powers =
            |most: i32| (0..n).map(|_| number(&format!("1e{}", draw.0.i32(-most..=most)))).collect::<Vec<_>>();
        let diagonal = |entries: &[Rational]| {
            Matrix::from_fn(n, n, |i, j| if i == j { entries[i].clone() } else { Rational::zero() })
        };
        let (rates, q, r, units) = (powers(if discrete { 0 } else { 3 }), powers(6), powers(3), powers(6));
        // Each loop is dx = rate (x + u), or next x = x + u, and starts at 1.
        let least = |i: usize| {
            let (rate, q, r) = (float(&rates[i]), float(&q[i]), float(&r[i]));
            if discrete { (q + (q * q + 4.0 * q * r).sqrt()) / 2.0 } else { (r + (r * r + q * r).sqrt()) / rate }
        };
        let mixing = Matrix::from_fn(n, n, |i, j| fraction((i <= j).into(), 1));
        let unmixing = Matrix::from_fn(n, n, |i, j| fraction(i64::from(i == j) - i64::from(i + 1 == j), 1));
        let forward = diagonal(&units) * mixing;
        let back = unmixing * diagonal(&units.iter().map(Rational::recip).collect::<Vec<_>>());
        let plant = Plant::state_space(&forward * diagonal(&rates) * &back, &forward * diagonal(&rates))
            .q(back.transpose() * diagonal(&q) * &back)
            .r(diagonal(&r))
            .x0(&forward * Matrix::filled(n, 1, number("1")))
            .dt(fraction(discrete.into(), 1));
        let bound = found(design(&plant.build().unwrap().into(), &Settings::default(), &budget())).lower_bound.unwrap();
        let share = bound / (0..n).map(least).sum::<f64>();
        assert!(share <= 1.0 + 1e-15, "case {case}");
        loose.extend((share < 1.0 - 1e-7).then_some((case, share)));
    }
    // Where floats cannot even come near the solution of Riccati's equation, the bound is weak or zero.
    assert!(loose.len() <= 7, "{loose:?}");
}

#[test]
fn parrotts_bound_is_exact() {
    // At frequency zero, z = (w + u, u) is at least 1/√2 times w, and the gain 1 reaches that.
    let lag = r#"{"A": -1, "B": 1, "C": 1, "B1": 1, "C1": [[1], [0]], "D12": [[0], [1]]}"#;
    assert_just_below(bound_of(lag, Objective::Hinf), std::f64::consts::FRAC_1_SQRT_2, 1e-12);
    // The input cannot reach the resonance, whose peak is 1/(2ζ√(1 - ζ²)) for ζ = 0.1.
    let resonance =
        r#"{"A": [[0, 1, 0], [-1, -0.2, 0], [0, 0, -1]], "B": [0, 0, 1], "B1": [0, 1, 0], "C1": [1, 0, 0]}"#;
    assert_just_below(bound_of(resonance, Objective::Hinf), 5.025_189_076_296_061, 1e-7);
    // In discrete time, 1/(z² + 1/4) peaks at z = i.
    let sampled =
        r#"{"A": [[0, 1, 0], [-0.25, 0, 0], [0, 0, 0]], "B": [0, 0, 1], "B1": [0, 1, 0], "C1": [1, 0, 0], "dt": 1}"#;
    assert_just_below(bound_of(sampled, Objective::Hinf), 4.0 / 3.0, 1e-7);
}
