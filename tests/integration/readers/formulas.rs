//! The keys `tf`, `delay`, `E` and `parameters`, and what `show` and `source` say of a plant.

use super::*;

#[test]
fn a_transfer_matrix_gets_a_minimal_realization() {
    for (formulas, states) in [
        (r#"[["1/(s+1)", "2/(s+1)"], ["2/(s+1)", "4/(s+1)"]]"#, 1),
        (r#"[["1/(s+1)", "2/(s+1)"], ["2/(s+1)", "5/(s+1)"]]"#, 2),
        (r#"[["2/(s+1)", "3/(s+2)"], ["1/(s+1)", "1/(s+1)"]]"#, 3),
        (r#"[["1/s"], ["1/s**2"]]"#, 2),
        (r#""(s-1)/((s-1)*(s+2))""#, 1),
    ] {
        let plant = &problem(&format!(r#"{{"tf": {formulas}}}"#)).plants[0];
        let at_point = matrix(&formulas.replace('s', "(1.37)").replace("], [", "; ").replace('"', ""));
        assert_eq!(plant.states(), states, "{formulas}");
        assert!((response(plant) - at_point.to_floats()).amax() < 1e-12, "{formulas}");
    }
}

#[test]
fn descriptors_parameters_and_discrete_delays_become_plain_matrices() {
    assert_same(r#"{"E": [[2, 0], [1, 1]], "A": [[0, 2], [2, 0.9]], "B": [0, 1], "C": [1, 0]}"#, CART);
    assert_same(
        r#"{"parameters": {"k": 4, "m": 2}, "A": [[0, 1], ["k/m", "-m^2/40"]], "B": [0, 1], "C": [1, 0]}"#,
        CART,
    );
    let delayed = problem(r#"{"num": [1, 0], "den": [1, -0.5], "dt": 0.1, "delay": 0.3}"#);
    assert_same_response(
        &delayed.plants[0],
        &problem(r#"{"tf": "1/(z^2*(z-0.5))", "dt": 0.1}"#).plants[0],
        "a discrete delay",
    );
}

#[test]
fn what_show_writes_is_read_back_as_the_same_plant() {
    for json in [
        CART,
        r#"{"name": "column", "tf": [["12.8*exp(-s)/(16.7*s+1)", "-18.9*exp(-3*s)/(21*s+1)"], ["6.6*exp(-7*s)/(10.9*s+1)", 0]]}"#,
        r#"{"parameters": {"m": [1, 3], "k": "positive"}, "A": [[0, 1], ["-k/m", "1/3"]], "B": [0, "1/m"], "x0": [1, 0], "delay": 2}"#,
        r#"{"parameters": {"a": "real"}, "tf": "(a-1)/3/(z^2 - a*z/2)", "dt": true, "structure": null, "K_max": 4}"#,
    ] {
        let file = PlantFile::parse(json).unwrap();
        let again = PlantFile::parse(Report::of_sources(&file.sources).to_json()).unwrap();
        assert_eq!((again.plants, again.warnings), (file.plants, Vec::new()), "{json}");
    }
}

#[test]
fn bad_formulas_are_refused_with_their_cause() {
    let long = format!(r#"{{"tf": "1/(s{})"}}"#, "+1".repeat(60_000));
    let cases: [(&str, &[&str]); 15] = [
        (r#"{"A": [[1, 2], [3, 4]], "B": [0, 1], "E": [[1, 0], [0, 0]]}"#, &["E is singular"]),
        (r#"{"A": "2*m", "B": 1}"#, &["A", "m is neither", "line 1"]),
        (r#"{"A": "m", "B": 1, "parameters": {"m": [3, 1]}}"#, &["m", "reversed"]),
        (r#"{"A": "1/m", "B": 1, "parameters": {"m": [-1, 1]}}"#, &["A", "m = 0"]),
        (r#"{"A": "m^100", "B": 1, "parameters": {"m": "real"}}"#, &["limit of 64"]),
        (r#"{"tf": "1/(2s+1)"}"#, &["tf", "needs a *"]),
        (r#"{"tf": "s^2/(s+1)"}"#, &["improper"]),
        (r#"{"tf": "exp(s)/(s+1)"}"#, &["negative delay"]),
        (r#"{"tf": "exp(-s^2)/(s+1)"}"#, &["exp(-T*s)"]),
        (r#"{"tf": "(1-exp(-s))/s"}"#, &["different dead times"]),
        (r#"{"tf": "1/(z-1)"}"#, &["dt"]),
        (r#"{"tf": "1/s", "dt": 1}"#, &["--sample"]),
        (r#"{"A": 1, "B": 1, "dt": 0.1, "delay": 0.25}"#, &["multiple of dt"]),
        ("{\"A\": 1, \"B\": [1,\n]}", &["line 2", "trailing comma"]),
        (&long, &["100000 characters"]),
    ];
    cases.into_iter().for_each(|(content, words)| assert_refused(PlantFile::parse(content), words));
}

#[test]
fn every_result_names_its_source() {
    let (code, json) =
        command_json(&["design", "examples/plants/pendulum.m", "--parameter", "cart=2", "--starts", "2"]);
    let source = &json["source"][0];
    assert_eq!(
        (code, &source["variable"], &source["states"], &source["keys"][0]),
        (0, &"A".into(), &4.into(), &"Q".into())
    );
    let (code, json) = command_json(&["certify", "1/(s^2 - 1)"]);
    assert_eq!(
        (code, &json["source"][0]["file"], &json["source"][0]["time"]),
        (1, &"1/(s^2 - 1)".into(), &"continuous".into())
    );
}

#[test]
fn a_no_names_the_factor_that_num_and_den_share() {
    let file = PlantFile::parse(r#"{"num": [1, -1], "den": [1, 1, -2]}"#).unwrap();
    let report = Report::from(certify(&Problem::new(file.plants), &Settings::default(), &budget()).unwrap());
    assert!(report.with_sources(&file.sources).to_string().contains("share the factor s - 1"));
}

#[test]
fn a_job_refuses_what_it_cannot_honour_by_name() {
    let poles = "-2".parse().unwrap();
    let place = |json: &str| place(&problem(json), &poles, &Settings::default(), &budget());
    assert_refused(place(r#"{"tf": "exp(-s)/(s+1)"}"#), &["delay"]);
    assert_refused(place(r#"{"A": "a", "B": 1, "parameters": {"a": "real"}}"#), &["a", "symbol"]);
    assert_refused(place(r#"{"A": "a", "B": 1, "parameters": {"a": [1, 2]}}"#), &["range"]);
    let certificate = found(certify(&problem(r#"{"tf": "1/(s+1)"}"#), &Settings::default(), &budget())).certificate;
    assert!(certificate.mismatch(&problem(r#"{"tf": "exp(-s)/(s+1)"}"#).plants).is_some());
}
