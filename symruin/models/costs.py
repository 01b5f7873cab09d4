"""The order in which "auto" tries the solvers for claims with atoms or kinks. The lowest cost comes first."""

import math
from collections.abc import Callable

import sympy as sp

from symruin import limits
from symruin.process import Process
from symruin.quantities import Cell
from symruin.solvers.arguments import nearby_fraction

Cost = Callable[[Process, list[Cell], int], float]

# The cost of a solver that does not count its work. Any that counts it, and stays within the limit, comes sooner.
UNCOUNTED = 2 * limits.MAX_WORK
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


def inversion_cost(process: Process, cells: list[Cell], digits: int) -> float:
    """Return infinity where the general inversion would only take long to refuse, and else no count."""
    if not (atoms := process.claims.atom_list()):
        return (
            math.inf if digits > _MOST_AT_KINKS and any(_meets_a_kink(process, cell) for cell in cells) else UNCOUNTED
        )

    def is_smooth(cell: Cell) -> bool:
        t = cell.get("t", sp.oo)
        is_late = t != sp.oo and nearby_fraction(t / process.waits.mean, 53) >= _LATE
        return is_late or nearby_fraction(cell["u"] / atoms[-1][0], 53) >= _FAR

    return UNCOUNTED if len(atoms) <= MANY_ATOMS and all(map(is_smooth, cells)) else math.inf
