//! Deciding whether a loop with dead times has its poles in a half plane.

pub(crate) use super::sweep::Stability;
use super::sweep::{OUTSIDE, decide_enclosure};
use super::{Infeasible, fixed_modes};
use crate::algebra::Univariate;
use crate::algebra::quasi::QuasiPolynomial;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Certificate, Claim, Obstruction, is_well_posed, loop_function};
use crate::error::Halting;
use crate::exact::rational::{clear_denominators, ratio};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::{ControllerModel, Plant, Problem};

const TOO_FAST: &str = "the decay is too fast to be decided for so long a delay";
const COPIED_MODE: &str = "entries of one input share a pole outside the region but have different delays, so the \
    realization may have a copy of that pole that the true plant lacks";
const ILL_POSED: &str = "the loop is ill-posed: its equations do not determine the input";

/// Whether one gain meets a problem with dead times. [`poles`] gives the reason for a no.
#[derive(Clone, Debug)]
pub(crate) enum DelayVerdict {
    Proved(Box<Certificate>),
    Refuted,
    Unknown,
}

/// Proves or refutes that a gain in the user's layout is allowed and puts every pole in the problem's region.
pub(crate) fn judge(problem: &Problem, gain: &Matrix, budget: &Budget) -> Halting<DelayVerdict> {
    let stability = poles(problem, gain, &problem.region.decay.clone().unwrap_or_default(), budget)?;
    if problem.allowed_gains()?.violation(gain).is_some() {
        return Ok(DelayVerdict::Refuted);
    }
    Ok(match stability {
        Stability::Stable(sweeps) => {
            let claim = Claim::Swept { gain: gain.clone(), sweeps };
            DelayVerdict::Proved(Certificate { problem: problem.clone(), claim }.into())
        }
        Stability::Unstable(_) => DelayVerdict::Refuted,
        Stability::Undecided(_) => DelayVerdict::Unknown,
    })
}

/// Decides whether every pole of every loop has `Re s < -decay`, whether or not the gain is allowed.
pub(crate) fn poles(
    problem: &Problem,
    gain: &Matrix,
    decay: &Rational,
    budget: &Budget,
) -> Halting<Stability<Vec<Vec<Rational>>>> {
    problem.check_delays()?;
    problem.allowed_gains()?.check_shape(gain)?;
    let controller = problem.controller.realize(gain, problem.period(), budget)?;
    let (mut sweeps, mut doubt) = (Vec::new(), None);
    for (index, plant) in problem.plants.iter().enumerate() {
        let placed = |reason: String| {
            if problem.plants.len() == 1 { reason } else { format!("for {}, {reason}", problem.label(index)) }
        };
        match decide_loop(plant, &controller, decay, budget)? {
            Stability::Stable(sweep) => sweeps.push(sweep),
            Stability::Unstable(reason) => return Ok(Stability::Unstable(placed(reason))),
            Stability::Undecided(reason) => doubt = doubt.or(Some(placed(reason))),
        }
    }
    Ok(doubt.map_or(Stability::Stable(sweeps), Stability::Undecided))
}

/// The proof that no controller can work, where a plant has a mode outside the region that is hidden from the loop.
pub(crate) fn no_gain(problem: &Problem, budget: &Budget) -> Halting<Option<Infeasible>> {
    problem.check_delays()?;
    let bare = problem.bare_plants();
    let reduced = bare.reduce(budget)?;
    for (index, plant) in
        reduced.plants.iter().enumerate().filter(|(index, _)| !problem.plants[*index].has_split_input())
    {
        let alone = reduced.for_plants(std::slice::from_ref(plant));
        if let Some(Obstruction::HiddenMode { side, basis, .. }) = fixed_modes::hidden(&alone, budget)?
            && let Some(mut proof) =
                Infeasible::checked(&reduced, Obstruction::HiddenMode { plant: index, side, basis }, budget)?
        {
            proof.certificate.problem = problem.clone();
            return Ok(Some(proof));
        }
    }
    Ok(None)
}

