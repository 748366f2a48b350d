use gainsmith::nalgebra::DMatrix;
use gainsmith::*;

use crate::support::*;

fn by(method: Method, problem: &Problem) -> Result<Outcome<Design>> {
    let mut settings = Settings::default();
    settings.method = method;
    design(problem, &settings, &budget())
}

fn periodic_settings(method: PeriodicMethod, steps: Option<usize>) -> PeriodicSettings {
    let mut settings = PeriodicSettings::new(number("1"));
    (settings.method, settings.steps) = (method, steps.map(|steps| vec![steps]));
    settings
}

fn assert_radii(design: &Design, wanted: [f64; 2]) {
    design.loops.iter().zip(wanted).for_each(|(own, wanted)| assert_close(own.radius(), wanted, 2e-4));
}

#[test]
fn the_riccati_iterations_reach_their_limits() {
    assert_near(&found(by(Method::RiccatiB, &example("motor"))).gain, "[-0.39455 -0.16420]", 1e-4);
    let design = found(by(Method::RiccatiB, &example("unstable-discrete")));
    assert_near(&design.gain, "[0.99423 6.20777; 0.98448 0.84195]", 1e-5);
    assert_close(design.guaranteed_cost.unwrap(), 99.2, 1e-3);
    let cheap = problem(
        &std::fs::read_to_string(example_path("unstable-discrete"))
            .unwrap()
            .replace("[[0.01, 0], [0, 0.01]]", "[[1e-4, 0], [0, 1e-4]]"),
    );
    assert_near(&found(by(Method::RiccatiA, &cheap)).gain, "[1.25908 7.08844; 0.80865 0.14632]", 1e-5);
    assert!(
        matches!(by(Method::RiccatiB, &example("helicopter")).unwrap(), Outcome::Unknown(why) if why.reason.contains("diverges"))
    );
}

#[test]
fn the_lmi_methods_keep_their_guarantees() {
    for (method, most) in [(Method::LmiC, 1e3), (Method::LmiCModified, 110.0), (Method::Ilmi, 19.4)] {
        let design = found(by(method, &example("unstable-discrete")));
        assert!(
            design.value <= design.guaranteed_cost && design.guaranteed_cost < Some(most),
            "{method}: {:?}",
            design.guaranteed_cost
        );
    }
}

#[test]
fn ilmi_keeps_masks_bounds_limits_and_a_radius_for_plants_of_two_orders() {
    let mut problem = problem(
        r#"{"plants": [{"A": [[1.1, 0.2], [0.1, 0.9]], "B": [[1, 0], [0, 1]], "S": [[0.2, 0], [0, 0.1]], "dt": 1},
                       {"A": [[1, 0, 0.2], [0.2, 1.2, 0], [0, 0.1, 0.3]], "B": [[1, 0], [0, 0.8], [0, 0]], "C": [[1, 0, 0], [0, 1, 0]], "dt": 1}]}"#,
    );
    (problem.structure, problem.max_gain, problem.region.radius) =
        (Some("[nan 0; 0 nan]".parse().unwrap()), Some(number("0.9")), Some(number("0.6")));
    let mut settings = Settings::default();
    (settings.method, settings.limits) = (Method::Ilmi, vec![(Objective::Lqr, 12.0)]);
    let design = found(design(&problem, &settings, &budget()));
    assert!(design.gain[(0, 1)] == number("0") && design.gain.to_floats().amax() <= 0.9);
    assert!(design.loops.iter().all(|own| own.radius() < 0.6 && own.costs[&Objective::Lqr] <= 12.0));
}

#[test]
fn a_method_outside_its_range_names_one_that_fits() {
    assert_refused(by(Method::RiccatiA, &example("aircraft")), &["discrete", "direct"]);
    let large = Plant::state_space(Matrix::identity(30), Matrix::identity(30)).dt(number("1")).build().unwrap();
    assert_refused(by(Method::Ilmi, &large.into()), &["30", "riccati-b"]);
}

