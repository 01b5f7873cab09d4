"""Finite-time quantities, by inverting their transforms along a Bromwich line."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, Protocol

import numpy as np
import sympy as sp

from symruin.errors import PrecisionError
from symruin.formula import Formula
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.bromwich import find_saddles, integer_sum
from symruin.numeric.objects import context
from symruin.numeric.runtime.precision import bits_for
from symruin.numeric.runtime.work import Unresolved, Work, cost
from symruin.process import Process
from symruin.quantities import RUIN_PROBABILITY, RUIN_TIME_DENSITY, Cell, Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.rational import kernel
from symruin.solvers.rational.compiled import Compiled
from symruin.solvers.rational.lookout import Lookout, safe_height
from symruin.solvers.rational.singularity import branch_point, pole_reach
from symruin.theory.derivation import Derivation
from symruin.theory.ultimate.parisian import transforms_in_delay
from symruin.value import Value, make_value, quotient


class Transform(Protocol):
    """A quantity's transform in time, as the inversion uses it. `prec` is a precision that should be enough."""

    work: Work
    # The errors that a higher `prec` may cure.
    curable: tuple[type[Exception], ...]

    def log_size(self, cell: Cell, delta: Fraction) -> Any:
        """Return the logarithm of its modulus at a real delta, roughly."""

    def log_penalty(self, cell: Cell, delta: Fraction) -> Any:
        """Return by how much that exceeds the same without a penalty, which is what the lookout sees."""

    def lookout(self, prec: int) -> Lookout:
        """Return the lookout for its singularities."""

    def nodes(
        self, point: dict[str, Fraction], line: Fraction, prec: int, unit: int, places: range
    ) -> Callable[[range], list[int]]:
        """Return a function for its real parts at line + i pi k/t, in units of 2**-unit and within two of them.

        `places` are the k that will be asked for first.
        """


def estimated_cost(process: Process, cells: list[Cell], digits: int) -> float:
    """Return a rough count of the work for these cells."""
    n, degree = process.left_count, process.left_count + process.right_count
    nodes, lines = 40 + 4.5 * digits + 2 * degree, len({cell["t"] for cell in cells})
    # The figures are fitted to the walk's units.
    if process.features <= kernel.FEATURES and "y" not in cells[0]:
        per_node = n * ((3 * lines + len(cells)) * (1 + degree / 3 + degree**2 / 24) + 4 * len(cells))
        return 2000 * (lines + len(cells)) + cost(nodes * per_node, 20 * digits)
    per_node = lines * (36 * degree**2 + 110) + len(cells) * 60 * n
    # Deriving and compiling the transform is a fixed cost.
    return 40_000 + cost(nodes * per_node, 5 * digits)


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the quantity at each cell. Cells with one t should be adjacent: they share their nodes."""
    inverter = cache(lambda kind: _Inverter(process, quantity, digits, kind(process, quantity)))

    def value(cell: Cell) -> Value:
        if process.features <= kernel.FEATURES and quantity.penalty == "one":
            with suppress(*kernel.FAILURES), np.errstate(all="raise", under="ignore"):
                return inverter(kernel.Kernel).value(cell)
        return inverter(Compiled).value(cell)

    return list(map(value, cells))


def parisian_ruin(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability of Parisian ruin with a fixed delay, as the ratio of two inversions in the delay."""
    parts = zip((RUIN_TIME_DENSITY, RUIN_PROBABILITY), _parisian_transforms(process), strict=True)
    above, below = (_Inverter(process, like, digits + 1, Compiled(process, like, f), False) for like, f in parts)
    scale = cache(lambda delay: below.value({"u": sp.S.Zero, "t": delay}))
    return [quotient(above.value({"u": cell["u"], "t": cell["delay"]}), scale(cell["delay"]), digits) for cell in cells]


@lru_cache(maxsize=64)
def _parisian_transforms(process: Process) -> list[Formula]:
    d = Derivation(process)
    return [d.formula(part, "inversion") for part in transforms_in_delay(d, d.delta)]


