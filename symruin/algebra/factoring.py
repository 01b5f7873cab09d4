"""Factoring that stays quick whatever constants an expression holds."""

import sympy as sp


def factored(expr: sp.Expr) -> sp.Expr:
    """Factor with each exponential kept whole. To SymPy exp(2501/5000), a lognormal mean, has the degree 2501.

    >>> x = sp.Symbol("x")
    >>> factored(x * sp.exp(sp.Rational(2088089, 2000000)) - x).as_independent(x)[1]
    x
    """
    expr = sp.S(expr)
    held = {part: sp.Dummy() for part in sorted(expr.atoms(sp.exp), key=sp.default_sort_key)}
    return sp.factor(expr.xreplace(held)).xreplace({dummy: part for part, dummy in held.items()})


def shorter(expr: sp.Expr, longest: int = 200) -> sp.Expr:
    """Return the shorter of an expression and its factored form. One of `longest` operations or more is left alone."""
    return min(expr, factored(expr), key=sp.count_ops) if sp.count_ops(expr) < longest else expr
