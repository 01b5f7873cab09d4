"""Solve f = g + K * f from the left, one cell after another, by Galerkin's method.

On each cell the polynomial has the first n moments of the right side. That is so when the first n repeated integrals
of both sides agree at every end of a cell. Because moments are kept, a cell that cannot follow a singular point does
no harm at a distance of a few widths.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from symruin.kinds import Number
from symruin.solvers.kinks.legendre import from_moments, integers, size_of, to_powers
from symruin.solvers.kinks.splines import Space, Spline, Sum, folded

# The first n repeated integrals of a function at a point.
Forcing = Callable[[Fraction], np.ndarray]


class Equation:
    """The equation with one kernel. With none, it projects the forcing term."""

    def __init__(self, space: Space, kernel: Sum | None = None) -> None:
        self.space, self.kernel = space, kernel if kernel and kernel.terms else None
        self._factors = cache(self._factored)

    def solve(self, forcing: Forcing, points: Sequence[Fraction], spared: int = 0) -> Spline:
        """Return the solution on cells that end at the points, and are halved until their series die out.

        Absolute errors may be `spared` bits larger than the plan's.
        """
        space, plan = self.space, self.space.plan
        found, opening = Spline(space), space.length
        negligible = 1 << space.prec - plan.bits - plan.depth + spared
        for end in points:
            start = x = found.mesh[-1]
            width = end - start
            while width > 2 * opening:
                width /= 2
            while x < end:
                series = self._cell(forcing, found, width)
                allowed = max(size_of(series) >> plan.bits, negligible)
                if max(map(abs, series[-2:])) > allowed and width > space.finest:
                    width /= 2
                    continue
                if x == start:
                    opening = width if x + width < end else max(opening, width)
                x += width
                found.extend(x, space.derivatives(series, width))
                if (x - start) / width % 2 == 0:
                    width *= 2
        return found

    def _cell(self, forcing: Forcing, found: Spline, width: Fraction) -> np.ndarray:
        """Return the Legendre series of the next cell."""
        space, n, x = self.space, self.space.n, found.mesh[-1] + width
        missing = forcing(x) - found.integrals(x)[:n]
        if self.kernel:
            missing = missing + folded(self.kernel.measure, found, x)
        scales = space.scales(width)
        series = from_moments(n).dot(missing * scales[0] // (scales[1 : n + 1] * integers(range(1, n + 1))))
        space.spend(n * n + 200)
        if not self.kernel:
            return series
        factors, bits = self._factors(width), space.prec
        for i in range(1, n):
            series[i] -= factors[i, :i].dot(series[:i]) >> bits
        series[-1] = (series[-1] << bits) // factors[-1, -1]
        for i in reversed(range(n - 1)):
            series[i] = ((series[i] << bits) - factors[i, i + 1 :].dot(series[i + 1 :])) // factors[i, i]
        return series

    def _factored(self, width: Fraction) -> np.ndarray:
        """Return the triangular factors of the equation within a cell."""
        assert self.kernel is not None
        space, n, bits = self.space, self.space.n, self.space.prec
        space.spend(n**3)
        scales = space.scales(width)
        # Entry k is the integral of K(z width) (1 - z)**k width over z from 0 to 1.
        own = self.kernel.integrals(width, 2 * n) * scales[0] // scales[: 2 * n] >> space.zoom
        moments = integers([[own[i + j + 1] // _ways(i, j) for i in range(n)] for j in range(n)])
        matrix = np.diag(integers([1 << bits] * n)) - from_moments(n).dot(moments).dot(to_powers(n))
        for i in range(n - 1):
            matrix[i + 1 :, i] = (matrix[i + 1 :, i] << bits) // matrix[i, i]
            matrix[i + 1 :, i + 1 :] -= np.outer(matrix[i + 1 :, i], matrix[i, i + 1 :]) >> bits
        return matrix


@cache
def _ways(i: int, j: int) -> int:
    """Return the reciprocal of the integral of z**i (1 - z)**j."""
    return (i + j + 1) * math.comb(i + j, i)


def discounted_tail(spline: Spline, rate: Number, beyond: Number) -> tuple[Spline, Any]:
    """Return the integral of exp(-rate z) f(x + z) over z > 0, and its value at 0. `beyond` is that at the end.

    It solves y' = rate y - f, from the right, where that is stable.
    """
    space, mirror, one = spline.space, spline.mirrored(), Spline.constant(spline.space)
    start = Sum(space, [(beyond, one)])

    def forcing(x: Fraction) -> np.ndarray:
        return start.integrals(x, space.n) + (mirror.integrals(x)[1 : space.n + 1] >> space.zoom)

    found = Equation(space, Sum(space, [(-rate, one)])).solve(forcing, mirror.mesh[1:])
    # The integral of the equation holds even where the last cell does not follow the function.
    return found.mirrored(), beyond + spline.at(space.length, -1) - rate * found.at(space.length, -1)
