//! The numbers that shape the search, each with its reason. None of them bears on whether a result is true.
//!
//! Times are seconds of *modelled* work, from [`super::Task::evaluation_time`]. No plan reads the clock, so a seed
//! gives the same result at any speed or load.

use std::ops::RangeInclusive;

// How much work a search does.

/// The work planned for a smooth cost. It keeps a run on a small plant under a second.
pub const SMOOTH_WORK: f64 = 0.6;
/// A cost with kinks has more local optima, and slower descents.
pub const KINKED_WORK: f64 = 2.5;
/// The first round gets this share of the work, and leaves the rest to the leaders and the hops.
pub const FIRST_ROUND_SHARE: f64 = 0.5;
/// Fewer starts than these often miss the best valley, so a large plant gets as many as [`MOST_OVERTIME`] allows.
pub const NEEDED_STARTS: RangeInclusive<usize> = 4..=16;
/// The multiple of the planned work that a large plant may take for its needed starts.
pub const MOST_OVERTIME: f64 = 10.0;
/// Further starts seldom find a new optimum, even on a plant so small that they cost nothing.
pub const MOST_STARTS: usize = 400;
/// A line search takes about this many evaluations.
pub const EVALUATIONS_PER_STEP: f64 = 2.0;

// Stopping early. Each pair holds the values for a smooth cost and for one with kinks.

/// The search is settled once the starts that reached the best cost have together done this much work.
pub const CONFIRMING_WORK: [f64; 2] = [0.05, 0.2];
/// However large the plant, this many starts must agree, so that some of them are random.
pub const LEAST_CONFIRMATIONS: usize = 4;
/// Short descents whose costs differ by less than this share have reached the same optimum, or one that is as good.
pub const SAME_COST: [f64; 2] = [1e-3, 3e-3];

// Small models of large plants.

/// Below this many states, a model that is much smaller than the plant is seldom accurate.
pub const LEAST_MODELLED_STATES: usize = 48;
/// The states of a first model. A whole search on it takes about as long as one step on 300 states.
pub const USUAL_MODEL_STATES: usize = 20;
/// Shares of the largest Hankel value. A first model keeps every state above the first share, and none below the
/// second. No model keeps a state below the third, which is mostly rounding noise.
pub const HANKEL_SHARES: [f64; 3] = [1e-2, 1e-6, 1e-9];
/// The sizes of the later models, as multiples of a first one. After the last, the plant itself is searched.
pub const MODEL_GROWTHS: [usize; 2] = [2, 4];
/// A model whose least cost is within this share of the plant's cost at that gain has found the right valley.
pub const NEAR_MISMATCH: f64 = 0.02;
/// No further model is needed once the costs agree this well. A smooth cost is then finished on the plant, but at
/// kinks that would take hundreds of steps, so the model's gain is final.
pub const FINAL_MISMATCHES: [f64; 2] = [NEAR_MISMATCH, 1e-4];

// The rounds. Each array holds the values for the short, the long and the final round.

/// BFGS needs some steps to get going, and then a few for each coordinate. Together they make a unit of iterations.
pub const BASE_ITERATIONS: usize = 25;
pub const ITERATIONS_PER_COORDINATE: usize = 5;
/// Further coordinates earn no more iterations, as a descent mostly moves in a few directions. Smooth, then kinked.
pub const COUNTED_COORDINATES: [usize; 2] = [60, 40];
/// The units of iterations. The short round only has to rank the starts, which at kinks takes longer.
pub const SMOOTH_ITERATIONS: [f64; 3] = [0.5, 4.0, 12.0];
pub const KINKED_ITERATIONS: [f64; 3] = [1.0, 4.0, 12.0];
/// The relative decrease that is worth going on for. The last lies below what rounding the gain gives away.
pub const SMOOTH_TOLERANCES: [f64; 3] = [1e-3, 1e-6, 1e-9];
pub const KINKED_TOLERANCES: [f64; 3] = [1e-3, 1e-5, 1e-7];
/// Newton's method doubles its digits at each step, so it can cheaply settle entries that the cost barely sees.
pub const FINAL_NEWTON_TOLERANCE: f64 = 1e-13;
/// A round's first barrier weight is about where the round before left off.
pub const FIRST_BARRIER_WEIGHTS: [f64; 3] = [1e-2, 1e-3, 1e-5];
/// How often a descent may start afresh, which helps where it has stopped on stale curvature.
pub const RESTARTS: [usize; 3] = [0, 4, 6];
/// A restart has paid where it gained this many tolerances.
pub const PAYING_RESTART: f64 = 100.0;
/// The long round takes about the square root of the number of starts, within this range.
pub const LONG_LEADERS: RangeInclusive<usize> = 2..=16;
/// The runner-up still overtakes now and then in the final round.
pub const FINAL_LEADERS: usize = 2;
/// Two gains this near, relative to their size, are taken to lie in one valley.
pub const SAME_VALLEY: f64 = 0.02;
/// How far behind the best a converged trial may be and still enter the long round, and any trial the final one.
/// The second of each pair is for kinks and constraints, where a descent can stall well short of its optimum.
pub const LONG_ALLOWANCES: [f64; 2] = [0.03, 1.0];
pub const FINAL_ALLOWANCES: [f64; 2] = [1e-4, 0.02];
/// Only this many short descents are kept, so that memory does not grow with the starts that a user asks for.
pub const KEPT_TRIALS: usize = MOST_STARTS;
/// With more coordinates than this, the inverse Hessians of the kept trials would take too much memory.
pub const MOST_KEPT_COORDINATES: usize = 100;

