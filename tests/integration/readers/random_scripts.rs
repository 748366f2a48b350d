//! Random scripts whose plant is known, among statements that invite a misreading.

use super::*;

/// `@` stands for the plant's variable.
const AROUND_A_SYSTEM: [&str; 8] = [
    "C = pid(2, 1); T = feedback(C*@, 1); step(T)",
    "Gc = tf([1 2], [1 9]); L = series(Gc, @); margin(L); T = feedback(L, 1);",
    "rlocus(@); K = rlocfind(@); closed = feedback(K*@, 1);",
    "tuned = pidtune(@, 'pi'); T = feedback(tuned*@, 1);",
    "lag = tf([5 1], [50 1]); S = 1/(1 + lag*@); bode(S)",
    "for k = 1:3\nstep(feedback(k*@, 1))\nend",
    "controller = tf(4, [1 9 0]); T = feedback(@, controller);",
    "W = tf([1 2], [1 0.01]); K = mixsyn(@, W, [], []);",
];
/// `@A`, `@B` and `@C` stand for the plant's matrices.
const AROUND_MATRICES: [&str; 6] = [
    "[K, S, e] = lqr(@A, @B, eye(2), 1); loop = ss(@A - @B*K, @B, @C, 0); step(loop)",
    "K = place(@A, @B, [-2 -3]); L = place(@A', @C', [-8 -9])';",
    "K = [3 4]; Acl = @A - @B*K; initial(ss(Acl, @B, @C, 0), [1; 0])",
    "model = ss(@A, @B, @C, 0); K = lqr(model, eye(2), 1);",
    "Aa = [@A zeros(2, 1); @C 0]; Ba = [@B; 0]; K = acker(Aa, Ba, [-2 -3 -4]);",
    "if rank(ctrb(@A, @B)) == 2\nK = lqr(@A, @B, eye(2), 1);\nend",
];
const DISTRACTIONS: [&str; 20] = [
    "r = 0.4;",
    "R = 220;",
    "dt = 0.001; t = 0:dt:10;",
    "Ts = 4; wn = 4/Ts;",
    "q = [1 2 3];",
    "E = 2e11;",
    "x0 = [1; 0];",
    "delay = 3; pause(delay)",
    "S = magic(2);",
    "settings.a = 1; settings.b = [1 2];",
    "wanted = tf(16, [1 5.6 16]);",
    "noise = tf(1, [0.1 1]); bode(noise)",
    "figure; hold on; grid minor",
    "title('A = [1 2; 3 4]') % B = 5",
    "y = mystery(3, 'fast');",
    "if mystery, verbose = 1; end",
    "num = [1 2]; den = [1 2 3 4];",
    "[V, D] = eig([1 2; 3 4]);",
    "f = @(t, x) -x; [t, y] = ode45(f, [0 1], 1);",
    "A1 = [1 2; 3 4]; B1 = [1; 1]; C1 = [0 1];",
];
/// After one of these the plant is not known, so any reading is wrong.
const SPOILERS: [&str; 4] = ["@ = mystery(@);", "if mystery, @ = 2*@; end", "eval(text);", "load other_rig"];

#[test]
fn the_plant_is_read_rightly_or_refused() {
    let (rounds, mut read) = (400, 0);
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        let [a, b, c] = [(); 3].map(|()| random.u8(1..10));
        let (definition, anchor, design, wanted) = if random.bool() {
            let name = random.choice(["G", "P", "tank", "rig.model", "sys1"]).unwrap();
            let forms = [
                format!("tf({c}, [1 {a} {b}])"),
                format!("{c}/(s^2 + {a}*s + {b})"),
                format!("ss(tf({c}, [1 {a} {b}]))"),
            ];
            let definition = format!("s = tf('s');\n{name} = {};", random.choice(forms).unwrap());
            (
                definition,
                name.to_string(),
                random.choice(AROUND_A_SYSTEM).unwrap().replace('@', name),
                format!(r#"{{"tf": "{c}/(s^2+{a}*s+{b})"}}"#),
            )
        } else {
            let names = random
                .choice([["A", "B", "C"], ["am", "bm", "cm"], ["A_lon", "B_lon", "C_lon"], ["p.A", "p.B", "p.C"]])
                .unwrap();
            let fill = |text: &str| text.replace("@A", names[0]).replace("@B", names[1]).replace("@C", names[2]);
            let definition = fill(&format!("@A = [0 1; {a} -{b}];\n@B = [0; {c}];\n@C = [1 0];"));
            let wanted = format!(r#"{{"A": [[0, 1], [{a}, -{b}]], "B": [0, {c}], "C": [1, 0]}}"#);
            (definition, names[0].to_string(), fill(random.choice(AROUND_MATRICES).unwrap()), wanted)
        };
        let spoiler = (random.u8(..5) == 0).then(|| random.choice(SPOILERS).unwrap().replace('@', &anchor));
        let mut parts: Vec<String> = [definition].into_iter().chain(spoiler.clone()).chain([design]).collect();
        for _ in 0..random.usize(..7) {
            parts.insert(random.usize(..=parts.len()), random.choice(DISTRACTIONS).unwrap().into());
        }
        let script = parts.join("\n");
        let Ok(file) = PlantFile::parse(&script) else { continue };
        assert!(spoiler.is_none(), "a spoiled plant was read:\n{script}");
        assert_same_response(&file.plants[0], &problem(&wanted).plants[0], &script);
        let plant = &file.plants[0];
        assert!(
            plant.x0().is_none() && plant.r() == &matrix("1") && plant.b1() == plant.b(),
            "a stray key was taken:\n{script}"
        );
        read += 1;
    }
    assert!(read > rounds * 7 / 10, "only {read} were read");
}
