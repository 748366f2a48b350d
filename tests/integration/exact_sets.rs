use gainsmith::algebra::{Formulas, RealRoot};
use gainsmith::*;
use proptest::prelude::*;

use crate::support::*;

fn line(problem: &Problem) -> Line {
    region(problem, &budget()).unwrap().line.unwrap()
}

fn intervals(plant: &str) -> Vec<(f64, f64)> {
    let end = |root: &Option<RealRoot>, infinity: f64| root.as_ref().map_or(infinity, RealRoot::to_f64);
    line(&problem(plant))
        .intervals
        .iter()
        .map(|interval| (end(&interval.low, f64::NEG_INFINITY), end(&interval.high, f64::INFINITY)))
        .collect()
}

fn kind(proof: &Infeasible) -> String {
    serde_json::from_str::<serde_json::Value>(&proof.certificate.to_json()).unwrap()["evidence"]["kind"]
        .as_str()
        .unwrap()
        .into()
}

#[test]
fn both_published_tables_are_reproduced() {
    let reactor = line(&example("reactor"));
    assert_eq!(
        reactor.breakpoints.iter().map(RealRoot::to_f64).collect::<Vec<_>>(),
        [-22.0, -20.0, -14.0, -9.0, -7.0, -4.5]
    );
    assert_eq!(reactor.inertia, [5, 6, 4, 2, 0, 1, 2]);
    let fighter = line(&example("fighter"));
    assert_eq!(fighter.inertia, [12, 11, 10, 9, 7, 7, 7, 7, 8]);
    assert_close(fighter.intervals[0].high.as_ref().unwrap().to_f64(), -0.576_416_34, 1e-8);
}

