//! The largest singular value of `C (zI - E)⁻¹ B + D` at one frequency, with its derivative and vectors.
//!
//! On a Schur form each column costs O(n²). With many inputs and outputs the matrix is never
//! formed: Lanczos's method applies it a few times.

use super::explicit::ExplicitResponse;
use super::resolvent::Resolvent;
use super::triangular::Triangular;
use crate::numeric::dense::lanczos::{Lanczos, normalize};
use crate::numeric::dense::product::{apply, apply_add, multiply, transposed};
use crate::numeric::schur::{QuasiTriangular, Schur};
use crate::numeric::{Complex, Mat, Time};

/// Up to this many columns, forming the response is cheaper than applying it.
const MOST_EXPLICIT: usize = 12;

/// Below this share of the squared floor, a sample is of no interest.
const NEGLIGIBLE: f64 = 0.5;

/// The gain at one frequency, and its derivative by the frequency.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sample {
    pub frequency: f64,
    pub gain: f64,
    pub derivative: f64,
}

/// At a sample, the gain is `weight' G input`, `state` is `(zI - E)⁻¹ B input`, and `costate` is
/// `(zI - E')⁻¹ C' weight`. The gain's derivative by any matrix is a product of two of them.
#[derive(Clone)]
pub(crate) struct Directions {
    pub input: Vec<Complex>,
    pub weight: Vec<Complex>,
    pub state: Vec<Complex>,
    pub costate: Vec<Complex>,
}

impl Directions {
    pub fn new(states: usize, inputs: usize, outputs: usize) -> Self {
        let zeros = |length| vec![Complex::ZERO; length];
        Self { input: zeros(inputs), weight: zeros(outputs), state: zeros(states), costate: zeros(states) }
    }
}

#[derive(Clone)]
pub(crate) struct Response {
    pub(super) time: Time,
    pub(super) system: Triangular,
    dual: bool,
    last: Directions,
    /// The sample that `last` belongs to, and its tolerance.
    latest: Option<(Sample, f64)>,
    eigensolver: Eigensolver,
}

/// How the input of highest gain is found.
#[derive(Clone)]
enum Eigensolver {
    OnlyInput,
    Explicit(ExplicitResponse),
    Lanczos(Lanczos),
}

impl Response {
    pub fn new(time: Time, n: usize, inputs: usize, outputs: usize) -> Self {
        let (narrow, wide) = (inputs.min(outputs), inputs.max(outputs));
        let (b, c, d) = (Mat::zeros(n, narrow), Mat::zeros(wide, n), Mat::zeros(wide, narrow));
        Self {
            time,
            system: Triangular {
                t: QuasiTriangular::new(n),
                b,
                c,
                d,
                has_feedthrough: false,
                resolvent: Resolvent::new(n),
                at_infinity: false,
            },
            dual: inputs > outputs,
            last: Directions::new(n, narrow, wide),
            latest: None,
            eigensolver: match narrow {
                ..2 => Eigensolver::OnlyInput,
                2..=MOST_EXPLICIT => Eigensolver::Explicit(ExplicitResponse::new(n, narrow, wide)),
                _ => Eigensolver::Lanczos(Lanczos::new(narrow)),
            },
        }
    }

    pub fn load(&mut self, schur: &Schur, b: &Mat, c: &Mat, d: &Mat) {
        self.latest = None;
        let (system, n) = (&mut self.system, schur.t.size());
        system.has_feedthrough = d.iter().any(|&entry| entry != 0.0);
        if self.dual {
            system.t.mirror(&schur.t);
            multiply(&mut system.b, transposed(&schur.u), transposed(c));
            multiply(&mut system.c, transposed(b), &schur.u);
            system.b.as_mut_slice().chunks_exact_mut(n).for_each(<[f64]>::reverse);
            (0..n / 2).for_each(|j| system.c.swap_columns(j, n - 1 - j));
            d.transpose_to(&mut system.d);
        } else {
            system.t.matrix.copy_from(&schur.t.matrix);
            system.t.blocks.clone_from(&schur.t.blocks);
            multiply(&mut system.b, transposed(&schur.u), b);
            multiply(&mut system.c, c, &schur.u);
            system.d.copy_from(d);
        }
        if let Eigensolver::Explicit(explicit) = &mut self.eigensolver {
            explicit.load(system);
        }
    }

    /// The gain at a frequency, which may be infinite. `tolerance` bounds the error of the singular vectors, unless
    /// the gain is below `floor`. A gain well below the floor may come out too high, with no derivative and no vectors.
    pub fn sample(&mut self, frequency: f64, tolerance: f64, floor: f64) -> Sample {
        if let Some((last, _)) = self.latest.filter(|&(last, own)| last.frequency == frequency && own <= tolerance) {
            return last;
        }
        let found = sample(self, frequency, tolerance, floor * floor);
        // With one column, every sample that has a derivative is exact.
        let own = if self.last.input.len() == 1 { 0.0 } else { tolerance };
        self.latest = (found.gain >= floor).then_some((found, own));
        found
    }

    /// The vectors of the last sample, in the coordinates of the loaded system.
    pub fn directions(&mut self, schur: &Schur, out: &mut Directions) {
        let Directions { input, weight, state, costate } = &mut self.last;
        let (input, weight, state, costate) =
            if self.dual { (weight, input, costate, state) } else { (input, weight, state, costate) };
        out.input.copy_from_slice(input);
        out.weight.copy_from_slice(weight);
        for (out, triangular) in [(&mut out.state, state), (&mut out.costate, costate)] {
            if self.dual {
                triangular.reverse();
            }
            apply(out, &schur.u, triangular);
        }
    }
}

