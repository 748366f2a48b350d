use std::io::Write;
use std::process::{Child, ChildStdin, Command, Stdio};

use crate::support::*;

const AIRCRAFT: &str = "examples/plants/aircraft.json";
const NO_GAIN: &str = "examples/plants/no-gain.json";

fn scratch() -> (tempfile::TempDir, impl Fn(&str) -> String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_owned();
    (folder, move |name: &str| path.join(name).to_string_lossy().into())
}

#[test]
fn each_command_has_its_keys_and_exit_code() {
    let cases: [(&[&str], i32, &[&str]); 10] = [
        (
            &["design", AIRCRAFT, "--starts", "4"],
            0,
            &["status", "K", "objective", "value", "lower_bound", "poles", "method", "seconds"],
        ),
        (&["certify", NO_GAIN], 1, &["status", "reason"]),
        (&["family", NO_GAIN], 0, &["parameters", "definitions", "K", "equations", "reduced"]),
        (&["region", "examples/plants/reactor.json"], 0, &["intervals", "breakpoints", "inertia"]),
        (&["region", "examples/plants/heater.json", "--controller", "pi"], 0, &["cells"]),
        (&["place", AIRCRAFT, "--poles=-1,-2,-3,-4"], 0, &["status", "K", "K_exact", "solutions"]),
        (
            &["periodic", "examples/plants/pair.json", "--period", "1", "--gain", "[-7.493; 4.484]"],
            0,
            &["status", "K", "value", "radii"],
        ),
        (&["analyze", NO_GAIN, "--gain", "-3"], 1, &["stable", "poles", "costs"]),
        (&["design", "examples/plants/helicopter.json", "--method", "riccati-b"], 3, &["status", "reason", "advice"]),
        (&["design", AIRCRAFT, "--objective", "fastest"], 2, &["error"]),
    ];
    for (words, wanted, keys) in cases {
        let (code, json) = command_json(words);
        assert!(code == wanted && keys.iter().all(|key| json.get(key).is_some()), "{words:?}: {code} {json}");
    }
}

#[test]
fn an_option_that_cannot_be_honoured_is_refused() {
    let cases: [&[&str]; 8] = [
        &["design", AIRCRAFT, "--poles=-1,-2,-3,-4"],
        &["design", AIRCRAFT, "--filter", "0.1"],
        &["design", "examples/plants/motor.json", "--damping", "0.5"],
        &["design", AIRCRAFT, "--sample", "0.1", "--objective", "hinf"],
        &["family", NO_GAIN, "--max-gain", "1"],
        &["region", AIRCRAFT, "--sample", "0.1"],
        &["place", NO_GAIN, "--poles=-1,-2", "--decay", "1"],
        &["periodic", NO_GAIN, "--period", "1", "--penalty", "3"],
    ];
    for words in cases {
        let (code, out, error) = command(words);
        assert!(code == 2 && out.is_empty() && error.starts_with("error: "), "{words:?}");
    }
}

#[test]
fn a_certificate_goes_through_verify_with_all_three_answers() {
    let (_folder, path) = scratch();
    assert_eq!(command(&["certify", NO_GAIN, "--certificate", &path("proof.json")]).0, 1);
    assert_eq!(command(&["verify", &path("proof.json"), NO_GAIN]).0, 0);
    assert_eq!(command(&["verify", &path("proof.json"), AIRCRAFT]).0, 1);
    assert_eq!(command(&["verify", NO_GAIN]).0, 2);
}

#[test]
fn verify_compares_the_constraints_that_it_is_given() {
    let (_folder, path) = scratch();
    let (proof, own) = (path("proof.json"), ["--controller", "pid", "--k-min", "-50", "--structure", "[nan nan 0]"]);
    let plant = "examples/plants/heater.json";
    assert_eq!(command(&[&["certify", plant, "--certificate", &proof], &own[..]].concat()).0, 0);
    let code = |options: &[&[&str]]| command(&[&["verify", proof.as_str()], &options.concat()[..]].concat()).0;
    assert_eq!([code(&[&[plant]]), code(&[&[plant], &own])], [0, 0]);
    assert_eq!([code(&[&[plant], &own[..4]]), code(&[&[plant], &own, &["--filter", "1"]])], [1, 1]);
    assert_eq!(code(&[&own]), 2);
}

