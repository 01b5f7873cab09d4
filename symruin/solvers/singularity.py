"""Where the transform of the time of ruin stops being analytic on the real axis."""

from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.laws import Law
from symruin.laws.positivity import poles_of
from symruin.numeric.bridge import approximate
from symruin.numeric.machine import new_context
from symruin.numeric.scalar import increasing_root
from symruin.numeric.work import Unresolved
from symruin.solvers.cells import as_fraction
from symruin.theory.process import Process


@lru_cache(maxsize=64)
def pole_reach(law: Law) -> Fraction:
    """Return the largest modulus of a pole of a law's transform."""
    return as_fraction(max(abs(pole) for pole in poles_of(law._rational, new_context(53))))


class _RealTransform:
    """A law's transform to the right of its first pole, where it is positive and falls."""

    def __init__(self, transform: RationalFunction, mp: Any) -> None:
        def numbers(poly: sp.Poly) -> list[Any]:
            return [approximate(part, mp) for part in poly.all_coeffs()]

        self.mp = mp
        self.factors = [(numbers(transform.numerator), 1), *((numbers(f), -power) for f, power in transform.factors)]
        self.edge = max(pole.real for pole in poles_of(transform, mp))

    def log(self, s: Any) -> Any:
        return self.mp.log(abs(self.mp.fprod(self.mp.polyval(poly, s) ** power for poly, power in self.factors)))

    def log_slope(self, s: Any) -> Any:
        values = [(self.mp.polyval(poly, s, derivative=True), power) for poly, power in self.factors]
        return self.mp.fsum(power * slope / value for (value, slope), power in values)


@lru_cache(maxsize=64)
def branch_point(process: Process, bits: int) -> Fraction:
    """Return the delta <= 0 at which the nearest roots on the two sides meet, to about `bits` bits.

    It is the least value of w + c s on the convex curve k(w) p(s) = 1. With no premium it is the first pole of k.
    """
    if process.drift == 0:
        return Fraction(0)
    # Near zero loading the point is of the order of the loading squared.
    rough = new_context(53)
    bits += 2 * max(-rough.mag(approximate(process.loading, rough)), 0)
    prec = bits + 64 + 2 * (process.left_count + process.waits._rational.degree)
    for _ in range(6):
        try:
            return as_fraction(_least_delta(process, new_context(prec), bits))
        except (Unresolved, ZeroDivisionError):
            prec *= 3
    raise Unresolved("the branch point of the transform lies too close to a pole")


def _least_delta(process: Process, mp: Any, bits: int) -> Any:
    p, k = _RealTransform(process.claims._rational, mp), _RealTransform(process.waits._rational, mp)
    if process.premium == 0:
        return k.edge
    c, last = approximate(process.premium, mp), mp.zero

    def wait_argument(s: Any) -> Any:
        nonlocal last
        level = p.log(s)
        last = increasing_root(mp, lambda w: -k.log(w) - level, k.edge, last, bits + 8)
        return last

    s = increasing_root(mp, lambda s: c - p.log_slope(s) / k.log_slope(wait_argument(s)), p.edge, mp.zero, bits // 2 + 8)
    return min(wait_argument(s) + c * s, mp.zero)
