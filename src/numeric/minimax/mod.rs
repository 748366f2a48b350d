//! Sequential quadratic programming, for an objective and limits that are each the highest of some smooth pieces.
//!
//! The peak of a frequency response is such a function, with a piece for each local maximum. At a good design
//! several pieces are equal, so a method that sees only the highest one crawls. Each step here minimizes the linear
//! models of all pieces, plus a BFGS model of their curvature. The limits enter by an exact penalty.

mod subproblem;

use super::Mat;
use super::dense::{add_scaled, dot, identity};
use crate::budget::Budget;

/// The penalty for a unit of violation: at first, and at most. It is raised where a descent stalls outside a limit.
const PENALTIES: [f64; 2] = [10.0, 1e4];
/// No step changes a coordinate by more than this.
const LONGEST_STEP: f64 = 1.5;
/// A step must gain this share of what the linear models promise.
const SUFFICIENT: f64 = 0.05;
/// A line search shortens a step by this factor, this many times.
const BACKTRACKING: (f64, usize) = (0.35, 9);
/// A violation below this counts as none. A caller tightens its limits by more.
pub(crate) const TOLERATED: f64 = 2e-5;

/// One smooth function among those of which the highest counts.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub value: f64,
    /// Empty where only the value was asked for.
    pub gradient: Vec<f64>,
    /// A kind and a position, such as a frequency. The piece of that kind and the nearest position at another point
    /// is taken to be the same function.
    pub place: (usize, f64),
}

impl Piece {
    pub fn new(value: f64, gradient: Vec<f64>, place: (usize, f64)) -> Self {
        Self { value, gradient, place }
    }

    /// A piece that does not move, and only keeps the highest from falling below it.
    pub fn constant(value: f64, variables: usize) -> Self {
        Self::new(value, vec![0.0; variables], (usize::MAX, 0.0))
    }

    /// A function of this piece, given its value and its derivative.
    pub fn mapped(mut self, value: f64, derivative: f64) -> Self {
        self.gradient.iter_mut().for_each(|entry| *entry *= derivative);
        Self { value, ..self }
    }

    fn counterpart<'a>(&self, others: &'a [Self]) -> Option<&'a Self> {
        let distance = |other: &Self| (other.place.1 - self.place.1).abs();
        others.iter().filter(|other| other.place.0 == self.place.0).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

/// The highest value of some pieces. One that is not a number counts as infinite.
pub(crate) fn highest(pieces: &[Piece]) -> f64 {
    let values = pieces.iter().map(|piece| if piece.value.is_nan() { f64::INFINITY } else { piece.value });
    values.fold(f64::NEG_INFINITY, f64::max)
}

/// The highest of its pieces, times a weight.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub weight: f64,
    pub pieces: Vec<Piece>,
}

/// A problem near one point. Its groups and limits are the same in number and order at every point.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub objective: f64,
    /// To first order, the objective changes as the sum of these does.
    pub terms: Vec<Group>,
    /// The pieces of each limit, which must not be positive.
    pub limits: Vec<Vec<Piece>>,
}

impl Model {
    pub fn violation(&self) -> f64 {
        self.limits.iter().map(|pieces| highest(pieces).max(0.0)).sum()
    }

    /// The objective with the first penalty for the violation, by which starts are compared.
    pub fn merit(&self) -> f64 {
        self.penalized(PENALTIES[0])
    }

    fn penalized(&self, penalty: f64) -> f64 {
        self.objective + penalty * self.violation()
    }

    fn groups(&self, penalty: f64, variables: usize) -> Vec<Group> {
        let limit = |pieces: &Vec<Piece>| Group {
            weight: penalty,
            pieces: pieces.iter().cloned().chain([Piece::constant(0.0, variables)]).collect(),
        };
        self.terms.iter().cloned().chain(self.limits.iter().map(limit)).collect()
    }
}

/// When a descent ends.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub iterations: usize,
    /// The decrease below which a step is not worth taking.
    pub tolerance: f64,
    /// An objective that is good enough, at a point within the limits.
    pub target: f64,
}

/// A point with its objective and its violation.
#[derive(Clone, Debug)]
pub(crate) struct Reached {
    pub x: Vec<f64>,
    pub objective: f64,
    /// Zero where the point is within the limits.
    pub violation: f64,
}

impl Reached {
    pub fn new(x: Vec<f64>, model: &Model) -> Self {
        let violation = Some(model.violation()).filter(|&violation| violation > TOLERATED).unwrap_or(0.0);
        Self { x, objective: model.objective, violation }
    }

