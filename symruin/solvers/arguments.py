"""What the solvers do with their cells before any computing."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy as sp

from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.quantities import Cell, Quantity

# Gives a quantity's results at some cells, to so many digits, by the method that suits the process.
Ask = Callable[[Quantity, list[Cell], int], list[Any]]


def nearby_fraction(value: sp.Expr, bits: int) -> Fraction:
    """Return a rational number itself, and any other to so many bits."""
    return Fraction(value.p, value.q) if value.is_Rational else exact_fraction(approximate(value, new_context(bits)))


def scale_order(cell: Cell) -> tuple[int, sp.Expr]:
    """Return n and a for which a cell's scale function is a times derivative n of W. For Z, n is -1, and 1 is added."""
    order = int(cell["derivative"])
    return (order - 1, cell["delta"]) if cell["kind"].name == "Z" else (order, sp.S.One)


def by_groups(cells: list[Cell], key: Callable[[Cell], Any], solve: Callable[[list[Cell]], list[Any]]) -> list[Any]:
    """Return the results of the cells in their order, from one call for all that have the same key."""
    keys = list(map(key, cells))
    groups = sp.sift(range(len(cells)), keys.__getitem__)
    results = {shared: iter(solve([cells[i] for i in places])) for shared, places in groups.items()}
    return [next(results[shared]) for shared in keys]
