//! What the job layer adds to the library: comparing a claim, the kinds of errors, reports, and Ctrl-C.

use gainsmith::*;

use crate::support::*;

const PAIR: &str = "examples/plants/pair.json";
const NO_GAIN: &str = "examples/plants/no-gain.json";

/// A folder with a plant file, and a certificate for it.
struct Proof(tempfile::TempDir);

impl Proof {
    fn new(plant: &str) -> Self {
        let proof = Self(tempfile::tempdir().unwrap());
        std::fs::write(proof.path("plant"), plant).unwrap();
        proof
    }

    fn made_by(plant: &str, line: &str) -> Self {
        let proof = Self::new(plant);
        let (code, _, error) =
            command(&[&words(line)[..], &[&proof.path("plant"), "--certificate", &proof.path("proof")]].concat());
        assert!(code < 2, "{error}");
        proof
    }

    fn written(plant: &str, certificate: &str) -> Self {
        let proof = Self::new(plant);
        std::fs::write(proof.path("proof"), certificate.replace("PLANT", plant)).unwrap();
        proof
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_string_lossy().into()
    }

    fn verify(&self, options: &str) -> (i32, serde_json::Value) {
        command_json(&[&["verify", &self.path("proof"), &self.path("plant")], &words(options)[..]].concat())
    }

