use gainsmith::nalgebra::DMatrix;
use gainsmith::*;
use proptest::prelude::*;

use crate::support::*;

fn costs(plant: &str, gain: &str) -> std::collections::HashMap<Objective, f64> {
    analyze(&problem(plant), &matrix(gain), &Settings::default(), &budget()).unwrap().costs
}

#[test]
fn the_aircraft_reaches_the_published_costs_by_both_methods() {
    for method in [Method::Family, Method::Direct] {
        let mut problem = example("aircraft");
        let run = |problem: &Problem, objective| {
            let mut settings = Settings::from(objective);
            settings.method = method;
            let design = found(design(problem, &settings, &budget()));
            assert!(design.method == method.name() && stabilizes(&problem.plants[0], &design.gain));
            design.value.unwrap()
        };
        assert!(run(&problem, Objective::LqrWorst) <= 1_981_250.0);
        problem.region.decay = Some(number("4e-6"));
        assert!(run(&problem, Objective::Norm) <= 1325.889);
    }
}

#[test]
fn discrete_examples_reach_their_best_known_costs() {
    for (name, cost) in [("motor", 73.9969), ("unstable-discrete", 19.1853), ("helicopter", 78.3610)] {
        let design = found(design(&example(name), &Settings::default(), &budget()));
        assert_close(design.value.unwrap(), cost, 1e-5);
        assert!(design.lower_bound.unwrap() < cost && stabilizes(&example(name).plants[0], &design.gain));
    }
}