class _Inverter:
    """Inverts a quantity's transform. Unless `is_own`, it is another with the singularities of that one at u = 0."""

    def __init__(
        self, process: Process, quantity: Quantity, digits: int, transform: Transform, is_own: bool = True
    ) -> None:
        self.process, self.digits, self.bits = process, digits, bits_for(digits)
        self.transform, self.is_own, self.height = transform, is_own, safe_height(process)
        # The power of delta that divides the transform.
        self.order = int(not quantity.density)
        # A quantity that dies out has no pole at 0, and the line moves left with its decay.
        self.decays = self.order == 0 or bool(quantity.complement and process.certain_ruin)

    def value(self, cell: Cell) -> Value:
        sizes = [
            abs(math.log2(f.numerator) - math.log2(f.denominator))
            for v in cell.values()
            if (f := nearby_fraction(v, 53))
        ]
        spare = 64 + 2 * int(max(sizes))
        point = {name: nearby_fraction(value, self.bits + 2 * spare) for name, value in cell.items()}
        t, mp = point["t"], context(64 + spare)
        span = max(mp.mag(mp.convert(self.height * t)), 0)
        try:
            edge = branch_point(self.process, 32 * (span // 32 + 2)) if self.decays else Fraction(0)
        except Unresolved as cause:
            raise PrecisionError(str(cause)) from None

        log_transform = cache(lambda offset: mp.convert(self.transform.log_size(cell, edge + offset / t)))
        saddles = find_saddles(log_transform)
        rate = (saddles.alias_offset + 1) / t + abs(edge) + (0 if self.order else pole_reach(self.process.waits))
        log_alias = saddles.log_alias + mp.log(2 * mp.convert(rate))
        # The saddle tells the size of the value only roughly. A value that turns out smaller is computed again.
        log_value = saddles.log_size - mp.log(mp.convert(t * saddles.offset)) - 4 - (span / 3 if self.decays else 0)
        log_penalty, extra = self.transform.log_penalty(cell, edge + saddles.offset / t), 0
        self.transform.work.restart()
        while extra < MAX_EXTRA_BITS + self.bits and saddles.log_size - log_value < MAX_EXTRA_BITS:
            log_tolerance = log_value - (self.bits + 2) * mp.ln2
            offset = max(saddles.offset, saddles.alias_offset + 1, Fraction(int((log_alias - log_tolerance) / 2) + 1))
            offset = Fraction(4 * math.ceil(offset / 4))
            log_terms = log_transform(offset) + offset - mp.log(mp.convert(t))
            excess = max(int(log_terms - log_tolerance), self.bits // 2)
            prec = 32 * ((int(excess / math.log(2)) + max(mp.mag(log_transform(offset)), 0) + extra) // 32 + 2)
            line, least = edge + offset / t, 8 * (excess // 24 + 1)
            try:
                plain = self.transform.lookout(prec).plain_terms(
                    line, t, point["u"] * self.is_own, self.order, log_tolerance + edge * t - log_penalty, least
                )
                # The sum is exp(offset)/t times that of the nodes, which may err by so much between them.
                allowed = int(mp.floor((log_tolerance - offset + mp.log(mp.convert(t))) / mp.ln2))
                *parts, unit = self._sum(point, line, prec, plain, excess, allowed)
            except self.transform.curable:
                extra += prec // 2
                continue
            final = context(prec + spare)
            factor = final.ldexp(final.exp(final.convert(offset)) / final.convert(t), -unit)
            total, error = (factor * part for part in parts)
            error += mp.exp(log_alias - 2 * offset)
            if error <= mp.ldexp(total, -self.bits):
                scale = final.exp(final.convert(edge * t))
                return make_value(scale * total, scale * error, self.digits, "inversion")
            log_value = (
                mp.log(abs(total)) - 2 if abs(total) > 4 * error else log_tolerance - (saddles.log_size - log_value)
            )
        raise PrecisionError("the inversion did not settle: the value may be zero; try method='walk'")

    def _sum(
        self, point: dict[str, Fraction], line: Fraction, prec: int, plain: int, excess: int, allowed: int
    ) -> tuple[int, int, int]:
        """Return the series, its error from truncation and rounding, and the bits of their unit.

        The error is about 2**allowed at most.
        """
        # A round number of nodes lets the cells of a grid share them.
        count = 9 * excess // 16 + 2
        count += -(plain + count) % 8
        margin = (plain + count).bit_length() + 3
        unit, values = margin - allowed, list[int]()
        nodes = self.transform.nodes(point, line, prec, unit, range(plain + count))
        while True:
            values += nodes(range(len(values), plain + count))
            total, truncation = integer_sum(values, plain, count)
            if truncation < 1 << margin:
                return total, truncation + 2 * len(values), unit
            if count > 2 * excess:
                plain += count
            else:
                count += count // 8 + 2
