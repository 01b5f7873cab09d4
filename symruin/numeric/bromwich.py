"""Invert a Laplace transform by its Fourier series on a vertical line.

With delta_k = edge + (A + i pi k)/t, the sum exp(A + edge t)/t * (F(delta_0)/2 + sum of (-1)^k Re F(delta_k)) is
f(t) + exp(-2 A - 2 edge t) f(3t) + ..., so the offset A sets the aliasing error. Everything here works with
exp(-edge t) f(t), whose transform is analytic to the right of 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from symruin.numeric.runtime.scalar import golden_minimum


@dataclass(frozen=True)
class Saddles:
    """What the transform's values on the real axis say about a positive function at t and at 3t, as logarithms.

    By Chernoff's inequality, f(x) is at most about exp(theta x) F(theta) times a rate, for every real theta.
    """

    offset: Fraction
    log_size: Any
    alias_offset: Fraction
    log_alias: Any


def find_saddles(log_transform: Callable[[Fraction], Any]) -> Saddles:
    """Return the least values of A + log F and 3 A + log F over offsets A of 1 or more."""
    found = []
    for times in (1, 3):

        def exponent(offset: Fraction, times: int = times) -> Any:
            return log_transform(offset) + times * offset

        points = [Fraction(1), Fraction(1), Fraction(4)]
        while exponent(points[2]) < exponent(points[1]):
            points = [points[1], points[2], 4 * points[2] * max(1, points[2] // 4096)]
        best = points[1]
        if points[0] < best:
            best = golden_minimum(exponent, (points[0], best, points[2]), lambda least, most: most < least + 8, 2000)
        found += [best, exponent(best)]
    return Saddles(*found)


@lru_cache(maxsize=16)
def alternating_weights(plain: int, count: int, bits: int) -> tuple[int, ...]:
    """Return signed weights, in units of 2**-bits, for a series that alternates smoothly after `plain` terms.

    The `count` weights after those are Cohen, Rodriguez Villegas and Zagier's. Each gains a factor of 5.8.
    """
    coefficients = [1]
    for k in range(count):
        coefficients.append(coefficients[-1] * 2 * (count + k) * (count - k) // ((2 * k + 1) * (k + 1)))
    *partial, total = accumulate(coefficients)
    sizes = [1 << bits] * plain + [(total - part << bits) // total for part in partial]
    return tuple(-size if k % 2 else size for k, size in enumerate(sizes))


def integer_sum(values: Sequence[int], plain: int, count: int) -> tuple[int, int]:
    """Return values[0]/2 - values[1] + values[2] - ..., and its distance from two shorter rules on the same values.

    >>> integer_sum([2 * 10**12, *(10**12 // k for k in range(2, 30))], 4, 25)[0] // 1000  # log(2)
    693147180
    """
    bits = 32 * (max(map(abs, values)).bit_length() // 32 + 2)
    total, *rivals = (
        sum(map(mul, alternating_weights(*lengths, bits), values)) - (values[0] << bits - 1) >> bits
        for lengths in ((plain, count), (plain, count - 4), (plain + 3, count - 7))
    )
    return total, max(abs(total - rival) for rival in rivals)


class Rule:
    """f(x) is `factor` times the sum of weights[|k|] F(first + k step), over k from 1 - size to size - 1.

    Because the rule is linear, rules in several variables multiply, and none magnifies the error of another.
    """

    def __init__(self, x: Any, first: Any, plain: int, count: int, bits: int) -> None:
        self.mp = mp = x.context
        self.first, self.step, self.factor = first, mp.mpc(0, mp.pi / x), mp.ldexp(mp.exp(first * x) / x, -bits - 1)
        self.plain, self.count, self.size, self.bits = plain, count, plain + count, bits
        self.weights = np.array(alternating_weights(plain, count, bits), dtype=object)

    @cached_property
    def rival(self) -> np.ndarray:
        """The weights of a shorter rule on the same nodes."""
        weights = alternating_weights(self.plain - 3 - self.plain // 32, self.count - 2, self.bits)
        return np.array(weights + (0,) * (self.size - len(weights)), dtype=object)

    def nodes(self) -> list[Any]:
        return [self.first + k * self.step for k in range(self.size)]

    def real_sum(self, values: Sequence[Any]) -> Any:
        """Return a real f(x), from the real parts of F at the nodes. Any further values are left out."""
        mp, plain, values = self.mp, self.plain, [values[0] / 2, *values[1 : self.size]]
        head = mp.ldexp(mp.fsum(values[:plain:2]) - mp.fsum(values[1:plain:2]), self.bits)
        return 2 * self.factor * (head + mp.fdot(self.weights[plain:], values[plain:]))
