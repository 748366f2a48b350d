"""What the jobs return."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gainsmith._convert import Signals
from gainsmith._errors import NoGainError
from gainsmith._native import Drawing

if TYPE_CHECKING:
    from gainsmith._native import Reply

_MATRICES = frozenset({"Kp", "Ki", "Kd", "Ak", "Bk", "Ck", "Dk", "realizes", "K_output", "radii", "breakpoints"})

# A notebook shows a result without being asked to, so its plots must not take long.
_DISPLAY_SECONDS = 3.0


@dataclass(frozen=True, repr=False)
class Plots:
    """The plots of a result, which a notebook shows."""

    html: str

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return f"<Plots: {self.html.count('<figure')} figures>"


@dataclass(frozen=True, repr=False)
class Certificate:
    """A proof, as the JSON text that `gainsmith.verify` and the command check."""

    json: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the certificate file, whole or not at all."""
        draft = f"{os.fspath(path)}.{os.getpid()}.tmp"
        try:
            with open(draft, "w", encoding="utf-8") as file:
                file.write(self.json)
            os.replace(draft, path)
        finally:
            if os.path.exists(draft):
                os.remove(draft)

    def __repr__(self) -> str:
        return f"<Certificate: {json.loads(self.json)['claim']}>"


def fraction(text: str) -> Fraction:
    """Reads "-12/5", of any length."""
    # Decimal has no limit on digits, as int has for text.
    top, _, bottom = text.partition("/")
    return Fraction(int(Decimal(top)), int(Decimal(bottom or 1)))


def fractions(rows: list[list[str]] | None) -> list[list[Fraction]] | None:
    """Reads a matrix of such texts, where there is one."""
    return None if rows is None else [[fraction(entry) for entry in row] for row in rows]


