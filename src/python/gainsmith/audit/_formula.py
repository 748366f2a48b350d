"""Reads the formulas of plants and controllers."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from ._document import DECIMAL, Field, exact_number
from ._scalars import Scalar, variable
from ._verdict import MalformedError

NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_TOKEN = re.compile(rf"{DECIMAL.pattern}|{NAME.pattern}|\*\*|\S", re.ASCII)
_LARGEST_POWER = 2000


@dataclass(frozen=True)
class Delayed:
    """A rational function times `exp(-delay s)`."""

    function: Scalar
    delay: fmpq | int = 0


def read_formula(field: Field, meaning: Callable[[str], Scalar | None]) -> Delayed:
    """`meaning` gives the value of each name, or None where it has none."""
    parser = _Parser(field, meaning)
    try:
        value = parser.sum()
    except ZeroDivisionError:
        raise MalformedError(f"{field.place} divides by zero") from None
    field.expect(not parser.tokens, "has more text after its formula")
    return value


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, field: Field, meaning: Callable[[str], Scalar | None]) -> None:
        self.field, self.meaning = field, meaning
        self.tokens = [token[0] for token in _TOKEN.finditer(field.text())][::-1]

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in choices else None

    def sum(self) -> Delayed:
        value = self.product()
        while sign := self.take("+", "-"):
            term = self.product()
            self.field.expect(term.delay == value.delay, "adds terms with different delays")
            value = Delayed(value.function + (term.function if sign == "+" else -term.function), value.delay)
        return value

    def product(self) -> Delayed:
        value = self.signed()
        while operator := self.take("*", "/"):
            factor, power = self.signed(), 1 if operator == "*" else -1
            value = Delayed(value.function * factor.function**power, value.delay + power * factor.delay)
        return value

    def signed(self, is_exponent: bool = False) -> Delayed:
        if sign := self.take("+", "-"):
            value = self.signed(is_exponent)
            return value if sign == "+" else Delayed(-value.function, value.delay)
        base = self.atom()
        # A tower such as a^b^c has two readings, so its second ^ is left over and refused.
        if is_exponent or not self.take("^", "**"):
            return base
        exponent = self.signed(is_exponent=True)
        power = exponent.function
        is_whole = isinstance(power, fmpq) and power.q == 1 and exponent.delay == 0
        self.field.expect(is_whole and abs(power) <= _LARGEST_POWER, f"needs whole powers up to {_LARGEST_POWER}")
        return Delayed(base.function ** int(power.p), base.delay * power)

    def atom(self) -> Delayed:
        self.field.expect(self.tokens, "ends too early")
        token = self.tokens.pop()
        if token == "(":
            value = self.sum()
            self.field.expect(self.take(")"), "lacks a closing bracket")
            return value
        if token == "exp":
            exponent = self.atom()
            delay = -exponent.function / variable("s")
            self.field.expect(isinstance(delay, fmpq) and exponent.delay == 0, "may have exp only as exp(-T*s)")
            return Delayed(fmpq(1), delay)
        known = self.meaning(token) if NAME.fullmatch(token) else exact_number(token)
        self.field.expect(known is not None, f"has {token}, which means nothing there")
        return Delayed(known)
