//! A controller state that a gain does not use is no pole of its loop.

use gainsmith::*;

use crate::support::*;

fn with(controller: Controller, plant: &str) -> Problem {
    let mut problem = problem(plant);
    problem.controller = controller;
    problem
}

fn judged(problem: &Problem, gain: &str) -> Analysis {
    analyze(problem, &matrix(gain), &Settings::default(), &budget()).unwrap()
}

#[test]
fn a_pd_gain_is_judged_alike_as_a_pd_and_as_a_pid() {
    for plant in [r#"{"num": [1], "den": [1, 2, 0]}"#, r#"{"num": [0.01], "den": [1, -1.5, 0.5], "dt": 0.1}"#] {
        let as_pid = judged(&with(Controller::pid(None), plant), "[10 0 3]");
        let as_pd = judged(&with(Controller::pd(None), plant), "[10 3]");
        assert_eq!((as_pid.stable, as_pid.loops[0].poles.len()), (Some(true), 3));
        for cost in [Objective::Lqr, Objective::Abscissa] {
            assert_close(as_pid.costs[&cost], as_pd.costs[&cost], 1e-10);
        }
        [as_pid, as_pd].iter().for_each(|analysis| assert_valid(analysis.certificate.as_ref().unwrap()));
    }
}

#[test]
fn an_integral_gain_has_as_many_integrators_as_rank() {
    // Along (1, 1) the loop has s² + s + 2, and along (1, -1) it is open.
    let twins = with(Controller::Pi, r#"{"A": [[-1, 0], [0, -1]], "B": [[1, 0], [0, 1]]}"#);
    let analysis = judged(&twins, "[0 0 1 1; 0 0 1 1]");
    assert_valid(&analysis.certificate.unwrap());
    let poles = &analysis.loops[0].poles;
    assert_eq!(poles.len(), 3);
    assert_close(poles[0].im, 1.75f64.sqrt(), 1e-12);
    assert_close(poles[2].re, -1.0, 1e-12);
    assert_eq!(judged(&twins, "[0 0 1 1; 0 0 1 0.999]").stable, Some(false));
}

#[test]
fn a_gain_with_idle_states_is_found_where_no_other_is_good() {
    // The filter's pole at -100 cannot be brought within the radius by a positive Kd.
    let mut lag = with(Controller::pid(None), r#"{"num": [1], "den": [1, 1]}"#);
    (lag.region.radius, lag.k_min) = (Some(number("5")), Some("[0]".parse().unwrap()));
    // The zero at the origin cancels any integrator.
    let washout = with(Controller::Pi, r#"{"num": [1, 0], "den": [1, -1, 2]}"#);
    for (problem, idle, name) in [(lag, 2, "Kd = 0"), (washout.clone(), 1, "Ki = 0")] {
        for outcome in [certify(&problem, &few_starts(), &budget()), design(&problem, &few_starts(), &budget())] {
            let design = found(outcome);
            assert_eq!((&design.gain[(0, idle)], design.loops[0].poles.len()), (&number("0"), 2));
            assert!(design.notes.iter().any(|note| note.contains(name)) && !design.globally_optimal);
            assert_eq!(design.certificate.problem(), &problem);
        }
    }
    let set = region(&washout, &budget()).unwrap();
    assert!(set.has_gains() && set.infeasible.is_none() && set.left_out[0].contains("Ki = 0"));
}

#[test]
fn a_proof_that_no_gain_exists_covers_the_idle_states() {
    let triple = with(Controller::Pi, r#"{"num": [1], "den": [1, 0, 0, 0]}"#);
    assert!(refuted(certify(&triple, &few_starts(), &budget())).reason.contains("no gain with Ki = 0"));
    let mut integral_action = with(Controller::Pi, r#"{"num": [1, 0], "den": [1, -1, 2]}"#);
    integral_action.k_min = Some("[nan 0.1]".parse().unwrap());
    let proof = refuted(certify(&integral_action, &few_starts(), &budget()));
    assert!(proof.reason.ends_with("not moved by any gain of this controller"), "{}", proof.reason);
    assert!(proof.certificate.to_json().contains(r#""format": 1"#));
}

#[test]
fn fixing_entries_at_zero_never_makes_an_infeasible_problem_feasible() {
    let (mut draw, mut refuted_count) = (Draw::new(3), 0);
    for case in 0..40 {
        let mut problem = Problem::from(draw.plant((2, 1, 1 + case % 2), case % 3 == 0));
        problem.controller = if case % 2 == 0 { Controller::pid(number("0.25")) } else { Controller::Pi };
        problem.region.radius = Some(number(if case % 3 == 0 { "0.7" } else { "3" }));
        let columns = 3 + case % 2;
        let free = Pattern::from_fn(1, columns, |_, j| (j < columns - 2).then(|| fraction(draw.0.i64(-2..=2), 1)));
        problem.structure = Some(free.clone());
        let Outcome::Infeasible(proof) = certify(&problem, &few_starts(), &budget()).unwrap() else { continue };
        assert_valid(&proof.certificate);
        refuted_count += 1;
        for zeros in 1..4 {
            let is_zero = |j: usize| j + 2 >= columns && zeros >> (columns - 1 - j) & 1 == 1;
            problem.structure =
                Some(Pattern::from_fn(
                    1,
                    columns,
                    |_, j| if is_zero(j) { Some(number("0")) } else { free[(0, j)].clone() },
                ));
            refuted(certify(&problem, &few_starts(), &budget()));
        }
    }
    assert!(refuted_count > 10);
}