class Result:
    """The answer of a job. Every key of the command's JSON is an attribute, and `data` holds them all.

    It is true where the command would exit with 0. Only the jobs make one.
    """

    def __init__(self, reply: Reply, signals: Signals) -> None:
        self.json = reply["json"]
        """The command's JSON, with every digit."""
        self.certificate = Certificate(reply["certificate"]) if reply["certificate"] else None
        """The proof, where the result has one."""
        self._is_yes, self._text, self._html, self._signals = reply["is_yes"], reply["text"], reply["html"], signals
        self._drawing: Drawing | None = reply["drawing"]

    def __getstate__(self) -> dict[str, Any]:
        # The native object cannot be pickled. A copy is drawn from its certificate instead.
        return {**self.__dict__, "_drawing": None}

    def __bool__(self) -> bool:
        return self._is_yes

    def _field(self, key: str) -> Any:
        """Raises for a missing key, since an empty list in its place would read as a claim that there is nothing."""
        if key not in self.data:
            raise AttributeError(key)
        return self.data[key]

    @cached_property
    def data(self) -> dict[str, Any]:
        """The command's JSON, parsed."""
        return dict(json.loads(self.json, parse_int=lambda text: int(Decimal(text))))

    @property
    def status(self) -> str:
        """Such as "stabilized", "infeasible" or "unknown"."""
        return str(self.data["status"])

    @property
    def K(self) -> NDArray[np.float64]:
        """The gain, for u = -K y. Raises `NoGainError` where there is none."""
        if "K" not in self.data:
            raise NoGainError(f"there is no gain, since the result is {self.status}: {self.data.get('reason', '')}")
        return np.array(self.data["K"], dtype=float)

    @property
    def K_exact(self) -> list[list[Fraction]] | None:
        """The gain in exact fractions, where it is rational."""
        return fractions(self.data.get("K_exact"))

    @property
    def value(self) -> float | None:
        """The objective's value, in floating point."""
        return None if "value" not in self.data else _finite_or(np.inf, self.data["value"])

    @property
    def proved_cost(self) -> tuple[float | None, float] | None:
        """With `gap` or `certificate`: no gain costs less than the first, and this one costs at most the second."""
        if "proved_cost" not in self.data:
            return None
        low, high = self.data["proved_cost"]
        return None if low is None else float(Fraction(low)), float(Fraction(high))

    @property
    def poles(self) -> NDArray[np.complex128]:
        """The closed-loop poles of all the plants."""
        return np.array([complex(*pole) for pole in self.data.get("poles", [])], dtype=complex)

    @property
    def costs(self) -> dict[str, float]:
        """The costs of an analyzed gain, by objective."""
        return {name: _finite_or(np.inf, cost) for name, cost in self._field("costs").items()}

    @property
    def margins(self) -> dict[str, float]:
        """The `phase` (degrees), `gain` (dB) and `delay` margins of a single loop, and its `crossover` or else NaN."""
        margins = self._field("margins").items()
        return {name: _finite_or(np.nan if name == "crossover" else np.inf, value) for name, value in margins}

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The open intervals of good values of one gain."""
        return [(_finite_or(-np.inf, low), _finite_or(np.inf, high)) for low, high in self._field("intervals")]

    @property
    def extent(self) -> list[tuple[float, float]]:
        """The least and the greatest value of each free gain over the set of good gains."""
        return [(_finite_or(-np.inf, low), _finite_or(np.inf, high)) for low, high in self._field("extent")]

    @property
    def solutions(self) -> list[NDArray[np.float64]] | None:
        """The real gains that place the poles, where some were found and they are isolated."""
        gains = self.data.get("solutions")
        return None if gains is None else [np.array(gain, dtype=float) for gain in gains]

    @property
    def notes(self) -> list[str]:
        """What to know about the result."""
        return list(self.data.get("notes", []))

    def controller(self) -> Any:
        """The controller as a python-control system, so that `control.feedback(plant, controller)` is the loop.

        Where the plant's signals have names, its inputs are named as the plant's outputs, and its outputs as the
        plant's inputs. The minus sign of u = -K y is not in it: `control.interconnect` needs `-controller`.
        """
        import control

        gain, dt, data = self.K, self.data.get("dt", 0), self.data
        system = partial(control.ss, dt=dt, inputs=self._signals.outputs, outputs=self._signals.inputs)
        if "claim" in data:
            raise ValueError("a verdict has no controller; ask the result that the certificate came from")
        if data.get("observer"):
            raise ValueError("this is an observer's gain, and no controller")
        if data.get("fast_sampling"):
            raise ValueError("this gain acts on the last period's samples, so it is no system from y to u")
        if data.get("steps", [1]) != [1]:
            raise ValueError("a gain with several steps in a period is not a time-invariant system")
        if "Ak" in data:
            return system(self.Ak, self.Bk, self.Ck, self.Dk)
        if "tuned" in data or ("Kd" in data and data["filter"] + dt == 0):
            # A formula may be improper, as an ideal derivative is, and then has no state-space form.
            names = {"inputs": self._signals.outputs, "outputs": self._signals.inputs}
            if "num" not in data:
                raise ValueError("an ideal derivative of several loops has no state-space form; use Kp, Ki and Kd")
            return control.tf(data["num"], data["den"], dt, **names)
        if "Kp" not in data:
            return system([], [], [], gain)
        rate = 1 / (data["filter"] + dt) if "Kd" in data else 0.0
        integral, derivative = (getattr(self, term, 0 * self.Kp) for term in ("Ki", "Kd"))
        # A term gets as many states as its matrix has rank. Any more would be poles that the loop does not have.
        (into, out_of), (filter_in, filter_out) = _factors(integral), _factors(derivative)
        a = np.diag([0.0] * len(into) + [-rate] * len(filter_in))
        b, c = np.vstack([into, rate * filter_in]), np.hstack([out_of, -rate * filter_out])
        if dt:
            a, b = np.eye(len(a)) + dt * a, dt * b
        return system(a, b, c, self.Kp + rate * derivative)

    def plot(self, time_limit: float = 60.0) -> Plots:
        """The plots of `report=`: responses, margins and poles for a gain, or the picture of a set.

        A result that was pickled shows the loop of its certificate's gain, without the limits and weights of its goals.
        """
        html = self._plots(time_limit)
        if not html:
            raise ValueError("this result has nothing to plot")
        return Plots(html)

    def _plots(self, seconds: float) -> str:
        drawing = getattr(self, "_drawing", None)
        if drawing is None and self.certificate is not None:
            drawing = Drawing.of_certificate(self.certificate.json, seconds)
        return "" if drawing is None else str(drawing.html(seconds))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("data", "json") or name not in self.data:
            raise AttributeError(f"this result has no {name}")
        return np.array(self.data[name], dtype=float) if name in _MATRICES else self.data[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.data})

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return self._html + self._plots(_DISPLAY_SECONDS)


def _finite_or(infinity: float, value: float | None) -> float:
    return infinity if value is None else float(value)


def _factors(matrix: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    rank = np.linalg.matrix_rank(matrix)
    return right[:rank], left[:, :rank] * values[:rank]
