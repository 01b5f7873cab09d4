"""The Laplace transform of the time of ruin for rational claims, and ultimate ruin as its value at 0."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.algebra.workspace import laplace
from symruin.process import FIRST_WAIT
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots, left_roots, right_roots
from symruin.theory.ultimate.first_wait import first_factor


def weight(d: Derivation, roots: Roots) -> sp.Expr:
    """Return the coefficient nu_i of exp(-R_i u): the residue at -R_i of the transform in u."""
    root, poles = roots.at(roots.i), d.process.claims.rational_form.factors
    at_poles = sp.Mul(*(_scaled(factor, -root) ** power for factor, power in poles))
    return at_poles * roots.over_others(sp.Product, lambda j: roots.at(j) / (roots.at(j) - root))


def _scaled(factor: sp.Poly, at: sp.Expr) -> sp.Expr:
    return sp.Add(*(sp.factor(part / factor.TC()) * at**k for (k,), part in factor.terms()))


def weights(d: Derivation, roots: Roots) -> Callable[[Any], sp.Expr]:
    """Define the nu_i, unless there is only one."""

    def make() -> Callable[[Any], sp.Expr]:
        value = weight(d, roots)
        if roots.count > 1:
            return roots.each(d.define("nu", roots.indices, value))
        return roots.each(
            value if roots.at(1).is_Symbol else min(value, sp.together(value), sp.factor(value), key=sp.count_ops)
        )

    return d.once(("weights", roots), make)


def ruin_time_transform(d: Derivation, delta: sp.Expr | None = None) -> sp.Expr:
    """Return E[exp(-delta T); T finite] as a sum of exponentials in u."""
    delta = d.delta if delta is None else delta
    roots = left_roots(d, delta)
    root, bottom = roots.at(roots.i), d.process.claims.rational_form.bottom
    factors = roots.product(lambda R: R / (R + d.s), roots.i)
    quantity = _quantity(d, delta, "_0" if FIRST_WAIT in d.process.features else "")
    in_u = (1 - bottom(d.s) / bottom(sp.S.Zero) * factors) / d.s
    d.step("The transform in u has its poles at the roots on the left", laplace(quantity, d.u, d.s), in_u)
    term = weights(d, roots)(roots.i) * sp.exp(-d.u * root)
    d.step("Sum the residues", quantity, roots.total(term))
    return roots.total(first_factor(d, roots, delta) * term)


def _quantity(d: Derivation, delta: sp.Expr, mark: str) -> sp.Expr:
    """Return the sign for the transform. The mark _0 says that the first wait is like the others."""
    return d.sign(f"psi{mark}")(d.u) if delta == 0 else d.sign(f"phi{mark}")(d.u, delta)


def ultimate_ruin(d: Derivation) -> sp.Expr:
    """Return the probability that ruin ever happens."""
    if d.process.certain_ruin:
        d.step("Without a positive loading, ruin is certain", d.sign("psi")(d.u), 1)
        return sp.S.One
    return d.once("ultimate", lambda: ruin_time_transform(d, sp.S.Zero))


def double_transform(d: Derivation) -> sp.Expr:
    """Return the transform in u of the transform in time, through the roots on the right.

    It is (1 - F(0)/F(s))/s, where F is Lundberg's function with those roots divided out. Written in the roots
    themselves, F(0) is 0/0 at delta = 0, where evaluation takes the limit.
    """
    process, s, delta = d.process, d.s, d.delta
    k, lundberg = process.waits.rational_form, process.lundberg_function(s, delta)
    factors = sp.S.One
    if process.right_count:
        roots = right_roots(d, delta)
        factors = roots.product(lambda r: 1 - s / r, roots.j)
    at_zero = sp.factor(k.bottom(delta) - k.top(delta))
    d.step("Divide the roots on the right out of Lundberg's function", d.sign("F")(s), lundberg / factors)
    d.step("Its value at 0", d.sign("F")(0), at_zero)
    return (1 - at_zero * factors / lundberg) / s
