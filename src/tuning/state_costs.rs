//! The costs of the state-space model, such as `lqr` and `hinf`, as functions of a controller's parameters.

use crate::budget::Budget;
use crate::cost::{Accuracy, Closed, FloatPlant, cost_of};
use crate::error::{Halting, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::loops::{FloatModel, Lag, Law};
use crate::model::{Action, Controller, Measure, Plant, Problem, Wiring};
use crate::numeric::Mat;
use crate::numeric::dense::from_blocks;
use crate::numeric::minimax::Piece;

/// The plants of a static problem, whose gain is a function of the parameters.
pub(super) struct StateCosts {
    plants: Vec<Plant>,
    wiring: Option<Wiring>,
    /// The shape of `K`, where the static gain has its entries. Otherwise it is the controller's realization.
    layout: Option<(usize, usize)>,
}

impl StateCosts {
    /// `guide` is the problem with Padé models in place of its delays.
    pub fn new(guide: &Problem, law: &Law, measures: &[&Measure], budget: &Budget) -> Halting<Self> {
        let order = match law {
            Law::Formula { den, .. } => Some(den.len() - 1),
            Law::Terms { actions, lag: Lag::Tuned, .. } => Some(actions.len() - 1),
            _ => None,
        };
        ensure!(
            guide.controller.as_formula().is_none() || !guide.controller.has_ideal_derivative(guide.period()),
            "lqr, h2, hinf and poles need a proper formula for the controller; choose a cost such as iae or mixed"
        );
        let realized = order.map(|order| {
            let plants =
                guide.plants.iter().map(|plant| Plant { limits: Default::default(), ..plant.clone() }).collect();
            Problem { controller: Controller::Order(order), sampling: guide.sampling.clone(), ..Problem::new(plants) }
        });
        let reduced = realized.as_ref().unwrap_or(guide).reduce(budget)?;
        for measure in measures {
            ensure!(
                !reduced.is_sampled() || measure.channel().is_none_or(|channel| channel.survives_sampling()),
                "h2 and hinf are not defined for a sampled loop here"
            );
            if let Measure::PoleDistance(poles) = measure {
                reduced.plants.iter().try_for_each(|plant| poles.check_count(plant.states()))?;
            }
        }
        let mut plants = reduced.plants.to_vec();
        if order.is_some() && guide.controller.actions().contains(&Action::Integral) {
            // The quadratic cost weighs the integrator, as it does under a fixed filter.
            let unit = if reduced.dt.is_zero() { Rational::one() } else { reduced.dt.clone() };
            for plant in &mut plants {
                let integrator = plant.states() - order.unwrap_or_default();
                plant.q[(integrator, integrator)] = plant.q[(integrator, integrator)].plus(&unit);
            }
        }
        let layout = order.is_none().then(|| reduced.to_user(&reduced.gains.entries).shape());
        Ok(Self { plants, wiring: reduced.wiring.clone(), layout })
    }

    fn gain(&self, law: &Law, parameters: &[f64]) -> Mat {
        let Some((rows, columns)) = self.layout else {
            let FloatModel { a, b, c, d, .. } = law.model(parameters);
            return from_blocks(&[&[&d, &c], &[&-b, &-a]]);
        };
        let gain = Matrix::from_entries(rows, columns, parameters.to_vec());
        let gain = self.wiring.iter().fold(gain, |gain, wiring| wiring.to_static(&gain));
        Mat::from_row_slice(gain.rows(), gain.columns(), gain.entries())
    }

    /// A cost of one plant. `nudges` are small changes of each parameter, where the gradient is wanted.
    pub fn piece(
        &self,
        (plant, measure): (usize, &Measure),
        (law, parameters): (&Law, &[f64]),
        nudges: &[f64],
        budget: &Budget,
    ) -> Option<Piece> {
        let (plant, gain) = (FloatPlant::new(&self.plants[plant]), self.gain(law, parameters));
        let (mut closed, mut by_gain) = (Closed::new(&plant), gain.clone());
        (gain.shape() == plant.gain_shape() && closed.close(&gain)).then_some(())?;
        let value = cost_of(measure, &plant).evaluate(&mut closed, Accuracy::Confirmed(budget), &mut by_gain);
        let slope = |(index, &nudge): (usize, &f64)| {
            let mut nudged = parameters.to_vec();
            nudged[index] += nudge;
            let nudged = Some(self.gain(law, &nudged)).filter(|own| nudge > 0.0 && own.shape() == gain.shape());
            nudged.map_or(0.0, |nudged| (nudged - &gain).dot(&by_gain) / nudge)
        };
        Some(Piece::new(value, nudges.iter().enumerate().map(slope).collect(), (0, 0.0)))
    }
}
