"""The results that are formulas, as SymPy expressions."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from gainsmith._errors import NoGainError
from gainsmith._results import Result, fraction, fractions

_OPERATIONS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


class _Formulas(Result):
    @cached_property
    def symbols(self) -> dict[str, Any]:
        """The symbols by name: those of the plant's SymPy matrices, or else new ones that assume their domains."""
        import sympy

        domains = {own["name"]: own["domain"] for own in self._field("parameters")}
        domains |= dict.fromkeys(self.data.get("unknowns", []), "real")
        given = self._signals.symbols or {}
        return {name: given.get(name, sympy.Symbol(name, **{domain: True})) for name, domain in domains.items()}

    @property
    def nonzero(self) -> list[Any]:
        """Expressions that must not vanish for the formulas to hold."""
        return self._list("nonzero")

    @property
    def conditions(self) -> list[Any]:
        """Expressions that must be positive."""
        return self._list("conditions")

    @cached_property
    def _terms(self) -> dict[str, Any]:
        terms = dict(self.symbols)
        for name, text in self.data["definitions"]:
            terms[name] = _parse(text, terms)
        return terms

    def _matrix(self, rows: list[list[str]]) -> Any:
        import sympy

        return sympy.Matrix([[_parse(text, self._terms) for text in row] for row in rows])

    def _list(self, key: str) -> list[Any]:
        return [_parse(text, self._terms) for text in self._field(key)]


class Family(_Formulas):
    """A family of gains, as SymPy expressions in its parameters."""

    def _gain(self, key: str) -> Any:
        if key not in self.data and self:
            raise AttributeError(f"this result has no {key}")
        if key not in self.data:
            raise NoGainError(f"there is no family, since the result is {self.status}: {self.data.get('reason', '')}")
        return np.array(self.data[key], dtype=float) if "K_exact" in self.data else self._matrix(self.data[key])

    @property
    def K(self) -> Any:
        """The state gain, or the optimal gain: a SymPy matrix, or an array where `at` or `gain` picked a member."""
        return self._gain("K")

    @property
    def K_output(self) -> Any:
        """The output gain, which does the same wherever the equations are zero."""
        return self._gain("K_output")

    @property
    def K_output_exact(self) -> list[list[Fraction]] | None:
        """The output gain in exact fractions, where `at` or `gain` picked a member."""
        return fractions(self.data.get("K_output_exact"))

    @property
    def equations(self) -> list[Any]:
        """Expressions that must be zero: for output feedback, or for the unknowns of an optimum."""
        return self._list("equations")

    @property
    def values(self) -> dict[str, Fraction]:
        """The parameters of the member that `at` or `gain` picked."""
        return {own["name"]: fraction(own["value"]) for own in self._field("parameters") if "value" in own}


class Region(_Formulas):
    """The exact set of good gains, as intervals, as cells, or as SymPy expressions that are positive just there."""


class HermiteMatrices(_Formulas):
    """Matrices in the free entries of the gain, which are positive definite exactly at the good gains."""

    @property
    def matrices(self) -> list[Any]:
        """One SymPy matrix for each plant and part of the region."""
        return [self._matrix(own["H"]) for own in self._field("matrices")]


def _parse(text: str, names: dict[str, Any]) -> Any:
    # The underscore keeps a symbol such as lambda from being read as a word of Python.
    return _expression(ast.parse(re.sub(r"(?<![\w.])(?=[A-Za-z_])", "_", text), mode="eval").body, names)


def _expression(node: ast.expr, names: dict[str, Any]) -> Any:
    import sympy

    # A long sum leans to the left, and is unwound here so that its length does not become depth.
    steps = []
    while isinstance(node, ast.BinOp):
        steps.append(node)
        node = node.left
    if isinstance(node, ast.UnaryOp):
        value = -_expression(node.operand, names)
    elif isinstance(node, ast.Call):
        value = sympy.sqrt(_expression(node.args[0], names))
    else:
        value = names[node.id[1:]] if isinstance(node, ast.Name) else sympy.sympify(ast.literal_eval(node))
    for step in reversed(steps):
        value = _OPERATIONS[type(step.op)](value, _expression(step.right, names))
    return value
