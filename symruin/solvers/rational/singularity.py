"""Where the transform of the time of ruin stops being analytic on the real axis."""

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.kinds import Context, Number
from symruin.laws import Law
from symruin.laws.evaluators import poles_of
from symruin.numeric.bridge import approximate
from symruin.numeric.horner import horner, horner_with_slope
from symruin.numeric.objects import context
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.numeric.runtime.scalar import increasing_root
from symruin.numeric.runtime.work import Unresolved
from symruin.process import Process


@lru_cache(maxsize=64)
def pole_reach(law: Law) -> Fraction:
    """Return the largest modulus of a pole of a law's transform."""
    return exact_fraction(max(abs(pole) for pole in poles_of(law.rational_form, context(53))))


class LogTransform:
    """The logarithm of a law's transform, from its factors. `edge` is its first pole."""

    def __init__(self, transform: RationalFunction, mp: Context) -> None:
        def derivatives(poly: sp.Poly) -> list[list[Any]]:
            parts = [approximate(part, mp) for part in poly.all_coeffs()]
            return [parts, [part * (len(parts) - k) for k, part in enumerate(parts[:-1], 1)] or [mp.zero]]

        self.mp, self.transform = mp, transform
        self.factors = [(derivatives(transform.numerator), 1), *((derivatives(f), -k) for f, k in transform.factors)]

    @cached_property
    def poles(self) -> list[Any]:
        return poles_of(self.transform, self.mp)

    @cached_property
    def edge(self) -> Any:
        return max(pole.real for pole in self.poles)

    def log(self, s: Number) -> Any:
        return self.mp.log(abs(self.mp.fprod(horner(poly, s) ** power for (poly, _), power in self.factors)))

    def slopes(self, s: Number) -> tuple[Any, Any]:
        """Return the first and second derivatives."""
        first = second = self.mp.zero
        for (poly, derivative), power in self.factors:
            value, (slope, bend) = horner(poly, s), horner_with_slope(derivative, s)
            first += power * slope / value
            second += power * (bend - slope * slope / value) / value
        return first, second


@lru_cache(maxsize=64)
def branch_point(process: Process, bits: int) -> Fraction:
    """Return the delta <= 0 at which the nearest roots on the two sides meet, to about `bits` bits.

    It is the least value of w + c s + sigma**2 s**2/2 on the convex curve k(w) p(s) = 1. If the surplus cannot
    rise, it is the first pole of k.
    """
    if process.drift == 0:
        return Fraction(0)
    # Near zero loading the point is of the order of the loading squared.
    bits += 2 * max(-context(53).mag(approximate(process.loading, context(53))), 0)
    prec = bits + 64 + 2 * (process.left_count + process.waits.rational_form.degree)
    for _ in range(6):
        try:
            return exact_fraction(_least_delta(process, new_context(prec), bits))
        except (Unresolved, ZeroDivisionError):
            prec *= 3
    raise Unresolved("the branch point of the transform lies too close to a pole")


def _least_delta(process: Process, mp: Context, bits: int) -> Any:
    p, k = LogTransform(process.claims.rational_form, mp), LogTransform(process.waits.rational_form, mp)
    if not process.can_rise:
        return k.edge
    motion, last = process.motion(mp), mp.zero

    def wait_argument(s: Number) -> Any:
        nonlocal last
        level = p.log(s)
        last = increasing_root(mp, lambda w: -k.log(w) - level, k.edge, last, bits + 8)
        return last

    s = increasing_root(
        mp, lambda s: motion.speed(s) - p.slopes(s)[0] / k.slopes(wait_argument(s))[0], p.edge, mp.zero, bits // 2 + 8
    )
    return min(wait_argument(s) - motion.wait_argument(s, 0), mp.zero)
