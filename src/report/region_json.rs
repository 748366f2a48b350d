//! The JSON of an exact set of gains. Each field is a key, and the keys are printed in this order.

use serde::Serialize;

use crate::algebra::{Formulas, RealRoot, Syntax};
use crate::exact::Rational;
use crate::exact::decimal::round_to_digits;
use crate::io::json::{Decimal, Rows, decimals, fractions};
use crate::sets::{Cell, EnclosedLine, Extent, Interval, Line, Plane, Slice, Wall};

/// The lower and the upper end of an interval. An infinite end is `null`.
type Ends<T> = [Option<T>; 2];

/// The set of one gain.
#[derive(Serialize)]
pub(super) struct LineJson<'a> {
    gains: [&'a str; 1],
    intervals: Vec<Ends<Decimal>>,
    breakpoints: Vec<Decimal>,
    inertia: &'a [usize],
    /// A gain inside each interval.
    samples: Vec<Decimal>,
    intervals_exact: Vec<Ends<RootJson>>,
    breakpoints_exact: Vec<RootJson>,
}

impl<'a> LineJson<'a> {
    pub fn of(line: &'a Line) -> Self {
        Self {
            gains: [&line.gain],
            intervals: line.intervals.iter().map(|interval| ends(interval, rounded)).collect(),
            breakpoints: line.breakpoints.iter().map(rounded).collect(),
            inertia: &line.inertia,
            samples: line.intervals.iter().map(|interval| Decimal::of(&interval.sample)).collect(),
            intervals_exact: line.intervals.iter().map(|interval| ends(interval, RootJson::of)).collect(),
            breakpoints_exact: line.breakpoints.iter().map(RootJson::of).collect(),
        }
    }
}

/// The set of one gain, with enclosed ends.
#[derive(Serialize)]
pub(super) struct EnclosedJson<'a> {
    gains: [&'a str; 1],
    intervals: Vec<[Decimal; 2]>,
    /// For each end of each interval, two numbers between which it lies.
    intervals_enclosed: Vec<[[Decimal; 2]; 2]>,
    samples: Vec<Decimal>,
}

impl<'a> EnclosedJson<'a> {
    pub fn of(line: &'a EnclosedLine) -> Self {
        let pair = |numbers: &[Rational; 2]| numbers.each_ref().map(Decimal::of);
        Self {
            gains: [&line.gain],
            intervals: line.intervals.iter().map(|interval| pair(&interval.ends())).collect(),
            intervals_enclosed: line.intervals.iter().map(|own| [pair(&own.low), pair(&own.high)]).collect(),
            samples: line.intervals.iter().map(|interval| Decimal::of(&interval.sample)).collect(),
        }
    }
}

/// The range of each free gain.
#[derive(Serialize)]
pub(super) struct ExtentJson {
    extent: Vec<Ends<Decimal>>,
    extent_proved: Vec<bool>,
}

impl ExtentJson {
    pub fn of(extents: &[Extent]) -> Self {
        Self {
            extent: extents.iter().map(|own| [&own.low, &own.high].map(|end| end.as_ref().map(Decimal::of))).collect(),
            extent_proved: extents.iter().map(|own| own.is_proved).collect(),
        }
    }
}

/// The slices through a set of two or three gains.
#[derive(Serialize)]
pub(super) struct SlicesJson<'a> {
    slices: Vec<SliceJson<'a>>,
}

#[derive(Serialize)]
struct SliceJson<'a> {
    /// The value of the first gain.
    value: Decimal,
    #[serde(skip_serializing_if = "Option::is_none")]
    intervals: Option<Vec<Ends<Decimal>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    plane: Option<PlaneJson<'a>>,
}

impl<'a> SlicesJson<'a> {
    pub fn of(slices: &'a [Slice]) -> Self {
        let slice = |slice: &'a Slice| SliceJson {
            value: Decimal::of(&slice.value),
            intervals: slice.plane.is_none().then(|| slice.intervals.iter().map(|own| ends(own, rounded)).collect()),
            plane: slice.plane.as_ref().map(PlaneJson::of),
        };
        Self { slices: slices.iter().map(slice).collect() }
    }
}

/// The set of two gains.
#[derive(Serialize)]
pub(super) struct PlaneJson<'a> {
    gains: &'a [String; 2],
    cells: Vec<CellJson>,
    seams: Vec<Decimal>,
    /// The plane's boundaries as formulas.
    pub boundaries: Vec<String>,
}

impl<'a> PlaneJson<'a> {
    pub fn of(plane: &'a Plane) -> Self {
        Self {
            gains: &plane.gains,
            cells: plane.cells.iter().map(CellJson::of).collect(),
            seams: plane.seams.iter().map(rounded).collect(),
            boundaries: Formulas::of_polynomials(&plane.boundaries).print(Syntax::Text, &plane.gains, None).outputs,
        }
    }
}

#[derive(Serialize)]
struct CellJson {
    /// A gain inside the cell.
    #[serde(rename = "K")]
    gain: Rows<Decimal>,
    #[serde(rename = "K_exact")]
    exact_gain: Rows<String>,
    /// The two free entries of that gain.
    sample: [Decimal; 2],
    interval: Ends<Decimal>,
    interval_exact: Ends<RootJson>,
    lower: Option<WallJson>,
    upper: Option<WallJson>,
}

#[derive(Serialize)]
struct WallJson {
    boundary: usize,
    root: usize,
}

impl CellJson {
    fn of(cell: &Cell) -> Self {
        let wall = |Wall { boundary, root }| WallJson { boundary, root };
        Self {
            gain: decimals(&cell.gain),
            exact_gain: fractions(&cell.gain),
            sample: cell.sample.each_ref().map(Decimal::of),
            interval: ends(&cell.interval, rounded),
            interval_exact: ends(&cell.interval, RootJson::of),
            lower: cell.lower.map(wall),
            upper: cell.upper.map(wall),
        }
    }
}

/// An algebraic number: the only root of the polynomial in the interval.
#[derive(Serialize)]
pub(super) struct RootJson {
    value: f64,
    polynomial: Vec<String>,
    interval: [String; 2],
}

impl RootJson {
    pub fn of(root: &RealRoot) -> Self {
        let (low, high) = root.interval();
        Self {
            value: root.to_f64(),
            polynomial: root.polynomial().iter().map(Rational::to_string).collect(),
            interval: [low.to_string(), high.to_string()],
        }
    }
}

fn ends<T>(interval: &Interval, end: fn(&RealRoot) -> T) -> Ends<T> {
    [&interval.low, &interval.high].map(|root| root.as_ref().map(end))
}

fn rounded(root: &RealRoot) -> Decimal {
    Decimal::of(&round_to_digits(&root.middle(), 16))
}