    /// The better point comes first: the one that violates less, and then the one with the lower objective.
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.violation.total_cmp(&other.violation).then(self.objective.total_cmp(&other.objective))
    }
}

/// The model at a point, with gradients. It is `None` at a point that must not be entered.
type Evaluate<'a> = &'a dyn Fn(&[f64]) -> Option<Model>;

struct Descent<'a> {
    evaluate: Evaluate<'a>,
    bounds: &'a [[f64; 2]],
    x: Vec<f64>,
    model: Model,
    /// `None` before any curvature is learned.
    hessian: Option<Mat>,
    penalty: f64,
}

/// The best point of a descent from `start`, where that has a model. `bounds` has the ends of each coordinate.
pub(crate) fn minimize(
    evaluate: Evaluate<'_>,
    start: Vec<f64>,
    bounds: &[[f64; 2]],
    stop: Stop,
    budget: &Budget,
) -> Option<Reached> {
    let model = evaluate(&start)?;
    let mut best = Reached::new(start.clone(), &model);
    let mut descent = Descent { evaluate, bounds, x: start, model, hessian: None, penalty: PENALTIES[0] };
    let mut slow_steps = 0;
    for _ in 0..stop.iterations {
        if bounds.is_empty() || budget.is_spent() || (best.violation == 0.0 && best.objective <= stop.target) {
            break;
        }
        let decrease = descent.step(stop.tolerance);
        best = std::cmp::min_by(best, Reached::new(descent.x.clone(), &descent.model), Reached::order);
        slow_steps = if decrease.is_some_and(|decrease| decrease > stop.tolerance) { 0 } else { slow_steps + 1 };
        if decrease.is_none() || slow_steps > bounds.len() {
            if descent.model.violation() <= TOLERATED || descent.penalty >= PENALTIES[1] {
                break;
            }
            (descent.penalty, descent.hessian, slow_steps) = (10.0 * descent.penalty, None, 0);
        }
    }
    Some(best)
}

impl Descent<'_> {
    /// Takes one step, and returns its decrease. `None` where no step is promising or succeeds.
    fn step(&mut self, tolerance: f64) -> Option<f64> {
        let n = self.x.len();
        let (groups, merit) = (self.model.groups(self.penalty, n), self.model.penalized(self.penalty));
        let hessian = self.hessian.clone().unwrap_or_else(|| identity(n));
        let room = |(ends, x): (&[f64; 2], &f64)| ends.map(|end| (end - x).clamp(-LONGEST_STEP, LONGEST_STEP));
        let room: Vec<[f64; 2]> = self.bounds.iter().zip(&self.x).map(room).collect();
        let (direction, multipliers) = subproblem::solve(&hessian, &groups, &room);
        let gain = |group: &Group| {
            let after = group.pieces.iter().map(|piece| piece.value + dot(&piece.gradient, &direction));
            group.weight * (highest(&group.pieces) - after.fold(f64::NEG_INFINITY, f64::max))
        };
        let promise = Some(groups.iter().map(gain).sum::<f64>()).filter(|&promise| promise > tolerance)?;
        let mut length = 1.0;
        for attempt in 0..BACKTRACKING.1 {
            let enough = merit - SUFFICIENT * length * promise;
            let is_enough = |(_, model): &(_, Model)| model.penalized(self.penalty) < enough;
            let mut trial = self.moved(&direction, length);
            if let Some((_, model)) = trial.as_ref().filter(|trial| attempt == 0 && !is_enough(trial)) {
                // A step along the tangent of a curved limit leaves it, so the step is aimed again at what it found.
                let corrected = corrected(&groups, &model.groups(self.penalty, n), &direction);
                trial = self.moved(&subproblem::solve(&hessian, &corrected, &room).0, 1.0);
            }
            if let Some((x, model)) = trial.filter(is_enough) {
                let step: Vec<f64> = x.iter().zip(&self.x).map(|(new, old)| new - old).collect();
                let change = gradient_change(&groups, &model.groups(self.penalty, n), &multipliers);
                (self.x, self.model, self.hessian) = (x, model, Some(updated(hessian, &step, change)));
                return Some(merit - self.model.penalized(self.penalty));
            }
            length *= BACKTRACKING.0;
        }
        // The curvature may have been learned on other pieces, so one more step is tried without it.
        self.hessian.take().map(|_| 0.0)
    }

    fn moved(&self, direction: &[f64], length: f64) -> Option<(Vec<f64>, Model)> {
        let entry = |i: usize| (self.x[i] + length * direction[i]).clamp(self.bounds[i][0], self.bounds[i][1]);
        let x: Vec<f64> = (0..self.x.len()).map(entry).collect();
        (self.evaluate)(&x).map(|model| (x, model))
    }
}

