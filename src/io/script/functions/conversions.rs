//! Conversions between the forms of a system, and from continuous to discrete time.

use super::forms::{coefficient_rows, from_coefficients, from_roots, matrices};
use super::{Call, Entry, one};
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halting, Result, bail, ensure, error};
use crate::exact::decimal::from_float;
use crate::exact::enclosure::Enclosure;
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, Ring};
use crate::io::script::properties::{descending, polynomials};
use crate::io::script::scalar::number;
use crate::io::script::system::{Model, System, matrix_inverse};
use crate::io::script::value::Value;
use crate::model::{StateSpace, TransferFunction};

pub(super) const TABLE: &[Entry] = &[
    ("ssdata", |call| {
        let system = call.only()?.system()?;
        Ok(unpacked(system.states(call.budget)?)
            .into_iter()
            .chain([Fraction::from(system.dt.clone()).into()])
            .collect())
    }),
    ("tfdata", transfer_data),
    ("get", |call| {
        call.exactly()
            .map_err(Into::into)
            .and_then(|[system, name]| one(system.system()?.get(name.text()?, call.budget)?))
    }),
    ("order", |call| one(Value::count(call.only()?.system()?.order()))),
    ("tf2ss", |call| {
        let [num, den] = call.exactly()?;
        Ok(unpacked(from_coefficients(num, den, false, Rational::zero())?.states(call.budget)?))
    }),
    ("zp2tf", |call| {
        let [zeros, poles, gain] = call.exactly()?;
        coefficient_rows(&from_roots(zeros, poles, gain, Rational::zero())?.function(call.budget)?)
    }),
    ("ss2tf", states_to_coefficients),
    ("c2dm", sampled),
];

fn unpacked(StateSpace { a, b, c, d }: StateSpace) -> Vec<Value> {
    [a, b, c, d].map(Value::from).into()
}

fn transfer_data(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (system, options) = call.arguments.split_first().ok_or_else(|| call.refusal())?;
    let system = system.system()?;
    let mut results = match options {
        [] => {
            let functions = system.functions(call.budget)?;
            vec![
                Value::Cells(polynomials(&functions, true)?.into()),
                Value::Cells(polynomials(&functions, false)?.into()),
            ]
        }
        _ => coefficient_rows(&system.function(call.budget)?)?,
    };
    results.push(Fraction::from(system.dt.clone()).into());
    Ok(results)
}

fn states_to_coefficients(call: &Call<'_>) -> Halting<Vec<Value>> {
    let [a, b, c, d, rest @ ..] = call.arguments else { return Err(call.refusal().into()) };
    let system = System::of_states(matrices(a, b, Some(c), Some(d))?, None, Rational::zero())?;
    let input = rest.first().map_or(Ok(1), Value::integer)?;
    call.require(system.shape().0 > 0 && (1..=system.shape().1 as i64).contains(&input))?;
    let (model, length) = (system.states(call.budget)?, system.order() + 1);
    let of_output = |output| model.select(&[output], &[input as usize - 1]).transfer_function(call.budget);
    let functions = (0..system.shape().0).map(of_output).collect::<Halting<Vec<_>>>()?;
    let nums = Matrix::from_rows(functions.iter().map(|function| descending(&function.num, length)).collect())?;
    Ok(vec![nums.into(), Value::row(descending(&functions[0].den, length))?])
}

/// `c2d` of a system, and the older forms that take and give matrices or coefficients.
pub(super) fn sampled(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (numbers, method) = match call.arguments {
        [numbers @ .., Value::Text(method)] => (numbers, method.to_lowercase()),
        numbers => (numbers, "zoh".into()),
    };
    let of_matrices = |model: Result<StateSpace>| System::of_states(model?, None, Rational::zero());
    let sample = |system: &System, period: &Value| sample(system, period.number()?, &method, call.budget);
    match (call.name, numbers) {
        ("c2d", [system, period]) => one(sample(&*system.system()?, period)?),
        ("c2d", [a, b, period]) => {
            Ok(unpacked(sample(&of_matrices(matrices(a, b, None, None))?, period)?.states(call.budget)?))
        }
        ("c2dm", [a, b, c, d, period]) => {
            Ok(unpacked(sample(&of_matrices(matrices(a, b, Some(c), Some(d)))?, period)?.states(call.budget)?))
        }
        ("c2dm", [num, den, period]) => coefficient_rows(
            &sample(&from_coefficients(num, den, false, Rational::zero())?, period)?.function(call.budget)?,
        ),
        _ => Err(call.refusal().into()),
    }
}