/// The cost of the continuous loop by Runge and Kutta's method, with the inputs of each of `parts` sub-intervals.
fn simulated_cost(
    plant: &Plant,
    period: f64,
    parts: usize,
    mut input: impl FnMut(usize, &DMatrix<f64>) -> DMatrix<f64>,
) -> f64 {
    let (a, b, h) = (plant.a().to_floats(), plant.b().to_floats(), period / (parts * 40) as f64);
    let (mut x, mut cost) = (DMatrix::from_column_slice(2, 1, &[1.0, -0.5]), 0.0);
    for part in 0..150 * parts {
        let u = input(part % parts, &x);
        for _ in 0..40 {
            let (mut slope, mut step) = (&x * 0.0, &x * 0.0);
            for (reach, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                let at = &x + &slope * (reach * h);
                slope = &a * &at + &b * &u;
                step += &slope * (weight * h / 6.0);
                cost += (at.norm_squared() + u.norm_squared() + 0.2 * at[0] * u[0]) * weight * h / 6.0;
            }
            x += step;
        }
    }
    cost
}

#[test]
fn lifted_costs_match_a_fine_simulation() {
    let plant = r#"{"A": [[0, 1], [-2, 0.1]], "B": [[0.2, 0], [1, 0.5]], "C": [1, 1], "S": [[0.1, 0], [0, 0]], "x0": [1, -0.5]}"#;
    let check = |sampling: Sampling, gain: &str, simulated: &dyn Fn(&Plant, &DMatrix<f64>) -> f64| {
        let mut problem = problem(plant);
        problem.sampling = Some(sampling);
        let analysis = analyze(&problem, &matrix(gain), &Settings::default(), &budget()).unwrap();
        assert_valid(&analysis.certificate.unwrap());
        assert_close(analysis.costs[&Objective::Lqr], simulated(&problem.plants[0], &matrix(gain).to_floats()), 1e-7);
    };
    let periodic = |rates: [usize; 2]| {
        move |plant: &Plant, gain: &DMatrix<f64>| {
            let mut y = 0.0;
            simulated_cost(plant, 0.5, 6, |part, x| {
                y = if part == 0 { x.sum() } else { y };
                DMatrix::from_column_slice(
                    2,
                    1,
                    &[-gain[part * rates[0] / 6] * y, -gain[rates[0] + part * rates[1] / 6] * y],
                )
            })
        }
    };
    check(Sampling::hold(number("0.5")), "[0.6; 0.3]", &periodic([1, 1]));
    check(Sampling::periodic(number("0.5"), vec![2, 3]), "[0.9; 0.2; 0.5; -0.1; 0.4]", &periodic([2, 3]));
    check(Sampling::fast_sampling(number("0.5"), 2), "[-0.4 0.9; 0 0.2]", &|plant, gain| {
        let (mut samples, mut held, mut has_begun) = (DMatrix::zeros(2, 1), DMatrix::zeros(2, 1), false);
        simulated_cost(plant, 0.5, 2, |part, x| {
            samples[1 - part] = if std::mem::replace(&mut has_begun, true) { x.sum() } else { 0.0 };
            if part == 0 {
                held = -gain * &samples;
            }
            held.clone()
        })
    });
}

#[test]
fn two_steps_stabilize_a_pair_that_no_constant_gain_does() {
    refuted(certify(&example("pair"), &few_starts(), &budget()));
    let best = found(periodic(&example("pair"), &periodic_settings(PeriodicMethod::Lq, None), &budget()));
    assert_eq!(best.certificate.problem().sampling.as_ref().unwrap().steps(), [2]);
    assert_close(best.value.unwrap(), 1418.38, 1e-5);
    assert!(
        found(periodic(&example("pair"), &periodic_settings(PeriodicMethod::Ilmi, Some(2)), &budget())).value.unwrap()
            < 1481.0
    );
}

#[test]
fn an_injection_that_is_missed_is_not_called_realized() {
    let run = |steps, penalty| {
        let mut settings = periodic_settings(PeriodicMethod::Injection, Some(steps));
        settings.penalty = penalty;
        found(periodic(&example("oscillators"), &settings, &budget()))
    };
    let too_few = run(1, None);
    assert!(too_few.realizes.is_none() && too_few.notes.join(" ").contains("too few"), "{too_few}");
    let penalized = run(4, None);
    assert!(penalized.misfit.unwrap() > 0.01 && !penalized.to_string().contains("realizes"), "{penalized}");
    let exact = run(4, Some(f64::INFINITY));
    assert!(exact.misfit.is_none() && exact.to_string().contains("realizes"), "{exact}");
}

