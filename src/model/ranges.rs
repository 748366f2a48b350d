//! The box of parameter values that a problem's ranges span, and the problem at points of it.

use super::{Key, Objective, ParameterValues, Plant, Problem};
use crate::algebra::Fraction;
use crate::error::{Result, bail, ensure};
use crate::exact::decimal::to_text;
use crate::exact::{Matrix, Rational, Ring};

/// A value for each parameter of a [`ParameterBox`], in its order.
pub(crate) type Point = Vec<Rational>;

/// All combinations of the values of some parameters, which are in alphabetical order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ParameterBox {
    pub names: Vec<String>,
    /// The least and the greatest value of each parameter.
    pub ends: Vec<[Rational; 2]>,
    pub nominal: Point,
}

impl ParameterBox {
    pub fn contains(&self, point: &[Rational]) -> bool {
        point.len() == self.ends.len()
            && point.iter().zip(&self.ends).all(|(value, [low, high])| low <= value && value <= high)
    }

    /// The box whose ends are `factor` times as far from the nominal point.
    pub fn grown(&self, factor: &Rational) -> Self {
        let grow = |(ends, nominal): (&[Rational; 2], &Rational)| {
            ends.each_ref().map(|end| nominal.plus(&end.minus(nominal).times(factor)))
        };
        Self { ends: self.ends.iter().zip(&self.nominal).map(grow).collect(), ..self.clone() }
    }

    pub fn named(&self, point: &[Rational]) -> Vec<(String, Rational)> {
        self.names.iter().cloned().zip(point.iter().cloned()).collect()
    }

    pub fn describe(&self, point: &[Rational]) -> String {
        describe_values(&self.named(point))
    }

    /// The formula with its number in place of each parameter whose range is a single value.
    pub fn without_fixed(&self, formula: &Fraction) -> Fraction {
        let fixed = |name: &str| {
            let [low, high] = &self.ends[self.names.iter().position(|own| own == name)?];
            (low == high).then(|| low.clone().into())
        };
        let has_fixed = formula.symbols().iter().any(|name| fixed(name).is_some());
        has_fixed.then(|| formula.substitute(&fixed)).flatten().unwrap_or_else(|| formula.clone())
    }

    /// A plant, with the values that a point gives to its own parameters.
    pub fn plant_at(&self, plant: &Plant, point: &[Rational]) -> Result<Plant> {
        let is_own = |name: &String| plant.parameters().iter().any(|own| own.name == *name);
        let own = self.names.iter().zip(point).filter(|(name, _)| is_own(name));
        plant.at(&own.map(|(_, value)| value.clone()).collect::<Vec<_>>())
    }
}

/// Exact values as text, such as `k = 0.7, m = 2`.
pub(crate) fn describe_values(values: &[(String, Rational)]) -> String {
    values.iter().map(|(name, value)| format!("{name} = {}", to_text(value))).collect::<Vec<_>>().join(", ")
}

impl Plant {
    /// `A`, `B`, `C` and `D` as formulas. With dead times, `B` and `D` have a column for each delayed input.
    pub(crate) fn dynamics(&self) -> [Matrix<Fraction>; 4] {
        let Some(formulas) = &self.formulas else {
            let delays = self.delayed_inputs();
            return [&self.a, &delays.b, &self.c, &delays.d].map(Matrix::lift);
        };
        let [a, b, c, d] = [Key::A, Key::B, Key::C, Key::D].map(|key| formulas.matrices[&key].clone());
        let [b, d] = formulas.delayed.clone().unwrap_or([b, d]);
        [a, b, c, d]
    }

    /// The matrix that maps the state and the inputs to their effects, with the channel of a cost, as formulas.
    pub(crate) fn system_for(&self, cost: Objective) -> Matrix<Fraction> {
        let [a, b, c, d] = self.dynamics();
        let (own, system) = (a.beside(&b).above(&c.beside(&d)), self.system());
        match cost {
            Objective::Lqr => own.beside(&system.start.padded(own.rows(), system.start.columns())),
            Objective::H2 | Objective::Hinf => {
                // `D12` has columns of its own, since it acts on the inputs before their delays.
                let judged = system.c1.padded(system.c1.rows(), own.columns()).beside(&system.d11).beside(&system.d12);
                let upper = own.beside(&system.b1.above(&system.d21));
                upper.padded(upper.rows(), judged.columns()).above(&judged)
            }
            _ => own,
        }
    }

    /// Whether a cost has the same channel and weights in two plants that have the same dynamics.
    pub(crate) fn has_cost_of(&self, other: &Self, cost: Objective) -> bool {
        self.system_for(cost) == other.system_for(cost)
            && (cost != Objective::Lqr || self.system().weight == other.system().weight)
    }

    /// Whether both plants have the same ranges, and their dynamics depend on them in the same way.
    pub(crate) fn has_ranges_of(&self, other: &Self) -> bool {
        (self.formulas.is_none() && other.formulas.is_none())
            || (self.parameters() == other.parameters() && self.dynamics() == other.dynamics())
    }
}

impl Problem {
    pub(crate) fn has_ranges(&self) -> bool {
        self.plants.iter().flat_map(Plant::parameters).any(|parameter| parameter.values.is_range())
    }

    /// The box of all the plants' ranges. One name is one parameter in all of them.
    pub(crate) fn parameter_box(&self) -> Result<ParameterBox> {
        ensure!(
            self.sampling.is_none(),
            "a plant with ranges cannot be sampled, since its matrices would not be rational in them; \
             give it in discrete time"
        );
        let mut parameters: Vec<_> = self.plants.iter().flat_map(Plant::parameters).collect();
        parameters.sort_by_key(|parameter| &parameter.name);
        parameters.dedup();
        let mut ranges = ParameterBox::default();
        for parameter in parameters {
            let name = &parameter.name;
            ensure!(ranges.names.last() != Some(name), "{name} has different ranges in two plants; rename one of them");
            let ParameterValues::Range { low, nominal, high } = &parameter.values else {
                bail!(
                    "{name} is a symbol, but this job needs a number or a range; give one as in --parameter {name}=1:2"
                )
            };
            ranges.names.push(name.clone());
            ranges.ends.push([low.clone(), high.clone()]);
            ranges.nominal.push(nominal.clone());
        }
        Ok(ranges)
    }

    /// The problem whose plants are those at one point of the box.
    pub(crate) fn at(&self, ranges: &ParameterBox, point: &[Rational]) -> Result<Self> {
        let plants = self.plants.iter().map(|plant| ranges.plant_at(plant, point)).collect::<Result<_>>()?;
        Ok(Self { plants, ..self.clone() })
    }

    /// The problem with all the plants at the first point, then all at the second, and so on.
    /// Each plant is named after its point.
    pub(crate) fn at_each(&self, ranges: &ParameterBox, points: &[Point]) -> Result<Self> {
        super::limits::check_plant_count(points.len() * self.plants.len())?;
        let mut plants = Vec::new();
        for point in points {
            let place = ranges.describe(point);
            for plant in self.at(ranges, point)?.plants {
                let name = plant.name().map_or_else(|| place.clone(), |name| format!("{name} at {place}"));
                plants.push(Plant { name: Some(name), ..plant });
            }
        }
        Ok(Self { plants, ..self.clone() })
    }
}
