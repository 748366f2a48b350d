"""Judges gains with FLINT and SciPy, and shares no code with the package. A plant is a dict of lists."""

from fractions import Fraction
from pathlib import Path

import flint
import numpy as np
import scipy.linalg

PLANTS = Path(__file__).parents[2] / "examples" / "plants"


def _rational(value):
    return flint.fmpq(*Fraction(str(value)).as_integer_ratio())


def characteristic(plant, gain):
    """The loop's exact characteristic polynomial."""
    a, b, k, c = (
        flint.fmpq_mat([list(map(_rational, row)) for row in rows])
        for rows in (plant["A"], plant["B"], gain, plant["C"])
    )
    return (a - b * k * c).charpoly()


def _is_schur(coefficients):
    """Schur and Cohn's reduction, lowest power first."""
    while len(coefficients) > 1:
        if abs(coefficients[0]) >= abs(coefficients[-1]):
            return False
        reflection = coefficients[0] / coefficients[-1]
        coefficients = [a - reflection * b for a, b in zip(coefficients, coefficients[::-1], strict=True)][1:]
    return True


def is_stable(plant, gain):
    polynomial = characteristic(plant, gain)
    if plant.get("dt"):
        return _is_schur(polynomial.coeffs())
    z, n = flint.fmpq_poly([0, 1]), polynomial.degree()
    mapped = sum(c * (z - 1) ** power * (z + 1) ** (n - power) for power, c in enumerate(polynomial.coeffs()))
    return mapped.degree() == n and _is_schur(mapped.coeffs())


def delayed_roots_on_the_right(free, delayed, delay):
    """How many roots free(s) + delayed(s) exp(-delay s) has on the right, and the least size of 1 + L on the axis.

    Coefficients come with the highest power first, and `free` has the higher degree. The count is by the argument.
    """
    reach = 2 * max(1, *abs(np.roots(free)))
    while np.polyval(np.abs(delayed), reach) > 0.25 * abs(free[0]) * np.prod(reach - abs(np.roots(free))):
        reach *= 2
    s = 1j * np.concatenate([[0], np.geomspace(1e-9, reach, 200_000)])
    own = np.polyval(free, s)
    whole = own + np.polyval(delayed, s) * np.exp(-delay * s)
    # Beyond the reach the delayed part is too small to add a turn, and each root of `free` adds a known angle.
    rest = sum(np.pi / 2 - np.angle(s[-1] - root) for root in np.roots(free)) - np.angle(whole[-1] / own[-1])
    turn = np.angle(whole[1:] / whole[:-1]).sum() + rest
    return round((len(free) - 1) / 2 - turn / np.pi), min(abs(whole[1:] / own[1:]))


def lqr_cost(plant, gain):
    """The trace of P, for unit weights."""
    a, b, c = (np.array(plant[key], dtype=float) for key in "ABC")
    closed, weight = a - b @ gain @ c, np.eye(len(a)) + (gain @ c).T @ (gain @ c)
    if plant.get("dt"):
        return np.trace(scipy.linalg.solve_discrete_lyapunov(closed.T, weight))
    return np.trace(scipy.linalg.solve_continuous_lyapunov(closed.T, -weight))
