//! What the published iterations start from, and what they end with.

use crate::model::Plant;
use crate::numeric::equations::riccati::Regulator;
use crate::numeric::{Mat, Time};

/// What an iteration ends with: a gain and the cost that it guarantees, or why it gave up.
pub(super) type Ending = Result<(Mat, f64), String>;

/// A plant in its own coordinates, which these methods depend on.
pub(super) struct Discrete {
    pub regulator: Regulator,
    pub c: Mat,
    /// The cost is the trace of `starts' P starts`.
    pub starts: Mat,
}

impl Discrete {
    pub fn new(plant: &Plant) -> Self {
        let [a, b, c, q, r, s] =
            [&plant.a, &plant.b, &plant.c, &plant.q, &plant.r, &plant.s].map(|matrix| matrix.to_floats());
        let starts =
            plant.x0.as_ref().map_or_else(|| Mat::identity(plant.states(), plant.own_states), |x0| x0.to_floats());
        Self { regulator: Regulator { time: Time::Discrete, a, b, q, r, s }, c, starts }
    }

    pub fn cost(&self, p: &Mat) -> f64 {
        (self.starts.transpose() * p * &self.starts).trace()
    }
}
