"""Say what is known about a refuted formula: where it agrees, by what factor it is off, and how to mend it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, combinations, takewhile
from typing import Any

import sympy as sp

from symruin.algebra.names import name_of
from symruin.algebra.roots import defined_name
from symruin.checking import edits
from symruin.checking.comparison import close, compare
from symruin.checking.edits import Edit, Show
from symruin.checking.limits import FIRST_POINT_WORK, MAX_SEARCH_WORK, SYMPY_ERRORS
from symruin.checking.points import SMALL, Domain
from symruin.checking.sides import FormulaSide, Point, Side, is_costly, renewed
from symruin.errors import SymruinError
from symruin.formula import Formula
from symruin.formula.record import parts_of
from symruin.formula.substitution import by_name
from symruin.numeric.runtime.machine import new_context

_GLANCE_BITS = 80  # those of one unchecked run, with room to lose half of them
_GLANCE_DIGITS = 10  # a guess that shares these is worth a full comparison
# Building and compiling one part of a formula costs about as much as this many operations.
_COST_OF_A_PART = 40


@dataclass(frozen=True)
class Hints:
    """Sentences about a refutation, and a repaired formula that has passed the same check."""

    lines: tuple[str, ...] = ()
    repair: Formula | None = None


def explain(
    claimed: Side,
    reference: Side,
    ranges: Mapping[Any, Any] | None,
    digits: int,
    point: Point,
    lent: frozenset[str] = frozenset(),
    show: Show = edits.as_typed,
) -> Hints:
    """Return the hints for a claim that fails at this point. The definitions of the names in `lent` are right."""
    if not isinstance(claimed, FormulaSide):
        return Hints()
    try:
        return _Search(claimed.formula, reference, by_name(ranges), digits, point, lent).hints(show)
    except (SymruinError, *SYMPY_ERRORS):  # the refutation stands without a hint
        return Hints()


class _Search:
    def __init__(
        self, claimed: Formula, reference: Side, ranges: dict[str, Any], digits: int, point: Point, lent: frozenset[str]
    ) -> None:
        self.claimed, self.reference, self.ranges, self.digits, self.lent = claimed, reference, ranges, digits, lent
        self.symbols = dict(sorted({name_of(s): s for s in (*reference.symbols, *claimed.free_symbols)}.items()))
        self.spent = 0.0
        self.negative = [name for name, value in point.items() if value < 0 and name not in ranges]
        self.point = self._cheaper_point() or point
        side = FormulaSide(claimed)
        with suppress(SymruinError, ArithmeticError):
            side.glance(self.point, _GLANCE_BITS)
        # A right formula costs about what the wrong one does. This stops the guesses that diverge.
        self.allowed = 3 * side.work.total + 3_000

    def _cheaper_point(self) -> Point | None:
        """Return a small point, where series are short, if the claim is plainly wrong there too."""
        side, reference = FormulaSide(self.claimed), renewed(self.reference)
        point = Domain((side, reference), self.ranges).point(SMALL) if is_costly(self.claimed) else None
        with suppress(SymruinError, ArithmeticError):
            if point and not close(side.glance(point, _GLANCE_BITS), reference.value(point, _GLANCE_DIGITS), 5):
                return point
        return None

    def _passes(self, formula: Formula, fixed: Point | None = None, ranges: dict[str, Any] | None = None) -> bool:
        return bool(compare(FormulaSide(formula), renewed(self.reference), ranges or self.ranges, self.digits, fixed))

    def _glance(self, formula: Formula, point: Point) -> Any:
        side, value = FormulaSide(formula, FIRST_POINT_WORK if formula is self.claimed else self.allowed), None
        with suppress(SymruinError, ArithmeticError):
            value = side.glance(point, _GLANCE_BITS)
        size = sum(1 for part in parts_of(formula) for _ in sp.preorder_traversal(part))
        self.spent += side.work.total + _COST_OF_A_PART * size
        return value

    def _first(self, guesses: Iterable[Edit], fixed: Point | None = None) -> Edit | None:
        """Return the first guess that passes, having discarded most by one cheap run."""
        reference, point = renewed(self.reference), self.point | (fixed or {})
        domain = Domain((FormulaSide(self.claimed), reference), self.ranges, fixed)
        if (probe := point if domain.admits(point) else domain.point()) is None:
            return None
        try:
            true = reference.value(probe, _GLANCE_DIGITS + 5)
        except SymruinError:
            return None
        for guess in takewhile(lambda _: self.spent <= MAX_SEARCH_WORK, guesses):
            value = self._glance(guess.formula, probe)
            if value is not None and close(value, true, _GLANCE_DIGITS) and self._passes(guess.formula, fixed):
                return guess
        return None

    def _agrees_at(self, names: Iterable[str], value: int) -> bool:
        return self._first([Edit(self.claimed)], dict.fromkeys(names, sp.Integer(value))) is not None

    def hints(self, show: Show) -> Hints:
        names = list(self.symbols) if len(self.symbols) > 1 else []
        ones: list[tuple[str, ...]] = [(name,) for name in names if self._agrees_at([name], 1)]
        ones = ones or [pair for pair in combinations(names, 2) if len(names) > 2 and self._agrees_at(pair, 1)]
        lines = ["agrees when " + " and ".join(f"{name} = 1" for name in group) for group in ones]
        lines += [f"agrees when {name} = 0" for name in names if self._agrees_at([name], 0)]
        if self.negative:
            free = [n for n, s in self.symbols.items() if n not in self.ranges and not s.is_nonpositive]
            for group in (self.negative, free):
                if self._passes(self.claimed, ranges=self.ranges | dict.fromkeys(group, (0, sp.oo))):
                    return Hints((*lines, "agrees when " + " and ".join(f"{name} > 0" for name in group)))
        repair = self._first(self._guesses(ones, show))
        return Hints((*([repair.text(show)] if repair else []), *lines), repair.formula if repair else None)

    def _guesses(self, ones: list[tuple[str, ...]], show: Show) -> Iterator[Edit]:
        """Yield repairs, the likeliest first. A factor can be missing only if the claim agrees where it is 1."""
        claimed, lent = self.claimed, self.lent
        defined = [name for name in map(defined_name, claimed.where) if isinstance(name, sp.Symbol)]
        everything = [*self.symbols.values(), *defined]
        own = {name_of(symbol) for symbol in claimed.free_symbols}
        for old in sorted(own - self.reference.names):
            for new in sorted(self.reference.names):
                with suppress(SymruinError):
                    renamed = claimed.subs({old: self.symbols[new]})
                    yield Edit(renamed, f"{old} stands for {new}: write {new} for {old} throughout")
        # A ratio is written in the parameters, so it reads badly beside the names of roots.
        yield from () if lent else self._ratio(show)
        yield Edit(replace(claimed, expr=1 - claimed.expr), "the claim is 1 minus the reference")
        likely = [self.symbols[group[0]] for group in ones if len(group) == 1]
        yield from edits.edits(claimed, edits.factors(likely), lent)
        for first, second in (group for group in ones if len(group) == 2):
            halves = edits.edits(claimed, edits.factors([self.symbols[first]]), lent)
            if half := self._first(halves, {second: sp.S.One}):
                for rest in edits.edits(half.formula, edits.factors([self.symbols[second]]), lent):
                    yield replace(rest, swaps=(*half.swaps, *rest.swaps))
        others = edits.factors([symbol for symbol in everything if symbol not in likely])
        changes = (edits.steps, edits.signs, edits.terms, edits.letters(everything), others)
        yield from chain.from_iterable(edits.edits(claimed, change, lent) for change in changes)
        yield from self._ratio(show) if lent else ()

    def _ratio(self, show: Show) -> Iterator[Edit]:
        """Guess a monomial ratio: moving one parameter at a time shows its exponent."""
        mp = new_context(_GLANCE_BITS)

        def ratio(point: Point) -> Any:
            top, bottom = self._glance(self.claimed, point), renewed(self.reference).value(point, 18)
            if not top or not bottom or not mp.isfinite(top):
                raise ZeroDivisionError
            return mp.convert(top) / mp.convert(bottom)

        def simple(number: Any, largest: int) -> sp.Rational:
            return sp.Rational(Fraction(float(number.real)).limit_denominator(largest))

        domain = Domain((FormulaSide(self.claimed), self.reference), self.ranges)
        try:
            rest = base = ratio(self.point)
            monomial = sp.S.One
            for name, value in self.point.items():
                moves = (self.point | {name: x} for x in (value * 33 / 32, value * 31 / 32, value + 1, value - 1))
                if value and (moved := next((m for m in moves if m[name] and domain.admits(m)), None)):
                    power = simple(mp.log(abs(ratio(moved) / base)) / mp.log(abs(moved[name] / value)), 4)
                    if abs(power) > 50:
                        return
                    monomial *= self.symbols[name] ** power
                    rest /= mp.convert(value) ** mp.convert(power)
            constant = simple(rest, 10_000)
        except (SymruinError, ArithmeticError, ValueError):
            return
        if constant and close(mp.convert(constant), rest, _GLANCE_DIGITS) and constant * monomial != 1:
            words = f"the claim is the reference times {show(constant * monomial, self.claimed)}"
            yield Edit(replace(self.claimed, expr=self.claimed.expr / (constant * monomial)), words)
