//! A plant in floating point: its true frequency response, and the Padé model that gives the poles of its loops.

use super::law::FloatModel;
use super::polynomials::corners;
use crate::budget::Budget;
use crate::error::Halting;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Ring};
use crate::model::Plant;
use crate::numeric::dense::balance::system_scales;
use crate::numeric::dense::{from_blocks, identity, solve};
use crate::numeric::elementary::{complex_ln, exp, from_polar, magnitude, quick_magnitude};
use crate::numeric::frequency::spectrum::Spectrum;
use crate::numeric::schur::{Schur, eigenvalues};
use crate::numeric::{Complex, Mat};

/// Up to this many states, exact polynomials tell the integrators from the slow poles, and give the zeros.
const MOST_EXACT_STATES: usize = 40;
/// A pole or a zero with less damping than this makes a peak that is narrower than the frequency grid.
pub(super) const LIGHT_DAMPING: f64 = 0.15;
const HIGHEST_PADE_ORDER: usize = 60;
/// A discrete pole that decays faster than this in one period is as good as zero.
const FASTEST_DECAY: f64 = 3.0;

/// A state-space model in the basis of its real Schur form.
struct Triangular {
    schur: Schur,
    b: Mat,
    c: Mat,
    d: Mat,
}

impl Triangular {
    fn new([a, b, c, d]: [&Matrix; 4]) -> Option<Self> {
        let [a, b, c] = [a, b, c].map(Matrix::to_floats);
        let scales = system_scales(&a, &b, &c);
        let schur = Schur::of(&a.map_with_location(|i, j, entry| entry * scales[j] / scales[i]))?;
        let b = schur.u.transpose() * b.map_with_location(|i, _, entry| entry / scales[i]);
        let c = c.map_with_location(|_, j, entry| entry * scales[j]) * &schur.u;
        Some(Self { schur, b, c, d: d.to_floats() })
    }

    /// `c (sI - a)⁻¹ b + d`, by back substitution.
    fn response(&self, points: &[Complex]) -> Spectrum {
        let (t, count) = (&self.schur.t.matrix, points.len());
        let (mut response, mut solved) = (Spectrum::constant(&self.d, count), vec![Complex::ZERO; count]);
        for (input, column) in (0..self.b.ncols()).map(|input| (input, self.b.columns(input, 1).into_owned())) {
            let mut states = Spectrum::constant(&column, count);
            for block in self.schur.t.blocks.iter().rev() {
                let (first, last) = (block.start, block.end - 1);
                if first == last {
                    let values = states.entry_mut((first, 0)).iter_mut().zip(points);
                    values.for_each(|(state, point)| *state /= point - t[(first, first)]);
                } else {
                    let (upper, lower) = (t[(first, last)], t[(last, first)]);
                    for (k, point) in points.iter().enumerate() {
                        let (shift, x, y) =
                            (point - t[(first, first)], states.entry((first, 0))[k], states.entry((last, 0))[k]);
                        let inverse = (shift * shift - upper * lower).inv();
                        states.entry_mut((first, 0))[k] = (shift * x + upper * y) * inverse;
                        states.entry_mut((last, 0))[k] = (shift * y + lower * x) * inverse;
                    }
                }
                for state in block.clone() {
                    solved.copy_from_slice(states.entry((state, 0)));
                    (0..first).for_each(|row| states.add_to((row, 0), t[(row, state)], &solved));
                    (0..self.c.nrows()).for_each(|row| response.add_to((row, input), self.c[(row, state)], &solved));
                }
            }
        }
        response
    }
}

pub(crate) struct OpenLoop {
    pub dt: f64,
    /// The numbers of inputs and of outputs.
    pub shape: (usize, usize),
    /// The plant's poles and zeros but for the integrators, and those of any weights, in the `s` plane.
    pub corners: Vec<Complex>,
    /// The shortest and the longest delay that is not zero.
    pub delays: Option<[f64; 2]>,
    /// The number of Padé states for each delay.
    pub pade_order: usize,
    /// The model from the delayed inputs, each of which is one of the plant's inputs and a time.
    rational: Triangular,
    delayed_inputs: Vec<(usize, f64)>,
    /// `A`, `B`, `C` and `D` of the Padé model.
    guide: [Mat; 4],
    triangular_guide: Option<Triangular>,
}

impl OpenLoop {
    /// The least order of a Padé model whose poles or costs a result shows. Its slow poles have about nine digits.
    pub const ACCURATE_ORDER: usize = 16;

    /// `least_order` is that of the Padé model, which is raised to reach the plant's resonances.
    pub fn new(plant: &Plant, least_order: usize, budget: &Budget) -> Halting<Self> {
        let too_large = || crate::error::error!("the plant's numbers are too large for floating point");
        let (b, d) = plant.delays.as_ref().map_or((&plant.b, &plant.d), |delays| (&delays.b, &delays.d));
        let rational = Triangular::new([&plant.a, b, &plant.c, d]).ok_or_else(too_large)?;
        let inputs = plant.delays.iter().flat_map(|delays| &delays.inputs);
        let delayed_inputs: Vec<(usize, f64)> = inputs.map(|own| (own.input, own.time.to_float())).collect();
        let times = || delayed_inputs.iter().map(|own| own.1).filter(|&time| time > 0.0);
        let (delays, dt) = (times().reduce(f64::min).zip(times().reduce(f64::max)), plant.dt.to_float());
        let corners = poles_and_zeros(plant, &rational.schur.eigenvalues, budget)?;
        let corners: Vec<Complex> = corners.into_iter().map(|corner| in_s_plane(corner, dt)).collect();
        let turns = highest_resonance(&corners) * delays.map_or(0.0, |(_, longest)| longest);
        let pade_order = (least_order + turns.min(1e3) as usize).min(HIGHEST_PADE_ORDER);
        let guide = plant.with_pade(pade_order);
        let guide = [&guide.a, &guide.b, &guide.c, &guide.d];
        Ok(Self {
            dt,
            shape: (plant.inputs(), plant.outputs()),
            corners,
            delays: delays.map(Into::into),
            pade_order,
            rational,
            delayed_inputs,
            triangular_guide: delays.and_then(|_| Triangular::new(guide)),
            guide: guide.map(Matrix::to_floats),
        })
    }

