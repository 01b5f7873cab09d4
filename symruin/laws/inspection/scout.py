"""How far up a Bromwich line the plain sum must go, for any claim law.

Acceleration notices what disturbs the nodes that it uses, such as a sharp rise in the function. It is blind to a
ripple of a higher frequency. Nearly constant amounts make one: their transform p goes round the origin while it is
still large, so k p = 1 has solutions close to the imaginary axis. At the frequency b they lie at least about
-log|p|/|p'/p| to the left, and the plain sum must pass every b at which that does not make them negligible.
This is an estimate, not a bound.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import count, pairwise
from typing import Any

import numpy as np

from symruin.laws import evaluators, on_arrays
from symruin.laws.base import Law
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.numeric.tracked import Tracked

# The scout only places nodes, so few bits and a coarse ratio of frequencies serve. Both were found by trial.
_BITS = 48
_RATIO = 1.4
_GONE = math.exp(-0.6 * _BITS)  # a transform below this is not followed further
# A solution away from the real axis needs a whole turn from k and p together, so half a turn from one of them.
_TURN = 0.9 * math.pi


class _Profile:
    """The transform of one sum of simple laws, sampled up the imaginary axis as far as it is needed."""

    def __init__(self, laws: tuple[Law, ...], work: Work, shift: Any) -> None:
        self.mp = new_context(2 * _BITS)
        # Past this loss only single kinks, or the first few amounts, can show, and acceleration notices those.
        self.deepest = 4 if any(law.break_points() for law in laws) else 0.6 * _BITS
        self._exact = cache(lambda: evaluators.convolved([law.evaluator(work) for law in laws]))
        is_smooth = not any(law.has_atoms() or law.break_points() for law in laws)
        self._quick = on_arrays.convolved([law.array_transform for law in laws]) if is_smooth else None
        self.samples: list[tuple[Any, Any, Any, Any]] = []
        self.start, self.shift = self.mp.one, self.mp.convert(shift)
        self.base = 1
        self.base = self._at(self.shift, 1)[0].real if shift else 1
        # Find the frequency at which the transform starts to fall.
        for _ in range(4000):
            level = self._at(self.shift + self.start, 1)[0].real / self.base
            if 0.3 < level < 0.8:
                break
            self.start *= 2.5 if level > 0.5 else 0.45

    def _at(self, s: Any, count: int) -> list[Any]:
        """Return the transform, and minus its derivative if `count` is 2. Doubles serve where they hold a digit."""
        if self._quick:
            with np.errstate(all="ignore"):
                parts = self._quick(Tracked.of(np.array([complex(s)])), False)[:count]
            if (
                all(part.error[0] < part.size[0] / 10 for part in parts)
                or parts[0].size + parts[0].error < _GONE * self.base
            ):
                return [self.mp.mpc(part.value[0]) for part in parts]
        return self._exact()(s, 0, 1, _BITS, count)[0]

    def sample(self, k: int) -> tuple[Any, Any, Any, Any]:
        """Return a frequency, the phase lost by then, the loss in log|p|, and the rate at which |p| grows leftward."""
        while len(self.samples) <= k:
            b = self.start * _RATIO ** len(self.samples)
            side = min(b / 8, self.start)
            p, moment = self._at(self.mp.mpc(self.shift + side, b), 2)
            slope = moment / p if p else self.mp.one / b
            before, phase = self.samples[-1][:2] if self.samples else (0, 0)
            phase += (b - before) * max(slope.real, 0) * 1.1
            loss = -self.mp.log(abs(p) / self.base) if p else self.mp.inf
            self.samples.append((b, phase, max(loss - side * max(slope.real, 0), 0), abs(slope)))
        return self.samples[k]

    def height(self, x: Any, nats: float, turn: float, damping: Callable[[Any], Any]) -> Any:
        highest, clear = 0, 0
        for k in count():
            b, phase, loss, slope = self.sample(k)
            if (loss + damping(b)) * x > nats * slope or loss > self.deepest:
                clear += 1
            else:
                highest, clear = b * _RATIO if phase > turn else highest, 0
            if clear == 3 or loss > 0.6 * _BITS or k == 80:
                break
        return highest


class Scout:
    """Scouts one law, tilted by exp(-shift x)."""

    def __init__(self, law: Law, work: Work, shift: Any = 0) -> None:
        self.profiles = [_Profile(laws, work, shift) for laws in dict.fromkeys(law._summands())]
        self.ripples = [(max(decay + float(shift), 0), frequency) for decay, frequency in law._ripples()]
        if places := sorted({0.0, *(float(approximate(place, new_context(53))) for place in law.break_points())})[1:]:
            # Kinks recur at the sums of these places. Acceleration notices them once it has passed a few periods.
            gap = min(b - a for a, b in pairwise([0.0, *places]))
            self.ripples.append((0.25 / places[-1], 6 * math.pi / max(gap, places[-1] / 8)))

    def height(self, x: Any, nats: float, damping: Callable[[Any], Any] = lambda b: 0, turn: float = _TURN) -> Any:
        """Return the highest frequency that may matter at the distance x, or 0. `damping` gives -log|k| there."""
        known = [1.2 * frequency + nats / x for decay, frequency in self.ripples if decay * x < nats]
        return max(*known, *(profile.height(x, nats, turn, damping) for profile in self.profiles), 0)


def height_in_time(claims: Scout, waits: Scout, premium: Any, u: Any, t: Any, nats: float) -> Any:
    """Return the highest frequency in time: that of the waits, plus that at which the premium passes the claims'."""

    def both(turn: float) -> Any:
        passing = premium * claims.height(u + premium * t, nats, turn=turn) if premium else 0
        return passing + waits.height(t, nats, turn=turn)

    return both(_TURN) and both(0)
