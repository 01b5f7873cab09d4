"""Complex vectors on Python integers, and truncated power series.

Both take the four operations, with mpmath numbers as the other operand, so one formula serves all three kinds.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from symruin.compat import fixed_parts, from_fixed


class Vector:
    """Complex numbers in fixed point, with `bits` binary places. It is about ten times as fast as mpmath."""

    def __init__(self, real: Any, imag: Any, bits: int) -> None:
        self.real, self.imag, self.bits = real, imag, bits

    @classmethod
    def of(cls, numbers: Iterable[Any], bits: int) -> "Vector":
        return cls.of_parts([fixed_parts(number, bits) for number in numbers], bits)

    @classmethod
    def of_parts(cls, parts: Sequence[tuple[int, int]], bits: int) -> "Vector":
        table = np.array(parts, dtype=object).reshape(-1, 2)
        return cls(table[:, 0], table[:, 1], bits)

    def _parts(self, other: Any) -> tuple[Any, Any]:
        return (other.real, other.imag) if isinstance(other, Vector) else fixed_parts(other, self.bits)

    def __getitem__(self, places: Any) -> "Vector":
        return Vector(self.real[places], self.imag[places], self.bits)

    def __neg__(self) -> "Vector":
        return Vector(-self.real, -self.imag, self.bits)

    def __add__(self, other: Any) -> "Vector":
        real, imag = self._parts(other)
        return Vector(self.real + real, self.imag + imag, self.bits)

    def __sub__(self, other: Any) -> "Vector":
        real, imag = self._parts(other)
        return Vector(self.real - real, self.imag - imag, self.bits)

    def __rsub__(self, other: Any) -> "Vector":
        return -self + other

    def __mul__(self, other: Any) -> "Vector":
        (real, imag), bits = self._parts(other), self.bits
        return Vector(
            (self.real * real - self.imag * imag) >> bits, (self.real * imag + self.imag * real) >> bits, bits
        )

    def __truediv__(self, other: Any) -> "Vector":
        (real, imag), bits = self._parts(other), self.bits
        norm = real * real + imag * imag
        above = self.real * real + self.imag * imag, self.imag * real - self.real * imag
        return Vector((above[0] << bits) // norm, (above[1] << bits) // norm, bits)

    __radd__, __rmul__ = __add__, __mul__

    def total(self, mp: Any, weights: Any = 1) -> Any:
        """Return the sum of the entries, each times its integer weight."""
        return from_fixed(mp, (self.real * weights).sum(), (self.imag * weights).sum(), self.bits)


class Series:
    """The first coefficients of a power series. They are mpmath numbers, or vectors."""

    def __init__(self, terms: Iterable[Any]) -> None:
        self.terms = list(terms)

    def __neg__(self) -> "Series":
        return Series(-term for term in self.terms)

    def __add__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return Series(a + b for a, b in zip(self.terms, other.terms, strict=True))
        return Series([self.terms[0] + other, *self.terms[1:]])

    def __sub__(self, other: Any) -> "Series":
        return self + -other

    def __rsub__(self, other: Any) -> "Series":
        return -self + other

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series(term * other for term in self.terms)
        return Series(sum(self.terms[k] * other.terms[n - k] for k in range(n + 1)) for n in range(len(self.terms)))

    def __truediv__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series(term / other for term in self.terms)
        found: list[Any] = []
        for n, term in enumerate(self.terms):
            found.append((term - sum(found[k] * other.terms[n - k] for k in range(n))) / other.terms[0])
        return Series(found)

    __radd__, __rmul__ = __add__, __mul__


def horner(coefficients: Sequence[Any], at: Any) -> Any:
    """Return a polynomial, given from its highest coefficient down, at a number, a vector or a series."""
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = at * value + coefficient
    return value