// Hops, which are starts near the best gains so far.

/// A batch has one hop for this many starts, so that a few batches cost as much as the first round.
pub const STARTS_PER_HOP: usize = 5;
/// Small batches let later hops start from better leaders.
pub const MOST_HOPS: usize = 48;
/// One hop in this many goes on to the long round, within the range.
pub const HOPS_PER_LEADER: usize = 8;
pub const HOP_LEADERS: RangeInclusive<usize> = 2..=4;
/// Hopping ends after this many batches in a row that gain less than the given share of the cost.
pub const IDLE_BATCHES: usize = 2;
pub const IDLE_GAIN: f64 = 1e-4;
/// It also ends after this many batches, since a cost that has no least value would gain forever.
pub const MOST_HOP_BATCHES: usize = 12;

// Getting into the region.

/// A push ends once the worst pole is inside by this share of the distance at which it began.
pub const PUSH_DEPTH: f64 = 1e-3;
/// The method of centers draws its edge in this many times at most. Each time closes three quarters of the gap.
pub const MOST_CENTERINGS: usize = 60;
/// The interpolation towards the Riccati start tries this many points, each nearer to it by the given factor.
pub const INTERPOLATIONS: i32 = 5;
pub const INTERPOLATION_FACTOR: f64 = 0.4;
/// Beyond these sizes a fit of the characteristic polynomial is too ill-conditioned, or too slow, to help.
pub const MOST_FITTED_STATES: usize = 40;
pub const MOST_FITTED_COORDINATES: usize = 200;
/// A fit that has not converged after this many steps has stalled.
pub const FITTING_STEPS: usize = 100;
/// A few steps towards the center take a gain far enough from the edge to round it to few digits.
pub const SETTLING_STEPS: usize = 6;

// Barriers and bounds.

/// A descent that stepped outside the region this often may have ended against its edge.
pub const MANY_EXITS: usize = 8;
/// The weights of the region's barrier while the costs are brought under their limits.
pub const LIMIT_BARRIER_WEIGHTS: [f64; 3] = [1e-2, 1e-4, 1e-6];
/// Each stage lowers the barrier's weight by this factor, which keeps the last optimum a good start for the next.
pub const BARRIER_FACTOR: f64 = 0.1;
/// How far the feedback may outweigh the plant's own matrix. Beyond it, floats lose the slow poles.
pub const MOST_FEEDBACK: f64 = 1e6;
/// The parametrization reaches this many times as far as a bound on the other side, or as the start of a descent
/// whose cost holds the gain back by itself.
pub const HEADROOM: f64 = 100.0;

// Continuation, in which the gain may only grow in stages.

/// The growth in one stage. It is small enough that the best shape of the gain changes little.
pub const STAGE_GROWTH: f64 = 4.0;
/// The stages of the short round take the gain from its first size to beyond its natural one.
pub const SHORT_STAGES: usize = 4;
/// The range of the first gain's size, relative to the natural one.
pub const FIRST_SIZES: (f64, f64) = (0.01, 0.3);

// Second derivatives.

/// A Hessian by this many entries costs about one evaluation, at any number of states.
pub const FEW_ENTRIES: f64 = 40.0;
/// The operations that one Newton step may take, so that it is over well within a second.
pub const MOST_STEP_WORK: f64 = 1e9;
