"""Python values as the exact text that the native jobs read."""

import json
import math
import numbers
import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

Number: TypeAlias = int | float | Fraction | Decimal | str
"""A float means its shortest decimal, so 0.1 is 1/10. A string may be a fraction, as "1/3"."""

Source: TypeAlias = str | bytes
"""The path of a plant file, or the content of one."""


def number(value: Any) -> str:
    """Exact text for one real number."""
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        if value.imag:
            raise ValueError(f"{value} is complex, but a real number is needed")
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


def _period(system: Any) -> Any:
    return 0 if system.dt is None else system.dt


def _fields(plant: Any) -> Mapping[str, Any]:
    if isinstance(plant, Mapping):
        return plant
    if isinstance(plant, tuple) and 2 <= len(plant) <= 4:
        return dict(zip("ABCD", plant, strict=False))
    if all(hasattr(plant, key) for key in ("A", "B", "C", "D", "dt")):
        return {"A": plant.A, "B": plant.B, "C": plant.C, "D": plant.D, "dt": _period(plant)}
    if hasattr(plant, "to_tf") and not hasattr(plant, "num"):
        plant = plant.to_tf()
    if hasattr(plant, "num") and hasattr(plant, "den"):
        if (getattr(plant, "ninputs", 1), getattr(plant, "noutputs", 1)) != (1, 1) or np.squeeze(plant.num).ndim > 1:
            raise ValueError("a transfer function must have one input and one output; convert it to state space")
        return {"num": np.ravel(plant.num), "den": np.ravel(plant.den), "dt": _period(plant)}
    raise TypeError(f"a plant is a path, a dict, a tuple (A, B, C, D) or a system, not a {type(plant).__name__}")


def _is_plant(value: Any) -> bool:
    return isinstance(value, str | bytes | os.PathLike | Mapping) or hasattr(value, "dt")


def _document(plant: Any) -> Any:
    fields = _fields(plant)
    if "plants" in fields:
        return {**fields, "plants": [_document(own) for own in fields["plants"]]}
    return {key: value if key.lower() == "name" else nested(value) for key, value in fields.items()}


def sources(plants: Any) -> list[Source]:
    """One plant or a list of them, each as a path or as the content of a file."""
    if isinstance(plants, list) or (isinstance(plants, tuple) and all(map(_is_plant, plants))):
        if any(isinstance(plant, list) for plant in plants):
            raise TypeError("a list holds several plants; give one plant's matrices as a tuple (A, B, C)")
        return [source for plant in plants for source in sources(plant)]
    if isinstance(plants, bytes):
        return [plants]
    if isinstance(plants, str | os.PathLike):
        return [os.path.abspath(plants)]
    return [json.dumps(_document(plants)).encode()]
