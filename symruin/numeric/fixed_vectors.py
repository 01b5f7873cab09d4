"""Complex vectors on Python integers. They take the four operations with mpmath numbers, so one formula serves both."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from symruin.compat import cos_sin_fixed, exp_fixed, fixed_parts, from_fixed, ln2_fixed, pi_fixed
from symruin.kinds import Context, Number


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
        return self._product(*self._parts(other), self.bits)

    def _product(self, real: Any, imag: Any, places: int) -> "Vector":
        if isinstance(imag, int) and not imag:
            return Vector(self.real * real >> places, self.imag * real >> places, self.bits)
        parts = self.real * real - self.imag * imag, self.real * imag + self.imag * real
        return Vector(parts[0] >> places, parts[1] >> places, self.bits)

    def __truediv__(self, other: Any) -> "Vector":
        if isinstance(other, int):
            return Vector(self.real // other, self.imag // other, self.bits)
        (real, imag), bits = self._parts(other), self.bits
        norm = real * real + imag * imag
        above = self.real * real + self.imag * imag, self.imag * real - self.real * imag
        return Vector((above[0] << bits) // norm, (above[1] << bits) // norm, bits)

    __radd__, __rmul__ = __add__, __mul__

    def times(self, number: Number) -> "Vector":
        """Return the product with a number that may be too small for fixed point."""
        places = self.bits + max(self.magnitude(), 0)
        return self._product(*fixed_parts(number, places), places)

    def magnitude(self) -> int:
        """Return the least n for which no real or imaginary part reaches 2**n in size."""
        return int(max(abs(self.real).max(initial=0), abs(self.imag).max(initial=0))).bit_length() - self.bits

    def widened(self, extra: int) -> "Vector":
        """Return the same numbers with more binary places, or with fewer."""
        parts = (part << extra if extra >= 0 else part >> -extra for part in (self.real, self.imag))
        return Vector(next(parts), next(parts), self.bits + extra)

    def exp(self, bits: int) -> "Vector":
        """Return the exponential of each entry, right to about `bits` binary places."""
        rounded, parts = self.widened(bits - self.bits), []
        ln2, quarter, floor = ln2_fixed(bits), pi_fixed(bits - 1), -bits << bits
        for real, imag in zip(rounded.real, rounded.imag, strict=True):
            if real > -floor:
                raise OverflowError("an exponential is too large for fixed point")
            size = exp_fixed(real, bits, ln2) if real > floor else 0
            cos, sin = cos_sin_fixed(imag, bits, quarter) if imag and size else (1 << bits, 0)
            parts.append((size * cos >> bits, size * sin >> bits))
        return Vector.of_parts(parts, bits).widened(self.bits - bits)

    def total(self, mp: Context, weights: Any = 1) -> Any:
        """Return the sum of the entries, each times its integer weight."""
        return from_fixed(mp, (self.real * weights).sum(), (self.imag * weights).sum(), self.bits)
