//! Plants whose weights, time scales and units span twelve orders of magnitude, judged in exact arithmetic.

use gainsmith::*;
use num_traits::{One, Zero};
use proptest::prelude::*;

use crate::support::*;

fn power_of_ten(exponent: i32) -> Rational {
    fraction(10, 1).pow(exponent)
}

fn diagonal(entries: &[Rational]) -> Matrix {
    Matrix::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i].clone() } else { Rational::zero() })
}

/// A diagonal matrix of powers of ten from 1e-6 to 1e6, and its inverse.
fn spread(draw: &mut Draw, size: usize) -> [Matrix; 2] {
    let exponents: Vec<i32> = (0..size).map(|_| draw.0.i32(-6..=6)).collect();
    [1, -1].map(|sign| diagonal(&exponents.iter().map(|exponent| power_of_ten(sign * exponent)).collect::<Vec<_>>()))
}

/// `a⁻¹ b` by Gauss and Jordan's elimination.
fn solve(mut a: Exact, mut b: Exact) -> Exact {
    for k in 0..a.nrows() {
        let pivot = (k..a.nrows()).find(|&i| !a[(i, k)].is_zero()).unwrap();
        a.swap_rows(k, pivot);
        b.swap_rows(k, pivot);
        for i in (0..a.nrows()).filter(|&i| i != k) {
            let factor = &a[(i, k)] / &a[(k, k)];
            for matrix in [&mut a, &mut b] {
                let row = matrix.row(i) - matrix.row(k) * factor.clone();
                matrix.set_row(i, &row);
            }
        }
    }
    Exact::from_fn(b.nrows(), b.ncols(), |i, j| &b[(i, j)] / &a[(i, i)])
}

/// The cost to go of a gain, from the Lyapunov equation written out entry by entry.
fn cost_to_go(plant: &Plant, gain: &Matrix) -> Exact {
    let (n, feedback) = (plant.states(), exact(gain) * exact(plant.c()));
    let (closed, unit) = (closed_loop(plant, gain).transpose(), Exact::identity(n, n));
    let operator = match plant.dt().is_zero() {
        true => -(closed.kronecker(&unit) + unit.kronecker(&closed)),
        false => unit.kronecker(&unit) - closed.kronecker(&closed),
    };
    let weight = exact(plant.q()) + feedback.transpose() * exact(plant.r()) * feedback;
    let stacked = solve(operator, Exact::from_column_slice(n * n, 1, weight.as_slice()));
    Exact::from_column_slice(n, n, stacked.as_slice())
}

/// The optimal state gain, by exact steps of Newton's method from a stabilizing gain. Each step is rounded to floats.
fn riccati_gain(plant: &Plant, start: &Matrix) -> Matrix {
    let step = |gain: &Matrix| {
        let pull = exact(plant.b()).transpose() * cost_to_go(plant, gain);
        let next = match plant.dt().is_zero() {
            true => solve(exact(plant.r()), pull),
            false => solve(exact(plant.r()) + &pull * exact(plant.b()), pull * exact(plant.a())),
        };
        Some(Matrix::from_floats(&next.map(|entry| float(&entry))).unwrap()).filter(|next| next != gain)
    };
    std::iter::successors(Some(start.clone()), step).take(12).last().unwrap()
}