#[test]
fn an_observer_is_verified_against_its_own_plant() {
    let (_folder, path) = scratch();
    std::fs::write(path("seen.m"), "A = [0 1; 0 0]; B = [0; 1]; C = [1 0];").unwrap();
    std::fs::write(path("unseen.m"), "A = [0 1; 0 0]; B = [0; 1]; C = [0 1];").unwrap();
    let place = |plant| {
        command_json(&["place", &path(plant), "--observer", "--poles=-2,-3", "--certificate", &path("proof.json")])
    };
    let verify = |plant| command_json(&["verify", &path("proof.json"), &path(plant)]);
    assert_eq!(place("seen.m").1["K"], verify("seen.m").1["K"]);
    assert_eq!([verify("seen.m").0, verify("unseen.m").0], [0, 1]);
    assert!(place("unseen.m").1["reason"].as_str().unwrap().contains("not seen by any output"));
    assert_eq!([verify("seen.m").0, verify("unseen.m").0], [1, 0]);
}

#[test]
fn an_observer_keeps_its_own_layout() {
    let (_folder, path) = scratch();
    let (plant, proof) = (path("plant.m"), path("proof.json"));
    std::fs::write(&plant, "A = [0 1; -2 -3]; B = [0; 1];").unwrap();
    for structure in ["diagonal", "[nan 0; nan 0]"] {
        let options = ["--structure", structure];
        let (_, placed) = command_json(
            &[&["place", &plant, "--observer", "--poles=-5,-9", "--certificate", &proof], &options[..]].concat(),
        );
        let (code, verdict) = command_json(&[&["verify", &proof, &plant], &options[..]].concat());
        assert!(code == 0 && verdict["observer"] == true && verdict["K"] == placed["K"], "{verdict}");
        assert_eq!(verdict["constraints"]["structure"][0][1], 0);
        std::fs::write(path("square.m"), "A = -eye(2); B = eye(2);").unwrap();
        assert_eq!(command_json(&["analyze", &path("square.m"), "--gain", &proof]).1["K"], placed["K"]);
    }
}

#[test]
fn a_certificate_keeps_the_filter_of_its_gain() {
    let (_folder, path) = scratch();
    let (proof, pid) = (path("proof.json"), ["examples/plants/heater.json", "--controller", "pid"]);
    assert_eq!(command(&[&["certify", "--filter", "0.1", "--certificate", &proof], &pid[..]].concat()).0, 0);
    let (_, _, warnings) = command(&[&["analyze", "--gain", &proof], &pid[..]].concat());
    assert!(warnings.contains("designed for filter = 0.1"), "{warnings}");
}

