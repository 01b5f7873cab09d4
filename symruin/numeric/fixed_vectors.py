"""Complex vectors on Python integers. They take the four operations with mpmath numbers, so one formula serves both."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from symruin.compat import fixed_parts, from_fixed
from symruin.kinds import Context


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

    def total(self, mp: Context, weights: Any = 1) -> Any:
        """Return the sum of the entries, each times its integer weight."""
        return from_fixed(mp, (self.real * weights).sum(), (self.imag * weights).sum(), self.bits)
