"""Poisson probabilities, from the ratios of neighbouring terms. Scaling them to sum to 1 needs no exponential."""

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np


def poisson_reach(mean: Fraction | float, bits: int) -> int:
    """Return a count that a Poisson variable reaches with probability below 2**-bits, by Chernoff's bound."""
    if not mean:
        return 1
    if mean > 2**40:
        return 2**61
    top, bottom = mean.as_integer_ratio()
    log_mean, count = math.log(top) - math.log(bottom), int(mean) + 2
    step = 1 + math.isqrt(count) // 4
    # The spare bit covers the rounding of these doubles.
    while count * (math.log(count) - log_mean - 1) + float(mean) < (bits + 1) * math.log(2):
        count += step
    return count


def poisson_integers(mean: Fraction, count: int, unit: int) -> np.ndarray:
    """Return the first probabilities in units of 2**-unit. `count` must exceed the mean.

    Their errors sum to less than twice the probability left out, plus `count` + 1 units.
    """
    top, bottom, mode = mean.numerator, mean.denominator, int(mean)
    peak = 1 << (unit + 2 * count.bit_length() + 2)
    # Away from the mode each ratio is at most 1, so each floor adds less than one unit of the peak's scale.
    up = accumulate(range(mode + 1, count), lambda term, k: term * top // (bottom * k), initial=peak)
    down = accumulate(range(mode, 0, -1), lambda term, k: term * bottom * k // top, initial=peak)
    terms = np.array([*list(down)[:0:-1], *up], dtype=object)
    return (terms << unit) // terms.sum()


def poisson_floats(means: np.ndarray, count: int, dtype: Any) -> np.ndarray:
    """Return the first probabilities for each mean, by rows. Each is off by a few roundings per step from the mode."""
    means, k = means.astype(dtype)[:, None], np.arange(1, count, dtype=dtype)
    terms = np.ones((len(means), count), dtype=dtype)
    ratios = means / k
    with np.errstate(under="ignore"):
        np.cumprod(np.minimum(ratios, 1), axis=1, out=terms[:, 1:])
        below = min(int(means.max()), count - 1)
        terms[:, :below] *= np.cumprod(1 / np.maximum(ratios[:, :below], 1)[:, ::-1], axis=1)[:, ::-1]
        return terms / terms.sum(axis=1, keepdims=True)