#[test]
fn degenerate_lines_come_out_right() {
    assert_eq!(
        intervals(r#"{"plants": [{"num": [2], "den": [1, 3, 2, 0]}, {"num": [2], "den": [1, 3, 2, 0]}]}"#),
        [(0.0, 3.0)]
    );
    // The degree drops at k = -1.
    assert_eq!(intervals(r#"{"num": [1, 1], "den": [1, 2]}"#), [(f64::NEG_INFINITY, -2.0), (-1.0, f64::INFINITY)]);
    // The minor (k + 1)² - 4k touches zero at k = 1.
    assert_eq!(intervals(r#"{"num": [1, 1, 4], "den": [1, 1, 1, 0]}"#), [(0.0, 1.0), (1.0, f64::INFINITY)]);
    assert_eq!(intervals(r#"{"num": [1], "den": [1, -2], "dt": 1, "K_max": 2.5}"#), [(1.0, 2.5)]);
    let never = region(&problem(r#"{"num": [1], "den": [1, 0, 0]}"#), &budget()).unwrap();
    assert!(never.line.unwrap().inertia.iter().all(|&count| count == 0));
    assert_valid(&never.infeasible.unwrap().certificate);
}

#[test]
fn a_sector_bounds_the_gain_of_a_second_order_loop() {
    // s² + 2s + k has the damping 1/√k.
    for (damping, most) in [("0.8", 1.5625), ("0.5", 4.0)] {
        let mut problem = problem(r#"{"num": [1], "den": [1, 2, 0]}"#);
        problem.region.damping = Some(number(damping));
        let high = line(&problem).intervals[0].high.as_ref().unwrap().to_f64();
        assert_eq!(high, most);
    }
}

#[test]
fn an_irrational_damping_edge_is_not_moved() {
    // The damping falls towards that of the zeros, 1/2, and never gets there.
    let mut creeping = problem(r#"{"num": [1, 1, 1], "den": [1, 1.0001, 1]}"#);
    creeping.region.damping = Some(number("0.5"));
    let good = line(&creeping).intervals;
    assert!(good.len() == 1 && good[0].low.as_ref().unwrap().to_f64() == -1.0 && good[0].high.is_none());
    let mut servo = problem(r#"{"num": [1], "den": [1, 2, 0]}"#);
    servo.region.damping = Some(number("0.5"));
    for (gain, is_good) in [("3.99999999999999999999", true), ("4", false)] {
        let analysis = analyze(&servo, &matrix(gain), &Settings::default(), &budget()).unwrap();
        assert_eq!(analysis.acceptable, Some(is_good));
        servo.k_min = Some(gain.parse().unwrap());
        let outcome = certify(&servo, &few_starts(), &budget());
        if is_good { _ = found(outcome) } else { _ = refuted(outcome) }
    }
}

#[test]
fn neighbouring_cells_are_merged_or_their_seam_is_named() {
    let mut draw = Draw::new(5);
    let (mut crossings, mut seams) = (0, 0);
    for case in 0..40 {
        let (plant, _) = draw.stabilizable((2 + case % 3, 1, 2), case % 2 == 0);
        let plane = region(&plant.clone().into(), &budget()).unwrap().plane.unwrap();
        seams += plane.seams.len();
        // Simple values of the first gain are where the decomposition tends to cut.
        for first in (-12..=12).map(|step| fraction(step, 4)) {
            if plane.seams.iter().any(|seam| (seam.to_f64() - float(&first)).abs() < 1e-12) {
                continue;
            }
            let slices: Vec<Interval> =
                plane.cells.iter().filter_map(|cell| plane.slice(cell, &first, &budget()).unwrap()).collect();
            for second in (-6..=6).map(|step| fraction(step, 2)) {
                let is_good =
                    stabilizes(&plant, &Matrix::from_rows(vec![vec![first.clone(), second.clone()]]).unwrap());
                assert_eq!(slices.iter().any(|slice| slice.contains(&second)), is_good, "case {case}");
                crossings += usize::from(is_good);
            }
        }
    }
    assert!(crossings > 100 && seams > 0);
    // The walls k2 = 0 and k2 = k1 - 5 cross at k1 = 5, below the floor k2 = k1 + 1 of the only cell.
    let three = r#"{"plants": [{"A": 0, "B": 1, "C": [0, 1]}, {"A": -5, "B": 1, "C": [-1, 1]},
                               {"A": 1, "B": 1, "C": [-1, 1]}]}"#;
    let mut three = problem(three);
    three.k_min = Some("[-1 nan]".parse().unwrap());
    let plane = region(&three, &budget()).unwrap().plane.unwrap();
    assert!(plane.cells.len() == 1 && plane.seams.is_empty() && plane.cells[0].interval.contains(&number("5")));
}

#[test]
fn the_hermite_matrix_of_a_cubic_is_the_published_one() {
    let found = hermite(&problem(r#"{"num": [1], "den": [1, 3, 2, 0]}"#), &budget()).unwrap().unwrap();
    let values =
        Formulas::new(found.matrices[0].entries.entries()).evaluate(&[number("5")], &budget()).unwrap().unwrap();
    assert_eq!(values, matrix("[20 0 10; 0 2 0; 10 0 6]").entries());
}

#[test]
fn a_very_thin_set_is_found_by_its_cells() {
    // The good gains have 1 < k1 < 1 + 1e-20, and no float lies between those.
    let thin = problem(
        r#"{"plants": [{"A": [[0, 1], [1, 0]], "B": [0, 1]}, {"A": [[0, 1], ["-1.00000000000000000001", 0]], "B": [0, 1], "C": [[-1, 0], [0, 1]]}]}"#,
    );
    let plane = region(&thin, &budget()).unwrap().plane.unwrap();
    assert!(plane.cells.len() == 1 && plane.cells[0].upper.is_none());
    let gain = found(certify(&thin, &few_starts(), &budget())).gain;
    assert!(thin.plants.iter().all(|plant| stabilizes(plant, &gain) && stabilizes(plant, &plane.cells[0].gain)));
}

#[test]
fn each_test_settles_its_case_with_a_reason() {
    let cases = [
        (r#"{"A": [[2, 0], [1, -1]], "B": [0, 1]}"#, "fixed-mode", "s = 2 is not reached by any input"),
        (r#"{"A": [[2, 1], [0, -1]], "B": [0, 1], "C": [0, 1]}"#, "fixed-mode", "s = 2 is not seen by any output"),
        (r#"{"A": [[-1, 0, 0], [1, 0, 0], [1, 0, 0]], "B": [1, 0, 0]}"#, "hidden-mode", "s = 0 is not reached"),
        (r#"{"A": 1, "B": [1, 0], "C": [0, 1], "structure": [[null, 0], [0, null]]}"#, "fixed-mode", "s = 1"),
        (r#"{"A": 1, "B": [1, 0], "C": 1, "structure": [[0], [null]]}"#, "fixed-mode", "any gain of this structure"),
        (
            r#"{"A": [[0, 0], [0, 0]], "B": [[1, 1], [1, 0]], "structure": [[null, null], [0, 0]]}"#,
            "hidden-mode",
            "any gain of this structure",
        ),
        (
            r#"{"A": [[1, 1], [0, 1]], "B": [1, 1], "C": [1, 1]}"#,
            "signs",
            "needs k < 1, and the s^1 coefficient needs k > 1",
        ),
        (r#"{"num": [1], "den": [1, 1, 1, 1, 1]}"#, "cells", "intervals"),
        (
            r#"{"A": [[-2, 3, 3, -1], [-1, 1, 0, -3], [1, 2, -3, 2], [0, 2, 2, 1]], "B": [-1, 1, -2, -1], "C": [[0, 2, 1, 2], [-2, -1, -1, 1]]}"#,
            "cells",
            "k11, k12",
        ),
    ];
    for (plant, wanted, reason) in cases {
        let proof = refuted(design(&problem(plant), &few_starts(), &budget()));
        assert!(kind(&proof) == wanted && proof.reason.contains(reason), "{}: {}", kind(&proof), proof.reason);
    }
}

#[test]
fn three_gains_are_decided_by_cells() {
    let plant = r#"{"A": [[0, -2, 0, -2, 3], [-3, -1, 3, 1, 2], [-3, -3, 0, 0, 2], [-2, 0, 2, 0, 1], [3, 3, 3, 2, 1]],
                    "B": [[-1, -1, 1], [0, -1, 2], [-2, -1, 0], [-2, -2, -1], [-1, -1, -1]], "C": [-2, 0, -1, 0, -1]}"#;
    assert_eq!(kind(&refuted(certify(&problem(plant), &few_starts(), &budget()))), "cells");
}

#[test]
fn four_gains_are_refuted_by_squares() {
    // The bounds keep the poles at least 2 apart, which no linear condition can see.
    let plant = r#"{"A": [[0, 1], [0, 0]], "B": [[1, 0], [0, 1]], "K_min": [[null, 2], [1, null]], "K_max": [[null, 3], [2, null]]}"#;
    let mut problem = problem(plant);
    problem.region.radius = Some(number("0.9"));
    let proof = refuted(certify(&problem, &few_starts(), &budget()));
    assert!(kind(&proof) == "signs" && proof.reason.contains("squares"), "{}", proof.reason);
}

#[test]
fn a_cost_that_floats_underrate_is_not_called_the_optimum() {
    // The cost is a multiple of (2 + k²)/(1 + k), with its least value 7.320508e13 at √3 - 1.
    let plant = r#"{"A": [[-1, 1], [1, -1.00000000000001]], "B": [0, 1e-14], "C": [1, 0]}"#;
    let design = found(design(&problem(plant), &Settings::default(), &budget()));
    let ratio = design.value.unwrap() / 7.320508e13;
    assert!(ratio > 1.0 - 1e-6 && (!design.globally_optimal || ratio < 1.0 + 2e-6), "{ratio}");
}

#[test]
fn one_gain_has_a_proven_global_optimum() {
    // The cost of 1/(s - 1) is (1 + k²)/(2(k - 1)), least at 1 + √2.
    let simple = found(design(&problem(r#"{"num": [1], "den": [1, -1]}"#), &Settings::default(), &budget()));
    assert!(simple.globally_optimal && (1.0 + 2f64.sqrt() - simple.lower_bound.unwrap()) < 3e-6);
    // Two stable intervals, and a single start in the worse one.
    let split = problem(r#"{"num": [1, 1, 4], "den": [1, 1, 1, 0], "R": 1e-4}"#);
    let mut settings = Settings::default();
    (settings.starts, settings.start) = (Some(1), Some(matrix("[100]")));
    let moved = found(design(&split, &settings, &budget()));
    assert!(moved.globally_optimal && moved.gain[(0, 0)] < number("1"));
    let noisy = r#"{"A": [[0.9, 1], [0, 0.5]], "B": [0, 1], "C": [1, 0], "D": 0.1, "D21": 0.3, "C1": [[1, 0], [0, 0]], "D12": [0, 1], "dt": 1}"#;
    for plants in [noisy.into(), format!(r#"{{"plants": [{noisy}, {}]}}"#, noisy.replace("0.9", "1.1"))] {
        assert!(found(design(&problem(&plants), &crate::support::settings(Objective::H2), &budget())).globally_optimal);
    }
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn a_line_agrees_with_exact_tests_beside_every_breakpoint(seed: u64, n in 1..6usize, discrete: bool, count in 1..3usize) {
        let mut draw = Draw::new(seed);
        let (first, known) = draw.stabilizable((n, 1, 1), discrete);
        let problem = Problem::new([first].into_iter().chain((1..count).map(|_| draw.stabilizable((2, 1, 1), discrete).0)).collect());
        let found = line(&problem);
        let beside = found.breakpoints.iter().flat_map(|root| [root.interval().0 - number("1e-12"), root.interval().1 + number("1e-12"), root.interval().0.clone()]);
        for k in beside.chain((0..10).map(|_| fraction(draw.0.i64(-300..300), 37))).chain([known[(0, 0)].clone()]) {
            let is_good = problem.plants.iter().all(|plant| stabilizes(plant, &Matrix::filled(1, 1, k.clone())));
            prop_assert_eq!(found.intervals.iter().any(|interval| interval.contains(&k)), is_good);
        }
    }

    #[test]
fn a_line_agrees_with_the_poles_in_every_region(seed: u64, n in 2..5usize, damping in 1..9i64, demands in 0..4u8) {
    let mut draw = Draw::new(seed);
    let (plant, known) = draw.stabilizable((n, 1, 1), false);
    let mut problem = Problem::from(plant);
    problem.region.damping = Some(fraction(damping, 10));
    problem.region.decay = (demands & 1 > 0).then(|| fraction(1, 10));
    problem.region.radius = (demands & 2 > 0).then(|| number("8"));
    let found = line(&problem);
    for step in -12..12 {
        let k = &known[(0, 0)] + fraction(step * step * step, 301);
        let judged = analyze(&problem, &Matrix::filled(1, 1, k.clone()), &Settings::default(), &budget()).unwrap();
        prop_assert_eq!(found.intervals.iter().any(|interval| interval.contains(&k)), judged.certificate.is_some());
    }
}

    #[test]
    fn cells_agree_with_exact_tests_beside_every_wall(seed: u64, n in 2..5usize, discrete: bool) {
        let mut draw = Draw::new(seed);
        let (plant, known) = draw.stabilizable((n, 1, 2), discrete);
        let plane = region(&plant.clone().into(), &budget()).unwrap().plane.unwrap();
        for first in [&known[(0, 0)] + number("1e-9"), fraction(draw.0.i64(-300..300), 101) + number("1e-9")] {
            let slices: Vec<Interval> = plane.cells.iter().filter_map(|cell| plane.slice(cell, &first, &budget()).unwrap()).collect();
            let walls = slices.iter().flat_map(|slice| slice.low.iter().chain(&slice.high));
            let beside: Vec<Rational> = walls.flat_map(|root| [root.interval().0 - number("1e-12"), root.interval().1 + number("1e-12")]).collect();
            for second in beside.into_iter().chain((0..6).map(|_| fraction(draw.0.i64(-300..300), 53))).chain([known[(0, 1)].clone()]) {
                let is_good = stabilizes(&plant, &Matrix::from_rows(vec![vec![first.clone(), second.clone()]]).unwrap());
                prop_assert_eq!(slices.iter().any(|slice| slice.contains(&second)), is_good);
            }
        }
    }
}
