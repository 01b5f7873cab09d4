"""Split an expression at its jumps and kinks, and integrate the simplest pieces exactly."""

from functools import cmp_to_key
from itertools import combinations, pairwise
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from symruin.errors import UnsupportedError
from symruin.parsing.exact import sign
from symruin.parsing.text import shorten

_SWITCHES = (sp.Abs, sp.Heaviside, sp.sign)
_ENDLESS = (sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.DiracDelta)

# The coefficient, the power and the rate of a term c x**power exp(-rate x).
Monomial = tuple[sp.Expr, sp.Expr, sp.Expr]


def split(expr: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """Return the start of each interval of x > 0 on which the expression is analytic, and its form there.

    >>> x = sp.Symbol("x", positive=True)
    >>> split(sp.Max(0, 1 - abs(x - 1)), x)
    [(0, x), (1, 2 - x), (2, 0)]
    """
    if any(part.has(x) for part in expr.atoms(*_ENDLESS)):
        raise UnsupportedError(f"{shorten(expr)} must be written with Piecewise, and have no atom")
    merged: list[tuple[sp.Expr, sp.Expr]] = []
    for low, form in _split(expr, x, sp.S.Zero, sp.oo):
        if not merged or merged[-1][1] != form:
            merged.append((low, form))
    return merged


def _split(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Resolve the innermost switch on each side of its zeros."""
    kinds = (*_SWITCHES, sp.Min, sp.Max, Relational)
    switch = next((part for part in sp.postorder_traversal(expr) if isinstance(part, kinds) and part.has(x)), None)
    if switch is None:
        return [(low, expr)]
    tests = [switch.args[0]] if isinstance(switch, _SWITCHES) else [a - b for a, b in combinations(switch.args, 2)]
    inside = {z for test in tests for z in _zeros(test, x) if _before(low, z) and _before(z, high)}
    ends = [low, *sorted(inside, key=cmp_to_key(lambda a, b: -1 if _before(a, b) else 1)), high]
    found = []
    for start, end in pairwise(ends):
        point = {x: 2 * start + 1 if end == sp.oo else (start + end) / 2}
        found += _split(expr.xreplace({switch: _resolved(switch, point)}), x, start, end)
    return found


def _before(a: sp.Expr, b: sp.Expr) -> bool:
    order = 1 if b == sp.oo else sign(b - a)
    if order is None:
        raise UnsupportedError(f"cannot tell whether {shorten(a)} is below {shorten(b)}: put a jump at a number")
    return order == 1


def _zeros(test: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    plain = sp.Dummy(real=True)
    zeros = sp.solveset(test.xreplace({x: plain}), plain, sp.S.Reals)
    if isinstance(zeros, sp.Intersection) and sp.S.Reals in zeros.args and len(zeros.args) == 2:
        zeros = next(part for part in zeros.args if part != sp.S.Reals)
    if not isinstance(zeros, sp.FiniteSet) and zeros != sp.S.EmptySet:
        raise UnsupportedError(f"cannot find where {shorten(test)} changes sign: write it with Piecewise and numbers")
    return list(zeros)


def _resolved(switch: Any, point: dict[sp.Symbol, sp.Expr]) -> Any:
    def below(a: sp.Expr, b: sp.Expr) -> bool:
        return _before(a.xreplace(point), b.xreplace(point))

    if isinstance(switch, Relational):
        return switch.func(*((0, 1) if below(*switch.args) else (1, 0)))
    if isinstance(switch, sp.Min | sp.Max):
        ordered = sorted(switch.args, key=cmp_to_key(lambda a, b: -1 if below(a, b) else 1))
        return ordered[-isinstance(switch, sp.Max)]
    side = sp.S.NegativeOne if below(switch.args[0], sp.S.Zero) else sp.S.One
    return side * switch.args[0] if isinstance(switch, sp.Abs) else switch.func(side)


def monomials(expr: sp.Expr, x: sp.Symbol) -> list[Monomial] | None:
    """Return the terms of a sum of powers times exponentials, or None for any other expression.

    >>> x = sp.Symbol("x", positive=True)
    >>> monomials(3 * sp.sqrt(x) * sp.exp(1 - 2 * x), x)
    [(3*E, 1/2, 2)]
    """
    if not expr.has(x):
        return [(expr, sp.S.Zero, sp.S.Zero)]
    if isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh):
        return monomials(expr.rewrite(sp.exp), x)
    base, power = expr.as_base_exp()
    if base == x and not power.has(x):
        return [(sp.S.One, power, sp.S.Zero)]
    if not base.has(x) and not power.diff(x).has(x):
        return [(base ** power.subs(x, 0), sp.S.Zero, -sp.log(base) * power.diff(x))]
    if expr.is_Add or expr.is_Mul:
        parts = [monomials(part, x) for part in expr.args]
    elif expr.is_Pow and power.is_Integer and 1 < power <= 100:
        parts = [monomials(base, x)] * int(power)
    else:
        return None
    terms: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {} if expr.is_Add else {(sp.S.Zero, sp.S.Zero): sp.S.One}
    for part in parts:
        if part is None:
            return None
        if not expr.is_Add:
            part, terms = [(c * d, n + m, a + b) for c, n, a in part for (m, b), d in terms.items()], {}
        for c, n, a in part:
            terms[n, a] = terms.get((n, a), 0) + c
    return [(c, n, a) for (n, a), c in terms.items() if c != 0]


def integral(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Return an integral that converges: in closed form if that takes no search, and otherwise unevaluated."""
    shifts = [sp.S.Zero]
    shifts += [
        p.base.subs(x, 0) / p.base.diff(x)
        for p in expr.atoms(sp.Pow)
        if p.base.diff(x).is_positive and not p.base.diff(x).has(x)
    ]
    for shift in shifts:
        moved = sp.factor_terms(expr.xreplace({x: x - shift}))
        terms = monomials(sp.expand_power_base(moved), x)
        inside = (low + shift).is_positive
        if terms is not None and all(
            a == 0 or (a.is_positive and (inside or (n + 1).is_positive)) for _, n, a in terms
        ):
            value = sp.Add(*(c * (beyond(n, a, low + shift) - beyond(n, a, high + shift)) for c, n, a in terms))
            if not value.has(sp.nan, sp.zoo, sp.oo):
                return value
    return sp.Integral(expr, (x, low, high))


def beyond(power: sp.Expr, rate: sp.Expr, place: sp.Expr) -> sp.Expr:
    """Return minus an antiderivative of x**power exp(-rate x)."""
    if rate == 0:
        return -sp.log(place) if power == -1 else -(place ** (power + 1)) / (power + 1)
    if place == sp.oo:
        return sp.S.Zero
    return (sp.uppergamma(power + 1, rate * place) if place != 0 else sp.gamma(power + 1)) / rate ** (power + 1)
