"""Keep SymPy from choosing a case by floating point.

It takes the sign or the floor of a constant from a few digits, as soon as it is built: `floor(erf(30))` becomes 1, and
is 0. Such a constant is held back under a name, so that only runs that check their digits see it.
"""

from contextlib import suppress
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.errors import ModelError
from symruin.limits import MAX_EXPRESSION_TEXT
from symruin.parsing.text import _Parser

_CHOICES = (sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.Abs, sp.Heaviside, sp.KroneckerDelta, sp.Min, sp.Max, sp.Rel)


def choices(expr: sp.Basic) -> set[sp.Basic]:
    """Return the parts whose form depends on a sign. The root of a square is one, since it becomes an Abs."""
    roots = (p for p in expr.atoms(sp.Pow) if p.exp.is_Rational and not p.exp.is_Integer)
    squares = {p for p in roots if any(f.is_Pow and f.exp.is_even for f in sp.Mul.make_args(p.base))}
    return set(expr.atoms(*_CHOICES)) | squares


def is_transcendental(expr: sp.Basic) -> bool:
    """Say whether an expression holds a function that may come as close to the edge of a case as it likes."""
    exact = (*_CHOICES, AppliedUndef, sp.Piecewise, sp.factorial, sp.binomial)
    return any(not isinstance(call, exact) for call in expr.atoms(sp.Function))


class _Holder(_Parser):
    """Reads each transcendental constant as a new name."""

    def __init__(self, text: str) -> None:
        super().__init__(text, {}, MAX_EXPRESSION_TEXT)
        self.held: dict[sp.Expr, sp.Symbol] = {}

    def atom(self) -> Any:
        part = super().atom()
        if not (isinstance(part, sp.Expr) and part.is_number and is_transcendental(part)):
            return part
        stem = "K"
        while stem in self.text:
            stem += "K"
        return self.held.setdefault(part, sp.Symbol(f"{stem}{len(self.held) + 1}"))


def held_back(text: str) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]] | None:
    """Return text with names for its transcendental constants, and their values, if a case depends on one.

    >>> held_back("floor(erf(30))")
    (floor(K1), {K1: erf(30)})
    """
    with suppress(ModelError):  # the plain reading names the fault
        reader = _Holder(text)
        expr = reader.whole()
        if isinstance(expr, sp.Expr) and any(part.has(*reader.held.values()) for part in choices(expr)):
            return expr, {name: value for value, name in reader.held.items()}
    return None
