"""HIFOO's method on SciPy and slycot: the peer that `compare.py` times gainsmith against.

From each of several starts, BFGS first lowers the spectral abscissa until the loop is stable, and then lowers
the cost. Its line search asks only for the weak Wolfe conditions, which copes with kinks and with a cost that is
infinite for an unstable loop. The gradients are analytic. It serves continuous plants with no `D`, under `u = -K y`.
"""

import contextlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.linalg
import slycot
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A cost and its gradient in the gain. The cost is infinite where it is not defined.
Evaluation = tuple[float, Array]

# A loop counts as stable once its poles are this far left of the axis.
MARGIN = 1e-8
# The line search's constants for sufficient decrease and for curvature.
DECREASE, CURVATURE = 1e-4, 0.5
MOST_TRIAL_STEPS, MOST_ITERATIONS = 50, 1000


@dataclass
class Plant:
    """The matrices of a JSON plant file, with the defaults of docs/files.md."""

    a: Array
    b: Array
    c: Array
    b1: Array
    c1: Array
    d11: Array
    d12: Array
    d21: Array
    q: Array
    r: Array

    @classmethod
    def read(cls, path: Path) -> "Plant":
        keys = json.loads(path.read_text())

        def matrix(key: str, default: Array | None = None) -> Array:
            if key not in keys and default is not None:
                return default
            return np.array([[float(Fraction(entry)) for entry in row] for row in keys[key]])

        is_constrained = not keys.keys().isdisjoint({"x0", "structure", "K_min", "K_max"})
        if keys.get("dt") or is_constrained or any(matrix(key, np.zeros(1)).any() for key in ("D", "S")):
            raise ValueError("the baseline takes no dt, D, S, x0, structure or bounds")
        a, b = matrix("A"), matrix("B")
        c = matrix("C", np.eye(len(a)))
        b1, c1 = matrix("B1", b), matrix("C1", c)
        shapes = {"D11": (len(c1), b1.shape[1]), "D12": (len(c1), b.shape[1]), "D21": (len(c), b1.shape[1])}
        d11, d12, d21 = (matrix(key, np.zeros(shape)) for key, shape in shapes.items())
        return cls(a, b, c, b1, c1, d11, d12, d21, matrix("Q", np.eye(len(a))), matrix("R", np.eye(b.shape[1])))


def abscissa(plant: Plant, gain: Array) -> Evaluation:
    poles, left, right = scipy.linalg.eig(plant.a - plant.b @ gain @ plant.c, left=True, check_finite=False)
    worst = poles.real.argmax()
    row, column = left[:, worst].conj(), right[:, worst]
    return poles[worst].real, -(np.outer(row @ plant.b, plant.c @ column) / (row @ column)).real


def lqr(plant: Plant, gain: Array) -> Evaluation:
    """One Schur form and two triangular Lyapunov equations."""
    t, basis = scipy.linalg.schur(plant.a - plant.b @ gain @ plant.c, check_finite=False)
    if t.diagonal().max() > -MARGIN:
        return np.inf, gain
    seen = plant.c @ basis
    feedback = gain @ seen
    weight = basis.T @ plant.q @ basis + feedback.T @ plant.r @ feedback
    cost_to_go, scale, _ = scipy.linalg.lapack.dtrsyl(t, t, -weight, trana="T")
    covariance, other_scale, _ = scipy.linalg.lapack.dtrsyl(t, t, -np.eye(len(t)), tranb="T")
    cost_to_go, covariance = cost_to_go / scale, covariance / other_scale
    cost = np.trace(cost_to_go)
    return cost if cost > 0 else np.inf, 2 * (plant.r @ feedback - plant.b.T @ basis @ cost_to_go) @ covariance @ seen.T


