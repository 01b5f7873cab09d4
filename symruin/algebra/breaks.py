"""Where an expression changes case or stops being smooth, and its form between those places."""

from collections.abc import Mapping
from functools import cmp_to_key
from itertools import combinations, pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.loops import outermost
from symruin.errors import UnsupportedError
from symruin.parsing.exact import sign
from symruin.parsing.text import shorten

SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max)
_STAIRS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
_NARROW = 1000


def gaps_of(part: sp.Basic) -> list[sp.Expr]:
    """Return the functions whose signs choose the case of a comparison or a switch. Any other part has none."""
    if isinstance(part, sp.Rel | sp.Min | sp.Max):
        return [a - b for a, b in combinations(part.args, 2) if isinstance(a, sp.Expr)]
    return [part.args[0]] if isinstance(part, SWITCHES) else []


def break_points(expr: sp.Expr, x: sp.Symbol, definitions: Mapping[Any, sp.Equality]) -> list[sp.Expr]:
    """Return the points in x at which the expression may change case or peak. Some may be complex or out of range.

    >>> x, a = sp.symbols("x a")
    >>> break_points(sp.Piecewise((1, x + a > 3), (sp.Abs(x - 1), True)), x, {})
    [1, 3 - a]
    """
    points = {point for gap in _gaps(expr, x, definitions, set()) for point in _zeros(gap, x)}
    return sorted(points, key=sp.default_sort_key)


def _gaps(expr: sp.Basic, x: sp.Symbol, definitions: Mapping[Any, sp.Equality], seen: set[Any]) -> set[sp.Expr]:
    """Return the functions of x whose change of sign changes a case."""
    if not expr.has(x):
        return set()
    if isinstance(expr, _STAIRS):
        raise UnsupportedError(f"an integrand with {type(expr).__name__} has too many jumps: write it as a Piecewise")
    if isinstance(expr, sp.Integral):
        body, (y, low, high) = outermost(expr)
        inside = {point for gap in _gaps(body, y, definitions, seen) for point in _zeros(gap, y)}
        moving = [*sorted(inside, key=sp.default_sort_key), *(end for end in (low, high) if end.is_finite is not False)]
        own = {gap for gap in _gaps(body, x, definitions, seen) if not gap.has(y)}
        # The inner integral has a kink where two of its own break points, or its ends, cross.
        return own | {gap for a, b in combinations(moving, 2) if (gap := a - b).has(x)}
    found = {gap for part in expr.args for gap in _gaps(part, x, definitions, seen)}
    found.update(gaps_of(expr))
    if isinstance(expr, AppliedUndef) and expr.func in definitions and expr.func not in seen:
        definition = definitions[expr.func]
        body = definition.rhs.subs(dict(zip(definition.lhs.args, expr.args, strict=True)), simultaneous=True)
        found |= _gaps(body, x, definitions, seen | {expr.func})
    elif isinstance(expr, sp.Function | sp.Pow) and not isinstance(expr, SWITCHES):
        found |= _centres(expr, x)
    if isinstance(expr, sp.Sum | sp.Product) and any(gap.has(*expr.variables) for gap in found if gap.has(x)):
        raise UnsupportedError("an integrand has a jump for each term of a sum: put the sum outside the integral")
    return {gap for gap in found if gap.has(x)}


