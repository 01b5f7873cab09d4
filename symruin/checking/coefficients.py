"""Take the decimals of a claim as true coefficients that were rounded, and find those.

Each decimal becomes an unknown, and Gauss and Newton's method fits them to the reference's values. The claim agrees if
the fitted formula passes the usual comparison and every unknown rounds to what was printed.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, cycle, islice
from typing import Any

import sympy as sp

from symruin.algebra.names import name_of
from symruin.checking.comparison import Outcome, compare
from symruin.checking.limits import MAX_DECIMALS, MAX_FIT_STEPS, SYMPY_ERRORS
from symruin.checking.points import ORDINARY, SMALL, Domain
from symruin.checking.rounding import in_last_places
from symruin.checking.sides import FormulaSide, Point, Side
from symruin.errors import SymruinError
from symruin.formula import Formula
from symruin.formula.borrowing import respelled
from symruin.limits import MAX_DIGITS
from symruin.numeric.runtime.machine import new_context

_PLANS = (ORDINARY, SMALL, ORDINARY, ((4,), (1,)))
_SPARE_POINTS = 4  # beyond one for each unknown
_MOST_ROUNDS = 4  # each adds a point at which the last fit failed, as on another branch
_PATIENCE = 5  # steps in which a search must halve its misses
_SLIPS = (-1, 10, Fraction(1, 10), 2, Fraction(1, 2))  # factors by which one decimal may be too far off to start from
_FAULTS = (SymruinError, *SYMPY_ERRORS)


@dataclass(frozen=True)
class Rounded:
    """A formula with a symbol for each decimal, and the decimals as printed."""

    formula: Formula
    printed: Mapping[sp.Symbol, Decimal]

    def at(self, values: Sequence[Any]) -> Formula:
        """Return the formula with rational numbers for its decimals."""
        return respelled(self.formula, dict(zip(self.printed, map(sp.Rational, values), strict=True)))


def as_rounded(
    claim: Rounded, reference: Side, ranges: Mapping[Any, Any], digits: int, exactly: Outcome
) -> tuple[Outcome, tuple[str, ...]]:
    """Return the outcome for a claim that fails when it is taken `exactly`, and a line on each wrong decimal."""
    if len(claim.printed) > MAX_DECIMALS:
        return Outcome("undecided", remark=f"more than {MAX_DECIMALS} decimals cannot be taken as rounded"), ()
    try:
        return _Fit(claim, reference, ranges, digits).outcome(exactly)
    except _FAULTS as error:
        return Outcome("undecided", remark=f"the true coefficients cannot be found: {error}"), ()


class _Fit:
    """The unknowns count halves of a last digit from the printed decimals, so they are right between -1 and 1."""

    def __init__(self, claim: Rounded, reference: Side, ranges: Mapping[Any, Any], digits: int) -> None:
        self.claim, self.reference, self.ranges, self.digits = claim, reference, ranges, digits
        self.printed = list(map(Fraction, claim.printed.values()))
        self.halves = [Fraction(10) ** in_last_places(number)[1] / 2 for number in claim.printed.values()]
        # A fit is exact to `tiny`. The weight that picks the nearest of many fits is its square, and the error of a
        # difference quotient must be smaller still.
        self.bits = 24 * (digits + 10)
        self.mp = new_context(self.bits)
        self.tiny, self.step = self.mp.mpf(10) ** -(digits + 10), self.mp.mpf(2) ** -(self.bits // 2)
        self.side, self.exact = FormulaSide(claim.formula), FormulaSide(claim.at(self.printed))
        self.start = [self.mp.zero] * len(self.printed)
        self.samples: list[tuple[Point, Any, Any]] = []  # a point, the true value, and how far rounding moves it
        self.loose: list[int] = []  # the unknowns that the last fit did not settle
        self.has_ties = False

    def number(self, j: int, x: Any) -> Fraction:
        return self.printed[j] + self.halves[j] * Fraction(int(self.mp.ldexp(x, self.bits)), 2**self.bits)

    def values(self, points: Sequence[Point], xs: Sequence[Any]) -> list[Any]:
        numbers = {name_of(s): sp.Rational(self.number(j, xs[j])) for j, s in enumerate(self.claim.printed)}
        return [self.mp.convert(self.side.glance(point | numbers, self.bits)) for point in points]

    def value(self, point: Point, xs: Sequence[Any]) -> Any:
        return self.values([point], xs)[0]

    def add(self, point: Point) -> None:
        """Keep the true value at a point, and how far rounding can move the claim there."""
        if all(point != known for known, _, _ in self.samples):
            with suppress(*_FAULTS):
                true = self.mp.convert(self.reference.value(point, min(self.digits + 25, MAX_DIGITS)))
                here, count = self.value(point, self.start), len(self.start)
                moves = [[self.value(point, _moved(self.start, [j], x)) - here for x in (-1, 1)] for j in range(count)]
                if self.mp.isfinite(true + (play := sum(max(map(abs, pair)) for pair in moves))):
                    self.samples.append((point, true, play + self.tiny * 10**10 * (abs(true) or 1)))

    def misses(self, xs: Sequence[Any]) -> list[Any]:
        values = self.values([point for point, _, _ in self.samples], xs)
        gaps = [(value - true) / play for value, (_, true, play) in zip(values, self.samples, strict=True)]
        return [gap.real for gap in gaps] + [gap.imag for gap in gaps]

    def solved(self, xs: list[Any], free: Sequence[int], weight: Any = 0, tie: bool = False) -> list[Any] | None:
        """Return the fit nearest to the printed decimals in which only some unknowns move, if there is one.

        A `weight` holds the first steps near the printed decimals, and is let go little by little.
        """
        mp, least, groups, norms = self.mp, self.tiny**2, [[j] for j in free], []
        for _ in range(MAX_FIT_STEPS):
            xs = self.tied(xs, groups) if tie else xs
            weight, misses = max(least, mp.mpf(weight) ** 1.3 / 10), self.misses(xs)
            norms.append(mp.norm(misses))
            if len(norms) > _PATIENCE and 2 * min(norms[-_PATIENCE:]) > min(norms[:-_PATIENCE]) > self.tiny:
                return None
            slopes = [self.misses(_moved(xs, group, self.step)) for group in groups]
            slopes = [[(b - a) / self.step for a, b in zip(misses, column, strict=True)] for column in slopes]
            normal = mp.matrix([[mp.fdot(a, b) for b in slopes] for a in slopes]) + mp.eye(len(groups)) * weight
            pull = [-mp.fdot(column, misses) - weight * xs[g[0]] for g, column in zip(groups, slopes, strict=True)]
            moves = mp.lu_solve(normal, pull)
            # No coefficient changes by more than about its own size in one step.
            sizes = [max(abs(self.printed[j]), abs(self.number(j, xs[j]))) // self.halves[j] + 10 for j, *_ in groups]
            share = 1 / max(1, *(abs(move) / size for move, size in zip(moves, sizes, strict=True)))
            for group, move in zip(groups, moves, strict=True):
                xs = _moved(xs, group, share * move)
            if weight == least and max(map(abs, moves)) < mp.sqrt(self.tiny) * 1e-5:
                inverse = normal**-1
                self.loose = [j for k, group in enumerate(groups) if inverse[k, k] * least > 1e-15 for j in group]
                return xs if max(map(abs, self.misses(xs))) < self.tiny * 10**5 else None
        return None

    def tied(self, xs: list[Any], groups: list[list[int]]) -> list[Any]:
        """Join unknowns that have met. One frequency under a sine and a cosine is hard to find as two unknowns."""
        for first, second in combinations(list(groups), 2):
            if first in groups and second in groups and self.halves[j := first[0]] == self.halves[k := second[0]]:
                gap = (self.number(j, xs[j]) - self.number(k, xs[k])) / self.halves[j]
                if abs(gap) < 1:
                    offset = int((self.printed[j] - self.printed[k]) / self.halves[j])
                    xs, self.has_ties = _moved(xs, second, xs[j] + offset - xs[k]), True
                    groups.remove(second)
                    first += second
        return xs

    def starts(self) -> Iterator[tuple[list[Any], float]]:
        """Yield the places from which to search, each with its weight."""
        if max(map(abs, self.misses(self.start))) <= 2:
            yield self.start, 0.01
        yield self.start, 0
        guesses = []
        for j, (printed, half) in enumerate(zip(self.printed, self.halves, strict=True)):
            for factor in _SLIPS:
                with suppress(*_FAULTS):
                    xs = _moved(self.start, [j], self.mp.convert((factor - 1) * printed / half))
                    guesses.append((self.mp.norm(self.misses(xs)), xs))
        yield from ((xs, 0) for _, xs in sorted(guesses)[:2])

    def found(self) -> list[Any] | None:
        for xs, weight in self.starts():
            self.has_ties = False
            for tie in (True, False):
                with suppress(*_FAULTS):
                    if (tie or self.has_ties) and (fit := self.solved(xs, range(len(xs)), weight, tie)):
                        return fit
        return None

    def within(self, xs: list[Any]) -> list[Any] | None:
        """Where several fits are the same formula, as for a product of two decimals, look for one that rounds right."""
        free, loose = list(range(len(xs))), self.loose
        fit: list[Any] | None = xs
        while fit is not None and (wrong := _outside(fit)):
            free.remove(worst := max(wrong, key=[abs(x) for x in fit].__getitem__))
            if not free or worst not in self.loose:
                fit = None
            else:
                fit = self.solved(_moved(fit, [worst], self.mp.sign(fit[worst]) - fit[worst]), free)
        self.loose = loose
        return fit

    def formula(self, xs: Sequence[Any]) -> FormulaSide:
        numbers = [self.number(j, x) for j, x in enumerate(xs)]
        # A coefficient such as 0 or 1/2 may have to be exact.
        near = Fraction(1, 10 ** (self.digits + 5))
        pairs = zip(numbers, (number.limit_denominator(10**4) for number in numbers), self.halves, strict=True)
        return FormulaSide(self.claim.at([b if abs(a - b) < near * half else a for a, b, half in pairs]))

    def outcome(self, exactly: Outcome) -> tuple[Outcome, tuple[str, ...]]:
        domain, wanted = Domain((self.exact, self.reference), self.ranges), len(self.start) + _SPARE_POINTS
        for plan in islice(cycle(_PLANS), 3 * wanted):
            if len(self.samples) < wanted and (point := domain.point(plan)) is not None:
                self.add(point)
        if exactly.point is not None and not self.samples:
            self.add(exactly.point)
        lines: tuple[str, ...] = ()
        for _ in range(_MOST_ROUNDS):
            if not self.samples or (xs := self.found()) is None:
                break
            right = self.within(xs)
            outcome = compare(self.formula(right or xs), self.reference, self.ranges, self.digits)
            if outcome.point is not None:
                self.add(outcome.point)
                continue
            if right is not None or not outcome:
                points = max(outcome.points, len(self.samples))
                return replace(outcome, status="agrees" if outcome else "undecided", points=points), ()
            if wrong := [j for j in _outside(xs) if j not in self.loose]:
                return exactly, tuple(self.correction(j, xs[j]) for j in wrong)
            texts = [format(number, "f") for j, number in enumerate(self.claim.printed.values()) if j in self.loose]
            lines = (f"one of the coefficients {', '.join(texts)} is wrong",)
            break
        if exactly.point is not None:
            self.add(exactly.point)
        # Twice the sum of the moves of the decimals, one at a time, leaves room for their moving together.
        for point, true, play in self.samples:
            if abs(self.value(point, self.start) - true) > 2 * play:
                values = (self.exact.value(point, self.digits + 3), self.reference.value(point, self.digits + 3))
                return Outcome("refuted", len(self.samples), point, values), lines
        remark = "it is as near as rounding allows, but no coefficients were found that make it exact"
        return Outcome("undecided", len(self.samples), remark=remark), lines

    def correction(self, j: int, x: Any) -> str:
        printed, true = list(self.claim.printed.values())[j], self.number(j, x)
        place = in_last_places(printed)[1]
        right, longer = (Decimal(f"{round(true / Fraction(10) ** k)}e{k}") for k in (place, place - 3))
        return f"the coefficient {printed:f} is {longer:f}: write {right:f} for {printed:f}"


def _moved(xs: Sequence[Any], group: Sequence[int], step: Any) -> list[Any]:
    return [x + step if k in group else x for k, x in enumerate(xs)]


def _outside(xs: Sequence[Any]) -> list[int]:
    """Return the unknowns that do not round to what was printed. A tie may go either way."""
    return [j for j, x in enumerate(xs) if abs(x) - 1 > 1e-12]
