"""Finite-time quantities, by inverting the transform that the theory builds along a Bromwich line."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError
from symruin.formula import Formula
from symruin.formula.evaluation import Evaluator
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.bromwich import Rule, find_saddles
from symruin.numeric.runtime.machine import Machine, new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.numeric.runtime.work import Unresolved, cost
from symruin.process import Process
from symruin.quantities import RUIN_PROBABILITY, RUIN_TIME_DENSITY, Cell, Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.rational.lookout import Lookout
from symruin.solvers.rational.singularity import branch_point, pole_reach
from symruin.theory.components import means_for
from symruin.theory.derivation import Derivation
from symruin.theory.ultimate.deficit import weighted_transform
from symruin.theory.ultimate.exponential_sum import ruin_time_transform
from symruin.theory.ultimate.parisian import transforms_in_delay
from symruin.value import Value, make_value, quotient


@lru_cache(maxsize=64)
def _transform(process: Process, quantity: Quantity, weighted: bool = True) -> Formula:
    """Return a quantity's transform in time, or that of the same without its penalty."""
    d = Derivation(process)
    weighted = weighted and quantity.penalty != "one"
    transform = weighted_transform(d, means_for(d, quantity)) if weighted else ruin_time_transform(d)
    return d.formula(
        (1 - transform if quantity.complement else transform) / (1 if quantity.density else d.delta), "inversion"
    )


def estimated_cost(process: Process, cells: list[Cell], digits: int) -> float:
    """Return a rough count of the work for these cells."""
    n, degree = process.left_count, process.left_count + process.right_count
    nodes = 40 + 4.5 * digits + 2 * degree
    per_node = len({cell["t"] for cell in cells}) * (36 * degree**2 + 110) + len(cells) * 60 * n
    # Deriving and compiling the transform is a fixed cost. The figures are fitted to the walk's units.
    return 40_000 + cost(nodes * per_node, 5 * digits)


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the quantity at each cell. Cells with one t should be adjacent: they share their nodes."""
    inverter = _Inverter(process, quantity, digits)
    return [inverter.value(cell) for cell in cells]


def parisian_ruin(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability of Parisian ruin with a fixed delay, as the ratio of two inversions in the delay."""
    parts = zip((RUIN_TIME_DENSITY, RUIN_PROBABILITY), _parisian_transforms(process), strict=True)
    above, below = (_Inverter(process, like, digits + 1, formula) for like, formula in parts)
    scale = cache(lambda delay: below.value({"u": sp.S.Zero, "t": delay}))
    return [quotient(above.value({"u": cell["u"], "t": cell["delay"]}), scale(cell["delay"]), digits) for cell in cells]


@lru_cache(maxsize=64)
def _parisian_transforms(process: Process) -> list[Formula]:
    d = Derivation(process)
    return [d.formula(part, "inversion") for part in transforms_in_delay(d, d.delta)]


