"""Tuned loops, judged by python-control."""

import control
import gainsmith
import numpy as np
import pytest

S = control.tf("s")
FREQUENCIES = np.geomspace(1e-3, 1e3, 20_000)


def test_the_margins_of_a_tuned_loop_are_those_of_its_controller():
    plant = 1 / (S + 1) ** 3
    result = gainsmith.tune(plant, controller="pi", phase_margin=55, gain_margin=9)
    gain, phase, _, crossover = control.margin(plant * control.tf(result.controller()))
    expected = {"phase": phase, "gain": 20 * np.log10(gain), "crossover": crossover}
    assert {name: result.margins[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert phase >= 55
    assert expected["gain"] >= 9


def test_a_formula_is_tuned_under_a_weight_that_is_a_system():
    plant, weight = 1 / (S + 1) ** 3, (0.5 * S + 0.2) / S
    result = gainsmith.design(plant, controller="k*(s+a)/s", objective="mixed", weight={"S": weight}, starts=2)
    points = 1j * FREQUENCIES
    peak = abs(weight(points) / (1 + plant(points) * result.controller()(points))).max()
    assert list(result.tuned) == ["k", "a"]
    assert result.value == pytest.approx(peak, rel=1e-4)
