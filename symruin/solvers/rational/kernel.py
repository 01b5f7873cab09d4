"""The transform of the time of ruin as a kernel: planned in doubles, and summed in integers for many nodes at once.

It restates `exponential_sum.ruin_time_transform`, which saves deriving and compiling it. Doubles find the roots and
the size of every error; Newton's method in fixed point then adds the digits. Where doubles fail it raises one of
`FAILURES`.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import mpmath
import numpy as np

from symruin.numeric.fixed_vectors import Vector
from symruin.numeric.horner import horner
from symruin.numeric.runtime.work import Work
from symruin.process import DIFFUSION, RENEWAL, Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.rational.fine_roots import constants, line_of_nodes, real_term, refined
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
# With NumPy's errors raised, the others are the ways in which a number leaves the range of doubles.
FAILURES = (BeyondDoubles, FloatingPointError, OverflowError, ZeroDivisionError, np.linalg.LinAlgError)
_BLOCK = 256  # nodes that are computed together
_SPARE = 6  # bits, for the small factors that the estimates of rounding leave out
_LARGEST = 1e40  # the lookout multiplies up to six numbers, which lie between this and its inverse
_SPREAD = 40  # bits of the largest exponent that doubles hold well enough


class Kernel:
    """A `Transform` for ruin, survival and the density of the time of ruin."""

    curable: tuple[type[Exception], ...] = ()

    def __init__(self, process: Process, quantity: Quantity) -> None:
        self.process, self.quantity, self.work = process, quantity, Work()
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
        scales = [abs(delta), rough.room.min(), max(map(abs, roots)), *(abs(weight) ** (1 / 7) for weight in found)]
        if not all(1 / _LARGEST < scale < _LARGEST for scale in scales):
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
        left, gaps = rough.roots[: self.count], np.log2(abs(rough.gaps))
        logs, reach = np.log2(abs(left)), np.maximum(abs(left), 1)
        poles = [power * np.log2(abs(horner(poly, left))) for poly, power in self._rough_factors]
        below = [*gaps.swapaxes(0, 1)[: self.count], np.log2(abs(deltas)) * (not self.quantity.density)]
        sizes = sum(poles) + logs.sum(axis=0) - logs - sum(below)
        # Each rounding in Horner's rule is multiplied by later powers, and moves a root by that over the slope.
        rows = [1 + abs(row[:, None]) for row in self.equation.rows]
        in_roots = np.log2(horner(horner(rows, np.maximum(abs(deltas), 1)), reach) / rough.room) - gaps.sum(axis=1)
        in_poles = max(horner([1 + abs(part) for part in poly], reach).max() for poly, _ in self._rough_factors)
        in_weights = max(_shortfall([*poles, *logs]) + math.log2(in_poles), _shortfall(below), _shortfall([sizes]))
        return rough, sizes, math.ceil(max(in_roots.max(), in_weights)) + (self.count * len(rows)).bit_length() + 2

    def _fine_block(self, line: Fraction, t: Fraction, places: range, bits: int) -> tuple[Vector, list[Vector], Vector]:
        """Return the left roots to so many bits of their room, their weights likewise, and the nodes."""
        rough, _, lost = self._rough(line, t, places)
        # Rounded coefficients cancel near a loading of 0, by fewer bits than doubles have.
        full, exact = bits + lost, EXACT_BITS * ((bits + lost + 53) // EXACT_BITS + 1)
        self.work.spend(len(places) * self.count * len(rough.roots), full)
        deltas = line_of_nodes(line, t, places, full)
        coefficients = [horner(constants(column, full), deltas) for column in lundberg_rows(self.process, exact).T[1:]]
        roots = refined(rough, coefficients, bits, lost)
        factors = [(constants(poly, full), power) for poly, power in self._factors(exact)]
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
                if spread > _SPREAD:
                    raise BeyondDoubles
                terms.append((i, scale, max(need + spread, 32)))
        # Survival has the term 1/delta too.
        first = unit + spare + 1 - math.frexp(line)[1] if self.quantity.complement else 0
        roots, found, deltas = self._fine(line, t, places, 8 * -(-max(64, first, *(b for *_, b in terms)) // 8))
        total = np.zeros(len(places), object)
        for i, scale, bits in terms:
            self.work.spend(4 * len(places), bits)
            total += real_term(found[i], roots[i], u, scale, bits) >> found[i].bits + bits - scale - unit - spare
        if self.quantity.complement:
            size = deltas.real**2 + deltas.imag**2
            total = (deltas.real << deltas.bits + unit + spare) // size - total
        return list(map(int, total >> spare))


def _shortfall(logs: list[np.ndarray]) -> float:
    """Return the most bits that a product loses in fixed point: those by which its factors fall short of 1."""
    return float(np.max(sum(np.maximum(-log, 0) for log in logs)))
