//! Closed forms in a plant's symbols, judged at random values against the jobs that work in numbers.

use std::time::Duration;

use gainsmith::algebra::{Expr, Formulas, Ring};
use gainsmith::*;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

const LIMIT: Duration = Duration::from_secs(20);

/// A small plant in which some entries depend on a positive `a` and a real `b`.
fn random_plant(draw: &mut Draw, (n, m, p): (usize, usize, usize), discrete: bool) -> Value {
    let entries = ["0", "0", "1", "-1", "2", "-1/2", "a", "b", "1/a", "a - b"];
    let mut matrix = |rows: usize, columns: usize| -> Vec<Vec<&str>> {
        (0..rows).map(|_| (0..columns).map(|_| entries[draw.0.usize(..entries.len())]).collect()).collect()
    };
    let mut plant = json!({"parameters": {"a": "positive", "b": "real"}, "A": matrix(n, n), "B": matrix(n, m), "dt": u8::from(discrete)});
    (plant["A"][0][0], plant["B"][n - 1][0]) = ("b".into(), "a".into());
    if p < n {
        plant["C"] = json!(matrix(p, n));
        plant["C"][0][0] = "1".into();
    }
    plant
}

fn random_values(parameters: &[Parameter], draw: &mut Draw) -> Vec<Rational> {
    let value = |own: &Parameter| fraction(draw.0.i64(if own.domain == Domain::Positive { 1 } else { -6 }..7), 3);
    parameters.iter().map(value).collect()
}

fn at_values(problem: &Problem, values: &[Rational]) -> Problem {
    let mut numeric = problem.clone();
    numeric.plants =
        problem.plants.iter().map(|plant| plant.at(&values[..plant.parameters().len()]).unwrap()).collect();
    numeric
}

fn exactly(formulas: &[Expr], values: &[Rational]) -> Vec<Rational> {
    Formulas::new(formulas).evaluate(values, &budget()).unwrap().unwrap()
}

fn stabilizing(problem: &Problem, basis: Option<Basis>) -> Option<Family> {
    let mut settings = FamilySettings::default();
    (settings.basis, settings.bilinear_basis) = (basis, false);
    family(problem, &settings, &budget()).unwrap().into_result().ok()
}

/// Checks that `design` finds the gain of the closed form, and that this solves the equations and meets the conditions.
fn assert_is_optimum(problem: &Problem, cost: QuadraticCost, values: &[Rational]) -> OptimalGain {
    let optimum = optimal_gain(problem, cost, LIMIT, &budget()).unwrap().into_result().unwrap();
    let objective = if cost == QuadraticCost::Lqr { Objective::Lqr } else { Objective::H2 };
    let best = found(design(&at_values(problem, values), &settings(objective), &budget())).gain.to_floats().transpose();
    let mut point: Vec<f64> = values.iter().map(float).collect();
    // Each unknown is an entry of the gain, which shows itself by following that unknown alone.
    let gain = Formulas::new(optimum.gain.entries());
    let marks: Vec<f64> = (0..optimum.unknowns.len()).map(|index| 1234.5 + index as f64).collect();
    let marked = gain.evaluate_f64(&[point.clone(), marks.clone()].concat());
    point.extend(marks.iter().map(|mark| best[marked.iter().position(|entry| entry == mark).unwrap()]));
    for (got, wanted) in gain.evaluate_f64(&point).iter().zip(&best) {
        assert!((got - wanted).abs() < 2e-3 * best.amax(), "{got} for {wanted}");
    }
    let off: Vec<f64> =
        point.iter().enumerate().map(|(index, own)| if index < values.len() { *own } else { 1.3 * own }).collect();
    let equations = Formulas::new(&optimum.equations);
    for (at, off) in equations.evaluate_f64(&point).iter().zip(equations.evaluate_f64(&off)) {
        assert!(at.abs() < 1e-2 * off.abs(), "{at} against {off}");
    }
    assert!(Formulas::new(&optimum.conditions).evaluate_f64(&point).iter().all(|&value| value > 0.0));
    for (number, wanted) in optimum.numbers.iter().flat_map(|numbers| numbers.entries()).zip(&best) {
        assert!((number.to_f64() - wanted).abs() < 2e-3 * best.amax());
    }
    optimum
}

