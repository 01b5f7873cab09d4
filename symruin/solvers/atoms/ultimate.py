"""The scale function to any digits, and from it ultimate ruin and the transform of the time of ruin.

`theory/ultimate/lattice.py` derives the finite sum. On a lattice of step h it is also a coefficient of a power series:
with A(z) = (lambda + delta - lambda E[z**(X/h)])/c, c W(f + j h) is that of z**j in exp(f A)/(1 - z exp(h A)).
The series cancels far less, and its work grows only a little faster than j. The sum serves amounts that have few sums,
and a complex delta. Both run in fixed point, with guard bits for all that they can lose.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin import limits
from symruin.compat import fixed_parts, from_fixed
from symruin.errors import PrecisionError
from symruin.numeric.bridge import approximate
from symruin.numeric.convolution import product_cost, recurrence, recurrence_cost
from symruin.numeric.fixed_vectors import Vector
from symruin.numeric.poisson import poisson_reach
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.process import Process
from symruin.quantities import LUNDBERG_ROOTS, Cell, Quantity
from symruin.solvers.arguments import by_groups, nearby_fraction, scale_order
from symruin.solvers.atoms.doubles import Doubles
from symruin.solvers.atoms.roots import SIMPLE_ROOT, real_root
from symruin.solvers.atoms.sums import Sums, too_much, with_enough_bits
from symruin.solvers.general import lundberg_roots
from symruin.theory.ultimate.scale import mean_gain
from symruin.value import Value, make_value

_SPARE = 16  # bits, so that most values need only one run
_BITS_IN_A_NAT = 1 / math.log(2)

# A number and an estimate of its error.
Estimate = tuple[Any, Any]


def work(quantity: Quantity, process: Process, cells: list[Cell], digits: int) -> float:
    """Return the work for the dearest of these cells."""
    try:
        groups = sp.sift(cells, _delta).values()
        return max(_Run(process, quantity, own, bits_for(digits) + _SPARE).work for own in groups)
    except PrecisionError:
        return math.inf


def _delta(cell: Cell) -> sp.Expr:
    return cell.get("delta", sp.S.Zero)


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return ultimate ruin or survival, the transform, or a scale function at each cell."""
    target = bits_for(digits)

    def attempt(own: list[Cell], bits: int) -> Iterator[Value | int]:
        run = _Run(process, quantity, own, bits)
        if run.work > limits.MAX_WORK or bits > 8 * target + limits.MAX_EXTRA_BITS:
            raise too_much()
        for place, cell in enumerate(own):
            number, error = run.value(place, cell)
            right = run.mp.mag(number) - run.mp.mag(error) - 2
            yield make_value(number, error, digits, "lattice") if right >= target else right

    return by_groups(cells, _delta, lambda own: with_enough_bits(attempt, own, target, _SPARE))


