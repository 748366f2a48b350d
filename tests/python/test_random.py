"""Awkward random plants through every job. GAINSMITH_ROUNDS sets how many."""

import os
from decimal import Decimal
from fractions import Fraction

import flint
import gainsmith
import judge
import numpy as np
import pytest
import scipy.linalg

ROUNDS = int(os.environ.get("GAINSMITH_ROUNDS", "126"))
LIMIT = {"time_limit": 1}
KINDS = ("plain", "nearly uncontrollable", "badly scaled", "defective", "marginal", "no input", "no output")


def awkward_plant(kind, random, shape=None, continuous=False):
    n = int(random.integers(1, 5))
    m, p = shape or random.integers(1, 4, size=2)
    a, b, c = (random.integers(-20, 21, size).astype(object) * Decimal("0.1") for size in ((n, n), (n, m), (p, n)))
    dt = 0 if continuous else int(random.integers(2))
    if kind == "nearly uncontrollable":
        a[0, 1:], b[0] = a[0, 1:] * Decimal("1e-9"), b[0] * Decimal("1e-9")
    elif kind == "badly scaled":
        scales = np.array([Decimal(10) ** int(power) for power in random.integers(-5, 6, n)])
        a, b, c = a * scales[:, None] / scales, b * scales[:, None], c / scales
    elif kind == "defective":
        a = a[0, 0] * np.eye(n, dtype=int) + np.eye(n, k=1, dtype=int)
    elif kind == "marginal":
        a = np.eye(n, k=1, dtype=int)[::-1, ::-1] + np.eye(n, k=n - 1, dtype=int) if dt else a - a.T
    return {
        "A": a.tolist(),
        "B": (b * (kind != "no input")).tolist(),
        "C": (c * (kind != "no output")).tolist(),
        "dt": dt,
    }


def random_gains(plant, random, count=25):
    shape = len(plant["B"][0]), len(plant["C"])
    return [np.round(random.normal(size=shape) * 10 ** random.uniform(-1, 2), 3).tolist() for _ in range(count)]


def check_claim(plant, result, random):
    if result.status == "stabilized":
        assert judge.is_stable(plant, result.K_exact)
    if result.status == "infeasible":
        assert not any(judge.is_stable(plant, gain) for gain in random_gains(plant, random))
    assert result.status == "unknown" or gainsmith.verify(result.certificate, plant).valid


def design(kind, random):
    plant, objective = awkward_plant(kind, random), str(random.choice(["lqr", "h2", "hinf", "norm", "abscissa"]))
    result = gainsmith.design(plant, objective=objective, starts=3, **LIMIT)
    check_claim(plant, result, random)
    if result.status == "stabilized" and objective == "lqr" and kind == "plain":
        assert result.value == pytest.approx(judge.lqr_cost(plant, result.K), rel=1e-4)


def certify(kind, random):
    plant = awkward_plant(kind, random)
    check_claim(plant, gainsmith.certify(plant, **LIMIT), random)


def analyze(kind, random):
    plant = awkward_plant(kind, random)
    gain = random_gains(plant, random, 1)[0]
    assert gainsmith.analyze(plant, gain).stable == judge.is_stable(plant, gain)


def region(kind, random):
    plant = awkward_plant(kind, random, shape=(1, 1))
    intervals = gainsmith.region(plant).intervals
    for gain in random_gains(plant, random):
        assert any(low < gain[0][0] < high for low, high in intervals) == judge.is_stable(plant, gain)


def plane(kind, random):
    plant = awkward_plant(kind, random, shape=(1, 2))
    result = gainsmith.region(plant)
    assert all(judge.is_stable(plant, cell["K_exact"]) for cell in result.cells)
    assert result.cells or not any(judge.is_stable(plant, gain) for gain in random_gains(plant, random))


def by_state(plant):
    return {**plant, "C": np.eye(len(plant["A"]), dtype=int).tolist()}


def family(kind, random):
    plant = by_state(awkward_plant(kind, random))
    result = gainsmith.family(plant)
    if result.status == "infeasible":
        return check_claim(plant, result, random)
    point = {own["name"]: Fraction(int(random.integers(1, 30)), 7) for own in result.parameters}
    assert judge.is_stable(
        plant, gainsmith.family(plant, at=point).K_exact if point else gainsmith.family(plant).K.tolist()
    )


def place(kind, random):
    plant = by_state(awkward_plant(kind, random))
    poles = [Fraction(-int(quarters), 4) for quarters in random.integers(1, 4, len(plant["A"]))]
    result = gainsmith.place(plant, poles, starts=2, **LIMIT)
    if result.K_exact is not None:
        wanted = flint.fmpq_poly([1])
        for pole in poles:
            wanted *= flint.fmpq_poly([flint.fmpq(-pole.numerator, pole.denominator), 1])
        assert judge.characteristic(plant, result.K_exact) == wanted
    assert result.status == "unknown" or gainsmith.verify(result.certificate, plant).valid


def periodic(kind, random):
    plant = awkward_plant(kind, random, shape=(1, 2), continuous=True)
    result = gainsmith.periodic(plant, 0.5, steps=2, starts=3, time_limit=0.3)
    assert result.status != "infeasible"
    if result.status == "stabilized":
        assert gainsmith.verify(result.certificate, plant).valid
        a, b, c = (np.array(plant[key], dtype=float) for key in "ABC")
        step = scipy.linalg.expm(np.block([[a, b], [np.zeros((1, len(a) + 1))]]) / 4)[:-1]
        state = np.eye(len(a))
        for row in result.K:
            state = step @ np.vstack([state, -row @ c])
        assert kind not in ("plain", "marginal") or max(abs(np.linalg.eigvals(state))) < 1 + 1e-6


def hermite(kind, random):
    plant = awkward_plant(kind, random, shape=(1, 1))
    result, gain = gainsmith.hermite(plant), Fraction(int(random.integers(-30, 30)), 7)
    point = dict.fromkeys(result.symbols.values(), gain)
    assert all(matrix.subs(point).is_positive_definite for matrix in result.matrices) == judge.is_stable(
        plant, [[gain]]
    )


JOBS = (design, certify, analyze, region, plane, family, place, periodic, hermite)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_no_false_claim(seed):
    JOBS[seed % len(JOBS)](KINDS[seed % len(KINDS)], np.random.default_rng(seed))
