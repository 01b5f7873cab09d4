"""Rounded numbers that carry their own error, and so know when they cannot be told from 0.

Arithmetic widens the radius rigorously. The radii that functions, series and integrals supply are estimates.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from symruin.kinds import Context
from symruin.numeric.runtime.work import Indistinct

# Where a ball is known to lie. A product's axis is the exclusive or of the first two.
REAL, IMAGINARY, PLANE = 0, 1, 2
# A number is clear of 0 when it is this many bits larger than its radius. The margin covers the estimated radii.
_CLEAR = 4
# A fraction stays exact while it is at most this many times as long as the working precision.
_LONGEST_RATIO = 8


def _modulus(re: int, im: int) -> int:
    """Return a bound on the modulus that is at most 9% above it."""
    a, b = abs(re), abs(im)
    return a + (b * 27 >> 6) + 1 if a > b else b + (a * 27 >> 6) + 1


class Ball:
    """The numbers within `rad` of re + i im, in units of 2**exp, at the precision of the context `mp`.

    A radius of 0 means exact. The infinities are not balls, but Python's floats.

    >>> import mpmath
    >>> third = Ball.of(mpmath.MPContext(), Fraction(1, 3))
    >>> (third * 3).is_clear, (third * 3 - 1).is_clear
    (True, False)
    """

    __slots__ = ("axis", "exp", "im", "mp", "rad", "re")

    def __init__(self, mp: Context, re: int, im: int, exp: int, rad: int, axis: int = REAL) -> None:
        drop = (abs(re) | abs(im) | rad).bit_length() - mp.prec
        if drop > 0:
            if rad or (re | im) & ((1 << drop) - 1):
                rad = (rad >> drop) + (3 if im else 2)
            re, im, exp = re >> drop, im >> drop, exp + drop
        self.mp, self.re, self.im, self.exp, self.rad, self.axis = mp, re, im, exp, rad, axis

    @staticmethod
    def of(mp: Context, value: Any, ulps: int = 2) -> Any:
        """Return an integer or a fraction, or an mpmath number that is right to so many units of its last place."""
        if isinstance(value, Ball):
            return value
        if type(value) is int:
            return Ball(mp, value, 0, 0, 0)
        if type(value) is Fraction:
            top, bottom = value.numerator, value.denominator
            if not bottom & (bottom - 1):
                return Ball(mp, top, 0, 1 - bottom.bit_length(), 0)
            shift = mp.prec - 1 + bottom.bit_length() - top.bit_length()
            return Ball(mp, (top << shift) // bottom if shift >= 0 else top // (bottom << -shift), 0, -shift, 1)
        if not value:
            return Ball(mp, 0, 0, 0, 0)
        size = mp.mag(value)
        if not isinstance(size, int) and not mp.isfinite(size):
            if value.imag or mp.isnan(value):
                raise ZeroDivisionError("a value is undefined")
            return float(value)
        shift = mp.prec - int(size)
        re, im = int(mp.ldexp(value.real, shift)), value.imag
        if mp.prec > 2000:  # the type of mpmath's own integers, which may be faster
            re *= getattr(mp.one, "man", 1)
        if not im:
            return Ball(mp, re, 0, -shift, ulps)
        return Ball(mp, re, int(mp.ldexp(im, shift)), -shift, ulps and ulps + 1, PLANE if value.real else IMAGINARY)

    @property
    def mid(self) -> Any:
        """The centre, as an mpmath number."""
        mp = self.mp
        return mp.mpc(mp.ldexp(self.re, self.exp), mp.ldexp(self.im, self.exp)) if self.im else self.real_mid

    @property
    def real_mid(self) -> Any:
        return self.mp.ldexp(self.re, self.exp)

    @property
    def radius(self) -> Any:
        return self.mp.ldexp(self.rad, self.exp)

    @property
    def size(self) -> int:
        """The number is about 2**size or less."""
        return self.exp + (abs(self.re) | abs(self.im) | self.rad).bit_length()

    @property
    def is_zero(self) -> bool:
        """Whether it is exactly 0."""
        return not (self.re or self.im or self.rad)

    @property
    def is_clear(self) -> bool:
        """Whether it is certainly not 0."""
        return abs(self.re) | abs(self.im) > self.rad << _CLEAR

    @property
    def ratio(self) -> Fraction | None:
        """The number as a fraction, if it is exactly one of moderate length."""
        if self.rad or self.im or abs(self.exp) > _LONGEST_RATIO * self.mp.prec:
            return None
        return Fraction(int(self.re) << max(self.exp, 0), 1 << max(-self.exp, 0))

    def widened(self, rad: int, exp: int) -> "Ball":
        """Return it with rad * 2**exp added to its radius."""
        return total(self.mp, (self, Ball(self.mp, 0, 0, exp, rad, self.axis)))

    def part(self, axis: int) -> "Ball":
        """Return the real or the imaginary part."""
        if self.axis == axis == REAL:
            return self
        return Ball(self.mp, self.im if axis else self.re, 0, self.exp, self.rad if self.axis != 1 - axis else 0)

    def conjugate(self) -> "Ball":
        return Ball(self.mp, self.re, -self.im, self.exp, self.rad, self.axis) if self.axis else self

    def real(self) -> "Ball":
        """Return a number that must be real. An imaginary part that cannot be told from 0 is taken for rounding."""
        if abs(self.im) > self.rad << _CLEAR:
            raise TypeError("a number is not real")
        return self.part(REAL)

    def sign(self) -> int:
        return (1 if self.real().re > 0 else -1) if self.real() else 0

    def __bool__(self) -> bool:
        if self.rad and not self.is_clear:
            raise Indistinct("a number that decides the value cannot be told from 0")
        return bool(self.re or self.im)

    def __abs__(self) -> "Ball":
        if self.axis == PLANE:
            return Ball(self.mp, math.isqrt(self.re**2 + self.im**2), 0, self.exp, self.rad + 1)
        on_line = self.part(self.axis)
        return -on_line if on_line.re < 0 else on_line

    def __neg__(self) -> "Ball":
        return Ball(self.mp, -self.re, -self.im, self.exp, self.rad, self.axis)

    def __add__(self, other: Any) -> Any:
        return total(self.mp, (self, self._like(other)))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Ball):
            if type(other) is float:
                return Ball.of(self.mp, self.mp.convert(other * self.sign()))
            return self * self._like(other) if isinstance(other, int | Fraction) else NotImplemented
        a, c, r, q = self.re, other.re, self.rad, other.rad
        if not (self.axis or other.axis):
            return Ball(self.mp, a * c, 0, self.exp + other.exp, abs(a) * q + (abs(c) + q) * r)
        b, d = self.im, other.im
        rad = _modulus(a, b) * q + (_modulus(c, d) + q) * r if (a or b or r) and (c or d or q) else 0
        axis = PLANE if (self.axis | other.axis) & PLANE else self.axis ^ other.axis
        return Ball(self.mp, a * c - b * d, a * d + b * c, self.exp + other.exp, rad, axis)

    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, Ball):
            if type(other) is float:
                return self._like(0)
            return self / self._like(other) if isinstance(other, int | Fraction) else NotImplemented
        if not other:
            raise ZeroDivisionError("a division by zero")
        if other.axis:
            return self * other._inverse()
        a, b, c = self.re, self.im, other.re
        shift = max(self.mp.prec + c.bit_length() - (abs(a) | abs(b) | self.rad).bit_length(), 0)
        (re, rest), im = divmod(a << shift, c), (b << shift) // c if b else 0
        rad = 0
        if rest or b or self.rad or (a and other.rad):
            rad = ((self.rad << shift) + (abs(re) + abs(im) + 2) * other.rad) // (abs(c) - other.rad) + 3
        return Ball(self.mp, re, im, self.exp - other.exp - shift, rad, self.axis)

    def _inverse(self) -> "Ball":
        a, b = self.re, self.im
        norm = a * a + b * b
        shift = self.mp.prec + norm.bit_length() // 2
        # The error is at most r/(|z| (|z| - r)), and r is under |z|/16.
        rad = (self.rad << shift) // (norm - self.rad * _modulus(a, b)) + 3
        return Ball(self.mp, (a << shift) // norm, (-b << shift) // norm, -self.exp - shift, rad, self.axis)

    def __rtruediv__(self, other: Any) -> Any:
        if type(other) is float:
            return self * other
        return self._like(other) / self if isinstance(other, int | Fraction) else NotImplemented

    def __pow__(self, power: int) -> Any:
        if power < 0:
            return 1 / self**-power
        result = self if power else self._like(1)
        for digit in bin(power)[3:]:
            result = result * result * self if digit == "1" else result * result
        return result

    def _like(self, value: Any) -> Any:
        return Ball.of(self.mp, value)

    def __complex__(self) -> complex:
        return complex(self.mid)

    def _key(self) -> tuple[Any, ...]:
        return self.re, self.im, self.exp, self.rad, self.axis

    def __eq__(self, other: object) -> bool:
        """Say whether two balls are the same ball, as a cache needs. It does not make their numbers equal."""
        return isinstance(other, Ball) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    __radd__, __rmul__ = __add__, __mul__


class Ratio(Ball):
    """A ball that knows which fraction it stands for. Arithmetic among such balls is exact, and slower."""

    __slots__ = ("fraction",)
    fraction: Fraction

    @staticmethod
    def of(mp: Context, value: Any, ulps: int = 2) -> Any:
        ball = Ball.of(mp, value, ulps)
        if not isinstance(value, int | Fraction):
            return ball
        if value.numerator.bit_length() + value.denominator.bit_length() > _LONGEST_RATIO * mp.prec:
            return ball
        exact = Ratio(mp, ball.re, 0, ball.exp, ball.rad)
        exact.fraction = Fraction(value)
        return exact

    @property
    def ratio(self) -> Fraction:
        return self.fraction

    def __neg__(self) -> Any:
        return self._like(-self.fraction)

    def __mul__(self, other: Any) -> Any:
        return self._like(self.fraction * other.fraction) if type(other) is Ratio else super().__mul__(other)

    def __truediv__(self, other: Any) -> Any:
        return self._like(self.fraction / other.fraction) if type(other) is Ratio else super().__truediv__(other)

    def _like(self, value: Any) -> Any:
        return Ratio.of(self.mp, value)

    def _key(self) -> tuple[Any, ...]:
        return (self.fraction,)


def total(mp: Context, terms: Sequence[Any]) -> Any:
    """Return the sum of balls and infinities."""
    kept, exact, top, finest, axes = [], [], None, None, 0
    for term in terms:
        if type(term) is Ball:
            length = (abs(term.re) | abs(term.im) | term.rad).bit_length()
            if length:
                kept.append(term)
                axes |= 1 << term.axis
                if top is None or term.exp + length > top:
                    top = term.exp + length
                if finest is None or term.exp < finest:
                    finest = term.exp
        elif type(term) is Ratio:
            exact.append(term.fraction)
        else:
            return Ball.of(mp, mp.convert(sum(part for part in terms if type(part) is float)))
    if exact:
        rest = sum(exact)
        return total(mp, [*kept, Ball.of(mp, rest)]) if kept else Ratio.of(mp, rest)
    if top is None or finest is None:
        return Ball(mp, 0, 0, 0, 0)
    unit = max(finest, top - mp.prec - 16)
    re = im = rad = 0
    for term in kept:
        shift = term.exp - unit
        if shift >= 0:
            re, im, rad = re + (term.re << shift), im + (term.im << shift), rad + (term.rad << shift)
        else:
            re, im, rad = re + (term.re >> -shift), im + (term.im >> -shift), rad + (term.rad >> -shift) + 3
    return Ball(mp, re, im, unit, rad, REAL if axes == 1 else IMAGINARY if axes == 2 else PLANE)


def real_dot(mp: Context, terms: Sequence[Any]) -> Ball | None:
    """Return the sum of real balls, and of the products of pairs of them, with one rounding. Otherwise return None."""
    parts, top, finest = [], None, 0
    for term in terms:
        if type(term) is tuple:
            a, b = term
            if type(a) is not Ball or type(b) is not Ball or a.axis or b.axis:
                return None
            re, exp, rad = a.re * b.re, a.exp + b.exp, abs(a.re) * b.rad + (abs(b.re) + b.rad) * a.rad
        elif type(term) is Ball and not term.axis:
            re, exp, rad = term.re, term.exp, term.rad
        else:
            return None
        if re or rad:
            parts.append((re, exp, rad))
            size = exp + (abs(re) | rad).bit_length()
            if top is None:
                top, finest = size, exp
            elif size > top:
                top = size
            if exp < finest:
                finest = exp
    if top is None:
        return Ball(mp, 0, 0, 0, 0) if terms else None
    unit = max(finest, top - mp.prec - 16)
    centre = radius = 0
    for re, exp, rad in parts:
        if exp >= unit:
            centre, radius = centre + (re << exp - unit), radius + (rad << exp - unit)
        else:
            centre, radius = centre + (re >> unit - exp), radius + (rad >> unit - exp) + 2
    return Ball(mp, centre, 0, unit, radius)


def heft(mp: Context, balls: Sequence[Any]) -> tuple[Any, Any]:
    """Return about the sum of the moduli of the centres, and the sum of the radii."""
    if any(type(ball) is float for ball in balls):
        return mp.inf, mp.inf
    centres = [Ball(mp, abs(ball.re) + abs(ball.im), 0, ball.exp, 0) for ball in balls]
    return total(mp, centres).mid, total(mp, [Ball(mp, ball.rad, 0, ball.exp, 0) for ball in balls]).mid
