use std::time::Duration;

use gainsmith::algebra::{Formulas, Polynomial, Ring};
use gainsmith::*;
use proptest::prelude::*;

use crate::support::*;

fn build(problem: &Problem, form: Form, poles: Option<&str>) -> Option<Family> {
    build_in(None, problem, form, poles)
}

fn build_in(basis: Option<Basis>, problem: &Problem, form: Form, poles: Option<&str>) -> Option<Family> {
    let mut settings = FamilySettings::default();
    settings.basis = basis;
    (settings.form, settings.reduce_limit, settings.poles) =
        (form, Duration::ZERO, poles.map(|poles| poles.parse().unwrap()));
    match family(problem, &settings, &budget()).unwrap() {
        Outcome::Found(found) => Some(*found),
        Outcome::Infeasible(proof) => {
            assert_valid(&proof.certificate);
            None
        }
        other => panic!("{other:?}"),
    }
}

fn random_member(family: &Family, draw: &mut Draw) -> Member {
    let value =
        |parameter: &Parameter| fraction(draw.0.i64(if parameter.domain == Domain::Positive { 1 } else { -5 }..6), 2);
    family.at(&family.parameters.iter().map(value).collect::<Vec<_>>(), &budget()).unwrap().unwrap()
}

#[test]
fn the_plant_with_no_gain_has_the_published_closed_form() {
    let found = build(&example("no-gain"), Form::Primal, None).unwrap();
    let sum = |terms: &[(i64, usize, usize)]| {
        Polynomial::from_terms(terms.iter().map(|&(c, p1, p2)| (vec![p1, p2], fraction(c, 1))))
    };
    let a = sum(&[(4, 3, 1), (4, 3, 0), (1, 2, 2), (4, 2, 1), (6, 2, 0), (2, 1, 1), (4, 1, 0), (1, 0, 0)]);
    let b = sum(&[(4, 3, 1), (-1, 2, 2), (-2, 2, 1), (-2, 2, 0), (-2, 1, 1), (-2, 1, 0), (-1, 0, 0)]);
    let c = sum(&[(1, 2, 2), (3, 2, 1), (2, 1, 1), (2, 3, 0), (4, 2, 0), (3, 1, 0), (1, 0, 0)]);
    let expanded = Formulas::new(found.state_gain.entries().iter().chain(&found.equations))
        .expand(100, &budget())
        .unwrap()
        .unwrap();
    assert_eq!(expanded[..2], [(a, sum(&[(4, 3, 1)])), (b, sum(&[(4, 3, 1)]))]);
    assert_eq!(expanded[2].0, c.negated());
}

#[test]
fn a_family_prints_as_the_command_does() {
    let found = build(&example("no-gain"), Form::Primal, None).unwrap();
    let words = ["family", "examples/plants/no-gain.json", "--form", "primal", "--reduce-limit", "0"];
    // The command adds a line that names the file.
    assert!(command(&words).1.starts_with(&found.to_string()));
    let json: serde_json::Value = serde_json::from_str(&found.to_json()).unwrap();
    assert_eq!(json["K"], command_json(&words).1["K"]);
}

