"""Exact arguments as fractions."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy as sp

from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.quantities import Cell, Quantity

# Gives a quantity's results at some cells, to so many digits, by the method that suits the process.
Ask = Callable[[Quantity, list[Cell], int], list[Any]]


def nearby_fraction(value: sp.Expr, bits: int) -> Fraction:
    """Return a rational number itself, and any other to so many bits."""
    return Fraction(value.p, value.q) if value.is_Rational else exact_fraction(approximate(value, new_context(bits)))
