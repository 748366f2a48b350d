import doctest
import os
import pickle
import re
import signal
import threading
from fractions import Fraction

import control
import gainsmith
import judge
import numpy as np
import pytest
import scipy.signal
from judge import PLANTS

A, B, C = [[0, 1], [2, -1]], [[0], [1]], [[1, 0]]
CART = {"A": A, "B": B, "C": C}


@pytest.mark.parametrize(
    "plant",
    [
        (A, B, C),
        tuple(np.array(matrix, dtype=np.float32) for matrix in (A, B, C)),
        ([[Fraction(0), "2/2"], [2.0, np.int8(-1)]], [0, 1], [1, 0], 0),
        control.ss(A, B, C, 0),
        scipy.signal.StateSpace(A, B, C, [[0]]),
    ],
)
def test_every_kind_of_plant_gives_the_same_gain(plant):
    assert gainsmith.design(plant).K_exact == gainsmith.design(CART).K_exact


@pytest.mark.parametrize(
    "plant", [control.tf([1], [1, 1, -2]), scipy.signal.lti([1], [1, 1, -2]), scipy.signal.lti([], [1, -2], 1)]
)
def test_transfer_functions_have_their_stabilizing_set(plant):
    assert gainsmith.region(plant).intervals == [(2, np.inf)]


def test_state_feedback_is_the_riccati_gain():
    result = gainsmith.design((A, B))
    gain, riccati, _ = control.lqr(A, B, np.eye(2), 1)
    assert result.value == pytest.approx(np.trace(riccati), rel=1e-5)
    np.testing.assert_allclose(result.K, gain, rtol=1e-2)


def test_the_value_is_the_cost_of_the_returned_gain():
    result = gainsmith.design(CART, decay=Fraction(1, 4))
    assert judge.is_stable(CART, result.K_exact)
    assert result.value == pytest.approx(judge.lqr_cost(CART, result.K))
    assert gainsmith.analyze(CART, result).costs["lqr"] == pytest.approx(result.value)


@pytest.mark.parametrize("options", [{}, {"order": 1}, {"controller": "pi"}, {"controller": "pid", "filter": 0.1}])
@pytest.mark.parametrize("dt", [0, 0.1])
def test_the_controller_closes_the_loop_that_was_proved(options, dt):
    plant = control.tf([1], [1, 3, 2])
    plant = plant.sample(dt) if dt else plant
    result = gainsmith.design(plant, starts=4, **options)
    poles = control.feedback(control.ss(plant), result.controller()).poles()
    np.testing.assert_allclose(np.poly(poles), np.poly(result.poles), rtol=1e-6, atol=1e-9)


def test_no_gain_has_a_certificate_and_no_matrix(tmp_path):
    result = gainsmith.certify(PLANTS / "no-gain.json")
    with pytest.raises(gainsmith.NoGainError, match="infeasible"):
        _ = result.K
    result.certificate.save(tmp_path / "proof.json")
    assert gainsmith.verify(tmp_path / "proof.json", PLANTS / "no-gain.json").valid
    assert not gainsmith.verify(result.certificate, CART).valid


def test_verify_takes_a_problem_with_its_constraints():
    problem = gainsmith.Problem((A, B), decay=0.5, structure=[[None, 2]], k_max=[[10, None]])
    proof = gainsmith.certify(problem).certificate
    assert gainsmith.verify(proof, problem).valid
    assert "region" in gainsmith.verify(proof, problem, decay=1).reason


def test_a_problem_takes_only_constraints():
    with pytest.raises(ValueError, match="objective is not a constraint"):
        gainsmith.Problem((A, B), objective="h2")


def test_a_result_is_judged_with_what_it_was_made_for():
    result = gainsmith.certify((A, B, C), controller="pid", filter=0.1)
    assert gainsmith.analyze((A, B, C), result, controller="pid", filter=0.1).K_exact == result.K_exact
    with pytest.warns(UserWarning, match="designed for filter = 0.1"):
        gainsmith.analyze((A, B, C), result, controller="pid")


def test_a_placement_is_judged_by_its_exact_gain():
    plant = ([[0, 1], [2, -3]], [[0], [13]])
    assert gainsmith.analyze(plant, gainsmith.place(plant, [0, -1])).status == "unstable"


