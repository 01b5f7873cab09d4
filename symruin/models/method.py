"""What a row of the table of methods says."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symruin import limits
from symruin.laws import Law
from symruin.process import FIRST_WAIT, GENERAL_CLAIMS, GENERAL_WAITS, NO_PREMIUM, RENEWAL, Feature, Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import Ask, nearby_fraction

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

# A law with more atoms than this is data.
MANY_ATOMS = 200
# An inversion converges only where the kinks have died out: at so many times the largest atom, or so many claims.
_FAR, _LATE = 20, 200
# With a kink of the claims on its way, it gives fewer digits than this in a short time.
_MOST_AT_KINKS = 20


def _meets_a_kink(process: Process, cell: Cell) -> bool:
    """Say whether t is short and u is small, and yet the surplus can pass a break of the claims."""
    if (t := cell.get("t", sp.oo)) == sp.oo or not (breaks := process.claims.break_points()):
        return False
    u, first, last, gain, count = (
        nearby_fraction(each, 53)
        for each in (cell["u"], breaks[0], breaks[-1], process.premium * t, t / process.waits.mean)
    )
    return u < _FAR * last / 2 and u + gain >= first and count < _LATE / 10


def has_sums(law: Law) -> bool:
    """Say whether the sum of n amounts has an explicit density."""
    return law.sum_density(sp.Dummy(integer=True), sp.Dummy()) is not None


def inversion_cost(process: Process, cells: list[Cell], digits: int) -> float:
    """Return infinity where the general inversion would only take long to refuse, and else 0."""
    if not (atoms := process.claims.atom_list()):
        return math.inf if digits > _MOST_AT_KINKS and any(_meets_a_kink(process, cell) for cell in cells) else 0

    def is_smooth(cell: Cell) -> bool:
        t = cell.get("t", sp.oo)
        is_late = t != sp.oo and nearby_fraction(t / process.waits.mean, 53) >= _LATE
        return is_late or nearby_fraction(cell["u"] / atoms[-1][0], 53) >= _FAR

    return 0 if len(atoms) <= MANY_ATOMS and all(map(is_smooth, cells)) else math.inf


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
    cost: Callable[[Process, list[Cell], int], float] = lambda process, cells, digits: 0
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
