"""Infinite sums."""

from collections.abc import Callable
from typing import Any

from mpmath.libmp import NoConvergence

from symruin.errors import PrecisionError
from symruin.limits import MAX_TERMS
from symruin.numeric.work import Unresolved, Work

_MOST_ZEROS = 200
_FURTHEST_PROBE = 2**26


def series_terms(mp: Any, term: Callable[[int], Any], start: int, floor: int, probe: bool, work: Work) -> list[Any]:
    """Return the terms of an infinite series, as far as the rest is negligible.

    Blocks grow by a quarter. The sum stops, never before the index `floor`, once a block's absolute sum is below
    the rounding error of the total and below half the last block's: if blocks keep halving, the rest is smaller
    than that block. With `probe`, terms at doubling distances must also be negligible and falling.
    """
    kept = []
    index, total, last = start, mp.zero, None
    while True:
        size = max(6, (index - start) // 4)
        if max(index + size, floor) - start > MAX_TERMS:
            raise PrecisionError(f"a series has not converged in {MAX_TERMS:,} terms: it diverges, or is too slow")
        work.require(max(floor - index, 0), mp.prec)
        terms = [mp.convert(term(k)) for k in range(index, index + size)]
        index += size
        weight = mp.fsum(terms, absolute=True)
        if not mp.isfinite(weight):
            return [mp.fsum(terms)]
        kept += terms
        total += weight
        tolerance = mp.ldexp(total, -mp.prec)
        if not total and floor == start:
            # Zeros prove nothing about later terms, unless whoever derived the series gave it a floor.
            if index - start < _MOST_ZEROS:
                continue
            if not probe:
                raise Unresolved(f"the first {_MOST_ZEROS} terms of a series are 0: start it where they are not")
        if index > floor and last is not None and weight <= tolerance and 2 * weight <= last:
            floor = _later_peak(mp, term, start, index, tolerance) if probe else 0
            if not floor or floor < index:
                return kept
        last = weight


def _later_peak(mp: Any, term: Callable[[int], Any], start: int, index: int, tolerance: Any) -> int:
    """Return an index further on where the terms matter or have begun to rise again, or 0."""
    distance, last = index - start, None
    while distance < _FURTHEST_PROBE:
        try:
            # Several neighbours, so that a factor which vanishes periodically hides nothing.
            size = max(abs(mp.convert(term(start + distance + k))) for k in range(4))
        except (NoConvergence, ValueError, OverflowError):
            return 0
        if size > tolerance or (last is not None and size > last):
            return start + distance
        if size and mp.mag(size) < -(2**40):
            return 0
        distance, last = 2 * distance, size
    return 0
