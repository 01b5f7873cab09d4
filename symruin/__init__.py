"""Computer algebra for ruin theory: readable formulas, and their values to any precision."""

import importlib
from typing import TYPE_CHECKING, Any

from symruin import moved, symbols
from symruin.algebra.lagrange import lagrange_inversion
from symruin.algebra.roots import RootFamily
from symruin.errors import ModelError, PrecisionError, SymruinError, UnsupportedError
from symruin.formula import Formula
from symruin.formula.reading import parse_formula
from symruin.formula.transforms import convolve, dickson_hipp, inverse_laplace, laplace
from symruin.laws import (
    AbstractLaw,
    Burr,
    Constant,
    Convolution,
    Discrete,
    Empirical,
    Erlang,
    Exponential,
    FromDensity,
    FromTransform,
    Gamma,
    InverseGamma,
    InverseGaussian,
    Law,
    Lognormal,
    Lomax,
    MixedErlang,
    Mixture,
    Pareto,
    ParetoI,
    PhaseType,
    Uniform,
    Weibull,
    from_scipy,
    parse_law,
)
from symruin.models import CramerLundberg, SparreAndersen, parse_model
from symruin.theory.in_time.residue import laurent_residue
from symruin.value import Value
from symruin.version import __version__

if TYPE_CHECKING:
    from symruin.checking import Verdict, audit, check_table, proofread, verify

__all__ = [
    "AbstractLaw",
    "Burr",
    "Constant",
    "Convolution",
    "CramerLundberg",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "Formula",
    "FromDensity",
    "FromTransform",
    "Gamma",
    "InverseGamma",
    "InverseGaussian",
    "Law",
    "Lognormal",
    "Lomax",
    "MixedErlang",
    "Mixture",
    "ModelError",
    "Pareto",
    "ParetoI",
    "PhaseType",
    "PrecisionError",
    "RootFamily",
    "SparreAndersen",
    "SymruinError",
    "Uniform",
    "UnsupportedError",
    "Value",
    "Verdict",
    "Weibull",
    "__version__",
    "audit",
    "check_table",
    "convolve",
    "dickson_hipp",
    "from_scipy",
    "inverse_laplace",
    "lagrange_inversion",
    "laplace",
    "laurent_residue",
    "parse_formula",
    "parse_law",
    "parse_model",
    "proofread",
    "symbols",
    "verify",
]

moved.register()


def __getattr__(name: str) -> Any:
    """Load the checking layer, with its records of the papers, and the plots only when they are first used."""
    if name == "plot":
        return importlib.import_module("symruin.plot")
    if name in ("Verdict", "audit", "check_table", "proofread", "verify"):
        return getattr(importlib.import_module("symruin.checking"), name)
    raise AttributeError(f"module 'symruin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
