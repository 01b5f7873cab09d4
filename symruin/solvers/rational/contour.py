"""Moments of the time of ruin, by Cauchy's integral of its transform around delta = 0."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from symruin.errors import PrecisionError
from symruin.formula.evaluation import program_of
from symruin.numeric.bridge import Program
from symruin.numeric.runtime.balls import REAL
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.precision import settle
from symruin.numeric.runtime.work import Unresolved
from symruin.process import Process
from symruin.quantities import Cell, Quantity, Shape
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.closed_form import from_drift
from symruin.solvers.rational.singularity import branch_point
from symruin.theory.derivation import Derivation
from symruin.theory.ultimate.exponential_sum import ruin_time_transform
from symruin.theory.ultimate.summary import STATISTICS, Summary, central_terms, is_infinite
from symruin.value import Value, make_value


@lru_cache(maxsize=64)
def _program(process: Process) -> Program:
    d = Derivation(process)
    return program_of(d.formula(ruin_time_transform(d), "contour"))


class Circle:
    """The trapezoid rule on a circle well inside the branch point. Its radius shrinks as the precision rises."""

    def __init__(self, process: Process, digits: int) -> None:
        self.process, self.runner, self.digits = process, _program(process).runner(), digits
        try:
            self.reach = -branch_point(process, 32)
        except Unresolved as error:
            raise PrecisionError(str(error)) from None

    def has_moment(self, cell: Cell, k: int) -> bool:
        return True

    def transform(self, machine: Machine, order: int) -> Callable[[Any, Any], Any]:
        """Return the transform as a function of u and delta, right up to that order in delta."""
        return lambda u, delta: self.runner.once(machine, {"u": u, "delta": delta})

    def moments(self, cell: Cell, order: int, prec: int) -> tuple[Machine, Callable[[int], Any]]:
        """Return k -> E[T**k; T finite] up to the order."""
        # With N nodes the error is (radius/reach)**N, and moment k loses (reach/radius)**k to cancellation.
        count = 2 * order + 2
        machine = self.runner.machine(prec + prec // 2 + 2 * order + 32)
        mp, u = machine.mp, nearby_fraction(cell["u"], machine.mp.prec)
        radius = machine.num(self.reach) * mp.power(2, -1 - mp.mpf(prec) / count)
        points = [radius * mp.expjpi(mp.mpf(2 * k + 1) / count) for k in range(count // 2)]
        try:
            transform = self.transform(machine, order)
            values = [(point, transform(u, point)) for point in points]
        except ZeroDivisionError:
            raise Unresolved("two roots of Lundberg's equation are too close to tell apart") from None

        def moment(k: int) -> Any:
            total = machine.add(*(machine.ball(value / (-point) ** k).part(REAL) for point, value in values))
            return total * machine.factorial(k) / len(values)

        return machine, moment

    def settled(self, run: Callable[[int], Any]) -> Value:
        self.runner.work.restart()
        return make_value(*settle(lambda prec, _: run(prec), self.digits), self.digits, "contour")

    def solve(self, quantity: Quantity, cells: list[Cell]) -> list[Any]:
        return [self._summary(cell) if quantity.shape is Shape.SUMMARY else self._moment(cell) for cell in cells]

    def _moment(self, cell: Cell) -> Value:
        k = int(cell["k"])
        if not self.has_moment(cell, k):
            return from_drift(self.process, math.inf, self.digits)
        return self.settled(lambda prec: self.moments(cell, k, prec)[1](k))

    def _summary(self, cell: Cell) -> Summary[Value]:
        order = max(k for k in range(5) if self.has_moment(cell, k))

        @cache
        def central(prec: int) -> tuple[list[Any], Callable[[Any], Any]]:
            machine, moment = self.moments(cell, order, prec)
            given_ruin = [moment(k) / moment(0) for k in range(order + 1)]
            return [machine.add(*central_terms(given_ruin, k)) for k in range(order + 1)], machine.sqrt

        def value(name: str) -> Any:
            needed, combine = STATISTICS[name]
            if needed > order:
                return from_drift(self.process, math.inf, self.digits) if is_infinite(name, order) else None
            return self.settled(lambda prec: combine(*central(prec)))

        return Summary(*map(value, STATISTICS))


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the moment, or the summary, at each cell. The loading must not be 0."""
    return Circle(process, digits).solve(quantity, cells)
