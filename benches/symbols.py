"""Closed forms of a double pendulum on a cart, which has six states and six symbols, against SymPy.

SymPy works Ackermann's formula in two ways: with `Matrix`, as most people write it, and with `DomainMatrix`, its fast
arithmetic of rational functions. Both then factor the entries and run `cse`. Each result is checked against ours.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import sympy
from sympy.core.cache import clear_cache
from sympy.polys.matrices import DomainMatrix

SYMBOLS = M, m1, m2, l1, l2, g = sympy.symbols("M m1 m2 l1 l2 g", positive=True)
STIFFNESS = [
    [0, -g * (m1 + m2) / M, 0],
    [0, g * (M + m1) * (m1 + m2) / (M * l1 * m1), -g * m2 / (l1 * m1)],
    [0, -g * (m1 + m2) / (l2 * m1), g * (m1 + m2) / (l2 * m1)],
]
A = sympy.zeros(3).row_join(sympy.eye(3)).col_join(sympy.Matrix(STIFFNESS).row_join(sympy.zeros(3)))
B = sympy.Matrix([0, 0, 0, 1 / M, -1 / (M * l1), 0])
S = sympy.Symbol("s")
POLES = "-a,-b,-c+d*i,-c-d*i,-e+f*i,-e-f*i"
REPEATS = 5


def wanted_by_poles() -> sympy.Expr:
    a, b, c, d, e, f = sympy.symbols("a:f", positive=True)
    return (S + a) * (S + b) * ((S + c) ** 2 + d**2) * ((S + e) ** 2 + f**2)


def wanted_by_routh() -> sympy.Expr:
    """Every stable polynomial of degree 6, from Routh's parameters."""
    first, *inner = sympy.symbols("p1:7", positive=True)
    before, last = sympy.Integer(1), S
    for parameter in reversed(inner):
        before, last = last, S * last + parameter * before
    return last + first * before


def rows_by_matrix() -> list[sympy.Matrix]:
    rows = [sympy.Matrix.hstack(*(A**power * B for power in range(6))).applyfunc(sympy.cancel).inv()[5, :]]
    for _ in range(6):
        rows.append((rows[-1] * A).applyfunc(sympy.cancel))
    return rows


def rows_by_domain_matrix() -> list[sympy.Matrix]:
    field = sympy.QQ.frac_field(*SYMBOLS)
    a, columns = DomainMatrix.from_Matrix(A).convert_to(field), [DomainMatrix.from_Matrix(B).convert_to(field)]
    for _ in range(5):
        columns.append(a * columns[-1])
    rows = [DomainMatrix.hstack(*columns).inv()[5, :]]
    for _ in range(6):
        rows.append(rows[-1] * a)
    return [row.to_Matrix() for row in rows]


def with_sympy(rows_of: Callable[[], list[sympy.Matrix]], wanted: sympy.Expr) -> tuple[float, int, sympy.Matrix]:
    """The seconds, the characters of the formulas, and the gain."""
    clear_cache()
    began = time.perf_counter()
    coefficients = [sympy.factor(own) for own in sympy.Poly(wanted, S).all_coeffs()[::-1]]
    terms = (own * row.applyfunc(sympy.factor) for own, row in zip(coefficients, rows_of(), strict=True))
    gain = sum(terms, sympy.zeros(1, 6))
    definitions, (reduced,) = sympy.cse(gain, sympy.numbered_symbols("t"))
    characters = sum(len(str(formula)) for formula in [*(own for _, own in definitions), *reduced])
    return time.perf_counter() - began, characters, gain


def with_gainsmith(program: str, plant: Path, options: list[str]) -> tuple[float, int, dict]:
    """The same for the whole command, with the start of its process."""
    began = time.perf_counter()
    done = subprocess.run([program, "family", plant, *options, "--json"], capture_output=True, check=True)
    seconds, result = time.perf_counter() - began, json.loads(done.stdout)
    return seconds, sum(map(len, [*(own for _, own in result["definitions"]), *result["K"][0]])), result


def agrees(result: dict, gain: sympy.Matrix) -> bool:
    values = {own["name"]: sympy.Rational(index + 2, 7) for index, own in enumerate(result["parameters"])}
    wanted = gain.subs({symbol: values[symbol.name] for symbol in gain.free_symbols})
    for name, formula in result["definitions"]:
        values[name] = sympy.sympify(formula, dict(values))
    return [sympy.sympify(formula, dict(values)) for formula in result["K"][0]] == list(wanted)


def main() -> None:
    program = os.environ.get("GAINSMITH", "target/release/gainsmith")
    matrices = {key: [[str(entry) for entry in row] for row in own.tolist()] for key, own in (("A", A), ("B", B))}
    with tempfile.TemporaryDirectory() as folder:
        plant = Path(folder) / "plant.json"
        plant.write_text(json.dumps({"parameters": {own.name: "positive" for own in SYMBOLS}, **matrices}))
        for job, options, wanted in [
            ("poles", [f"--poles={POLES}"], wanted_by_poles()),
            ("family", [], wanted_by_routh()),
        ]:
            runs = [with_gainsmith(program, plant, options) for _ in range(4 * REPEATS)]
            seconds, characters, result = min(runs, key=lambda run: run[0])
            print(f"{job}: {1e3 * seconds:.1f} ms, {characters} characters")
            for peer, rows_of in [("Matrix", rows_by_matrix), ("DomainMatrix", rows_by_domain_matrix)]:
                theirs, length, gain = min(
                    (with_sympy(rows_of, wanted) for _ in range(REPEATS)), key=lambda run: run[0]
                )
                if not agrees(result, gain):
                    sys.exit(f"the gains of {job} differ")
                print(f"  {peer}: {1e3 * theirs:.0f} ms, {theirs / seconds:.0f} times ours; {length} characters")


if __name__ == "__main__":
    main()
