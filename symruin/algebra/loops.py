"""Take apart SymPy's sums, products and integrals."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.symbols import LOOPS


def indices_in(*exprs: sp.Basic) -> set[sp.Symbol]:
    """Return the variables of all the loops in some expressions."""
    return {index for expr in exprs for loop in expr.atoms(*LOOPS) for index in loop.variables}


def outermost(loop: Any) -> tuple[sp.Expr, Any]:
    """Return the term of a loop, with any inner limits, and its outermost limit."""
    *inner, limit = loop.limits
    return loop.func(loop.function, *inner) if inner else loop.function, limit


def unrolled(loop: sp.Sum | sp.Product, low: int, high: int, term: Callable[[sp.Integer], sp.Expr]) -> sp.Expr:
    """Return a sum or a product term by term. As in SymPy, limits that cross give the inverse of what lies between.

    >>> k = sp.Symbol("k")
    >>> unrolled(sp.Sum(k, (k, 5, 2)), 5, 2, lambda k: k)
    -7
    """
    side, indices = (1, range(low, high + 1)) if high >= low else (-1, range(high + 1, low))
    terms = [term(sp.Integer(k)) for k in indices]
    return side * sp.Add(*terms) if isinstance(loop, sp.Sum) else sp.Mul(*terms) ** side
