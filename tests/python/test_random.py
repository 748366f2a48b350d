"""Awkward random plants through every job. GAINSMITH_ROUNDS sets how many."""

import json
import os
from decimal import Decimal
from fractions import Fraction

import flint
import gainsmith
import judge
import numpy as np
import pytest
import scipy.linalg

ROUNDS = int(os.environ.get("GAINSMITH_ROUNDS", "105"))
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


def show(kind, random):
    plant = awkward_plant(kind, random)
    (shown,) = json.loads(gainsmith.show(plant).json, parse_float=Decimal)["plants"]
    assert all(shown[key] == plant[key] for key in "AB")


def verify(kind, random):
    """A certificate is valid for no plant but its own."""
    plant = awkward_plant(kind, random)
    result = gainsmith.certify(plant, **LIMIT)
    other = {**plant, "A": (np.array(plant["A"]) + 1).tolist()}
    assert result.status == "unknown" or not gainsmith.verify(result.certificate, other).valid


def with_symbol(plant, random, declaration):
    """The plant with a parameter added to one entry of A, and a function that gives it at a value of that."""
    row, column = random.integers(len(plant["A"]), size=2)

    def changed(change):
        a = [list(own) for own in plant["A"]]
        a[row][column] = change(Fraction(a[row][column]))
        return {**plant, "A": a}

    symbolic = {**changed(lambda old: f"{old} + q^2 - q"), "parameters": {"q": declaration}}
    return symbolic, lambda q: changed(lambda old: old + q**2 - q)


def box(kind, random):
    plant, at = with_symbol(awkward_plant(kind, random), random, [0, 1])
    found = gainsmith.certify(plant, **LIMIT)
    samples = [at(Fraction(step, 20)) for step in range(21)]
    if found.status == "infeasible":
        assert not any(all(judge.is_stable(own, gain) for own in samples) for gain in random_gains(plant, random))
    if found.status == "stabilized":
        assert all(judge.is_stable(own, found.K_exact) for own in samples)
    gain = random_gains(plant, random, 1)[0]
    judged = gainsmith.analyze(plant, gain, **LIMIT)
    if judged.status == "unstable":
        assert not judge.is_stable(at(Fraction(judged.worst_case_exact["q"])), gain)
    if judged.status == "stabilized":
        assert all(judge.is_stable(own, gain) for own in samples)


def conditions(kind, random):
    plant, at = with_symbol(awkward_plant(kind, random, shape=(1, 1)), random, "real")
    result, q = gainsmith.region(plant), Fraction(int(random.integers(-30, 30)), 11)
    for ((gain,),) in random_gains(plant, random, 5):
        if not result:
            assert not judge.is_stable(at(q), [[gain]])
            continue
        point = {own: q if name == "q" else Fraction(str(gain)) for name, own in result.symbols.items()}
        if all(term.subs(point) != 0 for term in result.nonzero):
            assert all(term.subs(point) > 0 for term in result.conditions) == judge.is_stable(at(q), [[gain]])


def optimum(kind, random):
    plant = awkward_plant(kind, random, shape=(1, int(random.integers(1, 3))))
    result = gainsmith.design(plant, gap=0.01, **LIMIT)
    check_claim(plant, result, random)
    if kind != "plain" or result.proved_cost is None:
        return
    low, high = result.proved_cost
    assert judge.lqr_cost(plant, result.K) <= high * (1 + 1e-9)
    rivals = random_gains(plant, random) + [(result.K * random.uniform(0.7, 1.4)).tolist() for _ in range(10)]
    assert all(judge.lqr_cost(plant, np.array(own)) >= (low or 0) for own in rivals if judge.is_stable(plant, own))
    if low:
        assert gainsmith.certify(plant, limit={"lqr": 0.9 * low}, **LIMIT).status != "stabilized"
    assert gainsmith.certify(plant, limit={"lqr": 1.1 * high}, **LIMIT).status != "infeasible"


def tune(kind, random):
    """A process with dead time, whose first pole may be an integrator or unstable."""
    gain, delay, *rates = np.round(10 ** random.uniform(-1, 1, size=int(random.integers(3, 6))), 2)
    rates[0] *= {"marginal": 0, "defective": -1}.get(kind, 1)
    formula = f"{gain}*exp(-{delay}*s)/(" + "*".join(f"(s+({rate}))" for rate in rates) + ")"
    poles = np.poly(-np.array(rates))
    result = gainsmith.tune(formula, controller=str(random.choice(["pi", "pid"])), **LIMIT)
    if result.status == "stabilized":
        roots, _ = judge.delayed_roots_on_the_right(np.polymul(poles, result.den), gain * np.array(result.num), delay)
        assert roots == 0
    terms = np.round(10 ** random.uniform(-2, 0.5, size=2), 3)
    judged = gainsmith.analyze(formula, [terms], controller="pi", **LIMIT)
    roots, distance = judge.delayed_roots_on_the_right(np.append(poles, 0), gain * terms, delay)
    assert judged.status == "unknown" or distance < 1e-3 or judged.stable == (roots == 0)


JOBS = (design, certify, analyze, region, plane, family, place, periodic, hermite)
JOBS += (show, box, conditions, optimum, tune, verify)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_no_false_claim(seed):
    JOBS[seed % len(JOBS)](KINDS[seed % len(KINDS)], np.random.default_rng(seed))
