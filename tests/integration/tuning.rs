//! The goals of a classical loop, formulas, the ideal derivative and `tune`.
#![allow(clippy::disallowed_methods, reason = "these tests compare within a tolerance, so the last bit may differ")]

use std::process::Command;

use num_complex::Complex64;
use serde_json::Value;

use crate::support::*;

const LAGS: &str = "1/(s+1)^3";

fn succeeds(words: &[&str]) -> Value {
    let (code, result) = command_json(words);
    assert_eq!(code, 0, "{words:?}: {result}");
    result
}

fn at(result: &Value, path: &str) -> f64 {
    result.pointer(path).and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {path} in {result}"))
}

fn assert_ratio(got: f64, wanted: f64, tolerance: f64) {
    assert!((got / wanted - 1.0).abs() <= tolerance, "{got} is not {wanted}");
}

fn has_note(result: &Value, words: &str) -> bool {
    result["notes"].as_array().unwrap().iter().any(|note| note.as_str().unwrap().contains(words))
}

/// A file with this JSON, and the folder that keeps it alive.
fn plant_file(json: &str) -> (tempfile::TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plant.json");
    std::fs::write(&path, json).unwrap();
    (folder, path.to_str().unwrap().into())
}

/// The highest value of a function of `s`, the plant and the printed controller, on a dense grid.
fn peak(result: &Value, plant: impl Fn(Complex64) -> Complex64, map: impl Fn([Complex64; 3]) -> f64) -> f64 {
    let [num, den] = ["num", "den"].map(|key| serde_json::from_value::<Vec<f64>>(result[key].clone()).unwrap());
    let horner = |own: &[f64], s: Complex64| own.iter().fold(Complex64::ZERO, |value, next| value * s + next);
    let points = (0..20_000).map(|index| Complex64::new(0.0, 10f64.powf(f64::from(index) / 2500.0 - 4.0)));
    points.map(|s| map([s, plant(s), horner(&num, s) / horner(&den, s)])).fold(0.0, f64::max)
}

fn sensitivity([_, plant, controller]: [Complex64; 3]) -> f64 {
    (1.0 + plant * controller).norm().recip()
}

#[test]
fn the_figures_of_a_second_order_loop_are_those_of_the_closed_forms() {
    // The loop is 1/(s² + 2 ζ s + 1).
    for damping in [0.02, 0.2, 0.5f64] {
        let result = succeeds(&["analyze", &format!("1/(s*(s+{}))", 2.0 * damping), "--gain", "1"]);
        let root = (1.0 - damping * damping).sqrt();
        let crossover = ((1.0 + 4.0 * damping.powi(4)).sqrt() - 2.0 * damping * damping).sqrt();
        let phase = (2.0 * damping / crossover).atan();
        assert_ratio(at(&result, "/costs/mt"), 0.5 / (damping * root), 1e-7);
        assert_ratio(at(&result, "/costs/overshoot"), 100.0 * (-std::f64::consts::PI * damping / root).exp(), 1e-3);
        assert_ratio(at(&result, "/margins/crossover"), crossover, 1e-7);
        assert_ratio(at(&result, "/margins/phase"), phase.to_degrees(), 1e-6);
        assert_ratio(at(&result, "/margins/delay"), phase / crossover, 1e-6);
        assert!(result["margins"]["gain"].is_null() && result["costs"]["iae"].is_null(), "{result}");
    }
}

#[test]
fn a_delay_enters_the_margins_and_the_steps_exactly() {
    // The controller cancels the lag, which leaves L = 0.3 exp(-s)/s. Its steps do not overshoot.
    let result = succeeds(&["analyze", "exp(-s)/(2*s+1)", "--controller", "pi", "--gain", "[0.6 0.3]"]);
    assert_ratio(at(&result, "/margins/phase"), 90.0 - 0.3f64.to_degrees(), 1e-7);
    assert_ratio(at(&result, "/margins/gain"), 20.0 * (std::f64::consts::FRAC_PI_2 / 0.3).log10(), 1e-7);
    assert_ratio(at(&result, "/costs/iae"), 1.0 / 0.3, 1e-4);
    assert_eq!(at(&result, "/costs/overshoot"), 0.0);
    let pole = at(&result, "/poles/0/0");
    assert!((pole + 0.3 * (-pole).exp()).abs() < 1e-8, "{pole} is no root of s + 0.3 exp(-s)");
}

