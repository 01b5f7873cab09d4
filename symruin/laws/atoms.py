"""Laws of finitely many amounts."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property, cmp_to_key
from itertools import accumulate, groupby
from typing import Any

import sympy as sp

from symruin import limits
from symruin.errors import ModelError
from symruin.laws import elementary, evaluators, sampling
from symruin.laws.base import Law
from symruin.laws.parameters import completed, sum_condition, weights_from
from symruin.laws.pieces import Atoms, Pieces, TailPiece, UnknownOrderError, compare, count_up_to
from symruin.laws.spliced import Spliced
from symruin.numeric.runtime.work import Work
from symruin.parsing.amounts import amounts_from, in_order, spell_amount
from symruin.parsing.exact import as_list, positive, sign
from symruin.parsing.text import shorten


def total(terms: Iterable[tuple[sp.Expr, sp.Expr]], power: int = 1) -> sp.Expr:
    """Return the sum of weight * amount**power over such pairs. Fractions are added as integers, which is quick."""
    tops: dict[int, int] = defaultdict(int)
    others = []
    for amount, weight in terms:
        if amount.is_Rational and weight.is_Rational:
            tops[amount.q**power * weight.q] += amount.p**power * weight.p
        else:
            others.append(weight * amount**power)
    bottom = math.lcm(*tops)
    return sp.Add(sp.Rational(sum(top * (bottom // own) for own, top in tops.items()), bottom), *others)


def merged(atoms: Iterable[tuple[sp.Expr, sp.Expr]]) -> Atoms:
    """Return atoms in order, with equal amounts joined and none of probability 0."""
    given = list(atoms)
    if all(amount.is_Rational for amount, _ in given):
        given.sort(key=lambda atom: in_order(atom[0]))
    else:
        given.sort(key=lambda atom: cmp_to_key(compare)(atom[0]))
    kept: list[tuple[sp.Expr, sp.Expr]] = []
    for amount, chance in given:
        same = kept and not compare(amount, kept[-1][0])
        kept.append((amount, chance + kept.pop()[1]) if same else (amount, chance))
    return tuple(atom for atom in kept if atom[1] != 0)


def pieces_of(atoms: Atoms) -> Pieces:
    """Return the steps of the tail."""
    tails = [*accumulate((chance for _, chance in atoms[:0:-1]), initial=sp.S.Zero)][::-1]
    steps = (TailPiece(*atom, tail) for atom, tail in zip(atoms, tails, strict=True))
    return [TailPiece(sp.S.Zero, sp.S.Zero, sp.S.One), *steps]


class Atomic(Spliced):
    """A subclass defines `_atoms`: amounts with their probabilities, in order if that is known."""

    _always_valid = True
    _atoms: Atoms

    def atom_list(self) -> Atoms | None:
        return self._ordered

    @cached_property
    def _ordered(self) -> Atoms | None:
        try:
            return merged(self._atoms)
        except UnknownOrderError:
            return None

    def _own_pieces(self) -> Pieces | None:
        return self._ordered and pieces_of(self._ordered)  # type: ignore[return-value]

    def _expectation(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return sp.Add(*(chance * function(amount) for amount, chance in self._atoms))

    def _moment(self, k: int) -> sp.Expr:
        return total(self._atoms, k)

    def _above(self, x: sp.Expr) -> Atoms | None:
        """Return the atoms above a place, or None if symbols decide which they are."""
        if self._ordered is None:
            return None
        try:
            return self._ordered[count_up_to(self._ordered, x) :]
        except UnknownOrderError:
            return None

    def _tail_at(self, point: sp.Expr) -> sp.Expr:
        above = self._above(point) if point.is_number else None
        return super()._tail_at(point) if above is None else total(above, 0)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        if self._ordered is None:
            return self._expectation(lambda amount: sp.Piecewise((1, x < amount), (0, True)))
        return super().tail(x)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        if self._ordered is None:
            return self._expectation(lambda amount: sp.Max(amount - x, 0))
        return super().stop_loss(x)

    def break_points(self) -> list[sp.Expr]:
        return [amount for amount, _ in self._ordered or self._atoms]

    def has_atoms(self) -> bool:
        return True

    def evaluator(self, work: Work) -> evaluators.Transform:
        return elementary.of_atoms(self._ordered or self._atoms, work)

    @cached_property
    def sampler(self) -> sampling.Sampler:
        return sampling.chosen(*(sampling.doubles(column) for column in zip(*self._atoms, strict=True)))


class Constant(Atomic):
    """An amount that is always `value`.

    >>> Constant("a").laplace("s")
    exp(-a*s)
    """

    def __init__(self, value: Any) -> None:
        self.value = positive(value, "value")
        self._atoms = ((self.value, sp.S.One),)
        self.freeze(self.value)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return (self.value > 0,)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Constant(factor * self.value)

    def _own_excess(self, deductible: sp.Expr) -> Law:
        return Constant(self.value - deductible)


class Discrete(Atomic):
    """The amount `values[i]` has the probability `probabilities[i]`. Every amount is above 0.

    With `normalize=True`, probabilities that miss 1 by up to 1e-3, as printed ones do, are divided by their sum.

    >>> law = Discrete([1, 2], [0.75, 0.25])
    >>> law.mean, law.cdf(1)
    (5/4, 3/4)
    """

    def __init__(self, values: Any, probabilities: Any, *, normalize: bool = False) -> None:
        self.values = tuple(positive(value, "values") for value in as_list(values, "values", limits.MAX_ATOMS))
        self.probabilities = weights_from(probabilities, "probabilities", normalize, limits.MAX_ATOMS)
        if len(self.probabilities) != len(self.values):
            raise ModelError(
                f"probabilities must have one entry for each of the {len(self.values)} values, "
                f"not {len(self.probabilities)}"
            )
        if wrong := [chance for chance in self.probabilities if sign(chance) == -1]:
            raise ModelError(f"probabilities must be 0 or above, not {shorten(wrong[0])}")
        pairs = zip(self.values, completed(self.probabilities), strict=True)
        self._atoms = tuple(atom for atom in pairs if atom[1] != 0)
        self.freeze(self.values, self.probabilities)

    def conditions(self) -> tuple[sp.Basic, ...]:
        if not self.free_symbols:
            return ()
        chances = (chance >= 0 for chance in self.probabilities)
        return (*(value > 0 for value in self.values), *chances, *sum_condition(self.probabilities))

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Discrete([factor * value for value in self.values], self.probabilities)

    def _own_excess(self, deductible: sp.Expr) -> Law | None:
        if (above := self._above(deductible)) is None:
            return None
        mass = total(above, 0)
        return Discrete([amount - deductible for amount, _ in above], [chance / mass for _, chance in above])


class Empirical(Atomic):
    """Each number of `data` is equally likely. It is any sequence, array or Series of up to 100,000 numbers above 0.

    >>> law = Empirical([1.25, 0.5, 1.25, 7])
    >>> law, law.mean
    (Empirical(['0.5', '1.25', '1.25', 7]), 5/2)
    """

    def __init__(self, data: Any) -> None:
        self.data = tuple(sorted(amounts_from(data, "data"), key=in_order))
        counts = [(amount, sum(1 for _ in same)) for amount, same in groupby(self.data)]
        chances = {count: sp.Rational(count, len(self.data)) for count in {count for _, count in counts}}
        self._atoms = self._ordered = tuple((amount, chances[count]) for amount, count in counts)
        self.freeze(self.data)

    def __repr__(self) -> str:
        return f"{type(self).__name__}([{', '.join(map(spell_amount, self.data))}])"

    def _own_scaled(self, factor: sp.Expr) -> Law | None:
        return Empirical([factor * amount for amount in self.data]) if factor.is_Rational else None

    def _own_excess(self, deductible: sp.Expr) -> Law | None:
        if not deductible.is_Rational:
            return None
        first = bisect_right(self.data, in_order(deductible), key=in_order)
        return Empirical([amount - deductible for amount in self.data[first:]])
