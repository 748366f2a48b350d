//! Guessing the points, inputs and poles with which an inequality may fail on a whole cell.

use super::choice::{Choice, passes};
use super::float_loops::snapped;
use super::trial::{Guess, Trial};
use crate::exact::Matrix;
use crate::numeric::Complex;
use crate::numeric::dense::dot;
use crate::numeric::elementary::{log2, quick_magnitude};

/// Up to this degree, roots are cheap enough to be found for every cell.
const CHEAP_DEGREE: usize = 14;
/// An inherited guess that passes the center by less than this is not worth moving.
const STALE: f64 = -0.3;
/// This many of a response's peaks are tried, if their squares reach this share of the highest or of the level.
const PEAKS: usize = 3;
const LEAST_WORTH: f64 = 0.3;
/// The steps by which a point may move on one cell. Its halves carry on from there.
const STEPS: usize = 5;

/// The search of a cell stops at the first trial that settles it.
type Going = Result<(), Trial>;

impl Choice<'_> {
    fn attempt(&self, guess: Guess) -> Result<Option<Trial>, Trial> {
        let level = self.level(&guess);
        match Trial::new(self.loops, guess, level, &self.cell, &self.focus) {
            Some(trial) if passes(&trial.points) => Err(trial),
            trial => Ok(trial),
        }
    }

    fn add(&mut self, guess: Guess) -> Going {
        if self.trials.iter().all(|own| own.guess != guess) {
            self.trials.extend(self.attempt(guess)?);
        }
        Ok(())
    }

    fn at_focus(&self, form: &Matrix<f64>) -> f64 {
        form.row_iter().zip(&self.focus).map(|(row, weight)| weight * dot(row, &self.focus)).sum()
    }

    /// Tries the guesses of the cell's parent, and then new ones.
    pub(super) fn gather(&mut self, inherited: &[Guess]) -> Going {
        inherited.iter().try_for_each(|guess| self.add(guess.clone()))?;
        let known = self.trials.len();
        for (inequality, form) in &self.loops.fixed {
            if self.at_focus(form) > 0.0 {
                self.add(Guess::Fixed(inequality.clone().into()))?;
            }
        }
        // A guess that is far from ruling out the center has lost its purpose.
        for index in 0..known {
            if self.trials[index].center > STALE {
                self.improve(index)?;
            }
        }
        let depth: usize = self.parts.iter().map(|part| part.1).sum();
        let is_on_track = self.trials.iter().any(|own| own.center > 0.0) && !depth.is_multiple_of(4);
        if is_on_track
            && self.loops.images.iter().any(|own| own.table.degree() > CHEAP_DEGREE)
            && self.aim.objective.is_none_or(|own| own.0.is_peak())
        {
            return Ok(());
        }
        self.look_at_focus()
    }

    /// Adds the guesses that suit the gain at the focus.
    pub(super) fn look_at_focus(&mut self) -> Going {
        (0..self.loops.images.len()).try_for_each(|image| self.look_at_poles(image))?;
        (0..self.loops.costs.len()).try_for_each(|cost| self.look_at_cost(cost))
    }

    fn add_improved(&mut self, guess: Guess) -> Going {
        let count = self.trials.len();
        self.add(guess)?;
        if self.trials.len() > count { self.improve(count) } else { Ok(()) }
    }

    /// Tries a point between the edge and the root that is farthest outside, as seen from zero.
    fn look_at_poles(&mut self, image: usize) -> Going {
        let (roots, normal) = (self.loops.images[image].table.roots(&self.focus), self.loops.images[image].normal);
        let outside = roots.iter().map(|root| root * normal.conj()).filter(|turned| turned.re > 0.0);
        let Some(worst) = outside.max_by(|a, b| (a.re / a.l1_norm()).total_cmp(&(b.re / b.l1_norm()))) else {
            return Ok(());
        };
        let digits = resolution(worst);
        for share in [0.01, 0.8] {
            let point = Complex::new(share * worst.re, worst.im) * normal;
            let point =
                Complex::new(snapped(point.re, if normal.im == 0.0 { 3 } else { digits }), snapped(point.im, digits));
            if (point * normal.conj()).re > 1e-9 * point.l1_norm() {
                self.add(Guess::Pole { image, point })?;
            }
        }
        let own = self.trials.iter().enumerate().filter(|(_, own)| matches!(own.guess, Guess::Pole { .. }));
        own.max_by(|a, b| a.1.merit().total_cmp(&b.1.merit()))
            .map(|own| own.0)
            .map_or(Ok(()), |index| self.improve(index))
    }

    fn look_at_cost(&mut self, cost: usize) -> Going {
        let own = &self.loops.costs[cost];
        let roots = own.table.roots(&self.focus);
        if !own.name.is_peak() {
            return self.look_at_energy(cost, &roots);
        }
        let mut points = Vec::from_iter(roots.iter().filter(|root| root.re != 0.0).map(mirror));
        let on_axis = |(point, root): (&mut Complex, &Complex)| match root.re < 0.0 {
            true if root.im > -root.re => point.re = 0.0,
            true => *point = Complex::new(0.0, snapped(quick_magnitude(*root), 2)),
            false => {}
        };
        points.iter_mut().zip(roots.iter().filter(|root| root.re != 0.0)).for_each(on_axis);
        let slowest = points.iter().map(|own| own.l1_norm()).fold(own.table.unit(), f64::min);
        points.push(Complex::new(0.0, snapped(libm::ldexp(slowest, -self.aim.digits), 1)));
        let mut sized =
            Vec::from_iter(points.into_iter().map(Some).chain([None]).map(|point| (self.size_at(cost, point), point)));
        sized.sort_by(|a, b| b.0.total_cmp(&a.0));
        let worth = sized[0].0.min(own.squared(self.aim.levels[cost].0)) * LEAST_WORTH;
        for (_, point) in sized.into_iter().take(PEAKS).filter(|own| own.0 >= worth) {
            let is_near = |trial: &Trial| match (&trial.guess, point) {
                (Guess::Gain { cost: other, point: Some(other_point), .. }, Some(point)) => {
                    *other == cost && (other_point - point).l1_norm() < 0.02 * point.l1_norm()
                }
                _ => false,
            };
            if !(self.offsets.is_empty() && self.trials.iter().any(is_near)) {
                if self.offsets.is_empty() {
                    self.add_improved(self.gain_at(cost, point, &[]))?;
                } else {
                    self.add(self.gain_at(cost, point, &[]))?;
                }
            }
        }
        self.look_at_resonance(cost)
    }

    fn look_at_energy(&mut self, cost: usize, roots: &[Complex]) -> Going {
        let (own, digits) = (&self.loops.costs[cost], self.aim.digits + 1);
        let level = own.squared(self.aim.levels[cost].0) / own.energy_scale;
        let points = Vec::from_iter(roots.iter().map(mirror));
        let energies = Vec::from_iter(points.iter().map(|point| 2.0 * point.re * self.size_at(cost, Some(*point))));
        // A pole that carries little energy is taken as well damped, so that the integral does not mind where it moves.
        let slight = libm::ldexp(level, 7 - 2 * digits);
        let pole = |(root, &energy): (&Complex, &f64)| {
            let re = if energy < slight || root.re >= 0.0 { root.re.abs().max(0.5 * root.im) } else { -root.re };
            let root = Complex::new(-re, root.im);
            Complex::new(snapped(root.re, digits), snapped(root.im, digits + resolution(root) - 3))
        };
        let poles = Vec::from_iter(roots.iter().zip(&energies).map(pole));
        let is_telling = roots.iter().zip(&energies).all(|(root, energy)| root.re < 0.0 || *energy < level);
        if is_telling && poles.iter().all(|pole| pole.re < 0.0) {
            self.add(Guess::Integral { cost, poles, offsets: self.offsets.clone() })?;
        }
        // A direct term makes the energy infinite, which a point far enough to the right shows.
        let far = 16.0 * level / self.size_at(cost, None);
        if far.is_normal() {
            let fastest = points.iter().map(|point| point.l1_norm()).fold(0.0, f64::max);
            self.add(Guess::Point { cost, point: snapped(far.max(8.0 * fastest), 1).into() })?;
        }
        let best = points.iter().zip(&energies).filter(|own| own.0.re > 0.0).max_by(|a, b| a.1.total_cmp(b.1));
        best.map_or(Ok(()), |(&point, _)| self.add_improved(Guess::Point { cost, point }))
    }

    /// Tries the entry and the ratio for which the Hermite form is most negative at the focus.
    fn look_at_resonance(&mut self, cost: usize) -> Going {
        let (own, level) = (&self.loops.costs[cost], self.aim.levels[cost].0);
        // Only a cell that reaches infinite gains needs it.
        let size = self.focus.len();
        let square = Matrix::from_fn(size, size, |a, b| f64::from(a + b == 0));
        let is_finite = || self.cell.control_points(&square).iter().all(|own| *own > 0.0);
        if own.table.degree() < 2 || own.shape.0 * own.shape.1 > 16 || is_finite() {
            return Ok(());
        }
        for entry in (0..own.shape.0).flat_map(|i| (0..own.shape.1).map(move |j| [i, j])) {
            let [first, second, third] = own.hermite_corner(entry, level).map(|form| self.at_focus(&form));
            if first > 0.0 && second * second > first * third && second != 0.0 {
                // This ratio stays finite as the gain grows, and the one of the least value would not.
                let ratio = -(third.abs() / second.abs()).min(second.abs() / first) * second.signum();
                self.add(Guess::Resonance { cost, entry, ratio: snapped(ratio * own.table.unit(), 4) })?;
            }
        }
        Ok(())
    }

    /// The focus's numerators at a point, after its denominator.
    fn values_at(&self, cost: usize, point: Option<Complex>) -> Vec<Complex> {
        let values = self.loops.costs[cost].table.at(point);
        let mut sum = vec![Complex::ZERO; values.columns()];
        for (row, &weight) in values.row_iter().zip(&self.focus) {
            sum.iter_mut().zip(row).for_each(|(sum, own)| *sum += own * weight);
        }
        sum
    }

    /// The squared Frobenius norm of the focus's response.
    fn size_at(&self, cost: usize, point: Option<Complex>) -> f64 {
        let values = self.values_at(cost, point);
        let size = values[1..].iter().map(Complex::norm_sqr).sum::<f64>() / values[0].norm_sqr();
        if size.is_nan() { 0.0 } else { size }
    }

    /// The guess with the focus's worst input at a point, by the power method from `start`.
    fn gain_at(&self, cost: usize, point: Option<Complex>, start: &[Complex]) -> Guess {
        let columns = self.loops.costs[cost].shape.1;
        let mut input = vec![Complex::ONE];
        if columns > 1 {
            let values = self.values_at(cost, point);
            let (rows, size) =
                (values[1..].chunks_exact(columns), |row: &&[Complex]| row.iter().map(Complex::norm_sqr).sum::<f64>());
            let longest = rows.clone().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or_default();
            input = if start.is_empty() { longest.iter().map(Complex::conj).collect() } else { start.to_vec() };
            for _ in 0..if start.is_empty() { 6 } else { 2 } {
                let mut next = vec![Complex::ZERO; columns];
                for row in rows.clone() {
                    let output: Complex = row.iter().zip(&input).map(|(own, weight)| own * weight).sum();
                    next.iter_mut().zip(row).for_each(|(sum, own)| *sum += own.conj() * output);
                }
                let largest =
                    next.iter().copied().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr())).unwrap_or_default();
                input = next.iter().map(|own| own / largest).collect();
            }
            let whole = |part: f64| if part.is_finite() { libm::ldexp(part, self.aim.digits).round() } else { 1.0 };
            input.iter_mut().for_each(|own| *own = Complex::new(whole(own.re), whole(own.im)));
        }
        Guess::Gain { cost, point, input }
    }

    /// The same guess at another point, where the inequality holds there.
    fn moved(&self, guess: &Guess, point: Complex) -> Option<Guess> {
        match *guess {
            Guess::Pole { image, .. } => {
                let is_outside = (point * self.loops.images[image].normal.conj()).re >= 1e-9 * point.l1_norm();
                is_outside.then_some(Guess::Pole { image, point })
            }
            Guess::Gain { cost, ref input, .. } => Some(self.gain_at(cost, Some(point), input)),
            Guess::Point { cost, .. } => Some(Guess::Point { cost, point }),
            _ => None,
        }
    }

    /// Moves a trial's point while that raises its merit, by steps that begin coarse so that cells share their points.
    fn improve(&mut self, index: usize) -> Going {
        let point_of = |guess: &Guess| match *guess {
            Guess::Pole { point, .. } | Guess::Point { point, .. } | Guess::Gain { point: Some(point), .. } => {
                Some(point)
            }
            _ => None,
        };
        let Some(start) = point_of(&self.trials[index].guess) else { return Ok(()) };
        let move_to = |choice: &mut Self, point: Complex| -> Result<Option<f64>, Trial> {
            let own = &choice.trials[index];
            let guess =
                choice.moved(&own.guess, point).filter(|guess| *guess != own.guess && point.l1_norm().is_normal());
            let Some(trial) = guess.map(|guess| choice.attempt(guess)).transpose()?.flatten() else { return Ok(None) };
            let change = trial.merit() - own.merit();
            if change > 0.0 {
                choice.trials[index] = trial;
            }
            Ok(Some(change))
        };
        move_to(self, start)?;
        let (mut digits, mut sign) = ((significant_digits(start.im) - 2).max(2), 1.0);
        let current = |choice: &Self| point_of(&choice.trials[index].guess).unwrap_or(start);
        let mut steps = 0;
        while steps < STEPS {
            let point = current(self);
            if point.im <= point.re / 16.0 {
                break;
            }
            let step = libm::ldexp(1.0, libm::frexp(point.im).1 - digits);
            let neighbour = |sign: f64| Complex::new(point.re, ((point.im / step + 0.6 * sign).round() * step).abs());
            let first = move_to(self, neighbour(sign))?.unwrap_or(0.0);
            let second = if first > 0.0 { 0.0 } else { move_to(self, neighbour(-sign))?.unwrap_or(0.0) };
            sign *= if second > 0.0 { -1.0 } else { 1.0 };
            if first.max(second) > 0.0 {
                steps += 1;
            } else {
                // A peak is flat once its neighbours are nearly as high, and nothing more is to be gained.
                if -(first + second) < -0.5 * self.trials[index].worst || digits > 40 {
                    break;
                }
                digits += 1;
            }
        }
        for factor in [1.5, 0.5] {
            let point = current(self);
            if point.re > 0.0
                && (factor > 1.0 || point.re > libm::ldexp(point.im, -digits - 4))
                && move_to(self, Complex::new(snapped(point.re * factor, 3), point.im))?.is_some_and(|own| own > 0.0)
            {
                break;
            }
        }
        Ok(())
    }
}

/// A short point of the right half plane, at the root or at its mirror image.
fn mirror(root: &Complex) -> Complex {
    Complex::new(snapped(root.re.abs(), 2), snapped(root.im, resolution(*root)))
}

/// The binary digits of a frequency that tell it from a root's to within a fraction of the root's distance from the axis.
fn resolution(root: Complex) -> i32 {
    (3.0 + log2(root.l1_norm() / root.re.abs()).clamp(0.0, 30.0)) as i32
}

fn significant_digits(value: f64) -> i32 {
    53 - (value.to_bits() | 1 << 52).trailing_zeros() as i32
}
