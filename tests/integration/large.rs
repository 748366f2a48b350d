//! Plants that are large enough for the search to run on small models of them.

use gainsmith::*;

use crate::support::*;

const STATES: usize = 48;

/// A rod that heats itself and is cooled by a flow, with one heater and two sensors. Every state is disturbed and judged.
fn rod(is_discrete: bool) -> Problem {
    let entry = |i: usize, j: usize| match (j + 1).checked_sub(i) {
        Some(0) => fraction(21, 100),
        Some(1) => fraction(-398 + 1000 * i64::from(is_discrete), 1000),
        Some(2) => fraction(19, 100),
        _ => fraction(0, 1),
    };
    let near = |state: usize, center: usize| fraction((state.abs_diff(center) < 6).into(), 10);
    let plant =
        Plant::state_space(Matrix::from_fn(STATES, STATES, entry), Matrix::from_fn(STATES, 1, |i, _| near(i, 24)))
            .c(Matrix::from_fn(2, STATES, |i, j| near(j, 20 + 12 * i)))
            .b1(Matrix::identity(STATES))
            .c1(Matrix::from_fn(STATES + 1, STATES, |i, j| fraction((i == j).into(), 1)))
            .d12(Matrix::from_fn(STATES + 1, 1, |i, _| fraction((i == STATES).into(), 1)));
    plant.dt(fraction(is_discrete.into(), 1)).build().unwrap().into()
}

#[test]
fn the_gain_from_a_model_is_an_optimum_of_the_plant_itself() {
    for is_discrete in [false, true] {
        let problem = rod(is_discrete);
        for (objective, slack) in [(Objective::Lqr, 1e-6), (Objective::H2, 1e-6), (Objective::Hinf, 1e-3)] {
            let design = found(design(&problem, &objective.into(), &budget()));
            assert_valid(&design.certificate);
            let cost =
                |gain: &Matrix| analyze(&problem, gain, &Settings::default(), &budget()).unwrap().costs[&objective];
            let least = design.value.unwrap();
            assert_close(cost(&design.gain), least, 1e-7);
            for (moved, percent) in [(0, 98), (0, 102), (1, 98), (1, 102)] {
                let factor = |j: usize| fraction(if j == moved { percent } else { 100 }, 100);
                let nearby = Matrix::from_fn(1, 2, |i, j| &design.gain[(i, j)] * factor(j));
                assert!(cost(&nearby) >= least * (1.0 - slack), "{objective}: {nearby} beats {}", design.gain);
            }
        }
    }
}

#[test]
fn a_search_that_stops_early_gives_one_result_on_any_threads_and_in_parts() {
    let (problem, mut settings) = (rod(false), Settings::default());
    let whole = found(design(&problem, &settings, &budget())).gain;
    settings.threads = Some(1);
    assert_eq!(found(design(&problem, &settings, &budget())).gain, whole);
    let shares = [2, 1].map(|part| explore(&problem, &settings, part, 2, &budget()).unwrap());
    assert_eq!(found(design_from(&problem, &settings, shares.into(), &budget())).gain, whole);
}

#[test]
fn starts_that_agree_end_the_search_unless_their_number_was_asked_for() {
    let last_tally = |starts: Option<usize>| {
        let (sender, receiver) = std::sync::mpsc::channel();
        let mut settings = Settings::default();
        (settings.starts, settings.threads) = (starts, Some(1));
        settings.progress = Some(Progress::new(move |tally| sender.send(tally).unwrap()));
        found(design(&rod(false), &settings, &budget()));
        receiver.try_iter().last().unwrap()
    };
    let unasked = last_tally(None);
    assert!(unasked.done < unasked.planned, "{unasked:?}");
    assert_eq!(last_tally(Some(unasked.planned)).done, unasked.planned);
}
