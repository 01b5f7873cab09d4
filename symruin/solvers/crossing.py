"""Find where a monotone probability meets a target.

The result lies between two points, less than half a unit of its last digit apart, at which the probability was
found to be on opposite sides of the target. That rests only on the digits that the probability itself promises.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError
from symruin.limits import MAX_DIGITS
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.parsing.text import shorten
from symruin.value import Value, make_value

# The probabilities at some points, to so many digits.
Curve = Callable[[list[sp.Expr], int], Sequence[Value]]

_FEWEST_DIGITS = 3  # a far probe need only tell its side and its rough distance
_SIGNED_DIGITS = 8
# Budgets that end a search with no answer: a tie with the target, no crossing, or no value within reach.
_MOST_EXTRA_DIGITS = 400
_MOST_STRIDES = 40
_MOST_RETREATS = 4


@dataclass(frozen=True)
class Comparison:
    """A probability against its target: the difference of their log-odds, and the digits that its sign needs."""

    gap: Any
    needed: int
    value: Value


def compare(curve: Curve, points: list[sp.Expr], target: sp.Expr, digits: int, least: int = 1) -> list[Comparison]:
    """Return how the curve stands to the target at each point, with as many more digits as the signs need.

    A curve that cannot give so many digits is asked for those that it can, if they are at least `least`.
    """
    if target == 0:
        # Right digits include the sign, and a few of them guide the search.
        values = curve(points, min(digits, _SIGNED_DIGITS))
        return [Comparison(new_context(bits_for(digits)).convert(value), 0, value) for value in values]
    most, is_limited = min(digits + _MOST_EXTRA_DIGITS, MAX_DIGITS), False
    while True:
        digits = min(digits, most)
        try:
            values = curve(points, digits)
        except PrecisionError as error:
            if not least <= error.reached < digits:
                raise
            most, is_limited = error.reached, True
            continue
        mp = new_context(bits_for(digits) + 32)
        goal, unit = approximate(target, mp), mp.mpf(10) ** (1 - digits)
        numbers = [mp.convert(value) for value in values]
        doubts = [2 * mp.convert(value.error) if is_limited else 1.25 * unit * mp.convert(value) for value in values]
        if all(abs(number - goal) > doubt for number, doubt in zip(numbers, doubts, strict=True)):
            break
        if digits == most:
            raise PrecisionError(
                f"at {shorten(points[0])} the probability cannot be told from its target in {digits} digits",
                digits * is_limited,
            )
        digits += 4 + digits // 2
    found, rest = [], approximate(1 - target, mp)
    for number, value in zip(numbers, values, strict=True):
        # Far from the target, a probability may round to 1. Its log-odds then only guide the search.
        odds = number / max(1 - number, min(unit / 1000, rest / 2)) * rest / goal
        needed = 2 + int(mp.ceil(-mp.log10(abs(number - goal) / max(number, goal))))
        found.append(Comparison(mp.log(odds), needed, value))
    return found


@dataclass(frozen=True)
class _Probe:
    """A comparison at the point edge + exp(place), with its gap turned so that it rises."""

    place: Any
    gap: Any
    needed: int
    value: Value


@dataclass(frozen=True)
class Crossing:
    """A curve that passes the target once, above `edge`. `start` guesses how far above.

    `other` may give a second distance, on the other side of the crossing. With the target 0, the curve need not be a
    probability.
    """

    curve: Curve
    target: sp.Expr
    rising: bool
    start: sp.Expr
    edge: sp.Expr = sp.S.Zero
    other: sp.Expr | None = None

    def solve(self, digits: int) -> Value:
        """Return the point at which the curve meets the target."""
        try:
            return _Search(self, digits).run()
        except PrecisionError as error:
            if not error.reached:
                raise
            # A point has fewer digits than the probability that places it.
            reached = max(min(error.reached - 2, digits - 1), 0)
            advice = f": ask for digits={reached} or fewer" if reached else ""
            raise PrecisionError(
                f"the search needs more digits than it can get, because {error.args[0].partition(': ')[0]}{advice}",
                reached,
            ) from None


class _Search:
    """Works in log-odds against the logarithm of the point, where most curves are nearly straight."""

    def __init__(self, crossing: Crossing, digits: int) -> None:
        self.crossing, self.digits = crossing, digits
        self.mp = new_context(bits_for(digits) + 64)
        self.margin = self.mp.mpf(10) ** -digits / 6

    def probe(self, places: list[Any], digits: int) -> list[_Probe]:
        mp, crossing, offsets = self.mp, self.crossing, []
        for place in places:
            # The last two digits keep the point off a round root, where no sign could be found.
            power = int(mp.floor(place / mp.ln10)) - self.digits - 3
            offsets.append((int(mp.exp(place - power * mp.ln10)) + sp.Rational(37, 100)) * sp.Integer(10) ** power)
        points = [crossing.edge + offset for offset in offsets]
        found = compare(crossing.curve, points, crossing.target, digits, self.digits + 1)
        turn = 1 if crossing.rising else -1
        return [
            _Probe(mp.log(approximate(offset, mp)), turn * mp.convert(each.gap), each.needed, each.value)
            for offset, each in zip(offsets, found, strict=True)
        ]

    def bracket(self) -> tuple[_Probe, _Probe]:
        """Return two probes on opposite sides of the crossing."""
        (last,) = self.probe([self.mp.log(approximate(self.crossing.start, self.mp))], _FEWEST_DIGITS)
        if self.crossing.other is not None:
            (new,) = self.probe([self.mp.log(approximate(self.crossing.other, self.mp))], _FEWEST_DIGITS)
            if new.gap * last.gap < 0:
                return last, new
        longest = stride = self.mp.one
        retreats = 0
        for _ in range(_MOST_STRIDES):
            try:
                (new,) = self.probe([last.place - self.mp.sign(last.gap) * stride], max(last.needed, _FEWEST_DIGITS))
            except PrecisionError:
                # A long stride may end where the probability is out of reach, though the crossing is not.
                if (retreats := retreats + 1) > _MOST_RETREATS:
                    raise
                longest = stride = stride / 3
                continue
            if new.gap * last.gap < 0:
                return last, new
            gained, longest = abs(last.gap) - abs(new.gap), min(1.6 * longest, 200)
            stride = min(longest, 1.2 * stride * abs(new.gap) / gained + longest / 16) if gained > 0 else longest
            last = new
        raise PrecisionError(f"the probability has not reached its target at {self.mp.nstr(self.mp.exp(last.place))}")

    def run(self) -> Value:
        mp, margin = self.mp, self.margin
        recent = sorted(self.bracket(), key=lambda probe: -abs(probe.gap))
        low, high = sorted(recent, key=lambda probe: probe.place)
        steps = [2 * (high.place - low.place)] * 2
        while high.place - low.place > 2.2 * margin:
            last, guess = recent[-1], _interpolated(recent[-3:])
            # Brent's safeguard: bisect unless the steps are shrinking.
            trusted = low.place <= guess <= high.place and abs(guess - last.place) < steps[-2] / 2
            guess = guess if trusted else (low.place + high.place) / 2
            steps.append(abs(guess - last.place))
            # Probes stand off the guess, so that they close the bracket once the guess is good.
            sides = [place for place in (guess - margin, guess + margin) if low.place < place < high.place]
            if not (trusted and steps[-1] * steps[-2] * min(steps[-3], 1) < margin):
                sides = sides[:1] if guess - low.place > high.place - guess else sides[-1:]
            for probe in self.probe(sides, self._digits_after(last, steps[-1])):
                low, high = (probe, high) if probe.gap < 0 else (low, probe)
            recent.append(probe)  # two so close together would give a poor slope
            if low.place >= high.place:
                raise PrecisionError("the computed probability is not monotone near its target")
        below, best, above = (mp.exp(place) for place in (low.place, _interpolated([low, high]), high.place))
        result = approximate(self.crossing.edge, mp) + best
        error = max(best - below, above - best) + mp.ldexp(result, 32 - mp.prec)
        return make_value(result, error, self.digits, high.value.method, low.value.proved and high.value.proved)

    def _digits_after(self, last: _Probe, distance: Any) -> int:
        """Return the digits for the next probe, when the last is so far from the crossing."""
        known = max(-float(self.mp.log10(max(distance, self.margin))), 0)
        # Where the curve is flat, it takes more digits than the point gains.
        lost = max(last.needed - 2 - known, 0)
        return math.ceil(lost + min(max(_FEWEST_DIGITS + 2 * known, 4 * known - 4), self.digits + 2))


def _interpolated(probes: Sequence[_Probe]) -> Any:
    """Return the place at which the gap is 0, by the polynomial in the gap through the probes."""
    distinct = {probe.gap: probe.place for probe in probes}
    origin = probes[-1].place
    return origin + sum(
        (place - origin) * math.prod(other / (other - gap) for other in distinct if other != gap)
        for gap, place in distinct.items()
    )
