//! Saved workspaces. Octave 7 wrote the files that carry its name, and the Python package mat-io wrote MATLAB's objects.

use super::*;

fn read(name: &str, variables: &[&str]) -> Result<PlantFile> {
    PlantFile::read_with(root().join("tests/fixtures/workspaces").join(name), &options(variables, &[]))
}

#[test]
fn objects_are_read_with_their_period_and_delays() {
    let ratio = r#"{"num": [3, 6], "den": [1, 2, 5]}"#;
    let cases: [(&str, &[&str], &str); 6] = [
        ("octave-ss.mat", &[], r#"{"A": [[0, 1], [2, -0.1]], "B": [0, 1], "C": [1, 0], "dt": 0.5}"#),
        ("octave-tf.mat", &[], ratio),
        ("octave-nested.mat", &[], ratio),
        ("objects.mat", &["G"], ratio),
        ("objects.mat", &["sys"], r#"{"A": [[0, 1], [2, -0.1]], "B": [0, 1], "C": [1, 0], "delay": 0.25}"#),
        ("objects.mat", &["H"], r#"{"tf": [["2*exp(-s)/(s+1)", "exp(-3*s)/(s+2)"]]}"#),
    ];
    for (name, variables, json) in cases {
        assert_eq!(read(name, variables).unwrap().plants, problem(json).plants, "{name} {variables:?}");
    }
    assert_refused(read("objects.mat", &[]), &["G (2 states", "sys (2 states", "--var"]);
}

#[test]
fn the_results_of_lqr_and_eig_are_no_keys() {
    assert_eq!(read("octave-after-lqr.mat", &[]).unwrap().sources[0].keys, ["C", "Q", "R"]);
}