#[test]
fn the_steps_of_a_discrete_loop_are_those_of_its_recursion() {
    let (_folder, file) = plant_file(r#"{"tf": "0.2/(z*(z-0.8))", "dt": 0.5}"#);
    let result = succeeds(&["analyze", &file, "--controller", "pi", "--gain", "[1.5 1]"]);
    let simulate = |reference: f64, load: f64| {
        let (mut output, mut held, mut integral) = (0.0, 0.0, 0.0);
        let mut step = move || {
            let (now, error) = (output, reference - output);
            (output, held, integral) =
                (0.8 * output + 0.2 * held, 1.5 * error + integral + load, integral + 0.5 * error);
            now
        };
        (0..400).map(|_| step()).collect::<Vec<f64>>()
    };
    let (followed, loaded) = (simulate(1.0, 0.0), simulate(0.0, 1.0));
    assert_ratio(at(&result, "/costs/iae"), 0.5 * loaded.iter().map(|own| own.abs()).sum::<f64>(), 1e-3);
    assert_ratio(at(&result, "/costs/overshoot"), 100.0 * (followed.iter().copied().fold(0.0, f64::max) - 1.0), 1e-3);
    let last_outside = followed.iter().rposition(|own| (own - 1.0).abs() > 0.02).unwrap();
    assert_eq!(at(&result, "/costs/settling"), 0.5 * (last_outside + 1) as f64);
}

#[test]
fn tune_rests_on_its_limits_and_does_not_depend_on_the_units() {
    let result = succeeds(&["tune", "exp(-s)/(s+1)^2"]);
    let ms = peak(&result, |s| (-s).exp() / (s + 1.0).powi(2), sensitivity);
    assert!((1.399..=1.4).contains(&ms) && at(&result, "/value") < 2.47, "{ms} in {result}");
    assert!(at(&result, "/Kd/0/0") <= 10.0 * at(&result, "/Kp/0/0") * at(&result, "/filter"));
    // The same plant in milliseconds, and with -50 times the gain.
    let scaled = succeeds(&["tune", "(-50)*exp(-1000*s)/(1000*s+1)^2"]);
    for (path, factor) in
        [("/Kp/0/0", -0.02), ("/Ki/0/0", -2e-5), ("/Kd/0/0", -20.0), ("/filter", 1e3), ("/value", 5e4)]
    {
        assert_ratio(at(&scaled, path), factor * at(&result, path), 2e-3);
    }
}

#[test]
fn tune_says_where_it_departs_from_its_defaults() {
    let unbounded = succeeds(&["tune", "2/(5*s+1)", "--controller", "pi"]);
    assert!(has_note(&unbounded, "nothing bounds the bandwidth"));
    assert_ratio(at(&unbounded, "/margins/crossover"), 0.8, 1e-2);
    let relaxed = succeeds(&["tune", "exp(-0.2*s)/(s-1)", "--controller", "pi"]);
    assert!(has_note(&relaxed, "relaxed") && at(&relaxed, "/plants/0/costs/mt") < 2.5, "{relaxed}");
    assert_eq!(succeeds(&["tune", LAGS, "--controller", "pd"])["objective"], "msg");
}

#[test]
fn a_formula_is_tuned_for_its_margins_and_its_certificate_binds_the_values() {
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof.json");
    let path = proof.to_str().unwrap();
    let goals = ["--objective", "mks", "--phase-margin", "60", "--crossover", "5", "--certificate", path];
    let result = succeeds(&[&["design", "1/(s*(s+1))", "--controller", "k*(s+a)/(s+b)"][..], &goals].concat());
    assert_eq!(at(&result, "/tuned/b"), at(&result, "/den/1"));
    assert!(at(&result, "/margins/phase") >= 60.0 && at(&result, "/margins/crossover") >= 5.0);
    let effort = peak(&result, |s| (s * (s + 1.0)).inv(), |at| at[2].norm() * sensitivity(at));
    assert!((effort / at(&result, "/value") - 1.0).abs() < 1e-3 && effort < 45.0, "{effort}");
    assert_eq!(command(&["verify", path]).0, 0);
    let text = std::fs::read_to_string(&proof).unwrap();
    std::fs::write(&proof, text.replace("k*(s+a)/(s+b)", "k*(s-a)/(s+b)")).unwrap();
    assert_eq!(command(&["verify", path]).0, 1);
}

#[test]
fn an_ideal_derivative_is_exact() {
    // The loop is s³ + s² + Kd s² + Kp s + Ki, which is stable exactly where (1 + Kd) Kp > Ki.
    let judge =
        |gain: &str| command(&["analyze", "1/(s*(s+1))", "--controller", "pid", "--filter", "0", "--gain", gain]).0;
    assert_eq!((judge("[2 5.999999 2]"), judge("[2 6 2]")), (0, 1));
    let by_formula = |gain: &str| command(&["analyze", "1/(s*(s+1))", "--controller", "p+i/s+d*s", "--gain", gain]).0;
    assert_eq!((by_formula("[2 5.999999 2]"), by_formula("[2 6 2]")), (0, 1));
}

#[test]
fn a_weight_may_have_an_integrator_that_the_loop_cancels() {
    let weight = ["--objective", "mixed", "--weight", "S=(0.5*s+0.2)/s", "--weight", "KS=0.1"];
    let result = succeeds(&[&["design", LAGS, "--controller", "pi"][..], &weight].concat());
    let stacked = |at: [Complex64; 3]| (0.5 + 0.2 / at[0]).norm().hypot(0.1 * at[2].norm()) * sensitivity(at);
    assert_ratio(peak(&result, |s| (s + 1.0).powi(-3), stacked), at(&result, "/value"), 1e-4);
    assert_eq!(result["poles"].as_array().unwrap().len(), 4, "a weight's states are no poles of the loop");
    let static_gain = succeeds(&[&["analyze", LAGS, "--gain", "1"][..], &weight[2..]].concat());
    assert!(static_gain["costs"]["mixed"].is_null());
}

#[test]
fn goals_mix_with_several_plants_bounds_a_region_and_the_quadratic_cost() {
    let (_folder, file) = plant_file(r#"{"plants": [{"tf": "1/(s+1)^3"}, {"tf": "1.5/((2*s+1)*(s+1)^2)"}]}"#);
    let goals =
        ["--objective", "lqr", "--limit", "overshoot=5", "--gain-margin", "14", "--decay", "0.1", "--k-max", "[0.6 9]"];
    let result = succeeds(&[&["design", &file, "--controller", "pi", "--starts", "2"][..], &goals].concat());
    assert!(at(&result, "/Kp/0/0") <= 0.6 && at(&result, "/margins/gain") >= 14.0);
    for plant in ["/plants/0", "/plants/1"] {
        assert!(
            at(&result, &format!("{plant}/costs/overshoot")) <= 5.0
                && at(&result, &format!("{plant}/poles/0/0")) < -0.1
        );
    }
}

#[test]
fn a_goal_out_of_reach_is_unknown_with_its_nearest_miss() {
    let (code, result) = command_json(&["tune", LAGS, "--controller", "pi", "--crossover", "3", "--starts", "2"]);
    assert!(code == 3 && result["nearest_miss"].as_str().unwrap().contains("against the limit 3"), "{result}");
}

#[test]
fn a_fragile_pid_design_points_to_tune() {
    let result = succeeds(&["design", "1/(100*s+1)^3", "--controller", "pid", "--starts", "2"]);
    assert!(has_note(&result, "tune") && at(&result, "/margins/phase") < 30.0, "{result}");
}

#[test]
fn bad_loops_are_refused_by_name() {
    let cases: [(&[&str], &str); 8] = [
        (&["tune", "(s+2)/(s+1)", "--filter", "0"], "improper"),
        (&["tune", LAGS, "--controller", "k*s^2"], "improper"),
        (&["tune", LAGS, "--controller", "k/(z-1)"], "formula in s"),
        (&["tune", LAGS, "--filter", "0", "--limit", "mks=5"], "ideal derivative"),
        (&["tune", LAGS, "--weight", "S=1/(s+1)"], "cost mixed"),
        (&["design", LAGS, "--objective", "mixed"], "needs a weight"),
        (&["design", LAGS, "--objective", "mixed", "--weight", "S=1/(s-1)"], "unstable"),
        (&["region", LAGS, "--controller", "k*(s+1)/(s+2)"], "formula"),
    ];
    for (words, cause) in cases {
        let (code, _, message) = command(words);
        assert!(code == 2 && message.contains(cause), "{words:?}: {message}");
    }
}

/// The first inputs that the C function of a controller gives for a constant error of 1.
fn c_step_response(words: &[&str], init: &str) -> Vec<f64> {
    let folder = tempfile::tempdir().unwrap();
    let [header, source, program] = ["pid.h", "main.c", "main"].map(|name| folder.path().join(name));
    succeeds(&[words, &["--output", header.to_str().unwrap()]].concat());
    let main = "for (int k = 0; k < 200; k++) { pid_step(&c, &error, &u); printf(\"%.17g\\n\", u); }";
    let code = format!(
        "#include <stdio.h>\n#include \"pid.h\"\nint main(void) {{ pid_controller c; double error = 1, u; {init}; {main} }}\n"
    );
    std::fs::write(&source, code).unwrap();
    let compiler =
        Command::new("cc").args(["-std=c99", "-Wall", "-Werror", "-o"]).args([&program, &source]).arg("-lm").status();
    assert!(compiler.unwrap().success());
    String::from_utf8(Command::new(program).output().unwrap().stdout)
        .unwrap()
        .lines()
        .map(|own| own.parse().unwrap())
        .collect()
}

#[test]
#[cfg(unix)]
fn the_c_function_of_a_controller_compiles_and_follows_its_law() {
    let words = ["analyze", LAGS, "--controller", "pid", "--filter", "0.5", "--gain", "[1 0.5 0.25]"];
    for (index, input) in c_step_response(&words, "pid_init(&c, 0.01)").into_iter().enumerate() {
        // Tustin's rule takes the error to rise evenly during the period before the first sample.
        let time = 0.01 * (index as f64 + 0.5);
        assert_ratio(input, 1.0 + 0.5 * time + 0.5 * (-2.0 * time).exp(), 1e-4);
    }
    for (index, input) in
        c_step_response(&[&words[..], &["--sample", "0.125"]].concat(), "pid_init(&c)").into_iter().enumerate()
    {
        assert_ratio(input, 1.0 + 0.0625 * index as f64 + 0.4 * 0.8f64.powi(index as i32), 1e-12);
    }
}