vectorized! {
    fn sample(response: &mut Response, frequency: f64, tolerance: f64, floor: f64) -> Sample {
        let Response { time, system, last, eigensolver, .. } = response;
        let point = time.point(frequency);
        system.at_infinity = frequency.is_infinite();
        if !system.at_infinity {
            system.resolvent.move_to(&system.t, point);
        }
        match eigensolver {
            Eigensolver::OnlyInput => {
                last.input.fill(Complex::ONE);
                system.forward(&last.input, &mut last.state, &mut last.weight);
            }
            Eigensolver::Explicit(explicit) => {
                let bound = explicit.form(system);
                if bound < NEGLIGIBLE * floor {
                    return Sample { frequency, gain: bound.sqrt(), derivative: 0.0 };
                }
                explicit.dominant_input(tolerance, &mut last.input, &mut last.state, &mut last.weight);
            }
            Eigensolver::Lanczos(lanczos) => {
                lanczos.largest(tolerance, floor, |out, x| {
                    system.forward(x, &mut last.state, &mut last.weight);
                    conjugate(&mut last.weight);
                    system.backward(&last.weight, &mut last.costate);
                    apply(out, transposed(&system.b), &last.costate);
                    if system.has_feedthrough {
                        apply_add(out, 1.0, transposed(&system.d), &last.weight);
                    }
                    conjugate(out);
                });
                last.input.copy_from_slice(&lanczos.vector);
                system.forward(&last.input, &mut last.state, &mut last.weight);
            }
        }
        let gain = normalize(&mut last.weight);
        if gain * gain < NEGLIGIBLE * floor {
            return Sample { frequency, gain, derivative: 0.0 };
        }
        conjugate(&mut last.weight);
        system.backward(&last.weight, &mut last.costate);
        let velocity = if *time == Time::Continuous { Complex::I } else { Complex::I * point };
        let mut overlap = Complex::ZERO;
        for (costate, state) in last.costate.iter().zip(&last.state) {
            overlap += costate * state;
        }
        Sample { frequency, gain, derivative: -(velocity * overlap).re }
    }
}

#[inline(always)]
fn conjugate(x: &mut [Complex]) {
    x.iter_mut().for_each(|entry| entry.im = -entry.im);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::{block_diagonal, complexified, identity, realified, spectral_norm};
    use crate::numeric::frequency::resolvent::transfer;
    use crate::numeric::random::Random;

    fn assert_agrees_with_the_svd([a, b, c, d]: [Mat; 4]) {
        let (schur, mut response) =
            (Schur::of(&a).unwrap(), Response::new(Time::Continuous, a.nrows(), d.ncols(), d.nrows()));
        response.load(&schur, &b, &c, &d);
        let gain = |frequency: f64| {
            spectral_norm(&realified(&(transfer(&schur, &b, &c, Complex::new(0.0, frequency)) + complexified(&d))))
        };
        let is_near = |got: f64, wanted: f64, share: f64| (got - wanted).abs() <= share * wanted.abs();
        let (rough, fine) = (response.sample(0.7, 1e-2, 0.0), response.sample(0.7, 1e-9, 0.0));
        assert!(is_near(fine.gain, gain(0.7), 1e-9), "{:?}: {fine:?}", d.shape());
        assert!(d.ncols().min(d.nrows()) > MOST_EXPLICIT || is_near(rough.gain, fine.gain, 2e-2), "{:?}", d.shape());
        assert!((fine.derivative - (gain(0.7001) - gain(0.6999)) / 2e-4).abs() <= 1e-4 * fine.gain, "{:?}", d.shape());
        assert!(is_near(response.sample(f64::INFINITY, 1e-9, 0.0).gain, spectral_norm(&d), 1e-9));
    }

    #[test]
    fn a_lone_direction_does_not_hide_a_higher_one_that_is_spread_out() {
        let schur = Schur::of(&-identity(1)).unwrap();
        for (gap, tolerance) in [(0.035, 1e-2), (0.015, 1e-2), (3e-7, 1e-8), (2e-8, 1e-8)] {
            let d = block_diagonal(&[Mat::from_element(11, 11, 1.0 / 11.0), identity(1) * (1.0 - gap)]);
            let mut response = Response::new(Time::Continuous, 1, 12, 12);
            response.load(&schur, &Mat::zeros(1, 12), &Mat::zeros(12, 1), &d);
            assert!(response.sample(1.0, tolerance, 0.0).gain > 1.0 - tolerance, "{gap}");
        }
    }

    #[test]
    fn every_shape_has_the_gain_and_derivative_of_its_largest_singular_value() {
        let mut random = Random::new(5, 0);
        for (inputs, outputs) in (1..16).flat_map(|inputs| [(inputs, 3), (inputs, 14)]) {
            let a = random.matrix(6, 6) - identity(6) * 4.0;
            let [b, c, d] = [(6, inputs), (outputs, 6), (outputs, inputs)].map(|(i, j)| random.matrix(i, j));
            assert_agrees_with_the_svd([a.clone(), b.clone(), c.clone(), &d * 0.0]);
            assert_agrees_with_the_svd([a.clone(), &b * 0.0, c.clone(), &d * 0.0]);
            let twice = |matrix: Mat, factor: f64| block_diagonal(&[&matrix * factor, matrix]);
            for gap in [0.0, 1e-6, 1e-2] {
                let system = [(&a, 1.0), (&b, 1.0 + gap), (&c, 1.0), (&d, 1.0 + gap)];
                assert_agrees_with_the_svd(system.map(|(matrix, factor)| twice(matrix.clone(), factor)));
            }
        }
    }
}
