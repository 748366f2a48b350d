//! Times the inner loops on seeded random plants, and prints each name with its seconds.
//!
//! `cargo bench -- lqr groebner` runs only the kernels whose names start with those words.

use std::hint::black_box;
use std::time::{Duration, Instant};

use gainsmith::algebra::{GroebnerBasis, MonomialOrder, Polynomial, Ring};
use gainsmith::nalgebra::DMatrix;
use gainsmith::{
    Budget, FamilySettings, Matrix, Objective, Plant, Problem, Settings, certify, cost_and_gradient, family,
};

/// Prints the median time of a call, over at least three calls and half a second.
fn measure<T>(name: &str, mut work: impl FnMut() -> T) {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if !wanted.is_empty() && !wanted.iter().any(|start| name.starts_with(start)) {
        return;
    }
    let (began, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || began.elapsed() < Duration::from_millis(500) {
        let call = Instant::now();
        black_box(work());
        times.push(call.elapsed());
    }
    times.sort();
    println!("{name:24} {:.3e}", times[times.len() / 2].as_secs_f64());
}

/// A dense stable plant with three inputs, three outputs and three-digit entries.
fn stable_plant(states: usize) -> Problem {
    let mut random = fastrand::Rng::with_seed(1);
    let mut matrix = |rows: usize, columns: usize, shift: f64| -> Matrix {
        let mut row = |i: usize| {
            let entry = |j: usize| format!("{:.3}", 2.0 * random.f64() - 1.0 - if i == j { shift } else { 0.0 });
            (0..columns).map(entry).collect::<Vec<_>>().join(" ")
        };
        format!("[{}]", (0..rows).map(&mut row).collect::<Vec<_>>().join("; ")).parse().unwrap()
    };
    let a = matrix(states, states, 0.7 * (states as f64).sqrt());
    Plant::state_space(a, matrix(states, 3, 0.0)).c(matrix(3, states, 0.0)).build().unwrap().into()
}

fn costs() {
    for (objective, states) in
        [Objective::Lqr, Objective::Hinf].into_iter().flat_map(|o| [10, 30, 100, 300].map(|n| (o, n)))
    {
        // No gain comes twice, since the Schur forms of recent loops are remembered.
        let mut random = fastrand::Rng::with_seed(2);
        let mut next_gain = || DMatrix::from_element(3, 3, 1e-3 * (2.0 * random.f64() - 1.0));
        cost_and_gradient(&stable_plant(states), &objective.into(), |evaluate| {
            measure(&format!("{objective}/{states}"), || evaluate(&next_gain()).unwrap());
        })
        .unwrap();
    }
}

fn proofs() {
    for states in [10, 30, 100] {
        let problem = stable_plant(states);
        measure(&format!("certify/{states}"), || certify(&problem, &Settings::default(), &Budget::default()).unwrap());
    }
}

fn families() {
    let mut settings = FamilySettings::default();
    settings.reduce_limit = Duration::ZERO;
    for states in [4, 10, 30] {
        let problem = stable_plant(states);
        measure(&format!("family/{states}"), || family(&problem, &settings, &Budget::default()).unwrap());
    }
}

/// Katsura's equations in the variables u(0) to u(n).
fn katsura(n: i64) -> Vec<Polynomial> {
    let u = |i: i64| if i.abs() <= n { Polynomial::variable(i.unsigned_abs() as usize) } else { Polynomial::zero() };
    let equation = |m: i64| Polynomial::total((-n..=n).map(|l| u(l).times(&u(m - l)))).minus(&u(m));
    (0..n).map(equation).chain([Polynomial::total((-n..=n).map(u)).minus(&Polynomial::one())]).collect()
}

/// The equations of the cyclic n-roots.
fn cyclic(n: usize) -> Vec<Polynomial> {
    let run = |first: usize, length: usize| {
        (first..first + length).fold(Polynomial::one(), |product, i| product.times(&Polynomial::variable(i % n)))
    };
    let sums = (1..n).map(|length| Polynomial::total((0..n).map(|first| run(first, length))));
    sums.chain([run(0, n).minus(&Polynomial::one())]).collect()
}

fn bases() {
    let ideals =
        [("katsura-5", katsura(5)), ("katsura-7", katsura(7)), ("cyclic-5", cyclic(5)), ("cyclic-6", cyclic(6))];
    for (name, ideal) in ideals {
        let basis = || GroebnerBasis::new(black_box(&ideal), ideal.len(), MonomialOrder::DegRevLex, &Budget::default());
        measure(&format!("groebner/{name}"), || basis().unwrap());
    }
}

fn main() {
    costs();
    proofs();
    families();
    bases();
}