/// Three modes at rates from 1e-6 to 1e6 in a basis that mixes them. Returns the rates, `A`, the basis and its inverse.
fn stiff(draw: &mut Draw) -> (Vec<Rational>, [Matrix; 3]) {
    let rates = [-6..=-3, -2..=2, 3..=6].map(|range| power_of_ten(draw.0.i32(range)));
    let [units, inverse_units] = spread(draw, 3);
    let (basis, inverse) =
        (units * matrix("[1 1 0; 1 2 1; 1 2 2]"), matrix("[2 -2 1; -1 2 -1; 0 -1 1]") * inverse_units);
    (rates.to_vec(), [&basis * diagonal(&rates.map(|rate| -rate)) * &inverse, basis, inverse])
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_entry_of_the_riccati_gain_is_right(seed: u64, discrete: bool) {
        let mut draw = Draw::new(seed);
        let ([units, inverse], [q, _], [r, _]) = (spread(&mut draw, 3), spread(&mut draw, 3), spread(&mut draw, 2));
        let speeds = if discrete { Matrix::identity(3) } else { spread(&mut draw, 3)[0].clone() };
        let (base, _) = draw.stabilizable((3, 2, 3), discrete);
        let (a, b) = (&units * &speeds * base.a() * &inverse, units * speeds * matrix("[1 0; 0 1; 1 1]"));
        let plant = Plant::state_space(a, b).q(inverse.transpose() * q * inverse).r(r).dt(base.dt().clone()).build().unwrap();
        let outcome = design(&plant.clone().into(), &Settings::default(), &budget());
        prop_assume!(!matches!(outcome, Ok(Outcome::Infeasible(_))));
        let design = found(outcome);
        let p = cost_to_go(&plant, &design.gain);
        assert_close(design.value.unwrap(), float(&p.trace()), 1e-5);
        prop_assert!(design.lower_bound.is_none_or(|bound| bound <= float(&p.trace()) * (1.0 + 1e-9)));
        let optimum = riccati_gain(&plant, &design.gain);
        for (own, wanted) in design.gain.entries().iter().zip(optimum.entries()) {
            assert_close(float(own), float(wanted), 1e-5);
        }
    }

    #[test]
    fn the_poles_and_costs_of_a_stiff_loop_are_right(seed: u64) {
        let (rates, [a, basis, inverse]) = stiff(&mut Draw::new(seed));
        let plant = Plant::state_space(a, basis * matrix("[1; 1; 1]")).c(matrix("[1 2 3]") * inverse).build().unwrap();
        let analysis = analyze(&plant.clone().into(), &matrix("0"), &Settings::default(), &budget()).unwrap();
        for (pole, rate) in analysis.loops[0].poles.iter().zip(&rates) {
            assert_close(pole.re, -float(rate), 1e-5);
        }
        // All residues are positive, so the peak is at frequency zero.
        let peak: f64 = rates.iter().zip([1.0, 2.0, 3.0]).map(|(rate, residue)| residue / float(rate)).sum();
        assert_close(analysis.costs[&Objective::Hinf], peak, 1e-5);
        let p = cost_to_go(&plant, &matrix("0"));
        assert_close(analysis.costs[&Objective::Lqr], float(&p.trace()), 1e-5);
        assert_close(analysis.costs[&Objective::LqrWorst], p.map(|entry| float(&entry)).symmetric_eigenvalues().max(), 1e-5);
    }

    #[test]
    fn a_design_for_a_stiff_plant_costs_what_it_says_and_no_more_than_zero_does(seed: u64) {
        let mut draw = Draw::new(seed);
        let ((_, [a, basis, inverse]), [r, _]) = (stiff(&mut draw), spread(&mut draw, 1));
        let (b, c) = (basis * draw.matrix(3, 1, 1), spread(&mut draw, 2)[0].clone() * draw.matrix(2, 3, 1) * inverse);
        let plant = Plant::state_space(a, b).c(c).r(r).build().unwrap();
        let design = found(design(&plant.clone().into(), &few_starts(), &budget()));
        let [own, at_zero] = [&design.gain, &Matrix::zeros(1, 2)].map(|gain| float(&cost_to_go(&plant, gain).trace()));
        assert_close(design.value.unwrap(), own, 1e-5);
        prop_assert!(own <= at_zero * (1.0 + 1e-5), "{own} against {at_zero}");
        prop_assert!(design.loops[0].poles.iter().all(|pole| pole.re < 0.0));
        prop_assert!(design.notes.iter().all(|note| !note.contains("no best gain")), "{:?}", design.notes);
    }
}

#[test]
fn a_slow_mode_does_not_hide_the_other_entries_of_the_gain() {
    let plant = r#"{"A": [[-7639.43726, 0.320058055, -23077.4129, 0], [6, 0, 0, 0], [0, 0, -10, 0],
                          [0.00506144301, -5.82851621e-05, 0, 0]], "B": [[9.54929659, 0], [0, 0], [0, 10], [0, 0]]}"#;
    let wanted = matrix(
        "[0.000626241 0.001588182 -0.002628618 -0.001586777; -0.002752682 -1.000908211 2.834703451 0.999998741]",
    );
    let gain = found(design(&problem(plant), &Settings::default(), &budget())).gain;
    gain.entries().iter().zip(wanted.entries()).for_each(|(own, wanted)| assert_close(float(own), float(wanted), 2e-5));
}

