"""The laws that text can name."""

from collections.abc import Callable
from typing import Any

from symruin.errors import ModelError
from symruin.laws import policy
from symruin.laws.abstract import AbstractLaw
from symruin.laws.atoms import Constant, Discrete, Empirical
from symruin.laws.base import Law
from symruin.laws.compound import Convolution, Mixture
from symruin.laws.density import FromDensity
from symruin.laws.equilibrium import Equilibrium
from symruin.laws.erlang import Erlang, Exponential, MixedErlang
from symruin.laws.gamma import Gamma, InverseGaussian
from symruin.laws.heavy import Lognormal, Lomax, Pareto, Weibull
from symruin.laws.phase_type import PhaseType
from symruin.laws.power_tails import Burr, InverseGamma, ParetoI
from symruin.laws.spliced import Uniform
from symruin.laws.transform import FromTransform
from symruin.parsing.exact import about
from symruin.parsing.text import parse_call, shorten, suggestion

_NAMED: tuple[Callable[..., Law], ...] = (
    *(Exponential, Erlang, MixedErlang, PhaseType, Gamma, InverseGaussian, Lomax, Pareto, Lognormal, Weibull),
    *(Constant, Discrete, Empirical, Uniform, ParetoI, Burr, InverseGamma),
    *(Mixture, Convolution, FromTransform, FromDensity, AbstractLaw, Equilibrium),
)
LAWS = {law.__name__: law for law in _NAMED}
# All that text may call to make a law. A name with a point is a method of the law before it.
CALLS = LAWS | {f".{method.__name__}": method for method in (policy.limited, policy.scaled, policy.excess)}


def parse_law(text: str) -> Law:
    """Read a law as Python spells it, in any letter case. Nothing in the text is executed.

    >>> parse_law("erlang(2, rate=1/2)")
    Erlang(2, rate='1/2')
    """
    law = parse_call(text, CALLS)
    if not isinstance(law, Law):
        raise ModelError(
            f"{shorten(text)} is not a law with parameters, like exponential(rate=2): {suggestion(text, LAWS)}"
        )
    return law


def as_law(law: Any, name: str) -> Law:
    """Return a law, given one or its text."""
    if isinstance(law, str):
        with about(name):
            return parse_law(law)
    if not isinstance(law, Law):
        raise ModelError(f"{name} must be a law such as Exponential(rate=2), not {shorten(law)}")
    return law
