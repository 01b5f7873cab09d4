"""Raise the working precision until two runs agree."""

import math
from collections.abc import Callable
from typing import Any

from symruin.errors import PrecisionError
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.work import Unresolved

GUARD_DIGITS = 4  # a margin, because most errors are only estimated
# Precisions are multiples of this, so that many values share a machine.
PRECISION_STEP = 32

# A value and an estimate of its error.
Settled = tuple[Any, Any]


def bits_for(digits: int) -> int:
    """Return the bits to which a value must be right, guard digits included."""
    return math.ceil((digits + GUARD_DIGITS) * math.log2(10))


def first_precision(digits: int, spare: int = PRECISION_STEP + 1) -> int:
    """Return the least precision that has `spare` bits more than the digits need."""
    return PRECISION_STEP * -(-(bits_for(digits) + spare) // PRECISION_STEP)


def digits_in(bits: float) -> int:
    """Return the digits that so many right bits would have delivered."""
    return max(int(bits * math.log10(2)) - GUARD_DIGITS, 0)


def settle(
    run: Callable[[int, int], Any], digits: int, rescue: Callable[[], Settled | None] | None = None, first: int = 0
) -> Settled:
    """Return a value and an estimate of its error, from run(precision, failures) at rising precisions.

    A run gives a ball, or an mpmath number. `failures` counts the runs so far that showed no digit. After two of
    those a number may be exactly 0, which no precision shows, and `rescue` is asked once for the result.
    With `digits` of 0, as for a test that raises if it fails, the first run that ends is enough.
    `first` is the precision of the first run, if it is not to be the usual one.
    """
    target = bits_for(digits)
    prec = first = first or first_precision(digits)
    previous, previous_prec, failures, best, cause = None, 0, 0, 0.0, "the value may be zero, or undefined"
    while prec <= max(8 * first, first + MAX_EXTRA_BITS):
        try:
            value = run(prec, failures)
        except Unresolved as error:
            value, cause = None, str(error)
        except PrecisionError as error:
            raise PrecisionError(error.args[0], digits_in(best)) from None
        radius = 0
        if isinstance(value, Ball):
            radius, value = value.radius, value.mid if value.is_clear or value.is_zero else None
        if value is not None and not digits:
            return value, radius
        following, agreed = prec + PRECISION_STEP, math.inf
        if value is not None and previous is not None:
            mp = value.context
            gap = radius + (0 if value == previous else abs(value - previous))
            agreed = math.inf if not gap else mp.mag(value) - mp.mag(gap) - 2 if mp.isfinite(gap) else -math.inf
            if agreed >= target:
                if value.imag and mp.mag(value.imag) < mp.mag(value) - target:
                    return value.real, gap + abs(value.imag)
                return value if value.imag else value.real, mp.convert(gap)
            best = max(best, agreed)
            if agreed > 8:
                following = max(following, prec + prec // 8, int(previous_prec - agreed) + target + PRECISION_STEP)
        if value is None or agreed <= 8:
            failures, following = failures + 1, 2 * prec
            if failures == 2 and rescue is not None and (rescued := rescue()) is not None:
                return rescued
        previous, previous_prec, prec = value, prec, PRECISION_STEP * -(-following // PRECISION_STEP)
    raise PrecisionError(
        f"the digits did not settle at a precision of {previous_prec:,} bits: {cause}", digits_in(best)
    )
