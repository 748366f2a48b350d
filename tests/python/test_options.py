"""Keywords, progress, errors, and what the package takes from other libraries' conventions."""

import pickle
from concurrent.futures import Future, ThreadPoolExecutor

import control
import gainsmith
import numpy as np
import pytest
from gainsmith import _native, _options
from judge import PLANTS

A, B, C = [[0, 1], [2, -1]], [[0], [1]], [[1, 0]]
# These are parameters of the function itself, or are for an executor's workers alone.
NOT_HINTED = {"design": {"part", "trials"}, "place": {"poles"}, "periodic": {"period"}, "analyze": {"gain"}}


@pytest.mark.parametrize("hints", [name for name in dir(_options) if name.endswith("Options")])
def test_the_hints_list_every_option_of_a_job(hints):
    job = hints.removesuffix("Options").lower()
    keywords = {name.rstrip("_") for name in getattr(_options, hints).__optional_keys__} - {"progress"}
    assert keywords == set(_native.option_names(job)) - NOT_HINTED.get(job, set())


@pytest.mark.parametrize(
    ("options", "message", "kind"),
    [
        ({"max_gain": "big"}, "^max_gain: ", "usage"),
        ({"maxgain": 1}, "the nearest one is max_gain", "usage"),
        ({"order": 1, "controller": "pi"}, "give order= or controller=", "usage"),
        ({"filter": 0.1}, 'controller="pid"', "usage"),
        ({"certificate": True}, "^certificate: it needs a value", "usage"),
        ({"start": "missing--order.json"}, "^start: missing--order.json", "file"),
        ({"decay": -1}, "decay is -1", "problem"),
    ],
)
def test_an_error_names_keywords_and_has_a_kind(options, message, kind):
    with pytest.raises(gainsmith.InputError, match=message) as caught:
        gainsmith.design((A, B, C), **options)
    assert pickle.loads(pickle.dumps(caught.value)).kind == kind


def test_advice_names_keywords():
    result = gainsmith.certify(PLANTS / "no-gain.json")
    assert "order=1" in result.advice
    assert "--order" not in repr(result)


def test_progress_counts_the_starts(capsys):
    seen = []
    gainsmith.design((A, B, C), starts=20, progress=lambda done, planned: seen.append((done, planned)))
    assert seen[-1][1] == 20
    assert all(0 < done <= planned for done, planned in seen)
    gainsmith.design_each([(A, B), (A, B, C)], progress=True)
    assert "2 of 2 done" in capsys.readouterr().err


def test_an_exception_in_the_progress_function_stops_the_job():
    with pytest.raises(ZeroDivisionError):
        gainsmith.design(PLANTS / "aircraft.json", starts=10**9, time_limit=1e6, progress=lambda *_: 1 / 0)


@pytest.mark.parametrize(
    "plant", [([1], [1, 3, 2]), (1, np.array([1, 3, 2])), ([1], [1, -0.5], 0.1), ([-1], [-2, -3], 4), ([-1], [-2], 4)]
)
def test_a_tuple_in_scipys_style_is_not_taken_for_matrices(plant):
    with pytest.raises(ValueError, match=r"\(num, den\)"):
        gainsmith.design(plant)


@pytest.mark.parametrize("options", [{}, {"order": 1}, {"controller": "pi"}])
def test_a_controller_keeps_the_names_of_the_signals(options):
    plant = control.ss(A, B, C, 0, inputs="force", outputs="angle")
    controller = gainsmith.certify(gainsmith.Problem(plant), **options).controller()
    assert (controller.input_labels, controller.output_labels) == (["angle"], ["force"])


@pytest.mark.parametrize("dt", [0, 0.1])
def test_a_pd_controller_closes_the_loop_that_was_proved(dt):
    plant = control.ss([[0, 1], [0, 0]], B, C, 0)
    plant = plant.sample(dt) if dt else plant
    result = gainsmith.design(plant, controller="pd", filter=0.1, starts=4)
    assert result.controller().nstates == 1
    assert not hasattr(result, "Ki")
    poles = control.feedback(plant, result.controller()).poles()
    np.testing.assert_allclose(np.poly(poles), np.poly(result.poles), rtol=1e-6, atol=1e-9)


def test_parts_that_wait_in_a_queue_get_only_the_time_that_is_left(monkeypatch):
    limits, run = [], _native.run

    def recorded(job, given, progress):
        limits.append(float(dict(given)["time_limit"]))
        return run(job, given, progress)

    monkeypatch.setattr(_native, "run", recorded)
    with ThreadPoolExecutor(1) as pool:
        result = gainsmith.design(PLANTS / "aircraft.json", starts=10**8, time_limit=2, executor=pool)
    assert result.status == "stabilized"
    assert any("time limit" in note for note in result.notes)
    assert sum(limits) <= 2


def test_a_part_that_never_answers_is_left_out():
    class LosesEverySecondTask:
        count = 0

        def submit(self, task):
            future, self.count = Future(), self.count + 1
            if self.count % 2:
                future.set_result(task())
            return future

    result = gainsmith.design((A, B, C), starts=40, time_limit=2, executor=LosesEverySecondTask(), parts=2)
    assert result.status == "stabilized"
    assert any("time limit" in note for note in result.notes)
