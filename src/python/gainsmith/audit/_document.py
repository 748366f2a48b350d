"""Reads JSON with exact numbers, and remembers which keys were read, so that none can be ignored."""

import json
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

from flint import fmpq, fmpz

from ._matrices import Matrix, zeros
from ._verdict import MalformedError, expect

DECIMAL = re.compile(r"(?=\.?\d)(\d*)\.?(\d*)(?:[eE]([-+]?\d{1,5}))?", re.ASCII)


def exact_number(text: str) -> fmpq | None:
    """The value of a decimal or a fraction, if the text is one."""
    if (fraction := re.fullmatch(r"(-?\d+)/(0*[1-9]\d*)", text, re.ASCII)) is not None:
        return fmpq(fmpz(fraction[1]), fmpz(fraction[2]))
    if (decimal := DECIMAL.fullmatch(text.removeprefix("-"))) is None:
        return None
    size = fmpz(decimal[1] + decimal[2]) * fmpq(10) ** (int(decimal[3] or 0) - len(decimal[2]))
    return -size if text.startswith("-") else size


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    expect(len(dict(pairs)) == len(pairs), "an object has the same key twice")
    return dict(pairs)


class Field:
    """A value of the document, with its place for messages. Numbers are kept as their text."""

    def __init__(self, value: Any, place: str = "") -> None:
        self.value, self.place = value, place
        self._read: dict[str, Field] = {}

    @staticmethod
    def parse(content: bytes) -> "Field":
        try:
            return Field(json.loads(content, parse_int=str, parse_float=str, object_pairs_hook=_object))
        except ValueError as error:
            raise MalformedError(f"this is not JSON: {error}") from None

    def expect(self, condition: object, demand: str) -> None:
        expect(condition, f"{self.place or 'the certificate'} {demand}")

    def names(self) -> list[str]:
        self.expect(isinstance(self.value, dict), "must be an object")
        return list(self.value)

    def get(self, key: str) -> "Field | None":
        """The value of a key, unless it is missing or null."""
        if key not in self.names():
            return None
        field = self._read.setdefault(key, Field(self.value[key], f"{self.place}.{key}".lstrip(".")))
        return None if field.value is None else field

    def __getitem__(self, key: str) -> "Field":
        self.expect(self.get(key), f"lacks the key {key}")
        return self._read[key]

    @cached_property
    def _items(self) -> list["Field"]:
        return [Field(item, f"{self.place}[{index}]") for index, item in enumerate(self.value)]

    def items(self, count: int | None = None) -> list["Field"]:
        self.expect(isinstance(self.value, list), "must be a list")
        self.expect(count in (None, len(self.value)), f"must have {count} entries, but has {len(self.value)}")
        return self._items

    def text(self, *choices: str) -> str:
        self.expect(isinstance(self.value, str), "must be text or a number")
        self.expect(not choices or self.value in choices, f"must be {' or '.join(choices)} here, but is {self.value}")
        return str(self.value)

    def flag(self, key: str) -> bool:
        field = self.get(key)
        self.expect(field is None or isinstance(field.value, bool), f"must have true or false for {key}")
        return field is not None and bool(field.value)

    def number(self) -> fmpq:
        number = exact_number(self.text())
        self.expect(number is not None, f"must be an exact number, but is {self.value}")
        return number

    def number_or(self, key: str, default: fmpq | None) -> fmpq | None:
        return field.number() if (field := self.get(key)) else default

    def numbers(self, count: int | None = None) -> list[fmpq]:
        return [item.number() for item in self.items(count)]

    def integer(self) -> fmpq:
        number = self.number()
        self.expect(number.q == 1, "must be an integer")
        return number

    def whole(self, start: int, stop: int) -> int:
        """An integer in `range(start, stop)`."""
        number = self.integer()
        self.expect(start <= number < stop, f"must be from {start} to {stop - 1}")
        return int(number.p)

    def matrix(self, shape: tuple[int, int] | None = None, entry: Callable[["Field"], Any] = number) -> Matrix:
        rows = self.items(shape[0] if shape else None)
        self.expect(rows and rows[0].items(), "must not be empty")
        matrix = zeros(*(shape or (len(rows), len(rows[0].items()))))
        for i, row in enumerate(rows):
            matrix[i] = [entry(item) for item in row.items(matrix.shape[1])]
        return matrix

    def expect_all_read(self) -> None:
        """An unknown key might be a condition or a further claim, which nothing here has checked."""
        if isinstance(self.value, dict):
            for key in self.value:
                self.expect(key in self._read, f"has the key {key}, which the audit does not know in this place")
                self._read[key].expect_all_read()
        elif isinstance(self.value, list):
            for item in self._items:
                item.expect_all_read()
