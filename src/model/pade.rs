//! A plant without delays that behaves like one with delays at low frequencies. It guides a search, and proves nothing.

use super::Plant;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};

impl Plant {
    /// The plant with this many states in place of each delay `T`. It is accurate up to about `|s| T = order`.
    ///
    /// The states are the coefficients of the input's recent past in Legendre polynomials. That gives the strictly
    /// proper Padé approximant, in a basis that stays well conditioned at high orders.
    pub(crate) fn with_pade(&self, order: usize) -> Self {
        let Some(delays) = &self.delays else { return self.clone() };
        let (m, alternating) = (self.inputs(), |power: usize| if power.is_multiple_of(2) { 1 } else { -1 });
        // The delayed inputs are `read x + pass u`, where `dx = a x + feed u`.
        let (mut a, mut feed) = (Matrix::zeros(0, 0), Matrix::zeros(0, m));
        let (mut read, mut pass) = (Matrix::zeros(0, 0), Matrix::zeros(0, m));
        for delayed in &delays.inputs {
            let states = if delayed.time.is_zero() { 0 } else { order };
            let entry = |row: usize, sign: i64| Rational::integer(sign * (2 * row as i64 + 1)).over(&delayed.time);
            let input = Matrix::identity(m).select_rows(&[delayed.input]);
            let own = Matrix::from_fn(states, states, |i, j| entry(i, if i < j { -1 } else { -alternating(i - j) }));
            a = a.block_diagonal(&own);
            feed = feed.above(&(Matrix::from_fn(states, 1, |i, _| entry(i, alternating(i))) * &input));
            read = read.block_diagonal(&Matrix::filled(1, states, Rational::one()));
            pass = pass.above(&if states == 0 { input } else { Matrix::zeros(1, m) });
        }
        let (own, n) = (self.states(), self.states() + a.rows());
        Self {
            a: self.a.beside(&(&delays.b * &read)).above(&Matrix::zeros(a.rows(), own).beside(&a)),
            b: (&delays.b * &pass).above(&feed),
            c: self.c.beside(&(&delays.d * read)),
            d: &delays.d * pass,
            b1: self.b1.padded(n, self.b1.columns()),
            c1: self.c1.padded(self.c1.rows(), n),
            q: self.q.padded(n, n),
            s: self.s.padded(n, m),
            x0: self.x0.as_ref().map(|x0| x0.padded(n, 1)),
            delays: None,
            ..self.clone()
        }
    }
}
