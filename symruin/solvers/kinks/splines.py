"""Piecewise polynomials on any mesh, with their repeated integrals, on integers in fixed point.

By parts, the convolution of two of them is a finite sum: the jumps of one and of its derivatives, times repeated
integrals of the other. So it is exact whether or not their meshes fit together. The sum cancels, and `Space` carries
the bits for that.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from symruin.compat import fixed_parts
from symruin.kinds import Number
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.solvers.kinks.legendre import from_powers, integers, to_powers
from symruin.solvers.kinks.plan import Plan

# A measure, as the factors of the repeated integrals at each place. The first factor is an atom.
Jumps = dict[Fraction, np.ndarray]
# An operation on integers in an array, in units of one on mpmath's numbers; measured.
INTEGER_COST = 0.25


def log2(x: Fraction) -> float:
    """Return the binary logarithm of a fraction of any size."""
    return math.log2(x.numerator) - math.log2(x.denominator)


class Space:
    """The splines of one run, from 0 to `length`. A cell of width `finest` or less is not divided.

    A state holds 2 n repeated integrals, the highest first, then the value and n - 1 derivatives. Its lengths are
    magnified by 2**zoom, so that the moments of the narrowest cell do not fall below the fixed point.
    """

    def __init__(self, plan: Plan, length: Fraction, finest: Fraction, narrowest: Fraction, work: Work) -> None:
        self.plan, self.length, self.finest, self.work = plan, length, finest, work
        self.n = n = plan.terms
        self.zoom = max(math.ceil(math.log2(n) - log2(narrowest)), 0)
        self.prec = plan.bits + plan.depth + 32 + int(2 * n * (log2(length / n) + self.zoom + 1))
        # Values that are only sampled need far fewer bits.
        self.coarse = plan.bits + plan.depth + 40
        self.mp = new_context(plan.precision)
        self._scales: dict[Fraction, np.ndarray] = {}

    def spend(self, operations: float) -> None:
        self.work.spend(operations * INTEGER_COST, 2 * self.prec)

    def fixed(self, number: Number) -> int:
        return fixed_parts(self.mp.convert(number), self.prec)[0]

    def coarsely(self, x: Fraction) -> int:
        return (x.numerator << self.coarse) // x.denominator

    def scales(self, width: Fraction) -> np.ndarray:
        """Return integers in the ratios of width**k/k!, for the magnified width."""
        if width not in self._scales:
            top, bottom = (width * 2**self.zoom).as_integer_ratio()
            found = [bottom ** (3 * self.n) * math.factorial(3 * self.n)]
            for k in range(1, 3 * self.n + 1):
                found.append(found[-1] * top // (bottom * k))
            if len(self._scales) > 1024:
                self._scales.clear()
            self._scales[width] = integers(found)
        return self._scales[width]

    def moved(self, state: np.ndarray, distance: Fraction, count: int) -> np.ndarray:
        """Return the first entries of a state further on, by Taylor's formula."""
        if not distance:
            return state[:count]
        scales = self.scales(distance)
        sums, found = (state * scales[: len(state)])[::-1].tolist(), []
        for _ in range(count):
            sums = list(accumulate(sums))
            found.append(sums.pop())
        self.spend(count * len(state) * (0.1 + scales[0].bit_length() / 10_000))
        return integers(found) // scales[:count]

    def derivatives(self, series: np.ndarray, width: Fraction) -> np.ndarray:
        """Return the derivatives at the start of a cell, from its Legendre series."""
        scales = self.scales(width)
        return to_powers(len(series)).dot(series) * scales[0] // scales[: len(series)]


