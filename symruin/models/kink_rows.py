"""The rows of the table of methods for claims with atoms or kinks, in the classical model without volatility."""

import math
from collections.abc import Iterator
from functools import partial

import sympy as sp

from symruin import quantities as q
from symruin.laws.evaluators import X
from symruin.models.costs import UNCOUNTED
from symruin.models.method import Method, Need, Solver
from symruin.parsing.exact import sign
from symruin.process import GENERAL_CLAIMS, NO_PREMIUM, Feature, Process
from symruin.solvers.kinks import in_time, on_grid, ultimate
from symruin.solvers.kinks.layout import MOST_PIECES
from symruin.solvers.kinks.plan import METHOD

# The multiple of the last break from which the inversion is the quicker: in general, for bounded claims with a
# horizon, and with a horizon of many claims.
_FAR, _BOUNDED, _LONG = 400, 30, 12
_MANY_CLAIMS = 40


def _has_pieces(process: Process) -> bool:
    claims = process.claims
    return 0 < len(claims.break_points()) < MOST_PIECES and len(claims.tail_pieces(X) or ()) > 1


_PIECES: Need = (_has_pieces, f"claims with a known tail that has from 1 to {MOST_PIECES - 1} breaks")
_BOUNDED_DENSITY: Need = (
    lambda p: p.claims.atom_list() is None and p.claims.tail_pieces(X)[-1].tail == 0,  # type: ignore[index]
    "bounded claims",
)


def _grid_cost(process: Process, cells: list[q.Cell], digits: int) -> float:
    """Come first where the cells would be slow, and else last."""
    if digits > on_grid.DIGITS:
        return math.inf
    return UNCOUNTED + (-2 if any(sign(cell["t"] * process.intensity - _MANY_CLAIMS) == 1 for cell in cells) else 2)


def _cost(quantity: q.Quantity, process: Process, cells: list[q.Cell], digits: int) -> float:
    """Come before the general inversion, unless that applies and is the quicker."""
    if process.claims.has_atoms() and (quantity.density or cells[0].get("derivative")):
        return UNCOUNTED - 1
    counts = [cell["t"] * process.intensity for cell in cells if cell.get("t", sp.oo) != sp.oo]
    times = _BOUNDED if counts and process.claims.tail_decay() == sp.oo else _FAR
    times = _LONG if any(sign(count - _MANY_CLAIMS) == 1 for count in counts) else times
    least = times * process.claims.break_points()[-1]
    return UNCOUNTED + (1 if all(sign(cell["u"] - least) == 1 for cell in cells) else -1)


def _row(quantity: q.Quantity, solve: Solver, finite: bool, *more: Feature) -> Method:
    horizon, supports = finite if quantity.has_horizons else None, frozenset({GENERAL_CLAIMS, *more})
    cost = partial(_cost, quantity)
    return Method(quantity, METHOD, None, (_PIECES,), supports, horizon, solve=solve, cost=cost, piece=10_000)


def _rows() -> Iterator[Method]:
    for quantity, solve in (
        (q.RUIN_PROBABILITY, ultimate.ruin),
        (q.GERBER_SHIU, ultimate.ruin),
        (q.SURVIVAL_PROBABILITY, ultimate.scale),
        (q.RUIN_TIME_TRANSFORM, ultimate.ruin),
        (q.RUIN_TIME_MOMENT, ultimate.moment),
        (q.RUIN_TIME_SUMMARY, ultimate.summary),
        (q.DEFICIT_CDF, ultimate.deficit),
        (q.DEFICIT_DENSITY, ultimate.deficit),
        (q.SCALE_FUNCTION, ultimate.scale),
        (q.EXPONENTIAL_PARISIAN_RUIN, ultimate.exponential_delay),
        (q.PARISIAN_RUIN, in_time.fixed_delay),
    ):
        yield _row(quantity, partial(ultimate.in_groups, solve), False)
    for quantity in (q.RUIN_PROBABILITY, q.SURVIVAL_PROBABILITY):
        yield _row(quantity, in_time.solve, True, NO_PREMIUM)
        needs, supports = (_PIECES, _BOUNDED_DENSITY), frozenset({GENERAL_CLAIMS})
        yield Method(quantity, "grid", None, needs, supports, True, solve=on_grid.solve, cost=_grid_cost)
    yield _row(q.RUIN_TIME_DENSITY, in_time.solve, True)


ROWS = tuple(_rows())
