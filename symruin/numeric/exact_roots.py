"""Numeric roots of exact polynomials."""

from typing import Any

import sympy as sp

from symruin.algebra.roots import RootFamily
from symruin.kinds import Context
from symruin.numeric.bridge import approximate, compile_formula


def root_values(poly: sp.Poly, digits: int) -> list[tuple[Any, Any]]:
    """Return (root, error) for each root of a square-free polynomial with numeric coefficients."""
    root, variable, i = sp.Function("root"), sp.Symbol("z"), sp.Symbol("i", integer=True)
    family = RootFamily(root, poly.as_expr(variable), variable, "left", int(poly.degree()))
    runner = compile_formula(root(i), (family,)).runner()
    return [runner.value({"i": k + 1}, digits) for k in range(family.count)]


def distinct_roots(poly: sp.Poly, mp: Context) -> list[Any]:
    """Return the roots of a square-free polynomial at a context's precision."""
    if poly.degree() == 1:
        return [approximate(-poly.TC() / poly.LC(), mp)]
    return [+mp.convert(root) for root, _ in root_values(poly, mp.dps)]
