"""The transform of the time of ruin as a kernel: planned in doubles, and summed in integers for many nodes at once.

It restates `exponential_sum.ruin_time_transform`, which saves deriving and compiling it. Doubles find the roots and
the size of every error; Newton's method in fixed point then adds the digits. Where doubles fail it raises
`BeyondDoubles`, or one of `FAILURES`.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import mpmath
import numpy as np

from symruin.compat import cos_sin_fixed, exp_fixed, ln2_fixed, pi_fixed
from symruin.numeric.fixed_vectors import Vector
from symruin.numeric.horner import horner
from symruin.numeric.runtime.work import Work
from symruin.process import DIFFUSION, RENEWAL, Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.rational.lookout import Lookout
from symruin.solvers.rational.rough_roots import (
    EXACT_BITS,
    BeyondDoubles,
    RoughEquation,
    RoughRoots,
    exact_coefficients,
    lundberg_rows,
    weights,
)

FEATURES = frozenset({RENEWAL, DIFFUSION})
# With NumPy's errors raised, these are the ways in which a number leaves the range of doubles.
FAILURES = (BeyondDoubles, FloatingPointError, OverflowError, ZeroDivisionError, np.linalg.LinAlgError)
_BLOCK = 256  # nodes that are computed together
_SPARE = 6  # bits, for the small factors that the estimates of rounding leave out
_LARGEST = 1e100  # products of three numbers between this and its inverse are doubles


class Kernel:
    """A `Transform` for ruin, survival and the density of the time of ruin."""

    def __init__(self, process: Process, quantity: Quantity) -> None:
        self.process, self.quantity, self.work = process, quantity, Work()
        if not all(not part or 1 / _LARGEST < abs(part) < _LARGEST for part in process.motion(mpmath.fp)):
            raise BeyondDoubles
        self.equation, self.count = RoughEquation(process), process.left_count
        self._factors = lru_cache(maxsize=8)(self._scaled_factors)
        self._rough_factors = [([float(part) for part in poly], power) for poly, power in self._factors(EXACT_BITS)]
        self._lookout = Lookout(process, mpmath.fp, self._terms, self.work)
        self._rough = lru_cache(maxsize=64)(self._rough_block)
        self._fine = lru_cache(maxsize=16)(self._fine_block)
        self._on_axis = lru_cache(maxsize=64)(self._one_node)

    def _scaled_factors(self, bits: int) -> list[tuple[list[Fraction], int]]:
        factors = [(exact_coefficients(f, bits), power) for f, power in self.process.claims.rational_form.factors]
        return [([part / poly[-1] for part in poly], power) for poly, power in factors]

    def _one_node(self, delta: complex) -> tuple[RoughRoots, list[complex], list[complex]]:
        rough = self.equation.roots(np.array([delta]))
        roots = rough.roots[:, 0].tolist()
        found = weights(roots[: self.count], self._rough_factors)
        if not all(1e-280 < abs(weight) < 1e280 for weight in found):
            raise BeyondDoubles
        return rough, roots, found

    def _terms(self, delta: complex) -> tuple[list[complex], list[complex]]:
        _, roots, found = self._one_node(delta)
        return [-root for root in roots[self.count :] + roots[: self.count]], found

    def lookout(self, prec: int) -> Lookout:
        return self._lookout

    def log_penalty(self, cell: Cell, delta: Fraction) -> float:
        return 0

    def log_size(self, cell: Cell, delta: Fraction) -> float:
        u, (rough, roots, found) = float(cell["u"]), self._on_axis(float(delta))
        logs = np.log(found) + u * np.array(roots[: self.count])
        peak = max(logs.real.max(), 0 if self.quantity.complement else -math.inf)
        terms, one = np.exp(logs - peak), math.exp(-peak) if self.quantity.complement else 0
        size = abs(one - terms.sum())
        if not size > 64 * rough.error[0] * abs(terms) @ (2 * self.count + u * rough.room[:, 0]):
            raise BeyondDoubles
        return float(peak + math.log(size) - (0 if self.quantity.density else np.log(abs(float(delta)))))

    def nodes(
        self, point: dict[str, Fraction], line: Fraction, prec: int, unit: int, places: range
    ) -> Callable[[range], list[int]]:
        self.work.require(len(places) * self.count * (self.equation.rows.shape[1] + 4), prec)

        def at(places: range) -> list[int]:
            blocks = (places[start : start + _BLOCK] for start in range(0, len(places), _BLOCK))
            return [value for block in blocks for value in self._values(point["u"], line, point["t"], block, unit)]

        return at

    def _rough_block(self, line: Fraction, t: Fraction, places: range) -> tuple[RoughRoots, np.ndarray, int]:
        """Return the roots, the binary logarithms of the weights, and the bits that rounding will take from those."""
        deltas = float(line) + 1j * math.pi / float(t) * np.array(places)
        rough = self.equation.roots(deltas)
        left, gaps = abs(rough.roots[: self.count]), np.log2(abs(rough.gaps))
        divisor = np.log2(abs(deltas)) * (not self.quantity.density)
        poles = [power * np.log2(abs(horner(poly, rough.roots[: self.count]))) for poly, power in self._rough_factors]
        above, below = [*poles, np.log2(left).sum(axis=0) - np.log2(left)], gaps[:, : self.count]
        sizes = sum(above) - below.sum(axis=1) - divisor

        # A product in fixed point loses the bits by which its factors fall short of 1, and so does a quotient.
        def short(logs: np.ndarray) -> np.ndarray:
            return np.maximum(-logs, 0)

        in_weights = np.maximum(
            sum(map(short, poles)) + short(np.log2(left)).sum(axis=0), short(below).sum(axis=1) + short(divisor)
        )
        # Each rounding in Horner's rule is multiplied by later powers, and moves the root by that over the slope.
        rows = [1 + abs(row[:, None]) for row in self.equation.rows]
        noise = horner(horner(rows, np.maximum(abs(deltas), 1)), np.maximum(left, 1))
        in_roots = np.log2(noise / rough.room) - gaps.sum(axis=1)
        in_factors = max(
            np.log2(horner([1 + abs(part) for part in poly], np.maximum(left, 1)).max())
            for poly, _ in self._rough_factors
        )
        lost = max(in_roots.max(), in_weights.max() + in_factors, short(sizes).max())
        return rough, sizes, math.ceil(lost) + (self.count * len(rows)).bit_length() + 2

    def _fine_block(self, line: Fraction, t: Fraction, places: range, bits: int) -> tuple[Vector, list[Vector], Vector]:
        """Return the left roots to so many bits of their room, their weights likewise, and the nodes."""
        rough, _, lost = self._rough(line, t, places)
        full, degree = bits + lost, len(rough.roots)
        self.work.spend(len(places) * self.count * degree, full)
        finer = full + places.stop.bit_length() + int(1 / t).bit_length()
        spacing = int(pi_fixed(finer)) * t.denominator // t.numerator
        heights = np.array(places, object) * spacing >> finer - full
        deltas = Vector(np.full(len(places), _fixed(line, full), object), heights, full)
        rows = lundberg_rows(self.process, exact := EXACT_BITS * (full // EXACT_BITS + 1))
        coefficients = [horner([_constant(part, full) for part in column], deltas) for column in rows.T[1:]]
        roots = _refined(rough, coefficients, bits, lost)
        factors = [([_constant(part, full) for part in poly], power) for poly, power in self._factors(exact)]
        found = weights([roots[i] for i in range(self.count)], factors, None if self.quantity.density else deltas)
        return roots, found, deltas

    def _values(self, u: Fraction, line: Fraction, t: Fraction, places: range, unit: int) -> list[int]:
        """Return the real part of the transform at some nodes, in units of 2**-unit."""
        rough, sizes, _ = self._rough(line, t, places)
        spare, terms = _SPARE + self.count.bit_length(), []
        # The term of a root needs `need` bits of its size. Its exponent multiplies the root's error by 2**spread.
        for i, exponents in enumerate(float(u) * rough.roots[: self.count]):
            scale = math.ceil((exponents.real + float(u) * rough.error * rough.room[i]).max() / math.log(2))
            if (need := math.ceil(sizes[i].max()) + scale + unit + spare) > 0:
                spread = int(abs(exponents).max() + 2 * self.count).bit_length()
                if spread > 40:
                    raise BeyondDoubles
                terms.append((i, scale, max(need + spread, 32)))
        # Survival has the term 1/delta too.
        first = unit + spare + 1 - math.frexp(line)[1] if self.quantity.complement else 0
        roots, found, deltas = self._fine(line, t, places, 8 * -(-max(64, first, *(b for *_, b in terms)) // 8))
        total = np.zeros(len(places), object)
        for i, scale, bits in terms:
            self.work.spend(4 * len(places), bits)
            power = _exponential(roots[i], u, scale, bits)
            term = found[i].real * power.real - found[i].imag * power.imag
            total += term >> found[i].bits + bits - scale - unit - spare
        if self.quantity.complement:
            size = deltas.real**2 + deltas.imag**2
            total = (deltas.real << deltas.bits + unit + spare) // size - total
        return (total >> spare).tolist()


def _fixed(number: Fraction, bits: int) -> int:
    return (number.numerator << bits) // number.denominator


def _constant(number: Fraction, bits: int) -> Vector:
    return Vector(_fixed(number, bits), 0, bits)


def _cut(vector: Vector, bits: int) -> Vector:
    """Return a vector with more or fewer binary places."""
    shift = bits - vector.bits
    if not shift:
        return vector
    return Vector(*(part << shift if shift > 0 else part >> -shift for part in (vector.real, vector.imag)), bits)


_integers = np.frompyfunc(int, 1, 1)


def _from_doubles(numbers: np.ndarray, bits: int) -> Vector:
    return Vector(_integers(np.ldexp(numbers.real, bits)), _integers(np.ldexp(numbers.imag, bits)), bits)


def _refined(rough: RoughRoots, coefficients: list[Vector], bits: int, lost: int) -> Vector:
    """Return the left roots to so many bits of their room, from a monic polynomial without its first coefficient.

    A step of Newton's method leaves an error below the square of the step, both as parts of the room.
    """
    count = len(rough.room)
    pull = (1 / rough.gaps).sum(axis=1) - 1
    known, roots = 48, _from_doubles(rough.roots[:count], 64 + lost)
    for _ in range(bits.bit_length() + 2):
        aim = min(2 * known + 40, bits)
        roots, (first, second, *rest) = _cut(roots, aim + lost), (_cut(part, aim + lost) for part in coefficients)
        value = roots + first
        slope, value = roots + value, roots * value + second
        for coefficient in rest:
            slope, value = roots * slope + value, roots * value + coefficient
        step = value / slope
        roots -= step
        # The step in doubles, times 2**known.
        seen = _cut(step, min(known + 60 + lost, step.bits))
        small = (seen.real.astype(float) + 1j * seen.imag.astype(float)) * 2.0 ** (known - seen.bits)
        reached = known - math.frexp((abs(small) / rough.room).max() + 2.0**-50)[1]
        if reached < 16:
            break
        if 2 * reached >= bits == aim:
            return roots
        # Aberth's correction for the other roots is so small that doubles serve for it.
        correction = _from_doubles(small * small * pull, 60 + lost)
        roots -= _cut(Vector(correction.real, correction.imag, correction.bits + 2 * known), roots.bits)
        known = min(2 * reached + 40, aim)
    raise BeyondDoubles


def _exponential(roots: Vector, u: Fraction, scale: int, bits: int) -> Vector:
    """Return exp(u roots)/2**scale. It errs by a few units, times the size of the exponent."""
    ln2, quarter, below = int(ln2_fixed(bits)), int(pi_fixed(bits - 1)), u.denominator << roots.bits
    real, imag = (part * (u.numerator << bits) // below for part in (roots.real, roots.imag))
    parts = []
    for x, y in zip(real - scale * ln2, imag, strict=True):
        size, (cos, sin) = exp_fixed(x, bits, ln2), cos_sin_fixed(y, bits, quarter)
        parts.append((size * cos >> bits, size * sin >> bits))
    return Vector.of_parts(parts, bits)
