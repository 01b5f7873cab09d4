"""Sums of powers times exponentials: reading them from an expression, and integrating them exactly."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp


class Term(NamedTuple):
    """coefficient * x**power * exp(-rate x)."""

    coefficient: sp.Expr
    power: sp.Expr
    rate: sp.Expr

    @property
    def has_whole_power(self) -> bool:
        return bool(self.power.is_Integer and self.power >= 0)

    def integral(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """Return the integral over a range. The caller must know that it converges."""
        return self.coefficient * (self._beyond(low) - self._beyond(high))

    def _beyond(self, place: sp.Expr) -> sp.Expr:
        """Return minus an antiderivative, without the coefficient."""
        order, rate = self.power + 1, self.rate
        if rate == 0:
            return -sp.log(place) if order == 0 else -(place**order) / order
        if place == sp.oo:
            return sp.S.Zero
        return (sp.uppergamma(order, rate * place) if place != 0 else sp.gamma(order)) / rate**order

    def laplace_with(self, transform: sp.Expr, s: sp.Symbol, at: sp.Expr, tidy: Callable = sp.S) -> sp.Expr:
        """Return at a point the Laplace transform of this term times f, given that of f. The power must be whole."""
        return self.coefficient * (-1) ** self.power * tidy(transform.diff(s, self.power)).subs(s, at + self.rate)


def terms_of(expr: sp.Expr, x: sp.Symbol) -> list[Term] | None:
    """Return the terms of a sum of powers times exponentials, or None for any other expression.

    Like terms are collected. Coefficients, powers and rates may be anything that is free of x.

    >>> x = sp.Symbol("x", positive=True)
    >>> terms_of(3 * sp.sqrt(x) * sp.exp(1 - 2 * x), x)
    [Term(coefficient=3*E, power=1/2, rate=2)]
    """
    if not expr.has(x):
        return [Term(expr, sp.S.Zero, sp.S.Zero)]
    if isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh):
        return terms_of(expr.rewrite(sp.exp), x)
    base, power = expr.as_base_exp()
    if base == x and not power.has(x):
        return [Term(sp.S.One, power, sp.S.Zero)]
    if not base.has(x) and not power.diff(x).has(x):
        return [Term(base ** power.subs(x, 0), sp.S.Zero, -sp.log(base) * power.diff(x))]
    if expr.is_Add or expr.is_Mul:
        parts = [terms_of(part, x) for part in expr.args]
    elif expr.is_Pow and power.is_Integer and 1 < power <= 100:
        parts = [terms_of(base, x)] * int(power)
    else:
        return None
    terms: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {} if expr.is_Add else {(sp.S.Zero, sp.S.Zero): sp.S.One}
    for part in parts:
        if part is None:
            return None
        if not expr.is_Add:
            part, terms = [Term(c * d, n + m, a + b) for c, n, a in part for (m, b), d in terms.items()], {}
        for c, n, a in part:
            terms[n, a] = terms.get((n, a), 0) + c
    return [Term(c, n, a) for (n, a), c in terms.items() if c != 0]


def integral(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Return an integral that converges: in closed form if that takes no search, and otherwise unevaluated."""
    lines = [p.base for p in expr.atoms(sp.Pow) if p.base.diff(x).is_positive and not p.base.diff(x).has(x)]
    for shift in (sp.S.Zero, *(line.subs(x, 0) / line.diff(x) for line in lines)):
        moved = sp.factor_terms(expr.xreplace({x: x - shift}))
        terms = terms_of(sp.expand_power_base(moved), x)
        inside = (low + shift).is_positive
        if terms is not None and all(
            a == 0 or (a.is_positive and (inside or (n + 1).is_positive)) for _, n, a in terms
        ):
            value = sp.Add(*(term.integral(low + shift, high + shift) for term in terms))
            if not value.has(sp.nan, sp.zoo, sp.oo):
                return value
    return sp.Integral(expr, (x, low, high))
