"""A first wait with a law of its own. It changes only the weight of each term exp(-R u)."""

import sympy as sp

from symruin.algebra.workspace import cases
from symruin.process import FIRST_WAIT, Process
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots


def ratio(process: Process, root: sp.Expr, delta: sp.Expr) -> sp.Expr:
    """Return k1/k at delta + c R, for the transforms k1 of the first wait and k of the others. 1/k is p(-R) there."""
    first, waits, w = process.first_law, process.waits, sp.Dummy("w")
    at = process.motion().wait_argument(-root, delta)
    if first.is_rational and waits.is_rational:
        return sp.factor(first.rational_form(w) / waits.rational_form(w)).xreplace({w: at})
    if process.is_stationary:
        return (process.claims.laplace(-root) - 1) / (waits.mean * at) if at != 0 else sp.S.One
    return first.laplace(at) * process.claims.laplace(-root)


def first_factor(d: Derivation, roots: Roots, delta: sp.Expr) -> sp.Expr:
    """Return what a first wait multiplies the term of the root R_i by."""

    def make() -> sp.Expr:
        value = ratio(d.process, roots.at(roots.i), delta)
        if delta == 0 and d.process.certain_ruin:  # R_1 is 0, where a transform may be 0/0
            value = cases((1, sp.Eq(roots.i, 1)), (value, True)) if roots.count > 1 else sp.S.One
        named = roots.each(d.define("kappa", roots.indices, value))(roots.i) if roots.count > 1 else value
        first, waits = (law.laplace(w := d.variable("w")) for law in (d.process.first_law, d.process.waits))
        at = d.process.motion().wait_argument(-roots.at(roots.i), delta)
        if at != 0:
            words = "A wait multiplies exp(-R u) by its transform at delta + c R. Exchange the first wait for its own"
            d.step(words, named, (first / waits).xreplace({w: at}))
        return named

    return d.once(("first wait", delta), make) if FIRST_WAIT in d.process.features else sp.S.One
