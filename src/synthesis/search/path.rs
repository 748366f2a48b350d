//! One start's way down: into the region, under the limits, and then to a least cost.
//!
//! Constraints are kept by barriers whose weight falls in stages, so every iterate is a good gain.

use super::merit::{Charted, Phase};
use super::{Chart, Goal, Judge, Standing};
use crate::budget::Budget;
use crate::numeric::Mat;
use crate::numeric::descent::{Descent, Stop};
use crate::numeric::elementary::ln;
use crate::synthesis::Objective;
use crate::synthesis::cost::Care;

/// A descent that left the region this often may have ended against its edge.
const MANY_WALLS: usize = 8;

/// How far to take a descent.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// For each stage of the barrier.
    pub iterations: usize,
    /// The relative decrease that is worth going on for, and the last weight of the barriers.
    pub tolerance: f64,
    /// The first weight of the barriers, where they are needed.
    pub first_weight: f64,
    /// A start that costs more is left where it is. Only for a cost that enters by its logarithm, with no barrier.
    pub ceiling: f64,
}

/// How hard to push the poles into the region.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Push {
    Brief,
    Plain,
    Persistent,
}

pub(super) struct Path<'a> {
    pub judge: Judge<'a>,
    pub chart: Box<dyn Chart + 'a>,
    pub gain: Mat,
    pub descent: Descent,
    budget: &'a Budget,
    has_loose_bounds: bool,
    /// How often the last descent stepped outside the region.
    walls: usize,
    /// The objective at the gain, where the last descent has worked it out.
    value: Option<f64>,
}

impl<'a> Path<'a> {
    pub fn new(goal: &'a Goal<'a>, chart: Box<dyn Chart + 'a>, budget: &'a Budget) -> Self {
        let mut judge = Judge::new(goal);
        let has_loose_bounds = judge.guard(chart.as_ref());
        Self {
            gain: judge.slope.clone(),
            judge,
            chart,
            descent: Descent::at(Vec::new()),
            budget,
            has_loose_bounds,
            walls: 0,
            value: None,
        }
    }

    /// Moves to a gain and forgets the curvature. False where the chart does not have it.
    pub fn move_to(&mut self, gain: &Mat) -> bool {
        self.value = None;
        self.chart.locate(gain).map(|descent| self.descent = descent).is_some()
            && self.chart.place(&self.descent.x, &mut self.gain)
    }

    /// Forgets the curvature.
    pub fn restart(&mut self) -> bool {
        self.value = None;
        self.chart.refresh(&mut self.descent, &self.gain) && self.chart.place(&self.descent.x, &mut self.gain)
    }

    fn descend(&mut self, phase: Phase, rate: f64, stop: Stop) -> bool {
        let before = self.gain.clone();
        let mut merit =
            Charted { judge: &mut self.judge, chart: self.chart.as_mut(), gain: &mut self.gain, phase, rate, walls: 0 };
        let rested = self.descent.run(&mut merit, stop, self.budget);
        (self.walls, self.value) = (merit.walls, merit.objective_at(self.descent.value));
        if !self.chart.place(&self.descent.x, &mut self.gain) {
            self.move_to(&before);
        }
        rested
    }

    pub fn excess(&mut self) -> f64 {
        self.judge.excess(&self.gain, f64::INFINITY, false)
    }

    pub fn standing(&mut self) -> Standing {
        match self.value {
            Some(value) => Standing { excess: 0.0, overrun: 0.0, value },
            None => self.judge.standing(&self.gain, Care::Below(f64::INFINITY)),
        }
    }

    /// The standing that results are compared by. Only at a kink may a descent have underrated the cost.
    pub fn confirm(&mut self) -> Standing {
        if self.judge.goal.is_kinked() { self.judge.confirm(&self.gain, self.budget) } else { self.standing() }
    }

    fn size(&self) -> usize {
        self.descent.x.len()
    }

    /// Pushes the worst pole until all are inside the region. It is quick, but stalls where poles meet.
    pub fn push_inside(&mut self, push: Push) -> bool {
        let excess = self.excess();
        if excess >= 0.0 && excess.is_finite() {
            let rate = excess.max(self.judge.goal.scales.rates[0]);
            let (iterations, tolerance) = match push {
                Push::Brief => (1, 1e-2),
                Push::Plain => (15 + self.size().min(100), 1e-2),
                Push::Persistent => (40 + 4 * self.size(), 1e-4),
            };
            self.descend(Phase::Excess, rate, Stop { target: -1e-3, ..Stop::new(iterations, tolerance) });
        }
        self.excess() < 0.0
    }

