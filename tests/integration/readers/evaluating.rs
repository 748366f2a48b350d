//! What the statements and functions of a script mean. Octave's control package gives the same systems, where it has the function.

use super::*;

/// Each script leaves a system `G`, which is the formula beside it, with that period.
const SYSTEMS: [(&str, &str, &str); 28] = [
    ("d = [1 0 -2]; d(d <= 0) = 3; d(d > 0) = 2*d; G = tf(1, d([true true false]));", "1/(2*s+6)", "0"),
    ("s = tf('s'); G = 1/s + 1/s^2;", "(s+1)/s^2", "0"),
    ("G = series(tf(1, [1 1]), tf([1 3], [1 2]));", "(s+3)/((s+1)*(s+2))", "0"),
    ("G = parallel(tf(1, [1 1]), ss(-2, 1, 3, 0));", "1/(s+1) + 3/(s+2)", "0"),
    ("G = feedback(tf(2, [1 1 0]), tf(1, [1 5]));", "2*(s+5)/(s*(s+1)*(s+5) + 2)", "0"),
    ("G = feedback(tf(2, [1 1]), 3, +1);", "2/(s-5)", "0"),
    ("G = minreal(tf([1 -1], [1 1 -2]));", "1/(s+2)", "0"),
    ("G = minreal(ss([-1 0; 0 2], [1; 0], [1 1], 0));", "1/(s+1)", "0"),
    ("G = -2*ss(-1, 1, 1, 1)*ss(-3, 2, 1, 0)/4;", "-(s+2)/((s+1)*(s+3))", "0"),
    ("G = dss([-1 1; 0 3], [0; 1], [1 0], 0, [2 0; 0 -0.5]);", "-2/((2*s+1)*(s+6))", "0"),
    ("G = tf({1, [1 0]; 2, 3}, {[1 1], [1 2]; [1 3], [1 1]});", "[1/(s+1), s/(s+2); 2/(s+3), 3/(s+1)]", "0"),
    ("H = [tf(1, [1 1]), 2; 0, tf(3, [1 2])]; G = H*[1; 2];", "[1/(s+1) + 4; 6/(s+2)]", "0"),
    ("H = ss([-1 0; 0 -2], eye(2), [1 1; 0 1], 0); G = H(1, 2);", "1/(s+2)", "0"),
    ("G = append(tf(1, [1 1]), tf(2, [1 2]));", "[1/(s+1), 0; 0, 2/(s+2)]", "0"),
    ("G = c2d(tf(1, [1 0 0]), 0.5);", "(z+1)/(8*(z-1)^2)", "0.5"),
    ("G = c2d(tf(1, [1 1]), 0.1);", "(1 - exp(-0.1))/(z - exp(-0.1))", "0.1"),
    ("G = c2d(ss(-1, 1, 1, 0), 2, 'tustin');", "(z+1)/(2*z)", "2"),
    ("G = filt([0 1], [1 -0.5 0.25], 0.2);", "z/(z^2 - 0.5*z + 0.25)", "0.2"),
    ("z = tf('z', 0.1); G = z^-2/(z - 0.9);", "1/(z^3 - 0.9*z^2)", "0.1"),
    ("G = tf(1, [1 1]); set(G, 'Ts', 0.1);", "1/(z+1)", "0.1"),
    ("[n, d] = ss2tf([0 1; -2 -3], [0; 1], [4 1], 0); G = tf(n, d);", "(s+4)/(s^2+3*s+2)", "0"),
    ("[a, b, c, d] = ssdata(tf([1 2 3], [2 3 4])); G = ss(a, b, c, d);", "(s^2+2*s+3)/(2*s^2+3*s+4)", "0"),
    ("[n, d] = tfdata(zpk(-1, [-2+1i, -2-1i], 2), 'v'); G = tf(n, conv(d, [1 0]));", "2*(s+1)/(s*(s^2+4*s+5))", "0"),
    ("G = tf(1, 1); for k = 1:3, G = G*tf(k, [1 k]); end", "6/((s+1)*(s+2)*(s+3))", "0"),
    ("p = struct('k', 2, 'lags', [1 4]); lag = @(T) tf(1, [T 1]); G = p.k*lag(p.lags(end));", "2/(4*s+1)", "0"),
    (
        "n = 0; while true, n = n + 1; if n >= 3, break; end; end\nswitch n\ncase {1, 2}\nk = 1;\notherwise\nk = 7;\nend\nG = tf(k, [1 n]);",
        "7/(s+3)",
        "0",
    ),
    (
        "A = reshape(1:9, 3, 3); A(:, 2) = []; A(3, :) = []; G = ss(-A, kron([1; 2], 1), fliplr([0 1]), 0);",
        "(s-6)/(s^2+9*s-6)",
        "0",
    ),
    ("c = {[1 2], 'x'}; c{3} = poly([-1 -3]); G = tf(c{1}, c{3});", "(s+2)/((s+1)*(s+3))", "0"),
];

#[test]
fn systems_are_built_as_in_matlab() {
    for (script, formula, dt) in SYSTEMS {
        let got =
            PlantFile::parse_with(script, &options(&["G"], &[])).unwrap_or_else(|error| panic!("{script}: {error}"));
        let mut options = ReadOptions::default();
        options.dt = Some(number(dt));
        assert_same_response(&got.plants[0], &PlantFile::from_formula(formula, &options).unwrap().plants[0], script);
    }
}