def hinf(plant: Plant, gain: Array) -> Evaluation:
    """SLICOT's AB13DD finds the peak, and the singular vectors there give the gradient."""
    a, b = plant.a - plant.b @ gain @ plant.c, plant.b1 - plant.b @ gain @ plant.d21
    c, d = plant.c1 - plant.d12 @ gain @ plant.c, plant.d11 - plant.d12 @ gain @ plant.d21
    if np.linalg.eigvals(a).real.max() > -MARGIN:
        return np.inf, gain
    unit = np.eye(len(a))
    norm, frequency = slycot.ab13dd("C", "I", "S", "D", len(a), b.shape[1], len(c), a, unit, b, c, d, 1e-7)
    inputs = np.hstack([b, plant.b])
    states = np.linalg.solve(1j * frequency * unit - a, inputs) if np.isfinite(frequency) else 0 * inputs
    from_w, from_u = np.hsplit(states, [b.shape[1]])
    left, _, right = np.linalg.svd(c @ from_w + d)
    to_z, to_y = left[:, 0].conj() @ (c @ from_u + plant.d12), (plant.c @ from_w + plant.d21) @ right[0].conj()
    return norm, -np.outer(to_z, to_y).real


COSTS = {"lqr": lqr, "hinf": hinf}


def line_search(
    evaluate: Callable[[Array], Evaluation], gain: Array, cost: float, slope: float, direction: Array
) -> tuple[Array, Evaluation] | None:
    """Doubles and then bisects the step. Where no step has enough curvature, the last with enough decrease serves."""
    too_short, too_long, length, usable = 0.0, np.inf, 1.0, None
    for _ in range(MOST_TRIAL_STEPS):
        trial = evaluate(gain + length * direction)
        if trial[0] < cost + DECREASE * length * slope:
            too_short, usable = length, (length * direction, trial)
            if np.vdot(trial[1], direction) >= CURVATURE * slope:
                break
        else:
            too_long = length
        length = (too_short + too_long) / 2 if np.isfinite(too_long) else 2 * length
    return usable


def bfgs(evaluate: Callable[[Array], Evaluation], gain: Array, target: float = -np.inf) -> tuple[float, Array]:
    """Descends until the cost is below the target, or no step lowers it."""
    (cost, gradient), inverse = evaluate(gain), np.eye(gain.size)
    for iteration in range(MOST_ITERATIONS):
        direction = -(inverse @ gradient.ravel()).reshape(gain.shape)
        slope = float(np.vdot(gradient, direction))
        if not target <= cost < np.inf or slope >= -1e-12 * abs(cost):
            break
        if (accepted := line_search(evaluate, gain, cost, slope, direction)) is None:
            break
        step, (cost, next_gradient) = accepted
        moved, turned = step.ravel(), (next_gradient - gradient).ravel()
        gain, gradient, curvature = gain + step, next_gradient, moved @ turned
        if curvature > 0:
            if iteration == 0:
                inverse *= curvature / (turned @ turned)
            pulled = inverse @ turned / curvature
            inverse += np.outer(moved, moved) * (1 + turned @ pulled) / curvature
            inverse -= np.outer(moved, pulled) + np.outer(pulled, moved)
    return cost, gain


def design(plant: Plant, objective: str, time_limit: float, starts: int = 10) -> float:
    """The least cost from the zero gain and from random ones. It is infinite where no start is stabilized."""
    deadline, random = time.perf_counter() + time_limit, np.random.default_rng(0)

    def guarded(cost: Callable[[Plant, Array], Evaluation]) -> Callable[[Array], Evaluation]:
        def evaluate(gain: Array) -> Evaluation:
            with contextlib.suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):
                if time.perf_counter() < deadline:
                    value, gradient = cost(plant, gain)
                    if np.isfinite(value) and np.isfinite(gradient).all():
                        return value, gradient
            return np.inf, np.zeros_like(gain)

        return evaluate

    least, shape = np.inf, (plant.b.shape[1], len(plant.c))
    for start in range(starts):
        growth, gain = bfgs(guarded(abscissa), random.normal(size=shape) if start else np.zeros(shape), -MARGIN)
        if growth < -MARGIN:
            least = min(least, bfgs(guarded(COSTS[objective]), gain)[0])
    return least
