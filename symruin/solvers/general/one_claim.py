"""Ruin far out in a heavy tail, where it comes from one large claim and a vertical line would cancel to nothing.

Cut the claims at a limit L above u/2, so that two of them exceed u. That changes their transform by s exp(-s L) E(s),
with E the transform of the tail beyond L. So the value is that for the limited claims, plus the inverse at u - L of
G(s) (1 - s F(s)). Here F is the quantity's own transform, and G that for a penalty whose expectation is the tail beyond
L. This inverse has the factor P(X > L) taken out, and needs the transforms only in the right half-plane.

The limited claims have a light tail, and Lundberg's inequality shows that their part is negligible. Where it does not,
as for a Weibull shape near 1 with a small loading, their part is inverted on a line moved to its own root.
What is left out is a claim above L together with a fall of more than u - L, by limited claims or by a second large
one. Its size is estimated. If it is not negligible there is no answer here, and the plain line takes over.
"""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from symruin.errors import PrecisionError, UnsupportedError
from symruin.kinds import Number
from symruin.laws.evaluators import X
from symruin.numeric.bridge import Calculator, approximate
from symruin.numeric.runtime.precision import bits_for, digits_in
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.quantities import BY_CAUSE, RUIN_PROBABILITY, RUIN_TIME_DENSITY, RUIN_TIME_TRANSFORM, Cell, Quantity
from symruin.solvers.general import penalties
from symruin.solvers.general.numerator import Line, Numerator
from symruin.solvers.general.run import Estimate, Plan, Runs
from symruin.solvers.general.settling import Task, last_nats, settled
from symruin.solvers.general.system import Claims
from symruin.value import Value, make_value

_QUANTITIES = (RUIN_PROBABILITY, RUIN_TIME_DENSITY, RUIN_TIME_TRANSFORM, *BY_CAUSE.values())
# Found by trial: the mean claims of surplus, and the nats of cancellation, below which one line is as quick.
_NEAR, _CHEAP = 100, 80
# In nats: how far a neglected part is kept below the tolerance, and a cancellation that is not worth a smaller gap.
_MARGIN, _SMALL_LOSS = 8, 12
_SLICES = 32  # of a gap
_MOST_STEPS = 400  # a budget for a staircase


def by_one_claim(runs: Runs, quantity: Quantity, cell: Cell, digits: int) -> Value | None:
    """Return the value, or None unless it is tiny and what this method leaves out is negligible."""
    claims, place = runs.process.claims, approximate(cell["u"], runs.rough.mp)
    is_far = not runs.edges.end and claims.mean != sp.oo and place > _NEAR * runs.edges.mean
    if not is_far or quantity not in _QUANTITIES or cell.get("t") == 0:
        return None
    if claims.tail(X).has(sp.Integral, sp.InverseLaplaceTransform):
        return None
    # The tail must be smooth on both sides of the limit.
    if any(4 * approximate(point, runs.rough.mp) > place for point in claims.break_points()[-1:]):
        return None
    try:
        return _Split(runs, quantity, cell, digits).value()
    except (PrecisionError, UnsupportedError):
        return None


def _exactly(x: Number) -> sp.Expr:
    return sp.Rational(*exact_fraction(x).as_integer_ratio())


class _Step(NamedTuple):
    """The integral from `start` to `end` is at least `lower`, and exceeds that by at most `doubt`."""

    doubt: Any
    lower: Any
    start: Any
    end: Any


