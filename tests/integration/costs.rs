//! Proved costs: bounds from above and from below, against closed forms and dense samples.

use gainsmith::*;
use serde_json::{Value, json};

use crate::support::*;

const LAG: &str = r#"{"A": [[1]], "B": [[1]], "C": [[1]], "C1": [[1], [0]], "D12": [[0], [1]]}"#;
const OSCILLATOR: &str = r#"{"A": [[0, 1], [-1, 0]], "B": [[0], [1]], "C": [[0, 1]]}"#;
const LAGGING_ACTUATOR: &str =
    r#"{"A": [[0, 1, 0], [-1, 0, 1], [0, 0, -2]], "B": [[0], [0], [2]], "C": [[1, 0, 0], [0, 1, 0]]}"#;
/// Its least `lqr`, by SciPy.
const OPTIMUM: f64 = 5.947_117;
const UNSTABLE_PROCESS: &str = r#"{"tf": "1/((s-1)*(0.1*s+1))"}"#;

fn proving(objective: Objective, gap: Option<f64>) -> Settings {
    let mut settings = settings(objective);
    (settings.prove_costs, settings.gap) = (true, gap);
    settings
}

fn limited(limits: &[(Objective, f64)]) -> Settings {
    let mut settings = few_starts();
    (settings.prove_costs, settings.limits) = (true, limits.to_vec());
    settings
}

fn ends(design: &Design) -> [f64; 2] {
    [design.certificate.cost_at_least(), design.certificate.cost_at_most()].map(|end| end.map_or(f64::NAN, float))
}

#[track_caller]
fn assert_encloses(design: &Design, optimum: f64, gap: f64) {
    let [low, high] = ends(design);
    assert!(low <= optimum && optimum <= high && high - low <= gap * high, "{optimum} in {low} to {high}");
}

/// Whether the certificate is still valid after a change.
fn survives(certificate: &Certificate, change: impl FnOnce(&mut Value)) -> bool {
    let mut json: Value = serde_json::from_str(&certificate.to_json()).unwrap();
    change(&mut json);
    verify_text(&json.to_string()).is_ok_and(|verdict| verdict == Verdict::Valid)
}

