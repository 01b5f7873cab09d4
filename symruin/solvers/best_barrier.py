"""The best barrier: the last point at which the slope W' of the scale function has its least value.

W rises, and W'/W falls to rho. So W' is at least rho W(b) beyond b, and at least W(a) W'(b)/W(b) between a and b.
With volatility, sigma**2 W'/2 + c W rises too. That rules out all but some short intervals. In those, a minimum is
sought where W'' changes sign between the ends, and at the claims' breaks. A dip between two ends of one sign would be
missed, but is less than `_SLACK` below the right end.
"""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.process import Process
from symruin.quantities import LUNDBERG_ROOTS, Cell, Quantity
from symruin.solvers.arguments import Ask, nearby_fraction
from symruin.solvers.closed_form import from_exact
from symruin.solvers.crossing import Crossing
from symruin.solvers.general.scale import sharing
from symruin.solvers.on_scale import scale_at
from symruin.value import Value, make_value

_SLACK = 1 / 128
# The digits of a sample, the margin that covers them, and a budget of samples.
_DIGITS, _MARGIN, _MOST_SAMPLES = 4, 1.001, 1500


def solve(ask: Ask, process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the best barrier at each cell's delta."""
    with sharing():
        return [_Search(ask, process, cell["delta"], digits).run() for cell in cells]


class _Search:
    def __init__(self, ask: Ask, process: Process, delta: sp.Expr, digits: int) -> None:
        self.ask, self.process, self.delta, self.digits = ask, process, delta, digits
        self.mp = new_context(bits_for(2 * digits + 12))
        mean, self.motion = process.claims.mean, process.motion(self.mp)
        self.size = sp.S.One if mean == sp.oo else sp.Rational(f"{float(nearby_fraction(mean, 53)):.1e}")
        self.height: dict[sp.Expr, Any] = {}
        self.slope: dict[sp.Expr, Any] = {}

    def at(self, points: list[sp.Expr], order: int, digits: int = _DIGITS) -> list[Value]:
        return scale_at(self.ask, [(x, self.delta, order) for x in points], digits)

    def sample(self, points: list[sp.Expr]) -> None:
        if len(self.slope) + len(points) > _MOST_SAMPLES:
            raise PrecisionError("the slope of the scale function is too flat, or too rough, to find its least value")
        for order, table in enumerate((self.height, self.slope)):
            table.update(zip(points, map(self.mp.convert, self.at(points, order)), strict=True))

    def lowest(self, a: sp.Expr, b: sp.Expr) -> Any:
        """Return a number that the slope does not fall below between two samples."""
        height, slope = self.height, self.slope
        bound = height[a] * slope[b] / height[b]
        if not self.process.diffuses:
            return bound
        rise = height[b] * _MARGIN - height[a] / _MARGIN
        return max(bound, slope[a] - rise * self.motion.premium / self.motion.half_variance)

    def open_intervals(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Return the intervals between samples in which the slope may be less than at any sample."""
        least = min(self.slope.values()) * _MARGIN
        return [(a, b) for a, b in pairwise(sorted(self.slope)) if self.lowest(a, b) <= least]

    def cuts(self, a: sp.Expr, b: sp.Expr) -> list[sp.Expr]:
        """Return new samples for an interval, unless it is short enough."""
        if self.lowest(a, b) * (1 + _SLACK) > self.slope[b] and b - a <= max(self.size / 8, b / 16):
            return []
        return [(a + b) / 2 if self.height[a] else b / 16]

    def narrowed(self) -> list[tuple[sp.Expr, sp.Expr]]:
        (roots,) = self.ask(LUNDBERG_ROOTS, [{"delta": self.delta}], _DIGITS)
        rho, last = self.mp.convert(roots.right[0]), self.size
        self.sample([sp.S.Zero, last])
        while rho * self.height[last] <= min(self.slope.values()) * _MARGIN:
            self.sample([last := 2 * last])
        while points := [x for a, b in self.open_intervals() for x in self.cuts(a, b)]:
            self.sample(points)
        return self.open_intervals()

    def run(self) -> Value:
        intervals, breaks = self.narrowed(), self.process.claims.break_points()
        found = {x: from_exact(x, self.digits) for x in [sp.S.Zero][: intervals[0][0] == 0]}
        spans = []
        for a, b in intervals:
            inside = breaks[bisect_right(breaks, a) : bisect_left(breaks, b)] + [b] * (b in breaks)
            found |= {x: from_exact(x, self.digits) for x in inside}
            # At a break, W'' is taken from the right. The span before it ends just short of it.
            ends = pairwise(dict.fromkeys([a, *inside, b]))
            spans += [(x, y - (y - x) / 10 ** (self.digits + 2) * int(y in inside)) for x, y in ends]
        points = sorted({x for span in spans for x in span})
        bend = dict(zip(points, self.at(points, 2, 1), strict=True))
        for a, b in spans:
            if bend[a] < 0 < bend[b]:
                curve = Crossing(lambda xs, digits: self.at(xs, 2, digits), sp.S.Zero, True, b, other=a or None)
                value = curve.solve(self.digits)
                found[sp.Rational(*exact_fraction(self.mp.convert(value)).as_integer_ratio())] = value
        best = self.least(found)
        return make_value(self.mp.convert(best), self.mp.convert(best.error), self.digits, "scale")

    def least(self, found: dict[sp.Expr, Value]) -> Value:
        """Return the candidate with the least slope."""
        points = list(found)
        for digits in (_DIGITS + 2, self.digits + 4, 2 * self.digits + 8):
            if len(points) > 1:
                slopes = list(map(self.mp.convert, self.at(points, 1, digits)))
                limit = min(slopes) * (1 + self.mp.mpf(10) ** (2 - digits))
                points = [x for x, slope in zip(points, slopes, strict=True) if slope <= limit]
        if len(points) != 1:
            places = " and ".join(f"{float(x):.6g}" for x in points)
            raise PrecisionError(f"the barriers {places} are equally good" if points else "no best barrier was found")
        return found[points[0]]
