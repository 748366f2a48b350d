"""Proofs over boxes beside Z3, as the parameters and the states grow. Needs z3-solver and sympy.

The plant is a chain of masses with springs and dampers, and the gain feeds back the velocity of the first mass.
Each uncertain mass or spring is within 10% of 1. Z3 is asked for values in the box that put a pole on the imaginary
axis. It gets the loop's polynomial ready made, and only its solving is timed. Our time is that of the whole process,
with its exact check.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import sympy
import z3
from measure import run

SIZES = [(2, 1), (2, 2), (2, 3), (3, 5), (4, 7), (5, 10), (4, 2), (6, 2), (8, 2), (10, 2)]
DAMPER = sympy.Rational(1, 5)


def chain(masses: int, uncertain: int) -> tuple[list[sympy.Expr], sympy.Matrix, list[sympy.Symbol]]:
    """The masses, the stiffness matrix, and the uncertain ones among the springs and masses."""
    names = [f"{kind}{index}" for index in range(masses) for kind in "km"][:uncertain]
    k, m = (
        [sympy.Symbol(f"{kind}{i}") if f"{kind}{i}" in names else sympy.S.One for i in range(masses)] for kind in "km"
    )
    stiffness = sympy.diag(k[0], *[0] * (masses - 1))
    for i in range(1, masses):
        stiffness[i - 1 : i + 1, i - 1 : i + 1] += k[i] * sympy.Matrix([[1, -1], [-1, 1]])
    return m, stiffness, [sympy.Symbol(name) for name in names]


def ours(masses: int, uncertain: int, limit: float) -> str:
    m, stiffness, symbols = chain(masses, uncertain)
    inverse, zero = sympy.diag(*[1 / mass for mass in m]), sympy.zeros(masses)
    a = sympy.Matrix([[zero, sympy.eye(masses)], [-inverse * stiffness, -inverse * DAMPER]])
    first = sympy.eye(2 * masses)[:, masses]
    matrices = {"A": a, "B": first / m[0], "C": first.T}
    plant = {key: [[str(entry) for entry in row] for row in matrix.tolist()] for key, matrix in matrices.items()}
    with tempfile.TemporaryDirectory() as folder:
        path, proof = Path(folder, "plant.json"), Path(folder, "proof.json")
        path.write_text(json.dumps({**plant, "parameters": {str(symbol): [0.9, 1.1] for symbol in symbols}}))
        result = run("certify", path, "--structure", 1, "--certificate", proof, "--time-limit", limit)
        if not proof.exists():
            return "unknown | "
        return f"{1e3 * result.seconds:.0f} ms | {proof.stat().st_size / 1000:.0f} kB"


def peer(masses: int, uncertain: int, limit: float) -> str:
    m, stiffness, symbols = chain(masses, uncertain)
    s, frequency = sympy.symbols("s w")
    earlier, determinant = sympy.S.Zero, sympy.S.One
    for i in range(masses):
        own = m[i] * s**2 + (DAMPER + int(i == 0)) * s + stiffness[i, i]
        earlier, determinant = determinant, sympy.expand(own * determinant - stiffness[i, i - 1] ** 2 * earlier)
    on_axis = sympy.expand(determinant.subs(s, sympy.I * frequency))
    variables = [z3.Real(str(symbol)) for symbol in [*symbols, frequency]]
    solver = z3.SolverFor("QF_NRA")
    solver.set("timeout", int(1000 * limit))
    solver.add(variables[-1] >= 0, *[z3.And(10 * own >= 9, 10 * own <= 11) for own in variables[:-1]])
    for part in (on_axis.coeff(sympy.I, 0), on_axis.coeff(sympy.I, 1)):
        terms = [
            z3.Product(
                z3.Q(factor.p, factor.q), *[variables[i] for i, power in enumerate(powers) for _ in range(power)]
            )
            for powers, factor in sympy.Poly(part, *symbols, frequency).terms()
        ]
        solver.add(z3.Sum(terms) == 0)
    began, answer = time.perf_counter(), solver.check()
    milliseconds = 1e3 * (time.perf_counter() - began)
    return f"{milliseconds:.0f} ms" if answer == z3.unsat else f"{answer} at {limit:g} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    limit = parser.parse_args().time_limit
    print("| States | Parameters | gainsmith | Certificate | Z3 |\n|---|---|---|---|---|")
    for size in SIZES:
        print(f"| {2 * size[0]} | {size[1]} | {ours(*size, limit)} | {peer(*size, limit)} |", flush=True)
