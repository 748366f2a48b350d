"""SymPy matrices as plants, and closed forms as functions that other languages run."""

import ctypes
import re
import shutil
import subprocess
from fractions import Fraction

import gainsmith
import numpy as np
import pytest
import scipy.linalg
import sympy
from judge import PLANTS

# K and lambda are names that a result and Python also use.
MASS = {
    "parameters": {"K": "positive", "lambda": "positive"},
    "A": [[0, 1], ["-K", 0]],
    "B": [[0], ["1/lambda"]],
}
VALUES = [3.0, 0.5]


def riccati_gain():
    A, B = np.array([[0, 1], [-VALUES[0], 0]]), np.array([[0], [1 / VALUES[1]]])
    return B.T @ scipy.linalg.solve_continuous_are(A, B, np.eye(2), np.eye(1))


def exported(tmp_path, name):
    gainsmith.family(MASS, objective="lqr", output=tmp_path / name)
    return tmp_path / name


def test_sympy_matrices_are_a_plant_and_the_gain_is_in_their_symbols():
    m, (k, w, s) = sympy.Symbol("m", positive=True), sympy.symbols("k w s")
    A, B = sympy.Matrix([[0, 1], [-k / m, 0]]), sympy.Matrix([0, 1 / m])
    result = gainsmith.family((A, B), poles="-w,-w")
    gain = result.K.subs(result.symbols["w"], w)
    assert sympy.expand((A - B * gain).charpoly(s).as_expr() - (s + w) ** 2) == 0
    assert result.nonzero == []


def test_conditions_are_sympy_expressions():
    a, b = sympy.symbols("a b", positive=True)
    A = sympy.Matrix([[0, 1, 0], [0, 0, 1], [0, -a * b, -a - b]])
    result = gainsmith.region((A, [[0], [0], [1]], [[1, 0, 0]]))
    k = result.symbols["k"]
    assert [sympy.expand(own) for own in result.conditions] == [k, sympy.expand(a * b * (a + b) - k)]


def test_the_optimum_is_a_sympy_matrix_with_square_roots():
    result = gainsmith.family(MASS, objective="lqr")
    gain = result.K.subs(zip(result.symbols.values(), VALUES, strict=True))
    np.testing.assert_allclose(np.array(gain, float), riccati_gain())


def test_members_come_with_their_values():
    result = gainsmith.family(PLANTS / "aircraft.json", basis="chains", members=2)
    first = result.members[0]
    again = gainsmith.family(
        PLANTS / "aircraft.json", basis="chains", at={name: Fraction(first["values"][name]) for name in result.free}
    )
    assert any(np.allclose(np.array(own["K"], float), np.array(first["K"], float)) for own in again.members)


def test_the_python_function_runs(tmp_path):
    scope = {}
    exec(exported(tmp_path, "best.py").read_text(), scope)
    np.testing.assert_allclose(scope["best"](*VALUES), riccati_gain())


def test_the_sympy_script_runs():
    scope = {}
    exec(repr(gainsmith.family(MASS, objective="lqr", format="sympy")), scope)
    gain = scope["K"].subs({scope["K_"]: VALUES[0], scope["lambda_"]: VALUES[1]})
    np.testing.assert_allclose(np.array(gain, float), riccati_gain())


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_c_function_compiles_and_runs(tmp_path):
    source = f'#include "{exported(tmp_path, "best.h").name}"\nvoid run(double *p, double K[1][2]) {{ best(p, K); }}\n'
    (tmp_path / "run.c").write_text(source)
    command = ["cc", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "run.c", "-o", "run.so", "-lm"]
    subprocess.run(command, cwd=tmp_path, check=True)
    gain = (ctypes.c_double * 2)()
    ctypes.CDLL(str(tmp_path / "run.so")).run((ctypes.c_double * 2)(*VALUES), gain)
    np.testing.assert_allclose([gain[:]], riccati_gain())


def test_the_matlab_function_runs(tmp_path):
    """Where Octave is missing, the function's lines run as Python, from which they differ only in the power sign."""
    path = exported(tmp_path, "best.m")
    if shutil.which("octave"):
        call = f"fprintf('%.17g ', best({VALUES[0]}, {VALUES[1]}))"
        done = subprocess.run(["octave", "-q", "--eval", call], cwd=tmp_path, capture_output=True, check=True)
        gain = [float(word) for word in done.stdout.split()]
    else:
        head, _, *body, end = path.read_text().replace("lambda", "mass").splitlines()
        assert (head, end) == ("function [K] = best(K_, mass)", "end")
        scope = {"sqrt": np.sqrt, "K_": VALUES[0], "mass": VALUES[1]}
        exec("\n".join(body).replace("^", "**"), scope)
        gain = scope["K"]
    np.testing.assert_allclose([gain], riccati_gain())


def test_the_latex_is_well_formed(tmp_path):
    text = exported(tmp_path, "best.tex").read_text()
    assert r"\sqrt{" in text and r"\lambda" in text
    assert text.count("{") == text.count("}") and text.count(r"\left") == text.count(r"\right")
    assert re.findall(r"\\begin(\S+)", text) == re.findall(r"\\end(\S+)", text)[::-1]
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\usepackage{amsmath}\begin{document}\input{best}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", page], cwd=tmp_path, capture_output=True, check=True)
