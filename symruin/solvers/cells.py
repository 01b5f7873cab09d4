"""What a solver is asked."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy as sp
from mpmath import libmp

from symruin.numeric.bridge import approximate
from symruin.numeric.machine import new_context

# The exact arguments of one value, by name.
Cell = Mapping[str, sp.Expr]


def as_fraction(number: Any) -> Fraction:
    """Return an mpmath real exactly."""
    return Fraction(*map(int, libmp.to_rational(number._mpf_)))


def nearby_fraction(value: sp.Expr, bits: int) -> Fraction:
    """Return a rational number itself, and any other to so many bits."""
    return Fraction(value.p, value.q) if value.is_Rational else as_fraction(approximate(value, new_context(bits)))
