//! The functions that make and connect systems.

use super::conversions::{pade, sampled};
use super::forms::{coefficient_rows, from_coefficients, from_roots, matrices};
use super::matrices::block_diagonal;
use super::{Call, Entry, one};
use crate::algebra::Fraction;
use crate::error::{Halting, Result, bail, ensure};
use crate::exact::{Rational, Ring};
use crate::io::script::arithmetic::binary;
use crate::io::script::properties::period;
use crate::io::script::scalar::divide;
use crate::io::script::system::{Model, System};
use crate::io::script::value::Value;
use crate::model::TransferFunction;

pub(super) const TABLE: &[Entry] = &[
    ("tf zpk filt", |call| with_options(call, transfer)),
    ("ss dss uss", |call| with_options(call, state_space)),
    ("pid pidstd", pid),
    ("series", |call| connect(call, "*")),
    ("parallel", |call| connect(call, "+")),
    ("append", block_diagonal),
    ("feedback", feedback),
    ("minreal", minimal),
    ("sminreal", |call| {
        let system = call.only()?.system()?;
        one(System { model: Model::States(system.states(call.budget)?.connected_part(), None), ..(*system).clone() })
    }),
    ("c2d", sampled),
    ("pade", pade),
];

/// Makes a system of the leading arguments, and then sets the properties that follow as names and values.
fn with_options(call: &Call<'_>, make: fn(&Call<'_>, bool) -> Halting<System>) -> Halting<Vec<Value>> {
    let split = call.arguments.iter().skip(1).position(|argument| argument.text().is_ok());
    let (arguments, options) = call.arguments.split_at(split.map_or(call.arguments.len(), |at| at + 1));
    let is_inverse = |value: &Value| value.text().is_ok_and(|text| text.ends_with("^-1"));
    let mut system = make(&Call { arguments, ..*call }, call.name == "filt" || options.iter().any(is_inverse))?;
    for pair in options.chunks(2) {
        let [name, value] = pair else { return Err(call.refusal().into()) };
        system = system.with(name.text()?, value)?;
        let names_discrete_variable =
            name.text()?.eq_ignore_ascii_case("variable") && value.text()?.starts_with(['z', 'q']);
        if names_discrete_variable && system.dt.is_zero() {
            system.dt = Rational::integer(-1);
        }
    }
    one(system)
}

fn optional_period(call: &Call<'_>, rest: &[Value], is_discrete: bool) -> Result<Rational> {
    match rest {
        [] => Ok(Rational::integer(if is_discrete { -1 } else { 0 })),
        [dt] => period(dt),
        _ => Err(call.refusal()),
    }
}

/// `in_delays` tells that the coefficients are those of `1`, `z⁻¹`, `z⁻²` and so on.
fn transfer(call: &Call<'_>, in_delays: bool) -> Halting<System> {
    Ok(match (call.name, call.arguments) {
        (_, [Value::Text(variable), rest @ ..]) => {
            call.require(["s", "p", "z", "q"].contains(&&**variable))?;
            System::of_function(
                TransferFunction::variable(),
                optional_period(call, rest, variable.starts_with(['z', 'q']))?,
            )?
        }
        (_, [only]) => {
            let system = only.system()?;
            System {
                model: System::of_functions(system.functions(call.budget)?, system.dt.clone())?.model,
                ..(*system).clone()
            }
        }
        ("zpk", [zeros, poles, gains, rest @ ..]) => {
            call.require(!in_delays)?;
            from_roots(zeros, poles, gains, optional_period(call, rest, false)?)?
        }
        ("tf" | "filt", [num, den, rest @ ..]) => {
            from_coefficients(num, den, in_delays, optional_period(call, rest, in_delays)?)?
        }
        _ => return Err(call.refusal().into()),
    })
}

fn state_space(call: &Call<'_>, _: bool) -> Halting<System> {
    let (model, e, rest) = match (call.name, call.arguments) {
        (_, [only]) => return only.system()?.in_state_space(call.budget),
        ("dss", [a, b, c, d, e, rest @ ..]) => (matrices(a, b, Some(c), Some(d))?, Some(e.real()?), rest),
        ("dss", _) => return Err(call.refusal().into()),
        (_, [a, b, rest @ ..]) => (matrices(a, b, rest.first(), rest.get(1))?, None, rest.get(2..).unwrap_or_default()),
        _ => return Err(call.refusal().into()),
    };
    Ok(System::of_states(model, e, optional_period(call, rest, false)?)?)
}