    /// Makes the frequency grids cover these poles and zeros too, which are in `s` or in `z`.
    pub fn add_corners(&mut self, corners: &[Complex]) {
        self.corners.extend(corners.iter().map(|&corner| in_s_plane(corner, self.dt)));
    }

    pub fn states(&self) -> usize {
        self.rational.b.nrows()
    }

    /// The frequencies at which something happens to the response: those of the corners, and of the delays.
    pub fn rates(&self) -> impl Iterator<Item = f64> {
        let of_delays = self.delays.iter().flatten().map(|time| time.recip());
        self.corners.iter().map(|&corner| magnitude(corner)).chain(of_delays).filter(|rate| rate.is_normal())
    }

    /// A frequency of the plant's own. Grids are laid out from it, so that no result depends on the unit of time.
    pub(super) fn unit(&self) -> f64 {
        if self.dt > 0.0 { self.dt.recip() } else { self.rates().reduce(f64::max).unwrap_or(1.0) }
    }

    /// The value of the transfer function's variable at this `s`.
    pub fn variable(&self, s: Complex) -> Complex {
        if self.dt > 0.0 { from_polar(exp(s.re * self.dt), s.im * self.dt) } else { s }
    }

    pub fn on_axis(&self, frequencies: &[f64]) -> Vec<Complex> {
        frequencies.iter().map(|&frequency| self.variable(Complex::new(0.0, frequency))).collect()
    }

    /// The transfer matrix at these values of its variable.
    pub fn response(&self, points: &[Complex]) -> Spectrum {
        let rational = self.rational.response(points);
        if self.delayed_inputs.is_empty() {
            return rational;
        }
        let mut response = Spectrum::zeros(self.shape.1, self.shape.0, points.len());
        for (column, &(input, time)) in self.delayed_inputs.iter().enumerate() {
            let delay = |s: &Complex| from_polar(if s.re == 0.0 { 1.0 } else { exp(-s.re * time) }, -s.im * time);
            let delay: Vec<Complex> = points.iter().map(delay).collect();
            (0..self.shape.1)
                .for_each(|row| response.add_products((row, input), rational.entry((row, column)), &delay));
        }
        response
    }

    /// That of the Padé model, where there is a delay.
    pub(super) fn guide_response(&self, points: &[Complex]) -> Option<Spectrum> {
        self.triangular_guide.as_ref().map(|guide| guide.response(points))
    }

    /// The poles of the loop with the Padé model, in `s` or in `z`. `None` where the loop is ill-posed.
    pub fn poles(&self, controller: &FloatModel) -> Option<Vec<Complex>> {
        let ([a, b, c, d], FloatModel { rate, .. }) = (&self.guide, controller);
        let algebraic_loop = identity(self.shape.0) + &controller.d * d + rate * c * b;
        let feedback = from_blocks(&[&[&(&controller.d * c + rate * c * a), &controller.c]]);
        let input = -solve(&algebraic_loop, &feedback)?;
        let open =
            from_blocks(&[&[a, &Mat::zeros(a.nrows(), controller.a.nrows())], &[&(&controller.b * c), &controller.a]]);
        eigenvalues(&(open + from_blocks(&[&[b], &[&(&controller.b * d)]]) * input))
    }
}

/// The `s` of a pole that is given in `s`, or in `z` where there is a period.
pub(super) fn in_s_plane(pole: Complex, dt: f64) -> Complex {
    match dt > 0.0 {
        true if quick_magnitude(pole) < exp(-FASTEST_DECAY) => (-FASTEST_DECAY / dt).into(),
        true => complex_ln(pole) / dt,
        false => pole,
    }
}

pub(super) fn is_resonance(corner: &Complex) -> bool {
    corner.re.abs() < LIGHT_DAMPING * corner.im
}

pub(super) fn highest_resonance(corners: &[Complex]) -> f64 {
    corners.iter().filter(|corner| is_resonance(corner)).map(|corner| corner.im).fold(0.0, f64::max)
}

/// The poles that are no integrators, and for one loop the zeros.
fn poles_and_zeros(plant: &Plant, poles: &[Complex], budget: &Budget) -> Halting<Vec<Complex>> {
    let distance = |pole: &Complex| magnitude(pole - f64::from(!plant.dt.is_zero()));
    let mut poles = poles.to_vec();
    poles.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    if plant.states() > MOST_EXACT_STATES {
        let negligible = 1e-8 * poles.first().map_or(0.0, distance);
        return Ok(poles.into_iter().filter(|pole| distance(pole) > negligible).collect());
    }
    let den = plant.a.characteristic(budget)?;
    poles.truncate(crate::model::without_integrators(&den, &plant.dt).len() - 1);
    if plant.d.shape() == (1, 1) {
        // The numerator is `χ(A - B C) + (D - 1) χ(A)`.
        let closed = (&plant.a - &plant.b * &plant.c).characteristic(budget)?;
        let term = |(closed, open): (&crate::Rational, _)| closed.minus(open).plus(&plant.d[(0, 0)].times(open));
        let mut num: Vec<_> = closed.iter().zip(&den).map(term).collect();
        while num.pop_if(|last| last.is_zero()).is_some() {}
        poles.extend(corners(&num, &plant.dt));
    }
    Ok(poles)
}
