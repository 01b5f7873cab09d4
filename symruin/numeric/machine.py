"""The operations that a compiled formula calls, at one working precision.

Parameters and indices stay exact, as fractions and integers, until they meet a rounded number. Wherever rounding
could hide an error, as in (1 + 1e-100) - 1, the result is given noise of the size of that error. Two precisions
then disagree until the error is really small.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any

import mpmath
from mpmath import libmp

from symruin.errors import ModelError, PrecisionError
from symruin.limits import MAX_TERMS
from symruin.numeric.polyroots import RootMemory, in_order, polynomial_roots
from symruin.numeric.quadrature import exact_fraction, integrate
from symruin.numeric.summation import series_terms
from symruin.numeric.work import Unresolved, Work
from symruin.numeric.zeros import right_zeros

_DEEPEST = 24
_LONGEST_EXPONENT = 100_000
_MOST_STORED = 600_000


def new_context(prec: int) -> Any:
    """Return a private mpmath context, so that nothing depends on the global precision or changes it."""
    mp = mpmath.MPContext()
    mp.prec = prec
    # Some special functions reach for these siblings of the context.
    mp._mp, mp._fp, mp._iv = mp, mpmath.fp, mpmath.iv
    return mp


def _size(number: Any) -> int | None:
    """Return about log2 of the modulus, or None for 0 or infinity. It is `mag` without the checks of type."""
    if hasattr(number, "_mpf_"):
        _, mantissa, exponent, bits = number._mpf_
        return exponent + bits if mantissa else None
    (_, real, a, b), (_, imaginary, c, d) = number._mpc_
    return max(a + b, c + d) if real and imaginary else a + b if real else c + d if imaginary else None


class _TooDeep(Exception):
    """Carries a call of a recurrence out of a deep Python stack."""


class Machine:
    """A private context and the helpers that compiled formulas use.

    With `split`, multiple roots are moved apart by perturbing their polynomial by 2**-split.
    """

    def __init__(self, prec: int, work: Work, memory: dict[str, RootMemory] | None = None, split: int = 0) -> None:
        self.mp = new_context(prec)
        self.work = work
        self.memory = {} if memory is None else memory
        self.split = self.mp.ldexp(1, -split) if split else 0
        self.stored = 0
        self._shared: dict[tuple[Any, ...], Callable[..., Any]] = {}
        self._depth = 0
        self._state = prec
        self._factorials: dict[Any, Any] = {}

    def num(self, value: Any) -> Any:
        """Round an exact number. An inexact result is odd, so it is never mistaken for an exact one."""
        mp = self.mp
        if type(value) is not Fraction:
            return mp.make_mpf(libmp.from_int(value)) if type(value) is int else mp.convert(value)
        top, bottom = value.numerator, value.denominator
        shift = mp.prec + bottom.bit_length() - top.bit_length()
        mantissa, rest = divmod(top << shift, bottom) if shift >= 0 else divmod(top, bottom << -shift)
        return mp.make_mpf(libmp.from_man_exp(mantissa | bool(rest), -shift))

    def add(self, *terms: Any) -> Any:
        """Return a sum, with noise if it cancelled or lost a term."""
        mp = self.mp
        total = terms[0] + terms[1] if len(terms) == 2 else mp.fsum(terms)
        sizes = [size for size in map(_size, terms) if size is not None]
        if len(sizes) < 2:
            return total
        top, size = max(sizes), _size(total)
        if size is not None and size > top - 8 and min(sizes) > top - mp.prec:
            return total
        return total + self._noise(top)

    def _noise(self, size: int) -> Any:
        self._state = (self._state * 1103515245 + 12345) % 2**31
        return self.mp.ldexp((self._state >> 16 | 2**15) * (1 if self._state & 256 else -1), size - self.mp.prec - 15)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return a function's value, with noise if it was rounded to a short number, as cos(1e-80) is to 1."""
        value = function(*arguments)
        if any(arguments) and value.real and self.mp.isfinite(value) and value.real._mpf_[3] < self.mp.prec // 2:
            return value + self._noise(self.mp.mag(value.real) + 2)
        return value

    def off_cut(self, value: Any) -> Any:
        """Return the argument of a root or a logarithm, unless rounding has chosen its side of the negative axis."""
        if value.imag and value.real < 0 and self.mp.mag(value.imag) < self.mp.mag(value.real) - self.mp.prec + 24:
            raise Unresolved("a complex number lies on a branch cut, or too close to tell on which side")
        return value

    def power(self, base: Any, exponent: Any) -> Any:
        """Return the principal value of a power."""
        if isinstance(exponent, int | Fraction) and exponent.denominator == 1:
            return base ** int(exponent)
        if not base and not exponent.real > 0:
            raise ZeroDivisionError("0 to a power that is not positive")
        return self.call(pow, self.off_cut(base), self.num(exponent)) if base not in (0, 1) else base

    def exp(self, value: Any) -> Any:
        """Return the exponential, unless its exponent alone would fill the memory."""
        rounded = self.num(value)
        size = _size(rounded) or 0
        if size > _LONGEST_EXPONENT:
            raise OverflowError("an exponential is too large or too small to hold")
        if size > 8 and type(value) is Fraction:
            with self.mp.extraprec(size):
                rounded = self.num(value)
        return self.mp.exp(rounded) if size > -16 else self.call(self.mp.exp, rounded)

    def log(self, value: Any) -> Any:
        """Return the logarithm. A rounded number that equals 1 may not be 1."""
        if value == 1:
            return self.mp.zero if isinstance(value, int | Fraction) else self._noise(1)
        return self.mp.log(self.off_cut(self.num(value)))

    def hyper(self, above: list[Any], below: list[Any], value: Any) -> Any:
        """Return a hypergeometric function."""
        return self.call(lambda z: self.mp.hyper(above, below, z, maxterms=10**6), value)

    def factorial(self, n: Any, inverse: bool = False) -> Any:
        """Return n!, or its inverse, which is 0 at the negative integers."""
        key = (n, inverse, self.mp.prec)
        if key not in self._factorials:
            self._factorials[key] = (self.mp.rgamma if inverse else self.mp.gamma)(self.num(n + 1))
        return self._factorials[key]

    def binomial(self, n: Any, k: Any) -> Any:
        """Return a binomial coefficient with SymPy's conventions for negative integers."""
        if isinstance(k, int | Fraction) and k.denominator == 1:
            if k < 0 or (isinstance(n, int | Fraction) and n.denominator == 1 and 0 <= n < k):
                return self.mp.zero
            if type(n) is int and n >= 0:
                return self.factorial(n) * self.factorial(k, True) * self.factorial(n - k, True)
        value = self.mp.binomial(self.num(n), self.num(k))
        return value if self.mp.isfinite(value) else self.mp.nan

    def sign(self, left: Any, right: Any = 0) -> int:
        """Return the sign of left - right, which must stand clear of the rounding errors."""
        mp = self.mp
        left, right = self.num(left), self.num(right)
        if not left and not right:
            return 0
        gap = left - right
        if abs(gap.imag) > mp.ldexp(abs(gap), -mp.prec // 2):
            raise ModelError("the formula compares numbers that are not real")
        if mp.isfinite(gap) and mp.mag(gap) < max(mp.mag(left), mp.mag(right)) - mp.prec // 2:
            raise Unresolved("the two sides of a comparison are too close to tell apart")
        return int(mp.sign(gap.real))

    def extreme(self, choose: Callable[..., Any], *values: Any, key: Callable[[Any], Any] | None = None) -> Any:
        """Return the least or the greatest of rounded numbers."""
        return choose(values, key=key)

    def floor(self, value: Any) -> int:
        """Return the floor of a number that is exact, or clear of every integer."""
        if isinstance(value, int | Fraction):
            return math.floor(value)
        nearest = int(self.mp.nint(value.real))
        return nearest - (self.sign(value, nearest) < 0)

    def index(self, value: Any) -> int:
        """Return a limit of a sum, or the number of a root, as an integer."""
        if not (value.denominator == 1 if isinstance(value, int | Fraction) else self.mp.isint(value)):
            raise ModelError(f"an index or a limit of a sum must be a whole number, not {value}")
        return int(value)

    def _terms(self, term: Callable[[int], Any], low: int, high: int, size: int) -> list[Any]:
        """Return the terms from low to high, or by SymPy's convention those strictly between if they are reversed."""
        indices = range(low, high + 1) if high >= low else range(high + 1, low)
        if indices.stop - indices.start > MAX_TERMS:
            raise PrecisionError(f"a sum or a product has more than {MAX_TERMS:,} terms")
        self.work.spend(len(indices) * size, self.mp.prec)
        return [term(k) for k in indices]

    def sum(self, term: Callable[[int], Any], low: int, high: int, size: int) -> Any:
        """Return a finite sum whose term costs `size` operations."""
        total = self.add(*self._terms(term, low, high, size))
        return total if high >= low else -total

    def product(self, term: Callable[[int], Any], low: int, high: int, size: int) -> Any:
        """Return a finite product."""
        total = self.mp.fprod(self._terms(term, low, high, size))
        return total if high >= low else 1 / total

    def series(self, term: Callable[[int], Any], low: int, size: int, floor: Any = None, probe: bool = False) -> Any:
        """Return an infinite sum that does not stop before the index `floor`."""

        def counted(k: int) -> Any:
            self.work.spend(size, self.mp.prec)
            return term(k)

        try:
            least = low if floor is None else max(int(min(abs(self.num(floor())), 2**62)), low) + 1
        except ZeroDivisionError:  # a floor that is judged from the terms, when they all vanish
            least = low + 1
        return self.add(*series_terms(self.mp, counted, low, least, probe, self.work))

    def integral(self, f: Callable[[Fraction], Any], low: Any, high: Any, size: int, *breaks: Callable[[], Any]) -> Any:
        """Return an integral between real limits, split at the points that `breaks` give."""

        def point(value: Any) -> Any:
            if isinstance(value, int | Fraction):
                return Fraction(value)
            if abs(value.imag) > self.mp.ldexp(abs(value), -self.mp.prec // 2):
                raise TypeError("a limit of an integral is not real")
            return exact_fraction(value.real) if self.mp.isfinite(value) else float(value)

        def counted(x: Fraction) -> Any:
            self.work.spend(size + 30, self.mp.prec)
            return f(x)

        ends = point(low), point(high)
        cuts = {*ends, *([Fraction(0)] if {*ends} == {math.inf, -math.inf} else [])}
        for place in breaks:
            with suppress(ZeroDivisionError, TypeError):  # no such point, or none on the real axis
                cuts.add(point(place()))
        terms = []
        for a, b in pairwise(sorted(cut for cut in cuts if min(ends) <= cut <= max(ends))):
            if a == -math.inf:
                terms += integrate(self.mp, lambda x: counted(-x), -b, None)
            else:
                terms += integrate(self.mp, counted, a, None if b == math.inf else b)
        return self.add(*terms) * (1 if ends[0] <= ends[1] else -1)

    def all_roots(self, name: str, coefficients: Callable[[], Sequence[Any]]) -> list[Any]:
        """Return every root of a polynomial, starting from those last found under this name."""
        memory = self.memory.setdefault(name, RootMemory())
        return polynomial_roots(self.mp, coefficients, self.work, memory, self.split)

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

        def find() -> list[Any]:
            real = not f(abs(start())).imag
            return in_order(self.mp, right_zeros(self.mp, f, [start()] * count, real), self.mp.prec // 2)

        return self._family(key, count, find)

    def _family(self, key: tuple[Any, ...], count: int, find: Callable[[], list[Any]]) -> Callable[..., Any]:
        found: list[Any] = []

        def root(i: Any = 1) -> Any:
            if not found:
                found.extend(find())
                self.stored += count
            if type(i) is not int:
                i = self.index(i)
            if not 1 <= i <= count:
                raise ModelError(f"a family of {count} roots has no root {i}")
            return found[i - 1]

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

    def memo(self, *key: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
        """Decorate a definition, so that it remembers its values and can recur to any depth."""

        def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
            known: dict[tuple[Any, ...], Any] = {}

            def call(*arguments: Any) -> Any:
                value = known.get(arguments)
                if value is not None:
                    return value
                if not self._depth:
                    return self._unwind(call, arguments)
                if self._depth > _DEEPEST:
                    raise _TooDeep(call, arguments)
                self.work.spend(12, self.mp.prec)
                self._depth += 1
                try:
                    value = known[arguments] = function(*arguments)
                finally:
                    self._depth -= 1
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

    def undefined(self) -> Any:
        """Stand in for the missing last case of a Piecewise."""
        raise ModelError("no case of a Piecewise holds at these values: add a last case with the condition True")