def _centres(expr: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """Return the lines that vanish where a smooth function may be steep, peaked or singular, such as tanh(99 x - 9)."""
    whole_power = isinstance(expr, sp.Pow) and expr.exp.is_Integer and expr.exp > 0
    found = set()
    for inner in () if whole_power else expr.args:
        if not isinstance(inner, sp.Expr) or inner.free_symbols != {x} or not inner.is_polynomial(x):
            continue
        poly = sp.Poly(inner, x)
        plain = isinstance(expr, sp.exp | sp.sin | sp.cos) or (isinstance(expr, sp.Pow) and inner == expr.exp)
        lines = [poly.diff(x)] if plain else [poly, poly.diff(x)]
        factors = [factor for line in lines for factor, _ in line.factor_list()[1]]
        found |= {factor.as_expr() for factor in factors if factor.degree() == 1 and factor.TC() != 0}
        if isinstance(expr, sp.exp) and poly.degree() == 2 and (poly.LC() + _NARROW).is_negative:
            width = sp.Rational(12, int(sp.sqrt(-poly.LC())))  # a narrow bell has all its area within this
            found |= {x + poly.nth(1) / (2 * poly.LC()) + side * width for side in (1, -1)}
    return found


def _zeros(gap: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    cases = sp.piecewise_fold(gap.rewrite(sp.Piecewise)) if gap.has(sp.Piecewise, sp.Min, sp.Max) else gap
    if isinstance(cases, sp.Piecewise):
        return [zero for value, _ in cases.args for zero in _zeros(value, x)]
    if inside := sorted((part for part in gap.atoms(sp.Abs) if part.has(x)), key=sp.default_sort_key):
        return [zero for side in (1, -1) for zero in _zeros(gap.xreplace({inside[0]: side * inside[0].args[0]}), x)]
    if not gap.has(x):
        return []
    if gap.is_rational_function(x):
        polys = [sp.Poly(part, x) for part in sp.fraction(sp.together(gap))]
        zeros = [zero for poly in polys for zero in sp.roots(poly, multiple=True, cubics=False, quartics=False)]
        if len(zeros) == sum(poly.degree() for poly in polys):
            return zeros
        if gap.free_symbols == {x} and all(poly.domain.is_QQ or poly.domain.is_ZZ for poly in polys):
            return [zero for poly in polys for zero in poly.real_roots()]
    elif not gap.has(sp.functions.elementary.trigonometric.TrigonometricFunction) and gap.count(x) == 1:
        real = sp.Dummy(real=True)
        return list(sp.solve(gap.xreplace({x: real}), real))
    raise UnsupportedError(f"cannot find where {gap} changes sign: write the condition as {x} > a number")


def split(expr: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """Return the start of each interval of x > 0 on which the expression is analytic, and its form there.

    >>> x = sp.Symbol("x", positive=True)
    >>> split(sp.Max(0, 1 - abs(x - 1)), x)
    [(0, x), (1, 2 - x), (2, 0)]
    """
    if any(part.has(x) for part in expr.atoms(*_STAIRS, sp.DiracDelta)):
        raise UnsupportedError(f"{shorten(expr)} must be written with Piecewise, and have no atom")
    merged: list[tuple[sp.Expr, sp.Expr]] = []
    for low, form in _split(expr, x, sp.S.Zero, sp.oo):
        if not merged or merged[-1][1] != form:
            merged.append((low, form))
    return merged


def _split(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Resolve the innermost switch on each side of its zeros."""
    switch = next((part for part in sp.postorder_traversal(expr) if gaps_of(part) and part.has(x)), None)
    if switch is None:
        return [(low, expr)]
    places = {place for gap in gaps_of(switch) for place in _real_zeros(gap, x)}
    inside = sorted((place for place in places if _before(low, place) and _before(place, high)), key=_RISING)
    found = []
    for start, end in pairwise([low, *inside, high]):
        point = {x: 2 * start + 1 if end == sp.oo else (start + end) / 2}
        found += _split(expr.xreplace({switch: _resolved(switch, point)}), x, start, end)
    return found


def _before(a: sp.Expr, b: sp.Expr) -> bool:
    order = 1 if b == sp.oo else sign(b - a)
    if order is None:
        raise UnsupportedError(f"cannot tell whether {shorten(a)} is below {shorten(b)}: put a jump at a number")
    return order == 1


_RISING = cmp_to_key(lambda a, b: -1 if _before(a, b) else 1)


def _real_zeros(test: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Return the real zeros, and the poles of a rational function. Unlike `_zeros`, it gives no other point."""
    plain = sp.Dummy(real=True)
    zeros = sp.solveset(test.xreplace({x: plain}), plain, sp.S.Reals)
    if isinstance(zeros, sp.Intersection) and sp.S.Reals in zeros.args and len(zeros.args) == 2:
        zeros = next(part for part in zeros.args if part != sp.S.Reals)
    if not isinstance(zeros, sp.FiniteSet) and zeros != sp.S.EmptySet:
        raise UnsupportedError(f"cannot find where {shorten(test)} changes sign: write it with Piecewise and numbers")
    bottom = sp.denom(sp.together(test)) if test.is_rational_function(x) else sp.S.One
    return [*zeros, *(_real_zeros(bottom, x) if bottom.has(x) else ())]


def _resolved(switch: Any, point: dict[sp.Symbol, sp.Expr]) -> Any:
    if isinstance(switch, sp.Min | sp.Max):
        return sorted(switch.args, key=lambda part: _RISING(part.xreplace(point)))[-isinstance(switch, sp.Max)]
    side = sp.S.NegativeOne if _before(gaps_of(switch)[0].xreplace(point), sp.S.Zero) else sp.S.One
    if switch.is_Relational:
        return switch.func(side, 0)
    return side * switch.args[0] if isinstance(switch, sp.Abs) else switch.func(side)
