"""The sums of the claims' amounts up to some top, and the law of n claims on them, in integers."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from symruin.errors import PrecisionError
from symruin.formula import Formula
from symruin.laws import Law
from symruin.numeric.convolution import FEW_TERMS, convolution, convolution_cost, product_cost
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.quantities import Cell
from symruin.solvers import closed_form
from symruin.solvers.arguments import nearby_fraction
from symruin.value import Value

# Budgets of memory, and of the time to find out that there are too many sums.
MOST_POINTS = 400_000
_MOST_SCATTERED = 100_000
_MOST_PAIRS = 1_000_000


def too_much() -> PrecisionError:
    """Return the refusal of a sum that would not finish."""
    return PrecisionError(
        "the exact sum over the claims' amounts is past the limit on work: round them to a coarser step. "
        "For a probability, method='grid' gives about 6 digits"
    )


def with_enough_bits(
    run: Callable[[list[Cell], int], Iterable[Value | int]], cells: list[Cell], target: int, spare: int
) -> list[Value]:
    """Return the values of run(cells, bits), which gives a count of the right bits where they are fewer than `target`.

    The error of fixed point is absolute, so those cells are run again with as many more bits as they lack.
    """
    values: dict[int, Value] = {}
    bits = target + spare
    while waiting := [place for place in range(len(cells)) if place not in values]:
        lacking = 0
        for place, found in zip(waiting, run([cells[place] for place in waiting], bits), strict=True):
            if isinstance(found, Value):
                values[place] = found
            else:
                lacking = max(lacking, target - found + 4 if found > 2 else bits)
        bits += lacking
    return [values[place] for place in range(len(cells))]


def fractions(numbers: Sequence[sp.Expr], bits: int, proved: bool = False) -> list[Fraction]:
    """Return numbers as fractions, each with a relative error below 2**-bits.

    Each irrational term is rounded once, so 1 + sqrt(2) is still the sum of 1 and sqrt(2).
    """
    found = [Fraction(x.p, x.q) if x.is_Rational else Fraction(0) for x in numbers]
    # Data that were scaled or moved share their irrational part.
    split = {i: _rational_parts(x) for i, x in enumerate(numbers) if not x.is_Rational}
    parts = {rest: sp.expand(rest).as_coefficients_dict() for rest in {rest for _, _, rest in split.values()}}
    if not parts:
        return found
    # A long decimal may be close to an irrational number, and must stay on its side.
    working = bits + 32 + 4 * max(x.denominator.bit_length() for x in found)
    while True:
        near = {term: _near(term, working, proved) for term in {term for part in parts.values() for term in part}}
        terms = {rest: [Fraction(k.p, k.q) * near[term] for term, k in part.items()] for rest, part in parts.items()}
        totals = {rest: (sum(each), sum(map(abs, each)) / 2 ** (working - bits - 4)) for rest, each in terms.items()}
        for i, (shift, factor, rest) in split.items():
            found[i] = shift + factor * totals[rest][0]
        if all(abs(factor) * totals[rest][1] <= abs(found[i]) for i, (_, factor, rest) in split.items()):
            return found
        if (working := 2 * working) > 64 * bits:
            raise PrecisionError("an amount or an argument cannot be told from 0: simplify it")


def _rational_parts(number: sp.Expr) -> tuple[Fraction, Fraction, sp.Expr]:
    """Return a, b and x for a number a + b x."""
    shift, product = number.as_coeff_Add()
    factor, rest = product.as_coeff_Mul()
    return Fraction(shift.p, shift.q), Fraction(factor.p, factor.q), rest


def _near(term: sp.Expr, bits: int, proved: bool) -> Fraction:
    if term.is_Rational or not proved:
        return nearby_fraction(term, bits)
    (enclosed,) = closed_form.prove(Formula(term), [{}], bits // 3 + 1)
    return exact_fraction(new_context(2 * bits).convert(enclosed))


def common_step(amounts: Sequence[Fraction], least: Fraction = Fraction(0)) -> Fraction | None:
    """Return the largest step of which all the amounts are multiples, or None if it is below `least`."""
    top, bottom = 0, 1
    for amount in amounts:
        top, bottom = math.gcd(top, amount.numerator), math.lcm(bottom, amount.denominator)
        if top * least.denominator < bottom * least.numerator:
            return None
    return Fraction(top, bottom)


class Sums:
    """The totals that claims can have, up to the largest sum of a row of `lengths`.

    `places` holds them in order, in multiples of `step`. It is every multiple, unless few of those are sums.
    `lengths` is kept in the same unit. The probability of `amounts[k]` is `weights[k] / whole`.
    """

    def __init__(self, claims: Law, lengths: Sequence[Sequence[sp.Expr]], bits: int, proved: bool = False) -> None:
        atoms, self.proved = claims.atom_list() or (), proved
        # Doubles only pass over the atoms that are far too large.
        reach = 2 * max(sum(nearby_fraction(x, 53) for x in row) for row in lengths)
        atoms = atoms[: bisect_right(atoms, reach, key=lambda atom: nearby_fraction(atom[0], 53))]
        given = iter(fractions([*(x for row in lengths for x in row), *(x for x, _ in atoms)], bits, proved))
        rows = [[next(given) for _ in row] for row in lengths]
        top = max(sum(row, Fraction(0)) for row in rows)
        amounts = [amount for amount in given if amount <= top]
        step = common_step(amounts, top / MOST_POINTS if len(amounts) ** 2 > _MOST_PAIRS else Fraction(0))
        if step is None:
            raise too_much()
        self.step = step or top + 1
        self.lengths, self.top = [[x / self.step for x in row] for row in rows], int(top / self.step)
        self.amounts = [int(amount / self.step) for amount in amounts]
        self._chances, self._bits = [chance for _, chance in atoms[: len(amounts)]], bits
        scattered = self._scattered()
        if scattered is None and self.top >= MOST_POINTS:
            raise too_much()
        self.is_dense = scattered is None
        self.places = np.array(scattered or range(self.top + 1), dtype=object)
        # The sum of more claims than this is above the top.
        self.most_claims = self.top // min(self.amounts, default=self.top + 1)

    def _scattered(self) -> list[int] | None:
        """Return the sums in order, or None if they are too many to list."""
        found = {0}
        most = min(self.top // 4, _MOST_SCATTERED, _MOST_PAIRS // max(len(self.amounts), 1))
        for amount in self.amounts:
            new = found
            while new := {total + amount for total in new if total + amount <= self.top} - found:
                found |= new
                if len(found) > most:
                    return None
        return sorted(found)

    @cached_property
    def _law(self) -> tuple[list[int], int]:
        """The weights and their `whole`. Long fractions are rounded down, by less than 2**-bits in all."""
        chances, bits = fractions(self._chances, self._bits + 1, self.proved), self._bits + 1
        step = common_step(chances, Fraction(1, 1 << bits))
        whole = (1 << bits) * len(chances) if step is None else step.denominator
        return [chance.numerator * whole // chance.denominator for chance in chances], whole

    @property
    def whole(self) -> int:
        return self._law[1]

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each multiple of the step, if `is_dense`."""
        weights = np.zeros(max(self.amounts, default=0) + 1, dtype=object)
        np.add.at(weights, self.amounts, np.array(self._law[0], dtype=object))
        return weights

    @property
    def _by_transform(self) -> bool:
        """Whether claims are added by the Fourier transform. That runs in doubles, so a proof does not use it."""
        return self.is_dense and len(self.amounts) > FEW_TERMS and not self.proved

    def layer_cost(self, bits: float) -> float:
        """Return the work of adding one claim."""
        if self._by_transform:
            return convolution_cost(len(self.places), bits)
        live = (
            len(self.places) if self.is_dense else min(len(self.places), 4 * len(self.places) / (self.most_claims + 1))
        )
        return len(self.amounts) * (12 + live * product_cost(bits / 2)) + len(self.places) * 0.2

    def layers(self, unit: int) -> Iterator[np.ndarray]:
        """Yield the law of the sum of 0, 1, 2, ... claims on the places, rounded down to units of 2**-unit."""
        count = len(self.places)
        layer = np.zeros(count, dtype=object)
        layer[0] = 1 << unit
        targets = []
        if not self.is_dense:
            index = {place: i for i, place in enumerate(self.places)}
            targets = [np.array([index.get(place + amount, count) for place in index]) for amount in self.amounts]
        while True:
            yield layer
            if not len(live := np.flatnonzero(layer)):
                continue
            if self._by_transform:
                layer = convolution(layer, self.weights, 0, count) // self.whole
                continue
            following, chances = np.zeros(count, dtype=object), layer[live]
            for k, (amount, weight) in enumerate(zip(self.amounts, self._law[0], strict=True)):
                moved = live + amount if self.is_dense else targets[k][live]
                kept = np.count_nonzero(moved < count)
                following[moved[:kept]] += chances[:kept] * weight
            layer = following // self.whole