#[test]
fn state_feedback_has_its_optimum_in_square_roots_where_they_suffice() {
    let values = ["3/2", "2/3", "5", "1/4"].map(number);
    for plant in [
        r#""A": [[0, 1], [0, "-b/m"]], "B": [0, "1/m"], "Q": [["q", 0], [0, 0]], "R": "r""#,
        r#""A": [[1, "m"], [0, "b"]], "B": [0, "m"], "Q": [["q", 0], [0, 1]], "R": "r", "dt": 1"#,
        r#""A": [["b"]], "B": [["m", 1]], "Q": "q", "R": [["r", 0], [0, 1]]"#,
        r#""A": [["b", 0, 0], [0, 0, 1], [0, 0, 0]], "B": [["m", 0], [0, 0], [0, "q"]], "R": [["r", 0], [0, 1]]"#,
        r#""A": [[0, 1], ["-q", "-b"]], "B": [0, "m"], "C": [[1, 1], [0, "r"]], "D": [0.1, 0]"#,
    ] {
        let text = format!(
            r#"{{"parameters": {{"b": "positive", "m": "positive", "q": "positive", "r": "positive"}}, {plant}}}"#
        );
        assert!(assert_is_optimum(&problem(&text), QuadraticCost::Lqr, &values).unknowns.is_empty(), "{plant}");
    }
}

#[test]
fn larger_regulators_are_triangular_systems_in_the_gain() {
    let cart = assert_is_optimum(&example("cart-pole"), QuadraticCost::Lqr, &["2", "10", "1/2", "1/5"].map(number));
    assert_eq!(cart.unknowns, ["k12", "k14"]);
    let chain = r#"{"parameters": {"a": "positive"}, "A": [[0, 1, 0], [0, 0, 1], [0, "-a", -1]], "B": [0, 0, 1],
        "C1": [[1, 0, 0], [0, 0, 0]], "D12": [0, "a"], "B1": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]"#;
    for time in ["}", r#", "dt": 1}"#] {
        let optimum = assert_is_optimum(&problem(&format!("{chain}{time}")), QuadraticCost::H2, &[number("1/2")]);
        assert!(optimum.unknowns.is_empty() || optimum.least.is_some());
    }
}

#[test]
fn a_plant_of_numbers_gets_algebraic_numbers() {
    for plant in [
        r#"{"A": [[0, 1], [0, 0]], "B": [0, 1]}"#,
        r#"{"A": [[1, 2], [0, -1]], "B": [[1, 0], [1, 1]]}"#,
        r#"{"A": [[1, 2], [0, 0.5]], "B": [[1, 0], [1, 1]], "dt": 1}"#,
        r#"{"A": [[1, 1], [0, -2]], "B": [1, 0]}"#,
        r#"{"A": [[0, 1, 0], [0, 0, 1], [-1, -3, -2]], "B": [0, 0, 1], "C": [[1, 0, 0], [0, 1, 0]]}"#,
        r#"{"A": [[0.5, 1], [0, 0.2]], "B": [0, 1], "C": [1, 0], "dt": 1}"#,
    ] {
        assert!(assert_is_optimum(&problem(plant), QuadraticCost::Lqr, &[]).numbers.is_some(), "{plant}");
    }
}

