"""The rows of the table of methods for claims that are nothing but atoms. All need exponential waits."""

import math
from collections.abc import Iterator
from functools import partial

from symruin import limits
from symruin import quantities as q
from symruin.models.costs import MANY_ATOMS, UNCOUNTED, Cost
from symruin.models.method import Method, Need
from symruin.models.scale_rows import in_form
from symruin.process import GENERAL_CLAIMS, NO_PREMIUM, Process
from symruin.solvers.atoms import at_ruin, fourier, in_time, renewal, roots, ultimate
from symruin.theory.ultimate import lattice

_ATOMS: Need = (
    lambda p: not p.claims.is_abstract and p.claims.atom_list() is not None,
    "claims that take finitely many amounts",
)
_LATTICE: Need = (
    lambda p: lattice.applies(p.claims),
    f"claims of up to 3 amounts, or of up to {lattice.MOST_ATOMS} that are multiples of one step",
)
_row = partial(Method, needs=(_ATOMS,), supports=frozenset({GENERAL_CLAIMS}))
_ANY_PREMIUM = frozenset({GENERAL_CLAIMS, NO_PREMIUM})

# About the work of a grid, whose refusal is quick.
_GRID_WORK = 1_000_000
# For data, "auto" starts no exact sum that needs more work than this.
_MOST_FOR_DATA = 10_000_000
# With more amounts the cells may take seconds, and up to so many digits a grid is quick.
_FEW_AMOUNTS, _QUICK_DIGITS = 3, 7


def _exact_cost(work: Cost, process: Process, cells: list[q.Cell], digits: int) -> float:
    most = _MOST_FOR_DATA if len(process.claims.atom_list() or ()) > MANY_ATOMS else limits.MAX_WORK
    return needed if (needed := work(process, cells, digits)) <= most else math.inf


def _after_quick_sums(process: Process, cells: list[q.Cell], digits: int) -> float:
    return _GRID_WORK


def _for_data(process: Process, cells: list[q.Cell], digits: int) -> float:
    """A few amounts go to the cells first, which give any digits."""
    few = _FEW_AMOUNTS if digits <= _QUICK_DIGITS else 4 * _FEW_AMOUNTS
    return _GRID_WORK if len(process.claims.atom_list() or ()) > few else UNCOUNTED + _GRID_WORK


def _solvers() -> Iterator[Method]:
    chances = (q.RUIN_PROBABILITY, q.SURVIVAL_PROBABILITY)
    for quantity in (*chances, q.RUIN_TIME_TRANSFORM, q.SCALE_FUNCTION):
        row = partial(_row, quantity, finite=False if quantity.has_horizons else None)
        supports = _ANY_PREMIUM - {NO_PREMIUM} if quantity is q.SCALE_FUNCTION else _ANY_PREMIUM
        cost = partial(_exact_cost, partial(ultimate.work, quantity))
        yield row("lattice", supports=supports, solve=ultimate.solve, cost=cost)
        yield row("grid", solve=renewal.solve, cost=_after_quick_sums)
    for quantity, solve in (
        (q.DEFICIT_CDF, at_ruin.deficit_cdf),
        (q.EXPONENTIAL_PARISIAN_RUIN, at_ruin.exponential_delay),
        (q.RUIN_TIME_MOMENT, at_ruin.moment),
        (q.RUIN_TIME_SUMMARY, at_ruin.summary),
    ):
        yield _row(quantity, "grid", finite=False if quantity.has_horizons else None, solve=solve, cost=_for_data)
    exact = partial(_row, supports=_ANY_PREMIUM, solve=in_time.solve, cost=partial(_exact_cost, in_time.work), piece=32)
    for quantity in chances:
        yield exact(quantity, "lattice", finite=True, prove=in_time.prove)
        yield _row(quantity, "grid", finite=True, solve=fourier.solve, cost=_after_quick_sums, piece=1)
    yield exact(q.RUIN_TIME_DENSITY, "lattice", cost=_after_quick_sums)
    yield _row(q.ADJUSTMENT_COEFFICIENT, "roots", solve=roots.adjustment_coefficient, cost=_after_quick_sums)


def _formulas() -> Iterator[Method]:
    """Yield the finite sums. The solvers of the same name give their numbers."""
    row = partial(_row, needs=(_ATOMS, _LATTICE), numbers=False)
    yield row(q.RUIN_PROBABILITY, "lattice", lattice.ruin_probability, finite=False)
    yield row(q.RUIN_TIME_TRANSFORM, "lattice", lattice.ruin_time_transform)
    yield from in_form(row, "lattice", lattice.by_sum)


ROWS = (*_solvers(), *_formulas())