#[test]
fn a_resonance_that_floats_blur_has_its_true_peak() {
    // The loop is 1 / (s² + 1e-11 s + 1) in a skewed basis.
    let plant = problem(r#"{"A": [[3, 10], [-1, -3]], "B": [[-3], [1]], "C": [[0, 1]], "C1": [[1, 3]]}"#);
    let analysis = analyze(&plant, &matrix("1e-11"), &Settings::default(), &budget()).unwrap();
    assert_close(analysis.costs[&Objective::Hinf], 1e11, 1e-6);
    assert_close(analysis.loops[0].poles[0].re, -5e-12, 1e-9);
}

#[test]
fn a_measured_slow_disturbance_does_not_spoil_the_search() {
    // Nothing reaches the third state, which alone costs 1 / 2e-5. Feeding it back can only add to that.
    let slow = r#"{"A": [[0, 1, 0], [0, -1, 0], [0, 0, -1e-5]], "B": [0, 100, 0], "C": [[1, 0, 0], [0, 0, 1]]}"#;
    let alone = r#"{"A": [[0, 1], [0, -1]], "B": [0, 100], "C": [1, 0]}"#;
    let [slow, alone] = [slow, alone].map(|plant| found(design(&problem(plant), &Settings::default(), &budget())));
    assert_close(slow.value.unwrap() - 5e4, alone.value.unwrap(), 1e-6);
    assert_close(float(&slow.gain[(0, 0)]), float(&alone.gain[(0, 0)]), 1e-3);
}

#[test]
fn a_gain_that_is_known_to_work_is_never_lost() {
    // No input moves the pole at -1e-20, which floats cannot tell from zero.
    let slow = diagonal(&[-power_of_ten(-20), -Rational::one(), Rational::one()]);
    let (basis, inverse) = (matrix("[1 1 0; 1 2 1; 1 2 2]"), matrix("[2 -2 1; -1 2 -1; 0 -1 1]"));
    let (a, b, c) = (&basis * slow * &inverse, basis * matrix("[0; 0; 1]"), matrix("[0 0 1; 0 1 0]") * inverse);
    let start = matrix("[7/3 0]");
    for (a, start) in [(&a - &b * &start * &c, None), (a, Some(start))] {
        let plant = Plant::state_space(a, b.clone()).c(c.clone()).build().unwrap();
        let mut settings = few_starts();
        settings.start = start;
        for job in [design, certify] {
            let design = found(job(&plant.clone().into(), &settings, &budget()));
            assert!(stabilizes(&plant, &design.gain));
            assert_close(design.loops[0].poles[0].re, -1e-20, 1e-9);
        }
    }
}

#[test]
fn an_entry_that_a_finite_h2_forces_stays_exact() {
    let plant = problem(r#"{"A": -1, "B": 1, "C": 1, "B1": 1, "C1": 2, "D11": 1, "D12": 3, "D21": 1}"#);
    let design = found(design(&plant, &Objective::H2.into(), &budget()));
    assert_eq!(design.gain, matrix("1/3"));
    assert_close(design.value.unwrap(), (1.0f64 / 6.0).sqrt(), 1e-9);
}

#[test]
fn a_gain_that_runs_away_stops_at_the_documented_cap() {
    // The plant's matrix has the norm 2, and both B and C have the norm 1.
    for method in [Method::Direct, Method::Family] {
        let mut settings = Settings::from(Objective::Hinf);
        settings.method = method;
        let design = found(design(&problem(r#"{"A": 2, "B": 1}"#), &settings, &budget()));
        assert!((1e5..2.001e6).contains(&float(&design.gain[(0, 0)])), "{design}");
    }
}

#[test]
fn a_printed_pole_does_not_round_onto_the_edge_of_its_region() {
    let analysis = analyze(&problem(r#"{"A": 1, "B": 1, "dt": 1}"#), &matrix("1e-7"), &Settings::default(), &budget());
    assert!(analysis.unwrap().to_string().contains(" 0.9999999\n"));
}
