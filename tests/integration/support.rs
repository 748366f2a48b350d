//! Plants to test with, and judges that share no code with the library.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

use gainsmith::nalgebra::DMatrix;
use gainsmith::*;
use num_traits::{One, Signed, ToPrimitive, Zero};
use proptest::test_runner::{Config, RngSeed};

pub fn matrix(text: &str) -> Matrix {
    text.parse().unwrap()
}

pub fn number(text: &str) -> Rational {
    matrix(text)[(0, 0)].clone()
}

pub fn fraction(top: i64, bottom: i64) -> Rational {
    Rational::new(top.into(), bottom.into())
}

pub fn float(value: &Rational) -> f64 {
    value.to_f64().unwrap()
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn example_path(name: &str) -> PathBuf {
    root().join("examples/plants").join(format!("{name}.json"))
}

pub fn example(name: &str) -> Problem {
    Problem::new(PlantFile::read(example_path(name)).unwrap().plants)
}

/// A problem from the text of a plant file.
pub fn problem(text: &str) -> Problem {
    Problem::new(PlantFile::parse(text).unwrap().plants)
}

/// Generous, so that no result depends on the machine's speed.
pub fn budget() -> Budget {
    Budget::new(std::time::Duration::from_secs(600))
}

pub fn settings(objective: Objective) -> Settings {
    let mut settings = Settings::from(objective);
    settings.starts = Some(12);
    settings
}

pub fn few_starts() -> Settings {
    let mut settings = Settings::default();
    settings.starts = Some(6);
    settings
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() }
}

/// The design, whose certificate has passed through its file format and the checker.
#[track_caller]
pub fn found(outcome: Result<Outcome<Design>>) -> Design {
    let outcome = outcome.unwrap();
    let Outcome::Found(design) = outcome else { panic!("{outcome}") };
    assert_valid(&design.certificate);
    *design
}

#[track_caller]
pub fn refuted<T: std::fmt::Debug>(outcome: Result<Outcome<T>>) -> Infeasible {
    let outcome = outcome.unwrap();
    let Outcome::Infeasible(proof) = outcome else { panic!("{outcome:?}") };
    assert_valid(&proof.certificate);
    *proof
}

/// Leaves a copy for `tests/python/test_audit.py`, where the second checker must come to the same verdict.
pub fn keep_for_audit(text: &str) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("certificates");
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(text);
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join(format!("{hash:016x}.json")), text).unwrap();
}

/// The verdict on the text of a certificate.
pub fn verify_text(text: &str) -> Result<Verdict> {
    keep_for_audit(text);
    verify(&Certificate::from_json(text)?, &budget())
}

#[track_caller]
pub fn assert_valid(certificate: &Certificate) {
    assert_eq!(verify_text(&certificate.to_json()).unwrap(), Verdict::Valid);
}

#[track_caller]
pub fn assert_close(got: f64, wanted: f64, tolerance: f64) {
    assert!((got - wanted).abs() <= tolerance * wanted.abs(), "{got} is not {wanted}");
}

#[track_caller]
pub fn assert_near(got: &Matrix, wanted: &str, tolerance: f64) {
    let wanted = matrix(wanted).to_floats();
    assert!((got.to_floats() - &wanted).amax() <= tolerance * wanted.amax(), "{got} is not {wanted}");
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

pub type Exact = DMatrix<Rational>;

pub fn exact(matrix: &Matrix) -> Exact {
    Exact::from_fn(matrix.rows(), matrix.columns(), |i, j| matrix[(i, j)].clone())
}

/// For a plant with no feedthrough.
pub fn closed_loop(plant: &Plant, gain: &Matrix) -> Exact {
    exact(plant.a()) - exact(plant.b()) * exact(gain) * exact(plant.c())
}

/// Highest power first, by Faddeev and LeVerrier.
pub fn characteristic(a: &Exact) -> Vec<Rational> {
    let (mut coefficients, mut term) = (vec![Rational::one()], a.clone());
    for k in 1..=a.nrows() {
        let next = -term.trace() / fraction(k as i64, 1);
        term = a * (term + Exact::from_diagonal_element(a.nrows(), a.nrows(), next.clone()));
        coefficients.push(next);
    }
    coefficients
}

/// Routh's reduction, or Schur and Cohn's in discrete time.
pub fn is_stable(a: &Exact, discrete: bool) -> bool {
    let mut p = characteristic(a);
    while p.len() > 1 {
        let last = p.len() - 1;
        if if discrete { p[last].abs() >= p[0].abs() } else { !(&p[0] * &p[1]).is_positive() } {
            return false;
        }
        p = match discrete {
            true => (0..last).map(|i| &p[i] - &p[last] / &p[0] * &p[last - i]).collect(),
            false => (1..=last)
                .map(|i| if i % 2 == 0 && i < last { &p[i] - &p[0] / &p[1] * &p[i + 1] } else { p[i].clone() })
                .collect(),
        };
    }
    true
}

pub fn stabilizes(plant: &Plant, gain: &Matrix) -> bool {
    is_stable(&closed_loop(plant, gain), !plant.dt().is_zero())
}

/// Small random exact data.
pub struct Draw(pub fastrand::Rng);

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn matrix(&mut self, rows: usize, columns: usize, denominator: i64) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| fraction(self.0.i64(-3..=3), denominator))
    }

    /// A matrix of at most this rank.
    pub fn of_rank(&mut self, rows: usize, columns: usize, rank: usize) -> Matrix {
        self.matrix(rows, rank, 1) * self.matrix(rank, columns, 1)
    }

    pub fn plant(&mut self, (n, m, p): (usize, usize, usize), discrete: bool) -> Plant {
        let a = self.matrix(n, n, if discrete { 4 } else { 1 });
        Plant::state_space(a, self.matrix(n, m, 1))
            .c(self.matrix(p, n, 1))
            .dt(fraction(discrete.into(), 1))
            .build()
            .unwrap()
    }

    /// A plant that the returned gain stabilizes.
    pub fn stabilizable(&mut self, (n, m, p): (usize, usize, usize), discrete: bool) -> (Plant, Matrix) {
        let (b, c, gain) = (self.matrix(n, m, 1), self.matrix(p, n, 1), self.matrix(m, p, 2));
        let shift = Matrix::from_fn(n, n, |i, j| fraction(if i == j && !discrete { -2 } else { 0 }, 1));
        let stable = std::iter::repeat_with(|| self.matrix(n, n, if discrete { 5 } else { 2 }) + &shift)
            .find(|a| is_stable(&exact(a), discrete))
            .unwrap();
        (Plant::state_space(stable + &b * &gain * &c, b).c(c).dt(fraction(discrete.into(), 1)).build().unwrap(), gain)
    }
}

/// The exit code, standard output and standard error of the command.
pub fn command(words: &[&str]) -> (i32, String, String) {
    let output =
        std::process::Command::new(env!("CARGO_BIN_EXE_gainsmith")).args(words).current_dir(root()).output().unwrap();
    for pair in words.windows(2).filter(|pair| pair[0] == "--certificate" && Path::new(pair[1]).is_file()) {
        keep_for_audit(&std::fs::read_to_string(pair[1]).unwrap());
    }
    (
        output.status.code().unwrap_or(-1),
        String::from_utf8_lossy(&output.stdout).into(),
        String::from_utf8_lossy(&output.stderr).into(),
    )
}

pub fn command_json(words: &[&str]) -> (i32, serde_json::Value) {
    let (code, out, error) = command(&[words, &["--json"]].concat());
    (code, serde_json::from_str(&out).unwrap_or_else(|cause| panic!("{cause}: {out} {error}")))
}