/// `pid(Kp, Ki, Kd, Tf)` and `pidstd(Kp, Ti, Td)`, in continuous time.
fn pid(call: &Call<'_>) -> Halting<Vec<Value>> {
    call.require((1..=if call.name == "pid" { 4 } else { 3 }).contains(&call.arguments.len()))?;
    let term = |index: usize| call.arguments.get(index).map_or(Ok(Fraction::zero()), Value::scalar);
    let (kp, mut ki, mut kd, lag) = (term(0)?, term(1)?, term(2)?, term(3)?);
    if call.name == "pidstd" && call.arguments.len() > 1 {
        (ki, kd) = (divide(&kp, &ki)?, kp.times(&kd));
    }
    let integral = TransferFunction::from(ki).over(&TransferFunction::variable())?;
    let derivative = TransferFunction::new(vec![Fraction::zero(), kd], vec![Fraction::one(), lag])?;
    one(System::of_function(TransferFunction::from(kp).plus(&integral)?.plus(&derivative)?, Rational::zero())?)
}

/// The arguments as two systems. Old scripts give each as a numerator and a denominator.
fn two_systems(call: &Call<'_>) -> Result<([Value; 2], usize)> {
    let of_lists = |num, den| from_coefficients(num, den, false, Rational::zero()).map(Value::from);
    match call.arguments {
        [a, b, c, d, ..] if call.outputs == 2 => Ok(([of_lists(a, b)?, of_lists(c, d)?], 4)),
        [first, second, ..] => Ok(([first.clone(), second.clone()], 2)),
        _ => Err(call.refusal()),
    }
}

/// A system, or its numerator and denominator where the script asks for two results.
fn results(call: &Call<'_>, system: Value) -> Halting<Vec<Value>> {
    if call.outputs < 2 { one(system) } else { coefficient_rows(&system.system()?.function(call.budget)?) }
}

fn connect(call: &Call<'_>, operator: &str) -> Halting<Vec<Value>> {
    let ([first, second], used) = two_systems(call)?;
    call.require(call.arguments.len() == used)?;
    // The signal passes the first system and then the second, so the product has them the other way round.
    let [left, right] = if operator == "*" { [second, first] } else { [first, second] };
    results(call, binary(&left, operator, &right, call.budget)?)
}

fn feedback(call: &Call<'_>) -> Halting<Vec<Value>> {
    let ([forward, back], used) = two_systems(call)?;
    let sign = match &call.arguments[used..] {
        [] => Fraction::integer(-1),
        [sign] => sign.scalar()?,
        _ => return Err(call.refusal().into()),
    };
    let (forward, back) = (forward.system()?, back.system()?);
    let dt = System::common_period([&*forward, &*back])?;
    let (forward, back) = (forward.function(call.budget)?, back.function(call.budget)?);
    ensure!(forward.delay.is_zero() && back.delay.is_zero(), "a loop with a dead time inside it cannot be a plant");
    let polynomial = |coefficients: &[Fraction]| TransferFunction::new(coefficients.to_vec(), vec![Fraction::one()]);
    let open = forward.times(&back)?;
    let den = polynomial(&open.den)?.plus(&polynomial(&open.num)?.times(&sign.negated().into())?)?;
    let closed = polynomial(&forward.num)?.times(&polynomial(&back.den)?)?.over(&den)?;
    results(call, System::of_function(closed, dt)?.into())
}

/// Only exact cancellations are made. MATLAB also cancels a pole and a zero that are within a tolerance.
fn minimal(call: &Call<'_>) -> Halting<Vec<Value>> {
    let [Value::System(system), ..] = call.arguments else { bail!("{}", call.refusal()) };
    let model = match &system.model {
        Model::Transfer(functions) => Model::Transfer(functions.map(TransferFunction::in_lowest_terms)),
        Model::States(..) => {
            let observable = system.states(call.budget)?.observable_part(call.budget)?;
            Model::States(observable.dual().observable_part(call.budget)?.dual(), None)
        }
    };
    one(System { model, ..(**system).clone() })
}
