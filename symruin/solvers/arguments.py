"""Exact arguments as fractions."""

from fractions import Fraction

import sympy as sp

from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction


def nearby_fraction(value: sp.Expr, bits: int) -> Fraction:
    """Return a rational number itself, and any other to so many bits."""
    return Fraction(value.p, value.q) if value.is_Rational else exact_fraction(approximate(value, new_context(bits)))