def test_a_gain_of_another_law_is_no_controller():
    with pytest.raises(ValueError, match="observer"):
        gainsmith.place((A, B, C), [-1, -2], observer=True).controller()
    with pytest.raises(ValueError, match="last period"):
        gainsmith.periodic(([[-1]], [[1]]), 1, method="fast-sampling", gain=[[0.1]]).controller()


def test_what_a_result_lacks_is_a_missing_attribute():
    result = gainsmith.family(([[1]], [[0]]))
    assert (result.status, result.notes) == ("infeasible", [])
    assert not hasattr(result, "equations")
    assert not hasattr(result, "symbols")


def test_place_is_exact():
    result = gainsmith.place((A, B), [-1 + 2j, -1 - 2j])
    assert result.K_exact == [[7, 1]]


def test_periodic_reaches_the_known_optimum():
    assert gainsmith.periodic(PLANTS / "pair.json", 1, steps=2).value == pytest.approx(1418.38, rel=1e-4)


def test_hermite_matrices_are_definite_at_good_gains_alone():
    result = gainsmith.hermite(CART)
    (gain,), (matrix,) = result.symbols.values(), result.matrices
    assert [matrix.subs(gain, value).is_positive_definite for value in (1, 2, 3)] == [False, False, True]


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ((A, [[1], [2], [3]]), {}, "B"),
        (([[np.nan, 0], [0, 1]], B), {}, "A"),
        (([[1j, 0], [0, 1]], B), {}, "complex"),
        (CART, {"objectiv": "h2"}, "objectiv"),
        (CART, {"decay": -1}, "decay"),
    ],
)
def test_bad_input_names_its_cause(plant, options, message):
    with pytest.raises(ValueError, match=message):
        gainsmith.design(plant, **options)


def test_problems_and_results_pickle():
    problem = pickle.loads(pickle.dumps(gainsmith.Problem(CART, max_gain=3)))
    result = gainsmith.design(problem)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.K_exact == result.K_exact == [[3]]
    assert gainsmith.verify(copy.certificate).valid
    assert pickle.loads(pickle.dumps(gainsmith.family(CART))).K == gainsmith.family(CART).K


def test_a_name_stays_text_in_a_notebook():
    page = gainsmith.design([{**CART, "name": "<script>"}, CART])._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_another_thread_runs_and_can_interrupt_an_endless_search(request):
    # A shell starts a background job with this signal ignored, and Python then sets no handler.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        gainsmith.design(PLANTS / "aircraft.json", starts=10**9, time_limit=1e6)


def test_the_examples_of_the_manual_and_the_docstring_run(monkeypatch):
    assert doctest.testmod(gainsmith).failed == 0
    monkeypatch.chdir(PLANTS.parents[1])
    pages = [PLANTS.parents[1] / "README.md", *PLANTS.parents[1].glob("docs/*.md")]
    blocks = [block for page in pages for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)]
    assert blocks
    for block in blocks:
        exec(block, {"__name__": "__main__"})


def test_a_result_is_true_only_for_a_yes():
    assert gainsmith.certify(CART)
    assert not gainsmith.certify({"A": 1, "B": 0})
    assert not gainsmith.analyze({"A": 1, "B": 1}, [[0]])


def test_a_missing_answer_does_not_read_as_an_empty_one():
    assert gainsmith.region({"A": 1, "B": 0}).intervals == []
    with pytest.raises(AttributeError, match="no intervals"):
        _ = gainsmith.region({"A": 1, "B": 1}, time_limit=0).intervals
    with pytest.raises(ValueError, match="executor"):
        gainsmith.design(CART, parts=2)


def test_judging_a_result_for_another_filter_or_period_draws_a_warning(tmp_path):
    gainsmith.design(CART, controller="pid", filter=0.5, sample=0.1, starts=2, output=tmp_path / "gain.json")
    with pytest.warns(UserWarning) as caught:
        gainsmith.analyze(CART, tmp_path / "gain.json", controller="pid")
    assert [str(warning.message) for warning in caught] == [
        "gain: it was designed for dt = 0.1, but is judged for 0",
        "gain: it was designed for filter = 0.5, but is judged for 0.01",
    ]
