//! Where the closed loop's poles must lie.

use crate::algebra::shape::Shape;
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, error};
use crate::exact::decimal::{power_of_ten, to_brief};
use crate::exact::enclosure::Enclosure;
use crate::exact::rational::{RationalExt, ratio, simplest_between, whole};
use crate::exact::{Int, Matrix, Rational, Ring};

/// Demands on the poles beyond stability, which always holds too. The default is plain stability.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PoleRegion {
    /// `Re s < -decay`. In discrete time, `|z| < exp(-decay dt)`.
    pub decay: Option<Rational>,
    /// Every pole's damping ratio exceeds this. For continuous time.
    pub damping: Option<Rational>,
    /// `|s| < radius`.
    pub radius: Option<Rational>,
}

/// Which way an irrational edge is moved: inward to prove that a gain works, and outward to prove that none does.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rounding {
    Inward,
    Outward,
}

/// An irrational edge moves by at most ten to this power, relative to itself.
const EDGE_EXPONENT: i64 = -8;

impl PoleRegion {
    /// The shapes whose intersection is the region. The first one implies stability.
    pub(crate) fn shapes(&self, dt: &Rational, rounding: Rounding, budget: &Budget) -> Halting<Vec<Shape>> {
        self.validate(dt)?;
        let decay = self.decay.clone().unwrap_or_default();
        if dt.is_zero() {
            let disc = self.radius.clone().map(|radius| Shape::Disc { radius });
            let sector = self
                .damping
                .as_ref()
                .filter(|damping| !damping.is_zero())
                .map(|damping| Shape::Sector { slope: rational_slope(damping, rounding), radicand: Rational::one() });
            return Ok([Shape::HalfPlane { decay }].into_iter().chain(disc).chain(sector).collect());
        }
        let mut radius = self.radius.clone().unwrap_or_else(Rational::one);
        if !decay.is_zero() {
            let shrink = Enclosure::exponential(&Matrix::filled(1, 1, -decay.times(dt)), budget)?
                .map(|enclosure| enclosure.scalar_bounds());
            let (low, high) = (shrink.filter(|(low, _)| *low > power_of_ten(-50))).ok_or_else(|| {
                error!("decay {} asks for poles within 1e-50 of zero at dt = {}", to_brief(&decay), to_brief(dt))
            })?;
            radius = radius.min(simple_bound(low, high, rounding));
        }
        Ok(vec![Shape::Disc { radius }])
    }

    /// The true sector in place of one whose slope was rounded. Any other shape stays as it is.
    pub(crate) fn exact_shape(&self, shape: &Shape) -> Shape {
        let (Shape::Sector { .. }, Some(damping)) = (shape, &self.damping) else { return shape.clone() };
        let (top, bottom) = (damping.numerator(), damping.denominator());
        let radicand = Int::cross(&bottom, &bottom, &top, &top);
        if radicand.sqrt_floor().power(2) == radicand {
            return shape.clone();
        }
        Shape::Sector { slope: ratio(&Int::one(), &top), radicand: whole(&radicand) }
    }

    pub(super) fn validate(&self, dt: &Rational) -> Result<()> {
        let one = Rational::one();
        if let Some(decay) = &self.decay {
            ensure!(
                decay.sign() >= 0,
                "decay is {}, but must not be negative: it asks for Re s < -decay",
                to_brief(decay)
            );
        }
        if let Some(damping) = &self.damping {
            ensure!(
                damping.sign() >= 0 && *damping < one,
                "damping is {}, but must be at least 0 and below 1",
                to_brief(damping)
            );
            ensure!(
                dt.is_zero(),
                "damping needs continuous time, where its edge is a straight line; use radius or decay"
            );
        }
        if let Some(radius) = &self.radius {
            ensure!(radius.sign() > 0, "radius is {}, but must be positive", to_brief(radius));
            ensure!(
                dt.is_zero() || *radius <= one,
                "radius is {}, but discrete poles are stable only within 1",
                to_brief(radius)
            );
            if let Some(decay) = self.decay.as_ref().filter(|_| dt.is_zero()) {
                ensure!(
                    decay < radius,
                    "decay {} and radius {} leave no room for a pole",
                    to_brief(decay),
                    to_brief(radius)
                );
            }
        }
        Ok(())
    }

    /// The demand on every pole, as a formula.
    pub(crate) fn describe(&self, dt: &Rational) -> String {
        let radius = self.radius.as_ref().map(to_brief);
        let parts = if dt.is_zero() {
            let damping = self.damping.as_ref().map(|damping| format!("damping > {}", to_brief(damping)));
            [
                Some(format!("Re s < {}", to_brief(&-self.decay.clone().unwrap_or_default()))),
                radius.map(|radius| format!("|s| < {radius}")),
                damping,
            ]
        } else {
            let decay = self.decay.as_ref().map(|decay| format!("|z| < exp({})", to_brief(&-decay.times(dt))));
            [
                radius.or_else(|| decay.is_none().then(|| "1".into())).map(|radius| format!("|z| < {radius}")),
                decay,
                None,
            ]
        };
        parts.into_iter().flatten().collect::<Vec<_>>().join(" and ")
    }
}

/// The slope `√(1 - ζ²) / ζ` of the damping sector, rounded where it is irrational.
fn rational_slope(damping: &Rational, rounding: Rounding) -> Rational {
    let (top, bottom) = (&damping.numerator() << 64, &damping.denominator() << 64);
    let squared = Int::cross(&bottom, &bottom, &top, &top);
    let root = squared.sqrt_floor();
    if &root * &root == squared {
        ratio(&root, &top)
    } else {
        simple_bound(ratio(&root, &top), ratio(&(&root + &Int::one()), &top), rounding)
    }
}

/// A short fraction just below `low` or just above `high`, since every digit of it lengthens the proofs.
fn simple_bound(low: Rational, high: Rational, rounding: Rounding) -> Rational {
    let play = low.times(&power_of_ten(EDGE_EXPONENT));
    match rounding {
        Rounding::Inward => simplest_between(Some(&low.minus(&play)), Some(&low)),
        Rounding::Outward => simplest_between(Some(&high), Some(&high.plus(&play))),
    }
}
