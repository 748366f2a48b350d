//! The inner loops, each on seeded random plants.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion};
use gainsmith::algebra::{GroebnerBasis, MonomialOrder, Polynomial, Ring};
use gainsmith::nalgebra::DMatrix;
use gainsmith::{
    Budget, FamilySettings, Matrix, Objective, Plant, Problem, Settings, certify, cost_and_gradient, family,
};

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

fn costs(criterion: &mut Criterion) {
    for (objective, states) in
        [Objective::Lqr, Objective::Hinf].into_iter().flat_map(|o| [10, 30, 100, 300].map(|n| (o, n)))
    {
        // Two gains take turns, so that no evaluation can reuse the last one's Schur form.
        let gains = [1e-3, -1e-3].map(|entry| DMatrix::from_element(3, 3, entry));
        let mut turns = gains.iter().cycle();
        cost_and_gradient(&stable_plant(states), &objective.into(), |evaluate| {
            criterion.bench_function(&format!("{objective}/{states}"), |bencher| {
                bencher.iter(|| evaluate(turns.next().unwrap()).unwrap());
            });
        })
        .unwrap();
    }
}

fn proofs(criterion: &mut Criterion) {
    for states in [10, 30, 100] {
        criterion.bench_with_input(BenchmarkId::new("certify", states), &stable_plant(states), |bencher, problem| {
            bencher.iter(|| certify(problem, &Settings::default(), &Budget::default()).unwrap());
        });
    }
}

fn families(criterion: &mut Criterion) {
    let mut settings = FamilySettings::default();
    settings.reduce_limit = Duration::ZERO;
    for states in [4, 10, 30] {
        criterion.bench_with_input(BenchmarkId::new("family", states), &stable_plant(states), |bencher, problem| {
            bencher.iter(|| family(problem, &settings, &Budget::default()).unwrap());
        });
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

fn bases(criterion: &mut Criterion) {
    let ideals =
        [("katsura-5", katsura(5)), ("katsura-7", katsura(7)), ("cyclic-5", cyclic(5)), ("cyclic-6", cyclic(6))];
    for (name, ideal) in ideals {
        let basis = || GroebnerBasis::new(black_box(&ideal), ideal.len(), MonomialOrder::DegRevLex, &Budget::default());
        criterion.bench_function(&format!("groebner/{name}"), |bencher| bencher.iter(|| basis().unwrap()));
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500))
        .configure_from_args();
    for group in [costs, proofs, families, bases] {
        group(&mut criterion);
    }
    criterion.final_summary();
}
