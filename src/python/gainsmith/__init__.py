"""Static feedback gains for linear plants, with exact proofs. The sign is always u = -K y.

>>> import gainsmith
>>> plant = {"A": [[0, 1], [2, -1]], "B": [[0], [1]], "C": [[1, 0]]}
>>> gainsmith.design(plant).status
'stabilized'

Every command is a function, and every option a keyword. Bad input raises `InputError`, which is a `ValueError`.
"""

from gainsmith._errors import InputError, NoGainError
from gainsmith._formulas import Family, HermiteMatrices, Region
from gainsmith._jobs import (
    analyze,
    certify,
    design,
    design_each,
    family,
    hermite,
    periodic,
    place,
    region,
    show,
    tune,
    verify,
)
from gainsmith._native import __version__
from gainsmith._problem import Problem
from gainsmith._results import Certificate, Plots, Result

__all__ = [
    "Certificate",
    "Family",
    "HermiteMatrices",
    "InputError",
    "NoGainError",
    "Plots",
    "Problem",
    "Region",
    "Result",
    "__version__",
    "analyze",
    "certify",
    "design",
    "design_each",
    "family",
    "hermite",
    "periodic",
    "place",
    "region",
    "show",
    "tune",
    "verify",
]