class _Inverter:
    """Inverts a quantity's transform, or another `formula` that has the singularities of that one at u = 0."""

    def __init__(self, process: Process, quantity: Quantity, digits: int, formula: Formula | None = None) -> None:
        self.process, self.digits, self.bits, self.is_own = process, digits, bits_for(digits), formula is None
        # The power of delta that divides the transform.
        self.quantity, self.order = quantity, int(not quantity.density)
        # A quantity that dies out has no pole at 0, and the line moves left with its decay.
        self.decays = self.order == 0 or bool(quantity.complement and process.certain_ruin)
        self.evaluator = Evaluator(formula or _transform(process, quantity))
        self.runner = self.evaluator.runner
        self.lookout = Lookout(process)

    @cached_property
    def plain(self) -> Evaluator:
        """The same transform without a penalty. The lookout sees that one."""
        return Evaluator(_transform(self.process, self.quantity, weighted=False))

    def value(self, cell: Cell) -> Value:
        sizes = [
            abs(math.log2(f.numerator) - math.log2(f.denominator))
            for v in cell.values()
            if (f := nearby_fraction(v, 53))
        ]
        spare = 64 + 2 * int(max(sizes))
        point = {name: nearby_fraction(value, self.bits + 2 * spare) for name, value in cell.items()}
        t, mp = point["t"], new_context(64 + spare)
        span = max(mp.mag(mp.convert(self.lookout.height * t)), 0)
        try:
            edge = branch_point(self.process, 32 * (span // 32 + 2)) if self.decays else Fraction(0)
        except Unresolved as cause:
            raise PrecisionError(str(cause)) from None

        @cache
        def log_transform(offset: Fraction, evaluator: Evaluator = self.evaluator) -> Any:
            delta = edge + offset / t
            at = {**cell, "delta": sp.Rational(delta.numerator, delta.denominator)}
            number, _ = evaluator.number(at if self.is_own or evaluator is self.evaluator else at | {"u": sp.S.Zero}, 1)
            return mp.log(abs(mp.convert(number)))

        saddles = find_saddles(log_transform)
        rate = (saddles.alias_offset + 1) / t + abs(edge) + (0 if self.order else pole_reach(self.process.waits))
        log_alias = saddles.log_alias + mp.log(2 * mp.convert(rate))
        # The saddle tells the size of the value only roughly. A value that turns out smaller is computed again.
        log_value = saddles.log_size - mp.log(mp.convert(t * saddles.offset)) - 4 - (span / 3 if self.decays else 0)
        # The lookout sees the transform without a penalty, which differs by about this factor.
        is_plain = self.is_own and self.quantity.penalty == "one"
        log_penalty = 0 if is_plain else log_transform(saddles.offset) - log_transform(saddles.offset, self.plain) + 2
        extra = 0
        self.runner.work.restart()
        while extra < MAX_EXTRA_BITS + self.bits and saddles.log_size - log_value < MAX_EXTRA_BITS:
            log_tolerance = log_value - (self.bits + 2) * mp.ln2
            offset = max(saddles.offset, saddles.alias_offset + 1, Fraction(int((log_alias - log_tolerance) / 2) + 1))
            offset = Fraction(4 * math.ceil(offset / 4))
            spent = self.runner.work.spent
            log_terms = log_transform(offset) + offset - mp.log(mp.convert(t))
            self.runner.work.spent = spent
            excess = max(int(log_terms - log_tolerance), self.bits // 2)
            prec = 32 * ((int(excess / math.log(2)) + max(mp.mag(log_transform(offset)), 0) + extra) // 32 + 2)
            try:
                plain = self.lookout.plain_terms(
                    prec,
                    edge + offset / t,
                    t,
                    point["u"] * self.is_own,
                    self.order,
                    log_tolerance + edge * t - log_penalty,
                    8 * (excess // 24 + 1),
                )
                total, error = self._sum(point, edge, offset, prec, plain, excess, mp.exp(log_tolerance))
            except (Unresolved, ZeroDivisionError):
                extra += prec // 2
                continue
            error += mp.exp(log_alias - 2 * offset)
            if error <= mp.ldexp(total, -self.bits):
                final = new_context(prec + spare)
                scale = final.exp(final.convert(edge * t))
                return make_value(scale * total, scale * error, self.digits, "inversion")
            log_value = (
                mp.log(abs(total)) - 2 if abs(total) > 4 * error else log_tolerance - (saddles.log_size - log_value)
            )
        raise PrecisionError("the inversion did not settle: the value may be zero; try method='walk'")

    def _nodes(
        self, machine: Machine, point: dict[str, Fraction], edge: Fraction, offset: Fraction
    ) -> Callable[[int], Any]:
        """Return k -> the transform at node k. The machine keeps the roots at a node for the next cell."""
        mp = machine.mp
        line, spacing = machine.num(edge + offset / point["t"]), mp.pi / machine.num(point["t"])

        @cache
        def at(k: int) -> Any:
            self.runner.work.spend(30, mp.prec)
            return self.runner.once(machine, {**point, "delta": mp.mpc(line, k * spacing)})

        return at

    def _sum(
        self,
        point: dict[str, Fraction],
        edge: Fraction,
        offset: Fraction,
        prec: int,
        plain: int,
        excess: int,
        tolerance: Any,
    ) -> tuple[Any, Any]:
        """Return the Fourier series and its error from truncation and rounding."""
        machine = self.runner.machine(prec)
        mp, node = machine.mp, self._nodes(machine, point, edge, offset)
        factor = mp.exp(machine.num(offset)) / machine.num(point["t"])
        count = excess // 2 + 8
        self.runner.work.require((plain + count) * 8 * (self.process.left_count + self.process.right_count) ** 2, prec)

        # Rounding errors vary slowly along the line, so a few nodes at a higher precision measure them.
        finer = self._nodes(self.runner.machine(prec + 64), point, edge, offset)
        rounding = (
            factor * (plain + count) * max(abs(node(k) - finer(k)) for k in (plain + count, plain, plain // 4, 0))
        )
        if rounding > tolerance / 4:
            raise Unresolved

        t, values = machine.num(point["t"]), list[Any]()
        while True:
            values += [node(k).real for k in range(len(values), plain + count)]
            lengths = ((plain, count), (plain, count - 4), (plain + 3, count - 7))
            total, *rivals = (Rule(t, machine.num(offset) / t, *each, prec + 32).real_sum(values) for each in lengths)
            truncation = max(abs(total - rival) for rival in rivals)
            if truncation < tolerance:
                return total, truncation + rounding
            if count > 2 * excess:
                plain += count
            else:
                count += count // 8 + 2
