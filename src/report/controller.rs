//! A controller with states in the forms in which it is put to work: as a transfer function, and as C code.

use serde::Serialize;

use super::summary::Summary;
use crate::budget::Budget;
use crate::exact::decimal::{round_to_digits, to_text};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::io::json::{Decimal, Json};
use crate::model::{Controller, ControllerModel, Problem, polynomial_text};

/// A transfer function is written for a controller of up to this many states, and this many entries.
const MOST: (usize, usize) = (16, 16);
/// The digits of a coefficient: in the text, and in the JSON.
const DIGITS: [usize; 2] = [7, 17];

#[derive(Serialize)]
struct FunctionJson {
    /// The controller `C` of `u = -C y`, as rows of formulas.
    tf: Vec<Vec<String>>,
    /// For one loop, its coefficients, with the highest power first.
    #[serde(skip_serializing_if = "Option::is_none")]
    num: Option<Vec<Decimal>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    den: Option<Vec<Decimal>>,
}

/// A controller in state space, with its period, which is zero in continuous time.
pub(super) struct Realized {
    model: ControllerModel,
    dt: Rational,
}

fn formula([num, den]: &[Vec<Rational>; 2], variable: char, digits: usize) -> String {
    let [top, bottom] = [num, den].map(|own| {
        let text =
            polynomial_text(&Vec::from_iter(own.iter().map(|own| round_to_digits(own, digits).into())), variable);
        if text.contains(' ') && den.len() > 1 { format!("({text})") } else { text }
    });
    if den.len() > 1 { format!("{top}/{bottom}") } else { top }
}

impl Summary {
    /// The transfer function of a controller that is more than a static gain, and the values of a formula's names.
    pub(super) fn controller_lines(&mut self, problem: &Problem, gain: &Matrix) {
        let (budget, dt) = (Budget::new(std::time::Duration::from_secs(1)), problem.period());
        if let Some(formula) = problem.controller.as_formula() {
            let pairs = formula.names().iter().zip(gain.entries());
            self.json.set("tuned", Json::Object(pairs.map(|(name, value)| (name.clone(), value.into())).collect()));
        }
        let has_shape = problem.allowed_gains().is_ok_and(|gains| gains.shape() == gain.shape());
        let is_static = matches!(problem.controller, Controller::Static | Controller::Order(0));
        let Some(Ok(model)) = (has_shape && !is_static).then(|| problem.controller.realize(gain, dt, &budget)) else {
            return;
        };
        let ((m, p), variable) = (model.d.shape(), if dt.is_zero() { 's' } else { 'z' });
        let functions = || Matrix::from_fn(m, p, |i, j| (i, j)).try_map(|&at| model.function(at, &budget)).ok();
        if let Some(functions) = (model.a.rows() <= MOST.0 && m * p <= MOST.1).then(functions).flatten() {
            let [shown, whole] = DIGITS.map(|digits| functions.map(|own| formula(own, variable, digits)));
            let place = |(i, j)| if m * p > 1 { format!("({}, {}): ", i + 1, j + 1) } else { String::new() };
            self.lines(&format!("C({variable})"), shown.positions().map(|at| place(at) + &shown[at]).collect());
            let [num, den] = functions[(0, 0)].each_ref().map(|own| {
                let own = if own.is_empty() { &[Rational::zero()] } else { own.as_slice() };
                (m * p == 1).then(|| own.iter().rev().map(Decimal::of).collect())
            });
            self.json.extend(&FunctionJson { tf: whole.row_iter().map(<[String]>::to_vec).collect(), num, den });
        }
        self.controller = Some(Realized { model, dt: dt.clone() });
    }
}

impl Realized {
    /// The functions `PREFIX_init` and `PREFIX_step`, and the type of their state.
    pub fn to_c(&self, prefix: &str) -> String {
        let ControllerModel { a, b, c, d, rate } = &self.model;
        // C has no empty arrays, so a controller without states gets one that does nothing.
        let (n, (m, p)) = (a.rows().max(1), d.shape());
        let array = |name: &str, matrix: &Matrix, (rows, columns): (usize, usize)| {
            let row =
                |own: &[Rational]| Vec::from_iter(own.iter().map(|entry| format!("{:e}", entry.to_float()))).join(", ");
            let body: String =
                matrix.padded(rows, columns).row_iter().map(|own| format!("    {{{}}},\n", row(own))).collect();
            format!("static const double PREFIX_model_{name}[{rows}][{columns}] = {{\n{body}}};\n")
        };
        let mut arrays =
            [array("a", a, (n, n)), array("b", b, (n, p)), array("c", c, (m, n)), array("d", d, (m, p))].concat();
        let template = if self.dt.is_zero() {
            arrays += &array("rate", rate, (m, p));
            include_str!("controller/continuous.h")
        } else {
            include_str!("controller/discrete.h")
        };
        let sizes = format!("enum {{ PREFIX_STATES = {n}, PREFIX_INPUTS = {m}, PREFIX_OUTPUTS = {p} }};\n");
        format!("\n{sizes}{arrays}\n{template}").replace("PERIOD", &to_text(&self.dt)).replace("PREFIX", prefix)
    }
}
