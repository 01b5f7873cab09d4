"""Ruin in finite time to any digits, by Seal's formula over the sums of the amounts.

Either the total claims S(t) exceed u + c t, or the surplus came back up through 0 for a last time, which it can do
only when u + c t' is a sum s. From there it survives with the chance E[max(1 - S(t - t')/(c (t - t')), 0)].
Everything is a probability in fixed point, so the error is absolute, and a small value is computed again with more
bits. `docs/proofs.md` proves the bound.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symruin import limits
from symruin.errors import PrecisionError, UnsupportedError
from symruin.numeric.convolution import product_cost
from symruin.numeric.poisson import poisson_reach
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.parsing.text import shorten
from symruin.process import Process
from symruin.quantities import RUIN_PROBABILITY, Cell, Quantity
from symruin.solvers.arguments import by_groups, nearby_fraction
from symruin.solvers.atoms import ultimate
from symruin.solvers.atoms.doubles import Doubles
from symruin.solvers.atoms.sums import Sums, fractions, too_much, with_enough_bits
from symruin.value import Value, make_value

_SPARE = 24  # bits, so that a value above about 2**-20 needs only one run
# A run within the limit on work has fewer than 2**27 sums and claims together, and loses 16 times their cube.
_MOST_GUARD = 88


def work(process: Process, cells: list[Cell], digits: int) -> float:
    """Return the work for the dearest of these cells, if it is not very small."""
    late, early = sp.sift(cells, _lateness(process, digits), binary=True)
    try:
        own = _Run(process, early, bits_for(digits) + _SPARE, False).work() if early else 0
    except PrecisionError:
        return math.inf
    return max(own, ultimate.work(RUIN_PROBABILITY, process, late, digits) if late else 0)


def _lateness(process: Process, digits: int) -> Callable[[Cell], bool]:
    """Return the test of whether a cell has so long a horizon that the ultimate value has the same digits."""
    model, nats = cache(lambda: Doubles(process)), (bits_for(digits) + _SPARE) * math.log(2)

    def is_late(cell: Cell) -> bool:
        try:
            return model().time(cell["t"]) > model().settled(model().money(cell["u"]), nats)
        except PrecisionError:
            return False

    return is_late


def prove(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the same as `solve`, marked as proved."""
    money = [*(amount for amount, _ in process.claims.atom_list() or ()), *(cell["u"] for cell in cells)]
    if process.premium == 0 and not all(number.is_Rational for number in money):
        raise UnsupportedError("without a premium, a bound is proved only for rational amounts and a rational u")
    return solve(process, quantity, cells, digits, proved=True)


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int, proved: bool = False) -> list[Value]:
    """Return the probability of ruin or of survival, or the density of the time of ruin, at each cell."""
    is_late = (lambda _: False) if proved or quantity.density else _lateness(process, digits)
    target = bits_for(digits)

    def attempt(own: list[Cell], bits: int) -> Iterator[Value | int]:
        run = _Run(process, own, bits, proved)
        if run.work() > limits.MAX_WORK:
            raise too_much()
        mp, slack = new_context(run.unit + 8), run.unit - bits
        scale = mp.ldexp(mp.convert(nearby_fraction(process.intensity, mp.prec)) if quantity.density else 1, -run.unit)
        for cell, sides in zip(own, run.numbers(quantity), strict=True):
            if (right := max(*sides, 0).bit_length() - slack - 1) < target:
                yield right
            elif (jump := abs(sides[0] - sides[-1])) * 10 ** (digits + 1) <= max(sides):
                yield make_value(scale * sides[-1], scale * ((1 << slack) + jump), digits, "lattice", proved)
            else:
                before, after = (mp.nstr(scale * side * (side >> slack > 0), min(digits, 15)) for side in sides)
                raise UnsupportedError(
                    f"the density of the time of ruin jumps from {before} to {after} at u = {shorten(cell['u'])}, "
                    f"t = {shorten(cell['t'])}, where u + c t is a sum of claims: "
                    "ask for a time just before or just after"
                )

    def together(own: list[Cell]) -> list[Value]:
        if is_late(own[0]):
            return ultimate.solve(process, quantity, own, digits)
        return with_enough_bits(attempt, own, target, _SPARE)

    return by_groups(cells, is_late, together)


class _Law(NamedTuple):
    """The law of a sum of claims on the places, its running sums, and those of its mean."""

    chances: np.ndarray
    below: np.ndarray
    spent: np.ndarray