class _Split:
    """One value.

    A `gap` is u - L. Ruin by the limited claims from a surplus x has a chance below `factor` exp(-`rate` x).
    A `size` is what the value is expected to be. The first is `guess`, and a second try follows if it was too large.
    """

    def __init__(self, runs: Runs, quantity: Quantity, cell: Cell, digits: int) -> None:
        self.runs, self.process, self.quantity, self.cell, self.digits = runs, runs.process, quantity, cell, digits
        self.spare = int(runs.rough.mp.mag(approximate(cell["u"], runs.rough.mp) / runs.edges.mean))
        self.system = runs.claims.system(96 + 64 * (self.spare // 64))
        self.mp = mp = self.system.mp
        self.u, self.mean = approximate(cell["u"], mp), approximate(self.process.claims.mean, mp)
        self.t = None if cell.get("t", sp.oo) == sp.oo else approximate(cell["t"], mp)
        self.delta = approximate(cell.get("delta", sp.S.Zero), mp).real
        self.wait = approximate(self.process.usual_wait, mp)
        self.tolerance = mp.ldexp(1, -bits_for(digits))
        # A density is at most about this multiple of a probability.
        self.unit = 1 / min(self.t, self.wait) if quantity.density and self.t else 1
        tail = Calculator(self.process.claims.tail(X))
        self.guess = mp.zero  # set by `value`, if the tail is small enough for a split
        self.tail = cache(lambda x: mp.convert(tail.number({X.name: _exactly(x)}, 1)[0].real))

    def value(self) -> Value | None:
        mp, tail = self.mp, self.tail(self.u)
        if not tail or (depth := -mp.log(tail)) < _CHEAP:
            return None
        # The value is about the tail in finite time, and else its integral in units of the mean.
        size = self.guess = tail * self.unit * (1 if self.t or self.delta else self.u / self.mean / depth)
        for _ in range(2):
            if (found := self._by_bound(size) or self._with_limited(size)) is None:
                return None
            value, error = found
            if error <= self.tolerance * abs(value):
                return make_value(value, error, self.digits, "inversion")
            if abs(value) >= size:
                return None
            size = abs(value)
        return None

    def _by_bound(self, size: Number) -> tuple[Any, Any] | None:
        """Return a value of about this size and its error, if the part of the limited claims is negligible."""
        allowed = wanted = size * self.tolerance / self.unit * math.exp(-_MARGIN)
        for _ in range(3):
            gap = self._gap(wanted)
            rate = self._rate(self.u - gap)
            bound = (growth := self._growth(rate, self.u - gap)) * self.mp.exp(-rate * self.u)
            if bound <= allowed:
                value, error = self._large(gap, rate, growth, allowed * self.unit)
                # The bound counts once for itself, and once for a large claim with a fall beyond the gap.
                return value, error + bound * self.unit * (1 + max(1, abs(value) / size))
            if not 1 < growth < self.mp.inf:
                break
            wanted = allowed / growth**1.25
        return None

    def _with_limited(self, size: Number) -> tuple[Any, Any] | None:
        """Return the same, if that part is tiny too but has a slower rate than the tail allows."""
        mp, u = self.mp, self.u
        gap = self._gap(size / self.unit * (self.tolerance * math.exp(-_MARGIN) * (self.mean / u) ** 2) ** 1.25)
        limit, least = u - gap, 1.5 * _CHEAP / u
        # There is no gain if the tail alone sets the rate, or if the limited claims' part is not tiny.
        if self._growth(self._rate(limit), limit) == 1 or self._growth(least, limit) > 1:
            return None
        claims = self.process.claims.limited(self.cell["u"] - _exactly(gap))
        limited = Runs(replace(self.process, claims=claims))
        rate = -mp.convert(limited.edges.in_surplus(self.cell["u"], self.delta))
        value, error = mp.zero, mp.exp(-rate * u) * self.unit
        if error > size * self.tolerance / 16:
            # Beside a larger part it needs fewer digits.
            digits = min(digits_in(mp.log(16 * error / size / self.tolerance, 2)) + 1, self.digits + 1)
            task = Task(partial(limited.estimate, self.quantity, self.cell), None)
            value, error = self._parts(settled(limited.process, [task], digits)[0])
        # A small loading multiplies the part of the large claim, and so does a tail that lies flat beyond u.
        factor = max(u / self.mean, self._chance(u) / self.tail(u))
        slices = self._slices(gap, rate, factor)
        if (whole := sum(each for _, each in slices)) <= abs(value) * self.tolerance / 4:
            return value, error + whole
        if slices[-1][1] > max(abs(value), size) * self.tolerance:
            return None
        large, large_error = self._large(gap, rate, factor, size * self.tolerance / 16)
        return value + large, error + large_error + slices[-1][1]

    def _chance(self, limit: Number) -> Any:
        """Return about the most that the chance of ruin by a claim above a limit can be.

        It is the expected number of those claims in the horizon, or else of those that outweigh the gain until then.
        """
        mp, process = self.mp, self.process
        horizon = self.t or (1 / self.delta if self.delta else mp.inf)
        expected = self.tail(limit) * max(horizon / self.wait, 1)
        if process.drift != 1 or horizon < self.wait * self.u / self.mean:
            return expected
        gain = process.premium * process.usual_wait - process.claims.mean
        ever = Calculator(process.claims.stop_loss(X) / gain).number({X.name: _exactly(limit)}, 1)[0].real
        return min(expected, mp.convert(ever))

    def _slices(self, gap: Number, rate: Number, factor: Number) -> list[tuple[Any, Any]]:
        """Return each of some falls by other claims, and the size of ruin by a large claim with a fall just beyond it.

        The falls before and after the large claim add up. Each exceeds x with a chance below `factor` exp(-rate x).
        """
        mp, unit = self.mp, factor * self.guess / self.tail(self.u)
        falls = [*(gap * k / _SLICES for k in range(_SLICES + 1)), gap]
        return [(a, unit * self.tail(self.u - b) * (1 + rate * a) * mp.exp(-rate * a)) for a, b in pairwise(falls)]

    def _loss(self, gap: Number) -> int:
        """Return the nats that cancel in the inversion at a gap."""
        return int(self.mp.log(self.tail(self.u - gap) / self.tail(self.u)))

    def _narrowed(self, gap: Number, rate: Number, factor: Number, allowed: Number) -> tuple[Any, Any]:
        """Return a smaller gap, and the size of what it leaves out. Within a gap, falls have a faster rate."""
        left_out = self.mp.zero
        while self._loss(gap) > _SMALL_LOSS:
            rate, growth = self._fastest(rate, gap)
            slices, part = self._slices(gap, rate, factor := max(factor, growth)), 0
            while slices and part + slices[-1][1] < allowed:
                least, part = slices[-1][0], part + slices.pop()[1]
            if len(slices) > _SLICES * 7 // 8:
                break
            gap, left_out = least, left_out + part
        return gap, left_out

    def _rate(self, limit: Number) -> Any:
        """Return the fastest rate at which the claims near a limit add little to E[exp(rate X)]."""
        return (-self.mp.log(self.tail(limit) * limit / self.mean) - _MARGIN) / limit

    def _gap(self, wanted: Number) -> Any:
        """Return a small gap whose rate makes exp(-rate u) as small as is wanted, or else the widest."""
        gap = self.mp.mpf(self.u * 15 / 32, prec=10)
        while self._rate(self.u - (less := self.mp.mpf(gap * 0.8, prec=10))) * self.u > -self.mp.log(wanted):
            gap = less
        return gap

    def _growth(self, rate: Number, limit: Number) -> Any:
        """Return a factor by which ruin by the limited claims is at most exp(-rate u), by Lundberg's inequality."""
        delta = self.system.delta_at(-rate, 1 + rate * (self.mean + self._staircase(rate, limit)))
        return 1 if delta <= self.delta else self.mp.exp(delta * self.t) if self.t else self.mp.inf

    def _staircase(self, rate: Number, limit: Number) -> Any:
        """Return a bound on the integral of (exp(rate x) - 1) P(X > x) up to the limit. Each factor is monotone."""
        mp = self.mp

        def step(a: Number, b: Number) -> _Step:
            upper, lower = ((b - a) * mp.expm1(rate * x) * self.tail(y) for x, y in ((b, a), (a, b)))
            return _Step(upper - lower, lower, a, b)

        first = mp.mag(self.mean) - 4
        places = [mp.zero, *(mp.ldexp(1, k) for k in range(first, mp.mag(limit) - 1, 2)), limit]
        steps = [step(a, b) for a, b in pairwise(places)]
        for _ in range(_MOST_STEPS):
            if 6 * mp.fsum(each.doubt for each in steps) <= mp.fsum(each.lower for each in steps):
                break
            steps.remove(widest := max(steps))
            *_, a, b = widest
            steps += [step(a, (a + b) / 2), step((a + b) / 2, b)]
        return mp.fsum(each.lower + each.doubt for each in steps)

    def _fastest(self, rate: Number, limit: Number) -> tuple[Any, Any]:
        """Return about the fastest rate for a limit whose growth is small, and that growth. `rate` is known to hold."""
        trial = most = self._rate(limit)
        growth = 1
        while most > 1.05 * rate:
            if (found := self._growth(trial, limit)) < math.exp(2 * _MARGIN):
                rate, growth = trial, found
            else:
                most = trial
            trial = (rate + most) / 2
        return rate, growth

    def _large(self, gap: Number, rate: Number, factor: Number, allowed: Number) -> tuple[Any, Any]:
        """Return the part of the large claim, and its error."""
        two_claims = 2 * self._chance(self.u - gap) ** 2 * self.unit
        gap, left_out = self._narrowed(gap, rate, factor, allowed / 8)
        runs, claims, cell = self.runs, self.process.claims, {**self.cell, "u": _exactly(gap)}
        limit = self.cell["u"] - cell["u"]
        excess = Claims(replace(self.process, claims=claims.excess(limit)))
        # The logarithm of the tail cancels, and at delta = 0 so does Lundberg's function, to the size of s.
        spare = int(self.mp.mag(self.mp.log(self.tail(self.u)))) if self.t else self.spare
        beyond = cache(lambda system: replace(penalties.constant(system, 1, 0), claims=excess))

        def on(numerator: Numerator, line: Line, penalty: penalties.Penalty) -> Any:
            """Return G(s) (1 - s F(s))/P(X > L). The 1 is for ruin by the large claim itself, if that cause counts."""
            other, by_claim = beyond(line.system), penalty.terms[0].weight
            large = Numerator.at(line.system, numerator.delta, numerator.found, other).on(line, other)
            return large * (-line.s * numerator.on(line, penalty) + by_claim)

        def run(plan: Plan) -> Estimate:
            excess.work.restart()
            return runs.estimate(self.quantity, cell, replace(plan, spare=spare), on)

        mass = approximate(claims.tail(X).subs(X, limit), runs.claims.system(bits_for(self.digits)).mp)
        task = Task(run, lambda: self.tail(self.u) / mass)
        task.nats = last_nats(self.digits) // 2 + self._loss(gap)
        value, error = self._parts(settled(self.process, [task], self.digits + 1)[0])
        # The slices were sized by the guess.
        return value * mass, error * mass + left_out * max(1, abs(value) * mass / self.guess) + two_claims

    def _parts(self, value: Value) -> tuple[Any, Any]:
        mp = self.runs.claims.system(bits_for(self.digits)).mp
        return mp.convert(value), mp.convert(value.error)
