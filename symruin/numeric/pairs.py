"""Arrays of numbers that are each the sum of two doubles, and so hold 31 digits.

The exact sum and product are Knuth's and Dekker's. They need only IEEE arithmetic, so the digits are the same where
a long double is no more than a double. The error of a complex result is relative to its modulus.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from symruin.numeric.horner import horner
from symruin.numeric.runtime.machine import new_context

EPS = 2.0**-103
_ENTRIES = 256  # of the tables of exp, in one doubling and in one turn


def _sum(a: Any, b: Any) -> tuple[Any, Any]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(a: Any) -> tuple[Any, Any]:
    big = a * 134217729.0
    head = big - (big - a)
    return head, a - head


def _product(a: Any, b: Any, halves: tuple[Any, Any]) -> tuple[Any, Any]:
    """Return the product of a real a and any b, whose halves are given, and what its rounding lost."""
    (head, tail), product = _halves(a), a * b
    return product, ((head * halves[0] - product) + head * halves[1] + tail * halves[0]) + tail * halves[1]


class Pair:
    """The array high + low, real or complex. Any other operand is a plain array or number, and is taken as exact."""

    __array_ufunc__ = None

    def __init__(self, high: Any, low: Any = None) -> None:
        self.high, self.low = high, high * 0.0 if low is None else low

    @classmethod
    def of(cls, numbers: Any) -> "Pair":
        """Return the pairs nearest to real numbers of mpmath, or to one."""
        exact = np.array(numbers, dtype=object)
        high = exact.astype(float)
        return cls(high[()], np.array(exact - high, dtype=float)[()])

    def __abs__(self) -> Any:
        return abs(self.high)

    def __neg__(self) -> "Pair":
        return Pair(-self.high, -self.low)

    def __add__(self, other: Any) -> "Pair":
        high, low = _sum(self.high, other.high if isinstance(other, Pair) else other)
        return Pair(*_sum(high, low + (self.low + other.low if isinstance(other, Pair) else self.low)))

    def __sub__(self, other: Any) -> "Pair":
        return self + -other

    def __mul__(self, other: Any) -> "Pair":
        a, b = self, other if isinstance(other, Pair) else Pair(other)
        a, b = (a, b) if np.iscomplexobj(b.high) else (b, a)
        halves = _halves(b.high)
        high, low = _product(np.real(a.high), b.high, halves)
        if np.iscomplexobj(a.high):
            turned, lost = _product(np.imag(a.high), b.high, halves)
            high, carried = _sum(high, 1j * turned)
            low = low + 1j * lost + carried
        low = low + (a.high * b.low + a.low * b.high)
        total = high + low
        return Pair(total, low - (total - high))

    def __truediv__(self, other: "Pair") -> "Pair":
        inverse = 1 / other.high
        first = self.high * inverse
        return Pair(*_sum(first, (self - other * first).high * inverse))

    def __matmul__(self, other: "Pair") -> "Pair":
        """Return a product of matrices, from slices so short that BLAS multiplies them exactly (Ozaki et al., 2012)."""
        bits = (53 - (6 * len(other.high)).bit_length()) // 2
        (a, a_rest), (b, b_rest) = (zip(*_slices(*each, bits), strict=True) for each in ((self, 1), (other, 0)))
        rest = a[0] @ b_rest[2] + a[1] @ b_rest[1] + a[2] @ b_rest[0] + a_rest[2] @ other.high
        small = Pair(*_sum(a[0] @ b[2] + a[1] @ b[1] + a[2] @ b[0], rest))
        return Pair(*_sum(a[0] @ b[0], a[0] @ b[1] + a[1] @ b[0])) + small

    def moved(self, move: Callable[..., Any], *others: "Pair") -> "Pair":
        """Return the result of an exact and linear change to one array or several, such as a choice of entries."""
        return Pair(*(move(*(getattr(each, part) for each in (self, *others))) for part in ("high", "low")))

    def exp(self) -> "Pair":
        tables, real = _tables(), self.moved(np.real)
        # Further out, the result is 0 or infinite in any case.
        real = real.moved(lambda part: np.clip(part, -800, 800))
        steps, rest = _reduced(real, tables.log_step)
        size = tables.powers.moved(lambda table: table[steps % _ENTRIES]) * _polynomial(tables.exp, rest, 5)
        size = size.moved(lambda part: np.ldexp(part, (steps // _ENTRIES).astype(np.int32)))
        if not np.iscomplexobj(self.high):
            return size
        steps, rest = _reduced(self.moved(np.imag), tables.angle_step)
        square = rest * rest
        cos, sin = _polynomial(tables.cos, square, 4), rest * _polynomial(tables.sin, square, 3)
        turn = cos.moved(lambda x, y: x + 1j * y, sin) * tables.turns.moved(lambda table: table[steps % _ENTRIES])
        return size * turn

    def log(self) -> "Pair":
        guess = np.log(self.high)
        excess = self * Pair(-guess).exp() - 1.0
        return excess - excess.high**2 / 2 + guess


def _slices(matrix: Pair, axis: int, bits: int) -> Iterator[tuple[Any, Any]]:
    """Yield three slices of so many bits, on a grid that each row or column shares, each with what remains after it."""
    exponent = np.frexp(abs(matrix).max(axis=axis, keepdims=True))[1]
    rest = matrix.high
    for count in (1, 2, 3):
        shift = np.ldexp(1.5, exponent + 52 - count * bits) * (1 + 1j if np.iscomplexobj(rest) else 1)
        head = (rest + shift) - shift
        rest = rest - head
        yield head, rest + matrix.low


def _reduced(x: Pair, step: Pair) -> tuple[Any, Pair]:
    steps = np.rint(np.nan_to_num(x.high / step.high, posinf=0, neginf=0))
    return steps.astype(np.int64), x - step * steps


def _polynomial(coefficients: Sequence[Pair], x: Pair, exact: int) -> Pair:
    """Return a series at a small x. Past its first `exact` terms, doubles are enough."""
    value = Pair(horner([term.high for term in coefficients[: exact - 1 : -1]], x.high))
    for coefficient in coefficients[exact - 1 :: -1]:
        value = value * x + coefficient
    return value


class _Tables(NamedTuple):
    log_step: Pair
    angle_step: Pair
    powers: Pair
    turns: Pair
    exp: list[Pair]
    cos: list[Pair]
    sin: list[Pair]


@cache
def _tables() -> _Tables:
    # Once glibc has freed a block this large it keeps the pages of smaller ones, which saves a quarter of the time.
    np.empty(2**20)
    mp = new_context(160)
    steps = mp.ln2 / _ENTRIES, 2 * mp.pi / _ENTRIES
    powers, turns = (np.cumprod([mp.one, *[mp.exp(step)] * (_ENTRIES - 1)]) for step in (steps[0], 1j * steps[1]))
    cos, sin = Pair.of([turn.real for turn in turns]), Pair.of([turn.imag for turn in turns])
    series = [Pair.of(mp.one / math.factorial(n)) for n in range(14)]
    waves = [-term if n % 4 > 1 else term for n, term in enumerate(series)]
    circle = cos.moved(lambda x, y: x + 1j * y, sin)
    return _Tables(Pair.of(steps[0]), Pair.of(steps[1]), Pair.of(powers), circle, series[:11], waves[::2], waves[1::2])
