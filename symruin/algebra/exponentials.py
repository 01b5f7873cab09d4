"""Sums of powers times exponentials: reading them from an expression, and integrating them exactly."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, cast

import sympy as sp


class Term(NamedTuple):
    """coefficient * x**power * exp(-rate x)."""

    coefficient: sp.Expr
    power: sp.Expr
    rate: sp.Expr

    @property
    def has_whole_power(self) -> bool:
        return bool(self.power.is_Integer and self.power >= 0)

    def at(self, x: sp.Expr) -> sp.Expr:
        return self.coefficient * x**self.power * sp.exp(-self.rate * x)

    def ahead(self, r: sp.Expr) -> "list[Term]":
        """Return the terms in x of the integral of exp(-r z) times this term at x + z. The power must be whole."""
        c, n, a = self
        return [Term(c * sp.ff(n, n - k) / (r + a) ** (n - k + 1), sp.S(k), a) for k in range(n + 1)]

    def convolved(self, other: "Term") -> "list[Term] | None":
        """Return the terms of a convolution on x > 0, or None if it is not a sum of terms."""
        if sp.cancel(self.rate - other.rate) == 0:
            n, m = self.power + 1, other.power + 1
            weight = sp.gamma(n) * sp.gamma(m) / sp.gamma(n + m)
            return [Term(self.coefficient * other.coefficient * weight, n + m - 1, self.rate)]
        if not (self.has_whole_power and other.has_whole_power):
            return None
        # The partial fractions of the product of the two transforms.
        return [
            Term(c * d * (-1) ** k * sp.binomial(n, k) * sp.factorial(m + k) / (b - a) ** (m + k + 1), n - k, a)
            for (c, n, a), (d, m, b) in ((self, other), (other, self))
            for k in range(n + 1)
        ]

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


def real_and_imaginary(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Return A and B, free of I, for which the expression is A + I B. That is an identity for complex symbols too.

    >>> real_and_imaginary(sp.exp(sp.I * sp.Symbol("x")) / sp.I)
    (sin(x), -cos(x))
    """
    if not expr.has(sp.I) or expr is sp.I:
        return (sp.S.Zero, sp.S.One) if expr is sp.I else (expr, sp.S.Zero)
    is_power = expr.is_Pow and expr.exp.is_Integer
    if not (is_power or expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp)):
        return None
    parts = [part for each in expr.args if (part := real_and_imaginary(each)) is not None]
    if len(parts) < len(expr.args):
        return None
    a, b = parts[0]
    if expr.is_Add:
        return sp.Add(*(a for a, _ in parts)), sp.Add(*(b for _, b in parts))
    if isinstance(expr, sp.exp):
        return sp.exp(a) * sp.cos(b), sp.exp(a) * sp.sin(b)
    size = sp.S.One
    if is_power:
        size, b = (a**2 + b**2, -b) if expr.exp < 0 else (size, b)
        size, parts = size ** abs(expr.exp), [(a, b)] * abs(int(expr.exp))
    a, b = parts[0]
    for c, d in parts[1:]:
        a, b = a * c - b * d, a * d + b * c
    return (a / size, b / size) if size != 0 else None


def sum_of(terms: Iterable[Term], x: sp.Expr, real: bool, tidy: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Return terms as an expression, with each exponential written once.

    With `real`, the terms are known to come in conjugate pairs, and those become cosines and sines.
    """
    terms = list(terms)
    parts = [(real_and_imaginary(c), real_and_imaginary(a)) if real and not n.has(sp.I) else () for c, n, a in terms]
    groups: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
    real = all(pair and None not in pair for pair in parts)
    for (c, n, a), pair in zip(terms, parts, strict=True):
        (cosine, sine), (decay, frequency) = cast(Any, pair) if real else ((c, 0), (a, 0))
        for weight, wave in ((cosine, sp.cos(frequency * x)), (sine, sp.sin(frequency * x))):
            side, wave = wave.as_coeff_Mul() if wave.is_Mul else (1, wave)
            groups[decay][x**n * wave] += side * weight
    return sp.Add(*(sp.exp(-a * x) * sp.Add(*(tidy(c) * f for f, c in fs.items())) for a, fs in groups.items()))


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
