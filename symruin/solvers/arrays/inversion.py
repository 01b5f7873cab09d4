"""Choose the runs, and deliver each cell whose estimated error is small enough.

The error has three parts. Roundings, the claims' transform and the roots are tracked through every operation. What a
line aliases is known from the size that the quantity can have. What its window cuts off is judged by two rival windows.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from symruin import quantities as q
from symruin.errors import PrecisionError
from symruin.numeric import pairs
from symruin.numeric.bridge import approximate
from symruin.numeric.filtered import Aim
from symruin.numeric.pairs import Pair
from symruin.numeric.runtime.machine import new_context
from symruin.process import Process
from symruin.solvers import general
from symruin.solvers.arrays.equation import Equation
from symruin.solvers.arrays.run import Runs
from symruin.solvers.arrays.tilts import Tilt, Tilts
from symruin.value import make_value

QUANTITIES = frozenset(
    {q.RUIN_PROBABILITY, q.SURVIVAL_PROBABILITY, q.RUIN_TIME_DENSITY, q.RUIN_TIME_TRANSFORM}
    | {q.DEFICIT_CDF, q.DEFICIT_DENSITY, q.JOINT_DENSITY, *q.BY_CAUSE.values()}
)

# The whole error must leave two guard digits, and the rivals' gaps count a hundredfold, which makes the usual four.
_GUARD_DIGITS, _DOUBT = 2, 100
_DOUBLES = 2e-13  # the relative error allowed for `dtype=float`, which promises 1e-12
# In nats, found by trial: how small a first run takes a value to be, and what it takes the formula to lose.
_SMALL, _LOST = 12, 5
# A line serves places up to this ratio, and this many of them.
_RATIO, _MOST_PLACES = 3, 256
# Budgets. A lower gain needs more nodes, in inverse proportion.
_MOST_RUNS, _LEAST_GAIN, _MOST_PHASES = 6, 2.5, 6
# An argument must lie in this range, or have the one value that needs no line.
_SMALLEST, _LARGEST = 1e-40, 1e40
_WITHOUT_LINE = {"u": 0.0, "t": math.inf, "delta": 0.0, "y": math.nan}


def solve(process: Process, quantity: q.Quantity, cells: list[q.Cell], digits: int) -> list[Any]:
    """Return the quantity at each cell: from pairs of doubles where they hold the digits, or else from mpmath."""
    mp, found = new_context(128), {}
    if cells and _serves(process, quantity):
        grid = {name: np.array([_packed(cell[name]) for cell in cells]) for name in quantity.readers}
        values, errors = _settled(process, quantity, grid, 10.0 ** -min(digits + _GUARD_DIGITS, 99))
        for k in map(int, np.flatnonzero(np.isfinite(errors))):
            found[k] = make_value(mp.mpf(values[k].real) + values[k].imag, errors[k], digits, "inversion")
    rest = [k for k in range(len(cells)) if k not in found]
    found |= zip(rest, general.solve(process, quantity, [cells[k] for k in rest], digits) if rest else [], strict=True)
    return [found[k] for k in range(len(cells))]


def in_doubles(process: Process, quantity: q.Quantity, grid: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the quantity at flat arrays of arguments, with NaN where it does not hold 12 digits."""
    if not _serves(process, quantity):
        return np.full(len(grid["u"]), np.nan)
    return _settled(process, quantity, {name: column + 0j for name, column in grid.items()}, _DOUBLES)[0].real


def _packed(value: sp.Expr) -> complex:
    """Return an argument as the pair of doubles high + i low, which NumPy can sort, or NaN if it is out of range."""
    if value in (0, sp.oo):
        return complex(value)
    number = approximate(value, new_context(128))
    if number.imag or not _SMALLEST < number.real < _LARGEST:
        return complex(math.nan)
    return complex(high := float(number.real), number.real - high)


def _serves(process: Process, quantity: q.Quantity) -> bool:
    """Say whether the claims have no kink to invert through, and the waits few enough phases for their roots."""
    claims = process.claims
    return (
        quantity in QUANTITIES
        and not (claims.has_atoms() or claims.break_points())
        and process.waits.rational_form.degree <= _MOST_PHASES
        and claims.array_transform is not None
    )


def _settled(process: Process, quantity: q.Quantity, grid: dict[str, np.ndarray], tolerance: float) -> tuple[Any, Any]:
    """Return values and their errors, or NaN. Arguments and values are pairs of doubles, each written high + i low."""
    assert process.claims.array_transform is not None
    u = grid["u"].real
    t, delta = grid.get("t", np.full(len(u), np.inf)).real, grid.get("delta", np.zeros(len(u))).real
    values, errors = np.full(len(u), np.nan + 0j), np.full(len(u), np.nan)
    # The value at u = 0 is a limit of the transform, which is used only where the premium alone moves the surplus.
    usable = (u > 0) | (process.premium != 0 and not process.diffuses)
    for name, column in grid.items():
        usable &= (column.real == _WITHOUT_LINE[name]) | ((column.real > _SMALLEST) & (column.real < _LARGEST))
    # These are 0 or 1 exactly.
    if process.certain_ruin and quantity.penalty == "one":
        usable &= (t < np.inf) | (delta > 0)
    if quantity.penalty == "oscillation" and not process.diffuses:
        return values, errors
    runs = Runs(equation := Equation(process, process.claims.array_transform), quantity)
    tilts = Tilts(equation)
    with np.errstate(all="ignore"):
        for block in _blocks(grid, np.flatnonzero(usable)):
            # Survival is not small where ruin is.
            groups = tilts.groups(u[block] * (not quantity.complement), t[block], delta[block[0]])
            for tilt, cells in ((tilt, block[group]) for tilt, group in groups):
                # Python's floats raise where NumPy's would give infinity.
                with suppress(PrecisionError, OverflowError):
                    for k, pair, error in _runs(runs, {name: grid[name][cells] for name in grid}, tilt, tolerance):
                        values[cells[k]], errors[cells[k]] = pair.high + 1j * pair.low, error
    return values, errors


