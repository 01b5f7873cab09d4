"""Symbols are matched by name, but a Dummy is a promise of being no other symbol."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symruin.algebra.names import Names, name_of
from symruin.checking.sides import FormulaSide, Side
from symruin.compat import assumptions_of
from symruin.formula.substitution import renamed


def new_names(sides: Sequence[Side], are_text: Sequence[bool]) -> dict[sp.Symbol, sp.Symbol]:
    """Return a symbol of its own for each Dummy that shares its name. A bare name in text may stand for a Dummy."""
    built = {
        s for side, is_text in zip(sides, are_text, strict=True) for s in side.symbols if s.is_Dummy or not is_text
    }
    names = Names([*(s for side in sides for s in side.symbols), *(part for side in sides for part in side.parts)])
    seen = {name_of(s) for s in built if not s.is_Dummy}
    found = {}
    for dummy in sorted((s for s in built if s.is_Dummy), key=sp.default_sort_key):
        if name_of(dummy) in seen:
            found[dummy] = names.symbol(name_of(dummy), **assumptions_of(dummy))
        seen.add(name_of(dummy))
    return found


def with_names(side: Side, names: Mapping[sp.Symbol, sp.Symbol]) -> Side:
    """Return a side with these symbols replaced, each by its identity."""
    if not isinstance(side, FormulaSide) or side.symbols.isdisjoint(names):
        return side
    return FormulaSide(renamed(side.formula, names, {}))
