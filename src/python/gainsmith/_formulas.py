"""The results that are formulas, as SymPy expressions."""

from __future__ import annotations

import ast
import operator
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
        """The parameters' symbols by name, with their domains as assumptions."""
        import sympy

        return {own["name"]: sympy.Symbol(own["name"], **{own["domain"]: True}) for own in self._field("parameters")}

    @cached_property
    def _terms(self) -> dict[str, Any]:
        terms = dict(self.symbols)
        for name, text in self.data["definitions"]:
            terms[name] = _expression(ast.parse(text, mode="eval").body, terms)
        return terms

    def _matrix(self, rows: list[list[str]]) -> Any:
        import sympy

        return sympy.Matrix([[_expression(ast.parse(text, mode="eval").body, self._terms) for text in r] for r in rows])


class Family(_Formulas):
    """A family of gains, as SymPy expressions in its parameters."""

    def _gain(self, key: str) -> Any:
        if key not in self.data:
            raise NoGainError(f"there is no family, since the result is {self.status}: {self.data.get('reason', '')}")
        return np.array(self.data[key], dtype=float) if "K_exact" in self.data else self._matrix(self.data[key])

    @property
    def K(self) -> Any:
        """The state gain: a SymPy matrix, or an array where `at` or `gain` picked a member."""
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
        """Expressions that must be zero for output feedback."""
        return list(self._matrix([self._field("equations")]))

    @property
    def values(self) -> dict[str, Fraction]:
        """The parameters of the member that `at` or `gain` picked."""
        return {own["name"]: fraction(own["value"]) for own in self._field("parameters") if "value" in own}


class HermiteMatrices(_Formulas):
    """Matrices in the free entries of the gain, which are positive definite exactly at the good gains."""

    @property
    def matrices(self) -> list[Any]:
        """One SymPy matrix for each plant and part of the region."""
        return [self._matrix(own["H"]) for own in self._field("matrices")]


def _expression(node: ast.expr, names: dict[str, Any]) -> Any:
    import sympy

    # A long sum leans to the left, and is unwound here so that its length does not become depth.
    steps = []
    while isinstance(node, ast.BinOp):
        steps.append(node)
        node = node.left
    if isinstance(node, ast.UnaryOp):
        value = -_expression(node.operand, names)
    else:
        value = names[node.id] if isinstance(node, ast.Name) else sympy.Integer(ast.literal_eval(node))
    for step in reversed(steps):
        value = _OPERATIONS[type(step.op)](value, _expression(step.right, names))
    return value
