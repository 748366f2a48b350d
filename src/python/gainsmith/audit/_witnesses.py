"""Evidence that a gain puts every pole of a loop without delays in the region."""

import numpy as np
from flint import fmpq

from ._document import Field
from ._matrices import Matrix, product, zeros
from ._problem import Problem
from ._region import Sector, Shape, has_roots_in
from ._verdict import require

_LARGEST_EXPONENT = 10_000


def check_witnesses(problem: Problem, gain: Matrix, is_minimal: bool, evidence: Field) -> None:
    shapes, true_shapes = problem.region.shapes("inward"), problem.region.shapes("inward", has_true_sector=True)
    for plant, witnesses in zip(problem.plants, evidence["witnesses"].items(len(problem.plants)), strict=True):
        loop = problem.loop(plant, gain, is_minimal)
        for shape, true_shape, witness in zip(shapes, true_shapes, witnesses.items(len(shapes)), strict=True):
            kind = witness["kind"].text("routh", "exact-sector", "lyapunov")
            if kind == "lyapunov":
                _check_lyapunov(loop.system([], []).a, shape, witness)
                continue
            require(not problem.sampling, f"{witness.place}: a sampled loop has no exact polynomial")
            is_inside = has_roots_in([shape if kind == "routh" else true_shape], loop.polynomial())
            require(is_inside, f"{witness.place}: Routh's test finds a pole outside the region")


def _check_lyapunov(e: Matrix, shape: Shape, witness: Field) -> None:
    """`W` is positive definite by Gershgorin's theorem, and `P` is semidefinite as a product `L L'`.

    For an eigenvector `x`, `x*Wx` is `x*Px` times `-2 Re λ`, or times `1 - |λ|²` for a disc, which is thus positive.
    The scaling `T` is moved from the matrix to `P`: with `P̃ = T⁻¹ P T⁻¹` for the matrix itself, `W = T W̃ T`.
    """
    size = len(e) * (2 if isinstance(shape, Sector) else 1)
    exponents = [item.whole(-_LARGEST_EXPONENT, _LARGEST_EXPONENT) for item in witness["exponents"].items(size)]
    scales, factor = np.array([fmpq(2) ** exponent for exponent in exponents], dtype=object), zeros(size, size)
    for i, row in enumerate(witness["factor"].items(size)):
        factor[i, : i + 1] = [item.integer() for item in row.items(i + 1)]
    both = np.outer(scales, scales)
    w = shape.lyapunov_form(e, product(factor, factor.T) / both) * both
    for i, row in enumerate(w):
        others = sum(abs(entry) for j, entry in enumerate(row) if j != i)
        require(row[i] > others, f"{witness.place}: row {i} of W is not dominated by its diagonal")
