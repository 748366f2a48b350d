//! The page of `--report` has the goals, and just the plots that mean something for the problem.

use crate::support::*;

fn page(words: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("page.html");
    let (code, _, error) = command(&[words, &["--report", path.to_str().unwrap()]].concat());
    assert!(code < 2, "{error}");
    std::fs::read_to_string(path).unwrap()
}

#[track_caller]
fn assert_shows(page: &str, present: &[&str], absent: &[&str]) {
    present.iter().for_each(|text| assert!(page.contains(text), "{text} is missing"));
    absent.iter().chain(&["NaN", "<script"]).for_each(|text| assert!(!page.contains(text), "{text} is there"));
}

#[test]
fn a_single_loop_has_its_goals_steps_and_margins() {
    let page = page(&["analyze", "1/(s+1)^3", "--controller", "pi", "--gain", "[1.14 0.454]", "--limit", "ms=1.4"]);
    let figures = ["overshoot 8.2", "IAE 2.20", "phase margin 60.01°", "gain margin 12.86 dB", "the limit Ms = 1.4"];
    assert_shows(&page, &figures, &["Singular values", "From all states"]);
    assert_shows(
        &page,
        &["<th>ms</th><td>at most 1.4</td><td>1.629", ">no</b></td><td>numerical", ">yes</b></td><td>proved"],
        &[],
    );
}

#[test]
fn an_unstable_loop_shows_only_its_open_loop_and_its_poles() {
    let page = page(&["analyze", "2*exp(-s)/(5*s+1)", "--gain", "5"]);
    assert_shows(&page, &["Nyquist", "Bode", "infinitely many poles"], &["Reference step", "Sensitivity S"]);
}

#[test]
fn a_state_feedback_has_no_reference_to_follow() {
    let page = page(&["design", "examples/plants/pendulum.m"]);
    assert_shows(&page, &["Closed-loop poles", "control effort"], &["Reference step", "Nyquist", "Sensitivity"]);
}

#[test]
fn a_fast_pole_does_not_squash_the_slow_ones() {
    let page = page(&["analyze", "1/((s+1)*(0.0001*s+1))", "--gain", "1"]);
    assert_shows(&page, &["logarithmic beyond"], &[]);
}
