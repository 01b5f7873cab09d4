"""Phase-type models in machine floats, on whole arrays.

Every sum has positive terms, so the relative error grows only with the number of steps, in the tails too. A cell
whose estimated error is too large comes back as NaN, for the caller to compute otherwise.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from symruin.numeric.poisson import poisson_floats, poisson_reach
from symruin.process import Process
from symruin.quantities import Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.phases.chain import Chain, Row, chain_of, read_out

TOLERANCE = 5e-13  # half the relative error of 1e-12 that `dtype=float` allows
# Poisson tails are cut at these powers of 2: first for ordinary values, then for ever smaller ones.
_CUTS = (70, 200, 960)
# Budgets of time and of memory, past which the cells go to another method.
_MOST_OPERATIONS = 2 * 10**10
_MOST_ENTRIES = 3 * 10**8
_BLOCK = 2**15  # Poisson weights held at once; found by trial
# A product of two numbers between this and its inverse is a double with all its digits.
_LEAST = 1e-140


def _number(value: sp.Expr, dtype: Any) -> Any:
    fraction = nearby_fraction(value, 120)
    high = float(fraction)
    return dtype(high) + dtype(float(fraction - type(fraction)(high)))


def _row(dtype: Any, weights: Mapping[Any, sp.Expr]) -> Row:
    return [(source, _number(weight, dtype)) for source, weight in weights.items()], 1


def _rates_fit(chain: Chain) -> bool:
    return all(_LEAST < float(rate) < 1 / _LEAST for rate in (chain.mark_rate, chain.event_rate))


def _type_for(steps: float) -> tuple[Any, float]:
    """Return the first type that holds the tolerance, and its error, if each step errs by one rounding the same way."""
    errors = [(dtype, (steps + 64) * float(np.finfo(dtype).eps) / 2) for dtype in (np.float64, np.longdouble)]
    return next((pair for pair in errors if pair[1] < TOLERANCE), errors[-1])


def _mixed(means: np.ndarray, table: np.ndarray, bits: int) -> np.ndarray:
    """Return the mean of the table's rows over a Poisson index, for each mean in rising order."""
    rows = max(_BLOCK // len(table), 16)
    parts = []
    for block in np.split(means, range(rows, len(means), rows)):
        count = min(poisson_reach(float(block[-1]), bits) + 1, len(table))
        parts.append(poisson_floats(block, count, table.dtype) @ table[:count])
    return np.concatenate(parts)


def _refined(compute: Any, quantity: Quantity, asked: np.ndarray) -> np.ndarray:
    """Return compute(cells, bits) -> (values, relative error), with each cut in turn for the cells that need it."""
    result, waiting = np.full(len(asked), np.nan), np.flatnonzero(asked)
    for bits in _CUTS:
        if not len(waiting) or (found := compute(waiting, bits)) is None:
            break
        values, relative = found
        error = relative * values + 2.0 ** (3 - bits)
        values = 1 - values if quantity.complement else values
        good = error < TOLERANCE * values
        result[waiting[good]] = values[good]
        waiting = waiting[~good] if not quantity.complement else waiting[:0]
    return result


def finite_time(process: Process, quantity: Quantity, grid: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return a quantity in time at each cell of flat arrays u, t and perhaps y."""
    chain, density = chain_of(process), quantity.density
    if not _rates_fit(chain):
        return np.full(len(grid["u"]), np.nan)
    mark_rate, event_rate = float(chain.mark_rate), float(chain.event_rate)

    def compute(cells: np.ndarray, bits: int) -> tuple[np.ndarray, float] | None:
        (us, by_u), (ts, by_t), (ys, by_y) = (
            np.unique(grid.get(n, 0 * grid["u"])[cells], return_inverse=True) for n in "uty"
        )
        marks, events, beyond = (
            poisson_reach(rate * float(column[-1]), bits) + 2
            for rate, column in ((mark_rate, us), (event_rate, ts), (mark_rate, ys))
        )
        tables = min(len(ys), len(chain.claim_moves))
        dtype, error = _type_for(2 * events + marks + beyond)
        operations = (
            tables * events * (marks + events / 2) * chain.sums * (1 if dtype is np.float64 else 8) + beyond * 5000
        )
        # Past this the inversion, which costs the same at any t, is the cheaper way.
        if (
            operations > min(10**8 * len(ts) + 10**7 * len(cells), _MOST_OPERATIONS)
            or marks * (events + len(ts) + len(us)) > _MOST_ENTRIES
        ):
            return None
        rates = [_number(rate, dtype) for rate in (chain.mark_rate, chain.event_rate)]
        row, penalties = partial(_row, dtype), np.ones((1, len(chain.claim_moves)), dtype)
        if "y" in grid:
            # Row k is the chance of ending at mark k, which needs no subtraction.
            ends = np.array(list(chain.endings(row, dtype, [1] + [0] * beyond)))
            penalties = _mixed(ys * rates[0], ends[1:] if density else np.cumsum(ends[:-1], axis=0), bits)

        def factors(penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            table = chain.table(row, penalty, events, marks)
            # Row k is then for k events by the time t: ruin at the next one, or at any so far.
            table = table if density else np.cumsum(np.vstack([0 * table[:1], table[:-1]]), axis=0)
            return poisson_floats(us * rates[0], marks, dtype), _mixed(ts * rates[1], table, bits)

        return read_out(penalties, factors, (by_u, by_t, by_y)), error

    # Exact zeros are left out: they would only be tried again with longer tails.
    zero = ((grid["t"] == 0) | (grid.get("y", 1) == 0)) & (not density)
    with np.errstate(under="ignore"):
        values = float(chain.scale(quantity)) * _refined(compute, quantity, ~zero)
    # An underflow is no exact zero: it may yet be divided by the probability of ruin.
    return np.where(zero, float(bool(quantity.complement)), np.where(values > 0, values, np.nan))


def ultimate(process: Process, quantity: Quantity, grid: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return ultimate ruin or survival in the classical model with a positive loading, at each u.

    The falls of the surplus below its last low, laid end to end, make a chain on the claims' phases. Ruin is that
    chain outlasting the marks in u.
    """
    chain = chain_of(process)
    if not _rates_fit(chain):
        return np.full(len(grid["u"]), np.nan)
    phases = len(chain.claim_moves)
    # A fall lasts at least half a mean claim, on average. Each brings the same few roundings of its first phase's law.
    falls_per_mark = 2 / max(2, float(chain.mark_rate * process.claims.mean))

    def compute(cells: np.ndarray, bits: int) -> tuple[np.ndarray, float] | None:
        us, by_u = np.unique(grid["u"][cells], return_inverse=True)
        marks = poisson_reach(float(chain.mark_rate) * float(us[-1]), bits) + 2
        if marks * (phases**2 + 2000 + 4 * len(us)) > 10**7 * (10 + phases):
            return None
        dtype, error = _type_for(marks * (1 + 4 * falls_per_mark) + 4 * phases)
        moves, start = np.zeros((phases, phases + 1), dtype), np.zeros(phases, dtype)
        for i, row in enumerate(chain.claim_moves):
            for j, weight in row.items():
                moves[i, -1 if j == "end" else j] = _number(weight, dtype)
        for i, weight in chain.starts[0].items():
            start[i] = _number(weight, dtype)
        weights = sum(map(len, (*chain.claim_moves, chain.starts[0])))
        if np.count_nonzero(moves > _LEAST) + np.count_nonzero(start > _LEAST) < weights:
            return None
        try:
            with np.errstate(all="raise"):
                fall = _visits(start, moves)
        except FloatingPointError:
            return None
        fall *= _number(1 / (1 + process.loading), dtype) / fall.sum()
        step, alive, state = moves[:, :-1] + np.outer(moves[:, -1], fall), np.zeros((marks, phases), dtype), fall
        for j in range(marks):
            alive[j], state = state, state @ step
        return _mixed(us * _number(chain.mark_rate, dtype), alive.sum(axis=1), bits)[by_u], error

    with np.errstate(under="ignore"):
        return _refined(compute, quantity, np.ones(len(grid["u"]), bool))


def _visits(start: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Return the mean number of visits to each phase, by an elimination that never subtracts.

    It is that of Grassmann, Taksar and Heyman: the last column of `moves` holds the chances of ending.
    """
    rest, phases = np.vstack([moves, np.append(start, 0)]), len(start)
    leaving = np.zeros(phases, start.dtype)
    for k in range(phases):
        leaving[k] = rest[k, k + 1 :].sum()
        into = k + 1 + np.flatnonzero(rest[k + 1 :, k])
        rest[into, k + 1 :] += np.outer(rest[into, k], rest[k, k + 1 :] / leaving[k])
    visits = np.append(np.zeros(phases, start.dtype), 1)
    for k in reversed(range(phases)):
        visits[k] = visits[k + 1 :] @ rest[k + 1 :, k] / leaving[k]
    return visits[:-1]
