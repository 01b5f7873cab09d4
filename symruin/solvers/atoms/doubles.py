"""A model with atoms in doubles, and what the methods on a grid share."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symruin.errors import PrecisionError
from symruin.laws import Law
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.process import Process
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.atoms.sums import fractions
from symruin.value import Value, make_value

_MOST_BITS = 330  # of a ratio, so that a product of three is still a double
# Half a unit of the last digit is left for the rounding of what is printed.
_SHARE = 0.4

# The mean claim, the amounts as its multiples, and their probabilities.
Amounts = tuple[Fraction, np.ndarray, np.ndarray]


def _doubles(numbers: Iterable[Fraction], unit: Fraction) -> np.ndarray:
    top, bottom = unit.as_integer_ratio()
    pairs = [(x.numerator * bottom, x.denominator * top) for x in numbers]
    if any(a and abs(a.bit_length() - b.bit_length()) > _MOST_BITS for a, b in pairs):
        raise PrecisionError("the amounts, rates and arguments differ too much in size for this method")
    return np.array([a / b for a, b in pairs])


def _double(number: Fraction) -> float:
    return float(_doubles([number], Fraction(1))[0])


@lru_cache(maxsize=8)
def _law(claims: Law) -> Amounts:
    unit = exact_fraction(approximate(claims.mean, new_context(53)))
    amounts, chances = (fractions(column, 64) for column in zip(*claims.atom_list() or (), strict=True))
    return unit, _doubles(amounts, unit), _doubles(chances, Fraction(1))


def last_true(test: Callable[[float], Any]) -> float:
    """Return the point up to which a test of positive numbers holds, or 0."""
    low, high = -300.0, 300.0
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for _ in range(56):
            middle = (low + high) / 2
            low, high = (middle, high) if test(math.exp(middle)) else (low, middle)
    return math.exp(low) if low > -300 else 0.0


class Doubles:
    """Money is counted in mean claims, and time in mean waits, so the intensity is 1."""

    def __init__(self, process: Process, delta: sp.Expr = sp.S.Zero, amounts: Amounts | None = None) -> None:
        self.unit, self.amounts, self.chances = amounts or _law(process.claims)
        self.intensity, self.drift = nearby_fraction(process.intensity, 64), process.drift
        self.premium = _double(nearby_fraction(process.premium, 64) / self.intensity / self.unit)
        self.delta = _double(nearby_fraction(delta, 64) / self.intensity)

    def money(self, amount: sp.Expr | Fraction) -> float:
        return _double((amount if isinstance(amount, Fraction) else nearby_fraction(amount, 64)) / self.unit)

    def time(self, t: sp.Expr) -> float:
        return _double(nearby_fraction(t, 64) * self.intensity)

    def _is_inside(self, s: float) -> bool:
        """Say whether s lies between the two real roots of Lundberg's equation."""
        return bool(self.premium * s + self.chances @ np.expm1(-s * self.amounts) < self.delta)

    @cached_property
    def rho(self) -> float:
        """The root of Lundberg's equation on the right."""
        return last_true(self._is_inside) if self.delta or self.drift == -1 else 0.0

    @cached_property
    def decay(self) -> float:
        """Minus its real root on the left."""
        return last_true(lambda r: self._is_inside(-r)) if self.delta or self.drift == 1 else 0.0

    def settled(self, u: float, nats: float) -> float:
        """Return a time after which ruin is so rare that it changes ruin and survival by less than exp(-nats) of them.

        For r up to R, it has a chance below exp(-r u - t (c r - E[exp(r X)] + 1)), and psi(u) > exp(-R (u + max X)).
        """
        if not self.decay or self.premium < 1 + 1e-6:
            return math.inf
        nats += self.decay * (u + self.amounts[-1]) - math.log(1 - 1 / self.premium)
        rates = self.decay * np.array([0.5, 0.75, 0.9])
        return float(
            min((nats - r * u) / (self.premium * r - self.chances @ np.expm1(r * self.amounts)) for r in rates)
        )


class OnGrid(NamedTuple):
    """A value over exp(exponent), with the part of its error that a finer grid lessens, and the part that stays."""

    number: float
    error: float
    noise: float
    exponent: float = 0.0

    def digits(self, finer: float = 1) -> int:
        """Return the digits that are right, or that would be on a grid so many times finer."""
        error = self.error / finer**2 + self.noise
        if not (math.isfinite(self.number) and self.error + self.noise < abs(self.number)):
            return 0
        return max(int(math.log10(_SHARE * abs(self.number) / error)), 0)

    def finer_for(self, digits: int) -> float:
        """Return how many times finer a grid must be for so many digits."""
        room = _SHARE * abs(self.number) * 10.0**-digits - self.noise
        return math.sqrt(self.error / room) if room > 0 else math.inf

    def value(self, digits: int, factor: Fraction = Fraction(1)) -> Value:
        mp = new_context(96)
        scale = mp.exp(self.exponent) * mp.convert(factor)
        return make_value(scale * float(self.number), scale * float(self.error + self.noise), digits, "grid")


def out_of_reach(reached: int) -> PrecisionError:
    """Return the refusal of more digits than a grid gives."""
    advice = f"ask for digits={reached} or fewer, which a grid gives" if reached else "a grid gives no digit here"
    return PrecisionError(
        f"the claims' amounts have too many sums for an exact value: {advice}. "
        "Amounts that are rounded to a coarser step give any digits",
        reached,
    )
