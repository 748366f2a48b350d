//! Static feedback gains for linear plants, with exact proofs.
//!
//! The search runs in floating point, and nothing that it finds is trusted: a gain is rounded to
//! decimals and checked in exact arithmetic, and "no gain exists" comes with a [`Certificate`].
//! The sign is always `u = -K y`.
//!
//! ```
//! use gainsmith::{Budget, Objective, Plant, design};
//!
//! let plant = Plant::state_space("[0 1; 2 -1/3]".parse()?, "[0; 1]".parse()?).c("[1 0]".parse()?).build()?;
//! let outcome = design(&plant.into(), &Objective::Lqr.into(), &Budget::default())?;
//! println!("{outcome}");
//! assert!(outcome.into_result()?.globally_optimal);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Question | Job |
//! |---|---|
//! | Which gain is best? | [`design`], and [`periodic`] for sampled data |
//! | Is there any? | [`certify`] |
//! | Which gains work? | [`family`] in closed form; [`region`] and [`hermite`] as exact sets |
//! | Which gain has these poles? | [`place`] |
//! | Is this gain good, or this proof? | [`analyze`], [`verify`] |
//!
//! A [`Report`] shows or saves any result as the command does.
//! An [`Error`] is always bad input. A job that runs out of its [`Budget`] says so in its result.

pub mod algebra;
mod budget;
mod certificate;
mod cli;
mod cost;
mod error;
mod exact;
mod family;
mod io;
mod jobs;
mod loops;
mod model;
mod numeric;
mod prove;
#[cfg(feature = "python")]
mod python;
mod report;
mod search;
mod sets;
mod synthesis;
mod threads;
mod tuning;

pub use budget::{Budget, Budgeted, Exhausted};
pub use certificate::{Certificate, Verdict, verify};
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use exact::decimal::rational;
pub use exact::{Matrix, Rational};
pub use family::{
    Basis, Domain, Family, FamilySettings, Form, Member, OptimalGain, Parameter, QuadraticCost, Reduction, Solution,
    SymbolicPoles, family, optimal_gain,
};
pub use io::{ParameterSetting, PlantFile, ReadOptions, Selection, Source};
pub use loops::Margins;
pub use model::{
    Controller, ControllerFormula, ParameterValues, Pattern, Plant, PlantBuilder, PlantParameter, PoleRegion, Poles,
    Problem, Sampling, Weight, Weights,
};
pub use prove::{Infeasible, NotFound, Outcome, Undecided};
pub use report::{Answer, Format, Report};
pub use sets::{
    Cell, EnclosedInterval, EnclosedLine, Extent, GainConditions, HermiteMatrices, HermiteMatrix, Interval, Line,
    Plane, Region, Slice, Wall, conditions, hermite, region,
};
pub use synthesis::{
    Analysis, ClosedLoop, Combine, Design, MemberChoice, Members, Method, Objective, OverRanges, ParameterPoint,
    Paving, PavingCell, PeriodicMethod, PeriodicSettings, Placement, Progress, ProvedMember, RangeLine, RangeMargin,
    Settings, Share, Tally, analyze, certify, cost_and_gradient, design, design_from, explore, members, periodic,
    place, region_over_ranges, served_values, serving_gains, tune,
};

/// The crate of the floating-point matrices in this interface.
pub use nalgebra;
/// The crates of [`Rational`], of its integers, and of poles in floating point.
pub use {num_bigint, num_complex, num_rational};

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