fn decide_loop(plant: &Plant, controller: &ControllerModel, decay: &Rational, budget: &Budget) -> Budgeted<Stability> {
    let function = loop_function(plant, controller, budget)?;
    if !is_well_posed(plant, controller, &function) {
        return Ok(Stability::Unstable(ILL_POSED.into()));
    }
    // Each delay of an input has states of its own, where the true plant may need fewer. So a pole of
    // the loop that is also an eigenvalue of A is then no evidence against the gain.
    let suspects = match plant.has_split_input() {
        true => Univariate::from_rationals(&plant.a.characteristic(budget)?),
        false => Univariate::new(vec![Int::one()]),
    };
    decide_function(&function, &suspects, decay, budget)
}

/// Decides whether all zeros have `Re s < -decay`. No verdict of instability rests on a root of `suspects`.
///
/// By the Lindemann-Weierstrass theorem, an algebraic zero other than 0 is a root of every term. So once 0 and
/// the common factor are dealt with, no zero that the sweep counts is a root of `suspects`.
fn decide_function(
    function: &QuasiPolynomial,
    suspects: &Univariate,
    decay: &Rational,
    budget: &Budget,
) -> Budgeted<Stability> {
    let is_inside =
        |factor: &Univariate| Shape::HalfPlane { decay: decay.clone() }.holds_roots(&factor.to_rationals(), budget);
    let common = function
        .terms()
        .try_fold(Univariate::zero(), |common, (_, own)| common.gcd(&Univariate::from_rationals(own), budget))?;
    let has_fixed_pole = !is_inside(&common)?;
    if has_fixed_pole
        && !is_inside(&common.divided_by(&common.gcd(suspects, budget)?).unwrap_or_else(|| common.clone()))?
    {
        return Ok(Stability::Unstable(OUTSIDE.into()));
    }
    let rest = if has_fixed_pole { function.map(|own| quotient(own, &common)) } else { function.clone() };
    if rest.value_at_zero().is_zero() {
        let is_suspect = suspects.coefficients()[0].is_zero();
        return Ok(if is_suspect {
            Stability::Undecided(COPIED_MODE.into())
        } else {
            Stability::Unstable(OUTSIDE.into())
        });
    }
    let Some(shifted) = rest.shifted(decay, budget)? else { return Ok(Stability::Undecided(TOO_FAST.into())) };
    Ok(match decide_enclosure(&shifted, budget)? {
        Stability::Stable(_) if has_fixed_pole => Stability::Undecided(COPIED_MODE.into()),
        verdict => verdict,
    })
}

