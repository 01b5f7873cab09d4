"""Truncated power series as lists of coefficients, lowest power first, over any field."""

from collections.abc import Callable, Sequence
from typing import Any


def quotient(top: Sequence[Any], bottom: Sequence[Any], order: int, tidy: Callable[[Any], Any]) -> list[Any]:
    """Return the first `order` coefficients of top/bottom, passing each through `tidy`.

    >>> quotient([1], [1, -1, -1], 6, int)
    [1, 1, 2, 3, 5, 8]
    """
    result: list[Any] = []
    for n in range(order):
        known = sum(bottom[k] * result[n - k] for k in range(1, min(n, len(bottom) - 1) + 1))
        result.append(tidy(((top[n] if n < len(top) else 0) - known) / bottom[0]))
    return result
