"""Names for the indices, roots and sequences of a formula that cannot clash with a user's own."""

from collections.abc import Iterable
from itertools import count
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.symbols import canonical_name


def name_of(symbol: sp.Symbol) -> str:
    """Return the name by which a symbol is matched."""
    return canonical_name(symbol.name)


class Names:
    """Hands out symbols and functions whose names occur nowhere in the given expressions.

    >>> names = Names([sp.Symbol("i") + 1])
    >>> names.index("i"), names.index("j"), names.index("j")
    (i1, j, j1)
    """

    def __init__(self, taken: Iterable[sp.Basic] = ()) -> None:
        self._taken: set[str] = set()
        for expr in taken:
            self._taken |= {name_of(atom) for atom in expr.atoms(sp.Symbol, AppliedUndef)}

    def fresh(self, name: str) -> str:
        """Reserve the name, or the first numbered variant of it that is free."""
        variants = (name + (str(number) if number else "") for number in count())
        free = next(variant for variant in variants if canonical_name(variant) not in self._taken)
        self._taken.add(canonical_name(free))
        return free

    def symbol(self, name: str, **assumptions: bool) -> sp.Symbol:
        """Return a new symbol."""
        return sp.Symbol(self.fresh(name), **assumptions)

    def index(self, name: str) -> sp.Symbol:
        """Return a new integer symbol."""
        return self.symbol(name, integer=True)

    def function(self, name: str) -> Any:
        """Return a new undefined function."""
        return sp.Function(self.fresh(name))
