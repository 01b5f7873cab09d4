"""Exact expansions in powers of T and of its logarithm, as T falls to 0.

SymPy's `limit` and `series` may hang or err on these expressions. The rules here are few, and their work is counted.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.parsing.exact import sign

T = sp.Dummy("t", positive=True)
# Budgets, past which an expansion counts as unknown.
_MOST_PRODUCTS = 20_000
_MOST_TERMS = 100
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.Si)
_ANALYTIC_WHERE_FINITE = (sp.tanh, sp.atan, sp.asinh, sp.gamma)

# The pair (a, b) stands for T**a log(1/T)**b.
Scale = tuple[Any, Any]
ONE: Scale = (sp.S.Zero, sp.S.Zero)
LOG: Scale = (sp.S.Zero, sp.S.One)


class Unknown(ArithmeticError):
    """The rules do not reach this expression."""


class _TooShort(Unknown):
    """Every term has cancelled. A longer expansion may have one."""


@dataclass(frozen=True)
class Expansion:
    """The coefficient of each scale. What is left out is at most T**order times a power of the logarithm."""

    terms: dict[Scale, sp.Expr]
    order: Any = sp.oo

    @property
    def least(self) -> Any:
        return min((a for a, _ in self.terms), default=self.order)

    def scales(self) -> list[Scale]:
        """Return the scales that are truly there, the largest first."""
        return [scale for scale in by_size(self.terms) if sign_of(self.terms[scale])]

    def leading(self) -> tuple[Scale, sp.Expr]:
        for scale in by_size(self.terms):
            if sign_of(self.terms[scale]):
                return scale, self.terms[scale]
        raise _TooShort


def by_size(scales: Iterable[Scale]) -> list[Scale]:
    """Return scales, the largest first."""
    return sorted(scales, key=lambda scale: (scale[0], -scale[1]))


def is_unbounded(scale: Scale) -> bool:
    """Say whether a scale tends to infinity."""
    return bool(scale[0] < 0 or (scale[0] == 0 and scale[1] > 0))


def sign_of(number: sp.Expr) -> int:
    """Return the sign of a real number."""
    if (found := sign(number)) is None:
        raise Unknown
    return found


def expansion(expr: sp.Expr, beyond: Any = 0, leading: bool = False) -> Expansion:
    """Return an expansion whose order is above `beyond`, or with `leading` one that has a term.

    >>> expansion((1 - sp.exp(-sp.sqrt(T))) / T).terms[-sp.S.Half, 0]
    1
    """
    if not expr.free_symbols <= {T}:
        raise Unknown
    expander, spare = _Expander(), 1
    while spare < _MOST_TERMS:
        expander.order = sp.S(beyond + spare)
        try:
            found = expander.of(expr)
            if found.leading() if leading else found.order > beyond:
                return found
        except _TooShort:
            pass
        spare *= 2
    raise Unknown


def limit(expr: sp.Expr) -> sp.Expr | None:
    """Return the limit as T falls to 0, or None if it is not found."""
    try:
        found = expansion(expr)
        first = next(iter(found.scales()), ONE)
        return sign_of(found.terms[first]) * sp.oo if is_unbounded(first) else found.terms.get(ONE, sp.S.Zero)
    except Unknown:
        return None


class _Expander:
    """Cuts each infinite series at `order`, relative to its first term."""

    def __init__(self) -> None:
        self.order, self.products = sp.S.One, 0

    def of(self, expr: sp.Expr) -> Expansion:
        if not expr.has(T):
            if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                raise Unknown
            return _term(expr)
        if expr == T:
            return _term(sp.S.One, sp.S.One)
        if expr.is_Add:
            return _sum(*map(self.of, expr.args))
        if expr.is_Mul:
            return self._product(*map(self.of, expr.args))
        if expr.is_Pow:
            base, power = expr.args
            return self._exp(self.of(power * sp.log(base))) if power.has(T) else self._power(self.of(base), power)
        if not expr.is_Function or not expr.args or any(part.has(T) for part in expr.args[:-1]):
            raise Unknown
        inner = self.of(expr.args[-1])
        if isinstance(expr, sp.exp):
            return self._exp(inner)
        if isinstance(expr, sp.log):
            (a, b), c, rest = self._factored(inner)
            if b or sign_of(c) < 0:
                raise Unknown
            return _sum(_term(sp.log(c)), Expansion({LOG: -a} if a else {}), self._taylor(sp.log(1 + T), rest))
        return self._call(expr, inner)

    def _call(self, call: Any, inner: Expansion) -> Expansion:
        *parameters, z = call.args
        if inner.least < 0 and isinstance(call, sp.atan):
            return self.of(sign_of(inner.leading()[1]) * sp.pi / 2 - sp.atan(1 / z))
        centre = inner.terms.get(ONE, sp.S.Zero)
        special = isinstance(call, sp.expint | sp.uppergamma | sp.lowergamma | sp.besselk | sp.besseli)
        if isinstance(call, _ENTIRE + _ANALYTIC_WHERE_FINITE) or (special and sign_of(centre) > 0):
            return self._taylor(call.func(*parameters, centre + T), _sum(inner, _term(-centre)))
        if isinstance(call, sp.Ei) and sign_of(inner.leading()[1]) < 0:
            return self.of(-sp.expint(1, -z, evaluate=False))
        (a, _), c = inner.leading()
        if not special or a <= 0 or sign_of(c) < 0:
            raise Unknown
        series, order = _near_zero(call.func, parameters[0], z, self._count(a))
        return _sum(self.of(series), Expansion({}, a * order))

    def _count(self, step: Any) -> int:
        count = int(sp.ceiling(self.order / step))
        if count > _MOST_TERMS:
            raise Unknown
        return count

    def _product(self, first: Expansion, *others: Expansion) -> Expansion:
        for other in others:
            self.products += 1 + len(first.terms) * len(other.terms)
            if self.products > _MOST_PRODUCTS:
                raise Unknown
            pairs = [((a + p, b + q), c * d) for (a, b), c in first.terms.items() for (p, q), d in other.terms.items()]
            first = _collected(pairs, min(first.order + other.least, other.order + first.least))
        return first

    def _taylor(self, function: sp.Expr, small: Expansion) -> Expansion:
        """Return a function of T that is analytic at 0, at a small argument."""
        if small.least <= 0:
            raise Unknown if small.terms else _TooShort
        total, power = _sum(self.of(function.subs(T, 0)), Expansion({}, small.order)), _term(sp.S.One)
        if not small.terms:
            return total
        # Steps that are very short would need too many terms. The order then says how far the series got.
        count = min(int(sp.ceiling(self.order / small.least)), 4 * int(self.order))
        cut = Expansion({}, min(self.order + small.least, (count + 1) * small.least))
        for n in range(1, count + 1):
            function, power = sp.expand_mul(function.diff(T) / n), _sum(self._product(power, small), cut)
            total = _sum(total, self._product(self.of(function.subs(T, 0)), power))
        return _sum(total, cut)

    def _factored(self, whole: Expansion) -> tuple[Scale, sp.Expr, Expansion]:
        """Return the first scale, its coefficient, and the ratio of the other terms to the first."""
        (a, b), c = whole.leading()
        later = by_size(whole.terms)
        rest = {(p - a, q - b): whole.terms[p, q] / c for p, q in later[later.index((a, b)) + 1 :]}
        return (a, b), c, Expansion(rest, whole.order - a)

    def _power(self, base: Expansion, power: sp.Expr) -> Expansion:
        if power.is_Integer and 0 < power <= 8:
            return self._product(*[base] * int(power))
        (a, b), c, rest = self._factored(base)
        if not power.is_real or (not power.is_Integer and sign_of(c) < 0):
            raise Unknown
        return self._product(Expansion({(a * power, b * power): c**power}), self._taylor((1 + T) ** power, rest))

    def _exp(self, inner: Expansion) -> Expansion:
        large = [scale for scale in by_size(inner.terms) if is_unbounded(scale) and sign_of(inner.terms[scale])]
        if large and by_size([LOG, large[0]])[0] != LOG and sign_of(inner.terms[large[0]]) < 0:
            return Expansion({}, self.order)
        if large not in ([], [LOG]):
            raise Unknown
        rest = {scale: c for scale, c in inner.terms.items() if scale != ONE and not is_unbounded(scale)}
        first = _term(sp.exp(inner.terms.get(ONE, 0)), -inner.terms[LOG] if large else sp.S.Zero)
        return self._product(first, self._taylor(sp.exp(T), Expansion(rest, inner.order)))


def _term(coefficient: sp.Expr, power: sp.Expr = sp.S.Zero) -> Expansion:
    return Expansion({(power, sp.S.Zero): coefficient} if coefficient != 0 else {})


def _sum(*parts: Expansion) -> Expansion:
    return _collected([pair for part in parts for pair in part.terms.items()], min(part.order for part in parts))


def _collected(pairs: list[tuple[Scale, sp.Expr]], order: Any) -> Expansion:
    groups: dict[Scale, list[sp.Expr]] = {}
    for scale, c in pairs:
        groups.setdefault(scale, []).append(c)
    sums = ((scale, sp.expand_mul(sp.Add(*group))) for scale, group in groups.items() if scale[0] < order)
    return Expansion({scale: c for scale, c in sums if c != 0}, order)


def _near_zero(kind: Any, n: sp.Expr, z: sp.Expr, count: int) -> tuple[sp.Expr, Any]:
    """Return the first terms of a special function at a small z > 0, and the power of z in what is left out.

    They are 8.19.8, 8.19.10, 10.25.2, 10.27.4 and 10.31.1 of the DLMF.
    """
    if not n.is_real or (n.is_Integer and abs(n) > 10 * _MOST_TERMS):
        raise Unknown
    if kind in (sp.uppergamma, sp.lowergamma):
        series, order = _near_zero(sp.expint, 1 - n, z, count)
        return z**n * series if kind is sp.uppergamma else sp.gamma(n) - z**n * series, order + n
    if kind is sp.expint:
        plain = sp.Add(*(-((-z) ** k) / sp.factorial(k) / (k + 1 - n) for k in range(count) if k + 1 != n))
        if n.is_Integer and n > 0:
            return plain + (-z) ** (n - 1) / sp.factorial(n - 1) * (sp.digamma(n) - sp.log(z)), count
        return plain + sp.gamma(1 - n) * z ** (n - 1), count

    def bessel(v: sp.Expr) -> list[sp.Expr]:
        return [(z / 2) ** (2 * k + v) / sp.factorial(k) / sp.gamma(k + v + 1) for k in range(count)]

    if kind is sp.besseli:
        return sp.Add(*bessel(n)), 2 * count + n
    n = abs(n)
    if not n.is_Integer:
        return sp.gamma(n) * sp.gamma(1 - n) / 2 * (sp.Add(*bessel(-n)) - sp.Add(*bessel(n))), 2 * count - n
    poles = ((-1) ** k * sp.factorial(n - k - 1) / sp.factorial(k) * (z / 2) ** (2 * k - n) for k in range(n))
    logs = (c * (sp.digamma(k + 1) + sp.digamma(n + k + 1) - 2 * sp.log(z / 2)) for k, c in enumerate(bessel(n)))
    return (sp.Add(*poles) + (-1) ** n * sp.Add(*logs)) / 2, 2 * count + n