#[test]
fn the_ends_enclose_optima_that_are_known_in_closed_form() {
    // For the lag, lqr is (1 + k²)/(2(k - 1)). For the oscillator, it is 2/k + 3k/2.
    let cases = [
        (LAG, Objective::Lqr, 1.0 + 2f64.sqrt()),
        (LAG, Objective::H2, (1.0 + 2f64.sqrt()).sqrt()),
        (OSCILLATOR, Objective::Lqr, 12f64.sqrt()),
        (r#"{"A": [[2]], "B": [[1]], "dt": 1}"#, Objective::Lqr, 2.0 + 5f64.sqrt()),
        // The peak is √(1 + k²)/(k + 1), at frequency zero.
        (r#"{"A": [[-1]], "B": [[1]], "C1": [[1], [0]], "D12": [[0], [1]]}"#, Objective::Hinf, 0.5f64.sqrt()),
        // The peak is 1/(1 - |2 - k|).
        (r#"{"A": [[2]], "B": [[1]], "dt": 1}"#, Objective::Hinf, 1.0),
    ];
    for (plant, objective, optimum) in cases {
        assert_encloses(&found(design(&problem(plant), &proving(objective, Some(1e-4)), &budget())), optimum, 1e-4);
    }
}

#[test]
fn a_gap_closes_where_the_best_gain_is_infinite_or_on_a_bound() {
    // The peak √(1 + k²)/(k - 1) falls towards 1.
    assert!(ends(&found(design(&problem(LAG), &proving(Objective::Hinf, Some(0.01)), &budget())))[0] > 0.98);
    let mut bounded = problem(OSCILLATOR);
    bounded.max_gain = Some(number("1"));
    assert_encloses(&found(design(&bounded, &proving(Objective::Lqr, Some(1e-3)), &budget())), 3.5, 1e-3);
}

#[test]
fn the_one_gain_with_a_finite_h2_is_proved_best() {
    // Any other gain feeds the noise through, though it would damp the plant far better.
    let plant = r#"{"A": [[0, 1], [-1, -0.01]], "B": [[0], [1]], "C": [[0, 1]], "B1": [[0, 0], [1, 0]],
        "C1": [[0, 1], [0, 0]], "D12": [[0], [1]], "D21": [[0, 1]]}"#;
    assert_encloses(
        &found(design(&problem(plant), &proving(Objective::H2, Some(0.01)), &budget())),
        50f64.sqrt(),
        0.01,
    );
}

#[test]
fn a_certificate_alone_has_the_bounds_of_state_feedback_and_of_one_gain() {
    let one_gain = found(design(&problem(OSCILLATOR), &proving(Objective::Lqr, None), &budget()));
    assert_encloses(&one_gain, 12f64.sqrt(), 1.001e-6);
    let aircraft = found(design(&example("aircraft"), &proving(Objective::Lqr, None), &budget()));
    assert_close(ends(&aircraft)[0], 935_210.3, 1e-6);
    assert_close(ends(&aircraft)[1], 2_153_612.0, 1e-3);
    assert!(!survives(&aircraft.certificate, |json| json["costs"]["low"] = json!(935_300)));
    assert!(!survives(&aircraft.certificate, |json| json["costs"]["high"] = json!(2_153_000)));
    assert!(!survives(&aircraft.certificate, |json| json["plants"][0]["R"] = json!([[2, 0], [0, 2]])));
}

#[test]
fn no_sampled_gain_beats_a_proved_bound() {
    let mut draw = Draw::new(5);
    for case in 0..16 {
        let (objective, discrete) = ([Objective::Lqr, Objective::Hinf][case % 2], case % 4 > 1);
        let (plant, good) = draw.stabilizable([(3, 1, 2), (3, 2, 1), (2, 1, 1)][case % 3], discrete);
        let (problem, mut settings) = (Problem::from(plant), proving(objective, Some(0.02)));
        settings.start = Some(good);
        let best = found(design(&problem, &settings, &Budget::new(std::time::Duration::from_secs(20))));
        let [low, high] = ends(&best);
        assert!(best.value.unwrap() <= high, "case {case}");
        for _ in 0..12 {
            let reach = draw.0.i64(1..40);
            let gain = &best.gain + draw.matrix(best.gain.rows(), best.gain.columns(), reach);
            let analysis = analyze(&problem, &gain, &Settings::default(), &budget()).unwrap();
            assert!(analysis.stable != Some(true) || low.is_nan() || analysis.costs[&objective] >= low, "case {case}");
        }
    }
}

#[test]
fn a_better_gain_that_the_proof_meets_replaces_the_search_s() {
    // The gains from 0 to 15.6 and those from 67.5 to 163.6 are stable, and each interval has an optimum of its own.
    let plant = problem(r#"{"tf": "(s^2+2*s+4)/(s*(s+4)*(s+6)*(s^2+1.4*s+1))"}"#);
    let from = |start: &str, gap: Option<f64>| {
        let mut settings = proving(Objective::Hinf, gap);
        (settings.starts, settings.start) = (Some(1), Some(matrix(start)));
        found(design(&plant, &settings, &budget()))
    };
    let [near, far] = ["5", "100"].map(|start| from(start, None).value.unwrap());
    for start in ["5", "100"] {
        assert_encloses(&from(start, Some(0.01)), near.min(far), 0.01);
    }
}

#[test]
fn a_cover_is_refused_once_it_is_changed() {
    let best = found(design(&problem(LAGGING_ACTUATOR), &proving(Objective::Lqr, Some(0.03)), &budget()));
    assert_encloses(&best, OPTIMUM, 0.03);
    let cover = |json: &mut Value| json["costs"]["below"]["covers"][0].take();
    let with_cover = |change: &dyn Fn(&mut Value)| {
        survives(&best.certificate, |json| {
            let mut own = cover(json);
            change(&mut own);
            json["costs"]["below"]["covers"][0] = own;
        })
    };
    assert!(with_cover(&|_| ()));
    assert!(!with_cover(&|own| drop(own["charts"].as_array_mut().unwrap().pop())));
    assert!(!with_cover(&|own| drop(own["charts"][0].as_array_mut().unwrap().pop())));
    assert!(!with_cover(&|own| own["charts"][0] = json!([[]])));
    assert!(!with_cover(&|own| own["frames"][0]["left"] = json!([[0]])));
    assert!(!survives(&best.certificate, |json| json["costs"]["low"] = json!(OPTIMUM * 1.001)));
}

#[test]
fn the_result_of_a_gap_does_not_depend_on_the_threads() {
    let on = |threads: usize| {
        let mut settings = proving(Objective::Hinf, Some(0.01));
        settings.threads = Some(threads);
        let plant = r#"{"A": [[0, 1], [1, 0]], "B": [[0], [1]], "C1": [[1, 0], [0, 0]], "D12": [[0], [1]]}"#;
        let mut problem = problem(plant);
        problem.max_gain = Some(number("4"));
        found(design(&problem, &settings, &budget())).certificate
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn limits_are_decided_both_ways() {
    let mut process = problem(UNSTABLE_PROCESS);
    process.controller = Controller::Pi;
    let none = refuted(certify(&process, &limited(&[(Objective::Ms, 1.05)]), &budget())).certificate;
    assert!(!survives(&none, |json| json["costs"]["limits"]["ms"] = json!(1.4)));
    assert!(!survives(&none, |json| drop(json["evidence"]["covers"].as_array_mut().unwrap().pop())));
    let some = found(certify(&process, &limited(&[(Objective::Ms, 1.4)]), &budget())).certificate;
    assert!(!survives(&some, |json| json["costs"]["limits"]["ms"] = json!(1.05)));
    let proof = refuted(certify(&example("aircraft"), &limited(&[(Objective::Lqr, 9e5)]), &budget()));
    assert!(proof.reason.contains("knows the state"), "{}", proof.reason);
}

#[test]
fn a_limit_narrows_the_gains_that_a_gap_is_about() {
    // The peak of the oscillator is 1/k, so the limit asks for k ≥ 2, where lqr is at least 4.
    let mut settings = proving(Objective::Lqr, Some(1e-3));
    settings.limits = vec![(Objective::Hinf, 0.5)];
    assert_encloses(&found(design(&problem(OSCILLATOR), &settings, &budget())), 4.0, 1e-3);
}

#[test]
fn several_plants_have_a_proved_sum_or_worst_cost() {
    let plants = problem(r#"{"plants": [{"A": [[0]], "B": [[1]]}, {"A": [[0]], "B": [[2]], "Q": [[10]]}]}"#);
    // The costs are (1 + k²)/(2k) and (10 + k²)/(4k). The second is the worse up to k² = 8.
    for (combine, optimum) in [(Combine::Sum, 3.0), (Combine::Max, 4.5 / 8f64.sqrt())] {
        let mut settings = proving(Objective::Lqr, Some(0.01));
        settings.combine = combine;
        assert_encloses(&found(design(&plants, &settings, &budget())), optimum, 0.01);
    }
}

#[test]
fn costs_are_proved_over_a_range_and_peaks_with_a_delay() {
    let ranged = problem(r#"{"A": [["a"]], "B": [[1]], "parameters": {"a": [-1, 1]}}"#);
    let best = found(design(&ranged, &proving(Objective::Lqr, Some(0.01)), &budget()));
    assert_encloses(&best, 1.0 + 2f64.sqrt(), 0.01);
    assert!(!survives(&best.certificate, |json| json["costs"]["above"][0]["level"] = json!(2.4)));
    for plant in [r#"{"tf": "exp(-s)/(5*s+1)"}"#, r#"{"tf": "g*exp(-s)/(5*s+1)", "parameters": {"g": [0.8, 1.2]}}"#] {
        let mut process = problem(plant);
        process.controller = Controller::Pi;
        let tuned = found(tune(&process, &limited(&[(Objective::Ms, 1.5)]), &budget()));
        let lower = |json: &mut Value| {
            assert_eq!(json["costs"]["limits"], json!({"ms": 1.5}));
            (json["costs"]["limits"]["ms"], json["costs"]["above"][0]["level"]) = (json!(1.49), json!(1.49));
        };
        assert!(!survives(&tuned.certificate, lower));
    }
}

#[test]
fn every_controller_and_channel_has_a_bound_just_above_its_value() {
    let weight = "--weight=S=(0.5*s+0.1)/s";
    let cases: [&[&str]; 7] = [
        &["--controller", "pid", "--filter", "0.1"],
        &["--controller", "pid", "--filter", "0", "--objective", "msg", "--limit", "ms=1.5"],
        &["--controller", "pi", "--objective", "mixed", weight, "--weight=KS=0.1"],
        &["--controller", "k*(s+a)/(s+5)", "--objective", "msg", "--limit", "mks=9,mt=1.2"],
        &["--order", "1", "--objective", "h2", "--max-gain", "5"],
        &["--dt", "0.5", "--controller", "pi"],
        &["--dt", "0.5", "--controller", "pi", "--objective", "msg", "--limit", "ms=1.5"],
    ];
    let folder = tempfile::tempdir().unwrap();
    let [plant, proof] = ["plant.json", "proof.json"].map(|name| folder.path().join(name).display().to_string());
    for options in cases {
        let den = if options[0] == "--dt" { "[1, -1.2, 0.35]" } else { "[1, 3, 3, 1]" };
        std::fs::write(&plant, format!(r#"{{"num": [1], "den": {den}}}"#)).unwrap();
        let (code, text, _) = command(&[&["design", &plant, "--json", "--certificate", &proof], options].concat());
        let result: Value = serde_json::from_str(&text).unwrap();
        let [value, high] = [&result["value"], &result["proved_cost"][1]].map(|own| own.as_f64().unwrap_or(f64::NAN));
        assert!(code == 0 && value <= high && high <= 1.001 * value && !text.contains("not proved"), "{text}");
        assert_eq!(verify_text(&std::fs::read_to_string(&proof).unwrap()).unwrap(), Verdict::Valid);
    }
}

#[test]
fn verify_compares_the_weights_and_the_limits() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let [plant, heavier, proof] = ["plant.json", "heavier.json", "proof.json"].map(path);
    std::fs::write(&plant, OSCILLATOR).unwrap();
    std::fs::write(&heavier, OSCILLATOR.replace('}', r#", "R": [[2]]}"#)).unwrap();
    let code = |words: &[&str]| command(words).0;
    assert_eq!(code(&["design", &plant, "--certificate", &proof]), 0);
    assert_eq!([&plant, &heavier].map(|own| code(&["verify", &proof, own])), [0, 1]);
    assert_eq!(["lqr", "h2"].map(|cost| code(&["verify", &proof, &plant, "--objective", cost])), [0, 1]);
    assert_eq!(code(&["certify", &plant, "--limit", "lqr=2.8", "--certificate", &proof]), 1);
    let options = [["--limit", "lqr=2.8"], ["--limit", "lqr=2.9"], ["--order", "0"]];
    assert_eq!(options.map(|[name, value]| code(&["verify", &proof, &plant, name, value])), [0, 1, 1]);
}

#[test]
fn a_gap_that_cannot_be_proved_is_refused_by_name() {
    let gap = |plant: &str, objective: Objective, gap: f64| {
        design(&problem(plant), &proving(objective, Some(gap)), &budget())
    };
    assert_refused(gap(LAG, Objective::Abscissa, 0.01), &["gap", "abscissa"]);
    assert_refused(gap(LAG, Objective::Lqr, 0.0), &["gap is 0"]);
    assert_refused(gap(r#"{"tf": "exp(-s)/(s+1)"}"#, Objective::Ms, 0.01), &["gap", "delay"]);
}

#[test]
fn parts_of_a_proof_are_taken_over_and_a_missing_one_is_made_up_for() {
    let (problem, mut settings) = (problem(LAGGING_ACTUATOR), proving(Objective::Lqr, Some(0.03)));
    settings.start = Some(found(design(&problem, &Objective::Lqr.into(), &budget())).gain);
    let part = |number: usize| {
        Share::from_json(explore(&problem, &settings, number, 3, &budget()).unwrap().to_json()).unwrap()
    };
    let parts = [1, 2, 3].map(part);
    for shares in [&parts[..], &parts[1..]] {
        assert_encloses(&found(design_from(&problem, &settings, shares.to_vec(), &budget())), OPTIMUM, 0.03);
    }
}
