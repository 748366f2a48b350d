"""Results draw themselves in a notebook."""

import pickle

import gainsmith
import pytest

LAG = {"tf": "2*exp(-s)/(5*s+1)"}


def test_a_loop_shows_its_plots_even_after_pickling():
    result = gainsmith.analyze(LAG, gain=[[1, 0.2]], controller="pi")
    assert "<table" in result._repr_html_()
    for html in (result._repr_html_(), result.plot().html, pickle.loads(pickle.dumps(result)).plot()._repr_html_()):
        assert "Nyquist" in html
        assert "Load step" in html


def test_a_set_has_an_extent_and_a_picture():
    result = gainsmith.region(LAG)
    assert result.extent == result.intervals == [pytest.approx((-0.5, 4.2512125))]
    assert "Good gains" in result.plot().html
    assert gainsmith.region({"num": [1], "den": [1, 0]}, sample=0.5).intervals == [pytest.approx((0, 4))]


def test_a_result_without_a_gain_has_no_plots():
    result = gainsmith.certify({"A": [[1, 0], [0, 1]], "B": [[1], [0]]})
    assert "<svg" not in result._repr_html_()
    with pytest.raises(ValueError, match="nothing to plot"):
        result.plot()