    /// The method of centers: finds the middle of a wider region, draws the edge in towards the worst
    /// pole, and repeats. Its merit stays smooth where poles meet.
    fn draw_in(&mut self, first_only: bool, stages: usize, tolerance: f64, mut is_done: impl FnMut(f64) -> bool) {
        let (shape, rate) = (self.judge.goal.shapes[0], self.judge.goal.scales.rates[0]);
        let measure = |path: &mut Self| match (path.excess(), first_only) {
            (excess, true) if excess.is_finite() => path
                .judge
                .stations
                .iter()
                .map(|station| station.closed.excess(shape).1)
                .fold(f64::NEG_INFINITY, f64::max),
            (excess, _) => excess,
        };
        let mut excess = measure(self);
        let mut slack = excess + 0.5 * excess.abs().max(if first_only { 0.0 } else { rate });
        let mut best = (excess, self.gain.clone());
        for _ in 0..stages {
            if !excess.is_finite()
                || is_done(excess)
                || slack - excess < tolerance * excess.abs().max(1e-3 * rate)
                || self.budget.is_spent()
            {
                break;
            }
            self.descend(Phase::Center { slack, first_only }, 1.0, Stop::new(10 + 2 * self.size(), 1e-2));
            excess = measure(self);
            slack = excess + 0.25 * (slack - excess);
            if excess < best.0 {
                best = (excess, self.gain.clone());
            }
        }
        self.move_to(&best.1);
    }

    pub fn center_inside(&mut self) -> bool {
        if self.restart() {
            self.draw_in(false, 60, 1e-2, |excess| excess < 0.0);
        }
        self.excess() < 0.0
    }

    /// Moves a good gain away from the edges, so that few digits keep it good.
    pub fn settle(&mut self, iterations: usize) {
        if self.restart() {
            self.descend(Phase::Center { slack: 0.0, first_only: false }, 1.0, Stop::new(iterations, 0.3));
        }
    }

    /// Goes to where the barriers, with this weight, balance the objective.
    pub fn balance(&mut self, weight: f64, effort: Effort) {
        if self.restart() {
            let rate = self.objective_rate();
            self.descend(Phase::Objective(weight), rate, Stop::new(effort.iterations, 0.1 * weight));
        }
    }

    /// Brings a good gain's costs under their limits, as far as it can.
    pub fn meet_limits(&mut self, effort: Effort) -> bool {
        for weight in [1e-2, 1e-4, 1e-6] {
            if self.judge.goal.limits.is_empty() || self.standing().overrun == 0.0 {
                return true;
            }
            if weight >= effort.tolerance && self.restart() {
                self.descend(Phase::Limits(weight), 1.0, Stop::new(effort.iterations, weight.max(effort.tolerance)));
            }
        }
        self.standing().overrun == 0.0
    }

    /// The unit of `abscissa`. The other costs enter by their logarithms, and need none.
    fn objective_rate(&mut self) -> f64 {
        let goal = self.judge.goal;
        if goal.objective != Some(Objective::Abscissa) {
            return 1.0;
        }
        (self.standing().value - goal.plants[0].time.edge()).abs().max(1e-3 * goal.scales.rates[0])
    }

    /// Lowers the objective from a gain that meets all constraints. True where it came to rest.
    pub fn optimize(&mut self, effort: Effort, cautious: bool) -> bool {
        let goal = self.judge.goal;
        let is_abscissa = goal.objective == Some(Objective::Abscissa);
        if is_abscissa && cautious && goal.limits.is_empty() {
            self.draw_in(true, effort.iterations / 2, effort.tolerance.sqrt() * 0.1, |_| false);
        }
        let rate = self.objective_rate();
        if !goal.is_constrained() && !self.has_loose_bounds && (!cautious || is_abscissa) {
            let stop = Stop { ceiling: ln(effort.ceiling), ..Stop::new(effort.iterations, effort.tolerance) };
            let rested = self.descend(Phase::Objective(0.0), rate, stop);
            // A descent that ends against the edge of stability can only slide along it with a barrier.
            if is_abscissa || self.walls < MANY_WALLS || !self.judge.is_on_edge(&self.gain) {
                return rested;
            }
            self.restart();
        }
        let mut weight = effort.first_weight;
        loop {
            let stop = Stop::new(effort.iterations, (0.1 * weight).max(effort.tolerance));
            let rested = self.descend(Phase::Objective(weight), rate, stop);
            if weight <= effort.tolerance || self.budget.is_spent() {
                return rested;
            }
            weight = (0.1 * weight).max(effort.tolerance);
        }
    }
}

impl Judge<'_> {
    /// Whether a small relative change of the gain takes a pole out of the region.
    pub fn is_on_edge(&mut self, gain: &Mat) -> bool {
        let excess = self.excess(gain, f64::INFINITY, true);
        let (sizes, mut step) = (gain.abs() + &self.goal.scales.gains[0] * 1e-2, gain * 0.0);
        self.goal.problem.gains.free().into_iter().for_each(|at| step[at] = sizes[at].copysign(self.slope[at]));
        // A multiple pole has an infinite slope wherever it lies, so the step has to be tried.
        -excess < 1e-4 * step.dot(&self.slope)
            && [1e-3, -1e-3].into_iter().any(|share| self.excess(&(gain + &step * share), 0.0, false) >= 0.0)
    }
}
