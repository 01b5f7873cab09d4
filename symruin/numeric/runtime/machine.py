"""The operations that a compiled formula calls, at one working precision.

Parameters and indices stay exact, as fractions and integers, until they meet a rounded number. Rounded numbers are
balls, which carry their error.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import pairwise
from operator import is_, mul
from typing import Any

from symruin.errors import ModelError, PrecisionError
from symruin.limits import MAX_TERMS
from symruin.numeric.runtime.balls import PLANE, Ball, real_dot
from symruin.numeric.runtime.functions import Functions
from symruin.numeric.runtime.functions import new_context as new_context
from symruin.numeric.runtime.near_poles import PoleZeros
from symruin.numeric.runtime.polyroots import RootMemory, in_order, polynomial_roots
from symruin.numeric.runtime.quadrature import SLACK, exact_fraction, integrate
from symruin.numeric.runtime.summation import Row, rough_convolution, series_sum
from symruin.numeric.runtime.validity import Coefficients, Factor, negative_place, sampled_negative_place, share_a_root
from symruin.numeric.runtime.work import Indistinct, Work
from symruin.numeric.runtime.zeros import right_zeros

# Calls of definitions that Python's stack holds at once.
_DEEPEST = 24
# The terms from which a convolution is worth doing in bulk.
_LONG = 16
# Values of definitions that one machine keeps between runs.
_MOST_STORED = 600_000
# Two rules of quadrature agree to all but this many bits, at the precisions that can spare them.
_QUADRATURE_BITS = 52
# A definition is computed again for up to this many doublings of the precision, as where an integrand cancels.
_MOST_TIERS = 5
# The work for one look at an integrand far beyond its last node.
_PROBE_WORK = 200_000


class _TooDeep(Exception):
    """Carries a call of a recurrence out of a deep Python stack."""


class Machine(Functions):
    """Adds sums, integrals, roots and definitions to the functions.

    With `split`, multiple roots are moved apart by perturbing their polynomial by 2**-split.
    With `shaken`, the radius of each definition's value becomes a real, random error, which can cancel as rounding
    errors do. Only the gap between two such runs then measures the error.
    """

    def __init__(
        self,
        prec: int,
        work: Work,
        memory: dict[str, RootMemory] | None = None,
        split: int = 0,
        exactly: bool = False,
        shaken: bool = False,
    ) -> None:
        super().__init__(prec, work, exactly)
        self.memory = {} if memory is None else memory
        self.split = self.mp.ldexp(1, -split) if split else 0
        self.stored, self.shaken = 0, shaken
        # The parameters that this run has moved, on the way to a limit.
        self.moved: Mapping[str, Any] = {}
        self._shared: dict[tuple[Any, ...], Callable[..., Any]] = {}
        self._depth, self._first_prec = 0, prec

    def still(self, *names: str) -> bool:
        """Say whether these parameters have the values that were asked for."""
        return not any(name in self.moved for name in names)

    def _indices(self, low: int, high: int, size: int) -> range:
        """Return the indices from low to high, or by SymPy's convention those strictly between if they are reversed."""
        indices = range(low, high + 1) if high >= low else range(high + 1, low)
        if indices.stop - indices.start > MAX_TERMS:
            raise PrecisionError(f"a sum or a product has more than {MAX_TERMS:,} terms")
        self.work.spend(len(indices) * size, self.mp.prec)
        return indices

    def dot(self, *terms: Any) -> Any:
        """Return a sum in which a pair stands for its product."""
        result = real_dot(self.mp, terms)
        if result is None:
            return self.add(*(term[0] * term[1] if type(term) is tuple else term for term in terms))
        return result

    def sum(self, term: Callable[[int], Any], low: int, high: int, size: int) -> Any:
        """Return a finite sum whose term costs `size` operations."""
        result = self.dot(*[term(k) for k in self._indices(low, high, size)])
        return result if high >= low else -result

    def convolution(self, first: Row, second: Row, low: int, high: int, end: int) -> Any:
        """Return the finite sum of first(k) second(end - k)."""
        in_bulk = self.shaken and high - low > _LONG
        indices = self._indices(low, high, 2 if in_bulk else 3)
        if in_bulk and (result := rough_convolution(self.mp, first, second, low, high, end)) is not None:
            return result
        others = range(end - indices.start, end - indices.stop, -1)
        result = self.dot(*zip(map(first.member, indices), map(second.member, others), strict=True))
        return result if high >= low else -result

    def rows(self, function: Callable[..., Any]) -> Callable[..., Row]:
        """Return what takes all of a function's arguments but the last, and gives the sequence in that one."""
        row = cache(lambda prec, *others: Row(partial(function, *others), prec))
        return lambda *others: row(self.mp.prec, *others)

    def product(self, term: Callable[[int], Any], low: int, high: int, size: int) -> Any:
        """Return a finite product."""
        result = reduce(mul, [term(k) for k in self._indices(low, high, size)] or [self.ball(1)])
        return result if high >= low else 1 / result

    def series(self, term: Callable[[int], Any], low: int, size: int, floor: Any = None, probe: bool = False) -> Any:
        """Return an infinite sum that does not stop before the index `floor`."""

        def counted(k: int) -> Any:
            self.work.spend(size, self.mp.prec)
            return term(k)

        try:
            least = low if floor is None else max(int(min(abs(self.num(floor())), 2**62)), low) + 1
        except (ZeroDivisionError, Indistinct):  # a floor that is judged from the terms, when they all vanish
            least = low + 1
        return series_sum(self.mp, counted, low, least, probe, self.work)

    def integral(self, f: Callable[[Fraction], Any], low: Any, high: Any, size: int, *breaks: Callable[[], Any]) -> Any:
        """Return an integral between real limits, split at the points that `breaks` give."""
        mp, prec, axes = self.mp, self.mp.prec, set()

        def point(value: Any) -> Any:
            if not isinstance(value, Ball):
                return value if type(value) is float else Fraction(value)
            return exact_fraction(value.real().mid) if value.ratio is None else value.ratio

        def counted(x: Fraction) -> Any:
            # A node may lie so close to an end that the integrand cancels there.
            self.work.spend(size + 30, mp.prec)
            value = self.insist(lambda: f(x), 16 * prec + 2 * x.denominator.bit_length())
            axes.add(getattr(value, "axis", 0))
            return self.num(value)

        def far(x: Fraction) -> Any:
            with self.work.aside(_PROBE_WORK), mp.extraprec(2 * x.numerator.bit_length()):
                value = f(x)
            # What is left of a cancellation is no evidence of growth.
            return mp.zero if isinstance(value, Ball) and not value.is_clear and value.size < 0 else self.num(value)

        ends = point(low), point(high)
        cuts = {*ends, *([Fraction(0)] if {*ends} == {math.inf, -math.inf} else [])}
        for place in breaks:
            # No node may fall between a break and its rounded place. There may be no such point on the real axis.
            with suppress(ZeroDivisionError, TypeError, Indistinct), mp.extraprec(2 * prec):
                cuts.add(point(place()))
        terms, slack = [], _QUADRATURE_BITS if prec >= 96 else SLACK
        for a, b in pairwise(sorted(cut for cut in cuts if min(ends) <= cut <= max(ends))):
            if a == -math.inf:
                terms += integrate(mp, lambda x: counted(-x), -b, None, lambda x: far(-x), slack)
            else:
                terms += integrate(mp, counted, a, None if b == math.inf else b, far, slack)
        result = self.ball(mp.fsum(terms) * (1 if ends[0] <= ends[1] else -1))
        if type(result) is float:
            return result
        error = mp.ldexp(mp.fsum(terms, absolute=True), slack - prec)
        for end, other in ((low, ends[1]), (high, ends[0])):
            if isinstance(end, Ball) and end.ratio is None:
                inset = exact_fraction(4 * end.radius) * (1 if other > point(end) else -1)
                error += abs(counted(point(end) + inset) * 8 * end.radius)
        return self.add(result, Ball(mp, 0, 0, int(mp.mag(error)), 1, PLANE if any(axes) else 0)) if error else result

    def all_roots(self, name: str, coefficients: Callable[[], Sequence[Any]]) -> list[Any]:
        """Return every root of a polynomial, starting from those last found under this name."""
        mp, poly, lost = self.mp, [], 0

        def centres() -> list[Any]:
            nonlocal poly, lost
            poly = list(coefficients())
            # The degree and the roots at 0 must be certain. An error between counts against the line from end to end.
            first, last = (next((k for k in order if poly[k]), 0) for order in _both_ways(len(poly)))
            slope = (poly[last].size - poly[first].size) / max(last - first, 1)
            sizes = (max(a.size, poly[first].size + int(slope * (k - first))) for k, a in enumerate(poly))
            errors = [a.exp + a.rad.bit_length() - size for a, size in zip(poly, sizes, strict=True) if a.rad]
            lost = max(0, *(error + mp.prec - 4 for error in errors), 0)
            return [a.mid for a in poly]

        found = polynomial_roots(mp, centres, self.work, self.memory.setdefault(name, RootMemory()), self.split)
        roots = [Ball.of(mp, z, 4 << lost) for z in found]
        if any(a.axis for a in poly):
            return [Ball(mp, z.re, z.im, z.exp, z.rad, PLANE) for z in roots]
        if self.exactly and not self.split and None not in (exact := [a.ratio for a in poly]):
            roots = [self.recognised(z, lambda x: not reduce(lambda y, a: y * x + a, exact)) for z in roots]
        return [Ball(mp, z.re, z.im, z.exp, z.rad, PLANE) if z.axis else z for z in roots]

    def nearest(self, roots: Sequence[Any], point: Any) -> Any:
        """Return the root that an estimate singles out."""
        return min(roots, key=lambda z: abs((z - point).mid))

    def roots(self, key: tuple[Any, ...], side: str, count: int, coefficients: Callable[[], Sequence[Any]]) -> Any:
        """Return the function i -> root i of a polynomial's family."""

        def find() -> list[Any]:
            every = self.all_roots(key[0], coefficients)
            if len(every) < count:
                raise ZeroDivisionError("a root has gone to infinity")
            return every[:count] if side == "left" else every[-count:]

        return self._family(key, count, find)

    def zeros(self, key: tuple[Any, ...], count: int, f: Callable[[Any], Any], start: Callable[[], Any]) -> Any:
        """Return the function i -> zero i of an analytic function in the right half-plane."""
        mp = self.mp

        def at(z: Any) -> Any:
            return self.ball(f(self.ball(z)))

        def rough(z: Any) -> Any:
            # Steps on rounding errors alone would lead no nearer.
            return self.num(value) if type(value := at(z)) is float or value.is_clear else mp.zero

        def enclosed(z: Any) -> Any:
            step = mp.ldexp(abs(z), -mp.prec // 3)
            error = at(z) * self.ball(step) / (at(z) - at(z - step))
            return self.add(self.ball(z), Ball(mp, 0, 0, error.size + 2, int(not error.is_zero), error.axis))

        def find() -> list[Any]:
            first = self.num(start())
            real = not self.num(at(abs(first))).imag
            found = right_zeros(mp, rough, [first] * count, real)
            return list(map(enclosed, in_order(mp, found, mp.prec // 2)))

        return self._family(key, count, find)

    def solutions(
        self, key: tuple[Any, ...], count: int, f: Callable[[Any], Any], top: Coefficients, *factors: Factor
    ) -> Any:
        """Return the function i -> solution i of f top/bottom = 1 in the right half-plane, for the bottom's factors.

        There is one for each pole. If `count` is one fewer, the other solution is 0.
        """
        mp = self.mp

        def at(z: Any) -> tuple[Any, Any, Any]:
            value = self.ball(f(Ball.of(mp, z, ulps=0)))
            return value.mid, None, value.radius

        def find() -> list[Any]:
            parts, poles = [self.ball(a).mid for a in top()], []
            for place, (factor, power) in enumerate(factors):
                parts = [a / self.ball(factor()[0]).mid ** power for a in parts]
                poles += [(z.mid, power) for z in self.all_roots(f"{key[0]} pole {place}", factor)]
            memory, real = self.memory.setdefault(key[0], RootMemory()), not at(abs(poles[0][0]))[0].imag
            known = sum(power for _, power in poles) - count
            found = PoleZeros(mp, parts, poles, self.work).find(at, memory.last, known=known)
            found = [(z.real if real and abs(z.imag) < 4 * error else z, error) for z, error in found]
            memory.last = [z for z, _ in found]
            blurs = [(z, Ball(mp, 0, 0, int(mp.mag(error)), 1, PLANE * bool(z.imag))) for z, error in found]
            return [self.add(self.ball(z), blur) for z, blur in in_order(mp, blurs, mp.prec // 2, lambda pair: pair[0])]

        return self._family(key, count, find)

    def _tier(self) -> int:
        """Return the precision at which definitions are kept, or 0 for the first. It follows a rise in steps."""
        prec, first = self.mp.prec, self._first_prec
        return 0 if prec < 2 * first else (first << min((prec // first).bit_length(), _MOST_TIERS)) - 1

    def _in_tier(self, tier: int, function: Callable[..., Any], arguments: tuple[Any, ...] = ()) -> Any:
        with self.mp.workprec(max(tier, self.mp.prec)):
            return function(*arguments)

    def _family(self, key: tuple[Any, ...], count: int, find: Callable[[], list[Any]]) -> Callable[..., Any]:
        found: dict[int, list[Any]] = {}

        def root(i: Any = 1) -> Any:
            if (tier := self._tier()) not in found:
                found[tier] = self._in_tier(tier, find) if tier else find()
                self.stored += count
            if type(i) is not int:
                i = self.index(i)
            if not 1 <= i <= count:
                raise ModelError(f"a family of {count} roots has no root {i}")
            return found[tier][i - 1]

        return self._share(key, root)

    def _share(self, key: tuple[Any, ...], function: Callable[..., Any]) -> Callable[..., Any]:
        """Return the function first given under this key: a name, and the parameters that it depends on."""
        shared = self._shared.setdefault(key, function)
        self.stored += 8 * (shared is function)
        return shared

    def tidy(self) -> None:
        """Forget the definitions' values if they have grown too many. Call it between runs."""
        if self.stored > _MOST_STORED:
            self._shared, self._factorials, self.stored = {}, {}, 0

    def kept(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return a function that is not run again while the precision and the very same arguments stay."""
        mp, prec, last, value = self.mp, 0, (), None

        def call(*arguments: Any) -> Any:
            nonlocal prec, last, value
            if mp.prec != prec or (arguments and not all(map(is_, arguments, last))):
                value, prec, last = function(*arguments), mp.prec, arguments
            return value

        return call

    def memo(self, *key: Any, points: int = 0) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
        """Decorate a definition, so that it remembers its values and can recur to any depth.

        The first `points` arguments are followed by indices. A fraction is slow to hash, so each point has its table.
        """
        mp, raised = self.mp, 2 * self._first_prec

        def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
            table: dict[tuple[Any, ...], Any] = {}
            table_at = self.kept(lambda *point: table.setdefault(point, {}))

            def call(*arguments: Any) -> Any:
                known, entry = (table_at(*arguments[:points]), arguments[points:]) if points else (table, arguments)
                if tier := mp.prec >= raised and self._tier():
                    entry = tier, entry
                value = known.get(entry)
                if value is not None:
                    return value
                if not self._depth:
                    return self._unwind(call, arguments)
                if self._depth > _DEEPEST:
                    raise _TooDeep(call, arguments)
                self.work.spend(12, mp.prec)
                self._depth += 1
                try:
                    value = self._in_tier(tier, function, arguments) if tier else function(*arguments)
                finally:
                    self._depth -= 1
                known[entry] = value = self.shake(value) if self.shaken else value
                self.stored += 1
                return value

            return self._share(key, call)

        return decorate

    def _unwind(self, call: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """Run a call. One that goes too deep waits in a list until the deepest value it needs is known."""
        waiting = [(call, arguments)]
        self._depth = 1
        try:
            while True:
                try:
                    value = waiting[-1][0](*waiting[-1][1])
                except _TooDeep as deep:
                    if len(waiting) * _DEEPEST > MAX_TERMS:
                        raise ModelError("a definition refers to itself without end: it needs a first case") from None
                    waiting.append((deep.args[0], deep.args[1]))
                    continue
                waiting.pop()
                if not waiting:
                    return value
        finally:
            self._depth = 0

    def require(self, *pairs: tuple[str, Callable[[], bool]]) -> Any:
        """Return 1 if every test holds, and otherwise raise with the message of the first that fails."""
        for message, holds in pairs:
            try:
                if holds():
                    continue
            except (ZeroDivisionError, TypeError):  # a side is undefined, or not real
                pass
            raise ModelError(message)
        return self.ball(1)

    def is_density(self, top: Coefficients, *factors: Factor) -> bool:
        return _passes(negative_place(self, top, factors))

    def is_nonnegative(self, f: Callable[[Fraction], Any], scale: Any) -> bool:
        return _passes(sampled_negative_place(self, lambda x: f(exact_fraction(x)), [-1 / abs(scale.mid)], 1))

    def keeps_poles(self, top: Sequence[Any], *factors: Sequence[Any]) -> bool:
        return not any(share_a_root(self, factor, top) for factor in factors)

    def pole(self) -> Any:
        """Stand in for a value that is known to be undefined."""
        raise ZeroDivisionError

    def undefined(self) -> Any:
        """Stand in for the missing last case of a Piecewise."""
        raise ModelError("no case of a Piecewise holds at these values: add a last case with the condition True")


def _passes(place: str | None) -> bool:
    if place:
        raise ModelError(f"the density is negative {place}, and must be 0 or above everywhere")
    return True


def _both_ways(count: int) -> tuple[range, range]:
    return range(count), range(count - 1, -1, -1)
