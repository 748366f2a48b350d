//! Damaged files and degenerate plants. `GAINSMITH_ROUNDS` makes these runs longer.

use std::time::Duration;

use gainsmith::*;

use crate::support::*;

fn rounds(quick: u64) -> u64 {
    std::env::var("GAINSMITH_ROUNDS").map_or(quick, |rounds| rounds.parse().unwrap())
}

const TOKENS: [&str; 28] = [
    "[",
    "]",
    "(",
    ")",
    "{",
    "}",
    ",",
    ";",
    "'",
    "\"",
    "-",
    "^",
    ":",
    "\n",
    "...",
    "0",
    "1e400",
    "-1",
    "null",
    "99999999999999999999",
    "2000",
    "/",
    "i",
    "é",
    "end",
    "A",
    "=",
    "[]",
];

fn mutated(original: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..=bytes.len());
        let end = (start + random.usize(..4)).min(bytes.len());
        let replacement: Vec<u8> = match random.u8(..5) {
            0 => Vec::new(),
            1 => (start..end).map(|_| random.u8(..)).collect(),
            2 => vec![[0, 1, 0x7f, 0xff][random.usize(..4)]; end - start],
            3 => original.iter().skip(random.usize(..original.len())).take(random.usize(..24)).copied().collect(),
            _ => TOKENS[random.usize(..TOKENS.len())].into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

/// Runs `read` on damaged copies. It must return, and refuse some of them.
fn fuzz(samples: &[Vec<u8>], count: u64, read: impl Fn(&[u8]) -> bool + std::panic::RefUnwindSafe) {
    let mut refused = 0;
    for seed in 0..count {
        let bytes = mutated(&samples[seed as usize % samples.len()], &mut fastrand::Rng::with_seed(seed));
        let accepted = std::panic::catch_unwind(|| read(&bytes));
        refused += u64::from(!accepted.unwrap_or_else(|_| panic!("seed {seed} panics: {}", bytes.escape_ascii())));
    }
    assert!(refused > count / 10);
}

#[test]
fn damaged_plant_files_are_refused_without_a_panic() {
    let mut paths: Vec<_> = ["tests/fixtures/format-1/plants", "tests/fixtures/workspaces", "examples/plants"]
        .iter()
        .flat_map(|folder| root().join(folder).read_dir().unwrap())
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    let mut samples: Vec<Vec<u8>> = paths.iter().map(|path| std::fs::read(path).unwrap()).collect();
    samples.extend(
        [
            "s = tf('s'); G = zpk([-1+2i -1-2i], [0 0 -3], 2)*(s + 1)^2/s^2;",
            "G = c2d(ss(tf({1, [1 2]}, {[1 1], [1 3 2]}, 'InputDelay', [1 2])), 0.5); set(G, 'Ts', 1); T = feedback(pid(1, 2)*G(1, 2), 1);",
            "function main(k)\nglobal g\np = struct('a', {1, 2}); p(2).b{3} = @(x) x';\nswitch f(2)\ncase 1\nA = [0 1; 2 3];\nend\nfor k = 1:2, B(k, 1) = k; end\nK = dlqr(A, B, eye(2), 1);\nend\nfunction y = f(x)\ny = x - 1;\nend",
            "syms x m positive\nk = ureal('k', 2, 'Range', [1 3]); A = subs(jacobian([k*sin(x); x^2/m], [x m]), x, 0); B = [0; 1]; K = place([A [0; 0]; 1 0 0], [B; 0], -(1:3));",
            r#"{"parameters": {"m": [1, 2, 3], "T": 2}, "tf": [["exp(-T*s)/(m*s+1)", "1/s**2"], [0, "(s-1)/(s+m)"]], "delay": [1, 0]}"#,
            r#"{"parameters": {"k": "real"}, "E": [[2, 0], [0, "k"]], "A": [[0, 1], ["k^2/(k+1)", 0]], "B": [0, 1], "dt": 0.5, "delay": 1}"#,
            "A = eye(2); A(end, :) = [1:2].^2; if x, y(1) = 2; end\n[n, m] = size(A); B = inv(A)\\ones(n, 1);",
        ]
        .map(Vec::from),
    );
    fuzz(&samples, rounds(4000), |bytes| PlantFile::parse(bytes).is_ok());
}

#[test]
fn damaged_options_are_refused_without_a_panic() {
    let samples =
        ["[1 -2/3; 4e-2 nan]", "[[1, null], [\"1/3\", 2]]", "-1,-2+3i,-2-3j", "a,b+2*c*i,b-2*c*i,1e-3"].map(Vec::from);
    fuzz(&samples, rounds(4000), |bytes| {
        let text = String::from_utf8_lossy(bytes);
        [text.parse::<Pattern>().is_ok(), text.parse::<Poles>().is_ok(), text.parse::<SymbolicPoles>().is_ok()]
            .contains(&true)
    });
}

#[test]
fn damaged_formulas_and_selections_are_refused_without_a_panic() {
    let samples =
        ["2*exp(-s/2)/(5*s+1)^2", "[1/(s+1), 2; 0, s**-1]", "A=Ap(1, :),B=Bp@3", "1:2:3", "20%"].map(Vec::from);
    fuzz(&samples, rounds(3000), |bytes| {
        let (text, mut options) = (String::from_utf8_lossy(bytes), ReadOptions::default());
        let is_formula = PlantFile::from_formula(&text, &options).is_ok();
        options.variables.extend(text.parse());
        is_formula
            || text.parse::<ParameterSetting>().is_ok()
            || PlantFile::parse_with("Ap = [1; 2];\n\nBp = 1;", &options).is_ok()
    });
}

#[test]
fn damaged_certificates_are_refused_without_a_panic() {
    let squeezed = |(_, text): (String, String)| {
        serde_json::from_str::<serde_json::Value>(&text).unwrap().to_string().into_bytes()
    };
    let samples: Vec<Vec<u8>> = crate::certificates::stored().into_iter().map(squeezed).collect();
    fuzz(&samples, rounds(3000), |bytes| {
        let budget = Budget::new(Duration::from_secs(2)).with_memory_limit(1 << 28);
        Certificate::from_json(bytes).and_then(|certificate| verify(&certificate, &budget)) == Ok(Verdict::Valid)
    });
}

#[test]
fn extreme_numbers_end_in_an_answer() {
    let plants = [
        r#"{"A": 1e400, "B": 1e-400}"#,
        r#"{"A": [[1e300, 1], [0, -1e-300]], "B": [1e300, 1], "C": [1, 1e-300]}"#,
        r#"{"A": 0, "B": 0, "C": 0, "Q": 0, "R": 0}"#,
    ];
    for problem in plants.map(problem) {
        for objective in [Objective::Lqr, Objective::Hinf, Objective::Abscissa] {
            match design(&problem, &settings(objective), &budget()).unwrap() {
                Outcome::Found(design) => assert!(stabilizes(&problem.plants[0], &design.gain)),
                other => assert!(refuted(Ok(other)).reason.contains("s = 0")),
            }
        }
    }
}

#[test]
fn an_interrupt_ends_every_job_without_a_claim() {
    let (problem, budget) = (example("no-gain"), budget());
    budget.interrupt();
    assert!(matches!(design(&problem, &Settings::default(), &budget).unwrap(), Outcome::Unknown(_)));
    assert!(matches!(
        place(&problem, &"-1,-2".parse().unwrap(), &Settings::default(), &budget).unwrap(),
        Outcome::Unknown(_)
    ));
    assert!(matches!(family(&problem, &FamilySettings::default(), &budget).unwrap(), Outcome::Unknown(_)));
    assert!(region(&problem, &budget).unwrap().line.is_none());
}

#[test]
fn random_plants_draw_no_false_claim() {
    for seed in 0..rounds(60) {
        let mut draw = Draw::new(seed);
        let sizes = (draw.0.usize(1..5), draw.0.usize(1..3), 1);
        let plant = draw.plant(sizes, seed % 2 == 0);
        match design(
            &plant.clone().into(),
            &settings([Objective::Lqr, Objective::Hinf, Objective::Norm][seed as usize % 3]),
            &budget(),
        )
        .unwrap()
        {
            Outcome::Found(design) => assert!(stabilizes(&plant, &design.gain), "seed {seed}"),
            other => {
                refuted(Ok(other));
                assert!((0..50).all(|_| !stabilizes(&plant, &draw.matrix(sizes.1, 1, 2))), "seed {seed}");
            }
        }
    }
}
