//! Plants with ranges: verdicts against dense sampling, margins, designs, and certificates that were tampered with.

use gainsmith::*;
use serde_json::{Value, json};

use crate::support::*;

/// Under the gain `r²`, it is unstable just in the disc of radius `r` about `p = q = 1` (Ackermann).
const ISLAND: &str =
    r#"{"parameters": {"p": [0.3, 2.5], "q": [0, 1.7]}, "tf": "1/(s^3+(p+q+1)*s^2+(p+q+3)*s+1+6*p+6*q+2*p*q)"}"#;

/// Decides the box for one gain, without the costs and the margin of an analysis.
fn decide(text: &str, gain: &str) -> Outcome<Design> {
    let mut problem = problem(text);
    problem.structure = Some(gain.parse().unwrap());
    certify(&problem, &few_starts(), &budget()).unwrap()
}

fn values(point: &ParameterPoint) -> Vec<Rational> {
    point.iter().map(|(_, value)| value.clone()).collect()
}

#[test]
fn a_tiny_island_is_found_and_a_narrow_escape_is_proved() {
    let island = problem(ISLAND);
    for gain in ["0.000001", "0"].map(matrix) {
        let analysis = analyze(&island, &gain, &Settings::default(), &budget()).unwrap();
        assert_eq!((analysis.stable, analysis.acceptable), (Some(false), Some(false)));
        let broken = island.plants[0].at(&values(&analysis.ranges.unwrap().worst_case)).unwrap();
        assert!(!stabilizes(&broken, &gain));
    }
    found(Ok(decide(ISLAND, "-0.000001")));
}