/// The pieces that were found at the end of a step, as linear models about its beginning. Each takes the gradient
/// that it had there, if it was known.
fn corrected(before: &[Group], after: &[Group], step: &[f64]) -> Vec<Group> {
    let group = |(before, after): (&Group, &Group)| {
        let piece = |new: &Piece| {
            let is_same = |old: &&Piece| old.counterpart(&after.pieces).is_some_and(|own| own.place == new.place);
            let gradient = &new.counterpart(&before.pieces).filter(is_same).unwrap_or(new).gradient;
            Piece::new(new.value - dot(gradient, step), gradient.clone(), new.place)
        };
        Group { weight: before.weight, pieces: after.pieces.iter().map(piece).collect() }
    };
    before.iter().zip(after).map(group).collect()
}

/// How the gradient of the Lagrangian changed over a step.
fn gradient_change(before: &[Group], after: &[Group], multipliers: &[Vec<f64>]) -> Vec<f64> {
    let mut change = vec![0.0; before[0].pieces[0].gradient.len()];
    for ((before, after), multipliers) in before.iter().zip(after).zip(multipliers) {
        for (old, &multiplier) in before.pieces.iter().zip(multipliers) {
            if let Some(new) = old.counterpart(&after.pieces) {
                add_scaled(&mut change, multiplier * after.weight / before.weight, &new.gradient);
                add_scaled(&mut change, -multiplier, &old.gradient);
            }
        }
    }
    change
}

/// The BFGS update, with Powell's damping to keep the matrix positive definite.
fn updated(hessian: Mat, step: &[f64], change: Vec<f64>) -> Mat {
    let expected: Vec<f64> = hessian.column_iter().map(|column| dot(column.as_slice(), step)).collect();
    let (old, new) = (dot(&expected, step), dot(&change, step));
    let share = if new < 0.2 * old { 0.8 * old / (old - new) } else { 1.0 };
    let damped: Vec<f64> = change.iter().zip(&expected).map(|(new, old)| share * new + (1.0 - share) * old).collect();
    let new = dot(&damped, step);
    if !(old.is_normal() && new.is_normal()) {
        return hessian;
    }
    hessian.map_with_location(|i, j, entry| entry + damped[i] * damped[j] / new - expected[i] * expected[j] / old)
}

#[cfg(test)]
mod tests {
    use super::*;

    const STOP: Stop = Stop { iterations: 40, tolerance: 1e-9, target: f64::NEG_INFINITY };

    /// Minimizes the larger of `-x` and `-y` times `scale`, on the unit disc.
    fn on_disc(scale: f64, bounds: [[f64; 2]; 2]) -> Reached {
        let evaluate = |x: &[f64]| {
            let pieces =
                vec![Piece::new(-x[0], vec![-1.0, 0.0], (0, 0.0)), Piece::new(-x[1], vec![0.0, -1.0], (1, 0.0))];
            let disc = Piece::new(dot(x, x) - 1.0, vec![2.0 * x[0], 2.0 * x[1]], (0, 0.0));
            let objective = scale * highest(&pieces);
            Some(Model { objective, terms: vec![Group { weight: scale, pieces }], limits: vec![vec![disc]] })
        };
        minimize(&evaluate, vec![-3.0, 0.2], &bounds, STOP, &Budget::default()).unwrap()
    }

    #[test]
    fn finds_a_kink_on_a_curved_limit_even_where_the_first_penalty_is_too_low() {
        for scale in [1.0, 100.0] {
            let Reached { x, violation, .. } = on_disc(scale, [[-9.0, 9.0]; 2]);
            assert!(violation == 0.0 && x.iter().all(|x| (x - 0.5f64.sqrt()).abs() < 1e-4), "{x:?}");
        }
    }

    #[test]
    fn keeps_its_bounds_and_reports_a_limit_that_they_put_out_of_reach() {
        assert!((on_disc(1.0, [[-9.0, 0.5], [-9.0, 9.0]]).objective + 0.5).abs() < 1e-6);
        assert!((on_disc(1.0, [[-9.0, -2.0], [-9.0, 9.0]]).violation - 3.0).abs() < 1e-4);
    }
}
