use gainsmith::*;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

/// One stored certificate of each kind, in each format. They must stay valid in every later version.
pub fn stored() -> Vec<(String, String)> {
    let mut paths: Vec<_> = ["format-1", "format-2"]
        .into_iter()
        .flat_map(|format| std::fs::read_dir(root().join("tests/fixtures").join(format).join("certificates")).unwrap())
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths
        .iter()
        .map(|path| (path.file_stem().unwrap().to_string_lossy().into(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

fn changed(name: &str, change: impl FnOnce(&mut Value)) -> Result<Verdict> {
    let mut document: Value =
        serde_json::from_str(&stored().into_iter().find(|(own, _)| own == name).unwrap().1).unwrap();
    change(&mut document);
    verify_text(&document.to_string())
}

#[track_caller]
fn assert_invalid(name: &str, change: impl FnOnce(&mut Value)) {
    assert!(matches!(changed(name, change), Ok(Verdict::Invalid(_))));
}

#[test]
fn stored_certificates_are_valid_and_lose_nothing_in_a_round_trip() {
    assert!(stored().len() >= 11);
    for (name, text) in stored() {
        let certificate = Certificate::from_json(&text).unwrap();
        assert_eq!(verify(&certificate, &budget()).unwrap(), Verdict::Valid, "{name}");
        assert_eq!(Certificate::from_json(certificate.to_json()).unwrap(), certificate);
    }
}

#[test]
fn only_a_plain_dual_passes_for_an_observer() {
    assert_refused(changed("sampled", |document| document["constraints"]["observer"] = json!(true)), &["observer"]);
    assert_refused(changed("observer", |document| document["plants"][0]["C"][0][1] = json!(1)), &["observer"]);
}

#[test]
fn no_certificate_survives_a_plant_for_which_its_claim_is_false() {
    for (name, text) in stored() {
        let certificate = Certificate::from_json(text).unwrap();
        assert_invalid(&name, |document| {
            // A diagonal A with the asked poles is feasible at K = 0; with no input, an unstable one is hopeless.
            let claims_gain = certificate.gain().is_some();
            let poles = document.get("poles").cloned();
            for (plant, own) in document["plants"].as_array_mut().unwrap().iter_mut().zip(&certificate.problem().plants)
            {
                let n = own.states();
                let part = |i: usize, which: usize| {
                    poles.as_ref().map_or([-0.5, 0.0][which], |poles| poles[i][which].as_f64().unwrap())
                };
                let entry = |i: usize, j: usize| {
                    if claims_gain {
                        f64::from(i == j) * 2.0
                    } else if i == j {
                        part(i, 0)
                    } else if i ^ 1 == j {
                        part(i, 1)
                    } else {
                        0.0
                    }
                };
                plant["A"] = json!((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect::<Vec<_>>()).collect::<Vec<_>>());
                if plant.as_object_mut().unwrap().remove("tf").is_some() {
                    plant["C"] = json!(vec![vec![1; n]; own.outputs()]);
                    plant["delay"] = json!(1);
                }
                if claims_gain {
                    plant["B"] = json!(vec![vec![0; own.inputs()]; n]);
                }
            }
        });
    }
}

#[test]
fn changed_evidence_is_refused() {
    assert_invalid("cells", |document| _ = document["evidence"]["samples"].as_array_mut().unwrap().remove(3));
    assert_invalid("cells", |document| document["evidence"]["samples"].as_array_mut().unwrap().swap(0, 9));
    assert_invalid("cells", |document| document["evidence"]["samples"][1] = document["evidence"]["samples"][0].clone());
    assert_invalid("signs", |document| document["evidence"]["terms"][0]["weight"] = json!(17));
    assert_invalid("signs", |document| document["evidence"]["terms"] = json!([]));
    assert_invalid("signs", |document| {
        document["evidence"]["terms"] = json!([{"weight": 1, "square": [], "conditions": []}])
    });
    assert_invalid("signs", |document| {
        document["evidence"]["terms"] = json!([{"weight": 0, "square": [[1]], "conditions": []}])
    });
    assert_invalid("squares", |document| document["constraints"] = json!({}));
    assert_invalid("fixed-mode", |document| document["evidence"]["divisor"] = json!([-3, 1]));
    assert_invalid("hidden-mode", |document| document["evidence"]["basis"] = json!([[0, 0, 0]]));
    assert_invalid("routh", |document| document["constraints"]["decay"] = json!(100));
    assert_invalid("routh", |document| document["constraints"]["max_gain"] = json!(1.5));
    assert_invalid("routh", |document| document["evidence"]["witnesses"] = json!([]));
    assert_invalid("sampled", |document| document["constraints"]["period"] = json!(3));
    assert_invalid("sampled", |document| document["evidence"]["witnesses"][0][0] = json!({"kind": "routh"}));
    assert_invalid("placed", |document| document["evidence"]["tolerance"] = json!(1e-40));
    assert_invalid("cofactors", |document| document["evidence"]["eliminant"] = json!([]));
}

#[test]
fn format_1_counts_every_state_of_the_controller() {
    assert_invalid("minimal", |document| {
        document["format"] = json!(1);
        document["minimal"] = Value::Null;
    });
    for name in ["minimal", "idle-cases", "pd", "exact-sector", "exact-sector-cells"] {
        assert_refused(changed(name, |document| document["format"] = json!(1)), &["format 1", "format 2"]);
    }
}

#[test]
fn changed_evidence_of_format_2_is_refused() {
    assert_invalid("idle-cases", |document| document["evidence"]["cases"] = json!([]));
    assert_invalid("idle-cases", |document| document["evidence"]["cases"][0]["zeros"] = json!([[0, 0]]));
    assert_invalid("minimal", |document| document["K"][0][1] = json!(-1e-9));
    assert_invalid("exact-sector", |document| document["K"][0][0] = json!(4));
    assert_invalid("exact-sector-cells", |document| document["constraints"]["damping"] = json!("0.49999999999"));
    let nested = |document: &mut Value| {
        document["evidence"] = json!({"kind": "exact-sector", "evidence": document["evidence"].clone()});
    };
    assert_refused(changed("exact-sector-cells", nested), &["exact-sector", "in this place"]);
}

#[test]
fn a_malformed_certificate_is_an_error() {
    assert_refused(changed("routh", |document| document["format"] = json!(2)), &["format 2"]);
    assert_refused(changed("routh", |document| document["constraints"]["decay_rate"] = json!(1)), &["decay_rate"]);
    assert_refused(changed("routh", |document| document["claim"] = json!("infeasible")), &["no evidence"]);
    assert_refused(
        changed("signs", |document| document["evidence"]["terms"][0]["weight"] = json!("1/0")),
        &["weight", "zero"],
    );
}

#[test]
fn a_certificate_knows_its_plants() {
    let certificate = found(certify(&example("aircraft"), &few_starts(), &budget())).certificate;
    assert_eq!(certificate.mismatch(&example("aircraft").plants), None);
    assert!(certificate.mismatch(&example("motor").plants).unwrap().contains("another plant"));
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_changed_gain_is_accepted_only_if_it_stabilizes(seed: u64, n in 2..9usize, discrete: bool) {
        let mut draw = Draw::new(seed);
        let (plant, gain) = draw.stabilizable((if discrete { n.min(7) } else { n }, 2, 2), discrete);
        let certificate = analyze(&plant.clone().into(), &gain, &Settings::default(), &budget()).unwrap().certificate.unwrap();
        let mut document: Value = serde_json::from_str(&certificate.to_json()).unwrap();
        for size in [1, 10, 1000] {
            let other = &gain + draw.matrix(2, 2, size);
            document["K"] = json!(other.row_iter().map(|row| row.iter().map(Rational::to_string).collect::<Vec<_>>()).collect::<Vec<_>>());
            let verdict = verify_text(&document.to_string()).unwrap();
            prop_assert!(verdict != Verdict::Valid || stabilizes(&plant, &other));
        }
    }
}
