"""The names that papers use without defining them: the roots of Lundberg's equation, and the loading."""

from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.names import name_of
from symruin.algebra.workspace import equation
from symruin.errors import UnsupportedError
from symruin.formula import Formula
from symruin.theory.derivation import Derivation, Origin
from symruin.theory.lundberg import left_roots, right_roots

# Those that stand alone, and those that take an index.
PLAIN = ("rho", "R", "theta")
INDEXED = ("R", "r", "rho")


class Usual(NamedTuple):
    """`formula` defines a name. `name` is its function if it has several members, and otherwise its symbol."""

    formula: Formula
    name: Any
    size: int
    words: str


def usual(origin: Origin, name: str) -> Usual:
    """Return what a name means for a process, at its force of interest. Without an index it is the first member."""
    d = Derivation(origin.process, [origin.delta] if origin.delta != 0 else [])
    delta = sp.S.Zero if origin.delta == 0 else d.delta
    if name == "theta":
        count, first, words = 1, d.process.loading, "theta is the loading"
    else:
        left = name == "R"
        if not (d.process.left_count if left else d.process.right_count):
            raise UnsupportedError(f"{name} has no formula for this model: define it, as in where=['{name} = ...']")
        roots = (left_roots if left else right_roots)(d, delta, any_loading=True)
        if delta == 0 and d.process.drift is None:  # which root is 0 depends on the sign of the loading
            d.conditions.append(d.process.positive_loading)
        count, first, d.ranks_roots = roots.count, roots.at(1), True
        if count == 1:
            words = f"{'-' * left}{name} is the {'negative' if left else 'nonnegative'} root of Lundberg's equation"
        else:
            words = f"the {'-' * left}{name}_i are the {'left' if left else 'right'} roots of Lundberg's equation"
        words += " at delta = 0" if delta == 0 else ""
    if not d.where:
        d.where.append(equation(sp.Symbol(name), first))
        first = sp.Symbol(name)
    d.shorthands.clear()
    formula = d.formula(first, "roots")
    formula = formula if delta == 0 else formula.subs({name_of(d.delta): origin.delta})
    return Usual(formula, formula.expr.func if count > 1 else formula.expr, count, words)
