//! What a descent minimizes in each of its phases.

use super::judge::Station;
use super::{Chart, Judge};
use crate::numeric::Mat;
use crate::numeric::dense::add_scaled;
use crate::numeric::descent::{Curvature, Knowledge, Merit};
use crate::numeric::elementary::{exp, ln, ln_1p};
use crate::synthesis::Objective;
use crate::synthesis::cost::{Barrier, Care, Cost, Request};

#[derive(Clone, Copy)]
pub(super) enum Phase {
    /// The furthest that a pole is outside the region, or an entry outside its bounds.
    Excess,
    /// The barriers alone, with every edge moved outward by a slack. The first shape's alone, if so flagged.
    Center { slack: f64, first_only: bool },
    /// The furthest that a cost is above its limit, plus this weight of the region's barriers.
    Limits(f64),
    /// The objective, plus this weight of all barriers.
    Objective(f64),
}

impl Judge<'_> {
    /// Adds the weighted barriers of the shapes and the bounds to `slope`, and returns their sum.
    fn add_barriers(&mut self, gain: &Mat, weight: f64, slack: impl Fn(usize) -> f64) -> f64 {
        let mut total = 0.0;
        for bound in &self.bounds {
            let room = slack(usize::MAX) - bound.weight * (gain[bound.at] - bound.limit);
            total -= ln(room);
            self.slope[bound.at] += weight * bound.weight / room;
        }
        for Station { closed, barrier, .. } in &mut self.stations {
            let barrier = barrier.get_or_insert_with(|| Barrier::new(closed.plant.states(), gain.ncols()));
            for (index, &shape) in self.goal.shapes.iter().enumerate() {
                if closed.excess(shape).1 >= slack(index) {
                    return f64::INFINITY;
                }
                total += barrier.evaluate(closed, shape, slack(index), &mut self.term);
                add_scaled(self.slope.as_mut_slice(), weight, self.term.as_slice());
            }
        }
        weight * total
    }

    /// The merit of a phase, with its gradient by the gain in `slope`. Costs enter by their
    /// logarithms and poles by a natural rate, so a change of merit is a relative change.
    fn merit(&mut self, gain: &Mat, phase: Phase, rate: f64, cutoff: f64) -> f64 {
        let widest = match phase {
            Phase::Excess => {
                let excess = self.excess(gain, cutoff * rate, true);
                self.slope /= rate;
                return excess / rate;
            }
            Phase::Center { slack, .. } => slack.max(0.0),
            _ => 0.0,
        };
        if self.excess(gain, widest, false) >= widest {
            return f64::INFINITY;
        }
        match phase {
            Phase::Center { slack, first_only } => {
                self.slope.fill(0.0);
                self.add_barriers(gain, 1.0, |shape| if first_only && shape > 0 { 0.0 } else { slack })
            }
            Phase::Limits(weight) => {
                let mut worst = f64::NEG_INFINITY;
                self.each_overrun(Care::Below(f64::INFINITY), |overrun, derivative, term, slope| {
                    if overrun > worst {
                        worst = overrun;
                        slope.zip_apply(term, |slope, term| *slope = derivative * term);
                    }
                });
                worst + self.add_barriers(gain, weight, |_| 0.0)
            }
            Phase::Objective(weight) => self.barred_objective(gain, weight, rate, cutoff),
            Phase::Excess => unreachable!("it has returned"),
        }
    }

    fn barred_objective(&mut self, gain: &Mat, weight: f64, rate: f64, cutoff: f64) -> f64 {
        let is_linear = self.goal.objective == Some(Objective::Abscissa);
        let cutoff = if weight > 0.0 {
            f64::INFINITY
        } else if is_linear {
            cutoff * rate
        } else {
            exp(cutoff)
        };
        let value = self.objective(Care::Below(cutoff));
        self.slope /= if is_linear { rate } else { value + f64::MIN_POSITIVE };
        self.last_objective = if value < cutoff { value } else { self.last_objective };
        let mut merit = if is_linear { value / rate } else { ln(value + f64::MIN_POSITIVE) };
        if weight > 0.0 && merit.is_finite() {
            self.each_overrun(Care::Below(f64::INFINITY), |overrun, derivative, term, slope| {
                // Tends to -ln(-overrun) at the limit, and fades far below it.
                merit += if overrun < 0.0 { weight * ln_1p(-overrun.recip()) } else { f64::INFINITY };
                add_scaled(slope.as_mut_slice(), weight * derivative / (overrun * (overrun - 1.0)), term.as_slice());
            });
            merit += self.add_barriers(gain, weight, |_| 0.0);
        }
        merit
    }
}

/// A phase's merit as a function of a chart's coordinates.
pub(super) struct Charted<'a, 'b> {
    pub judge: &'b mut Judge<'a>,
    pub chart: &'b mut dyn Chart,
    pub gain: &'b mut Mat,
    pub phase: Phase,
    pub rate: f64,
    /// How many evaluations were outside the region.
    pub walls: usize,
}

impl Charted<'_, '_> {
    /// The objective of a good gain with this merit, where that is its logarithm and nothing else.
    pub fn objective_at(&self, merit: f64) -> Option<f64> {
        let goal = self.judge.goal;
        let is_logarithm = matches!(self.phase, Phase::Objective(0.0)) && goal.objective != Some(Objective::Abscissa);
        (is_logarithm && goal.limits.is_empty() && merit.is_finite()).then(|| exp(merit))
    }
}

impl Merit for Charted<'_, '_> {
    fn evaluate(&mut self, point: &[f64], cutoff: f64, gradient: &mut [f64]) -> f64 {
        let value = if self.chart.place(point, self.gain) {
            self.judge.merit(self.gain, self.phase, self.rate, cutoff)
        } else {
            f64::INFINITY
        };
        if value < cutoff {
            self.chart.pull_back(&self.judge.slope, gradient);
        }
        self.walls = if value.is_finite() { self.walls } else { self.walls + 1 };
        value
    }

    fn knowledge(&self) -> Knowledge {
        match self.phase {
            Phase::Objective(0.0) if self.chart.takes_curvature() => self.judge.knowledge,
            Phase::Objective(_) if self.chart.takes_curvature() => self.judge.knowledge.min(Knowledge::Model),
            _ => Knowledge::Gradient,
        }
    }

    /// That of the cost over the cost. It differs from that of the logarithm only along the gradient,
    /// which changes a step's length and not its direction.
    fn add_curvature(&mut self, curvature: &mut Curvature) {
        let (entries, knowledge) = (&self.judge.goal.subspace.coordinates, self.knowledge());
        let request = Request { entries, weight: self.judge.last_objective.recip(), knowledge };
        for Station { closed, costs, .. } in &mut self.judge.stations {
            if let Cost::Quadratic(cost) = &mut costs[0] {
                cost.add_curvature(closed, request, curvature);
            }
        }
        self.chart.pull_back_curvature(self.gain, &self.judge.slope, curvature);
    }
}