fn sample(system: &System, period: Rational, method: &str, budget: &Budget) -> Halting<System> {
    ensure!(system.dt.is_zero() && period.sign() > 0, "c2d needs a continuous system and a positive period");
    let delays = system.delays.try_map(|delay| {
        let samples = number(delay)?.over(&period);
        ensure!(samples.is_integer(), "c2d of a dead time that is no multiple of the period is not understood");
        Ok::<_, crate::error::Error>(Fraction::from(samples))
    })?;
    let convert = |model: StateSpace| match method {
        "zoh" => zero_order_hold(model, &period, budget),
        "tustin" | "bilinear" | "bilin" => tustin(model, &period, budget),
        _ => bail!("c2d is understood with the methods zoh and tustin, but not with {method}"),
    };
    let model = match &system.model {
        Model::States(..) => Model::States(convert(system.states(budget)?)?, None),
        Model::Transfer(functions) => Model::Transfer(functions.try_map(|function| {
            convert(StateSpace::of_column(std::slice::from_ref(function))?)?.transfer_function(budget)
        })?),
    };
    Ok(System { model, delays, delay_properties: Default::default(), dt: period })
}

/// The exponential of `[A B; 0 0] T` is `[Ad Bd; 0 I]`. It is enclosed tightly, and then rounded to doubles.
fn zero_order_hold(model: StateSpace, period: &Rational, budget: &Budget) -> Halting<StateSpace> {
    let (n, size) = (model.a.rows(), model.a.rows() + model.b.columns());
    let exponent = model.a.beside(&model.b).try_map(|entry| number(entry).map(|number| number.times(period)))?;
    let exponential = Enclosure::exponential(&exponent.padded(size, size), budget)?;
    let exponential = exponential.ok_or_else(|| error!("the system grows too fast to be sampled with this period"))?;
    let radius = exponential.radius();
    let rounded = exponential.center().try_map(|entry| {
        if entry.magnitude() <= radius {
            Ok(Fraction::zero())
        } else {
            from_float(entry.to_float()).map(Fraction::from)
        }
    })?;
    Ok(StateSpace { a: rounded.block(0..n, 0..n), b: rounded.block(0..n, n..size), ..model })
}

/// With `M = (I - A T/2)⁻¹`, MATLAB's states give `2M - I`, `M B T`, `C M` and `D + C M B T/2`.
fn tustin(StateSpace { a, b, c, d }: StateSpace, period: &Rational, budget: &Budget) -> Halting<StateSpace> {
    let (half, two) = (Fraction::from(period.times(&fraction(1, 2))), Fraction::integer(2));
    let m = matrix_inverse(&a.scaled(&half.negated()).shifted(&Fraction::one()), budget)?;
    let half_b = (&m * b).scaled(&half);
    Ok(StateSpace {
        a: m.scaled(&two).shifted(&Fraction::integer(-1)),
        b: half_b.scaled(&two),
        d: d + &c * half_b,
        c: c * m,
    })
}

/// The Padé approximant of `exp(-delay s)` whose numerator and denominator both have this order.
fn approximant(delay: &Fraction, order: i64) -> Result<TransferFunction> {
    ensure!((0..=40).contains(&order), "the order of a Padé approximant must be from 0 to 40");
    let mut den = vec![Fraction::one()];
    for k in 0..order {
        den.push(den[k as usize].times(delay).times(&fraction(order - k, (k + 1) * (2 * order - k)).into()));
    }
    let num = den.iter().enumerate().map(|(k, term)| if k % 2 == 0 { term.clone() } else { term.negated() }).collect();
    TransferFunction::new(num, den)
}

pub(super) fn pade(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (subject, order) = match call.arguments {
        [subject, order] => (subject, order.integer()?),
        _ => (call.only()?, 1),
    };
    let Value::System(system) = subject else {
        let TransferFunction { num, den, delay } = approximant(&subject.scalar()?, order)?;
        let monic = |side: &[Fraction]| side.iter().filter_map(|term| term.checked_over(den.last()?)).collect();
        return coefficient_rows(&TransferFunction { num: monic(&num), den: monic(&den), delay });
    };
    call.require(system.dt.is_zero())?;
    let replaced = system.functions(call.budget)?.try_map(|function| {
        TransferFunction { delay: Fraction::zero(), ..function.clone() }.times(&approximant(&function.delay, order)?)
    })?;
    one(System::of_functions(replaced, Rational::zero())?)
}
