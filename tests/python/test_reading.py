"""Plants as formulas, transfer matrices and scripts, and the keywords that steer their reading."""

import control
import gainsmith
import numpy as np
import pytest
import scipy.signal
from judge import PLANTS


def test_a_formula_stands_for_a_plant():
    assert gainsmith.region("1/(s+1)^3").intervals == [(-1, 8)]
    assert gainsmith.region("1/(z-a)", dt=0.1, parameter={"a": 2}).intervals == [(1, 3)]
    with pytest.raises(OSError, match="missing"):
        gainsmith.show("plants/missing.json")


@pytest.mark.parametrize("dt", [0, 0.5])
def test_a_transfer_matrix_has_the_poles_that_python_control_finds(dt):
    plant = control.tf([[[2], [3]], [[1], [1, 0]]], [[[1, 1], [1, 2]], [[1, 1], [1, 1]]], dt)
    gain = np.array([[0.1, 0.2], [0.3, 0.4]])
    result = gainsmith.analyze(plant, gain)
    # A pole of the loop makes I + G K singular.
    assert len(result.poles) == result.source[0]["states"] == 3
    assert all(abs(np.linalg.det(np.eye(2) + plant(pole) @ gain)) < 1e-8 for pole in result.poles)


def test_scipy_has_one_denominator_for_all_outputs():
    (source,) = gainsmith.show(scipy.signal.lti([[1, 1], [0, 2]], [1, 3, 5])).source
    assert (source["states"], source["inputs"], source["outputs"]) == (2, 1, 2)


def test_keywords_steer_the_reading_of_a_script(tmp_path):
    shown = gainsmith.show(PLANTS / "tank.m", parameter={"area": (4, 6), "resistance": None})
    assert shown.plants[0]["parameters"] == {"area": [4, 5, 6], "resistance": "positive"}
    assert shown.source[0]["variable"] == "tank"
    (tmp_path / "constants.m").write_text("k = 3;")
    (tmp_path / "rig.m").write_text("constants\nAp = k; Bp = 1; G = tf(1, [1 k]); H = tf(2, [1 1]);")
    assert gainsmith.show(tmp_path / "rig.m", var={"A": "Ap", "B": "Bp"}).plants == [{"A": [[3]], "B": [[1]]}]
    assert gainsmith.region(gainsmith.Problem(tmp_path / "rig.m", var=["G", "H"])).intervals == [(-0.5, np.inf)]
    with pytest.raises(gainsmith.InputError, match="var="):
        gainsmith.design(tmp_path / "rig.m")


def test_parameters_in_a_dict():
    plant = {"parameters": {"m": 2}, "A": [[0]], "B": [["1/m"]]}
    assert gainsmith.place(plant, [-1]).K_exact == [[2]]
