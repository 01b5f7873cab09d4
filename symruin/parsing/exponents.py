"""Exponents with long denominators, such as a fitted shape."""

from typing import Any

import sympy as sp

from symruin.errors import ModelError

_LONGEST_ROOT = 100


class Exponent(sp.UnevaluatedExpr):
    """A fraction that SymPy leaves alone. For 12**(p/q) it would otherwise form a whole number of about q digits."""

    is_commutative = is_real = True

    def doit(self, **hints: Any) -> "Exponent":
        return self

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.Float(self.args[0], precision=prec)

    def _eval_is_extended_positive(self) -> bool:
        return bool(self.args[0] > 0)

    def _eval_is_integer(self) -> bool:
        return False


def as_exponent(value: Any) -> sp.Expr:
    """Return a number in a form that any other can be raised to at once.

    >>> 12 ** as_exponent(sp.Rational("2.3456789012"))
    12**(5864197253/2500000000)
    """
    if not isinstance(value, sp.Expr):
        raise ModelError("write Exponent(fraction)")
    return Exponent(value) if value.is_Rational and value.q > _LONGEST_ROOT else value