class Spline:
    """A function that is 0 before the first cell and after the last. It is built from the left."""

    def __init__(self, space: Space) -> None:
        self.space, self.mesh = space, [Fraction(0)]
        self._states: list[np.ndarray] = []
        self._end = integers([0] * 2 * space.n)
        self._known = {self.mesh[0]: self._end}

    @classmethod
    def constant(cls, space: Space) -> "Spline":
        """Return the function 1."""
        one = cls(space)
        one.extend(space.length, integers([1 << space.prec]))
        return one

    def extend(self, end: Fraction, derivatives: np.ndarray) -> None:
        """Add a cell with these derivatives at its start."""
        self._states.append(np.concatenate([self._end, derivatives]))
        self._end = self.space.moved(self._states[-1], end - self.mesh[-1], len(self._end))
        self._known[end] = self._end[::-1]
        self.mesh.append(end)

    def integrals(self, x: Fraction) -> np.ndarray:
        """Return the repeated integrals from 0 to x, the single one first, in magnified lengths."""
        if (found := self._known.get(x)) is not None:
            return found
        i = bisect_right(self.mesh, x) - 1
        if i == len(self._states):
            return self.space.moved(self._end, x - self.mesh[i], len(self._end))[::-1]
        self._known[x] = self.space.moved(self._states[i], x - self.mesh[i], len(self._end))[::-1]
        return self._known[x]

    def forget(self) -> None:
        """Free the integrals that were kept."""
        self._known.clear()

    def at(self, x: Fraction, order: int = 0, slack: Fraction = Fraction(0)) -> Any:
        """Return a derivative, or for a negative order an integral, from the cell that ends at x - slack or later."""
        space, i = self.space, max(bisect_left(self.mesh, x - slack) - 1, 0)
        state = self._states[i][2 * space.n + order :]
        value = space.moved(state, x - self.mesh[i], 1)[0] if len(state) else 0
        return space.mp.ldexp(value, order * space.zoom - space.prec)

    def series(self, i: int, order: int) -> np.ndarray:
        """Return the Legendre series of the same on one cell, in `coarse` bits."""
        space, state = self.space, self._states[i][2 * self.space.n + order :]
        scales, size = space.scales(self.mesh[i + 1] - self.mesh[i]), len(state)
        if not size:
            return state
        shift = space.prec - space.coarse + space.zoom * (1 - order)
        powers = (state * scales[:size] << space.zoom) // scales[0] >> shift
        matrix, denominator = from_powers(size)
        space.work.spend(size * size * INTEGER_COST, space.coarse)
        return matrix.dot(powers) // denominator

    def _sides(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the derivatives at both ends of each cell."""
        starts = [state[2 * self.space.n :] for state in self._states]
        widths = (b - a for a, b in pairwise(self.mesh))
        return [(own, self.space.moved(own, width, len(own))) for own, width in zip(starts, widths, strict=True)]

    def mirrored(self) -> "Spline":
        """Return the function of length - x."""
        mirror = Spline(self.space)
        for start, (_, last) in zip(self.mesh[-2::-1], self._sides()[::-1], strict=True):
            mirror.extend(self.space.length - start, last * integers([(-1) ** k for k in range(len(last))]))
        return mirror

    @cached_property
    def jumps(self) -> Jumps:
        """The function's derivative as a measure. The spline must be complete."""
        found, before = {}, integers([])
        for start, (first, last) in zip(self.mesh, self._sides(), strict=False):
            found[start], before = _added(first, -before), last
        return {place: jump for place, jump in found.items() if jump.any()}


class Sampler:
    """Gives a complete spline, its slope or its integral at many places, in `coarse` bits."""

    def __init__(self, spline: Spline, order: int) -> None:
        self.space = space = spline.space
        self._mesh = [space.coarsely(x) for x in spline.mesh]
        self._series = cache(lambda i: spline.series(i, order))
        self._powers = cache(lambda i, count: to_powers(count).dot(self._series(i)[:count])[::-1].tolist())

    def __call__(self, start: int, end: int, nodes: np.ndarray, negligible: int = 0) -> np.ndarray:
        """Return the values at nodes in (0, 1) on the way from start to end, which lie in one cell."""
        bits, i = self.space.coarse, min(bisect_right(self._mesh, start + end >> 1), len(self._mesh) - 1) - 1
        series, values, width = self._series(i), nodes * 0, self._mesh[i + 1] - self._mesh[i]
        count = len(series)
        while count and abs(series[count - 1]) <= negligible:
            count -= 1
        if count < 2:
            return values + sum(series[:count])
        places = (nodes * (end - start) + (start - self._mesh[i] << bits)) // width
        for coefficient in self._powers(i, count):
            values = (values * places >> bits) + coefficient
        self.space.work.spend(len(nodes) * count * INTEGER_COST, bits)
        return values


def _added(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a, b = sorted((a, b), key=len)
    return np.concatenate([a + b[: len(a)], b[len(a) :]])


class Sum:
    """A weighted sum of complete splines."""

    def __init__(self, space: Space, terms: Sequence[tuple[Number, Spline]]) -> None:
        self.space, self.terms = space, [(space.fixed(weight), spline) for weight, spline in terms if weight]

    def integrals(self, x: Fraction, count: int) -> np.ndarray:
        parts = (weight * spline.integrals(x)[:count] for weight, spline in self.terms)
        return sum(parts, integers([0] * count)) >> self.space.prec

    @cached_property
    def measure(self) -> Jumps:
        """The measure that has this function for its density."""
        found: Jumps = {}
        for weight, spline in self.terms:
            for place, jump in spline.jumps.items():
                scaled = np.concatenate([integers([0]), weight * jump >> self.space.prec + self.space.zoom])
                found[place] = _added(found.get(place, integers([])), scaled)
        return found


def folded(measure: Jumps, spline: Spline, x: Fraction) -> np.ndarray:
    """Return the first n repeated integrals of a convolution at x."""
    space, n = spline.space, spline.space.n
    total = integers([0] * n)
    for place, jump in measure.items():
        if place < x:
            space.spend(n * len(jump) + 40)
            total = total + np.convolve(spline.integrals(x - place)[: n + len(jump) - 1], jump[::-1], "valid")
    return total >> space.prec
