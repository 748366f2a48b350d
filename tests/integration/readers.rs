mod choosing;
mod evaluating;
mod formulas;
mod random_scripts;
mod workspaces;

use gainsmith::*;

use crate::support::*;

const CART: &str = r#"{"A": [[0, 1], [2, -0.1]], "B": [[0], [1]], "C": [[1, 0]]}"#;

#[track_caller]
fn assert_same(content: impl AsRef<[u8]>, json: &str) {
    assert_eq!(PlantFile::parse(content).unwrap().plants, problem(json).plants);
}

#[test]
fn json_takes_any_case_aliases_flat_lists_and_fractions() {
    assert_same(r#"{"a": [[0, 1], [2e0, "-1/10"]], "B2": [0, 1], "c2": [1, 0], "D22": 0, "TS": 0}"#, CART);
    assert_same(r#"{"num": [0, 2], "den": [2, 0.2, -4]}"#, r#"{"A": [[-0.1, 2], [1, 0]], "B": [1, 0], "C": [0, 1]}"#);
    let warnings = PlantFile::parse(r#"{"A": 1, "B": 1, "structur": 1}"#).unwrap().warnings;
    assert!(warnings[0].contains("'structur'") && warnings[0].ends_with("structure"));
    assert!(PlantFile::parse(r#"{"A": 1, "B": 1, "max_gain": 1}"#).unwrap().warnings[0].ends_with("--max-gain"));
}

#[test]
fn text_is_read_however_it_was_saved() {
    let script = "% façade\r\nA = [0 1; 2 \u{2212}0.1];\r\nB = [0;\u{a0}1]\rC = [1 0]";
    for text in [script, CART] {
        assert_same(format!("\u{feff}{text}"), CART);
        assert_same(
            [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
            CART,
        );
        assert_same(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), CART);
    }
    assert_same(b"% fa\xe7ade\nA = [0 1; 2 \x960.1]; B = [0; 1]; C = [1 0]", CART);
}

#[test]
fn scripts_follow_matlabs_rules() {
    let scripts = [
        "A = [0, 1\n 2 -.1]; B = [0 1]'; C = [1 , 0];",
        "clc; clear all; close all\nk = 4; b = 1/10; % damping\nA = [0 1; sqrt(k) ...\n -b];\nB = [0; 1]; C = eye(1, 2); figure, step(A, B)",
        "A = zeros(2); A(1, 2) = 1; A(2, :) = [3 - 1, -1e-1]; B = [zeros(1, 1); ones(1)]; C = [1 (0)];",
        "%{\nA = 5\n%}\nA = diag(1, 1) + [0 0; 2 0] - diag([0 10^-1]); B = A(:, 2).^0 - [1; 0]; C = B([2 1]).';",
        "sys = ss([0 1; 2 -0.1], [0; 1], [1 0], 0);\n[K, S, e] = lqr(sys, eye(2), 1);\nfor n = 1:3\n  disp('it''s; 50%')\nend",
        "plant.A = [0 1; 2 -0.1]; plant.B = [0; 1]; plant.C = [1 0];",
    ];
    scripts.into_iter().for_each(|script| assert_same(script, CART));
    let cases = [
        ("[1 -2]", "[1, -2]"),
        ("[1 - 2]", "[-1]"),
        ("[1-2]", "[-1]"),
        ("[-2^2 2^-1]", "[-4, 0.5]"),
        ("[1:3]'", "[1; 2; 3]"),
        ("[1, 2] * [3; 4]", "[11]"),
        ("[[1, 2], [3, 4]]", "[1 2; 3 4]"),
    ];
    cases.into_iter().for_each(|(text, wanted)| assert_eq!(matrix(text), matrix(wanted), "{text}"));
}

#[test]
fn json_behind_a_comment_is_not_taken_for_a_script() {
    assert_refused(PlantFile::parse("// saved today\n{\"A\": 1, \"B\": 1}"), &["JSON has no comments"]);
}

#[test]
fn every_way_to_write_a_transfer_function_agrees() {
    let wanted = r#"{"num": [3, 6], "den": [1, 2, 5]}"#;
    for script in [
        "G = tf([3 6], [1 2 5]);",
        "G = zpk(-2, [-1+2j, -1-2i], 3)",
        "s = tf('s'); G = 3*(s + 2)/(s^2 + 2*s + 5);",
        "num = 3*[1 2]; den = [1 2 5];",
    ] {
        assert_same(script, wanted);
    }
    assert_same("G = tf(1, [1 -2], 0.1)", r#"{"num": 1, "den": [1, -2], "dt": 0.1}"#);
}

#[test]
fn bad_input_is_refused_with_its_place_and_cause() {
    let (deep, wide, long) = (
        "[".repeat(70),
        format!(r#"{{"A": [{}0]}}"#, "0,".repeat(2000)),
        format!(r#"{{"A": {}, "B": 1}}"#, "7".repeat(1001)),
    );
    let cases: [(&str, &[&str]); 23] = [
        (r#"{"A": [[1, 2], [3]], "B": [1, 1]}"#, &["A", "row 2 has 1"]),
        (r#"{"A": [[1, 2], [3, 4]], "B": [[1], [1], [1]]}"#, &["B is 3×1", "2"]),
        ("{\"A\": 1,\n\"B\": \"1/0\"}", &["B", "zero", "line 2"]),
        (r#"{"A": [[NaN]], "B": 1}"#, &["line 1", "not finite"]),
        (r#"{"A": [[null]], "B": 1}"#, &["A, row 1, column 1"]),
        (r#"{"A": 1, "a": 2, "B": 1}"#, &["both A and a"]),
        (r#"{"A": 1, "B": 1, "R": -1}"#, &["R", "semidefinite"]),
        (r#"{"A": 1, "B": 1, "S": 2}"#, &["[Q S; S' R]"]),
        (r#"{"A": 1e401, "B": 1}"#, &["400"]),
        (r#"{"num": [1, 0, 0], "den": [1, 1]}"#, &["improper"]),
        (r#"{"plants": [{"A": 1, "B": 1}, {"A": 1}]}"#, &["plant 2", "B is missing"]),
        (&deep, &["64 levels"]),
        (&wide, &["2000"]),
        (&long, &["1000"]),
        ("", &["empty"]),
        ("A = [0,5 1; 2 3,5]; B = [1; 1]", &["line 1", "decimal comma"]),
        ("A = 1; a = 2; B = 1", &["both A and a"]),
        ("B = 1;\nA = expm(2);", &["line 2", "expm"]),
        ("A = 1; B = 1;\nif x\n  A = 2;\nend", &["line 3", "condition"]),
        ("A = 1; B = 1;\nload other.mat", &["line 2", "could change"]),
        ("A = [1 2\n3 4\n5]; B = 1", &["line 3", "row 3"]),
        ("A = zeros(1e9); B = 1", &["limit"]),
        ("G = tf(1, [1 1]); H = tf(1, [1 2]);", &["both G and H"]),
    ];
    cases.into_iter().for_each(|(content, words)| assert_refused(PlantFile::parse(content), words));
    assert_refused(PlantFile::read("no/such/plant.json"), &["no/such/plant.json", "cannot be read"]);
    assert_refused(PlantFile::parse("MATLAB 7.3 MAT-file"), &["-v7.3", "save('plant.mat'"]);
}

/// Written by Octave 7, SciPy and NumPy; the big-endian .mat files are packed from the format's description, and SciPy reads them.
#[test]
fn stored_plant_files_of_every_format_give_the_same_plant() {
    let files: Vec<_> = std::fs::read_dir(root().join("tests/fixtures/format-1/plants"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(files.len() >= 10);
    for path in files {
        assert_eq!(PlantFile::read(&path).unwrap().plants, problem(CART).plants, "{}", path.display());
    }
}

/// A stored script must stay the same exact plant.
#[test]
fn irrational_values_keep_their_digits() {
    let plants =
        PlantFile::parse("A = diag([exp(1), log(3), sin(1), cos(2), tan(3)]); B = ones(5, 1);").unwrap().plants;
    let digits =
        "diag([2.7182818284590455 1.0986122886681096 0.8414709848078965 -0.4161468365471424 -0.1425465430742778])";
    assert_eq!(plants[0].a(), &matrix(digits));
}

#[test]
fn workspace_variables_that_hint_at_a_mistake_draw_a_warning() {
    let warnings =
        |rest: &str| PlantFile::parse(format!("A = [0 1; 0 -1]; B = [0; 1]; {rest}")).unwrap().warnings.join(" ");
    assert!(warnings("R = 1; N = [0.5; 0];").contains("name it S"));
    assert!(warnings("Ts = 0.1; Ad = eye(2) + Ts * A;").contains("discrete plant"));
    assert!(warnings("r = 0.05;").contains("r is read as the plant's R"));
    assert_eq!(warnings("d = 0; q = eye(2);"), "");
    assert_eq!(warnings("R = 1; N = 100; Ad = eye(2);"), "");
}

fn options(variables: &[&str], parameters: &[&str]) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.variables = variables.iter().map(|text| text.parse().unwrap()).collect();
    for text in parameters {
        let (name, setting) = text.split_once('=').unwrap_or((text, ""));
        options.parameters.push((name.into(), setting.parse().unwrap()));
    }
    options
}

/// The plants as `show` writes them.
fn shown(file: &PlantFile) -> serde_json::Value {
    serde_json::from_str::<serde_json::Value>(&Report::of_sources(&file.sources).to_json()).unwrap()["plants"].take()
}

/// `C (sI - A)⁻¹ B + D` at one point, in floats.
fn response(plant: &Plant) -> nalgebra::DMatrix<f64> {
    let [a, b, c, d] = [plant.a(), plant.b(), plant.c(), plant.d()].map(Matrix::to_floats);
    c * (nalgebra::DMatrix::identity(a.nrows(), a.nrows()) * 1.37 - a).try_inverse().unwrap() * b + d
}

#[track_caller]
fn assert_same_response(got: &Plant, wanted: &Plant, context: &str) {
    let (ours, theirs) = (response(got), response(wanted));
    assert_eq!(
        (got.dt(), got.has_delay(), ours.shape()),
        (wanted.dt(), wanted.has_delay(), theirs.shape()),
        "{context}"
    );
    assert!((&ours - &theirs).amax() <= 1e-9 * theirs.amax(), "{context}: {ours} is not {theirs}");
}