#[test]
fn every_spelling_of_a_dead_time_is_kept() {
    for script in [
        "G = tf(2, [5 1], 'InputDelay', 1.5);",
        "G = tf(2, [5 1], OutputDelay=1.5);",
        "G = tf(2, [5 1], 'ioDelay', 1); G.InputDelay = 9; G.InputDelay = 0.5;",
        "G = zpk([], -0.2, 0.4); set(G, 'InputDelay', 1.5);",
        "s = tf('s'); G = exp(-s)*2/(5*s + 1)*exp(-s/2);",
        "s = tf('s'); G = 2/(5*s + 1); T = feedback(pid(1, 1)*G*exp(-1.5*s), 1);",
        "G = tf(2, [5 1]); D = tf(1, 1, 'InputDelay', 1.5); T = feedback(pid(1, 1)*G*D, 1);",
        "G = tf(2, [5 1], 'InputDelay', 1.5); rlocus(pade(G, 2))",
        "P = tf(2, [5 1]); G = P; G.InputDelay = 1.5; [n, d] = pade(1.5, 1); rlocus(P*tf(n, d))",
        "G = ss(-0.2, 1, 0.4, 0, 'InputDelay', 1.5); [A, B] = ssdata(G); K = lqr(A, B, 1, 1);",
    ] {
        let file = PlantFile::parse(script).unwrap_or_else(|error| panic!("{script}: {error}"));
        assert_eq!(shown(&file)[0]["delay"], 1.5, "{script}");
        assert_same_response(&file.plants[0], &problem(r#"{"tf": "2*exp(-1.5*s)/(5*s+1)"}"#).plants[0], script);
    }
    assert_same(
        "G = tf(1, [1 -0.5], 0.1, 'InputDelay', 2);",
        r#"{"num": 1, "den": [1, -0.5], "dt": 0.1, "delay": 0.2}"#,
    );
    assert_refused(
        PlantFile::parse("G = tf(1, [1 1], 'InputDelay', 1); [n, d] = tfdata(G, 'v'); rlocus(n, d)"),
        &["dead time", "--var G"],
    );
}

#[test]
fn functions_globals_and_symbols_are_followed() {
    for script in [
        "function main\n[A, B, C] = cart(0.1);\nK = lqr(A, B, eye(2), 1);\nend\nfunction [A, B, C] = cart(b)\nA = [0 1; 2 -b]; B = [0; 1]; C = [1 0];\nend",
        "function main(k)\nif nargin < 1, k = 2; end\nA = stiff(k); B = [0; 1]; C = [1 0];\nfunction A = stiff(k)\nA = [0 1; k -0.1];",
        "global k\nk = 1; double_it(); A = [0 1; k -0.1]; B = [0; 1]; C = [1 0];\nfunction double_it()\nglobal k\nk = 2*k;\nend",
        "syms x v u\nf = [v; 2*sin(x) - v/10 + u*cos(x)];\nA = double(subs(jacobian(f, [x v]), [x v u], [0 0 0]));\nB = double(subs(diff(f, u), x, 0)); C = [1 0];",
    ] {
        assert_same(script, CART);
    }
    assert_same(
        "syms s\n[n, d] = numden(1/(s + 1) + 1/(s + 2)); G = tf(sym2poly(n), sym2poly(d));",
        r#"{"num": [2, 3], "den": [1, 3, 2]}"#,
    );
}

#[test]
fn a_script_loads_and_calls_the_files_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    std::fs::copy(root().join("tests/fixtures/format-1/plants/scipy-v5.mat"), folder.path().join("cart.mat")).unwrap();
    write("constants.m", "k = 2;");
    write("damping.m", "function b = damping(k)\nb = k/20;");
    write("design.m", "load cart\nconstants\nA = [0 1; k -damping(k)];\nK = place(A, B, [-1 -2]);");
    assert_eq!(Plant::read(folder.path().join("design.m")).unwrap(), problem(CART).plants[0]);
    write("design.m", "A = 1; B = 1;\nother_constants");
    assert_refused(Plant::read(folder.path().join("design.m")), &["line 2", "other_constants.m"]);
}

#[test]
fn what_is_not_understood_spoils_only_what_it_could_change() {
    let plant = "A = [0 1; 2 -0.1]; B = [0; 1]; C = [1 0];\n";
    for rest in [
        "y = mystery(A) @ 3;",
        "if mystery, x = 1; end",
        "while mystery\nt = t + 1;\nend",
        "disp it's",
        "load data.txt",
        "x = 1; while true, x = x/3; end",
    ] {
        assert_same(format!("{plant}{rest}"), CART);
    }
    assert_same("p.A = [0 1; 2 -0.1]; p.B = [0; 1]; p.C = [1 0]; if mystery, p.verbose = 1; end", CART);
    for (rest, cause) in [
        ("A(2, 1) = mystery(3);", "mystery"),
        ("if mystery A(2, 1) = 5; end", "condition"),
        ("for k = 1:mystery, B = 2*B; end", "loop"),
        ("for k = 1:3, if mystery, break; end, A = A + 1; end", "loop"),
        ("if mystery, return; end; C = [0 1];", "condition"),
        ("try, C = [0 1]; catch, end", "condition"),
        ("eval('A = 1')", "eval"),
        ("[B, other] = mystery();", "mystery"),
        ("A = A @ 2", "not understood"),
    ] {
        assert_refused(PlantFile::parse(format!("{plant}{rest}")), &["line 2", cause]);
    }
}

#[test]
fn the_work_of_a_script_is_limited() {
    assert_refused(PlantFile::parse("function A = f()\nA = f();\nend"), &["limit"]);
    assert_refused(PlantFile::parse("s = tf('s'); G = 1/(s + 1)^5000;"), &["line 1", "limit"]);
    assert_refused(PlantFile::parse("A = 3; for k = 1:100, A = A^2; end, B = 1;"), &["1000 digits"]);
    assert_refused(PlantFile::parse(format!("A = {}1{}; B = 1;", "(".repeat(80), ")".repeat(80))), &["64 levels"]);
}