class _Run:
    """The cells of one delta, to about so many bits."""

    def __init__(self, process: Process, quantity: Quantity, cells: list[Cell], bits: int) -> None:
        delta = _delta(cells[0])
        self.process, self.quantity, self.exact_delta = process, quantity, delta
        rough, far = new_context(53), max(nearby_fraction(cell["u"], 53) for cell in cells)
        lam, c, force = (approximate(x, rough) for x in (process.intensity, process.premium, delta))
        # In nats: W grows like exp(rho u), and ruin falls like exp(-R u). No term of the sum is above `loss`.
        loss = growth = fall = self.rho = 0.0
        if c:
            if (loss := float((2 * lam + abs(force)) * rough.convert(far) / c)) > limits.MAX_WORK:
                raise too_much()
            with suppress(PrecisionError):
                model = Doubles(process, sp.re(delta))
                growth, fall = (rate * model.money(far) for rate in (model.rho, model.decay))
                self.rho = model.rho if not force.imag else 0
        is_small = not quantity.complement and ("kind" not in cells[0] or (cells[0]["derivative"] and not growth))
        self.bits = bits + int(_BITS_IN_A_NAT * (growth + fall) * bool(is_small))
        whole = self.bits + int(_BITS_IN_A_NAT * loss)
        self.sums = sums = Sums(process.claims, [[cell["u"]] for cell in cells], whole + 128)
        count, claims = len(sums.places), sums.most_claims + 1
        self.unit = whole + 8 + (count * claims**2).bit_length()
        terms = count * (claims * product_cost(self.unit) + 100 + 200 * product_cost(self.unit))
        self.work, self.by_series = claims * (sums.layer_cost(self.unit) + 50) + terms * (1 + 2 * bool(force)), False
        if sums.is_dense and c and not force.imag:
            per_step = loss * float(sums.step / far)
            unit = self.bits + 16 + 4 * count.bit_length() + int(3 * _BITS_IN_A_NAT * per_step)
            reach = min(count, max(sums.amounts) * poisson_reach(per_step, unit))
            series = 3 * recurrence_cost(len(sums.amounts), count, unit)
            series += recurrence_cost(reach, count, unit + growth)
            if series < self.work:
                self.work, self.by_series, self.unit = series, True, unit
        self._exponential, self._series = cache(self._new_exponential), cache(self._new_series)

    @cached_property
    def mp(self) -> Any:
        return new_context(self.unit + 32)

    @cached_property
    def _rates(self) -> tuple[Any, ...]:
        """The intensity, delta, the premium rate, and the time that it takes to earn a step."""
        process = self.process
        lam, delta, c = (approximate(x, self.mp) for x in (process.intensity, self.exact_delta, process.premium))
        return lam, delta, c, self.mp.convert(self.sums.step) / c if c else self.mp.zero

    @cached_property
    def _weight(self) -> Any:
        """The factor of W in the transform: delta/rho, or its limit at 0."""
        if self.exact_delta == 0:
            return approximate(mean_gain(self.process), self.mp)
        if self.rho > SIMPLE_ROOT:
            return self._rates[1] / real_root(self.process, self.exact_delta, self.rho, self.bits)
        digits = int(self.bits * math.log10(2)) + 1
        (roots,) = lundberg_roots(self.process, LUNDBERG_ROOTS, [{"delta": self.exact_delta}], digits)
        return self._rates[1] / self.mp.convert(roots.right[0])

    def value(self, place: int, cell: Cell) -> Estimate:
        """Return the quantity at a cell."""
        (u,), delta = self.sums.lengths[place], self._rates[1]
        if "kind" in cell:
            order, weight = scale_order(cell)
            number, error = self._scale(u, order)
            return (factor := approximate(weight, self.mp)) * number, abs(factor) * error
        W, error = (self._weight * part for part in self._scale(u, 0)) if self._rates[2] else (0, 0)
        if self.quantity.complement:
            return W, error
        Z, more = (delta * part for part in self._scale(u, -1)) if delta else (1, 0)
        return Z - W, abs(error) + abs(more)

    def _scale(self, u: Fraction, order: int) -> Estimate:
        """Return a derivative of W from the right, or for the order -1, Z/delta."""
        (lam, delta, c, _), mp = self._rates, self.mp
        number = self._by_series(u, order) if self.by_series else self._by_sum(u, order)
        size = ((2 * lam + abs(delta)) / c) ** order / c if order >= 0 else 1 / abs(delta)
        growth = mp.ldexp(abs(self._renewals[int(u)]), -self.unit) if self.by_series else 1
        return number + (1 / delta if order < 0 else 0), mp.ldexp(size * growth + abs(number), -self.bits)

    def _fixed(self, number: Any) -> int:
        return fixed_parts(number, self.unit)[0]

    def _new_exponential(self, steps: Fraction) -> np.ndarray:
        """Return the series of exp(x A), for an x of so many steps, by Panjer's recursion."""
        (lam, delta, _, pace), sums = self._rates, self.sums
        time, whole = pace * self.mp.convert(steps), sums.whole << self.unit
        first, mean = self._fixed(self.mp.exp((lam + delta) * time)), self._fixed(lam * time)
        count = min(len(sums.places), max(sums.amounts) * poisson_reach(float(lam * time), 2 * self.unit))
        kernel = sums.weights * np.arange(len(sums.weights)).astype(object)
        return recurrence(
            kernel, count, lambda j, total: (j * whole // 2 - mean * total) // (j * whole) if j else first
        )

    @cached_property
    def _renewals(self) -> np.ndarray:
        """The series of 1/(1 - z exp(h A)), which is c W on the lattice."""
        kernel, unit = np.concatenate([np.zeros(1, dtype=object), self._exponential(Fraction(1))]), self.unit
        return recurrence(kernel, len(self.sums.places), lambda j, total: total >> unit if j else 1 << unit)

    @cached_property
    def _discounted(self) -> np.ndarray:
        """The series of 1/B, for B = c A/(lambda + delta)."""
        one = np.zeros(len(self.sums.places), dtype=object)
        one[0] = 1 << self.unit
        return self._times_b(one, -1)

    def _new_series(self, order: int) -> np.ndarray:
        """Return the renewals times B**order."""
        return self._times_b(self._series(max(order - 1, 0)), order) if order else self._renewals

    def _times_b(self, known: np.ndarray, order: int) -> np.ndarray:
        """Return a series times B, or for a negative order over B."""
        (lam, delta, *_), found = self._rates, known.copy()
        ratio, whole = self._fixed(lam / (lam + delta)), self.sums.whole << self.unit

        def finish(j: int, total: int) -> int:
            found[j] = known[j] + total * ratio // whole * (1 if order < 0 else -1)
            return int(found[j] if order < 0 else known[j])

        recurrence(self.sums.weights, len(known), finish)
        return found

    def _by_series(self, u: Fraction, order: int) -> Any:
        """A derivative multiplies the series by A. The integral of W is that of (c W - 1)/(c A)."""
        (lam, delta, c, _), mp, j = self._rates, self.mp, int(u)
        head = self._exponential(u - j)[: j + 1]
        total = mp.ldexp(head.dot(self._series(order)[j::-1][: len(head)]), -2 * self.unit)
        if order >= 0:
            return total * ((lam + delta) / c) ** order / c
        return (total - mp.ldexp(self._discounted[: j + 1].sum(), -self.unit)) / (lam + delta)

    def _by_sum(self, u: Fraction, order: int) -> Any:
        """Each sum s of n claims adds to c W its probability times exp((lambda + delta) x) (-lambda x)**n/n!.

        Here x is (u - s)/c. Each term is differentiated by Leibniz's rule, or integrated by parts.
        """
        (lam, delta, c, pace), mp, unit, places = self._rates, self.mp, self.unit, self.sums.places
        places = places[: np.searchsorted(places, int(u), "right")]
        gaps, rate, zeros = u.numerator - places * u.denominator, lam + delta, np.zeros(len(places), dtype=object)
        extra = int(u).bit_length()
        means = gaps * self._fixed(mp.ldexp(-lam * pace, extra)) // (u.denominator << extra)
        powers, ratio, plain = [zeros + (1 << unit)], lam / rate, mp.zero
        partial, totals = Vector(zeros, zeros, unit), [zeros.copy() for _ in range(max(order + 1, 2))]
        layers, first = self.sums.layers(unit), 0
        for n, layer in enumerate(layers):
            if not len(live := np.flatnonzero(layer[: len(places)])):
                break
            # No more claims have a smaller sum.
            passed, first = live[0] - first, live[0]
            powers, means = [power[passed:] for power in powers], means[passed:]
            if order < 0:
                partial = partial[passed:] * ratio + Vector(powers[0], 0, unit)
                plain += ratio**n * mp.ldexp(layer[live].sum(), -unit)
            for total, part in zip(totals, [partial.real, partial.imag] if order < 0 else powers, strict=False):
                total[live] += layer[live] * part[live - first]
            powers = [(powers[0] * means >> unit) // (n + 1), *powers[: max(order, 0)]]
        if not c:
            return -plain / rate
        factors = [math.comb(order, i) * rate ** (order - i) * (-lam) ** i / c ** (order + 1) for i in range(order + 1)]
        factors, slope = factors or [1 / rate, mp.j / rate], rate * pace / u.denominator
        growth = [mp.exp(slope * gap) for gap in gaps]
        pairs = ((factor, total) for factor, total in zip(factors, totals, strict=False) if total.any())
        number = mp.fsum(factor * mp.fdot(growth, total) for factor, total in pairs)
        return number * from_fixed(mp, 1, 0, 2 * unit).real - plain / rate