    #[track_caller]
    fn assert_codes(&self, cases: &[(&str, i32)]) {
        for (options, wanted) in cases {
            let (code, json) = self.verify(options);
            assert_eq!(code, *wanted, "{options}: {json}");
        }
    }
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

#[test]
fn order_zero_asks_about_all_static_gains() {
    let plant = r#"{"A": 1, "B": 1}"#;
    Proof::made_by(plant, "certify --max-gain 0").assert_codes(&[
        ("", 0),
        ("--order 0", 1),
        ("--order 0 --max-gain 0", 0),
    ]);
    Proof::made_by(plant, "certify --order 1").assert_codes(&[("--order 0", 1), ("--order 1", 0)]);
}

#[test]
fn verify_compares_the_period_and_the_steps() {
    let plant = r#"{"A": [[0, 1], [0, 0]], "B": [[1, 0], [0, 1]]}"#;
    Proof::made_by(plant, "certify --sample 0.5").assert_codes(&[
        ("--sample 1/2", 0),
        ("--period 0.5 --steps 1", 0),
        ("--sample 1", 1),
        ("--steps 2", 1),
        ("--sample 0.5 --steps 1", 2),
    ]);
    Proof::made_by(plant, "periodic --period 1 --steps 2 --starts 2").assert_codes(&[
        ("--period 1", 0),
        ("--steps 2,2", 0),
        ("--steps 2,1", 1),
        ("--sample 1", 1),
        ("--steps 2 --fast-sampling", 1),
    ]);
    Proof::made_by(plant, "certify").assert_codes(&[("--sample 0.5", 1), ("--steps 1", 1), ("--poles=-1,-2", 1)]);
}

#[test]
fn verify_compares_the_poles_and_whether_the_gain_is_an_observers() {
    let plant = r#"{"A": [[0, 1], [0, 0]], "B": [0, 1]}"#;
    Proof::made_by(plant, "place --poles=-1,-2").assert_codes(&[
        ("--poles=-2,-1", 0),
        ("--poles=-1,-3", 1),
        ("--observer", 1),
    ]);
    Proof::made_by(plant, "place --observer --poles=-1,-2").assert_codes(&[("--observer", 0)]);
}

#[test]
fn a_placement_proves_no_pole_region() {
    // With K = -5 the pole is at 4, which is within the tolerance and far outside the region.
    let certificate = r#"{"format": 1, "claim": "placed", "K": [[-5]], "poles": [[-1, 0]], "constraints": {"decay": 1},
        "plants": [PLANT], "evidence": {"kind": "discs", "tolerance": 100}}"#;
    Proof::written(r#"{"A": -1, "B": 1}"#, certificate).assert_codes(&[("", 1), ("--decay 1", 1)]);
}

#[test]
fn a_verdict_shows_the_whole_claim() {
    let plant = r#"{"A": [[0, 1], [0, 0]], "B": [0, 3], "structure": [[1, null]]}"#;
    let proof = Proof::made_by(plant, "place --poles=-1,-3");
    let (_, json) = proof.verify("");
    assert_eq!(json["poles"], serde_json::json!([[-1, 0], [-3, 0]]));
    assert_eq!(json["plant_constraints"][0]["structure"], serde_json::json!([[1, null]]));
    assert!(json["tolerance"].as_f64().unwrap() > 0.0, "4/3 is no decimal");
    let (_, text, _) = command(&["verify", &proof.path("proof")]);
    assert!(["[ 1  free ]", "-1, -3", "tolerance"].iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn a_pd_controller_has_its_own_law_and_its_own_claim() {
    let plant = r#"{"num": [1], "den": [1, 0, 0]}"#;
    let proof = Proof::made_by(plant, "certify --controller pd --filter 0.1");
    proof.assert_codes(&[("--controller pd --filter 0.1", 0), ("--controller pd", 1), ("--controller pi", 1)]);
    let (code, json) = command_json(&["analyze", &proof.path("plant"), "--controller", "pd", "--gain", "[2 3]"]);
    assert!(code == 0 && json["law"] == "u = -(Kp + Kd s/(0.01 s + 1)) y", "{json}");
    assert!(json["Kd"][0][0] == 3 && json.get("Ki").is_none() && json["poles"].as_array().unwrap().len() == 3);
}

#[test]
fn no_gain_is_taken_from_a_certificate_that_cannot_be_read() {
    let certificate = r#"{"format": 99, "claim": "stabilized", "K": [[2]], "plants": [PLANT], "evidence": {}}"#;
    let proof = Proof::written(r#"{"A": 1, "B": 1}"#, certificate);
    let (code, _, error) = command(&["analyze", &proof.path("plant"), "--gain", &proof.path("proof")]);
    assert!(code == 2 && error.contains("format 99"), "{error}");
}

#[test]
fn an_error_has_the_kind_of_its_cause() {
    let cases = [
        (format!("design {NO_GAIN} --decay fast"), "usage"),
        (format!("design {NO_GAIN} --order 1 --controller pi"), "usage"),
        (format!("design {NO_GAIN} --part 1/2 --report page.html"), "usage"),
        (format!("periodic {PAIR} --period 1 --gain 1 --seed 1"), "usage"),
        ("design missing.json".into(), "file"),
        ("design Cargo.lock".into(), "content"),
        (format!("design {NO_GAIN} --decay -1"), "problem"),
    ];
    for (line, kind) in cases {
        let (code, json) = command_json(&words(&line));
        assert!(code == 2 && json["kind"] == kind, "{line}: {json}");
    }
    assert_eq!(Plant::read("missing.json").unwrap_err().kind(), ErrorKind::File);
    assert_eq!(PlantFile::parse("{").unwrap_err().kind(), ErrorKind::Content);
    assert_eq!(Certificate::from_json("{}").unwrap_err().kind(), ErrorKind::Content);
}

#[test]
fn the_library_writes_the_files_that_the_command_writes() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_string_lossy().into_owned();
    command(&["family", NO_GAIN, "--output", &path("gains.m")]);
    let formulas = Report::from(family(&example("no-gain"), &FamilySettings::default(), &budget()).unwrap());
    assert_eq!(formulas.export(Format::Script, "gains").unwrap(), std::fs::read(path("gains.m")).unwrap());
    assert_eq!(formulas.save(path("gains.mat")).unwrap_err().kind(), ErrorKind::Usage);

    let plant = "examples/plants/reactor.json";
    command(&["region", plant, "--svg", &path("set.svg"), "--report", &path("set.html")]);
    let mut sources = PlantFile::read(root().join(plant)).unwrap().sources;
    sources.iter_mut().for_each(|source| source.file = Some(plant.into()));
    let set = Report::from(region(&example("reactor"), &budget()).unwrap()).with_sources(&sources);
    assert_eq!(set.to_svg(&budget()), std::fs::read_to_string(path("set.svg")).ok());
    assert_eq!(set.to_html("gainsmith: reactor.json", &budget()), std::fs::read_to_string(path("set.html")).unwrap());
}

#[cfg(unix)]
mod interrupts {
    use std::io::{BufRead, BufReader, Write};
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Child, Command, Stdio};

    const SIGINT: i32 = 2;

    /// An endless design on a plant from standard input.
    fn start() -> Child {
        Command::new(env!("CARGO_BIN_EXE_gainsmith"))
            .args(["design", "-", "--json", "--starts", "100000000", "--time-limit", "600"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    fn signal(child: &Child, script: &str) {
        Command::new("sh").args(["-c", script, &child.id().to_string()]).status().unwrap();
    }

    #[test]
    fn the_result_is_printed_and_then_the_signal_ends_the_process() {
        let mut child = start();
        let plant = br#"{"A": [[0, 1], [2, -1]], "B": [0, 1], "C": [1, 0], "unknown": 1}"#;
        child.stdin.take().unwrap().write_all(plant).unwrap();
        // The warning about the unknown key shows that the job has begun.
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        signal(&child, "kill -INT $0");
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(SIGINT));
        assert!(String::from_utf8(output.stdout).unwrap().contains("interrupted"));
    }

    #[test]
    fn a_second_interrupt_ends_the_process_without_a_result() {
        let mut child = start();
        let mut input = child.stdin.take().unwrap();
        // More than a pipe holds, so that this returns only once the job is reading.
        input.write_all(&vec![b' '; 1 << 21]).unwrap();
        // Signals that arrive together count as one, so many are sent.
        signal(&child, "for n in 1 2 3 4 5 6 7 8 9; do kill -INT $0; sleep 0.02; done");
        let output = child.wait_with_output().unwrap();
        assert!(output.status.signal() == Some(SIGINT) && output.stdout.is_empty());
    }
}
