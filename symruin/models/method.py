"""What a row of the table of methods says."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symruin import limits
from symruin.process import GENERAL_CLAIMS, NO_PREMIUM, RENEWAL, Feature, Process
from symruin.quantities import Cell, Quantity

# A test of a process, and the words for what it asks.
Need = tuple[Callable[[Process], Any], str]
Solver = Callable[[Process, Quantity, list[Cell], int], list[Any]]

# The features of the renewal model. A new feature does not belong here: each row must take it on by itself.
ANY = frozenset({GENERAL_CLAIMS, RENEWAL, NO_PREMIUM})
LOADING: Need = (lambda p: not p.certain_ruin, "a positive loading")


@dataclass(frozen=True, eq=False)
class Method:
    """One way to one quantity. A process must meet its `needs`, and have no feature outside `supports`."""

    quantity: Quantity
    name: str
    # A result of `theory`, which gives a formula and, with `numbers`, its values.
    derive: Callable[..., Any] | None = None
    needs: tuple[Need, ...] = ()
    supports: frozenset[Feature] = frozenset()
    # The horizon that it serves, where the quantity has both.
    finite: bool | None = None
    # Values for cells, the same with proved bounds, and a rough count of the work.
    solve: Solver | None = None
    prove: Solver | None = None
    cost: Callable[[Process, list[Cell], int], float] = lambda process, cells, digits: 0
    # Doubles for flat arrays of arguments, with NaN where they cannot hold their digits.
    kernel: Callable[[Process, Quantity, Mapping[str, np.ndarray]], np.ndarray] | None = None
    # The value at a cell that needs no computation, or None.
    shortcut: Callable[[Process, Quantity, Cell, int], Any] | None = None
    # The algorithm of a quantity that has a call of its own.
    call: Callable[..., Any] | None = None
    # Whether `method=` takes its name.
    named: bool = True
    numbers: bool = True
    # The formula holds only for u = 0.
    from_zero: bool = False
    # The formula is arithmetic and exponentials in simple roots, so it also runs on intervals and on arrays.
    elementary: bool = False
    most_order: int = limits.MAX_SYMBOLIC_MOMENT
    # A grid is cut into pieces of at least this many cells: with fewer, too little work would be shared.
    piece: int = 128

    def lacks(self, process: Process) -> str | None:
        """Return the words for the first thing that it needs and the process does not give."""
        if others := sorted(process.features - self.supports):
            return others[0].without
        return next((what for test, what in self.needs if not test(process)), None)
