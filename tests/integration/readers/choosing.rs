//! Which of a script's values is taken for the plant, and which for its keys.

use super::*;

const MATRICES: &str = "A = [0 1; 2 -0.1]; B = [0; 1]; C = [1 0];\n";
const RATIO: &str = r#"{"num": [3, 6], "den": [1, 2, 5]}"#;

fn warnings(script: &str) -> String {
    PlantFile::parse(script).unwrap().warnings.join(" ")
}

#[test]
fn the_plant_is_told_from_controllers_and_loops() {
    for rest in [
        "fix = 45/s; T = feedback(fix*rig, 1);",
        "L = tf([8 24], [1 0])*rig; T = feedback(L, 1); step(T)",
        "C = 5/(s^2 + 9*s); T = feedback(rig, C);",
        "C = pid(1, 2); T = C*rig/(1 + C*rig); step(T)",
        "K = rlocfind(rig); T = feedback(K*rig, 1);",
        "rlocus(rig); shaped = (s + 1)/(s + 9)*rig; rlocus(shaped)",
        "z = mystery(rig); lead = tf([1 z], [1 9]); margin(lead*rig)",
        "W1 = tf([1 2], [1 0.1]); other = tf(1, [1 7]); K = mixsyn(rig, W1, [], []); T = feedback(K*other, 1);",
        "for k = [1 2 3], step(feedback(k*rig, 1)); end",
        "n = conv([1 1], [3 6]); nc = [1 1]; dc = [1 9]; ng = [3 6]; dg = [1 2 5]; rlocus(conv(nc, ng), conv(dc, dg))",
    ] {
        let script = format!("s = tf('s'); rig = (3*s + 6)/(s^2 + 2*s + 5);\n{rest}");
        let file = PlantFile::parse(&script).unwrap_or_else(|error| panic!("{rest}: {error}"));
        assert_eq!(file.plants, problem(RATIO).plants, "{rest}");
    }
}

#[test]
fn a_state_design_shows_the_plant_behind_what_it_derives() {
    for rest in [
        "K = [7 2]; closed = ss(A - B*K, B, C, 0); step(closed)",
        "K = place(A + 2*eye(2), B, [-1 -2]);",
        "K = acker([A zeros(2, 1); -C 0], [B; 0], [-1 -2 -3]);",
        "L = place(A', C', [-5 -6])'; estimator = ss(A - L*C, [B L], eye(2), 0);",
        "wanted = tf(16, [1 5.6 16]); K = place(A, B, pole(wanted));",
        "Q = ctrb(A, B); R = 0.1; W = eye(2); L = lqe(A, W, C, W, R);",
        "a = 1.5; c = 3; d = 4;",
        "[V, D] = eig(A); r = 3; S = A'*A; x0 = [1; 0]; dt = 0.01; K = place(A, B, [-1 -2]); x = x0 + dt*A*x0;",
    ] {
        assert_eq!(PlantFile::parse(format!("{MATRICES}{rest}")).unwrap().plants, problem(CART).plants, "{rest}");
    }
    assert_same(
        "F = [0 1; 2 -0.1]; G = [0; 1]; H = [1 0]; K = acker(F, G, [-1 -2]); L = acker(F', H', [-3 -4]);",
        CART,
    );
    assert_same(
        "R = 10; C = 0.5; E = 2e11; A = [0 1; 1/C -1/R]; B = [0; 1];",
        r#"{"A": [[0, 1], [2, -0.1]], "B": [0, 1]}"#,
    );
    assert_same("F = [0 1; 2 -0.1]; G = [0; 1]; H = [1 0]; k = [7 2]; step(ss(F - G*k, G, H, 0))", CART);
    let whole_state = r#"{"A": [[0, 1], [2, -0.1]], "B": [0, 1]}"#;
    assert_same("A = [0 1; 2 -0.1]; B = [0; 1]; C = [B, A*B]; K = acker(A, B, [-1 -2]);", whole_state);
    assert_same("A = [0 2; 4 -0.2]; B = [0; 2]; X = care(A, B, eye(2), 1, [0; 0], 2*eye(2));", whole_state);
}

#[test]
fn the_design_call_gives_the_weights_and_the_time_domain() {
    let read = |rest: &str| shown(&PlantFile::parse(format!("{MATRICES}{rest}")).unwrap())[0].take();
    let plant = read("Q = 9*eye(2); W = C'*C; [K, S] = lqr(A, B, W, 3, [0.5; 0]);");
    assert_eq!((&plant["Q"][0][0], &plant["R"][0][0], &plant["S"][0][0]), (&1.into(), &3.into(), &0.5.into()));
    assert_eq!(read("Ts = 0.1; K = lqr(A, B, eye(2), 1);").get("dt"), None);
    assert_eq!(read("Ts = 0.1; K = dlqr(A, B, eye(2), 1);")["dt"], 0.1);
    assert_eq!(read("K = place(A, B, [0.5 0.2]);")["dt"], 1);
    assert_eq!(read("x = [1; 0]; for k = 1:3, x = A*x + B; end")["dt"], 1);
    assert_eq!(read("sampled = c2d(ss(A, B, C, 0), 0.2); K = dlqr(sampled.a, sampled.b, eye(2), 1);")["dt"], 0.2);
    assert!(warnings("A = [1 0.1; 0 1]; B = [0; 0.1]; Tc = 0.1;").contains("--dt"));
    assert!(warnings("A = [0 1; -0.16 -1]; B = [0; 1]; Ts = 0.1; other = 5;").contains("--dt 0"));
}

