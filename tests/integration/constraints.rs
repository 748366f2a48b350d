use gainsmith::nalgebra::Complex;
use gainsmith::*;

use crate::support::*;

fn free_carts() -> Problem {
    problem(&std::fs::read_to_string(example_path("two-carts")).unwrap().replace("\"structure\"", "\"unused\""))
}

/// By nalgebra's own eigenvalues, which are fine for a matrix this plain.
fn poles(problem: &Problem, gain: &Matrix) -> Vec<Complex<f64>> {
    closed_loop(&problem.plants[0], gain).map(|entry| float(&entry)).complex_eigenvalues().iter().copied().collect()
}

type Constraint = (fn(&mut Problem, &mut Settings), fn(&Problem, &Matrix) -> bool);

const CONSTRAINTS: [Constraint; 7] = [
    (
        |problem, _| problem.structure = Some("[nan nan 0 0; 0 1/4 nan nan]".parse().unwrap()),
        |_, gain| gain[(0, 2)] == number("0") && gain[(1, 1)] == number("1/4"),
    ),
    (|problem, _| problem.max_gain = Some(number("3")), |_, gain| gain.to_floats().amax() <= 3.0),
    (
        |problem, _| problem.k_min = Some("[1.5 nan nan nan; nan nan nan nan]".parse().unwrap()),
        |_, gain| gain[(0, 0)] >= number("1.5"),
    ),
    (
        |problem, _| problem.region.decay = Some(number("0.9")),
        |problem, gain| poles(problem, gain).iter().all(|pole| pole.re < -0.8999),
    ),
    (
        |problem, _| problem.region.damping = Some(number("0.65")),
        |problem, gain| poles(problem, gain).iter().all(|pole| -pole.re > 0.6499 * pole.norm_sqr().sqrt()),
    ),
    (
        |problem, _| problem.region.radius = Some(number("2.2")),
        |problem, gain| poles(problem, gain).iter().all(|pole| pole.norm_sqr().sqrt() < 2.2001),
    ),
    (
        |_, settings| settings.limits = vec![(Objective::Hinf, 1.25)],
        |problem, gain| {
            analyze(problem, gain, &Settings::default(), &budget()).unwrap().costs[&Objective::Hinf] <= 1.25
        },
    ),
];

fn assert_kept(constraints: &[Constraint], objective: Objective, method: Method) -> f64 {
    let (mut problem, mut settings) = (free_carts(), settings(objective));
    (settings.method, settings.starts) = (method, Some(4));
    constraints.iter().for_each(|(impose, _)| impose(&mut problem, &mut settings));
    let design = found(design(&problem, &settings, &budget()));
    assert!(constraints.iter().all(|(_, holds)| holds(&problem, &design.gain)), "{}", design.gain);
    design.value.unwrap()
}

#[test]
fn each_constraint_holds_alone_and_has_its_price() {
    let free = assert_kept(&[], Objective::H2, Method::Auto);
    for constraint in CONSTRAINTS {
        assert!(assert_kept(&[constraint], Objective::H2, Method::Auto) >= free * (1.0 - 1e-6));
    }
}

#[test]
fn all_constraints_hold_together_with_any_objective() {
    for objective in [Objective::Lqr, Objective::H2, Objective::Hinf, Objective::Norm, Objective::Abscissa] {
        assert_kept(&CONSTRAINTS, objective, Method::Direct);
    }
    assert_close(
        assert_kept(&CONSTRAINTS[..4], Objective::H2, Method::Family),
        assert_kept(&CONSTRAINTS[..4], Objective::H2, Method::Direct),
        1e-3,
    );
}