#[test]
fn state_feedback_gives_the_riccati_gain() {
    let cases = [
        (r#"{"A": [[0, 1], [0, 0]], "B": [0, 1]}"#, "[1 1.7320508]"),
        (r#"{"A": 5000, "B": 1e-6, "Q": 1e4}"#, "[1e10]"),
        (r#"{"A": 2, "B": 1, "dt": 1}"#, "[1.618034]"),
        (r#"{"A": 1, "B": 1, "Q": 3, "S": 1}"#, "[2.4142136]"),
    ];
    for (plant, gain) in cases {
        let design = found(design(&problem(plant), &Settings::default(), &budget()));
        assert_near(&design.gain, gain, 1e-3);
        assert_close(design.lower_bound.unwrap(), design.value.unwrap(), 1e-6);
    }
}

#[test]
fn every_objective_agrees_between_the_methods_in_both_time_domains() {
    let continuous = r#"{"A": [[0, 1, 0], [0, 0, 1], [1, -2, -2]], "B": [0, 0, 1], "C": [[1, 0, 0], [0, 1, 0]], "C1": [[1, 0, 0], [0, 0, 0]], "D12": [0, 1]}"#;
    let discrete = r#"{"A": [[1.1, 0.5, 0], [0, 0.5, 0.5], [0, 0, 0.2]], "B": [0, 0, 1], "C": [[1, 0, 0], [0, 1, 0]], "C1": [[1, 0, 0], [0, 0, 0]], "D12": [0, 1], "dt": 1}"#;
    for (plant, poles) in [(continuous, "-1,-0.5+1i,-0.5-1i"), (discrete, "0.7,0.5+0.2i,0.5-0.2i")] {
        for objective in [Objective::Lqr, Objective::H2, Objective::Hinf, Objective::Abscissa, Objective::Poles] {
            let [direct, family] = [Method::Direct, Method::Family].map(|method| {
                let mut settings = settings(objective);
                (settings.method, settings.poles) =
                    (method, (objective == Objective::Poles).then(|| poles.parse().unwrap()));
                found(design(&problem(plant), &settings, &budget())).value.unwrap()
            });
            assert!((direct - family).abs() <= 1e-2 * direct.abs() + 1e-6, "{objective}: {direct} and {family}");
        }
    }
}

#[test]
fn hinf_finds_peaks_of_every_kind() {
    let resonance = |damping: f64| 1.0 / (2.0 * damping * (1.0 - damping * damping).sqrt());
    let cases = [
        (r#"{"num": [3], "den": [1, 2]}"#, 1.5),
        (r#"{"A": -1, "B": 1, "C1": -1, "D11": 2}"#, 2.0),
        (r#"{"num": [1], "den": [1, 2e-7, 1]}"#, resonance(1e-7)),
        (r#"{"A": [[0, 1], [-1, -2]], "B": [0, 1], "C": [1, 0], "C1": [0, 2e-5], "D11": 1000}"#, 1000.00001),
        (
            r#"{"A": [[0,1,0,0], [-1,-0.02,0,0], [0,0,0,100], [0,0,-100,-2]], "B": [0,1,0,0], "C": [1,0,0,0], "B1": [[0,0],[1,0],[0,0],[0,100]], "C1": [[1,0,0,0],[0,0,1,0]]}"#,
            resonance(0.01),
        ),
        (r#"{"A": -0.9, "B": 1, "dt": 1}"#, 10.0),
        (r#"{"A": [[0, -0.81], [1, 0]], "B": [1, 0], "C": [0, 1], "dt": 1}"#, 1.0 / 0.19),
    ];
    for (plant, norm) in cases {
        assert_close(costs(plant, "[0]")[&Objective::Hinf], norm, 2e-9);
    }
}

#[test]
fn h2_counts_feedthrough_in_discrete_time_and_must_cancel_it_in_continuous_time() {
    assert_close(
        costs(r#"{"A": 0.5, "B": 1, "D11": 2, "dt": 1}"#, "[0]")[&Objective::H2],
        (4.0f64 + 4.0 / 3.0).sqrt(),
        1e-12,
    );
    let plant = r#"{"A": [[0, 1], [-1, -1]], "B": [0, 1], "C1": [[1, 0], [0, 0]], "D12": [0, 1], "D21": [2, 0], "D11": [0, 1]}"#;
    assert!(costs(plant, "[1 1]")[&Objective::H2].is_infinite());
    assert_eq!(found(design(&problem(plant), &settings(Objective::H2), &budget())).gain[(0, 0)], number("1/2"));
    assert_refused(
        design(&problem(r#"{"A": -1, "B": 1, "D11": 1}"#), &settings(Objective::H2), &budget()),
        &["h2 is infinite"],
    );
}

#[test]
fn runaway_and_marginal_optima_are_named_with_their_cure() {
    let notes =
        |plant: &str, objective| found(design(&problem(plant), &settings(objective), &budget())).notes.join(" ");
    assert!(notes(r#"{"A": 1, "B": 1}"#, Objective::Hinf).contains("--max-gain"));
    assert!(notes(r#"{"A": 1, "B": 1}"#, Objective::Norm).contains("--decay"));
    assert_eq!(notes(r#"{"A": 1, "B": 1}"#, Objective::Lqr), "");
}

#[test]
fn a_double_pole_far_inside_is_not_called_marginal() {
    let design =
        found(design(&problem(r#"{"A": [[0, 1], [0, -1]], "B": [[0], [1]]}"#), &Settings::default(), &budget()));
    assert_eq!((design.gain, design.notes), (matrix("[1 1]"), Vec::new()));
}

#[test]
fn the_result_does_not_depend_on_threads_or_machines() {
    let (problem, mut settings) = (example("two-carts"), settings(Objective::Hinf));
    let whole = found(design(&problem, &settings, &budget())).gain;
    settings.threads = Some(1);
    assert_eq!(found(design(&problem, &settings, &budget())).gain, whole);
    let received =
        |part| Share::from_json(explore(&problem, &settings, part, 3, &budget()).unwrap().to_json()).unwrap();
    assert_eq!(found(design_from(&problem, &settings, [3, 1, 2].map(received).into(), &budget())).gain, whole);
}

#[test]
fn shares_that_do_not_make_up_the_design_are_refused() {
    let (problem, mut settings) = (example("aircraft"), Settings::default());
    settings.starts = Some(3);
    let share = |part, parts| explore(&problem, &settings, part, parts, &budget()).unwrap();
    let mut reseeded = settings.clone();
    reseeded.seed = 9;
    let cases = [
        (&settings, vec![share(1, 2)], "part 2 of 2 is missing"),
        (&settings, vec![share(1, 3), share(3, 3)], "part 2 of 3 is missing"),
        (&settings, vec![share(1, 2), share(1, 2)], "twice"),
        (&settings, vec![share(1, 2), share(2, 3)], "another of 3"),
        (&reseeded, vec![share(1, 1)], "other options"),
    ];
    for (settings, shares, cause) in cases {
        let error = design_from(&problem, settings, shares, &budget()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_library_gives_a_controller_in_its_own_terms_and_as_json() {
    let mut problem = problem(r#"{"num": [1], "den": [1, 3, 3, 1]}"#);
    (problem.controller, problem.region.decay) = (Controller::pid(None), Some(rational(0.1).unwrap()));
    let design = found(design(&problem, &Settings::default(), &budget()));
    assert_eq!(design.matrix("Ki").unwrap()[(0, 0)], design.gain[(0, 1)]);
    assert_eq!(design.matrix("Ak"), None);
    let json: serde_json::Value = serde_json::from_str(&design.to_json()).unwrap();
    assert_eq!((json["status"].as_str(), json["filter"].as_f64()), (Some("stabilized"), Some(0.01)));
    assert!(design.to_string().contains("Re s < -0.1,"), "{design}");
}

#[test]
fn an_unreachable_output_does_not_upset_the_scaling() {
    let plant = r#"{"A": [[-1, 0, 0], [1, -2, 0], [0, 1, 1]], "B": [0, 0, 1], "C": [[0, 1, 0], [0, 0, 1]]}"#;
    let design = found(design(&problem(plant), &settings(Objective::Lqr), &budget()));
    assert!(design.value.unwrap() < 1.05 * design.lower_bound.unwrap());
}

/// States, inputs and outputs rescaled, and the states in reverse order.
fn rescaled(matrices: &[DMatrix<f64>; 6], seed: u64) -> [DMatrix<f64>; 6] {
    let (mut random, [a, b, c, b1, c1, d12]) = (fastrand::Rng::with_seed(seed), matrices);
    let mut units = |size: usize| {
        DMatrix::from_fn(size, size, |i, j| if i + j + 1 == size { 10f64.powi(random.i32(-3..=3)) } else { 0.0 })
    };
    let (t, u, y) = (units(a.nrows()), units(b.ncols()), units(c.nrows()));
    let back = t.map(|entry| if entry == 0.0 { 0.0 } else { entry.recip() }).transpose();
    [&back * a * &t, &back * b * &u, y * c * &t, back * b1, c1 * t, d12 * u]
}

#[test]
fn units_order_and_transposition_do_not_matter() {
    let texts = [
        "[0 1 0 0 0; -2 0.3 1 0 1; 0 0 0 1 0; 1 0 -3 0.2 0; 0 1 0 1 -4]",
        "[0 0; 1 0; 0 0; 0.5 1; 0 1]",
        "[1 1 0 0 0; 0 0 1 2 0]",
        "[0 1; 1 0; 0 0; 0 1; 0 0]",
        "[1 0 1 0 0; 0 0 0 0 0; 0 0 0 0 0]",
        "[0 0; 1 0; 0 1]",
    ];
    let original = texts.map(|text| matrix(text).to_floats());
    let build = |matrices: &[DMatrix<f64>; 6], dual: bool| {
        let [a, b, c, b1, c1, d12] = matrices
            .each_ref()
            .map(|floats| Matrix::from_floats(&if dual { floats.transpose() } else { floats.clone() }).unwrap());
        if dual {
            Plant::state_space(a, c).c(b).b1(c1).c1(b1).d21(d12)
        } else {
            Plant::state_space(a, b).c(c).b1(b1).c1(c1).d12(d12)
        }
        .build()
        .unwrap()
    };
    for objective in [Objective::H2, Objective::Hinf, Objective::Abscissa] {
        let mut settings = settings(objective);
        settings.starts = Some(40);
        let value = |plant: Plant| found(design(&plant.into(), &settings, &budget())).value.unwrap();
        let wanted = value(build(&original, false));
        for seed in 0..4 {
            assert_close(
                value(build(&rescaled(&original, seed), seed == 3)),
                wanted,
                if objective == Objective::H2 { 1e-5 } else { 5e-3 },
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn gradients_match_differences(seed: u64, discrete: bool, objective in 0..7usize, with_feedthrough: bool, wide: bool) {
        let objective = [Objective::Lqr, Objective::LqrWorst, Objective::H2, Objective::Hinf, Objective::Norm, Objective::Abscissa, Objective::Poles][objective];
        let (mut draw, (w, z)) = (Draw::new(seed), if wide { (10, 9) } else { (2, 3) });
        let (plant, gain) = draw.stabilizable((4, 2, 2), discrete);
        let noisy = discrete || objective != Objective::H2;
        let builder = Plant::state_space(plant.a().clone(), plant.b().clone()).c(plant.c().clone()).dt(plant.dt().clone()).s(draw.matrix(4, 2, 20));
        let builder = builder.b1(draw.matrix(4, w, 1)).c1(draw.matrix(z, 4, 1)).d12(draw.matrix(z, 2, 1)).d21(draw.of_rank(2, w, noisy.into()));
        let plant = builder.d(draw.matrix(2, 2, if with_feedthrough { 2000 } else { 1 << 60 })).build().unwrap();
        let mut settings = Settings::from(objective);
        settings.poles = (objective == Objective::Poles).then(|| "-0.1,0.3,-0.5+0.5i,-0.5-0.5i".parse().unwrap());
        // An irregular offset keeps the point off the kinks that small whole numbers sit on.
        let (point, direction) = (gain.to_floats().map(|entry| entry + 1e-4 * libm::sin(entry + 0.7)), draw.matrix(2, 2, 1).to_floats());
        let compared = cost_and_gradient(&plant.into(), &settings, |cost| {
            let (value, gradient) = cost(&point)?;
            Some((value, gradient.dot(&direction), (cost(&(&point + &direction * 1e-7))?.0 - cost(&(&point - &direction * 1e-7))?.0) / 2e-7))
        });
        let (value, slope, difference) = compared.unwrap().ok_or(TestCaseError::reject("unstable"))?;
        prop_assert!((slope - difference).abs() <= 2e-3 * (slope.abs() + value.abs()), "{objective}: {slope} and {difference}");
    }
}

#[test]
fn rounding_at_a_high_gain_does_not_flatter_a_cost() {
    // No input reaches the mode at -0.02, which w drives and z sees with the H2 norm 5.
    let plant = problem(
        r#"{"A": [[-1, -0.98, 1.98], [-2, -2, 3], [-2, -1.98, 2.98]], "B": [[1, 0], [1, 1], [1, 1]],
            "B1": [2, 2, 3], "C1": [[0, -1, 1], [1, 1, -1]]}"#,
    );
    for (objective, least) in [(Objective::Abscissa, -0.02), (Objective::H2, 5.0)] {
        let value = found(design(&plant, &settings(objective), &budget())).value.unwrap();
        assert!((-1e-6..1e-3).contains(&(value - least)), "{objective} is {value}");
    }
}

#[test]
fn a_cost_that_floats_cannot_hold_is_exact_or_flagged() {
    // The loop is s² + 1e-15 s + 1 in a skewed basis, and the square of its H2 norm is 1 / 2e-15.
    let plant = problem(r#"{"A": [[3, 10], [-1, -3]], "B": [[-3], [1]], "C": [[0, 1]], "C1": [[1, 3]]}"#);
    let analysis = analyze(&plant, &matrix("1e-15"), &Settings::default(), &budget()).unwrap();
    assert_close(analysis.costs[&Objective::H2], 5e14f64.sqrt(), 1e-12);
    let is_flagged = |cost: &str| analysis.notes.iter().any(|note| note.contains(&format!("moved {cost} by")));
    assert!(is_flagged("hinf") && !is_flagged("h2"), "{:?}", analysis.notes);
}
