"""What samples of a density say about it: where its mass lies, how its tail falls, and whether it is negative."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from typing import Any

import sympy as sp

from symruin.errors import ModelError, UnsupportedError
from symruin.laws import evaluators
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.scalar import golden_minimum
from symruin.numeric.runtime.work import Work
from symruin.parsing.text import shorten

_VANISHED = -(10**9)  # a logarithm below which a falling function is followed no further
_FARTHEST = 512  # the last sample of a tail is at 2 to this power; found by trial


@dataclass(frozen=True)
class Tail:
    """Estimates of the limit of -log f(x)/x, of that of -log f(x)/log x, and how much the second was still changing.

    Samples cannot show that a tail is heavy, so `decay` is None where they find no rate.
    """

    decay: sp.Expr | None
    power: float
    drift: float

    def has_moment(self, k: int) -> bool:
        """Return True if x**k f(x) seems to have a finite integral. Samples cannot show that it has none."""
        if self.power <= k + 1 + (4 * self.drift + 0.02 if self.drift > 1e-12 else 1e-12):
            raise UnsupportedError(f"cannot tell whether moment {k} of the density is finite: write its tail plainly")
        return True


def turning_points(expr: sp.Expr) -> list[float]:
    """Return log x for each x at which one power of x overtakes another in a sum, or passes 1 in an argument."""
    places = set()
    for part in expr.atoms(sp.Add, sp.Function):
        terms = (term.as_coeff_exponent(evaluators.X) for term in (*part.args, *[sp.S.One] * part.is_Function))
        powers = [(evaluators.log_of(abs(c)), float(n)) for c, n in terms if c.is_number and c != 0 and n.is_comparable]
        places |= {(c - d) / (m - n) for (c, n), (d, m) in combinations(powers, 2) if abs(m - n) > 0.01}
    return sorted(places)


class Survey:
    """Samples one expression in `evaluators.X`, to the right of `low`."""

    def __init__(self, expr: sp.Expr, low: sp.Expr = sp.S.Zero) -> None:
        self.expr, self.machine = expr, Machine(2 * _FARTHEST, Work())
        self.mp, self.low = self.machine.mp, evaluators.constant(low)(self.machine)
        self._function = evaluators.function_of(expr, evaluators.X)
        self.at = cache(self._at)

    def _at(self, offset: Any) -> Any:
        self.machine.work.restart()
        try:
            value = self.mp.convert(self._function(self.machine, self.low + offset))
        except ZeroDivisionError:
            raise ModelError(f"{shorten(self.expr)} has a pole at {self._place(offset)}") from None
        if abs(value.imag) > self.mp.ldexp(abs(value), -100):
            raise ModelError(f"the density is not real near x = {self._place(offset)}")
        return value.real

    def _place(self, offset: Any) -> str:
        return self.mp.nstr(self.low + offset, 5)

    def _log(self, offset: Any) -> Any:
        return self.mp.log(abs(self.at(offset)))

    def scales(self) -> list[Any]:
        """Return offsets at every scale, out to where the function has vanished."""
        points = [self.mp.one]
        for ratio in (self.mp.mpf(0.81), self.mp.mpf(1.23)):
            point = self.mp.one
            for k in range(230):
                point, before = point * (ratio if k < 170 else ratio**8), point
                points.append(point)
                if self._log(point) < min(_VANISHED, self._log(before)):
                    break
        return sorted(points)

    def between(self, high: sp.Expr) -> list[Any]:
        """Return offsets across a bounded interval, and close to its ends."""
        length = evaluators.constant(high)(self.machine) - self.low
        near = [length / 3**k for k in range(6, 40)]
        return sorted([*near, *(length * k / 307 for k in range(1, 307)), *(length - gap for gap in near)])

    def negativity(self, points: Sequence[Any]) -> str | None:
        """Say where the function is negative, if anywhere, looking at the points and into the dips between them."""
        for trio in zip(points, points[1:], points[2:], strict=False):
            point, sides = trio[1], (self.at(trio[0]), self.at(trio[2]))
            if 0 <= self.at(point) < min(sides):
                point = golden_minimum(self.at, trio, lambda low, high: bool(low < 0 or high - low < low / 4), 40)
            if self.at(point) < -self.mp.ldexp(max(map(abs, sides)), -100):
                return f"the density is negative near x = {self._place(point)}, and must be 0 or above everywhere"
        return None

    def peak(self, points: Sequence[Any]) -> tuple[float, float]:
        """Return the place and the width of the highest peak of the mass, in the logarithm of the offset."""
        mp = self.mp

        @cache
        def depth(y: Any) -> Any:
            return -y - self._log(mp.exp(y))

        logs = [mp.log(point) for point in points]
        k = min(range(1, len(points) - 1), key=lambda k: -logs[k] - self._log(points[k]))
        centre = golden_minimum(depth, (logs[k - 1], logs[k], logs[k + 1]), lambda least, most: most < least + 0.1, 99)
        width = 1.0
        while width > 1e-9 and min(depth(centre - width), depth(centre + width)) > depth(centre) + 1:
            width /= 2
        return float(centre), width

    def tail(self, centre: float) -> Tail:
        """Return how the function falls, from samples at 2**128, 2**256 and 2**512 times exp(centre)."""
        mp, far, power = self.mp, [], 1
        while power <= _FARTHEST:
            # Several points keep a zero of an oscillating factor from standing for the whole.
            points = [mp.ldexp(mp.exp(centre) * (1 + mp.mpf(k) / 47), power) for k in range(8)]
            x = max(points, key=self._log)
            if power > 2 and self._log(x) < mp.ldexp(_VANISHED, 4 * power):
                return Tail(sp.oo, math.inf, 0.0)
            far.append((x, -self._log(x)))
            power *= 2
        nearer, farther = (loss / x for x, loss in far[-2:])
        decay = sp.oo if farther > nearer > 0 else None
        if abs(nearer - farther) < farther * 1e-50:
            decay = sp.Rational(mp.nstr(farther, 60))
        nearer, farther = ((b[1] - a[1]) / mp.log(b[0] / a[0]) for a, b in pairwise(far[-3:]))
        # A power that keeps rising belongs to a tail such as the lognormal one.
        if farther > 1.5 * nearer > 0:
            return Tail(decay, math.inf, 0.0)
        return Tail(decay, float(farther), float(abs(nearer - farther)))