#[test]
fn both_ends_of_the_margin_enclose_the_true_one() {
    // The loop is s + 2 + q, so the margin is 2 for a range of ±1.
    let plant = problem(r#"{"parameters": {"q": [-1, 1]}, "A": [["-q"]], "B": [[1]]}"#);
    let analysis = analyze(&plant, &matrix("2"), &Settings::default(), &budget()).unwrap();
    assert_valid(analysis.certificate.as_ref().unwrap());
    assert_close(analysis.costs[&Objective::Abscissa], -1.0, 1e-9);
    let RangeMargin { at_least, at_most: Some((at_most, point)), .. } = analysis.ranges.unwrap().margin.unwrap() else {
        panic!("the margin has no upper end")
    };
    assert!(number("1.999") < at_least && at_least < number("2"));
    assert!(number("2") <= at_most && at_most < number("2.001") && values(&point)[0] <= number("-2"));
}

#[test]
fn a_design_minimizes_the_cost_at_its_worst_point_inside_the_range() {
    let plant = problem(r#"{"parameters": {"q": [0, 3]}, "A": [[0, 1], ["q*(2.6-q)", -0.5]], "B": [[0], [1]]}"#);
    let design = found(design(&plant, &settings(Objective::Lqr), &budget()));
    assert_close(design.value.unwrap(), 9.0147, 1e-3);
    assert_close(float(&design.ranges.unwrap().worst_case[0].1), 1.3, 2e-3);
}

#[test]
fn no_gain_serves_a_box_whose_corners_have_one() {
    let plant = problem(r#"{"parameters": {"q": [0, 3]}, "A": [[1]], "B": [["(q-1)^2-0.01"]]}"#);
    let proof = refuted(certify(&plant, &few_starts(), &budget())).certificate;
    assert!(!is_valid(&proof, |own| own["plants"][0]["parameters"]["q"] = json!([1.2, 1.5, 3])));
}

#[test]
fn the_gains_of_a_box_lie_between_an_inner_and_an_outer_interval() {
    let line = region_over_ranges(&problem(ISLAND), &budget()).unwrap().into_result().unwrap();
    let ([[low, high]], [outer]) = (line.inner.as_slice(), line.outer.as_slice()) else { panic!("{line:?}") };
    assert!((-2.8..-2.7999).contains(&float(low)) && (-1e-4..0.0).contains(&float(high)));
    assert!(outer.low.as_ref().unwrap().to_f64() <= -2.8 && outer.high.as_ref().unwrap().to_f64() >= 0.0);
    assert_valid(&line.certificate);
}

fn is_valid(certificate: &Certificate, change: impl FnOnce(&mut Value)) -> bool {
    let mut document: Value = serde_json::from_str(&certificate.to_json()).unwrap();
    change(&mut document);
    verify_text(&document.to_string()).is_ok_and(|verdict| verdict == Verdict::Valid)
}

#[test]
fn a_changed_certificate_is_refused() {
    let proof = found(Ok(decide(ISLAND, "-0.01"))).certificate;
    let steps = |own: &mut Value, change: fn(&mut Vec<Value>)| {
        change(own["evidence"]["plants"][0]["edges"][0]["steps"].as_array_mut().unwrap());
    };
    assert!(is_valid(&proof, |_| {}));
    assert!(!is_valid(&proof, |own| steps(own, |steps| drop(steps.pop()))));
    assert!(!is_valid(&proof, |own| steps(own, |steps| steps.push(json!(["direction", 1, 0])))));
    assert!(!is_valid(&proof, |own| steps(own, |steps| steps[0] = json!(3))));
    assert!(!is_valid(&proof, |own| steps(own, |steps| *steps = vec![json!(["direction", 0, 0])])));
    assert!(!is_valid(&proof, |own| own["plants"][0]["parameters"]["q"] = json!([-1, 0.85, 1.7])));
    // The opposite sign of the output turns the gain into one that has an island.
    let opposite = |entry: &Value| json!(-float(&number(&entry.to_string())));
    assert!(!is_valid(&proof, |own| {
        own["plants"][0]["C"][0].as_array_mut().unwrap().iter_mut().for_each(|entry| *entry = opposite(entry));
    }));
    assert!(!is_valid(&proof, |own| own["evidence"] = own["evidence"]["nominal"].clone()));
    assert_eq!(proof.mismatch(&problem(ISLAND).plants), None);
    assert!(proof.mismatch(&problem(&ISLAND.replace("2.5", "2.6")).plants).is_some());
}

#[test]
fn a_delay_is_proved_up_to_its_known_limit() {
    // g exp(-s)/s is stable under the gain 1 just for 0 < g < π/2.
    let plant = |high: &str| format!(r#"{{"parameters": {{"g": [0.5, 1, {high}]}}, "tf": "g*exp(-s)/s"}}"#);
    let proof = found(Ok(decide(&plant("1.57"), "1"))).certificate;
    assert!(!is_valid(&proof, |own| own["plants"][0]["parameters"]["g"] = json!([0.5, 1, 1.571])));
}

#[test]
fn what_a_box_cannot_be_is_refused_by_name() {
    let run = |text: &str| certify(&problem(text), &few_starts(), &budget());
    assert_refused(run(r#"{"parameters": {"m": [-1, 2]}, "A": [[0]], "B": [["1/m"]]}"#), &["B(1, 1)", "m = 0"]);
    assert_refused(run(r#"{"parameters": {"m": [1, 2]}, "A": [[0]], "B": [["1/(m^2-2)^2"]]}"#), &["m = 1.41421"]);
    assert_refused(
        run(r#"{"parameters": {"m": [1, 2], "k": "real"}, "A": [["k"]], "B": [["m"]]}"#),
        &["k is a symbol"],
    );
}

/// A random loop in two parameters, in either time. Every third has an island of instability, or just misses one.
fn random_box(random: &mut fastrand::Rng, case: usize) -> String {
    let mut hundredths = |low: i64, high: i64| random.i64(low..=high) as f64 / 100.0;
    let parameters = json!({"p": [0, 1], "q": [0, 1]});
    if case.is_multiple_of(3) {
        let damping =
            format!("(p-{})^2+(q-{})^2+({})/1000", hundredths(0, 100), hundredths(0, 100), hundredths(-50, 50));
        let a = json!([[0, 1], [format!("-1-p/(q+{})", hundredths(10, 200)), format!("-({damping})")]]);
        return json!({"parameters": parameters, "A": a, "B": [[0], [1]], "C": [[1, 0]]}).to_string();
    }
    let (n, is_discrete) = (2 + case % 2, case % 3 == 1);
    let mut entry = |shift: f64| {
        let [constant, linear, mixed] = [(); 3].map(|()| hundredths(-45, 45));
        format!("{shift}+({constant})+({linear})*p+({mixed})*q/(1+p*q)")
    };
    let shift = |i: usize, j: usize| if i == j && !is_discrete { -0.7 } else { 0.0 };
    let a: Vec<Vec<String>> = (0..n).map(|i| (0..n).map(|j| entry(shift(i, j))).collect()).collect();
    let (b, c) = (Vec::from_iter((0..n).map(|_| [entry(0.0)])), [Vec::from_iter((0..n).map(|_| entry(0.0)))]);
    json!({"parameters": parameters, "A": a, "B": b, "C": c, "dt": u8::from(is_discrete)}).to_string()
}

/// `RANGE_CASES=2000` runs the long version.
#[test]
fn sampling_refutes_no_claim_about_a_random_box() {
    let cases = std::env::var("RANGE_CASES").map_or(24, |count| count.parse().unwrap());
    let (mut random, gain, mut counts) = (fastrand::Rng::with_seed(19), matrix("1"), [0, 0]);
    for case in 0..cases {
        let text = random_box(&mut random, case);
        let is_stable_at = |point: &[Rational]| stabilizes(&problem(&text).plants[0].at(point).unwrap(), &gain);
        match decide(&text, "1") {
            Outcome::Found(design) => {
                assert_valid(&design.certificate);
                let plant = problem(&text).plants.remove(0);
                let grid = (0..121).map(|index| [fraction(index / 11, 10), fraction(index % 11, 10)]);
                assert!(grid.into_iter().all(|point| stabilizes(&plant.at(&point).unwrap(), &gain)), "{text}");
                // An island is too small for the grid, but the sign of its depth tells whether it is there.
                assert!(!text.contains("^2+(-"), "{text}");
                counts[0] += 1;
            }
            Outcome::Infeasible(proof) => {
                assert_valid(&proof.certificate);
                let document: Value = serde_json::from_str(&proof.certificate.to_json()).unwrap();
                let exact = |value: &Value| number(value.to_string().trim_matches('"'));
                let mut points = document["evidence"]["points"].as_array().unwrap().iter();
                assert!(points.any(|point| !is_stable_at(&[exact(&point[0]), exact(&point[1])])), "{text}");
                counts[1] += 1;
            }
            Outcome::Unknown(undecided) => panic!("{text}: {undecided:?}"),
        }
    }
    assert!(counts.iter().all(|count| *count >= cases / 8), "{counts:?}");
}

#[test]
fn cells_enclose_the_values_that_a_gain_serves_and_the_gains_that_serve_a_box() {
    let holds = |cells: &[PavingCell], point: &[Rational]| {
        cells.iter().any(|cell| cell.iter().zip(point).all(|([low, high], value)| low <= value && value <= high))
    };
    // The loop is s + 1 + q, so the gain serves just q > -1.
    let plant = problem(r#"{"parameters": {"q": [-2, 1]}, "A": [["-q"]], "B": [[1]]}"#);
    let values = served_values(&plant, &matrix("1"), &budget()).unwrap().into_result().unwrap();
    assert!(holds(&values.inner, &[number("-0.999")]) && holds(&values.undecided, &[number("-1")]));
    assert!(![&values.inner, &values.undecided].iter().any(|cells| holds(cells, &[number("-1.001")])));

    // The loop is s² + (k2 - q) s + k1 - q, so both gains must exceed 1.
    let mut plant = problem(r#"{"parameters": {"q": [0, 1]}, "A": [[0, 1], ["q", "q"]], "B": [[0], [1]]}"#);
    plant.max_gain = Some(number("3"));
    let gains = serving_gains(&plant, &budget()).unwrap().into_result().unwrap();
    for point in (0..169).map(|index| [index / 13, index % 13].map(|step| fraction(2 * step - 12, 4) + fraction(1, 5)))
    {
        let is_good = point.iter().all(|gain| *gain > number("1") && *gain <= number("3"));
        assert_eq!(holds(&gains.inner, &point), is_good, "{point:?}");
        assert!(!holds(&gains.undecided, &point), "{point:?}");
    }
}

#[test]
fn one_value_on_an_irrational_edge_does_not_condemn_its_neighbours() {
    // The damping is 1/2 + q²/10, so it exceeds 1/2 everywhere but at the center of the range.
    let mut plant = problem(r#"{"parameters": {"q": [-1, 1]}, "tf": "1/(s^2+(1+q^2/5)*s)"}"#);
    plant.region.damping = Some(number("0.5"));
    let values = served_values(&plant, &matrix("1"), &budget()).unwrap().into_result().unwrap();
    let width = |cells: &[PavingCell]| cells.iter().map(|cell| float(&(&cell[0][1] - &cell[0][0]))).sum::<f64>();
    assert!(width(&values.inner) > 1.99);
    assert_close(width(&values.inner) + width(&values.undecided), 2.0, 1e-12);
}