#[test]
fn output_feedback_has_its_optimum_for_one_gain_and_for_two() {
    let with = |plant: &str| problem(&format!(r#"{{"parameters": {{"c": "positive", "k": "positive"}}, {plant}}}"#));
    let values = ["1/2", "3"].map(number);
    let damper =
        with(r#""A": [[0, 1], ["-k", "-c"]], "B": [0, 1], "C": [0, 1], "C1": [[1, 0], [0, 0]], "D12": [0, 1]"#);
    for cost in [QuadraticCost::Lqr, QuadraticCost::H2] {
        assert!(assert_is_optimum(&damper, cost, &values).unknowns.is_empty());
    }
    let mut lag = with(r#""A": [["-c"]], "B": [["k"]], "C": [[1], [2]]"#);
    lag.structure = Some("[nan 0]".parse().unwrap());
    assert_is_optimum(&lag, QuadraticCost::Lqr, &values);
    let two = with(r#""A": [[0, 1, 0], [0, 0, 1], [0, "-c", "-k"]], "B": [0, 0, 1], "C": [[1, 0, 0], [0, 1, 0]]"#);
    let optimum = optimal_gain(&two, QuadraticCost::Lqr, Duration::ZERO, &budget()).unwrap().into_result().unwrap();
    let best = found(design(&at_values(&two, &values), &settings(Objective::Lqr), &budget()));
    let least = exactly(optimum.least.as_slice(), &[&values[..], best.gain.entries()].concat());
    assert_close(float(&least[0]), best.value.unwrap(), 1e-6);
}

#[test]
fn a_cost_with_no_least_value_gets_no_formula() {
    for plant in [
        r#"{"A": [[0, 1], [0, 0]], "B": [0, 1], "Q": [[0, 0], [0, 1]]}"#,
        r#"{"A": [[0, 1], [-1, 0]], "B": [[1, 0], [0, 1]], "Q": [[0, 0], [0, 0]]}"#,
        r#"{"A": [[1, 0], [1, 0]], "B": [0, 1]}"#,
        r#"{"A": [[0, 1], [0, 0]], "B": [0, 1], "C": [1, 0]}"#,
    ] {
        let outcome = optimal_gain(&problem(plant), QuadraticCost::Lqr, LIMIT, &budget()).unwrap();
        assert!(matches!(outcome, Outcome::Unknown(_)), "{plant}");
    }
    assert_refused(optimal_gain(&example("aircraft"), QuadraticCost::Lqr, LIMIT, &budget()), &["one or two", "has 4"]);
}

#[test]
fn the_divisors_are_those_that_positivity_leaves_open() {
    let plant = r#"{"parameters": {"a": "positive", "b": "positive", "p1": "real"}, "A": [["a", 0], [0, "b"]], "B": ["a + b", "p1"]}"#;
    let found = stabilizing(&problem(plant), None).unwrap();
    let json: Value = serde_json::from_str(&found.to_json()).unwrap();
    let mut divisors: Vec<&str> = json["nonzero"].as_array().unwrap().iter().map(|own| own.as_str().unwrap()).collect();
    divisors.sort_unstable();
    assert_eq!(divisors, ["a - b", "p1"]);
    assert_eq!(found.parameters.iter().map(|own| own.name.as_str()).collect::<Vec<_>>(), ["a", "b", "p1", "p2", "p3"]);
    assert_refused(found.at(&["2", "2", "1", "1", "1"].map(number), &budget()), &["a - b", "zero"]);
}

#[test]
fn drawn_members_are_found_again_from_their_free_parameters() {
    let small = problem(r#"{"A": [[0, 1, 0], [0, 0, 1], [1, -2, -1]], "B": [0, 0, 1], "C": [[1, 0, 0], [0, 1, 1]]}"#);
    for (plant, basis, limit) in [
        (&small, None, LIMIT),
        (&small, Some(Basis::Chains), LIMIT),
        (&example("aircraft"), Some(Basis::Chains), Duration::ZERO),
    ] {
        let family = stabilizing(plant, basis).unwrap();
        let select =
            |choice, seed| members(plant, &family, &choice, seed, limit, &budget()).unwrap().into_result().unwrap();
        let drawn = select(MemberChoice::Random(3), 7);
        assert_eq!(drawn.list.len(), 3);
        for member in &drawn.list {
            assert!(stabilizes(&plant.plants[0], &member.gain));
            let given = family.free.iter().flatten().map(|&index| (index, member.values[index].clone()));
            let through = select(MemberChoice::Through(given.collect()), 8);
            assert_eq!(through.is_complete, !limit.is_zero());
            let wanted = member.gain.to_floats();
            assert!(through.list.iter().any(|own| (own.gain.to_floats() - &wanted).norm() < 1e-6 * wanted.norm()));
        }
    }
}

#[test]
fn the_solved_parameters_satisfy_the_equations() {
    let plant = r#"{"parameters": {"a": "positive"}, "A": [[0, 1, 0], [0, 0, 1], [1, "-a", -1]], "B": [0, 0, 1], "C": [[1, 0, 0], [0, 1, "a"]]}"#;
    let family = stabilizing(&problem(plant), None).unwrap();
    let (solution, mut values) =
        (family.solution.as_ref().unwrap(), random_values(&family.parameters, &mut Draw::new(1)));
    assert_eq!((solution.solved.len(), solution.equations.len()), (1, 0));
    for (index, formula) in &solution.solved {
        values[*index] = exactly(std::slice::from_ref(formula), &values).remove(0);
    }
    assert!(exactly(&family.equations, &values).iter().all(Ring::is_zero));
}

#[test]
fn the_command_rounds_typesets_and_refuses_what_does_not_go_together() {
    const CART: &str = "examples/plants/cart-pole.json";
    let (_, rounded) = command_json(&["family", "examples/plants/pendulum.m", "--basis", "chains", "--digits", "3"]);
    assert!(rounded["K"][0][0] == "-0.051*p2*p4" && rounded["notes"].to_string().contains("rounded to 3 digits"));
    let page = Report::from(stabilizing(&example("cart-pole"), None).unwrap()).to_html("Cart", &budget());
    assert!(page.contains("<mfrac>") && page.contains("<msub><mi>p</mi><mn>1</mn></msub>"));
    for (words, named) in [
        (&["family", CART, "--basis", "staircase"][..], "chains"),
        (&["family", CART, "--members", "2"], "M, g, l, m"),
        (&["family", CART, "--objective", "lqr", "--decay", "1"], "region"),
        (&["family", CART, "--objective", "lqr", "--poles=-1,-2,-3,-4"], "--poles"),
        (&["family", CART, "--digits", "0"], "--digits"),
        (&["family", "examples/plants/aircraft.json", "--at", "p1=1"], "free ones"),
    ] {
        let (code, _, error) = command(words);
        assert!(code == 2 && error.contains(named), "{words:?}: {error}");
    }
}

#[test]
fn a_plant_of_too_many_symbols_ends_as_unknown() {
    let name = |i: usize, j: usize| format!("a{i}{j}");
    let a: Vec<Vec<String>> = (0..8).map(|i| (0..8).map(|j| name(i, j)).collect()).collect();
    let parameters: serde_json::Map<String, Value> =
        a.iter().take(3).flatten().map(|own| (own.clone(), "real".into())).collect();
    let a: Vec<Vec<String>> = (0..8).map(|i| (0..8).map(|j| name(i % 3, (j + i) % 8)).collect()).collect();
    let plant = problem(&json!({"parameters": parameters, "A": a, "B": [1, 2, 3, 4, 5, 6, 7, 9]}).to_string());
    let outcome = family(&plant, &FamilySettings::default(), &Budget::default().with_memory_limit(1 << 20)).unwrap();
    assert!(matches!(outcome, Outcome::Unknown(undecided) if undecided.reason.contains("memory")));
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_family_in_symbols_stabilizes_wherever_it_says_so(seed: u64, n in 1..4usize, m in 1..3usize, discrete: bool, tight: bool) {
        let mut draw = Draw::new(seed);
        let mut plant = problem(&random_plant(&mut draw, (n, m, n), discrete).to_string());
        plant.region.radius = tight.then(|| fraction(1, 2));
        let Some(found) = stabilizing(&plant, None) else { return Ok(()) };
        prop_assert_eq!(found.parameters.len(), 2 + m * n);
        for _ in 0..6 {
            let values = random_values(&found.parameters, &mut draw);
            if let Ok(member) = found.at(&values, &budget()) {
                let analysis = analyze(&at_values(&plant, &values), &member.unwrap().state_gain, &Settings::default(), &budget()).unwrap();
                prop_assert!(analysis.certificate.is_some());
            }
        }
    }

    #[test]
    fn poles_in_symbols_are_those_of_the_loop(seed: u64, m in 1..3usize) {
        let (mut draw, mut settings) = (Draw::new(seed), FamilySettings::default());
        let plant = problem(&random_plant(&mut draw, (3, m, 3), false).to_string());
        settings.poles = Some("-a, c, c".parse().unwrap());
        let Ok(Outcome::Found(found)) = family(&plant, &settings, &budget()) else { return Ok(()) };
        let values = random_values(&found.parameters, &mut draw);
        if let Ok(member) = found.at(&values, &budget()) {
            let wanted = Exact::from_diagonal(&vec![-&values[0], values[2].clone(), values[2].clone()].into());
            let closed = closed_loop(&at_values(&plant, &values).plants[0], &member.unwrap().state_gain);
            prop_assert_eq!(characteristic(&closed), characteristic(&wanted));
        }
    }

    #[test]
    fn conditions_and_hermite_matrices_agree_with_analyze(seed: u64, n in 2..4usize, discrete: bool, kind in 0..4usize) {
        let mut draw = Draw::new(seed);
        let mut text = random_plant(&mut draw, (n, 1, 1), discrete);
        text["D"] = if kind == 1 { "b" } else { "0" }.into();
        let mut plant = problem(&text.to_string());
        plant.controller = if kind == 2 { Controller::Pi } else { Controller::Static };
        plant.region.damping = (kind == 3 && n == 2 && !discrete).then(|| fraction(1, 2));
        let (found, matrices) = (conditions(&plant, &budget()).unwrap(), hermite(&plant, &budget()).unwrap().unwrap());
        for _ in 0..12 {
            let values = random_values(&matrices.parameters, &mut draw);
            // Without an integral gain the integrator is no part of the loop, and an ill-posed loop is refused.
            let gain = Matrix::from_rows(vec![values[2..].to_vec()]).unwrap();
            let Ok(analysis) = analyze(&at_values(&plant, &values), &gain, &Settings::default(), &budget()) else { continue };
            if kind == 2 && values[3].is_zero() {
                continue;
            }
            let holds = |own: &GainConditions| exactly(&own.conditions, &values).iter().all(|value| *value > Ring::zero());
            prop_assert_eq!(found.found().is_some_and(holds), analysis.certificate.is_some());
            let is_definite = |own: &HermiteMatrix| {
                let size = own.entries.rows();
                is_stable(&-Exact::from_row_slice(size, size, &exactly(own.entries.entries(), &values)), false)
            };
            prop_assert_eq!(matrices.matrices.iter().all(is_definite), analysis.certificate.is_some());
        }
    }
}
