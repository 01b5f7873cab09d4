"""Poisson probabilities, from the ratios of neighbouring terms. Scaling them to sum to 1 needs no exponential."""

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

_BITS = 60  # a tail below 2**-_BITS is lost in a double


def poisson_reach(mean: Fraction | float, bits: int) -> int:
    """Return a count that a Poisson variable reaches with probability below 2**-bits, by Chernoff's bound."""
    if not mean:
        return 1
    if mean > 2**40:
        return 2**61
    top, bottom = mean.as_integer_ratio()
    # The tail is heavier than a normal one, so the search may start where that would end.
    log_mean, count = math.log(top) - math.log(bottom), int(mean) + 2 + math.isqrt(int(mean) * bits * 4 // 3)
    step = 1 + math.isqrt(int(mean)) // 4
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


def poisson_floats(means: np.ndarray, count: int, dtype: Any, first: int = 0) -> np.ndarray:
    """Return the probabilities from `first` to below `count`, with a row for each mean.

    Each is off by a few roundings per step from the mode.
    """
    means, k = means.astype(dtype)[:, None], np.arange(first + 1, count, dtype=dtype)
    terms = np.ones((len(means), count - first), dtype=dtype)
    ratios = means / k
    with np.errstate(under="ignore"):
        np.minimum(ratios, 1).cumprod(axis=1, out=terms[:, 1:])
        below = min(int(means.max()), count - 1) - first
        terms[:, :below] *= (1 / np.maximum(ratios[:, :below], 1)[:, ::-1]).cumprod(axis=1)[:, ::-1]
        return terms / terms.sum(axis=1, keepdims=True)


def falling_reach(mean: float) -> int:
    """Return how many terms `falling_mixture` needs for means up to this one."""
    return poisson_reach(mean, _BITS) + poisson_reach(_spacing(mean), _BITS)


def _spacing(mean: float) -> int:
    return 1 << (int(mean).bit_length() + 1) // 2


def falling_mixture(terms: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return the mean of terms[N] for a Poisson index N with each mean. The terms fall, from at most 1 towards 0.

    N is the sum of two such indices: one for a round mean, which many share, and a short one for the rest.
    As the terms fall, an upper tail that is left out is as small beside the result as its probability.

    >>> falling_mixture(0.5 ** np.arange(falling_reach(40.0)), np.array([2.0, 40.0])) / np.exp([-1, -20])
    array([1., 1.])
    """
    spacing = _spacing(float(means.max()))
    anchors, places = np.unique(means.astype(float) // spacing * spacing, return_inverse=True)
    short, shifted = poisson_reach(spacing, _BITS), []
    for mean in anchors.tolist():
        high = min(poisson_reach(mean, _BITS), len(terms) - short + 1)
        # The chance of lying x below the mean is under exp(-x**2/(2 mean)). It must be small beside the least term.
        nats = _BITS * math.log(2) - math.log(max(terms[high + short - 2], 1e-320))
        low = max(int(mean - math.sqrt(2 * mean * nats)), 0)
        weights = poisson_floats(np.array([mean]), high, float, low)[0]
        shifted.append(np.correlate(terms[low : high + short - 1], weights))
    rest, total = (means - anchors[places]).astype(float), np.zeros(len(means))
    for k, column in zip(range(short, 0, -1), np.array(shifted).T[::-1], strict=True):
        total = total * rest / k + column[places]
    return total * np.exp(-rest)
