"""What a solver is asked."""

from collections.abc import Mapping
from fractions import Fraction

import sympy as sp

from symruin.numeric.bridge import approximate
from symruin.numeric.machine import new_context
from symruin.numeric.quadrature import exact_fraction

# The exact arguments of one value, by name.
Cell = Mapping[str, sp.Expr]


def nearby_fraction(value: sp.Expr, bits: int) -> Fraction:
    """Return a rational number itself, and any other to so many bits."""
    return Fraction(value.p, value.q) if value.is_Rational else exact_fraction(approximate(value, new_context(bits)))
