"""Python values as the exact text that the native jobs read."""

import json
import math
import numbers
import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gainsmith import _native
from gainsmith._errors import InputError

Number: TypeAlias = int | float | Fraction | Decimal | str
"""A float means its shortest decimal, so 0.1 is 1/10. A string may be a fraction, as "1/3"."""

Source: TypeAlias = str | bytes
"""The path of a plant file, or the content of one."""

# One byte past the readers' limit is enough for them to refuse a file.
_MOST_BYTES = (256 << 20) + 1


class Document(NamedTuple):
    """The content of a file, and the name for it in messages."""

    name: str
    content: bytes


class Signals(NamedTuple):
    """The names of a plant's inputs and outputs, and its SymPy symbols by name, where it has any."""

    inputs: list[str] | None = None
    outputs: list[str] | None = None
    symbols: dict[str, Any] | None = None


def read(path: str | os.PathLike[str]) -> bytes:
    """The content of a file."""
    with open(path, "rb") as file:
        return file.read(_MOST_BYTES)


def signals(plants: Any) -> Signals:
    """The names that all the python-control systems among the plants give their signals."""
    systems = plants if isinstance(plants, list | tuple) else [plants]

    def agreed(attribute: str, letter: str) -> list[str] | None:
        given = [list(getattr(system, attribute)) for system in systems if hasattr(system, attribute)]
        chosen = [names for names in given if names != [f"{letter}[{index}]" for index in range(len(names))]]
        return chosen[0] if chosen and all(names == chosen[0] for names in chosen) else None

    return Signals(agreed("input_labels", "u"), agreed("output_labels", "y"), _symbols(plants))


def _symbols(value: Any) -> dict[str, Any]:
    """The SymPy symbols anywhere in a plant or a list of plants, by name."""
    if hasattr(value, "free_symbols"):
        return {str(symbol): symbol for symbol in value.free_symbols}
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    parts = value if isinstance(value, list | tuple) else []
    return {name: own for part in parts if not isinstance(part, int | float) for name, own in _symbols(part).items()}


def number(value: Any) -> str:
    """Exact text for one real number."""
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        if value.imag:
            raise InputError(f"{value} is complex, but a real number is needed", "content")
        return number(value.real)
    return str(value)


