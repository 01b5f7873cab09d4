"""Where an integrand stops being smooth. Quadrature could step over a narrow piece, so it must be told."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.errors import UnsupportedError

_STAIRS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
_NARROW = 1000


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
        *inner, (y, low, high) = expr.limits
        body = sp.Integral(expr.function, *inner) if inner else expr.function
        moving = [*break_points(body, y, definitions), *(end for end in (low, high) if end.is_finite is not False)]
        own = {gap for gap in _gaps(body, x, definitions, seen) if not gap.has(y)}
        # The inner integral has a kink where two of its own break points, or its ends, cross.
        return own | {gap for a, b in combinations(moving, 2) if (gap := a - b).has(x)}
    found = {gap for part in expr.args for gap in _gaps(part, x, definitions, seen)}
    if expr.is_Relational:
        found.add(expr.lhs - expr.rhs)
    elif isinstance(expr, sp.Abs | sp.sign | sp.Heaviside):
        found.add(expr.args[0])
    elif isinstance(expr, sp.Min | sp.Max):
        found |= {a - b for a, b in combinations(expr.args, 2)}
    elif isinstance(expr, AppliedUndef) and expr.func in definitions and expr.func not in seen:
        definition = definitions[expr.func]
        body = definition.rhs.subs(dict(zip(definition.lhs.args, expr.args, strict=True)), simultaneous=True)
        found |= _gaps(body, x, definitions, seen | {expr.func})
    elif isinstance(expr, sp.Function | sp.Pow):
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