#[test]
fn an_active_bound_is_met_exactly() {
    let mut problem = problem(r#"{"A": 1, "B": 1}"#);
    problem.max_gain = Some(number("7.25"));
    assert_eq!(found(design(&problem, &settings(Objective::Hinf), &budget())).gain, matrix("[7.25]"));
}

#[test]
fn contradictions_name_both_sides() {
    let mut fixed = problem(r#"{"A": 1, "B": 1, "structure": 5}"#);
    fixed.max_gain = Some(number("2"));
    assert_refused(certify(&fixed, &Settings::default(), &budget()), &["structure", "max-gain"]);
    assert_refused(
        certify(&problem(r#"{"A": 1, "B": 1, "K_min": 2, "K_max": 1}"#), &Settings::default(), &budget()),
        &["K_min", "K_max"],
    );
    let mut squeezed = free_carts();
    (squeezed.region.decay, squeezed.region.radius) = (Some(number("2")), Some(number("1")));
    assert_refused(certify(&squeezed, &Settings::default(), &budget()), &["decay 2", "radius 1"]);
    let mixed = problem(r#"{"plants": [{"A": 1, "B": 1}, {"A": 1, "B": [1, 2]}]}"#);
    assert_refused(certify(&mixed, &Settings::default(), &budget()), &["plant 2 has 2 inputs", "plant 1"]);
}

#[test]
fn a_limit_out_of_reach_is_unknown_with_the_nearest_miss() {
    let mut settings = settings(Objective::H2);
    settings.limits = vec![(Objective::Hinf, 0.01)];
    let Outcome::Unknown(undecided) = design(&free_carts(), &settings, &budget()).unwrap() else { panic!() };
    assert!(undecided.nearest_miss.unwrap().contains("hinf = "));
}

#[test]
fn several_plants_are_summed_or_taken_at_their_worst() {
    // With k > 1 the costs are (1 + k²)/(2(k - 1)) and (1 + k²)/(2(k + 3)).
    let pair = problem(r#"{"plants": [{"A": 1, "B": 1}, {"A": -3, "B": 1}]}"#);
    let mut settings = settings(Objective::Lqr);
    let sum = found(design(&pair, &settings, &budget()));
    let k = float(&sum.gain[(0, 0)]);
    assert_close(sum.loops[1].costs[&Objective::Lqr], (1.0 + k * k) / (2.0 * (k + 3.0)), 1e-12);
    settings.combine = Combine::Max;
    let worst = found(design(&pair, &settings, &budget()));
    assert_close(worst.value.unwrap(), 1.0 + 2f64.sqrt(), 1e-6);
    assert!(sum.globally_optimal && worst.globally_optimal && k < float(&worst.gain[(0, 0)]));
}

#[test]
fn one_controller_state_stabilizes_a_double_integrator() {
    let mut problem = problem(r#"{"num": [1], "den": [1, 0, 0]}"#);
    refuted(certify(&problem, &few_starts(), &budget()));
    problem.controller = Controller::Order(1);
    let k = exact(&found(design(&problem, &settings(Objective::Lqr), &budget())).gain);
    let (zero, one) = (number("0"), number("1"));
    let rows =
        [zero.clone(), one, zero.clone(), -&k[(0, 0)], zero.clone(), -&k[(0, 1)], -&k[(1, 0)], zero, -&k[(1, 1)]];
    assert!(is_stable(&Exact::from_row_slice(3, 3, &rows), false));
}

#[test]
fn a_pid_has_the_poles_of_its_transfer_function() {
    // With the plant (s + 2)/(s + 1), the loop's polynomial is s(s/10 + 1)(s + 1) + (3s(s/10 + 1) + 2(s/10 + 1) + s²)(s + 2).
    let mut problem = problem(r#"{"num": [1, 2], "den": [1, 1]}"#);
    problem.controller = Controller::pid(number("0.1"));
    let analysis = analyze(&problem, &matrix("[3 2 1]"), &Settings::default(), &budget()).unwrap();
    assert_eq!(analysis.loops[0].poles.len(), 3);
    for s in &analysis.loops[0].poles {
        assert!(
            (s * (s / 10.0 + 1.0) * (s + 1.0) + ((s * 3.0 + 2.0) * (s / 10.0 + 1.0) + s * s) * (s + 2.0)).l1_norm()
                < 1e-9
        );
    }
}

#[test]
fn a_multivariable_pi_has_no_idle_integrator() {
    let mut tall = problem(r#"{"A": [[0, 1], [1, -1]], "B": [0, 1]}"#);
    tall.controller = Controller::Pi;
    let design = found(design(&tall, &settings(Objective::Lqr), &budget()));
    assert_eq!((design.gain.shape(), design.loops[0].poles.len()), ((1, 4), 3));
    let k = exact(&design.gain);
    let rows = [
        number("0"),
        number("1"),
        number("0"),
        number("1") - &k[0],
        number("-1") - &k[1],
        number("-1"),
        k[2].clone(),
        k[3].clone(),
        number("0"),
    ];
    assert!(is_stable(&Exact::from_row_slice(3, 3, &rows), false));
}

#[test]
fn feedthrough_closes_an_algebraic_loop_and_an_ill_posed_one_is_named() {
    let plant = problem(r#"{"A": -1, "B": 1, "C": 2, "D": 0.5}"#);
    assert_close(
        analyze(&plant, &matrix("[2]"), &Settings::default(), &budget()).unwrap().loops[0].poles[0].re,
        -3.0,
        1e-14,
    );
    assert_refused(analyze(&plant, &matrix("[-2]"), &Settings::default(), &budget()), &["ill-posed"]);
    // Every gain that stabilizes (s - 1)/(s - 2) lies beyond the ill-posed one.
    let beyond = found(design(&problem(r#"{"num": [1, -1], "den": [1, -2]}"#), &settings(Objective::Lqr), &budget()));
    assert!((-2.0..-1.0).contains(&float(&beyond.gain[(0, 0)])));
}

#[test]
fn a_surplus_controller_state_never_proves_a_problem_impossible() {
    let mut two_sensors = problem(r#"{"A": -1, "B": 1, "C": [[1], [2]]}"#);
    (two_sensors.controller, two_sensors.region.radius) = (Controller::pid(number("0.01")), Some(number("50")));
    two_sensors.structure = Some("[nan nan nan 0 nan nan]".parse().unwrap());
    assert_valid(&found(certify(&two_sensors, &Settings::default(), &budget())).certificate);
    let mut rank_one = problem(r#"{"A": [[-1, 0], [0, -1]], "B": [[1, 0], [0, 1]]}"#);
    (rank_one.controller, rank_one.structure) = (Controller::Pi, Some("[nan nan 1 1; nan nan 1 1]".parse().unwrap()));
    assert_refused(certify(&rank_one, &Settings::default(), &budget()), &["Ki rank 1", "2 states"]);
}
