"""Each part of gainsmith beside its peer, in one run. Name the comparisons to run, or none for all.

Needs numpy, scipy, python-flint, slycot, sympy, z3-solver and Singular.
"""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial

import baseline
import flint
import numpy as np
import scipy.optimize
import scipy.signal
import sympy
import z3
from measure import kernel_seconds, mean_seconds, run_on
from numpy.typing import NDArray

Array = NDArray[np.float64]
PEER_LIMIT = 10


def show(case: str, ours: float, peer: float, remark: str = "") -> None:
    print(f"{case:24} ours {ours * 1e3:9.4g} ms  peer {peer * 1e3:9.4g} ms  ratio {peer / ours:8.3g}  {remark}")


def costs() -> None:
    """One cost and gradient, on plants drawn as in kernels.rs."""
    ours, random = kernel_seconds(*baseline.COSTS), np.random.default_rng(1)
    for name, peer in baseline.COSTS.items():
        for n in (10, 30, 100, 300):
            a, b, c = (random.uniform(-1, 1, shape) for shape in ((n, n), (n, 3), (3, n)))
            zero, stable = np.zeros((3, 3)), a - 0.7 * n**0.5 * np.eye(n)
            plant = baseline.Plant(stable, b, c, b, c, zero, zero, zero, np.eye(n), np.eye(3))
            work = partial(peer, plant, np.full((3, 3), 1e-3))
            show(f"{name}/{n}", ours[f"{name}/{n}"], mean_seconds(work))


def groebner() -> None:
    """Reduced degrevlex bases over the rationals, against Singular's std."""
    for name, seconds in kernel_seconds("groebner").items():
        kind, size = name.removeprefix("groebner/").split("-")
        variables, repeats = int(size) + (kind == "katsura"), 20 if size == "5" else 2
        script = (
            f'LIB "polylib.lib"; ring r = 0, x(1..{variables}), dp; ideal i = {kind}({variables}); option(redSB);'
            f'system("--ticks-per-sec", 1000000); ideal g; int t = rtimer; for (int k = 0; k < {repeats}; k++)'
            "{ g = std(i); } rtimer - t; quit;"
        )
        ticks = subprocess.check_output(["Singular", "-q"], input=script, text=True).split()[-1]
        show(name, seconds, int(ticks) * 1e-6 / repeats)


def sympy_family(a: Array) -> sympy.Matrix:
    """The same recursion for one input and a Hessenberg pair, left unsimplified and then shared by cse."""
    matrix, n = sympy.Matrix(a.astype(int)), len(a)
    gain, inverse = sympy.zeros(1, 0), sympy.zeros(0, 0)
    for level in reversed(range(n)):
        spread, inner = sympy.Symbol(f"p{level}", positive=True), slice(level + 1, n)
        link = matrix[inner, level]
        own = -(1 + gain.dot(gain) if gain.cols else sympy.S.One) / (2 * spread)
        across = -(gain + spread * link.T) * inverse
        first = sympy.Matrix([[own]]).row_join(own * gain + across)
        row = matrix[level, level:] + gain * matrix[inner, level:] - first
        tail = sympy.Matrix([[1]]).row_join(gain)
        inverse = tail.T * tail / spread + sympy.diag(0, inverse)
        gain = row / (matrix[level, level - 1] if level else 1)
    return sympy.cse(gain)


def family() -> None:
    """All stabilizing state gains of a plant with one input."""
    for n in (3, 4, 5):
        a = np.triu(np.random.default_rng(n).integers(1, 10, (n, n)), -1)
        ours = run_on({"A": a, "B": np.eye(n, 1)}, "family").answer["seconds"]
        began = time.perf_counter()
        sympy_family(a)
        show(f"family/{n}", ours, time.perf_counter() - began)


