//! A plant in floating point, with its states balanced. Its gains and costs are the plant's own.

use std::sync::OnceLock;

use crate::model::Plant;
use crate::numeric::dense::balance::system_scales;
use crate::numeric::dense::square_root;
use crate::numeric::equations::riccati::Regulator;
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};
use crate::synthesis::Objective;

/// A disturbance and a performance output. The quadratic cost is the squared H2 norm of one.
#[derive(Clone)]
pub(crate) struct Channel {
    pub b1: Mat,
    pub c1: Mat,
    pub d11: Mat,
    pub d12: Mat,
    pub d21: Mat,
}

pub(crate) struct FloatPlant<'a> {
    pub source: &'a Plant,
    pub time: Time,
    pub a: Mat,
    pub b: Mat,
    pub c: Mat,
    pub d: Option<Mat>,
    /// The plant's state `i` is `scales[i]` times the balanced one.
    pub scales: Vec<f64>,
    /// From `w` to `z`, from `x0`, and from every initial state. Each is built when first needed.
    channels: [OnceLock<Channel>; 3],
    open: OnceLock<Option<Schur>>,
}

impl<'a> FloatPlant<'a> {
    pub fn new(source: &'a Plant) -> Self {
        let (a, b, c) = (source.a.to_floats(), source.b.to_floats(), source.c.to_floats());
        let (scales, d) = (system_scales(&a, &b, &c), (!source.d.is_zero()).then(|| source.d.to_floats()));
        let mut plant = Self {
            source,
            time: source.time(),
            a: Mat::zeros(0, 0),
            b: Mat::zeros(0, 0),
            c: Mat::zeros(0, 0),
            d,
            scales,
            channels: Default::default(),
            open: OnceLock::new(),
        };
        (plant.a, plant.b, plant.c) = (plant.as_input(plant.as_output(a)), plant.as_input(b), plant.as_output(c));
        plant
    }

    /// The dual of the dynamics alone, for the dual Riccati equation.
    pub fn transposed(&self) -> Self {
        let (a, b, c) = (self.a.transpose(), self.c.transpose(), self.b.transpose());
        Self {
            source: self.source,
            time: self.time,
            a,
            b,
            c,
            d: None,
            scales: Vec::new(),
            channels: Default::default(),
            open: OnceLock::new(),
        }
    }

    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The Schur form of `A`, where it is finite.
    pub fn open_schur(&self) -> Option<&Schur> {
        self.open.get_or_init(|| Schur::of(&self.a)).as_ref()
    }

    /// The rows and columns of the gain.
    pub fn gain_shape(&self) -> (usize, usize) {
        (self.b.ncols(), self.c.nrows())
    }

    /// A matrix whose rows belong to the plant's states, for the balanced states.
    pub fn as_input(&self, mut matrix: Mat) -> Mat {
        matrix.row_iter_mut().zip(&self.scales).for_each(|(mut row, scale)| row /= *scale);
        matrix
    }

    /// A matrix whose first columns belong to the plant's states, for the balanced states.
    pub fn as_output(&self, mut matrix: Mat) -> Mat {
        matrix.column_iter_mut().zip(&self.scales).for_each(|(mut column, scale)| column *= *scale);
        matrix
    }

    pub fn channel(&self, objective: Objective) -> &Channel {
        let (source, n) = (self.source, self.states());
        match (objective, &source.x0) {
            (Objective::H2 | Objective::Hinf, _) => self.channels[0].get_or_init(|| Channel {
                b1: self.as_input(source.b1.to_floats()),
                c1: self.as_output(source.c1.to_floats()),
                d11: source.d11.to_floats(),
                d12: source.d12.to_floats(),
                d21: source.d21.to_floats(),
            }),
            (Objective::Lqr, Some(x0)) => self.channels[1].get_or_init(|| self.quadratic_channel(x0.to_floats())),
            _ => self.channels[2].get_or_init(|| self.quadratic_channel(Mat::identity(n, source.own_states))),
        }
    }

    fn quadratic_channel(&self, starts: Mat) -> Channel {
        let (n, (m, p), weight) = (self.states(), self.gain_shape(), self.source.joint_weight().to_floats());
        // The root is taken with a unit diagonal, so that the states' units cost no accuracy.
        let sizes = weight.diagonal().map(|entry| entry.max(0.0).sqrt());
        let mut factor = Mat::from_diagonal(&sizes);
        if weight.iter().filter(|entry| **entry != 0.0).count() > sizes.iter().filter(|size| **size != 0.0).count() {
            let unit = Mat::from_fn(n + m, n + m, |i, j| {
                if sizes[i] * sizes[j] > 0.0 { weight[(i, j)] / (sizes[i] * sizes[j]) } else { 0.0 }
            });
            factor = square_root(&unit).unwrap_or(unit * f64::NAN).transpose() * factor;
        }
        let (c1, d12) = (self.as_output(factor.columns(0, n).into()), factor.columns(n, m).into());
        Channel {
            d11: Mat::zeros(n + m, starts.ncols()),
            d21: Mat::zeros(p, starts.ncols()),
            b1: self.as_input(starts),
            c1,
            d12,
        }
    }

    /// The state-feedback problem whose cost is the squared norm of a channel's output.
    pub fn regulator(&self, channel: &Channel) -> Regulator {
        let (c1, d12) = (channel.c1.transpose(), &channel.d12);
        Regulator {
            time: self.time,
            a: self.a.clone(),
            b: self.b.clone(),
            q: &c1 * &channel.c1,
            r: d12.transpose() * d12,
            s: c1 * d12,
        }
    }

    /// The gain that acts as `effective` does once the loop through `D` is closed.
    pub fn gain_for(&self, effective: Mat) -> Option<Mat> {
        let Some(d) = &self.d else { return Some(effective) };
        crate::numeric::dense::solve(&(Mat::identity(d.ncols(), d.ncols()) - &effective * d), &effective)
    }
}
