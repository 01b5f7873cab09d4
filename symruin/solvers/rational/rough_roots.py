"""Lundberg's equation in doubles, at many values of delta at once."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from symruin.numeric.horner import horner, horner_with_slope
from symruin.process import Process
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.rational.singularity import LogTransform

# A root is settled when its step is below this part of its room. The next would be below the square of that.
_SETTLED = 2.0**-20
_SWEEPS = 40
# Irrational coefficients are rounded to a multiple of this many bits, so that few tables are made.
EXACT_BITS = 512
# A right root may be nearer to a pole of the waits than doubles can show. This keeps it off the pole itself.
_NUDGE = 1 + 2.0**-46 * 1j


class BeyondDoubles(Exception):
    """Doubles cannot hold the roots, or tell them apart."""


class RoughRoots(NamedTuple):
    """Roots by rows, from the left, with a column for each delta. `room` and `error` are for the left ones.

    A root's room is the distance over which its term changes: about that to the nearest other root, pole or 0.
    `error` is an estimate, as a part of the room. `gaps[i, j]` is left root i less root j, and 1 where they are one.
    """

    roots: np.ndarray
    gaps: np.ndarray
    room: np.ndarray
    error: np.ndarray


def exact_coefficients(poly: sp.Poly, bits: int) -> list[Fraction]:
    """Return a polynomial's coefficients, to so many bits if they are irrational."""
    return [nearby_fraction(part, bits) for part in poly.all_coeffs()]


@lru_cache(maxsize=64)
def lundberg_rows(process: Process, bits: int) -> np.ndarray:
    """Return `Process.lundberg_polynomial`, made monic, with a row for each falling power of delta."""
    (top, bottom), (above, below) = (
        [exact_coefficients(poly, bits) for poly in (law.rational_form.numerator, law.rational_form.denominator)]
        for law in (process.claims, process.waits)
    )
    premium, half_variance = (nearby_fraction(part, bits) for part in process.motion())
    wait_argument = [-half_variance, -premium, 0][not process.diffuses :]
    rows = np.zeros((len(below), process.left_count + process.right_count + 1), object)
    for in_w, in_s in ((below, bottom), ([-part for part in above], top)):
        power = np.array(in_s, object)
        for i in range(len(in_w)):
            # The powers of delta that go with the i-th power of the rest of the waits' argument.
            for j, part in enumerate(in_w[::-1][i:]):
                rows[-1 - j, -len(power) :] += power * (part * math.comb(i + j, i))
            power = np.convolve(power, np.array(wait_argument, object)) if i + 1 < len(in_w) else power
    return rows / Fraction(rows[-1, 0])


class RoughEquation:
    """The equation of a process whose surplus can rise."""

    def __init__(self, process: Process) -> None:
        self.count, self.motion = process.left_count, process.motion(mpmath.fp)
        self.rows = lundberg_rows(process, EXACT_BITS).astype(float)
        self.logs = [LogTransform(law.rational_form, mpmath.fp) for law in (process.claims, process.waits)]
        degree = self.rows.shape[1] - 1
        self._shift, self._own = np.eye(degree, k=-1), np.identity(degree)[:, :, None]

    def roots(self, deltas: np.ndarray) -> RoughRoots:
        """Return eigenvalues, improved by Aberth's iteration on the factors, which keep a cluster of roots apart."""
        n, companion = self.count, np.empty((len(deltas), *self._shift.shape), complex)
        companion[:] = self._shift
        companion[:, 0] = -horner(list(self.rows[:, 1:]), deltas[:, None])
        roots: np.ndarray = np.linalg.eigvals(companion).T
        for _ in range(_SWEEPS):
            roots = np.sort(roots, axis=0)
            roots[n:] *= _NUDGE
            gaps = roots[:, None] - roots + self._own
            pulls = 1 / gaps - self._own
            steps, noise, nearness = self._steps(roots, deltas, pulls.sum(axis=1))
            nearness = nearness[:n] + abs(pulls[:n]).sum(axis=1) + 1 / abs(roots[:n])
            roots, sizes = roots - steps, abs(steps) + 2.0**-50 * (abs(roots) + noise)
            error = (sizes[:n] * nearness).max(axis=0)
            # The right roots need only be known well enough to keep their side.
            between = roots[n].real - roots[n - 1].real
            if ((error < _SETTLED) & (sizes[n - 1 :].max(axis=0) < _SETTLED * between)).all():
                roots[n:] *= _NUDGE
                return RoughRoots(roots, gaps[:n], 1 / nearness, error)
        raise BeyondDoubles

    def _steps(self, roots: np.ndarray, deltas: np.ndarray, pull: np.ndarray) -> tuple[Any, Any, Any]:
        """Return Aberth's steps for 1 - k p times the denominators.

        With them come the moves for a unit of rounding in k p, and each root's nearness to the claims' poles.
        """
        claims, waits = self.logs
        product, log_slope, nearness = 1.0, 0.0, 0.0
        for law, at, speed in (
            (claims, roots, 1),
            (waits, self.motion.wait_argument(roots, deltas), -self.motion.speed(roots)),
        ):
            for (poly, _), power in law.factors:
                if len(poly) == 1:
                    product = product * poly[0]
                    continue
                value, slope = horner_with_slope(poly, at)
                part = slope / value * (power * speed)
                product, log_slope = product * value**power, log_slope + part
                if power < 0:
                    pull, nearness = pull + part, nearness + abs(part) if law is claims else nearness
        slope = product * log_slope - (product - 1) * pull
        return (product - 1) / slope, abs(product / slope) * len(roots), nearness


def weights(roots: Sequence[Any], factors: Sequence[tuple[Sequence[Any], int]], divisor: Any = None) -> list[Any]:
    """Return the nu_i of `exponential_sum.weight` from the left roots, which are numbers, arrays or vectors.

    `factors` are those of the claims' denominator with their powers, each scaled to be 1 at 0.
    """
    found = []
    for i, root in enumerate(roots):
        others = [*roots[:i], *roots[i + 1 :]]
        above = [*others, *(_power(horner(poly, root), power) for poly, power in factors)]
        below = [*(other - root for other in others), *([] if divisor is None else [divisor])]
        top = math.prod(above[1:], start=above[0])
        found.append(top / math.prod(below[1:], start=below[0]) if below else top)
    return found


def _power(base: Any, exponent: int) -> Any:
    if exponent == 1:
        return base
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half
