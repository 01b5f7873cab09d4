"""Phase-type models in machine floats, on whole arrays.

Every sum has positive terms, so the relative error grows only with the number of steps, in the tails too. A cell
whose estimated error is too large comes back as NaN, for the caller to compute otherwise.
"""

import math
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symruin.numeric.poisson import falling_mixture, falling_reach, poisson_floats, poisson_reach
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
_MOST_MARKS = 2**16
_CALL = 2000  # operations that one call of NumPy costs
_STEPS = 256  # of the ladder in doubles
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


def _rounding(steps: Any, dtype: Any) -> Any:
    """Return the relative error if each step errs by one rounding, all the same way."""
    return (steps + 64) * float(np.finfo(dtype).eps) / 2


def _settled(values: np.ndarray, error: np.ndarray, quantity: Quantity) -> np.ndarray:
    """Return the quantity from probabilities of ruin and their absolute errors, with NaN where those are too large."""
    values = 1 - values if quantity.complement else values
    return np.where(error < TOLERANCE * values, values, np.nan)


def _mixed(means: np.ndarray, table: np.ndarray, bits: int) -> np.ndarray:
    """Return the mean of the table's rows over a Poisson index, for each mean in rising order."""
    rows = max(_BLOCK // len(table), 16)
    parts = []
    for block in np.split(means, range(rows, len(means), rows)):
        count = min(poisson_reach(float(block[-1]), bits) + 1, len(table))
        parts.append(poisson_floats(block, count, table.dtype) @ table[:count])
    return np.concatenate(parts)


def finite_time(process: Process, quantity: Quantity, grid: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return a quantity in time at each cell of flat arrays u, t and perhaps y."""
    chain, values = chain_of(process), np.full(len(grid["u"]), np.nan)
    if not _rates_fit(chain):
        return values
    # Exact zeros are left out: they would only be tried again with longer tails.
    zero = ((grid["t"] == 0) | (grid.get("y", 1) == 0)) & (not quantity.density)
    waiting = ~zero
    with np.errstate(under="ignore"):
        for bits in _CUTS[:1] if quantity.complement else _CUTS:
            left = np.flatnonzero(waiting)
            while len(left) and len(chosen := _worthwhile(chain, {name: grid[name][left] for name in grid}, bits)):
                cells, left = left[chosen], np.delete(left, chosen)
                values[cells] = _one_table(chain, quantity, {name: grid[name][cells] for name in grid}, bits)
            waiting[left] = False
            waiting &= np.isnan(values)
        values *= float(chain.scale(quantity))
    # An underflow is no exact zero: it may yet be divided by the probability of ruin.
    return np.where(zero, float(bool(quantity.complement)), np.where(values > 0, values, np.nan))


def _lengths(chain: Chain, grid: Mapping[str, Any], bits: int) -> list[Any]:
    """Return about how many marks, events and marks beyond 0 each cell needs."""
    rates = {"u": chain.mark_rate, "t": chain.event_rate, "y": chain.mark_rate}
    means = [float(rate) * np.minimum(grid.get(n, 0 * grid["u"]), 1e15 / float(rate)) for n, rate in rates.items()]
    return [mean + np.sqrt(1.4 * bits * mean) + bits / 8 for mean in means]


def _operations(chain: Chain, lengths: list[Any], depths: Any) -> Any:
    """Return the cost of the tables for so many values of y, in operations on one double."""
    marks, events, beyond = lengths
    steps = 2 * events + marks
    each = np.where(_rounding(steps + beyond, np.float64) < TOLERANCE, 1, 8)
    table = (events * (marks + events / 2) * each + steps * _CALL) * chain.sums
    return np.minimum(depths, len(chain.claim_moves)) * table + 4 * _CALL * beyond


def _worthwhile(chain: Chain, grid: Mapping[str, np.ndarray], bits: int) -> np.ndarray:
    """Return the places of the cells for which one table saves most, against the inversion. There may be none."""
    # The inversion costs this much for a cell, and ten times as much for a horizon, however long.
    rival, count = 1e7 * (1 + len(chain.claim_moves) ** 2 / 100), len(grid["u"])
    largest = _lengths(chain, {name: column.max() for name, column in grid.items()}, bits)
    if _operations(chain, largest, count if "y" in grid else 1) < 10 * rival and largest[0] * count < _MOST_ENTRIES:
        return np.arange(count)
    lengths = _lengths(chain, grid, bits)
    order = np.argsort(_operations(chain, lengths, 1), kind="stable")

    def distinct(name: str) -> Any:
        firsts = np.unique(grid[name][order], return_index=True)[1] if name in grid else [0]
        return np.cumsum(np.bincount(firsts, minlength=count))

    # Entry k is for a table that serves the k + 1 cheapest cells.
    marks, events, beyond = (np.maximum.accumulate(length[order]) for length in lengths)
    starts, times, depths = map(distinct, "uty")
    operations = _operations(chain, [marks, events, beyond], depths)
    fits = (operations < _MOST_OPERATIONS) & (marks * (events + times + starts) < _MOST_ENTRIES)
    savings = fits * (rival * (10 * times + np.arange(1, count + 1)) - operations)
    return order[: savings.argmax() + 1 if savings.max() > 0 else 0]


def _one_table(chain: Chain, quantity: Quantity, grid: Mapping[str, np.ndarray], bits: int) -> np.ndarray:
    """Return the cells' values without `Chain.scale`, with Poisson tails that are cut at 2**-bits."""
    density, rates = quantity.density, (chain.mark_rate, chain.event_rate, chain.mark_rate)
    (us, by_u), (ts, by_t), (ys, by_y) = (np.unique(grid.get(n, 0 * grid["u"]), return_inverse=True) for n in "uty")
    marks, events, beyond = (
        poisson_reach(float(rate) * float(column[-1]), bits) + 2
        for rate, column in zip(rates, (us, ts, ys), strict=True)
    )
    # A cell's value has passed through only the steps that it needs itself.
    of_u, of_t, of_y = _lengths(chain, grid, bits)
    steps = of_u + 2 * of_t + of_y
    dtype = np.float64 if _rounding(steps.max(), np.float64) < TOLERANCE else np.longdouble
    us, ts, ys = (column * _number(rate, dtype) for rate, column in zip(rates, (us, ts, ys), strict=True))
    row, penalties = partial(_row, dtype), np.ones((1, len(chain.claim_moves)), dtype)
    if "y" in grid:
        # Row k is the chance of ending at mark k, which needs no subtraction.
        ends = np.array(list(chain.endings(row, dtype, [1] + [0] * beyond)))
        penalties = _mixed(ys, ends[1:] if density else np.cumsum(ends[:-1], axis=0), bits)

    def factors(penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        table = chain.table(row, penalty, events, marks)
        # Row k is then for k events by the time t: ruin at the next one, or at any so far.
        table = table if density else np.cumsum(np.vstack([0 * table[:1], table[:-1]]), axis=0)
        return poisson_floats(us, marks, dtype), _mixed(ts, table, bits)

    values = read_out(penalties, factors, (by_u, by_t, by_y))
    return _settled(values, _rounding(steps, dtype) * values + 2.0 ** (3 - bits), quantity)


def ultimate(process: Process, quantity: Quantity, grid: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return ultimate ruin or survival in the classical model with a positive loading, at each u.

    The falls of the surplus below its last low, laid end to end, make a chain on the claims' phases. Ruin is that
    chain outlasting the marks in u.
    """
    chain, values = chain_of(process), np.full(len(grid["u"]), np.nan)
    if not _rates_fit(chain) or not (cells := grid["u"] < _MOST_MARKS / float(chain.mark_rate)).any():
        return values
    if (ladder := _ladder(chain, process.loading)) is None:
        return values
    means = grid["u"][cells] * _number(chain.mark_rate, np.longdouble)
    with np.errstate(under="ignore"):
        alive, stride = _alive(*ladder, falling_reach(float(means.max())))
        found = falling_mixture(alive, means)
        # A fall lasts at least half a mean claim, on average. Each brings the same few roundings of its first phase.
        marks = means.astype(float) + 8 * np.sqrt(means.astype(float))
        per_mark = 3 + 8 / max(2, float(chain.mark_rate * process.claims.mean))
        relative = _rounding(marks * per_mark + 4 * len(chain.claim_moves), np.longdouble) + _rounding(
            4 * (marks / stride + math.sqrt(len(alive))) - np.log(found + _LEAST**2), np.float64
        )
        values[cells] = _settled(found, relative * found + 2.0 ** -_CUTS[-1], quantity)
    return values


def _ladder(chain: Chain, loading: sp.Expr) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the first phase of a fall and the moves at a mark, in long doubles, unless a weight is out of range."""
    phases, number = len(chain.claim_moves), cache(partial(_number, dtype=np.longdouble))
    table = np.zeros((phases + 1, phases + 1), np.longdouble)
    for i, row in enumerate(rows := (*chain.claim_moves, chain.starts[0])):
        for j, weight in row.items():
            table[i, -1 if j == "end" else j] = number(weight)
    if np.count_nonzero(table > _LEAST) < sum(map(len, rows)):
        return None
    try:
        with np.errstate(all="raise"):
            fall = _visits(table.copy())
    except FloatingPointError:
        return None
    fall *= number(1 / (1 + loading)) / fall.sum()
    return fall, table[:-1, :-1] + np.outer(table[:-1, -1], fall)


def _alive(state: np.ndarray, step: np.ndarray, marks: int) -> tuple[np.ndarray, int]:
    """Return the chances of outlasting 0, 1, ... marks, and the number of marks in each step that is taken in doubles.

    The rounding of a matrix counts each time it is used, so it is squared in long doubles until few steps are left.
    """
    within = np.ones((len(state), 1), step.dtype)
    while marks > _STEPS * within.shape[1]:
        within, step = np.hstack([within, step.dot(within)]), _square(step)
    states, step = [state.astype(float)], step.astype(float)
    while len(states) * within.shape[1] < marks:
        states.append(states[-1].dot(step))
    return (np.array(states) @ within.astype(float)).ravel(), within.shape[1]


def _square(matrix: np.ndarray) -> np.ndarray:
    """Long doubles have no BLAS, so the zeros of a large matrix are worth skipping."""
    if np.count_nonzero(matrix) > matrix.size / 2 - 500:
        return matrix.dot(matrix)
    return np.array([row[used].dot(matrix[used]) for row, used in zip(matrix, matrix > 0, strict=True)])


def _visits(rest: np.ndarray) -> np.ndarray:
    """Return the mean number of visits to each phase, by an elimination that never subtracts.

    It is that of Grassmann, Taksar and Heyman. The last row holds the start, and the last column the chances of ending.
    """
    phases = len(rest) - 1
    leaving = np.zeros(phases, rest.dtype)
    for k in range(phases):
        leaving[k] = rest[k, k + 1 :].sum()
        into = k + 1 + rest[k + 1 :, k].nonzero()[0]
        rest[into, k + 1 :] += rest[into, k, None] * (rest[k, k + 1 :] / leaving[k])
    visits = np.append(np.zeros(phases, rest.dtype), 1)
    for k in reversed(range(phases)):
        visits[k] = visits[k + 1 :] @ rest[k + 1 :, k] / leaving[k]
    return visits[:-1]