#[test]
fn several_plants_are_listed_and_var_chooses() {
    let script = "roll = tf(2, [1 4 0]);\nyaw = tf([3 6], [1 2 5]);\nAp = -1; Bp = 2; rig.A = 3; rig.B = 4;\nrlocus(roll); rlocus(yaw)";
    assert_refused(PlantFile::parse(script), &["roll (line 1, 2 states", "yaw (line 2", "--var"]);
    assert_refused(
        PlantFile::parse("motor = tf(3, [1 5 4]); x = tf([8 24], [1 0]); y = x*motor;"),
        &["both motor and y"],
    );
    let loops = "G = [tf(1, [1 1]), 2; 3, tf(4, [1 4])]; C1 = pidtune(G(1, 1), 'pi'); C2 = pidtune(G(2, 2), 'pi');";
    assert_eq!(PlantFile::parse(loops).unwrap().plants[0].inputs(), 2);
    let read = |names: &[&str]| PlantFile::parse_with(script, &options(names, &[]));
    assert_eq!(read(&["yaw"]).unwrap().plants, problem(RATIO).plants);
    assert_eq!(read(&["A=Ap,B=Bp"]).unwrap().plants, problem(r#"{"A": -1, "B": 2}"#).plants);
    assert_eq!(read(&["rig"]).unwrap().plants, problem(r#"{"A": 3, "B": 4}"#).plants);
    assert_eq!(read(&["roll*yaw", "roll"]).unwrap().plants.iter().map(Plant::states).collect::<Vec<_>>(), [4, 2]);
    assert_refused(read(&["pitch"]), &["--var pitch", "roll"]);
}

#[test]
fn a_name_that_held_several_plants_draws_a_warning() {
    let script = "G = tf(1, [1 1]); rlocus(G)\nG = tf([3 6], [1 2 5]); rlocus(G)";
    assert_same(script, RATIO);
    assert!(warnings(script).contains("--var G@1"));
    assert_eq!(PlantFile::parse_with(script, &options(&["G@1"], &[])).unwrap().plants[0].states(), 1);
}

#[test]
fn a_plant_that_is_not_understood_is_never_replaced() {
    for script in [
        "C = tf(1, [1 1]);\nG = mystery(3);\nT = feedback(C*G, 1);",
        "other = tf(1, [1 1]);\nG = tf(1, mystery);\nrlocus(G)",
        "G = tf(1, [1 1]);\nG = mystery(G);",
        "P = tf(1, [1 1]);\nG = mystery(P);",
        "A = 1; B = 1;\nAd = mystery(A);\nK = dlqr(Ad, B, 1, 1);",
        "other = tf(1, [1 1]);\nstep(mystery)",
        "G = tf(1, [1 1]);\nG.mystery = 2;\nstep(G)",
    ] {
        assert_refused(PlantFile::parse(script), &["line 2", "mystery"]);
    }
    assert_refused(PlantFile::parse("G = exp(-s)/(s+1);"), &["line 1", "s = tf('s')"]);
}

#[test]
fn a_parameter_sets_a_variable_of_the_script() {
    let script = "k = 1; b = 0.1; spare = 3; k = 2*k; A = [0 1; k -b]; B = [0; 1]; C = [1 0];";
    let read = |settings: &[&str]| PlantFile::parse_with(script, &options(&[], settings));
    assert_eq!(read(&["k=4"]).unwrap().plants[0].a(), &matrix("[0 1; 8 -0.1]"));
    let file = read(&["k=20%", "b"]).unwrap();
    assert_eq!(shown(&file)[0]["parameters"], serde_json::json!({"b": "positive", "k": [0.8, 1, 1.2]}));
    assert_eq!(file.plants[0].at(&[number("0.1"), number("1")]).unwrap(), problem(CART).plants[0]);
    assert_refused(read(&["spare=1"]), &["--parameter spare", "does not depend"]);
    assert_refused(read(&["A=1"]), &["--parameter A", "single number"]);
    let uncertain = PlantFile::parse("m = ureal('m', 2, 'Percentage', 50); G = tf(1, [m 1]);").unwrap();
    assert_eq!(shown(&uncertain)[0]["parameters"]["m"], serde_json::json!([1, 2, 3]));
}
