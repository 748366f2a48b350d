//! A channel is a path through the closed loop, from a signal that excites it to a signal that is judged.

use super::Plant;
use crate::exact::Matrix;

/// What excites the loop.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Input {
    /// The plant's disturbance `w`.
    Disturbance,
    /// An impulse that sets the state to `x0`. Where the plant has no `x0`, this is [`Self::EveryState`].
    InitialState,
    /// One input for each of the plant's own states. A controller's states start at rest.
    EveryState,
}

/// What is judged, and with which weights.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Output {
    /// The plant's performance output `z`.
    Performance,
    /// The state and the input, under the plant's weights `Q`, `R` and `S`.
    StateAndInput,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Channel {
    pub input: Input,
    pub output: Output,
}

/// A channel of one plant, in the standard form that has `w` for its input and `z` for its output.
///
/// ```text
/// dx = A x + b1 w + B u,    z = c1 x + d11 w + d12 u,    y = C x + d21 w + D u
/// ```
pub(crate) struct ChannelMatrices {
    pub b1: Matrix,
    pub c1: Matrix,
    pub d11: Matrix,
    pub d12: Matrix,
    pub d21: Matrix,
    /// The squared size of the output is `z' weight z`. `None` stands for the identity.
    pub weight: Option<Matrix>,
}

impl Channel {
    pub const PERFORMANCE: Self = Self { input: Input::Disturbance, output: Output::Performance };
    pub const FROM_X0: Self = Self { input: Input::InitialState, output: Output::StateAndInput };
    pub const FROM_EVERY_STATE: Self = Self { input: Input::EveryState, output: Output::StateAndInput };

    /// Sampling keeps the quadratic cost between the samples, but it has no counterpart of `w` or `z`.
    pub fn survives_sampling(&self) -> bool {
        self.input != Input::Disturbance && self.output != Output::Performance
    }

    pub fn matrices(&self, plant: &Plant) -> ChannelMatrices {
        let (n, m) = (plant.states(), plant.inputs());
        let b1 = match (&self.input, &plant.x0) {
            (Input::Disturbance, _) => plant.b1.clone(),
            (Input::InitialState, Some(x0)) => x0.clone(),
            _ => Matrix::identity(plant.own_states).padded(n, plant.own_states),
        };
        let (c1, d12, weight) = match self.output {
            Output::Performance => (plant.c1.clone(), plant.d12.clone(), None),
            Output::StateAndInput => (
                Matrix::identity(n).padded(n + m, n),
                Matrix::zeros(n, m).above(&Matrix::identity(m)),
                Some(plant.joint_weight()),
            ),
        };
        let zeros = |rows| Matrix::zeros(rows, b1.columns());
        let d11 = if *self == Self::PERFORMANCE { plant.d11.clone() } else { zeros(c1.rows()) };
        let d21 = if self.input == Input::Disturbance { plant.d21.clone() } else { zeros(plant.outputs()) };
        ChannelMatrices { b1, c1, d11, d12, d21, weight }
    }
}
