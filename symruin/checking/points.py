"""Seeded, generic points in the domain of two formulas."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.checking.branches import crossings, switches
from symruin.checking.limits import SYMPY_ERRORS
from symruin.checking.sides import Point, Side
from symruin.errors import ModelError
from symruin.formula.substitution import by_name
from symruin.parsing.exact import exact, real
from symruin.parsing.text import shorten, suggestion

_SEED = 2005  # any fixed number, so that a verdict is the same on every run
_TRIES = 60  # draws for one point: the later ones stray from the plan, and are less strict
_TENTH = Fraction(1, 10)
# A plan for one point draws every parameter from 0.3 to 3 times one of its scales, with one of its signs where it may.
Plan = tuple[Sequence[Fraction | int], Sequence[int]]
ORDINARY: Plan = ((1,), (1,))
SMALL: Plan = ((_TENTH,), (1,))
_FEW: list[Plan] = [
    ORDINARY,
    ORDINARY,
    SMALL,
    ((1,), (-1,)),
    ((_TENTH, 1), (1, -1)),
    ((1, 1, 4), (1,)),
    ((_TENTH**2, 1), (1, -1)),
    ((_TENTH, 1, 10), (1, -1)),
]
_MORE: list[Plan] = [
    *(((scale,), (sign,)) for scale in (10, _TENTH**2, 100) for sign in (1, -1)),
    *[((1,), (1, -1))] * 5,
    *[((_TENTH**2, _TENTH, 1, 10, 100), (1, 1, -1))] * 5,
]


@dataclass(frozen=True)
class _Span:
    """The values that one parameter may take. An end is a Fraction, or infinite."""

    low: Any = -math.inf
    high: Any = math.inf
    integer: bool = False
    choices: tuple[Fraction, ...] = ()

    def within(self, low: Fraction | float, high: Fraction | float) -> "_Span":
        return replace(self, low=max(self.low, low), high=min(self.high, high))

    def holds(self, x: Fraction) -> bool:
        if self.choices:
            return x in self.choices
        return self.low <= x <= self.high and (x.denominator == 1 or not self.integer)

    def draw(self, rng: random.Random, scale: Fraction | int, sign: int) -> Fraction:
        if self.choices:
            return rng.choice(self.choices)
        size = Fraction(rng.randint(3, 7 if scale <= 1 else 14) if self.integer else rng.randint(30, 299))
        size *= 1 if self.integer else Fraction(scale, 100)
        low, high = self.low, self.high
        if low == -math.inf or high == math.inf:
            if self.holds(x := size if self.integer else sign * size):
                return x
            x = low + size if low > -math.inf else high - size
            return Fraction(round(x)) if self.integer else x
        if self.integer:
            return Fraction(rng.randint(math.ceil(low), max(math.floor(high), math.ceil(low))))
        if high - low > 30 and low < sign * size < high and scale <= 1:
            return sign * size
        share = Fraction(rng.randint(30, 970), 1000)
        share = share * scale if scale < 1 else 1 - share / scale
        step = Fraction(10) ** (len(str(math.ceil((high - low) * min(scale, 1) * 10**40))) - 43)
        x = step * round((low + (high - low) * share) / step)
        return x if low < x < high else low + (high - low) * share


class Domain:
    """The points at which both sides are valid, and which lie in the user's ranges."""

    def __init__(self, sides: Sequence[Side], ranges: Mapping[Any, Any] | None, fixed: Point | None = None) -> None:
        self.sides = sides
        self.symbols = set().union(*(side.symbols for side in sides))
        self.names = sorted({name_of(symbol) for symbol in self.symbols})
        self.spans = dict.fromkeys(self.names, _Span())
        self.bounds: list[sp.Basic] = []
        parts = [part for side in sides for part in side.parts]
        counts = {s for part in parts for s in counts_in(part)}
        for symbol in self.symbols:
            span = self.spans[name_of(symbol)]
            self.spans[name_of(symbol)] = _Span(
                Fraction(0) if symbol.is_nonnegative else span.low,
                Fraction(0) if symbol.is_nonpositive else span.high,
                span.integer or symbol.is_integer or symbol in counts,
            )
        for name, given in by_name(ranges).items():
            if name in self.spans:
                self._restrict(name, given)
        for name, value in (fixed or {}).items():
            self.spans[name] = _Span(choices=(Fraction(value),))
        self.switches = switches(parts, self.symbols)
        # The arguments of gamma functions that need not be whole numbers.
        calls = (call for part in parts for call in part.atoms(sp.gamma, sp.factorial, sp.binomial, sp.rf, sp.ff))
        orders = (a for call in calls for a in call.args if a.is_polynomial() and not a.has(sp.Function))
        moving = {s for s in self.symbols if not (self.spans[name_of(s)].integer or self.spans[name_of(s)].choices)}
        self._orders = {a for a in orders if a.free_symbols & moving and a.free_symbols <= self.symbols}
        # A condition on a named root cannot be steered towards, and is only checked.
        tests = (side.opened(test) for side in sides for test in side.conditions)
        self._tests = [*self.bounds, *(t for t in tests if t.free_symbols <= self.symbols and not t.has(AppliedUndef))]
        self.plans = _FEW if any(side.costly for side in sides) else _FEW + _MORE
        self._rng = random.Random(_SEED)

    @cached_property
    def _borders(self) -> list[sp.Expr]:
        """The functions that change sign at the edge of the domain."""
        return list(switches(self._tests, sp.Tuple(*self._tests).free_symbols))

    def _restrict(self, name: str, given: Any) -> None:
        what = f"ranges[{name!r}]"
        if isinstance(given, range | Set) and 0 < len(given) <= 10_000:
            values = [exact(value, what) for value in given]
            if all(value.is_Rational for value in values):
                self._check_assumed(name, list(map(Fraction, values)))
                self.spans[name] = _Span(choices=tuple(sorted(map(Fraction, values))))
                return
        if isinstance(given, sp.Interval):
            given = (given.start, given.end)
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise ModelError(f"{what} must be a pair (low, high) or a set of rational numbers, not {shorten(given)}")
        ends: list[Fraction | float] = []
        for end, side in zip(given, (-1, 1), strict=True):
            endless = end is None or str(end).lstrip("+") in (("inf", "oo") if side > 0 else ("-inf", "-oo"))
            value = None if endless else real(end, what)
            if value is not None and not value.is_Rational:
                if unknown := {name_of(s) for s in value.free_symbols} - set(self.names):
                    raise ModelError(f"{what} has the unknown {min(unknown)}: {suggestion(min(unknown), self.names)}")
                self.bounds.append(side * (value - sp.Symbol(name)) > 0)
            ends.append(Fraction(value) if value is not None and value.is_Rational else side * math.inf)
        self._check_assumed(name, [end for end in ends if isinstance(end, Fraction)])
        span = self.spans[name] = self.spans[name].within(*ends)
        if span.low > span.high:
            raise ModelError(f"{what} is empty, or lies outside what is assumed of {name}: {shorten(given)}")
        if span.low == span.high:
            self.spans[name] = _Span(choices=(span.low,))

    def _check_assumed(self, name: str, values: list[Fraction]) -> None:
        """Refuse values of a sign that the symbol cannot have: SymPy has already simplified by its assumptions."""
        span = self.spans[name]
        for value in values:
            if not span.low <= value <= span.high:
                raise ModelError(
                    f"ranges[{name!r}] reaches {value}, which lies outside what is assumed of {name}, that it is "
                    f"never {'negative' if value < 0 else 'positive'}: narrow the range, or rename the symbol"
                )

    @property
    def point_count(self) -> float:
        """The number of points, which is finite only if every parameter has a short list of values."""
        return math.prod(len(_listed(span)) or math.inf for span in self.spans.values())

    def admits(self, point: Point) -> bool:
        """Say whether a point lies in the domain."""
        if not all(self.spans[name].holds(Fraction(value)) for name, value in point.items()):
            return False
        try:
            for side in self.sides:
                side.check(point)
            return all(_at(bound, point) == sp.true for bound in self.bounds)
        except (ModelError, *SYMPY_ERRORS):
            return False

    def _is_generic(self, point: Point, strict: bool) -> bool:
        spans = self.spans
        if any(_at(order, point).is_Integer and _at(order, point) <= 0 for order in self._orders):
            return False  # a pole, which would take thousands of bits to recognise
        sizes = [abs(x) for n, x in point.items() if not spans[n].choices and (strict or not spans[n].integer)]
        return len({0, 1, 2, *sizes}) == 3 + len(sizes)

    def point(self, plan: Plan = ORDINARY) -> Point | None:
        """Return a new point, as near to the plan as the domain allows, or None if none is found."""
        rng = self._rng
        for attempt in range(_TRIES):
            scales, signs = plan if attempt < _TRIES // 4 else ((_TENTH, 1, 1, 10), (1, 1, *plan[1]))
            draws = {n: span.draw(rng, rng.choice(scales), rng.choice(signs)) for n, span in self.spans.items()}
            point = {name: sp.Rational(x) for name, x in draws.items()}
            point = self._steered(point) if attempt % 4 == 3 else point
            if self._is_generic(point, strict=attempt < _TRIES // 2) and self.admits(point):
                return point
        return None

    def _steered(self, point: Point) -> Point:
        """Move one parameter at a time to meet the conditions, which random draws may never do."""

        def faults(candidate: Point) -> list[sp.Basic]:
            return [test for test in self._tests if _at(test, candidate) != sp.true]

        for _ in self._tests:
            if not (broken := faults(point)) or not broken[0].free_symbols:
                break
            name = self._rng.choice(sorted(map(name_of, broken[0].free_symbols)))
            moves = list(self._line(point, name, self._borders, on_edges=broken[0].has(sp.Eq)))
            self._rng.shuffle(moves)
            point = min([point, *moves], key=lambda candidate: len(faults(candidate)))
        return point

    def _line(self, point: Point, name: str, edges: Sequence[sp.Expr], on_edges: bool) -> Iterator[Point]:
        """Yield a point in each of the intervals into which the edges cut the line of one parameter."""
        span = self.spans[name]
        cuts: list[Any] = sorted({x for edge in edges for x in crossings(edge, point, name)})
        values = list(cuts) if on_edges else []
        for low, high in pairwise([-math.inf, *cuts, math.inf]) if cuts else ():
            piece = span.within(low, high)
            if piece.low < piece.high:
                values.append(piece.draw(self._rng, 1, 1))
        for x in values:
            if span.holds(x):
                yield point | {name: sp.Rational(x)}

    def across(self, point: Point) -> Iterator[tuple[Point, bool]]:
        """Yield points on every side of the branches that a line through this point meets.

        With each comes whether a choice between expressions, and not only a cut, depends on the parameter moved.
        """
        for name in self.names:
            edges = [edge for edge in self.switches if name in map(name_of, edge.free_symbols)]
            if edges:
                whole = bool(self.spans[name].integer or self.spans[name].choices)
                for moved in self._line(point, name, edges + self._borders, on_edges=whole):
                    if self._is_generic(moved, strict=False) and self.admits(moved):
                        yield moved, any(self.switches[edge] for edge in edges)


def _listed(span: _Span) -> Sequence[Any]:
    if span.integer and span.low > -math.inf and span.high < span.low + 100:
        every = range(math.ceil(span.low), math.floor(span.high) + 1)
        return [k for k in every if abs(k) > 2] or every
    return span.choices


def counts_in(expr: sp.Basic) -> set[sp.Symbol]:
    """Return the symbols that must be whole numbers because a sum or a product runs to them."""
    ends = [end for part in expr.atoms(sp.Sum, sp.Product) for limit in part.limits for end in limit[1:]]
    return {s for end in ends if not end.has(sp.floor, sp.ceiling) for s in end.free_symbols}


def _at(test: sp.Basic, point: Point) -> sp.Basic:
    try:
        return test.xreplace({symbol: point[name_of(symbol)] for symbol in test.free_symbols})
    except SYMPY_ERRORS:  # a comparison of numbers that are not real, or that SymPy cannot order
        return sp.false
