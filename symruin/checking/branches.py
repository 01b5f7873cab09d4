"""Find where a formula changes from one case to another."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.breaks import SWITCHES, gaps_of
from symruin.algebra.names import name_of
from symruin.algebra.rational import degree_bound
from symruin.checking.sides import FormulaSide, Point
from symruin.errors import SymruinError
from symruin.formula import Formula

_LARGEST_DEGREE = 40  # past this a switch is scanned, not factorised
_GRID = [Fraction(7, 6) * Fraction(4) ** k for k in range(-20, 21)]
_SCAN = [*(-x for x in reversed(_GRID)), *_GRID]


def switches(parts: Iterable[sp.Basic], symbols: set[sp.Symbol]) -> dict[sp.Expr, bool]:
    """Return the functions of the parameters whose signs choose the case.

    Each maps to True if it chooses between expressions, and to False if it marks a root's or a logarithm's cut.

    >>> x, y = sp.symbols("x y")
    >>> switches([sp.Abs(x - 3) + sp.sqrt(y)], {x, y})
    {y: False, x - 3: True}
    """
    found: dict[sp.Expr, bool] = {}
    for part in parts:
        cuts = [power.base for power in part.atoms(sp.Pow) if power.exp.is_Rational and not power.exp.is_Integer]
        cuts += [call.args[0] for call in part.atoms(sp.log)]
        cuts += [call.args[0] ** 2 - 1 for call in part.atoms(sp.asin, sp.acos, sp.atanh, sp.acosh)]
        cases = [gap for switch in part.atoms(sp.Rel, *SWITCHES) for gap in gaps_of(switch)]
        cases += [call.args[0] - call.args[1] for call in part.atoms(sp.KroneckerDelta)]
        found = dict.fromkeys(cuts, False) | found | dict.fromkeys(cases, True)
    return {
        switch: found[switch]
        for switch in sorted(found, key=sp.default_sort_key)
        if switch.free_symbols
        and switch.free_symbols <= symbols
        and not switch.has(AppliedUndef, sp.Sum, sp.Integral)
        and not (switch.is_positive or switch.is_negative)
    }


def crossings(switch: sp.Expr, point: Point, name: str) -> list[Fraction]:
    """Return the values of one parameter at which a switch is 0 or has a pole, while the others stay put.

    For a rational function these are all of them. Any other is scanned for changes of sign, from 1e-12 to 1e12.
    """
    x = sp.Dummy("x", real=True)
    try:
        line = switch.xreplace({s: x if name_of(s) == name else point[name_of(s)] for s in switch.free_symbols})
    except (TypeError, ValueError):
        return []
    if not line.has(x) or line.has(sp.nan, sp.zoo):
        return []
    if line.is_rational_function(x) and degree_bound(line, x) <= _LARGEST_DEGREE:
        polys = [sp.Poly(part, x) for part in sp.together(line).as_numer_denom()]
        if all(poly.domain.is_QQ or poly.domain.is_ZZ for poly in polys):
            return [root for poly in polys for factor, _ in poly.factor_list()[1] for root in _real_roots(factor)]
    return _scanned(FormulaSide(Formula(line)))


def _real_roots(poly: sp.Poly) -> list[Fraction]:
    if poly.degree() == 1:
        return [Fraction(-poly.TC() / poly.LC())]
    return [Fraction((low + high) / 2) for (low, high), _ in poly.intervals(eps=sp.Rational(1, 10**20))]


def _scanned(line: FormulaSide) -> list[Fraction]:
    def sign(x: Fraction) -> bool | None:
        try:
            value = line.glance({"x": sp.Rational(x)}, 100)
        except (SymruinError, ArithmeticError):
            return None
        return None if value.imag else bool(value.real > 0)

    found = []
    for (low, before), (high, after) in pairwise((x, sign(x)) for x in _SCAN):
        if before != after:
            for _ in range(50):
                middle = (low + high) / 2
                low, high = (middle, high) if sign(middle) == before else (low, middle)
            found.append(low)
    return found
