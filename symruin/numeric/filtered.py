"""Invert a Laplace transform at many places from one vertical line, in pairs of doubles.

The trapezoid rule with the step h on Re s = a gives f(x) + exp(-2 pi a/h) f(x + 2 pi/h) + ... Its terms fade out
under a smooth window. That blurs f by a kernel which is negligible from the distance `low` on, so no place from `low`
up feels the jump at 0, and which has no effect on the frequencies below the window. The window is the running sum of
exp(beta sqrt(1 - z**2)), the nearly best of Barnett, Magland and af Klinteberg (2019).
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from symruin.numeric.pairs import Pair
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.tracked import Tracked, joined

# The windows of the two rivals begin so many half-periods sooner. Their ratio is far from a whole number.
_SOONER = (1.6, 3.9)


class Aim(NamedTuple):
    """Errors of exp(-nats), from terms that are magnified by exp(gain), with `stretch` times the usual plain terms."""

    nats: float
    gain: float
    stretch: float = 1.0


@lru_cache(maxsize=256)
def _window(count: int, beta: int) -> Pair:
    mp = new_context(128)
    half = [mp.exp(beta * mp.sqrt((2 * k + 1) * (2 * count - 2 * k - 1)) / count) for k in range((count + 1) // 2)]
    sums = np.cumsum([*half, *half[: count // 2][::-1]])
    return Pair.of(sums[::-1] / sums[-1])


class Line:
    """The nodes for some places in rising order, right of an edge. The plain terms pass the frequency `height`."""

    def __init__(self, places: Tracked, aim: Aim, edge: float, height: float) -> None:
        self.places, (low, high) = places, places.rounded[[0, -1]]
        # With 24 bits, the nodes are exact doubles.
        mantissa, exponent = math.frexp(2 * math.pi * aim.gain / (aim.nats * high))
        self.first, self.step = edge + aim.gain / high, math.ldexp(int(mantissa * 2**24), exponent - 24)
        half_period = math.pi / (self.step * low)
        self._sooner = [0, *(math.ceil(each * half_period) for each in _SOONER)]
        plain = max(aim.stretch * (0.15 * aim.nats + 0.3 * aim.gain + 8) * half_period, height / self.step)
        self._plain, self._beta = math.ceil(plain) + self._sooner[-1], math.ceil(aim.nats + aim.gain)
        self._count = math.ceil(2.1 / math.pi * self._beta * half_period)
        self.size = self._plain + self._count

    @cached_property
    def nodes(self) -> Tracked:
        """The nodes from the real axis up."""
        return Tracked.of(self.first + 1j * self.step * np.arange(self.size), True)

    @cached_property
    def weights(self) -> Tracked:
        """The weights by node, rule and place. f is the real part of their sum with the transform.

        The first rule is the best, and the other two are its rivals.
        """
        window = _window(self._count, self._beta)

        def columns(part: np.ndarray, plain: float) -> np.ndarray:
            padded = [np.r_[plain / 2, np.full(self._plain - k - 1, plain), part, np.zeros(k)] for k in self._sooner]
            return np.stack(padded, axis=1)[:, :, None]

        filters = Tracked(Pair(columns(window.high, 1), columns(window.low, 0)))
        factor = self.step / new_context(128).pi
        return filters * progression(self.nodes, self.places, factor)[:, None]


def progression(s: Tracked, x: Tracked, factor: object) -> Tracked:
    """Return factor exp(s x), with a row for each of some evenly spaced s. Products take the place of exponentials."""
    count, step = len(s.rounded), s[1] - s[0]
    ends = (joined([s[:1], step * 2.0 ** np.arange((count - 1).bit_length())])[:, None] * x).exp()
    rows = ends[:1] * factor
    for k in range(1, len(ends.rounded)):
        rows = joined([rows, rows[: count - len(rows.rounded)] * ends[k]])
    return rows


def mirrored(upper: Tracked) -> Tracked:
    """Return the values on a line's two sides, from those on its upper side. The real node is counted twice."""
    return joined([upper, upper.moved(np.conj)])
