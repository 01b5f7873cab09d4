"""What a row of the table of methods says."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symruin import limits
from symruin.laws import Law
from symruin.models.costs import UNCOUNTED, Cost
from symruin.process import FIRST_WAIT, GENERAL_CLAIMS, GENERAL_WAITS, NO_PREMIUM, RENEWAL, Feature, Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import Ask

# A test of a process, and the words for what it asks.
Need = tuple[Callable[[Process], Any], str]
Solver = Callable[[Process, Quantity, list[Cell], int], list[Any]]

# The features of the renewal model. A new feature does not belong here: each row must take it on by itself.
ANY = frozenset({GENERAL_CLAIMS, RENEWAL, NO_PREMIUM})
WAITS = frozenset({GENERAL_WAITS, FIRST_WAIT})
LOADING: Need = (lambda p: not p.certain_ruin, "a positive loading")
NOT_RATIONAL: Need = (lambda p: not p.claims.is_rational, "claims whose transform is not rational")
EXPONENTIAL: Need = (lambda p: p.claim_rate is not None, "exponential claims")
VOLATILE: Need = (lambda p: p.diffuses, "a volatility above 0")
SMOOTHED: Need = (lambda p: not (p.diffuses and p.claims.has_atoms()), "claims without atoms, or no volatility")
CONVOLUTIONS: Need = (lambda p: p.claims.is_rational or has_sums(p.claims), "claims with explicit convolutions")


def has_sums(law: Law) -> bool:
    """Say whether the sum of n amounts has an explicit density."""
    return law.sum_density(sp.Dummy(integer=True), sp.Dummy()) is not None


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
    # Values for cells, the same with proved bounds, and a rough count of the work. "auto" tries no solver whose
    # work is infinite, if there is another.
    solve: Solver | None = None
    prove: Solver | None = None
    cost: Cost = lambda process, cells, digits: UNCOUNTED
    # Values from those of other quantities, which its first argument gives.
    compose: Callable[[Ask, Process, Quantity, list[Cell], int], list[Any]] | None = None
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

    def is_elementary(self, process: Process) -> bool:
        """Say whether its formula is `elementary` for a process: no other waits give the roots of a polynomial."""
        return self.elementary and process.has_rational_waits

    def lacks(self, process: Process) -> str | None:
        """Return the words for the first thing that it needs and the process does not give."""
        if others := sorted(process.features - self.supports):
            return others[0].without
        return next((what for test, what in self.needs if not test(process)), None)
