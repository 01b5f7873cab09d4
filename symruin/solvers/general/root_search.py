"""The roots of Lundberg's equation k(delta - c s) p(s) = 1 for any claim law."""

from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from symruin.errors import PrecisionError
from symruin.kinds import Number
from symruin.numeric.bridge import approximate
from symruin.numeric.horner import horner, horner_with_slope
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.scalar import increasing_root
from symruin.numeric.runtime.work import Unresolved
from symruin.solvers.general.system import System

_ROUGH = 48  # bits of the transform while a root is still far off, when more would be wasted


class Found(NamedTuple):
    """Roots, the bits to which p was computed at them, and whether they lie so close that it needed more."""

    roots: list[Number]
    bits: int
    crowded: bool


class RightRoots:
    """Finds the roots right of the imaginary axis by Aberth's iteration, for one delta after another.

    There are as many as the waits have poles, so that many distinct ones are all of them. Where p is tiny they
    crowd around those poles. It is then given a floor, and computed to more bits.
    For a delta left of the imaginary axis, `wall` is a real part that separates them from the other roots.
    """

    def __init__(self, system: System, wall: Any = 0, bits: int = 0) -> None:
        self.system, self.mp, self.wall, self.bits = system, system.mp, wall, bits or system.bits
        self._floor = self.mp.ldexp(1, -self.bits)
        self._history: list[list[Any]] = []

    def at(self, delta: Number) -> Found:
        """Return the roots. Calls in a row should have evenly spaced values of delta."""
        roots = self._roots(delta)
        bits = self._bits_for(roots)
        return Found(roots, bits, bits > self.bits)

    def _bits_for(self, roots: list[Number]) -> int:
        return self.bits + 64 * ((self._crowding([root for root in roots if root]) + 40) // 64)

    def _roots(self, delta: Number) -> list[Any]:
        system = self.system
        if not system.process.right_count:
            return []
        zero = [] if delta or system.process.drift == -1 else [self.mp.zero]
        # Whichever side it belongs to, the root at 0 must repel the others.
        known = [] if delta else [self.mp.zero]
        if len(zero) == system.process.right_count:
            return zero
        for start in (self._extrapolated, self._near_poles, self._followed):
            guesses = start(delta)
            guesses = sorted(guesses, key=abs)[1:] if zero else guesses
            if guesses and (roots := self._refined(delta, guesses, known, close=start == self._extrapolated)):
                self._history = [*self._history[-3:], roots] if start == self._extrapolated else [roots]
                return zero + roots
        raise PrecisionError("the roots of Lundberg's equation were not found")

    def _extrapolated(self, delta: Number) -> list[Any]:
        past = self._history
        if not past or not delta or self._crowding(past[-1]) > 8 * len(past[-1]):
            return []
        weights = ([1], [-1, 2], [1, -3, 3], [-1, 4, -6, 4])[len(past) - 1]
        guesses = [self.mp.fdot(weights, each) for each in zip(*past, strict=True)]
        return [guess if guess.real > self.wall else last for guess, last in zip(guesses, past[-1], strict=True)]

    def _near_poles(self, delta: Number, share: Any = 1) -> list[Any]:
        """Return the roots with k replaced by its leading term at each pole, and p by its value there."""
        system, mp, guesses = self.system, self.mp, []
        for pole, n in system.poles:
            centre = system.motion.inverse(mp.convert(delta - pole))
            others = mp.fprod((pole - other) ** power for other, power in system.poles if other != pole)
            p = system.claims.at(centre, _ROUGH)[0] + self._floor
            radius = mp.root(mp.mpc(share * p * horner(system.top, pole) / others), n) / system.motion.speed(centre)
            radius *= min(1, (centre.real - self.wall) / abs(radius) * 0.9)
            # A slight turn lets real guesses reach complex roots.
            turn = mp.mpf(len(system.poles) > 1 or n > 1) / 64
            guesses += [centre - radius * mp.expjpi((2 * k + turn) / n) for k in range(n)]
        return guesses

    def _followed(self, delta: Number) -> list[Any]:
        """Follow the roots of k p = 1/share as the share rises to 1. They never leave the half-plane."""
        odds, step = self.mp.mpf(-24), self.mp.mpf(2)
        roots = self._near_poles(delta, self.mp.exp(odds))
        while odds < 40 and step > 0.01:
            # A complex share keeps real roots from colliding.
            if moved := self._refined(delta, roots, [], 1 / (1 + self.mp.exp(self.mp.mpc(-odds - step, 0.5)))):
                roots, odds, step = moved, odds + step, min(2 * step, 2)
            else:
                step /= 4
        return roots

    def _crowding(self, roots: list[Number]) -> int:
        """Return the bits that divided differences over the roots lose."""
        mag = self.mp.mag
        lost = (sum(max(mag(a) - mag(a - b), 0) for j, b in enumerate(roots) if j != i) for i, a in enumerate(roots))
        return int(min(max(lost, default=0), self.bits))

    def _refined(
        self, delta: Number, guesses: list[Any], known: list[Any], share: Any = 1, close: bool = False
    ) -> list[Any] | None:
        """Return the roots to which the guesses lead. Unless they are `close`, the first steps are rough."""
        system, mp, roots = self.system, self.mp, list(guesses)
        goal, right = self.bits if share == 1 else 12, 0
        lost, bits = system.lost_at(delta), _ROUGH
        # A tiny root is approached at a bit or two for each step.
        for _ in range(60 + self.bits // 8 + 2 * lost):
            was_rough, bits = bits == _ROUGH, self._bits_for(roots)
            bits = _ROUGH if 2 * right < _ROUGH - 8 and bits == self.bits and not close else bits
            before, right = right, 4 * goal
            for i, s in enumerate(roots):
                system.claims.work.spend(30 * len(system.bottom), mp.prec)
                (p, moment), w = system.claims.at(s, max(bits, _ROUGH + lost), 2), system.wait_argument(s, delta)
                top, top_slope = horner_with_slope(system.top, w)
                bottom, bottom_slope = horner_with_slope(system.bottom, w)
                p = share * (p + self._floor)
                value = bottom - top * p
                slope = system.motion.speed(s) * (top_slope * p - bottom_slope) + top * share * moment
                gaps = [s - other for other in (*known, *roots[:i], *roots[i + 1 :])]
                if not all(gaps) or not (slope := slope - value * mp.fsum(1 / gap for gap in gaps)):
                    return None
                step = value / slope
                right = min(right, mp.mag(min(map(abs, [s, *gaps]))) - mp.mag(step))
                room = s.real - self.wall
                roots[i] = s - step if step.real < room else s - step * room / step.real * 0.75
            # A step doubles the bits that are right, which it measures by its own size.
            if right > goal // 2 + 8 and (bits > _ROUGH or share != 1):
                return roots
            # Rounding errors in p keep a badly conditioned root from settling. The next precision tells.
            # A rough step is no measure: it may be tiny beside its own error, which every precision would share.
            if bits > _ROUGH and not was_rough and 16 < right <= before:
                return roots
            right = max(right, _ROUGH) if right <= before and bits == _ROUGH and before > 2 else right
        return None


def left_root(system: System, delta: Number, bits: int) -> tuple[Any, bool | None]:
    """Return the R >= 0 for which -R is the first singularity on the left at a real delta, and whether it is a root.

    Otherwise it is where the claims' transform ends, or 0 if that is not known. None says that a root may lie too
    close to that end to be seen.
    """
    mp, process = system.mp, system.process
    decay = process.claims.tail_decay()
    if not decay or (not delta and process.certain_ruin):
        return mp.zero, False
    end = None if decay == sp.oo else approximate(decay, mp)
    # With volatility, the waits' transform has a pole on the left too.
    (c, half), pole = system.motion, mp.inf
    if half:
        pole = system.motion.inverse(mp.convert(delta) + system.bottom[-1]) + c / half
        end = pole if end is None else min(end, pole)

    def place(z: Number) -> Any:
        return z if end is None else end * z / (end + z)

    def excess(z: Number) -> Any:
        # The logarithm of k p is convex and not positive at 0, so this rises.
        root = place(z)
        p = system.claims.at(-root, system.bits)[0].real
        return mp.log(p * system.waits(system.wait_argument(-root, delta)).real) / root

    @cache
    def reaches_one() -> bool | None:
        if end == pole:
            return True
        if (p := process.claims.generating(decay)) is None:
            return None
        if p == sp.oo:
            return True
        value = mp.convert(approximate(p, new_context(bits + 16))).real
        return bool(value * system.waits(system.wait_argument(-approximate(decay, mp), delta)).real >= 1)

    start = 1 / mp.convert(approximate(process.claims.mean, new_context(53))) / 8
    try:
        far = start
        while excess(far) < 0:
            start, far = far, far * (2 if end is None else max(2, far / end))
            if end is not None and far > 8 * end and (far > mp.ldexp(end, bits) or reaches_one() is False):
                return end, reaches_one()
        return place(increasing_root(mp, excess, mp.zero, start, bits)), True
    except Unresolved as cause:
        raise PrecisionError(str(cause)) from None
