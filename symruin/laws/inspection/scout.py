"""How far up a Bromwich line the plain sum must go, for any claim law.

Acceleration notices what disturbs the nodes that it uses, such as a sharp rise in the function. It is blind to a
ripple of a higher frequency. Nearly constant amounts make one: their transform p goes round the origin while it is
still large, so k p = 1 has solutions close to the imaginary axis. At the frequency b they lie at least about
-log|p|/|p'/p| to the left, and the plain sum must pass every b at which that does not make them negligible.
Much smaller amounts keep p from going round, but do not stop the ripple, so each scale is scouted without them.
This is an estimate, not a bound.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import count, pairwise
from typing import Any

import numpy as np

from symruin.laws import evaluators, on_arrays
from symruin.laws.base import Law
from symruin.laws.erlang import Erlang, Exponential
from symruin.laws.gamma import Gamma, InverseGaussian
from symruin.laws.heavy import _Analytic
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
# These families have one scale. Any other law may hide nearly constant amounts among much smaller ones.
_PLAIN = (Exponential, Erlang, Gamma, InverseGaussian, _Analytic)
_OCTAVES, _RAREST = 60, 1e-9  # how far such amounts are looked for, and the least weight that they can show with
# Past this loss only single kinks, or the first few amounts, can show, and acceleration notices those.
_FEW = 4

# transform(s, count) gives the transform, and minus its derivative if `count` is 2.
_Transform = Callable[[Any, int], list[Any]]


def _transform(laws: tuple[Law, ...], work: Work, shift: Any) -> _Transform:
    """Return the transform of a sum of simple laws. Doubles serve where they hold a digit."""
    mp, exact = new_context(2 * _BITS), cache(lambda: evaluators.convolved([law.evaluator(work) for law in laws]))
    quick = on_arrays.convolved([law.array_transform for law in laws]) if _are_smooth(laws) else None

    def at(s: Any, count: int, negligible: Any) -> list[Any]:
        if quick:
            with np.errstate(all="ignore"):
                parts = [part[0] for part in quick(Tracked.of(np.array([complex(s)])), False)[:count]]
                if all(part.error < part.size / 10 for part in parts) or parts[0].size + parts[0].error < negligible:
                    return [mp.mpc(part.value) for part in parts]
        return exact()(s, 0, 1, _BITS, count)[0]

    return cache(partial(at, negligible=_GONE * float(at(shift, 1, 0)[0].real if shift else 1)))


def _are_smooth(laws: tuple[Law, ...]) -> bool:
    return not any(law.has_atoms() or law.break_points() for law in laws)


def _sieved(transform: _Transform, rate: Any, s: Any, count: int) -> list[Any]:
    """Return the transform with the weight (1 - z)**2 (2 + z), z = exp(-rate x): amounts far below 1/rate drop out."""
    parts = (transform(s + k * rate, count) for k in (0, 1, 3))
    return [2 * a - 3 * b + c for a, b, c in zip(*parts, strict=True)]


class _Profile:
    """A transform, sampled up the line Re s = shift as far as it is needed. It has the value `base` at its foot."""

    def __init__(self, transform: _Transform, shift: Any, base: Any, start: Any, deepest: float) -> None:
        self.mp, self._at = new_context(2 * _BITS), transform
        self.shift, self.base, self.start, self.deepest = shift, base, start, deepest
        self.samples: list[tuple[Any, Any, Any, Any]] = []
        # Find the frequency at which the transform starts to fall.
        for _ in range(4000):
            level = transform(shift + self.start, 1)[0].real / base
            if 0.3 < level < 0.8:
                break
            self.start *= 2.5 if level > 0.5 else 0.45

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


class _Summand:
    """The profile of one sum of simple laws, and one more for each scale at which it has amounts of its own."""

    def __init__(self, laws: tuple[Law, ...], work: Work, shift: Any) -> None:
        self.mp = new_context(2 * _BITS)
        self.shift = self.mp.convert(shift)
        self.transform = _transform(laws, work, self.shift)
        base = self.transform(self.shift, 1)[0].real if shift else 1
        deepest = _FEW if any(law.break_points() for law in laws) else 0.6 * _BITS
        self.whole = _Profile(self.transform, self.shift, base, self.mp.one, deepest)
        self.may_hide = _are_smooth(laws) and not all(isinstance(law, _PLAIN) for law in laws)
        self._hidden: dict[Any, _Profile] = {}

    def profiles(self, x: Any) -> Iterator[_Profile]:
        """Yield the profiles that may matter at the distance x. Only amounts well below x make a ripple there."""
        yield self.whole
        first = self.mp.mag(2 / self.mp.convert(x))
        last = min(self.mp.mag(16 * self.whole.start), first + _OCTAVES) if self.may_hide else first
        rates = [self.mp.ldexp(1, k) for k in range(first, last)]
        # The weight of the amounts near 1/rate.
        weights = [_sieved(self.transform, rate, self.shift + rate, 1)[0].real for rate in rates]
        for k in range(1, len(rates) - 1):
            if weights[k] > max(weights[k - 1], weights[k + 1], _RAREST * self.whole.base):
                if (rate := rates[k]) not in self._hidden:
                    sieved = partial(_sieved, self.transform, rate)
                    self._hidden[rate] = _Profile(sieved, self.shift + rate, weights[k], rate / 2, _FEW)
                yield self._hidden[rate]


class Scout:
    """Scouts one law, tilted by exp(-shift x)."""

    def __init__(self, law: Law, work: Work, shift: Any = 0) -> None:
        self.summands = [_Summand(laws, work, shift) for laws in dict.fromkeys(law._summands())]
        self.ripples = [(max(decay + float(shift), 0), frequency) for decay, frequency in law._ripples()]
        if places := sorted({0.0, *(float(approximate(place, new_context(53))) for place in law.break_points())})[1:]:
            # Kinks recur at the sums of these places. Acceleration notices them once it has passed a few periods.
            gap = min(b - a for a, b in pairwise([0.0, *places]))
            self.ripples.append((0.25 / places[-1], 6 * math.pi / max(gap, places[-1] / 8)))

    def height(self, x: Any, nats: float, damping: Callable[[Any], Any] = lambda b: 0, turn: float = _TURN) -> Any:
        """Return the highest frequency that may matter at the distance x, or 0. `damping` gives -log|k| there."""
        known = [1.2 * frequency + nats / x for decay, frequency in self.ripples if decay * x < nats]
        profiles = (profile for summand in self.summands for profile in summand.profiles(x))
        return max(*known, *(profile.height(x, nats, turn, damping) for profile in profiles), 0)


def height_in_time(claims: Scout, waits: Scout, premium: Any, u: Any, t: Any, nats: float) -> Any:
    """Return the highest frequency in time: that of the waits, plus that at which the premium passes the claims'."""

    def both(turn: float) -> Any:
        passing = premium * claims.height(u + premium * t, nats, turn=turn) if premium else 0
        return passing + waits.height(t, nats, turn=turn)

    return both(_TURN) and both(0)
