"""Invert a Laplace transform by its Fourier series on a vertical line.

With delta_k = edge + (A + i pi k)/t, the sum exp(A + edge t)/t * (F(delta_0)/2 + sum of (-1)^k Re F(delta_k)) is
f(t) + exp(-2 A - 2 edge t) f(3t) + ..., so the offset A sets the aliasing error. Everything here works with
exp(-edge t) f(t), whose transform is analytic to the right of 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from symruin.numeric.scalar import golden_minimum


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
def tail_weights(count: int) -> tuple[list[int], int]:
    """Return the weights of Cohen, Rodriguez Villegas and Zagier for an alternating tail, and their divisor."""
    coefficients = [1]
    for k in range(count):
        coefficients.append(coefficients[-1] * 2 * (count + k) * (count - k) // ((2 * k + 1) * (k + 1)))
    total = remaining = sum(coefficients)
    weights = []
    for coefficient in coefficients[:-1]:
        remaining -= coefficient
        weights.append(remaining)
    return weights, total


def accelerated_sum(mp: Any, terms: Sequence[Any], plain: int, count: int) -> Any:
    """Return the sum of a series that alternates smoothly after `plain` terms, from `count` more."""
    weights, total = tail_weights(count)
    return mp.fsum(terms[:plain]) + mp.fdot(weights, terms[plain : plain + count]) / total