def nested(value: Any) -> Any:
    """Lists of exact strings, with None for a gap."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ndarray):
        # Unlike tolist, iteration keeps each element's own precision.
        array = np.asarray(value)
        return [nested(part) for part in array] if array.ndim else nested(array[()])
    if hasattr(value, "tolist") and not isinstance(value, np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [nested(part) for part in value]
    is_gap = value is None or (isinstance(value, float | np.floating) and not math.isfinite(value))
    return None if is_gap else number(value)


def matrix(value: Any) -> str:
    """A matrix as an option takes it. Text, such as "[1 2; 3 4]" or a path, passes through."""
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    rows = nested(value)
    if not isinstance(rows, list):
        rows = [rows]
    return json.dumps(rows if rows and isinstance(rows[0], list) else [rows])


def poles(values: Any) -> str:
    """Poles as an option takes them, from text or from numbers and SymPy expressions."""
    if isinstance(values, str):
        return values

    def one(pole: Any) -> str:
        if isinstance(pole, complex | np.complexfloating) and pole.imag:
            return f"{number(pole.real)}{'+' if pole.imag > 0 else '-'}{number(abs(pole.imag))}i"
        return number(pole)

    return ",".join(one(pole) for pole in values)


def parameter(name: Any, setting: Any) -> str:
    """One parameter as the option takes it. A tuple is a range, and None makes a symbol."""
    if setting is None:
        return str(name)
    return f"{name}={':'.join(map(number, setting if isinstance(setting, list | tuple) else [setting]))}"


def _period(system: Any) -> Any:
    return 0 if system.dt is None else system.dt


def _looks_like_transfer_function(plant: tuple[Any, ...]) -> bool:
    """SciPy writes a transfer function as (num, den) or (zeros, poles, gain), with flat lists where we have A and B."""

    def depth(value: Any) -> int:
        if isinstance(value, list | tuple):
            return 1 + (depth(value[0]) if value else 0)
        return len(getattr(value, "shape", ()))

    depths = [depth(part) for part in plant]
    return depths[:3] == [1, 1, 0] or (depths[0] < 2 and depths[1] == 1 and len(plant[1]) > 1)


def formula(weight: Any) -> str:
    """A weight as text. It may be text already, a number, a SymPy expression, or a transfer function of one input."""
    if hasattr(weight, "num") and hasattr(weight, "den"):
        if (getattr(weight, "ninputs", 1), getattr(weight, "noutputs", 1)) != (1, 1):
            raise InputError("write a matrix of weights as text, such as [1/(s+1), 0; 0, 2]", "usage")
        return _ratio(np.ravel(weight.num), np.ravel(weight.den), "z" if _period(weight) else "s")
    return str(weight) if isinstance(weight, str) or getattr(weight, "free_symbols", None) else number(weight)


def _ratio(num: Any, den: Any, variable: str) -> str:
    """A transfer function as a formula. The coefficients come with the highest power first."""

    def polynomial(coefficients: Any) -> str:
        return " + ".join(f"({number(own)})*{variable}^{power}" for power, own in enumerate(coefficients[::-1]))

    return f"({polynomial(num)})/({polynomial(den)})"


def _fields(plant: Any) -> Mapping[str, Any]:
    if isinstance(plant, Mapping):
        return plant
    if isinstance(plant, tuple) and 2 <= len(plant) <= 4:
        if _looks_like_transfer_function(plant):
            raise InputError(
                "a tuple is (A, B, C, D), but this one looks like SciPy's (num, den) or (zeros, poles, gain); "
                'give {"num": num, "den": den} or scipy.signal.lti(*plant), or else write A and B as lists of rows',
                "content",
            )
        return dict(zip("ABCD", plant, strict=False))
    if all(hasattr(plant, key) for key in ("A", "B", "C", "D", "dt")):
        return {"A": plant.A, "B": plant.B, "C": plant.C, "D": plant.D, "dt": _period(plant)}
    if hasattr(plant, "to_tf") and not hasattr(plant, "num"):
        plant = plant.to_tf()
    if hasattr(plant, "num") and hasattr(plant, "den"):
        period = _period(plant)
        if (getattr(plant, "ninputs", 1), getattr(plant, "noutputs", 1)) != (1, 1):
            rows = [list(zip(*row, strict=True)) for row in zip(plant.num, plant.den, strict=True)]
        elif np.squeeze(plant.num).ndim > 1:
            # SciPy has a row of num for each output, and one den for all.
            rows = [[(num, plant.den)] for num in plant.num]
        else:
            return {"num": np.ravel(plant.num), "den": np.ravel(plant.den), "dt": period}
        variable = "z" if period else "s"
        return {"tf": [[_ratio(num, den, variable) for num, den in row] for row in rows], "dt": period}
    raise TypeError(f"a plant is a path, a dict, a tuple (A, B, C, D) or a system, not a {type(plant).__name__}")


def _is_plant(value: Any) -> bool:
    return isinstance(value, str | bytes | os.PathLike | Mapping) or hasattr(value, "dt")


def _document(plant: Any) -> Any:
    fields = _fields(plant)
    if "plants" in fields:
        return {**fields, "plants": [_document(own) for own in fields["plants"]]}
    document = {key: value if key.lower() == "name" else nested(value) for key, value in fields.items()}
    symbols = _symbols({key: value for key, value in fields.items() if key != "tf"})
    # In a transfer function, s or z is the variable and no parameter.
    symbols |= {name: own for name, own in _symbols(fields.get("tf")).items() if name not in ("s", "z")}
    given = {str(name): nested(own) for name, own in (fields.get("parameters") or {}).items()}
    domains = {name: "positive" if own.is_positive else "real" for name, own in symbols.items()}
    document["parameters"] = (domains | given) or None
    return document


def sources(plants: Any) -> list[Source]:
    """One plant or a list of them, each as a path or as the content of a file."""
    if isinstance(plants, list) or (isinstance(plants, tuple) and all(map(_is_plant, plants))):
        if any(isinstance(plant, list) for plant in plants):
            raise TypeError("a list holds several plants; give one plant's matrices as a tuple (A, B, C)")
        return [source for plant in plants for source in sources(plant)]
    if isinstance(plants, bytes):
        return [plants]
    if isinstance(plants, str) and _native.is_formula(plants) and not os.path.exists(plants):
        return [json.dumps({"tf": plants}).encode()]
    if isinstance(plants, str | os.PathLike):
        return [os.path.abspath(plants)]
    return [json.dumps(_document(plants)).encode()]
