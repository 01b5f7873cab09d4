"""Arrays that carry an estimate of their error through each operation. They hold doubles, or pairs of doubles.

Every rounding is counted at about its worst, and all of them in the same direction.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from symruin.numeric import pairs
from symruin.numeric.pairs import Pair
from symruin.numeric.runtime.balls import Ball

_EPS = float(np.finfo(float).eps)
_TINY = 1e-300  # covers what an underflow loses


class Tracked:
    """An array and an estimate of its absolute error. Another operand is brought to the same arithmetic."""

    __array_ufunc__ = None

    def __init__(self, value: Any, inherited: Any = 0.0, roundings: Any = 1) -> None:
        self.value, self.is_paired = value, isinstance(value, Pair)
        self.eps = pairs.EPS if self.is_paired else _EPS
        self.error = inherited if roundings is None else inherited + roundings * (self.eps * self.size + _TINY)

    @classmethod
    def of(cls, other: Any, paired: bool = False) -> "Tracked":
        """Return a number as it is rounded. A plain array is taken as exact, and pairs need mpmath's real numbers."""
        if isinstance(other, Tracked):
            return other
        if isinstance(other, np.ndarray) or (paired and isinstance(other, int | float)):
            return cls(Pair(other * 1.0) if paired else other, roundings=0)
        if paired:
            return cls(Pair.of(other), roundings=0.5)
        number, error = complex(other), float(other.radius) if isinstance(other, Ball) else 0.0
        exact = other.is_zero if isinstance(other, Ball) else not other
        return cls(np.complex128(number) if number.imag else np.float64(number.real), error, 0.5 * (not exact))

    @property
    def rounded(self) -> Any:
        """The value in doubles."""
        return self.value.high if self.is_paired else self.value

    @cached_property
    def size(self) -> Any:
        return abs(self.value)

    def widened(self, error: Any) -> "Tracked":
        return Tracked(self.value, self.error + error, None)

    def moved(self, move: Callable[..., Any], *others: "Tracked") -> "Tracked":
        """Return the result of rearranging or conjugating the entries of one array or several."""
        values = [each.value for each in others]
        value = self.value.moved(move, *values) if self.is_paired else move(self.value, *values)
        return Tracked(value, move(self.error, *(each.error for each in others)), None)

    def __getitem__(self, index: Any) -> "Tracked":
        return self.moved(lambda part: part[index])

    def __add__(self, other: Any) -> "Tracked":
        other = Tracked.of(other, self.is_paired)
        # The low parts of pairs are rounded even where the high ones cancel.
        inherited = self.error + other.error + (self.eps / 4 * self.size if self.is_paired else 0)
        return Tracked(self.value + other.value, inherited, 0.5)

    def __mul__(self, other: Any) -> "Tracked":
        other = Tracked.of(other, self.is_paired)
        return Tracked(self.value * other.value, self.error * (other.size + other.error) + other.error * self.size)

    def __truediv__(self, other: Any) -> "Tracked":
        other = Tracked.of(other, self.is_paired)
        ratio, least = self.value / other.value, np.maximum(other.size - other.error, 0)
        return Tracked(ratio, (self.error + other.error * (self.size / other.size)) / least, 2)

    def __matmul__(self, other: "Tracked") -> "Tracked":
        inherited = self.error @ (other.size + other.error) + self.size @ (other.error + self.eps * other.size)
        largest = self.size.max(axis=1)[:, None] * other.size.max(axis=0)
        return Tracked(self.value @ other.value, inherited + self.eps * largest)

    def __neg__(self) -> "Tracked":
        return Tracked(-self.value, self.error, None)

    def __pow__(self, power: int) -> "Tracked":
        if power < 1:
            return (1 / self) ** -power if power else self * 0 + 1
        if power == 1:
            return self
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    def __sub__(self, other: Any) -> "Tracked":
        return self + -other

    def __rsub__(self, other: Any) -> "Tracked":
        return -self + other

    def __rtruediv__(self, other: Any) -> "Tracked":
        return Tracked.of(other, self.is_paired) / self

    def exp(self) -> "Tracked":
        result = self.value.exp() if self.is_paired else np.exp(self.value)
        # Pairs lose a rounding of the argument as they reduce it.
        error = self.error + self.eps / 2 * self.size if self.is_paired else self.error
        return Tracked(result, abs(result) * np.expm1(error), 2)

    def log(self) -> "Tracked":
        """Return the principal logarithm of a complex array. On its cut the error is infinite."""
        on_cut = (self.rounded.real < 0) & (abs(self.rounded.imag) <= self.error)
        least = np.where(on_cut, 0, np.maximum(self.size - self.error, 0))
        return Tracked(self.value.log() if self.is_paired else np.log(self.value), self.error / least + 3 * self.eps)

    def __eq__(self, other: object) -> bool:
        raise TypeError("a condition takes one point at a time")

    def __bool__(self) -> bool:
        raise TypeError("a condition takes one point at a time")

    __radd__, __rmul__, __hash__ = __add__, __mul__, object.__hash__


def joined(parts: list[Tracked], axis: int = 0) -> Tracked:
    """Return arrays end to end."""
    return parts[0].moved(lambda *arrays: np.concatenate(arrays, axis), *parts[1:])
