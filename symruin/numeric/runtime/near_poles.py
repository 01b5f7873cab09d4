"""The solutions of K(z) N(z)/D(z) = 1 to the right of a vertical line, for polynomials N and D and an analytic K.

Where the left side is at most 1 in modulus on that line, Rouché's theorem gives one solution for each zero of D.
So many distinct solutions are therefore all of them. Aberth's iteration finds them, as if D - N K were a polynomial.
If it fails, K is scaled down, which puts the solutions next to the zeros of D, and they are followed as it grows back.
"""

from collections.abc import Callable, Sequence
from typing import Any

from symruin.kinds import Context, Number
from symruin.numeric.runtime.work import Coincident, Work

# K at a point: its value, its slope or None, and the error of the value.
Multiplier = Callable[[Any], tuple[Any, Any, Any]]
# Budgets: the sweeps from a good guess, and the steps by which K grows back.
_WARM_SWEEPS = 12
_GROWTH_STEPS = 60


class PoleZeros:
    """Solves the equations of one N and D. `top` is N, highest power first, and `poles` the zeros of a monic D."""

    def __init__(self, mp: Context, top: Sequence[Any], poles: Sequence[tuple[Any, int]], work: Work) -> None:
        self.mp, self.top, self.poles, self.work = mp, top, poles, work

    def find(
        self, factor: Multiplier, guesses: Sequence[Any] = (), floor: Number = 0, known: int = 0
    ) -> list[tuple[Any, Any]]:
        """Return each solution with an estimate of its error. With `known` = 1, `floor` is one, and is left out."""
        mp = self.mp
        if guesses and (found := self._polish(factor, guesses, floor, bool(known), mp.prec, _WARM_SWEEPS)):
            return found
        order, sweeps = max(power for _, power in self.poles), 40 + mp.prec // 2 + 2 * len(self.poles)
        sizes = [factor(pole)[0] for pole, _ in self.poles]
        reached, stride, last = 0.0, 1.0, list[Any]()
        for _ in range(_GROWTH_STEPS):
            # The path is complex, so that it passes no point at which two solutions meet.
            part = min(reached + stride, 1.0)
            scale = mp.mpf(part) ** order * mp.expj((1 - part) / 4)
            points = last or self._circles([scale * size for size in sizes], floor)
            if part == 1:
                points = sorted(points, key=lambda z: abs(z - floor))[known:]
                # `floor` may be a solution that is not wanted, or lie next to one that is.
                for repelled in (True,) if known else (False, True):
                    if (found := self._polish(factor, points, floor, repelled, mp.prec, sweeps + order)) is not None:
                        return found
            elif found := self._polish(_scaled_by(factor, scale), points, floor, False, 24, _WARM_SWEEPS + order):
                reached, last = part, [z for z, _ in found]
                continue
            if (stride := (part - reached) / 2) < 2**-10:
                break
        raise Coincident("the roots of an equation were not found, or are too close to tell apart")

    def _top(self, z: Number) -> tuple[Any, Any]:
        value, slope = self.top[0], 0
        for coefficient in self.top[1:]:
            value, slope = z * value + coefficient, z * slope + value
        return value, slope

    def _circles(self, sizes: Sequence[Any], floor: Number) -> list[Any]:
        """Return the solutions for a small K that has these values at the poles."""
        mp, points = self.mp, []
        for place, (pole, power) in enumerate(self.poles):
            rest = mp.fprod((pole - other) ** n for other, n in self.poles if other != pole)
            radius, room = mp.root(self._top(pole)[0] * sizes[place] / rest, power), (pole.real - floor) * 7 / 8
            if power > 1 and radius and mp.mag(radius) < mp.mag(pole) + 16 - mp.prec:
                raise Coincident("the roots of an equation are too close to tell apart")
            radius = radius * min(1, room / abs(radius)) if radius else room / (8 + place)
            points += [pole + radius * mp.expjpi((2 * k + 1 / (16 + place)) / power) for k in range(power)]
        return points

    def _polish(
        self, factor: Multiplier, guesses: Sequence[Any], floor: Number, repelled: bool, bits: int, sweeps: int
    ) -> list[tuple[Any, Any]] | None:
        """Return the solutions to about so many bits, or None. With `repelled`, the point `floor` is divided out."""
        mp, points = self.mp, [self.mp.convert(z) for z in guesses]
        errors: dict[int, Any] = {}
        before: dict[int, tuple[Any, Any]] = {}
        outside: dict[int, Any] = {}
        for _ in range(sweeps):
            for i in [i for i in range(len(points)) if i not in errors]:
                self.work.spend(60 + 8 * len(points), mp.prec)
                z = points[i]
                gaps = [z - other for j, other in enumerate(points) if j != i]
                if z.real <= floor or not all(gaps):
                    return None
                room = min(map(mp.mag, [z - floor, *gaps]))
                k, slope, error = factor(z)
                # A step of the size e leaves about e**2, or e**1.6 if the slope is that of a chord.
                enough = room - (bits // 2 if slope is not None else 2 * bits // 3)
                if slope is None:
                    near, there = before.get(i) or (near := z + mp.ldexp(1, room - mp.prec // 3), factor(near)[0])
                    slope, before[i] = (k - there) / (z - near) if z != near else 0, (z, k)
                value, rise, noise = self._residual(z, k, slope, error)
                pull = sum(1 / gap for gap in gaps + [z - floor] * repelled)
                if not (divisor := rise - value * pull):
                    return None
                step = value / divisor
                points[i] = target = z - step
                if target.real <= floor:
                    if i in outside and abs(target - outside[i]) < (floor - target.real) / 4:
                        return None  # it is on its way to a solution on the other side
                    outside[i], points[i] = target, target + (floor + (z.real - floor) / 8 - target.real)
                elif mp.mag(step) < max(enough, min(mp.mag(noise) - mp.mag(divisor) + 2, room - 16)):
                    errors[i] = abs(noise / divisor) + mp.ldexp(abs(step), enough - room + 2)
                    if mp.mag(errors[i]) > room - 12:
                        return None
            if len(errors) == len(points):
                return [(z, errors[i]) for i, z in enumerate(points)]
        return None

    def _residual(self, z: Number, k: Number, slope: Number, error: Number) -> tuple[Any, Any, Any]:
        """Return D - N K, its derivative, and its rounding error."""
        mp, bottom, rise = self.mp, 1, 0
        for pole, power in self.poles:
            gap = z - pole
            lower = gap ** (power - 1) if power > 1 else 1
            bottom, rise = bottom * gap * lower, (rise * gap + power * bottom) * lower
        top, tilt = self._top(z)
        reach, size = mp.ldexp(1, mp.mag(z)), 0
        for coefficient in self.top:
            size = size * reach + abs(coefficient)
        rounding = mp.ldexp(1, max(mp.mag(part) for part in (bottom, size * k, rise * z) if part) + 3 - mp.prec)
        return bottom - top * k, rise - tilt * k - top * slope, rounding + size * error


def _scaled_by(factor: Multiplier, scale: Number) -> Multiplier:
    def scaled(z: Number) -> tuple[Any, Any, Any]:
        value, slope, error = factor(z)
        return scale * value, slope and scale * slope, abs(scale) * error

    return scaled
