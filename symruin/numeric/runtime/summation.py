"""Infinite sums, and long convolutions."""

from collections.abc import Callable
from functools import cache
from itertools import repeat
from operator import add, mul, rshift, sub
from typing import Any

from symruin.errors import PrecisionError
from symruin.kinds import Context, Number
from symruin.limits import MAX_TERMS
from symruin.numeric.runtime.balls import Ball, heft, total
from symruin.numeric.runtime.work import Swamped, Unresolved, Work

# Budgets: no number of zeros or of small terms proves that a series has ended.
_MOST_ZEROS = 200
_FURTHEST_PROBE = 2**26
# The exponent that a row gives to an exact 0.
_NOTHING = -(2**28)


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


class Row:
    """A sequence that remembers its members at one precision, also as lists that Python can multiply in bulk."""

    def __init__(self, member: Callable[[int], Any], prec: int) -> None:
        self.member, self.prec = cache(member), prec
        self._start: int | None = None
        # The centres, with `prec` bits; their exponents; and the exponents of the radii.
        self._columns: tuple[list[int], ...] = ([], [], [])

    def span(self, low: int, high: int) -> list[list[int]] | None:
        """Return the three lists from low to high. They hold only real balls, and only one run of indices."""
        start = self._start = low if self._start is None else self._start
        if not start <= low <= start + len(self._columns[0]):
            return None
        while (index := start + len(self._columns[0])) <= high:
            ball = self.member(index)
            if type(ball) is not Ball or ball.axis or (shift := self.prec + ball.exp - ball.size) < 0:
                return None
            exp = _NOTHING if ball.is_zero else ball.exp - shift
            parts = ball.re << shift, exp, ball.exp + ball.rad.bit_length() if ball.rad else exp
            for column, part in zip(self._columns, parts, strict=True):
                column.append(part)
        return [column[low - start : high - start + 1] for column in self._columns]


def rough_convolution(mp: Context, first: Row, second: Row, low: int, high: int, end: int) -> Ball | None:
    """Return the sum of first(k) second(end - k), or None if the rows cannot give it in bulk.

    Its radius is that of the worst term times their number, which would soon swamp a recurrence that is not shaken.
    """
    if not (left := first.span(low, high)) or not (right := second.span(end - high, end - low)):
        return None
    (a, a_exp, a_error), (b, b_exp, b_error) = left, (column[::-1] for column in right)
    exps = list(map(add, a_exp, b_exp))
    if (top := max(exps)) < _NOTHING // 2:
        return None
    unit = top + first.prec - 16
    centre = sum(map(rshift, map(mul, a, b), map(sub, repeat(unit), exps)))
    error = max(max(map(add, a_error, b_exp)), max(map(add, a_exp, b_error))) + first.prec + 2
    return Ball(mp, centre, 0, unit, len(a) * (1 + (1 << max(error - unit, 0))))