def _blocks(grid: Mapping[str, np.ndarray], cells: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the cells in groups that can share their lines in u and in t. Each has one y and one delta."""
    keys = []
    for name, column in grid.items():
        places, index = np.unique(column[cells], return_inverse=True)
        bands, start = np.arange(len(places)), 0
        while name in ("u", "t") and start < len(places):
            end = int(np.searchsorted(places.real, _RATIO * places[start].real, "right"))
            bands[start:end], start = start, end
        keys.append(bands[index].tolist())
    blocks = defaultdict(list)
    for cell, key in zip(cells, zip(*keys, strict=True), strict=True):
        blocks[key].append(cell)
    for key in sorted(blocks):
        yield from _halved(grid, np.array(blocks[key]))


def _halved(grid: Mapping[str, np.ndarray], cells: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the cells in parts with few enough places. Halving the one thins out the other, if they are scattered."""
    for column in grid.values():
        if len(places := np.unique(column[cells])) > _MOST_PLACES:
            low = column[cells] < places[len(places) // 2]
            yield from _halved(grid, cells[low])
            yield from _halved(grid, cells[~low])
            return
    yield cells


def _ceiling(runs: Runs, cells: Mapping[str, np.ndarray], tilt: Tilt) -> Any:
    """Return a size for each cell that the tilted quantity hardly exceeds further out. For a probability it cannot."""
    ceiling = np.exp(tilt.u * cells["u"].real + (tilt.t * cells["t"].real if tilt.t else 0))
    if runs.quantity.density and "t" in cells:
        rate = max(abs(pole) for pole, _ in runs.equation.poles) + abs(runs.equation.rough_motion.wait_argument(*tilt))
        ceiling *= 100 * (1 / cells["t"].real + rate)
    return ceiling * 1000 / cells["y"].real if runs.quantity.density and "y" in cells else ceiling


def _runs(
    runs: Runs, block: Mapping[str, np.ndarray], tilt: Tilt, tolerance: float
) -> Iterator[tuple[np.ndarray, Pair, Any]]:
    """Yield the cells that each run settles, with their values and errors. Those out of reach are dropped.

    A run shows how large each value is, and so how the next should aim: more `nats` against aliasing, less `room`
    against roundings, and more stretch against a gap between rivals.
    """
    names = [name for name in ("u", "t", "y") if name in block and 0 < block[name][0].real < np.inf]
    waiting, count, ceiling = np.arange(len(block["u"])), max(len(names), 1), _ceiling(runs, block, tilt)
    nats, stretches = _SMALL - math.log(tolerance / _DOUBT), dict.fromkeys(names, 1.0)
    # The nats by which all the lines together may magnify the roundings.
    room = math.log(tolerance / pairs.EPS) - _SMALL - _LOST
    room = max(room, count * _LEAST_GAIN) if room > -_LOST else 0
    for _ in range(_MOST_RUNS if room else 0):
        distinct = {name: np.unique(column[waiting], return_inverse=True) for name, column in block.items()}
        places = {name: tuple(each.tolist()) for name, (each, _) in distinct.items()}
        gain = min(room / count, 0.45 * nats)
        estimate = runs.estimate(places, {name: Aim(nats, gain, stretches[name]) for name in names}, tilt)
        index = (distinct["t"][1] if "t" in block else 0, distinct["u"][1])
        values, gaps = estimate.values[index], {name: _DOUBT * gap[index] for name, gap in estimate.gaps.items()}
        aliased = _DOUBT * len(names) * ceiling[waiting] * math.exp(-nats)
        errors = values.error + aliased + sum(gaps.values())
        done = errors < tolerance * values.rounded
        yield waiting[done], values[done].value, errors[done]
        # A value that is lost in its error is taken to lie somewhat below it.
        sizes = np.where(values.rounded > errors / _DOUBT, values.rounded, errors / _DOUBT**3)
        allowed = tolerance * sizes / 8
        rooms = np.log(allowed / values.error) + count * gain - 1
        again = ~done & (rooms > count * _LEAST_GAIN) & (len(names) > 0)
        if not again.any():
            return
        # A gap that the aim does not account for needs more plain terms.
        for name, gap in gaps.items():
            stretches[name] *= 1.7 if (gap > np.maximum(allowed, aliased))[again].any() else 1
        waiting, room = waiting[again], rooms[again].min()
        nats += max(np.log(aliased / allowed)[again].max(), 0)
