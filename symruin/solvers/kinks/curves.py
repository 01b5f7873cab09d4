"""A function in analytic pieces, such as the claims' tail: its polynomials, and its integrals beyond them."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symruin.compat import fixed_parts
from symruin.errors import ModelError, PrecisionError
from symruin.kinds import Context, Number
from symruin.laws.evaluators import X, function_of
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import Machine, new_context
from symruin.numeric.runtime.quadrature import integrate
from symruin.numeric.runtime.work import Unresolved, Work
from symruin.parsing.exact import sign
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.kinks.legendre import gauss, integers, projector, size_of
from symruin.solvers.kinks.plan import Plan, shared_bits
from symruin.solvers.kinks.splines import Space, Spline

_LEVELS = 3  # halvings of the step at a singular end, before the cell is halved instead
_VALUE_COST = 400  # of one value of a special function; measured


class Patch(NamedTuple):
    """A cell with its Legendre series.

    `rough` is -1 or 1 if the function is singular at its left or right end. The series then has only its moments right.
    """

    start: Fraction
    end: Fraction
    series: np.ndarray
    rough: int = 0


class Curve:
    """The function that is each form in `X` from its start on, read from `origin` on. Places are in units of `unit`."""

    def __init__(
        self, forms: Sequence[tuple[sp.Expr, sp.Expr]], unit: sp.Expr, origin: sp.Expr, work: Work, is_tail: bool
    ) -> None:
        self._unit, self._is_tail = unit, is_tail
        first = max(i for i, (start, _) in enumerate(forms) if sign(origin - start) != -1)
        self.starts = [sp.S.Zero, *((start - origin) / unit for start, _ in forms[first + 1 :])]
        self.forms, self.work, self._origin = [form for _, form in forms[first:]], work, origin
        self._function = cache(lambda i: function_of(self.forms[i], X))
        self._setting = cache(self._new_setting)
        self._value = lru_cache(maxsize=20_000)(self._new_value)

    @property
    def is_zero(self) -> bool:
        return all(form == 0 for form in self.forms)

    def at_start(self, mp: Context) -> Any:
        """Return a tail's value at the origin."""
        return approximate(self.forms[0].subs(X, self._origin), mp) if self._origin else mp.one

    def places(self, plan: Plan) -> list[Fraction]:
        return [nearby_fraction(start, plan.precision) for start in self.starts]

    def value(self, i: int, x: Fraction, bits: int) -> Any:
        """Return the form of one piece at a place."""
        return self._value(i, x if self.forms[i].has(X) else Fraction(1), shared_bits(bits))

    def _new_setting(self, bits: int) -> tuple[Machine, Any, Any]:
        machine = Machine(bits, self.work)
        return machine, approximate(self._unit, machine.mp), approximate(self._origin, machine.mp)

    def _new_value(self, i: int, x: Fraction, bits: int) -> Any:
        machine, unit, origin = self._setting(bits)
        self.work.spend(_VALUE_COST, bits)
        try:
            return machine.mp.convert(self._function(i)(machine, unit * x.numerator / x.denominator + origin)).real
        except (Unresolved, ZeroDivisionError) as cause:
            raise PrecisionError(f"the claims' tail cannot be evaluated: {cause}") from None

    def _spans(self, plan: Plan) -> Iterator[tuple[int, Fraction, Fraction | None]]:
        places = self.places(plan)
        return zip(range(len(places)), places, [*places[1:], None], strict=True)

    def patches(self, plan: Plan, length: Fraction, fine: Fraction) -> list[Patch]:
        """Return polynomials up to `length`. Cells are halved towards a singular end, down to the width `fine`."""
        found = []
        for i, start, end in self._spans(plan):
            waiting = [(start, length if end is None else min(end, length))] if start < length else []
            while waiting:
                low, high = waiting.pop()
                series, side = self._interpolated(plan, i, low, high), 0
                if series is None and high - low <= fine and (side := (high == end) - (low == start)):
                    series = self._projected(plan, i, low, high)
                if series is not None:
                    found.append(Patch(low, high, series, side))
                elif (high - low) * 2**plan.bits < fine:
                    raise PrecisionError("the claims' tail is not smooth between its breaks")
                else:
                    waiting += [((low + high) / 2, high), (low, (low + high) / 2)]
        return found

    def _series(self, plan: Plan, i: int, low: Fraction, high: Fraction, rule: tuple[Any, Any]) -> np.ndarray:
        (nodes, matrix), bits = rule, plan.precision
        values = (self.value(i, low + (high - low) * node, bits) for node in nodes)
        return matrix.dot(integers([fixed_parts(value, bits + plan.depth)[0] for value in values])) >> shared_bits(bits)

    def _interpolated(self, plan: Plan, i: int, low: Fraction, high: Fraction) -> np.ndarray | None:
        """Return the series without its negligible terms, or None if it does not die out."""
        series = self._series(plan, i, low, high, _gauss_rule(plan.terms, shared_bits(plan.precision)))
        allowed = _allowed(plan, series)
        if max(map(abs, series[-2:])) > allowed:
            return None
        # A steep tail may fall before the first node, or after the last, so a point next to each end is compared too.
        near, orders = plan.bits + 8, integers(range(len(series)))
        for end, other, terms in ((low, high, series * (-1) ** orders), (high, low, series)):
            value = self.value(i, end + (other - end) / 2**near, plan.precision)
            fixed = fixed_parts(value, plan.precision + plan.depth)[0]
            # At the end of its cell, Legendre's polynomial of order k is 1 and has the slope k (k + 1).
            miss = abs(terms.sum() - (terms.dot(orders * (orders + 1)) >> near) - fixed)
            if miss > (allowed << 6) + (abs(fixed) >> plan.bits - 4):
                return None
        return series[: max((k + 1 for k, term in enumerate(series) if abs(term) > allowed >> 6), default=0)]

    def _projected(self, plan: Plan, i: int, low: Fraction, high: Fraction) -> np.ndarray | None:
        """Return the series with the function's moments, or None if they do not settle."""
        before = None
        for level in range(_LEVELS + 1):
            series = self._series(
                plan, i, low, high, _end_rule(plan.terms, shared_bits(plan.precision), plan.bits + 24, level)
            )
            # Halving the step doubles the digits, or nearly so.
            if before is not None and max(abs(series - before)) <= _allowed(plan, series) << plan.bits // 4:
                return series
            before = series
        return None

    def beyond(self, plan: Plan, length: Fraction, rate: Number, power: int) -> Any:
        """Return the integral of exp(-rate z) z**power/power! f(length + z) over z > 0."""
        mp = new_context(plan.precision + 8)
        parts = (
            self._beyond(plan, i, max(start, length), end, length, mp.convert(rate), power)
            for i, start, end in self._spans(plan)
            if self.forms[i] != 0 and (end is None or end > length)
        )
        return mp.fsum(parts) / math.factorial(power)

    def _beyond(
        self, plan: Plan, i: int, low: Fraction, high: Fraction | None, length: Fraction, rate: Number, power: int
    ) -> Any:
        mp, nats = rate.context, plan.precision + plan.depth + 20 * power
        if high is None and not rate and (closed := self._stop_loss(i, low, length, power)) is not None:
            return approximate(closed, mp)
        step = min(low, Fraction(2) ** (3 - mp.mag(rate))) if rate else low

        def term(v: Fraction) -> Any:
            z = mp.convert(low + v * step - length)
            return (
                mp.zero
                if rate * z > 4 * nats
                else mp.exp(-rate * z) * z**power * self.value(i, low + v * step, mp.prec)
            )

        last = high and (high - low) / step
        if high is not None and self._is_tail:
            # A tail only falls, so the integral may end where all the rest is negligible.
            negligible, cut = mp.ldexp(1, -plan.precision - plan.depth) / mp.convert(high) ** (power + 1), Fraction(1)
            while low + cut * step < high and self.value(i, low + cut * step, mp.prec) > negligible:
                cut *= 2
            last = min(cut, (high - low) / step)
        try:
            return mp.fsum(integrate(mp, term, Fraction(0), last, lambda v: mp.zero)) * mp.convert(step)
        except (Unresolved, ModelError):
            raise PrecisionError("the integral of the claims' tail does not settle") from None

    def _stop_loss(self, i: int, low: Fraction, length: Fraction, power: int) -> sp.Expr | None:
        """Return the same for a tail that is a power, which may fall too slowly for a quadrature."""
        factor, exponent = self.forms[i].subs(X, 1), X * self.forms[i].diff(X) / self.forms[i]
        if exponent.has(X):
            return None
        first, zero = (self._unit * sp.Rational(x) + self._origin for x in (low, length))
        terms = (
            math.comb(power, k) * (-zero) ** (power - k) * first ** (exponent + k + 1) / -(exponent + k + 1)
            for k in range(power + 1)
        )
        return factor * sp.Add(*terms) / self._unit ** (power + 1)


