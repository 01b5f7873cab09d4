"""Sums of the Fourier series of a function with kinks, whose terms do not simply alternate."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from symruin.kinds import Context, Number


def windowed(mp: Context, terms: Sequence[Any], nats: float) -> Any:
    """Return the sum under a window that falls like erfc, from 1 to exp(-nats).

    It damps a kink at the angle a from the point by about exp(-(a len(terms))**2/(16 nats)), and one at it hardly.
    """
    size, (weight, weights) = len(terms), (mp.one, [])
    # Each weight is the last less a Gaussian, which is a product of ratios.
    ratio, turn = mp.exp(mp.mpf(4 * nats) * (size - 1) / size**2), mp.exp(mp.mpf(-8 * nats) / size**2)
    for _ in terms:
        weights.append(weight)
        weight, ratio = weight * ratio, ratio * turn
    return mp.fdot(weights, accumulate(terms)) / mp.fsum(weights)


def extrapolated(mp: Context, sums: Sequence[Any], ratio: Number) -> Any:
    """Return the limit of partial sums whose remainder at l = 1, 2, ... is ratio**l times a power series in 1/l.

    This is Levin's transformation. It loses up to 3 bits for each sum.

    >>> import mpmath
    >>> sums = list(accumulate(mpmath.mpf(1) / k**2 for k in range(1, 9)))
    >>> round(float(extrapolated(mpmath.mp, sums, 1) * 6 / mpmath.pi**2), 6)
    1.0
    """
    first = len(sums) // 8 + 1
    order, places = len(sums) - first, range(first, len(sums) + 1)
    weights = [math.comb(order, at - first) * at**order / (-mp.convert(ratio)) ** at for at in places]
    return mp.fdot(weights, sums[first - 1 :]) / mp.fsum(weights)
