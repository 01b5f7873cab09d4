"""Infinite sums."""

from collections.abc import Callable
from typing import Any

from symruin.errors import PrecisionError
from symruin.kinds import Context, Number
from symruin.limits import MAX_TERMS
from symruin.numeric.runtime.balls import Ball, heft, total
from symruin.numeric.runtime.work import Swamped, Unresolved, Work

# Budgets: no number of zeros or of small terms proves that a series has ended.
_MOST_ZEROS = 200
_FURTHEST_PROBE = 2**26


def series_sum(mp: Context, term: Callable[[int], Any], start: int, floor: int, probe: bool, work: Work) -> Any:
    """Return the sum of an infinite series of balls.

    The sum stops, never before the index `floor`, once a block's absolute sum is below the rounding error of the
    total and below half the last block's: if blocks keep halving, the rest is smaller than that block. With `probe`,
    terms at doubling distances must also be negligible and falling.
    """
    index, result, mass, seen = start, Ball(mp, 0, 0, 0, 0), mp.zero, mp.zero
    last: Any = None
    period = floor // 8 + 1 if floor > start else None
    while True:
        size = _block(index - start, period)
        if max(index + size, floor) - start > MAX_TERMS:
            raise PrecisionError(f"a series has not converged in {MAX_TERMS:,} terms: it diverges, or is too slow")
        work.require(max(floor - index, 0), mp.prec)
        terms = [term(k) for k in range(index, index + size)]
        index += size
        result = total(mp, [result, *terms])
        if type(result) is float:
            return result
        weight, doubt = heft(mp, terms)
        mass += weight
        seen += weight if weight > 16 * doubt else 0
        if 0 < seen < doubt and doubt > 2 * last[1]:
            raise Swamped("the rounding errors of a series grow past its largest terms")
        tolerance = max(mp.ldexp(mass, -mp.prec), result.radius)
        if not tolerance and floor == start:
            # Zeros prove nothing about later terms, unless whoever derived the series gave it a floor.
            if index - start < _MOST_ZEROS:
                continue
            if not probe:
                raise Unresolved(f"the first {_MOST_ZEROS} terms of a series are 0: start it where they are not")
        # The radii of a recurrence may grow faster than its errors. They count only if they hid the last block.
        falling = last is not None and 2 * (weight if last[0] > last[1] else weight + doubt) <= sum(last)
        if index > floor and falling and weight <= tolerance:
            floor = _later_peak(mp, term, start, index, tolerance) if probe else 0
            if not floor or floor < index:
                return result.widened(1, int(mp.mag(tolerance))) if tolerance else result
        last = weight, doubt


def _block(done: int, period: int | None) -> int:
    """Return the length of the next block. It may be short if a floor has bounded the period of the zeros."""
    return max(6, done // 4 if period is None else min(done // 4, max(done // 16, period)))


def _later_peak(mp: Context, term: Callable[[int], Any], start: int, index: int, tolerance: Number) -> int:
    """Return an index further on where the terms matter or have begun to rise again, or 0."""
    distance, last = index - start, None
    while distance < _FURTHEST_PROBE:
        try:
            # Several neighbours, so that a factor which vanishes periodically hides nothing.
            size = sum(heft(mp, [term(start + distance + k) for k in range(4)])) / 4
        except (Unresolved, PrecisionError, ValueError, OverflowError):
            return 0
        if size > tolerance or (last is not None and size > last):
            return start + distance
        if size and mp.mag(size) < -(2**40):
            return 0
        distance, last = 2 * distance, size
    return 0
