//! The good values of two free gains, as the open cells of a cylindrical decomposition.

use super::line::{Interval, refine};
use crate::algebra::cells::Projection;
use crate::algebra::{Polynomial, RealRoot, roots};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Factor, boundaries, breaks_a_bound, factors, is_good};
use crate::exact::{Matrix, Rational};
use crate::model::StaticProblem;

/// The exact set of good values of two gains: its cells, and the good parts of the seams between them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plane {
    /// The names of the free entries.
    pub gains: [String; 2],
    /// Polynomials in the two gains, on whose zeros the cells' floors and ceilings lie.
    pub boundaries: Vec<Polynomial>,
    /// The cells that are good throughout.
    pub cells: Vec<Cell>,
    /// The values of the first gain where one cell ends and another begins, and where gains can be good too.
    pub seams: Vec<RealRoot>,
}

/// The gains whose first entry is in an interval, and whose second is between two curves over it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cell {
    /// The range of the first gain.
    pub interval: Interval,
    /// The floor, or `None` for minus infinity.
    pub lower: Option<Wall>,
    /// The ceiling, or `None` for infinity.
    pub upper: Option<Wall>,
    /// The two free entries of a gain inside.
    pub sample: [Rational; 2],
    /// That whole gain.
    pub gain: Matrix,
}

/// A curve over a cell's interval: one real root, in the second gain, of one boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wall {
    /// The position in [`Plane::boundaries`].
    pub boundary: usize,
    /// Which of the distinct real roots, from 0 upwards.
    pub root: usize,
}

impl Plane {
    pub(super) fn new(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Self> {
        let factors = factors(problem, budget)?;
        let projection = Projection::new(boundaries(&factors, &problem.inner, &problem.gains, budget)?, 2, budget)?;
        let mut base = projection.cuts_above(&[], budget)?;
        refine(&mut base, budget)?;
        let (mut cells, mut seams) = (Vec::<Cell>::new(), Vec::new());
        // The positions in `cells` of those that reach the cut before the next interval.
        let mut open = Vec::<usize>::new();
        for index in 0..=base.len() {
            let (mut reaching, mut has_new_cell) = (Vec::new(), false);
            for cell in good_cells(problem, &factors, &projection, Interval::before(&base, index), budget)? {
                let walls: Vec<usize> = cell.lower.iter().chain(&cell.upper).map(|wall| wall.boundary).collect();
                let is_alike = |&own: &usize| (cells[own].lower, cells[own].upper) == (cell.lower, cell.upper);
                match open.iter().position(is_alike) {
                    Some(at) if projection.is_crossed_by_cell(&base[index - 1], &walls, budget)? => {
                        cells[open[at]].interval.high = cell.interval.high;
                        reaching.push(open.remove(at));
                    }
                    _ => {
                        has_new_cell = true;
                        reaching.push(cells.len());
                        cells.push(cell);
                    }
                }
            }
            // The good gains are an open set, so one on the cut has good cells on both sides.
            if has_new_cell && !open.is_empty() && !projection.is_vertical_wall(&base[index - 1], budget)? {
                seams.push(base[index - 1].root.clone());
            }
            open = reaching;
        }
        let names = problem.gain_names();
        let boundaries = projection.level(1).to_vec();
        Ok(Self { gains: [names[0].clone(), names[1].clone()], boundaries, cells, seams })
    }

    /// The range of the second gain in a cell where the first is `first`, or `None` outside its interval.
    /// The cell is one of this plane's.
    pub fn slice(&self, cell: &Cell, first: &Rational, budget: &Budget) -> Budgeted<Option<Interval>> {
        let is_own = cell.lower.iter().chain(&cell.upper).all(|wall| wall.boundary < self.boundaries.len());
        if !is_own || !cell.interval.contains(first) {
            return Ok(None);
        }
        let height = |wall: Wall| {
            let all = roots::isolate(&self.boundaries[wall.boundary].restricted(std::slice::from_ref(first)), budget)?;
            Ok(all.into_iter().skip(wall.root).take(1).collect())
        };
        let mut cuts =
            roots::merge(cell.lower.into_iter().chain(cell.upper).map(height).collect::<Budgeted<_>>()?, budget)?;
        refine(&mut cuts, budget)?;
        Ok(Some(Interval::before(&cuts, usize::from(cell.lower.is_some()).min(cuts.len()))))
    }
}

/// The good cells above one interval of the first gain, from below.
fn good_cells(
    problem: &StaticProblem<'_>,
    factors: &[Factor],
    projection: &Projection,
    interval: Interval,
    budget: &Budget,
) -> Budgeted<Vec<Cell>> {
    let (first, mut cells) = (std::slice::from_ref(&interval.sample), Vec::new());
    if breaks_a_bound(&problem.gains, first) {
        return Ok(cells);
    }
    let mut cuts = projection.cuts_above(first, budget)?;
    refine(&mut cuts, budget)?;
    let wall = |index: usize| cuts.get(index).map(|cut| Wall { boundary: cut.sources[0].0, root: cut.sources[0].1 });
    for (index, second) in roots::samples(&cuts).into_iter().enumerate() {
        let sample = [interval.sample.clone(), second];
        if !breaks_a_bound(&problem.gains, &sample) && is_good(factors, &problem.inner, &sample, budget)? {
            let gain = problem.to_user(&problem.gains.with_free(&sample));
            let (lower, upper) = (index.checked_sub(1).and_then(wall), wall(index));
            cells.push(Cell { interval: interval.clone(), lower, upper, sample, gain });
        }
    }
    Ok(cells)
}
