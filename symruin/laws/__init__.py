"""The laws of claims and of the waits between them."""

from symruin.laws.abstract import AbstractLaw
from symruin.laws.base import Law
from symruin.laws.compound import Convolution, Mixture
from symruin.laws.density import FromDensity
from symruin.laws.erlang import Erlang, Exponential, MixedErlang
from symruin.laws.gamma import Gamma, InverseGaussian
from symruin.laws.heavy import Lognormal, Lomax, Pareto, Weibull
from symruin.laws.phase_type import PhaseType
from symruin.laws.registry import LAWS, as_law, parse_law
from symruin.laws.transform import FromTransform

__all__ = [
    "LAWS",
    "AbstractLaw",
    "Convolution",
    "Erlang",
    "Exponential",
    "FromDensity",
    "FromTransform",
    "Gamma",
    "InverseGaussian",
    "Law",
    "Lognormal",
    "Lomax",
    "MixedErlang",
    "Mixture",
    "Pareto",
    "PhaseType",
    "Weibull",
    "as_law",
    "parse_law",
]