def z3_verdict(a: Array, b: Array, c: Array) -> tuple[str, float]:
    """Z3 on the Hurwitz minors. Building them is not timed."""
    gain = sympy.Matrix(b.shape[1], len(c), lambda i, j: sympy.Symbol(f"k{i}{j}"))
    ring, n = sympy.ZZ[tuple(gain)], len(a)
    closed = sympy.Matrix(a) - sympy.Matrix(b) * gain * sympy.Matrix(c)
    coefficients = dict(enumerate(closed.to_DM(domain=ring).charpoly()))
    rows = [[coefficients.get(2 * j - i + 1, ring.zero) for j in range(n)] for i in range(n)]
    hurwitz = sympy.polys.matrices.DomainMatrix(rows, (n, n), ring)
    conditions = [*coefficients.values(), *(hurwitz[:k, :k].det() for k in range(n - 1, 1, -2))]
    solver, unknowns = z3.SolverFor("QF_NRA"), [z3.Real(str(symbol)) for symbol in gain]
    solver.set(timeout=PEER_LIMIT * 1000)
    for condition in conditions:
        terms = [
            z3.Product(
                z3.RealVal(int(size)), *(x for x, power in zip(unknowns, powers, strict=True) for _ in range(power))
            )
            for powers, size in condition.terms()
        ]
        solver.add(z3.Sum(z3.RealVal(0), *terms) > 0)
    began = time.perf_counter()
    verdict = {"sat": "stabilized", "unsat": "infeasible"}.get(str(solver.check()), "unknown")
    return verdict, time.perf_counter() - began


def certify() -> None:
    """Geometric means over eight integer plants of each size. An undecided run counts as its limit."""
    for n, m, p in ((4, 1, 1), (5, 1, 2), (5, 1, 3), (5, 2, 2)):
        random, times, verdicts = np.random.default_rng(n * m * p), [], []
        for _ in range(8):
            a, b, c = (random.integers(-3, 4, shape) for shape in ((n, n), (n, m), (p, n)))
            ours = run_on({"A": a, "B": b, "C": c}, "certify", "--time-limit", PEER_LIMIT).answer
            verdict, seconds = z3_verdict(a, b, c)
            if {ours["status"], verdict} == {"stabilized", "infeasible"}:
                raise AssertionError(f"the verdicts differ on {a}, {b}, {c}")
            times.append((ours["seconds"], seconds))
            verdicts.append((ours["status"] != "unknown", verdict != "unknown"))
        show(f"certify/{n} states/{m}x{p}", *np.exp(np.log(times).mean(axis=0)), f"decided {np.sum(verdicts, axis=0)}")


def distance(found: Array, poles: Array) -> float:
    distances = abs(found[:, None] - poles)
    return distances[scipy.optimize.linear_sum_assignment(distances)].max()


def true_error(a: Array, b: Array, gain: list[list[Fraction]], poles: Array) -> float:
    """How far the exact roots for the gain as delivered are from their targets."""

    def exact(rows: Iterable[Iterable[object]]) -> flint.fmpq_mat:
        return flint.fmpq_mat([[flint.fmpq(*Fraction(str(x)).as_integer_ratio()) for x in row] for row in rows])

    flint.ctx.prec = 200
    roots = [root for root, _ in (exact(a) - exact(b) * exact(gain)).charpoly().complex_roots()]
    return max(min(float(abs(root - pole)) for root in roots) for pole in poles.tolist())


def place() -> None:
    """Against SciPy's place_poles. Each pair of figures is ours, then SciPy's."""
    warnings.simplefilter("ignore")
    for n, m in ((4, 1), (4, 2), (6, 2), (8, 3), (10, 3), (12, 4), (16, 4), (20, 5), (24, 6), (30, 6)):
        random = np.random.default_rng(n + m)
        a, b = (random.normal(size=(n, columns)).round(2) for columns in (n, m))
        poles = -np.arange(2, n + 2) / 2
        ours = run_on({"A": a, "B": b}, "place", "--poles=" + ",".join(map(str, poles)))
        began = time.perf_counter()
        peer = scipy.signal.place_poles(a, b, poles).gain_matrix
        seconds, doubles = time.perf_counter() - began, (np.array(ours.answer["K"]), peer)
        delivered = json.loads(ours.output, parse_float=Fraction)["K"], [list(map(Fraction, row)) for row in peer]
        figures = {
            "norms": [np.linalg.norm(gain) for gain in doubles],
            "errors": [true_error(a, b, gain, poles) for gain in delivered],
            "in doubles": [distance(np.linalg.eigvals(a - b @ gain), poles) for gain in doubles],
        }
        remark = "  ".join(f"{name} {own:.3g} {other:.3g}" for name, (own, other) in figures.items())
        show(f"place/{n}x{m}", ours.answer["seconds"], seconds, remark)


def gmp() -> None:
    """The default integers, with GMP as the peer."""
    names = "certify", "family", "groebner"
    ours, peer = kernel_seconds(*names), kernel_seconds(*names, features="gmp")
    for name, seconds in ours.items():
        show(name, seconds, peer[name])


COMPARISONS: dict[str, Callable[[], None]] = {
    each.__name__: each for each in (costs, groebner, family, certify, place, gmp)
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or COMPARISONS:
        COMPARISONS[chosen]()