#[test]
fn a_summed_abscissa_comes_with_the_worst() {
    let (_folder, path) = scratch();
    std::fs::write(path("plants.json"), r#"{"plants": [{"A": -1, "B": 1}, {"A": 1, "B": 1}]}"#).unwrap();
    let (code, json) = command_json(&["analyze", &path("plants.json"), "--gain", "0.5"]);
    assert!(code == 1 && json["notes"][0].as_str().unwrap().ends_with("is 0.5"), "{json}");
}

#[test]
fn a_list_of_one_stays_an_array_in_a_header() {
    let (_folder, path) = scratch();
    assert_eq!(command(&["design", "examples/plants/motor.json", "--output", &path("k.h")]).0, 0);
    let header = std::fs::read_to_string(path("k.h")).unwrap();
    assert!(header.contains("k_radii[1][1] =") && header.contains("k_value ="), "{header}");
}

#[test]
fn a_result_in_any_format_gives_back_the_proven_gain() {
    let (_folder, path) = scratch();
    for name in ["k.json", "k.mat", "k.npz", "k.m"] {
        let (_, designed) = command_json(&["design", AIRCRAFT, "--starts", "4", "--output", &path(name)]);
        let (code, judged) = command_json(&["analyze", AIRCRAFT, "--gain", &path(name)]);
        assert!(code == 0 && judged["K"] == designed["K"], "{name}");
        let (code, stored) =
            command_json(&["analyze", AIRCRAFT, "--gain", &format!("tests/fixtures/format-1/results/{name}")]);
        assert_eq!(code, 0);
        assert_close(stored["costs"]["lqr"].as_f64().unwrap(), 2.153612e6, 1e-6);
    }
}

#[test]
fn a_plant_is_never_overwritten_and_a_missing_folder_fails_at_once() {
    let (_folder, path) = scratch();
    std::fs::copy(root().join(NO_GAIN), path("plant.json")).unwrap();
    assert_eq!(command(&["certify", &path("plant.json"), "--output", &path("plant.json")]).0, 2);
    assert_eq!(std::fs::read(path("plant.json")).unwrap(), std::fs::read(root().join(NO_GAIN)).unwrap());
    assert!(command(&["design", AIRCRAFT, "--report", &path("missing/page.html")]).2.contains("no folder"));
}

#[test]
fn standard_input_is_a_plant_file() {
    let mut child = Command::new(env!("CARGO_BIN_EXE_gainsmith"))
        .args(["region", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"G = tf(2, [1 3 2 0]);").unwrap();
    assert!(String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap().contains("0 < k < 3"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_or_a_closed_pipe_is_a_clear_error() {
    let (code, out, error) = command(&["certify", NO_GAIN, "--certificate", "/dev/full"]);
    assert!(code == 2 && out.contains("infeasible") && error.contains("cannot be written"));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        Command::new(env!("CARGO_BIN_EXE_gainsmith")).args(["completions", "bash"]).stdout(writer).output().unwrap();
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("could not be written")
    );
}

#[test]
#[cfg(target_os = "linux")]
fn no_file_takes_the_place_of_a_closed_stream() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plant.json"), r#"{"A": [[1]], "B": [[1]], "unknown": 1}"#).unwrap();
    let line = r#""$0" certify plant.json --certificate proof.json <&- >&- 2>&- && "$0" verify proof.json plant.json"#;
    let output = Command::new("sh").args(["-c", line, env!("CARGO_BIN_EXE_gainsmith")]).current_dir(&folder).output();
    assert!(output.unwrap().status.success());
}

#[test]
fn a_time_limit_ends_an_endless_search_with_a_proven_gain() {
    let (code, json) = command_json(&["design", AIRCRAFT, "--starts", "100000000", "--time-limit", "2"]);
    assert!(code == 0 && json["notes"].to_string().contains("time limit"), "{json}");
}

/// A command that has begun to read its plant, and will wait for the rest for ever.
fn stuck(time_limit: &str) -> (Child, ChildStdin) {
    let mut child = Command::new(env!("CARGO_BIN_EXE_gainsmith"))
        .args(["design", "-", "--json", "--time-limit", time_limit])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    // More than a pipe holds, so that this returns only once the command reads, or has ended.
    _ = input.write_all(&vec![b' '; 1 << 21]);
    (child, input)
}

fn assert_undecided(child: Child, cause: &str) {
    let output = child.wait_with_output().unwrap();
    let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(3) && json["reason"].as_str().unwrap().contains(cause), "{json}");
}

#[test]
fn a_time_limit_ends_a_step_that_cannot_be_stopped() {
    let (child, _input) = stuck("0.01");
    assert_undecided(child, "time limit");
}

#[test]
#[cfg(unix)]
fn an_interrupt_ends_a_step_that_cannot_be_stopped() {
    let (child, _input) = stuck("600");
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    assert_undecided(child, "interrupted");
}

#[test]
fn names_from_a_file_stay_text() {
    let (_folder, path) = scratch();
    let plant = r#"{"name": "<script>*/ '\n\"", "A": -1, "B": 1}"#;
    std::fs::write(path("plants.json"), format!(r#"{{"plants": [{plant}, {plant}]}}"#)).unwrap();
    assert_eq!(
        command(&["design", &path("plants.json"), "--report", &path("page.html"), "--output", &path("gain.h")]).0,
        0
    );
    let page = std::fs::read_to_string(path("page.html")).unwrap();
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;") && page.contains("<svg"));
    assert!(!std::fs::read_to_string(path("gain.h")).unwrap().contains("script"));
}

#[test]
fn an_exported_gain_says_what_it_is_for() {
    let (_folder, path) = scratch();
    std::fs::write(path("plant.m"), "A = [0 1; 0 0]; B = [0; 1]; C = [1 1];").unwrap();
    for (option, law) in [("--observer", "A - K C"), ("--seed=0", "u = -K y")] {
        assert_eq!(command(&["place", &path("plant.m"), "--poles=-2,-2", option, "--output", &path("gain.m")]).0, 0);
        let exported = std::fs::read_to_string(path("gain.m")).unwrap();
        assert!(exported.lines().next().unwrap().contains(law), "{exported}");
    }
}

#[test]
fn a_region_has_a_picture_with_its_axes_named() {
    let (_folder, path) = scratch();
    command(&["region", "examples/plants/heater.json", "--controller", "pi", "--svg", &path("set.svg")]);
    let picture = std::fs::read_to_string(path("set.svg")).unwrap();
    assert!(picture.contains("<polygon") && picture.contains("\nkp\n") && picture.contains("\nki\n"));
}

#[test]
fn every_command_has_an_example_in_its_help() {
    for name in
        ["design", "certify", "verify", "family", "region", "hermite", "place", "periodic", "analyze", "completions"]
    {
        assert!(command(&[name, "--help"]).1.contains(&format!("Example: gainsmith {name}")));
    }
}