/// The quotient by a primitive factor.
fn quotient(polynomial: &[Rational], factor: &Univariate) -> Vec<Rational> {
    let (integers, denominator) = clear_denominators(polynomial);
    let quotient = Univariate::new(integers).divided_by(factor).expect("a primitive factor divides in the integers");
    quotient.coefficients().iter().map(|own| ratio(own, &denominator)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::certificate::{Verdict, verify};
    use crate::exact::decimal::float_to_digits;
    use crate::exact::rational::{RationalExt, fraction};
    use crate::io::PlantFile;
    use crate::model::Controller;

    fn problem(transfer: &str) -> Problem {
        Problem::new(PlantFile::parse(format!(r#"{{"tf": {transfer}}}"#)).unwrap().plants)
    }

    /// Whether the gain is proved or refuted. A proof must also pass `verify` after it was written and read.
    fn is_good(problem: &Problem, gain: &str) -> Option<bool> {
        match judge(problem, &gain.parse().unwrap(), &Budget::default()).unwrap() {
            DelayVerdict::Proved(proof) => {
                let read = Certificate::from_json(proof.to_json()).unwrap();
                assert_eq!(read.mismatch(&problem.plants), None);
                assert_eq!(verify(&read, &Budget::default()).unwrap(), Verdict::Valid);
                Some(true)
            }
            DelayVerdict::Refuted => Some(false),
            DelayVerdict::Unknown => None,
        }
    }

    /// `s + a + k exp(-hs)` with `k > |a|` is stable below `h = acos(-a/k) / √(k² - a²)`, by Hayes's theorem.
    /// A decay `σ` turns `a` into `a - σ`, and `k` into `k exp(σh)`.
    #[test]
    fn a_first_order_loop_changes_at_its_critical_delay() {
        let mut random = fastrand::Rng::with_seed(18);
        for case in 0..30 {
            let (a, decay) = (f64::from(random.i32(-40..40)) / 8.0, f64::from(case % 3) / 4.0);
            let k = a.abs() + f64::from(random.i32(1..60)) / 8.0;
            let critical = libm::acos(-a / k) / (k * k - a * a).sqrt();
            for (factor, expected) in [(0.3, true), (1.0 - 1e-9, true), (1.0 + 1e-9, false), (7.0, false)] {
                let mut problem = problem(&format!(r#""exp(-{}*s)/(s + ({}))""#, critical * factor, a + decay));
                problem.region.decay = float_to_digits(decay, 3);
                let gain = k * libm::exp(-decay * critical * factor);
                assert_eq!(is_good(&problem, &gain.to_string()), Some(expected), "case {case}, factor {factor}");
            }
        }
    }

    /// For `s² + c s + 1 + k exp(-hs)`, a pair of poles leaves the left half plane at the upper of the two
    /// frequencies where the loop's gain is 1, and comes back at the lower one.
    #[test]
    fn an_oscillator_switches_at_each_crossing() {
        let (mut random, mut verdicts) = (fastrand::Rng::with_seed(7), Vec::new());
        for _ in 0..60 {
            let (c, k, h) = (0.1, f64::from(random.i32(11..30)) / 100.0, f64::from(random.i32(1..4000)) / 100.0);
            let middle: f64 = 1.0 - c * c / 2.0;
            let crossings = |side: f64| {
                let frequency = (middle + side * (middle * middle - 1.0 + k * k).sqrt()).sqrt();
                let phase = libm::atan2(c * frequency, frequency * frequency - 1.0);
                ((h * frequency - phase) / std::f64::consts::TAU).ceil()
            };
            verdicts.push(crossings(1.0) == crossings(-1.0));
            let problem = problem(&format!(r#""exp(-{h}*s)/(s^2 + {c}*s + 1)""#));
            assert_eq!(is_good(&problem, &k.to_string()), verdicts.last().copied(), "k = {k}, h = {h}");
        }
        assert!(verdicts.contains(&true) && verdicts.contains(&false));
    }

    #[test]
    fn a_neutral_loop_needs_a_gain_below_one_at_high_frequencies() {
        let lead = problem(r#""exp(-s)*(s + 1)/(s + 2)""#);
        assert_eq!(["0.99", "1", "1.01"].map(|gain| is_good(&lead, gain)), [Some(true), None, Some(false)]);
        let ideal = Problem { controller: Controller::pd(Rational::zero()), ..problem(r#""exp(-0.001*s)/(s + 1)""#) };
        assert_eq!(["[0.5 0.9]", "[0.5 1.1]"].map(|gain| is_good(&ideal, gain)), [Some(true), Some(false)]);
    }

    #[test]
    fn poles_on_the_edge_are_refuted_and_idle_states_are_no_poles() {
        assert_eq!(is_good(&problem(r#""exp(-s)/(s^2 + 2)""#), "0"), Some(false));
        assert_eq!(is_good(&problem(r#""exp(-s)/(s + 1)""#), "-1"), Some(false));
        let with_integrator = Problem { controller: Controller::Pi, ..problem(r#""exp(-s)/(s + 1)""#) };
        assert_eq!(is_good(&with_integrator, "[1 0]"), Some(true));
    }

    /// The Wood-Berry column under Luyben's settings, and a triangular plant whose loops are two separate ones.
    #[test]
    fn each_entry_of_a_transfer_matrix_has_its_own_delay() {
        let column = r#"[["12.8*exp(-s)/(16.7*s+1)", "-18.9*exp(-3*s)/(21*s+1)"],
                         ["6.6*exp(-7*s)/(10.9*s+1)", "-19.4*exp(-3*s)/(14.2*s+1)"]]"#;
        let column = Problem { controller: Controller::Pi, ..problem(column) };
        assert_eq!(is_good(&column, "[0.375 0 0.0452 0; 0 -0.075 0 -0.00318]"), Some(true));
        assert_eq!(is_good(&column, "[0.375 0 0.0452 0; 0 0.075 0 0.00318]"), Some(false));
        let triangular = problem(r#"[["exp(-s)/s", "0"], ["(s+3)*exp(-5*s)/(s+1)", "exp(-2*s)/s"]]"#);
        let verdicts =
            ["[1.57 0; 0 0.785]", "[1.571 0; 0 0.785]", "[1.57 0; 0 0.786]"].map(|gain| is_good(&triangular, gain));
        assert_eq!(verdicts, [Some(true), Some(false), Some(false)]);
    }

    /// One unstable state and two delayed sensors realize these plants, and the first gain stabilizes that state.
    #[test]
    fn no_verdict_rests_on_a_copy_of_a_pole() {
        for pole in ["s", "(s - 0.1)"] {
            let problem = problem(&format!(r#"[["exp(-s)/{pole}"], ["exp(-2*s)/{pole}"]]"#));
            assert_eq!(is_good(&problem, "[0.3 0.1]"), None);
            assert!(no_gain(&problem, &Budget::default()).unwrap().is_none());
        }
    }

    #[test]
    fn a_hidden_mode_defeats_every_controller() {
        let plants = PlantFile::parse(r#"{"A": [[1, 0], [0, -1]], "B": [[0], [1]], "delay": 2}"#).unwrap().plants;
        let problem = Problem { controller: Controller::Pi, ..Problem::new(plants) };
        let proof = no_gain(&problem, &Budget::default()).unwrap().unwrap().certificate;
        assert_eq!(
            verify(&Certificate::from_json(proof.to_json()).unwrap(), &Budget::default()).unwrap(),
            Verdict::Valid
        );
    }

    #[test]
    fn a_changed_certificate_is_refused() {
        let (problem, budget) = (problem(r#""2*exp(-s)/(5*s + 1)""#), Budget::default());
        let Ok(DelayVerdict::Proved(proof)) = judge(&problem, &"4".parse().unwrap(), &budget) else { panic!() };
        let Claim::Swept { gain, sweeps } = &proof.claim else { panic!() };
        let is_invalid = |problem: &Problem, gain: &Matrix, sweep: &[Rational]| {
            let claim = Claim::Swept { gain: gain.clone(), sweeps: vec![sweep.to_vec()] };
            matches!(verify(&Certificate { problem: problem.clone(), claim }, &budget), Ok(Verdict::Invalid(_)))
        };
        let (own, fine) = (&sweeps[0], Vec::from_iter((1..=1024).map(|step| fraction(step, 256))));
        assert!(!is_invalid(&problem, gain, own) && !is_invalid(&problem, gain, &fine));
        // A sweep whose every step passes still counts the poles of a false claim.
        assert!(is_invalid(&problem, &"4.5".parse().unwrap(), &fine));
        let longer = self::problem(r#""2*exp(-1.2*s)/(5*s + 1)""#);
        assert!(is_invalid(&longer, gain, &fine) && proof.mismatch(&longer.plants).unwrap().contains("delay"));
        let mut faster = problem.clone();
        faster.region.decay = Some(fraction(1, 5));
        assert!(is_invalid(&faster, gain, &fine));
        assert!(is_invalid(&Problem { max_gain: Some(Rational::integer(3)), ..problem.clone() }, gain, own));
        let short: Vec<Rational> = own.iter().filter(|frequency| frequency.to_float() < 1.7).cloned().collect();
        let reversed: Vec<Rational> = own.iter().rev().cloned().collect();
        for sweep in [&short[..], &own[own.len() - 1..], &reversed, &[]] {
            assert!(is_invalid(&problem, gain, sweep));
        }
        let witnesses = vec![vec![crate::certificate::Witness::Routh]];
        let claim = Claim::Stabilized { gain: "9".parse().unwrap(), witnesses, is_minimal: false };
        assert!(matches!(verify(&Certificate { problem, claim }, &budget), Ok(Verdict::Invalid(_))));
    }
}