#[test]
fn a_gain_from_the_fallback_names_the_method_that_found_it() {
    // No one injection serves both plants, since their outputs have opposite signs. So have their inputs.
    let pair = problem(r#"{"plants": [{"A": 0.1, "B": 1, "C": 1}, {"A": 0.1, "B": -1, "C": -1}]}"#);
    let design = found(periodic(&pair, &periodic_settings(PeriodicMethod::Injection, Some(1)), &budget()));
    assert_eq!((design.method, design.realizes), ("lq", None));
}

#[test]
fn an_injection_is_realized_at_each_penalty() {
    let mut settings = periodic_settings(PeriodicMethod::Injection, Some(4));
    assert!(found(periodic(&example("oscillators"), &settings, &budget())).realizes.is_some());
    settings.from = Some(matrix("[0.1061; -0.1817]"));
    let table = [
        (1e4, "[0.3210; 0.3491; 0.2028; -1.4172]", [0.8210, 0.8517]),
        (1e6, "[5.3835; -15.0982; 16.3025; -7.1712]", [0.8038, 0.8566]),
        (f64::INFINITY, "[36.780; -106.018; 106.712; -37.988]", [0.7125, 0.8687]),
    ];
    for (penalty, gain, radii) in table {
        settings.penalty = Some(penalty);
        let design = found(periodic(&example("oscillators"), &settings, &budget()));
        assert_near(&design.gain, gain, 1e-4);
        assert_radii(&design, radii);
    }
}

#[test]
fn fast_sampling_is_judged_with_its_hidden_pole() {
    let mut settings = periodic_settings(PeriodicMethod::FastSampling, Some(4));
    assert!(found(periodic(&example("oscillators"), &settings, &budget())).value.unwrap().is_finite());
    settings.from = Some(matrix("[-0.2467 0.51]"));
    let design = found(periodic(&example("oscillators"), &settings, &budget()));
    assert_near(&design.gain, "[-1.918 7.938 -11.845 5.811]", 1e-4);
    assert_radii(&design, [0.6872, 0.6673]);
    settings.steps = Some(vec![1]);
    assert!(found(periodic(&example("oscillators"), &settings, &budget())).notes[0].contains("too few"));
}

#[test]
fn a_period_that_hides_a_mode_is_explained() {
    let mut settings = periodic_settings(PeriodicMethod::Lq, Some(3));
    settings.period = number("3.141592653589793");
    let outcome =
        periodic(&problem(r#"{"A": [[0, 1], [-1, 0]], "B": [0, 1], "C": [1, 0]}"#), &settings, &budget()).unwrap();
    assert!(matches!(outcome, Outcome::Unknown(why) if why.reason.contains("observability")));
}

#[test]
fn a_sampled_proof_speaks_of_the_true_exponential() {
    // Under a hold of length 1, dx = x + u has the pole e - k(e - 1), which is -1 at k = (e + 1)/(e - 1) = 2.16395341373865...
    let mut problem = problem(r#"{"A": 1, "B": 1}"#);
    problem.sampling = Some(Sampling::hold(number("1")));
    let stable = |gain: &str| analyze(&problem, &matrix(gain), &Settings::default(), &budget()).unwrap().stable;
    assert_eq!([stable("2.163953413738"), stable("2.163953413739"), stable("2.17")], [Some(true), None, Some(false)]);
    problem.controller = Controller::pid(number("0.1"));
    assert!(found(design(&problem, &few_starts(), &budget())).loops[0].radius() < 1.0);
}

#[test]
fn an_optimum_whose_poles_meet_on_the_edge_gives_way_to_a_near_one() {
    let pendulum = std::fs::read_to_string(root().join("examples/plants/pendulum.m")).unwrap();
    for (weight, decay, period) in [("", "3", "0.01"), ("Q = diag([1 0 1 0]);", "2", "0.02")] {
        let mut problem = Problem::new(PlantFile::parse(format!("{pendulum}\n{weight}")).unwrap().plants);
        problem.region.decay = Some(number(decay));
        let continuous = found(design(&problem, &Settings::default(), &budget())).value.unwrap();
        problem.sampling = Some(Sampling::hold(number(period)));
        let sampled = found(design(&problem, &Settings::default(), &budget())).value.unwrap();
        assert!(sampled < 1.1 * continuous, "{sampled} against {continuous}");
    }
}
