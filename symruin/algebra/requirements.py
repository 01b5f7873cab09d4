"""What a formula requires of its parameters, as expressions that the bridge compiles like any other."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.symbol import Str

from symruin.algebra.rational import RationalFunction

# A message, and the test that must hold for it not to be raised.
Requirement = tuple[str, sp.Basic]


class Requirements(sp.Expr):
    """Pairs of a message and a test. It has the value 1, or raises with the message of the first test that fails."""

    is_commutative = True

    @classmethod
    def of(cls, pairs: Sequence[Requirement]) -> "Requirements":
        return cls(*(sp.Tuple(Str(text), test) for text, test in pairs))


class Search(sp.Basic):
    """A test that no relation states. Its first argument is a condition under which it is known to hold."""


class IsDensity(Search):
    """A rational transform belongs to a function that decays, and that a search finds nowhere negative."""

    @classmethod
    def of(cls, transform: RationalFunction, sufficient: sp.Basic = sp.false) -> "IsDensity":
        factors = (sp.Tuple(sp.Tuple(*factor.all_coeffs()), power) for factor, power in transform.factors)
        return cls(sufficient, sp.Tuple(*transform.numerator.all_coeffs()), sp.Tuple(*factors))


class IsNonnegative(Search):
    """A search about a scale finds a function nowhere negative: (sufficient, Lambda(x, f), scale)."""


class KeepsPoles(Search):
    """No pole of a rational function cancels."""

    @classmethod
    def of(cls, function: RationalFunction) -> "KeepsPoles":
        factors = (sp.Tuple(*factor.all_coeffs()) for factor, _ in function.factors)
        return cls(sp.false, sp.Tuple(*function.numerator.all_coeffs()), sp.Tuple(*factors))
