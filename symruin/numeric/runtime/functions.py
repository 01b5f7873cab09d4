"""The functions of a compiled formula, on balls.

Wherever a function jumps or has a pole, an argument that cannot be told from that place raises Indistinct.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import mpmath

from symruin.errors import ModelError
from symruin.kinds import Context
from symruin.numeric.runtime.balls import IMAGINARY, PLANE, REAL, Ball, Ratio, total
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.numeric.runtime.special import special_value
from symruin.numeric.runtime.work import Indistinct, Work

# The bits in the argument of an exponential: the result's exponent has as many.
_LONGEST_EXPONENT = 100_000
# For positive arguments these have no zero and no pole, and lose about as many bits as the arguments' squares have.
_TAME = {"besseli", "besselk", "beta", "erf", "erfc", "expint", "gamma", "rgamma", "lowergamma", "uppergamma"}
# These are exactly 0 or 1 where their last argument is 0.
_WHOLE_AT_0 = {"cos", "cosh", "sec", "erfc", "besseli", "besselj", "hyper"}
_SPECIAL_ULPS = 16


def new_context(prec: int) -> Context:
    """Return a private mpmath context, so that nothing depends on the global precision or changes it."""
    mp = mpmath.MPContext()
    mp.prec = prec
    return mp


class Functions:
    """A private context, and functions in it. Arguments are balls; where it says so they may be exact instead.

    With `exactly`, fractions stay exact for as long as they can, so that one which cancels is seen to be 0.
    """

    def __init__(self, prec: int, work: Work, exactly: bool = False) -> None:
        self.mp, self.work, self.exactly = new_context(prec), work, exactly
        self._of = Ratio.of if exactly else Ball.of
        self._state = prec
        # How many bits from 1 each huge or tiny exponential has been.
        self.scales: set[int] = set()
        self._factorials: dict[Any, Any] = {}

    def ball(self, value: Any) -> Any:
        """Return an exact or a rounded number as a ball."""
        return self._of(self.mp, value)

    def num(self, value: Any) -> Any:
        """Return any number as a plain mpmath one.

        A ball is moved by a random part of its radius, so that two precisions disagree until that is small.
        """
        if isinstance(value, tuple):
            return tuple(map(self.num, value))
        if isinstance(value, Ball):
            return Ball(self.mp, (value.re << 16) + self._noise(value), value.im << 16, value.exp - 16, 0).mid
        return Ball.of(self.mp, value).mid if type(value) is Fraction else self.mp.convert(value)

    def _noise(self, ball: Ball) -> int:
        """Return a random number from half its radius to the whole, times 2**16."""
        self._state = (self._state * 1103515245 + 12345) % 2**31
        return ball.rad * (self._state >> 16 | 2**15)

    def shake(self, value: Any) -> Any:
        """Return a ball that is moved by most of its radius to a random side, and keeps only a rounding error."""
        if type(value) is not Ball or not value.rad or not value.is_clear:
            return value
        re, im = (
            (part << 16) + self._noise(value) * (1 if self._state & 2**30 else -1) * (value.axis != axis)
            for part, axis in ((value.re, IMAGINARY), (value.im, REAL))
        )
        return Ball(self.mp, re, im, value.exp - 16, 1, value.axis)

    def insist(self, compute: Callable[[], Any], most: int) -> Any:
        """Return a result, with up to `most` bits of precision if it meets a number that cannot be told from 0."""
        try:
            return compute()
        except Indistinct:
            if self.mp.prec >= most:
                raise
        with self.mp.workprec(3 * self.mp.prec):
            return self.insist(compute, most)

    def add(self, *terms: Any) -> Any:
        return total(self.mp, terms)

    def constant(self, name: str) -> Any:
        return Ball(self.mp, 0, 1, 0, 0, IMAGINARY) if name == "j" else self.ball(+getattr(self.mp, name))

    def recognised(self, ball: Ball, holds: Callable[[Fraction], bool]) -> Any:
        """Return a ball as a fraction, if the simplest one in it passes an exact test."""
        if ball.axis or abs(ball.size) > self.mp.prec:
            return ball
        guess = exact_fraction(ball.mid).limit_denominator(1 << max((self.mp.prec - ball.size) // 2 - 16, 0))
        return self.ball(guess) if not (ball - guess).is_clear and holds(guess) else ball

    def exp(self, value: Any) -> Any:
        """Return the exponential of a ball or an exact number."""
        mp, z = self.mp, self.ball(value)
        if type(z) is float:
            return z if z > 0 else self.ball(0)
        if z.is_zero:
            return self.ball(1)
        if z.size > _LONGEST_EXPONENT:
            raise OverflowError("an exponential is too large or too small to hold")
        if z.size > 8 and isinstance(value, int | Fraction):
            with mp.extraprec(z.size):
                z = self.ball(value)
        if z.rad and z.rad.bit_length() + z.exp > -2:
            # Only the size is known: it is below 2**(1.5 x) for x > 0, and below 2**(1.4 x) for x < 0.
            most = int(mp.ldexp(z.re + z.rad, z.exp))
            return Ball(mp, 0, 0, max(most * 3 // 2, most * 7 // 5) + 2, 1, PLANE if z.axis else REAL)
        result = Ball.of(mp, mp.exp(z.real_mid), 4)
        if 4 < z.size < 14:
            self.scales.add(abs(result.size))
        if z.im:
            cos, sin = (int(mp.ldexp(part, mp.prec)) for part in mp.cos_sin(mp.ldexp(z.im, z.exp)))
            result *= Ball(mp, cos, sin, -mp.prec, 6, PLANE)
        spread = 2 * z.rad * (abs(result.re) + abs(result.im))
        rad = result.rad + (spread >> -z.exp if spread else 0) + 1
        return Ball(mp, result.re, result.im, result.exp, rad, PLANE if z.axis else REAL)

    def _off_cut(self, z: Ball) -> Any:
        """Return the centre of the argument of a root or a logarithm, unless its side of the negative axis is open."""
        if z.axis and z.re < 0 and not z.part(IMAGINARY).is_clear and z.rad:
            raise Indistinct("a complex number lies on a branch cut, or too close to tell on which side")
        return z.mid

    def log(self, value: Any) -> Any:
        """Return the logarithm of a ball or an exact number."""
        z = self.ball(value)
        if type(z) is float or not z:
            return -math.inf if isinstance(z, Ball) else self.ball(self.mp.log(z))
        if z.ratio == 1:
            return self.ball(0)
        result = Ball.of(self.mp, self.mp.log(self._off_cut(z)), 4)
        error = Ball(self.mp, 0, 0, z.exp - z.size + 2, z.rad, PLANE if z.axis or z.re < 0 else REAL)
        return self.add(result, error)

    def sqrt(self, z: Any) -> Any:
        if type(z) is float or z.is_zero:
            return z
        if not z.is_clear:
            return Ball(self.mp, 0, 0, z.size // 2 + 2, 1, PLANE)
        if z.axis:
            root = Ball.of(self.mp, self.mp.sqrt(self._off_cut(z)), 3)
        else:
            shift = 2 * self.mp.prec - z.re.bit_length()
            shift += (z.exp - shift) % 2
            size = math.isqrt(abs(z.re) << shift if shift >= 0 else abs(z.re) >> -shift)
            root = Ball(self.mp, size * (z.re > 0), size * (z.re < 0), (z.exp - shift) // 2, 2, IMAGINARY * (z.re < 0))
        rad = root.rad + z.rad * (abs(root.re) + abs(root.im)) // (abs(z.re) | abs(z.im)) * 2 + 1
        root = Ball(self.mp, root.re, root.im, root.exp, rad, PLANE if z.axis else root.axis)
        return self._root_of(z, 2, root)

    def _root_of(self, power: Ball, order: int, root: Ball) -> Any:
        exact = power.ratio if self.exactly else None
        return root if exact is None else self.recognised(root, lambda guess: guess**order == exact)

    def power(self, base: Any, exponent: Any) -> Any:
        """Return the principal value of a power. The exponent may be exact."""
        exact = exponent.ratio if isinstance(exponent, Ball) else exponent
        if isinstance(exact, int | Fraction):
            if exact.denominator <= 2 and exact.numerator.bit_length() < 64:
                return (base if exact.denominator == 1 else self.sqrt(base)) ** int(exact.numerator)
            if exact.denominator <= 2 and type(base) is not float and base.re < 0 and not base.axis:
                return self.constant("j") ** int(2 * exact % 4) * self.power(-base, exact)
            if self.exactly and exact.denominator < 64 and exact.numerator != 1 and abs(exact.numerator) < 64:
                return self.power(base, Fraction(1, exact.denominator)) ** exact.numerator
        exponent = self.ball(exponent)
        if type(base) is not float and not base.is_clear:
            rise = exponent if type(exponent) is float else exponent.part(REAL)
            if self.sign(rise) <= 0 and not base:
                raise ZeroDivisionError("0 to a power that is not positive")
            if base.is_zero:
                return base
            most = self.power(Ball(self.mp, 1, 0, base.size + 1, 0), rise)
            return Ball(self.mp, 0, 0, most.size + 5 * int(abs(exponent.mid.imag) + 1), 1, PLANE)
        result = self.exp(exponent * self.log(base))
        if isinstance(exact, Fraction) and exact.numerator == 1 and exact.denominator < 64 and type(base) is not float:
            return self._root_of(base, exact.denominator, result)
        return result

    def part(self, name: str, z: Any) -> Any:
        """Return re, im, Abs, arg or conjugate."""
        if name == "arg":
            return self.log(z / abs(z)).part(IMAGINARY)
        if name in ("re", "im"):
            return z.part(REAL if name == "re" else IMAGINARY)
        return abs(z) if name == "Abs" else z.conjugate()

    def function(self, name: str, *arguments: Any) -> Any:
        """Return a function that `special` offers, with the error that its arguments' radii cause."""
        mp = self.mp
        mids = [mp.convert(a) if type(a) is float else a.mid for a in arguments]
        at = partial(special_value, mp, name, work=self.work)
        rough = [a for a in arguments if type(a) is not float and a.rad]
        if name in _WHOLE_AT_0 and not mids[-1] and all(a.is_clear for a in rough):
            return self.ball(int(self._sample(at, mids, bool(rough)).real_mid))
        value = self._sample(at, mids, bool(rough))
        if not rough:
            return value
        if type(value) is float:
            raise Indistinct("a function's argument cannot be told from a pole")
        tame = name in _TAME or (name == "hyper" and 2 * mids[0] <= len(mids) - 2)
        if tame and all(type(a) is not float and not a.axis and a.re >= 0 for a in arguments):
            loss = 6 + max(max(2 * a.size, 0) + abs(a.size).bit_length() for a in arguments)
            if (error := loss + max(a.rad.bit_length() + a.exp - a.size for a in rough)) < -8:
                return value.widened(1, value.size + error)
        return self._perturbed(at, arguments, value)

    def _sample(self, at: Callable[..., Any], point: Sequence[Any], rough: bool) -> Any:
        try:
            return Ball.of(self.mp, at(point), _SPECIAL_ULPS)
        except ZeroDivisionError:
            if rough:
                raise Indistinct("a function's argument cannot be told from a pole") from None
            raise

    def _perturbed(self, at: Callable[..., Any], arguments: Sequence[Any], value: Ball) -> Any:
        """Return a value with twice the change that moving the arguments out of their balls makes."""
        mp, balls = self.mp, [a for a in arguments if type(a) is not float]
        if any(a.rad and a.rad.bit_length() + a.exp > -8 for a in balls):
            raise Indistinct("a function's argument is known too roughly")

        def moved(a: Any, step: int) -> Any:
            if type(a) is float:
                return mp.convert(a)
            return Ball(
                mp, a.re + step * a.rad * (a.axis != IMAGINARY), a.im + step * a.rad * (a.axis > 0), a.exp, 0
            ).mid

        def sample(side: int) -> Any:
            # The steps differ, so that the changes from two arguments do not cancel.
            found = self._sample(at, [moved(a, side * (4 + 3 * k)) for k, a in enumerate(arguments)], True)
            return found if type(found) is not float else Ball(mp, 0, 0, value.size + 8, 1)

        # A jump or a cut can hide on one side only where a part of an argument cannot be told from 0.
        open_side = any(a.rad and not a.part(k).is_clear for a in balls for k in ((0, 1) if a.axis else (0,)))
        others = [sample(1), *([sample(-1)] if open_side else [])]
        change = max((other - value).size for other in others)
        if value.is_zero or change > value.size - 16:
            # Near a zero the function grows to both sides. Anything else may be a pole or a jump.
            others += [] if open_side else [sample(-1)]
            if not value.is_zero and any(other.size < value.size + 1 for other in others):
                raise Indistinct("a function's argument cannot be told from a pole or a jump")
            change = max(other.size for other in others)
        axis = value.axis if all(other.axis == value.axis for other in others) else PLANE
        return self.add(value, Ball(mp, 0, 0, change + 1, 1, axis))

    def factorial(self, n: Any, inverse: bool = False) -> Any:
        """Return n!, or its inverse, which is 0 at the negative integers. n is exact."""
        key = (n, inverse, self.mp.prec)
        if key not in self._factorials:
            if isinstance(n, int | Fraction) and n.denominator == 1 and 0 <= n < 400:
                whole = math.factorial(int(n))
                self._factorials[key] = self.ball(Fraction(1, whole) if inverse else whole)
            else:
                self._factorials[key] = self.function("rgamma" if inverse else "gamma", self.ball(n + 1))
        return self._factorials[key]

    def binomial(self, n: Any, k: Any) -> Any:
        """Return a binomial coefficient with SymPy's conventions for negative integers. n and k may be exact."""
        if isinstance(k, int | Fraction) and k.denominator == 1:
            whole = isinstance(n, int | Fraction) and n.denominator == 1
            if k < 0 or (whole and 0 <= n < k):
                return self.ball(0)
            if whole and n >= 0:
                return self.factorial(n) * self.factorial(k, True) * self.factorial(n - k, True)
        return self.function("binomial", self.ball(n), self.ball(k))

    def sign(self, value: Any) -> int:
        """Return the sign of a ball or an exact number."""
        return value.sign() if isinstance(value, Ball) else (value > 0) - (value < 0)

    def nonzero(self, value: Any) -> int:
        """Return 0 for 0, and 1 for any other number, real or not."""
        return int(bool(value))

    def extreme(self, side: int, *values: Any) -> Any:
        """Return the greatest of real numbers, or with a side of -1 the least."""

        def better(a: Any, b: Any) -> Any:
            gap = self.add(a, -b) if a != b else self.ball(0)
            if type(gap) is float or gap.real().is_clear or gap.is_zero:
                return a if side * self.sign(gap) > 0 else b
            return a.widened(1, gap.size + 1)

        return reduce(better, (value if type(value) is float else value.real() for value in values))

    def floor(self, value: Any) -> int:
        """Return the floor of a ball or an exact number."""
        if not isinstance(value, Ball):
            return math.floor(value)
        if value.size > _LONGEST_EXPONENT:
            raise OverflowError("a floor is too large to hold")
        nearest = int(self.mp.nint(value.real_mid))
        return nearest - ((value - nearest).sign() < 0)

    def index(self, value: Any) -> int:
        """Return a limit of a sum, or the number of a root, as an integer."""
        whole = self.floor(value)
        if value - whole:
            raise ModelError(f"an index or a limit of a sum must be a whole number, not {self._shown(value)}")
        return whole

    def _shown(self, value: Any) -> Any:
        return self.mp.nstr(value.mid) if isinstance(value, Ball) else value
