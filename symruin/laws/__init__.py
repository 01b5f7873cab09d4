"""The laws of claims and of the waits between them."""

from symruin.laws.abstract import AbstractLaw
from symruin.laws.atoms import Constant, Discrete, Empirical
from symruin.laws.base import Law
from symruin.laws.compound import Convolution, Mixture
from symruin.laws.density import FromDensity
from symruin.laws.erlang import Erlang, Exponential, MixedErlang
from symruin.laws.gamma import Gamma, InverseGaussian
from symruin.laws.heavy import Lognormal, Lomax, Pareto, Weibull
from symruin.laws.phase_type import PhaseType
from symruin.laws.pieces import TailPiece
from symruin.laws.power_tails import Burr, InverseGamma, ParetoI
from symruin.laws.registry import CALLS, LAWS, as_law, parse_law
from symruin.laws.scipy_laws import from_scipy
from symruin.laws.spliced import Uniform
from symruin.laws.transform import FromTransform

__all__ = [
    "CALLS",
    "LAWS",
    "AbstractLaw",
    "Burr",
    "Constant",
    "Convolution",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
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
    "Pareto",
    "ParetoI",
    "PhaseType",
    "TailPiece",
    "Uniform",
    "Weibull",
    "as_law",
    "from_scipy",
    "parse_law",
]
