//! A set of two or three gains that is too large to cut into cells: its extent, and exact slices through it.

use super::extent::{Extent, Space};
use super::{Interval, Plane};
use crate::budget::{Budget, Budgeted};
use crate::exact::decimal::short_between;
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Rational, Ring};
use crate::model::StaticProblem;

/// The slices of a set of two gains, which outline it in a picture.
const LINES: i64 = 48;
/// The slices of a set of three gains, each of which is a picture of its own.
const PLANES: i64 = 6;

/// An extent is proved where that is expected to take less than this share of the time that is left.
const EXTENT_SHARE: f64 = 0.08;

/// The good gains whose first free entry has one value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slice {
    /// That value.
    pub value: Rational,
    /// The good values of the second entry, where two are free.
    pub intervals: Vec<Interval>,
    /// The good values of the other two, where three are free.
    pub plane: Option<Plane>,
}

/// What is known of the whole set.
pub(super) struct Survey {
    /// One for each free gain.
    pub extents: Vec<Extent>,
    /// The free entries of a good gain.
    pub point: Vec<Rational>,
}

/// The extent of every gain. `known` is a good point, if there is one, and `first` the first gain's extent, if that is
/// known. The result is `None` where no good gain was met.
pub(super) fn survey(
    space: &Space,
    names: &[String],
    mut known: Option<Vec<Rational>>,
    first: Option<Extent>,
    budget: &Budget,
) -> Budgeted<Option<Survey>> {
    let mut extents = vec![None; names.len()];
    extents[0] = first;
    // A search that meets no good gain has a second turn, from the good gain that another has met.
    for gain in (0..2).flat_map(|_| 0..names.len()) {
        if extents[gain].is_some() {
            continue;
        }
        let (turned, name) = (space.with_first(gain), &names[gain]);
        let found = match (turned.projection_seconds() < EXTENT_SHARE * budget.remaining().as_secs_f64())
            .then(|| turned.projected_extent(name, &budget.share(0.25)))
        {
            Some(Ok(None)) => return Ok(None),
            Some(Ok(found)) => found,
            _ => turned.searched_extent(name, known.as_ref().map_or(&[], |point| &point[gain..=gain]), budget)?,
        };
        if let Some((extent, mut point)) = found {
            point.swap(0, gain);
            (extents[gain], known) = (Some(extent), known.or(Some(point)));
        }
    }
    Ok(extents.into_iter().collect::<Option<_>>().zip(known).map(|(extents, point)| Survey { extents, point }))
}

/// Slices that are spread over the first gain's extent. Beyond an infinite end, they go a few times as far as the
/// known good gain is from the other end.
pub(super) fn slices(
    problem: &StaticProblem<'_>,
    space: &Space,
    survey: &Survey,
    budget: &Budget,
) -> Budgeted<Vec<Slice>> {
    let (Extent { low, high, .. }, inside) = (&survey.extents[0], &survey.point[0]);
    let distances = low.iter().chain(high).flat_map(|end| [end.minus(inside).magnitude(), end.magnitude()]);
    let reach = distances.max().unwrap_or_else(Rational::one).times(&Rational::integer(6));
    let low = low.clone().unwrap_or_else(|| inside.minus(&reach));
    let width = high.clone().unwrap_or_else(|| inside.plus(&reach)).minus(&low);
    let count = if survey.point.len() == 2 { LINES } else { PLANES };
    let slice = |index: i64| {
        let [from, to] = [1, 3].map(|quarter| low.plus(&width.times(&fraction(4 * index + quarter, 4 * count))));
        let value = short_between(Some(&from), Some(&to));
        if survey.point.len() == 2 {
            return Ok(Slice { intervals: space.intervals(&value, budget)?, value, plane: None });
        }
        let mut fixed = problem.for_plants(&problem.plants);
        fixed.gains.entries[problem.gains.free()[0]].fix(value.clone());
        Ok(Slice { value, intervals: Vec::new(), plane: Some(Plane::new(&fixed, budget)?) })
    };
    (0..count).map(slice).collect()
}