def spline_of(space: Space, patches: Sequence[Patch]) -> Spline:
    """Return the spline with these polynomials."""
    spline, widening = Spline(space), space.prec - space.plan.precision - space.plan.depth
    for start, end, series, _ in patches:
        spline.extend(end, space.derivatives(series << widening, end - start) if len(series) else series)
    return spline


def _allowed(plan: Plan, series: np.ndarray) -> int:
    return max(size_of(series) >> plan.bits, 1 << plan.precision - plan.bits)


@lru_cache(maxsize=32)
def _gauss_rule(count: int, bits: int) -> tuple[list[Fraction], np.ndarray]:
    nodes, weights = gauss(count + -count % 10, bits)
    return [Fraction(node, 1 << bits) for node in nodes], projector(nodes, weights, count, bits)


@lru_cache(maxsize=32)
def _end_rule(count: int, bits: int, nearest: int, level: int) -> tuple[list[Fraction], np.ndarray]:
    """Return Takahasi and Mori's rule, for a bounded function with singular ends. A level halves the step."""
    mp, steps = new_context(bits + 16), 1 << (count // 3).bit_length() + level
    nodes, weights = [1 << bits - 1], [fixed_parts(mp.pi / (4 * steps), bits)[0]]
    while nodes[-1] >> bits - nearest:
        tau = mp.mpf(len(nodes)) / steps
        node = 1 / (1 + mp.exp(mp.pi * mp.sinh(tau)))
        nodes.append(max(fixed_parts(node, bits)[0], 1))
        weights.append(fixed_parts(mp.pi * mp.cosh(tau) * node * (1 - node) / steps, bits)[0])
    nodes += [(1 << bits) - node for node in nodes[1:]]
    matrix = projector(integers(nodes), integers(weights + weights[1:]), count, bits)
    return [Fraction(node, 1 << bits) for node in nodes], matrix