class _Run:
    """One run for some cells, with an error below 2**-bits."""

    def __init__(self, process: Process, cells: Sequence[Cell], bits: int, proved: bool) -> None:
        lengths = [(cell["u"], process.premium * cell["t"]) for cell in cells]
        means = [process.intensity * cell["t"] for cell in cells]
        most = max(nearby_fraction(mean, 53) for mean in means)
        ratio = max((nearby_fraction(u, 53) / nearby_fraction(gain, 53) for u, gain in lengths if gain != 0), default=0)
        fine = bits + _MOST_GUARD + (64 * int(most + 2) * int(ratio + 3)).bit_length()
        self.sums, self.means = Sums(process.claims, lengths, fine, proved), fractions(means, fine, proved)
        self.count = poisson_reach(max(self.means), bits + _MOST_GUARD)
        self.unit = bits + 4 + 3 * (self.count + len(self.sums.places) + 2).bit_length()
        self.count = poisson_reach(max(self.means), self.unit)

    def work(self) -> float:
        """Return the work for the laws of the sums, and for one cell."""
        places, sums = self.sums.places, self.sums
        first, last = (np.searchsorted(places, [int(sum(row[:n])) for row in sums.lengths], "right") for n in (1, 2))
        window = min(
            self.count, 2 * math.sqrt(self.unit * float(min(max(self.means), Fraction(2**40)))) + self.unit / 2
        )
        reading = window * int(np.max(last - first)) * 6 * product_cost(self.unit)
        laws = min(self.count, sums.most_claims + 1) * sums.layer_cost(self.unit)
        return reading + laws + self.count * (100 + len(places) * 0.4)

    def numbers(self, quantity: Quantity) -> list[list[int]]:
        """Return each value in units of 2**-unit. A density is over the intensity, and has two where it may jump."""
        places, readers = self.sums.places, []
        for (u, gain), mean in zip(self.sums.lengths, self.means, strict=True):
            jumps = (
                quantity.density and gain and u + gain == places[np.searchsorted(places, int(u + gain), "right") - 1]
            )
            sides = (True, False) if jumps else (False,)
            readers.append([_Reader(places, u, gain, mean, self.unit, quantity.density, early) for early in sides])
        laws = (_Law(layer, np.cumsum(layer), np.cumsum(layer * places)) for layer in self.sums.layers(self.unit))
        for n, (now, following) in zip(range(self.count), pairwise(laws), strict=False):
            for reader in (reader for sides in readers for reader in sides):
                reader.add(n, now, following)
        one = 1 << self.unit
        return [[one - each.total() if quantity.complement else each.total() for each in sides] for sides in readers]


class _PoissonMeans:
    """Means over Poisson counts with the rising means `tops`/`bottom`.

    Each count is cut where its tails are below 2**-unit. Its weights follow by their ratios from the first, and are
    scaled to sum to 1 at the end.
    """

    def __init__(self, tops: np.ndarray, bottom: int, unit: int) -> None:
        self.tops, self.bottom = tops, bottom
        self.weights, self.mass, self.weighted = (np.full(len(tops), x, dtype=object) for x in (1 << unit, 0, 0))
        # The spare bit and the spare count cover the rounding of these doubles.
        means, nats = (tops / bottom).astype(float), (unit + 1) * math.log(2)
        spread = np.sqrt(2 * nats * means)
        self.firsts = np.maximum.accumulate(np.maximum(means - spread - 1, 0).astype(int))
        self.ends = (means + spread + 2 * nats / 3 + 2).astype(int)

    def add(self, n: int, values: Callable[[slice], Any]) -> None:
        """Take in the values at the count n, of those means that need it."""
        own = slice(np.searchsorted(self.ends, n, "right"), np.searchsorted(self.firsts, n, "right"))
        if len(weights := self.weights[own]):
            self.mass[own] += weights
            self.weighted[own] += weights * values(own)
            self.weights[own] = weights * self.tops[own] // (self.bottom * (n + 1))

    def means(self) -> np.ndarray:
        return self.weighted // self.mass


class _Reader:
    """Seal's formula at one cell, or its derivative in lambda t: from the left if `early`, and else from the right.

    Money is counted in steps over `fine`, so that u and the premiums are whole.
    """

    def __init__(
        self, places: np.ndarray, u: Fraction, gain: Fraction, mean: Fraction, unit: int, density: bool, early: bool
    ) -> None:
        self.unit, self.density, self.mean = unit, density, mean
        self.fine = fine = math.lcm(u.denominator, gain.denominator)
        start, self.gain = int(u * fine), int(gain * fine)

        def up_to(money: Any) -> Any:
            return np.searchsorted(places, money // fine, "right")

        self.crossings = slice(up_to(start), up_to(start + self.gain - early))
        earned = places[self.crossings] * fine - start
        left = self.gain - earned[::-1]
        # With no time left, the first unit of money stands for the limit: no claim is so small.
        self.left, self.within, self.last = np.maximum(left, 1), up_to(left - early) - 1, self.crossings.stop - 1
        bottom = mean.denominator * max(self.gain, 1)
        self.at_end = _PoissonMeans(np.array([mean.numerator], dtype=object), mean.denominator, unit)
        self.before, self.after = (_PoissonMeans(money * mean.numerator, bottom, unit) for money in (earned, left))

    def add(self, n: int, now: _Law, following: _Law) -> None:
        """Take in the laws of n claims and of one more."""

        def ballot(law: _Law, own: slice) -> tuple[np.ndarray, np.ndarray]:
            """Return the chance of survival from 0 given the count of claims, and what they take from it."""
            taken = law.spent[self.within[own]] * self.fine // self.left[own]
            return law.below[self.within[own]] - taken, taken

        def from_zero(own: slice) -> np.ndarray:
            kept, taken = ballot(now, own)
            if not self.density:
                return kept
            eased = taken * (self.gain * self.mean.denominator) // (self.left[own] * self.mean.numerator)
            return ballot(following, own)[0] - kept + eased

        below = now.below[self.last]
        self.before.add(n, now.chances[self.crossings].__getitem__)
        self.after.add(n, from_zero)
        self.at_end.add(n, lambda _: below - following.below[self.last] if self.density else (1 << self.unit) - below)

    def total(self) -> int:
        return int(self.at_end.means()[0] + (sum(self.before.means() * self.after.means()[::-1]) >> self.unit))
