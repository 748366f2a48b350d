"""The region of good poles, as a list of open shapes. Each shape turns its question into one of plain stability."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from flint import arb, fmpq, fmpq_poly

from ._document import Field
from ._matrices import Matrix, identity, product
from ._polynomials import Coefficients, along_ray, is_hurwitz, squared, substituted

Edges: TypeAlias = Literal["inward", "outward"]
"""Which way an irrational edge moves: inward to show that a gain is good, and outward to show that none is."""


@dataclass(frozen=True)
class HalfPlane:
    decay: fmpq

    def image(self, p: Coefficients) -> Coefficients:
        return substituted(p, (-self.decay, 1), (1, 0))

    def lyapunov_form(self, e: Matrix, p: Matrix) -> Matrix:
        return _derivative(e + identity(len(e), self.decay), p)


@dataclass(frozen=True)
class Disc:
    radius: fmpq

    def image(self, p: Coefficients) -> Coefficients:
        return substituted(p, (self.radius, self.radius), (1, -1))

    def lyapunov_form(self, e: Matrix, p: Matrix) -> Matrix:
        m: Matrix = e / self.radius
        return np.asarray(p - product(m.T, product(p, m)))


@dataclass(frozen=True)
class Sector:
    """`|Im s| < -t Re s`, with the slope `t = u / (v √radicand)`."""

    u: fmpq
    v: fmpq
    radicand: fmpq | int = 1

    def image(self, p: Coefficients) -> Coefficients:
        """`p(c s) p(c̄ s)`, where `c = u + i v √radicand` turns an edge of the sector onto the imaginary axis."""
        real, imaginary = along_ray(p, self.u, self.v, self.radicand)
        return [a + b * self.radicand for a, b in zip(squared(real), squared(imaginary), strict=True)]

    def on_edge(self, p: Coefficients) -> tuple[Coefficients, Coefficients]:
        return along_ray(p, -self.v * self.radicand, self.u, self.radicand)

    def lyapunov_form(self, e: Matrix, p: Matrix) -> Matrix:
        """The doubled matrix has the eigenvalues `(t ± i) λ`. The slope must be rational."""
        steep = e * (self.u / self.v)
        return _derivative(np.block([[steep, e], [-e, steep]]), p)


Shape: TypeAlias = HalfPlane | Disc | Sector


def _derivative(m: Matrix, p: Matrix) -> Matrix:
    half = product(p, -m)
    return np.asarray(half + half.T)


def has_roots_in(shapes: list[Shape], p: Coefficients | fmpq_poly) -> bool:
    return all(is_hurwitz(shape.image(p if isinstance(p, list) else p.coeffs())) for shape in shapes)


@dataclass(frozen=True)
class Region:
    dt: fmpq
    decay: fmpq
    damping: fmpq
    radius: fmpq | None

    def shapes(self, edges: Edges, has_true_sector: bool = False) -> list[Shape]:
        if self.dt != 0:
            radii = [self.radius or fmpq(1)]
            if self.decay != 0:
                radii.append(_rounded(arb(-self.decay * self.dt).exp(), edges))
            return [Disc(min(radii))]
        shapes: list[Shape] = [HalfPlane(self.decay)]
        if self.radius is not None:
            shapes.append(Disc(self.radius))
        if self.damping != 0:
            a, d = self.damping.p, self.damping.q**2 - self.damping.p**2
            if has_true_sector and not d.is_square():
                return [*shapes, Sector(fmpq(d), fmpq(a), fmpq(d))]
            slope = fmpq(d.isqrt(), a) if d.is_square() else _rounded(arb(d).sqrt() / a, edges)
            shapes.append(Sector(fmpq(slope.p), fmpq(slope.q)))
        return shapes


def read_region(constraints: Field, dt: fmpq) -> Region:
    decay, damping = constraints.number_or("decay", fmpq(0)), constraints.number_or("damping", fmpq(0))
    region = Region(dt, decay, damping, constraints.number_or("radius", None))
    constraints.expect(region.decay >= 0 and 0 <= region.damping < 1, "must have decay >= 0 and 0 <= damping < 1")
    constraints.expect(dt == 0 or not constraints.get("damping"), "can have damping only in continuous time")
    constraints.expect(region.decay * dt <= 116, "ask for discrete poles within 1e-50 of zero")
    if region.radius is not None:
        has_room = region.decay < region.radius if dt == 0 else 0 < region.radius <= 1
        constraints.expect(has_room, "must have a radius above the decay, or in discrete time above 0 and at most 1")
    return region


def _rounded(edge: arb, edges: Edges) -> fmpq:
    """The fraction of least denominator on one side of a positive number, within a relative 1e-8."""
    mantissa, exponent = (edge.lower() if edges == "inward" else edge.upper()).man_exp()
    end = mantissa * fmpq(2) ** int(exponent)
    return _simplest(end - end / 10**8, end) if edges == "inward" else _simplest(end, end + end / 10**8)


def _simplest(low: fmpq, high: fmpq | None) -> fmpq:
    """Follows the continued fractions of both ends of an open interval, until an integer fits between them."""
    whole = low.floor()
    if high is None or whole + 1 < high:
        return fmpq(whole + 1)
    return whole + 1 / _simplest(1 / (high - whole), None if low == whole else 1 / (low - whole))