#[test]
fn the_reduction_leaves_as_many_parameters_free_as_the_gain_has_entries() {
    let plant = problem(r#"{"A": [[0, 1, 0], [0, 0, 1], [1, -2, -1]], "B": [0, 0, 1], "C": [[1, 0, 0], [0, 1, 1]]}"#);
    let Outcome::Found(found) = family(&plant, &FamilySettings::default(), &budget()).unwrap() else { panic!() };
    assert_eq!((found.equations.len(), found.free.unwrap().len(), found.reduction.unwrap().free.len()), (1, 2, 2));
}

#[test]
fn a_reduction_that_runs_out_leaves_the_equations() {
    let mut settings = FamilySettings::default();
    settings.reduce_limit = Duration::from_nanos(1);
    let Outcome::Found(found) = family(&example("aircraft"), &settings, &budget()).unwrap() else { panic!() };
    assert_eq!((found.parameters.len(), found.equations.len()), (8, 4));
    assert!(found.reduction.is_none() && found.notes.iter().any(|note| note.contains("unreduced")));
}

#[test]
fn a_discrete_pole_at_minus_one_is_no_obstacle() {
    let plant = problem(r#"{"A": [[-1, 1], [0, -1]], "B": [0, 1], "dt": 1}"#);
    let member = random_member(&build(&plant, Form::Primal, None).unwrap(), &mut Draw::new(0));
    assert!(stabilizes(&plant.plants[0], &member.state_gain));
}

#[test]
fn bad_parameters_and_gains_are_refused() {
    let found = build(&example("no-gain"), Form::Primal, None).unwrap();
    assert_refused(found.at(&[number("0"), number("1")], &budget()), &["p1", "positive"]);
    assert_refused(found.locate(&matrix("[0 0]"), &budget()), &["not in the family"]);
    assert_refused(found.locate(&matrix("[1 2 3]"), &budget()), &["1×3", "1×2"]);
    assert_refused("a, b+c*i".parse::<SymbolicPoles>(), &["b+c*i", "conjugate"]);
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn any_parameters_stabilize_and_are_found_again(seed: u64, n in 1..7usize, m in 1..4usize, rank in 0..4usize, discrete: bool, tight: bool, compact: bool) {
        let mut draw = Draw::new(seed);
        let (n, a) = (if discrete { n.min(4) } else { n }, draw.matrix(n, n, 3));
        // A triangular part leaves some modes out of the inputs' reach.
        let hidden = usize::from(seed % 3 == 0);
        let a = Matrix::from_fn(n, n, |i, j| if i + hidden >= n && i != j { fraction(0, 1) } else { a[(i, j)].clone() });
        let b = draw.of_rank(n, m, rank);
        let b = Matrix::from_fn(n, m, |i, j| if i + hidden >= n { fraction(0, 1) } else { b[(i, j)].clone() });
        let mut problem = Problem::from(Plant::state_space(a, b).dt(fraction(discrete.into(), 1)).build().unwrap());
        *(if discrete { &mut problem.region.radius } else { &mut problem.region.decay }) = tight.then(|| fraction(1, 2));
        if let Some(found) = build_in(compact.then_some(Basis::Chains), &problem, Form::Primal, None) {
            prop_assert_eq!(found.parameters.len(), m * n);
            let member = random_member(&found, &mut draw);
            let closed = closed_loop(&problem.plants[0], &member.state_gain);
            let moved = if discrete { closed * fraction(1 + i64::from(tight), 1) } else { closed + Exact::identity(n, n) * fraction(tight.into(), 2) };
            prop_assert!(is_stable(&moved, discrete));
            prop_assert_eq!(found.locate(&member.state_gain, &budget()).unwrap().unwrap(), member);
        }
    }

    #[test]
    fn an_output_gain_solves_the_equations_of_every_form(seed: u64, n in 3..5usize, m in 1..3usize, p in 1..3usize, discrete: bool, form in 0..3usize, compact: bool) {
        let (plant, gain) = Draw::new(seed).stabilizable((n, m, p), discrete);
        let found = build_in(compact.then_some(Basis::Chains), &plant.into(), [Form::Primal, Form::Dual, Form::Both][form], None).unwrap();
        let member = found.locate(&gain, &budget()).unwrap().unwrap();
        prop_assert!(member.residuals.iter().all(Ring::is_zero));
        prop_assert_eq!(member.output_gain, gain);
    }

    #[test]
    fn symbolic_poles_are_assigned_for_any_freedom(seed: u64, m in 1..4usize) {
        let mut draw = Draw::new(seed);
        let a = matrix("[0 1 0 0; 0 0 1 0; 0 0 0 1; 1 2 0 -1]");
        let extra = draw.matrix(4, m, 1);
        let plant = Plant::state_space(a, Matrix::from_fn(4, m, |i, j| if j == 0 { fraction((i == 3).into(), 1) } else { extra[(i, j)].clone() })).build().unwrap();
        let member = random_member(&build(&plant.clone().into(), Form::Primal, Some("b+c*i, b-c*i, -1+2i, -1-2i")).unwrap(), &mut draw);
        let (b, c) = (&member.values[0], &member.values[1]);
        let wanted = Exact::from_row_slice(2, 2, &[b.clone(), c.clone(), -c, b.clone()]);
        let pair = characteristic(&wanted);
        let product = [pair[0].clone(), &pair[1] + fraction(2, 1), &pair[2] + &pair[1] * fraction(2, 1) + fraction(5, 1), &pair[2] * fraction(2, 1) + &pair[1] * fraction(5, 1), &pair[2] * fraction(5, 1)];
        prop_assert_eq!(characteristic(&closed_loop(&plant, &member.state_gain)), product);
    }
}
