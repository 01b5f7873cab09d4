"""The scale function and Parisian ruin for any claim law, by inverting their transforms."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import sympy as sp

from symruin.errors import UnsupportedError
from symruin.kinds import Number
from symruin.numeric.bridge import approximate
from symruin.process import Process
from symruin.quantities import PARISIAN_RUIN, SCALE_FUNCTION, Cell, Quantity
from symruin.solvers.general import penalties
from symruin.solvers.general.inversion import solve_with
from symruin.solvers.general.numerator import Numerator
from symruin.solvers.general.run import Estimate, OnLine, Plan, Runs
from symruin.solvers.general.system import System
from symruin.theory.ultimate.scale import mean_gain

_KEPT: ContextVar[Callable[[Process], Runs] | None] = ContextVar("kept", default=None)


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the quantity at each cell."""
    if process.claims.has_atoms() and cells[0].get("derivative"):
        raise UnsupportedError("the slope of the scale function jumps, since the claims have an atom")
    return solve_with((_KEPT.get() or _Runs)(process), quantity, cells, digits)


@contextmanager
def sharing() -> Iterator[None]:
    """Let the calls that one thread makes in a search keep their roots and their nodes."""
    token = _KEPT.set(cache(_Runs))
    try:
        yield
    finally:
        _KEPT.reset(token)


class _Runs(Runs):
    def estimate(self, quantity: Quantity, cell: Cell, plan: Plan, on: OnLine = Numerator.on) -> Estimate:
        self.claims.work.restart()
        system = self._system(plan, 1 + (quantity is PARISIAN_RUIN), cell.get("delta", cell.get("rate")))
        if quantity is SCALE_FUNCTION:
            result = self._scale(system, cell, plan)
        else:
            result = self._parisian(system, cell, plan, is_fixed=quantity is PARISIAN_RUIN)
        return Estimate(result.value.real, result.errors, result.size)

    def _at(self, system: System, delta: Number) -> Numerator:
        return self._numerators(delta, 0, 1, self._one(system), system)[0]

    def _one(self, system: System) -> penalties.Penalty:
        return self._penalty(system, None, None, True, False, Plan(0, 0))

    def _scale(self, system: System, cell: Cell, plan: Plan) -> Estimate:
        """W grows like exp(rho u), so its line passes to the right of rho."""
        u, delta, is_z = cell["u"], approximate(cell["delta"], system.mp), cell["kind"].name == "Z"
        power, edge = int(cell["derivative"]) - is_z, self._at(system, delta).roots[0].real
        if power > 0 and not edge and self.process.drift == 1:
            edge = self.edges.in_surplus(u, delta)  # W has a limit, and its derivatives die out
        line = self._line_for(system, u, self.rough.mp.convert(edge), delta, plan)
        values = (line.s * 0 - (delta if is_z else 1)) / system.lundberg(line.s, delta, line.p)[1]
        # Fixed point needs each factor near 1.
        unit = abs(line.rule.first) + abs(line.rule.step)
        for _ in range(abs(power)):
            values = values * (line.s / unit) if power > 0 else values / (line.s / unit)
        result, scale = self._inverted(line, edge, values), unit**power
        return Estimate(result.value * scale + (power < 0), {"u": result.errors["u"] * scale}, result.size * scale)

    def _parisian(self, system: System, cell: Cell, plan: Plan, is_fixed: bool) -> Estimate:
        """The integral of exp(-rho z) psi(u + z) has a divided difference of psi's transform for its own."""
        mp, u = system.mp, cell["u"]
        edge, gain = self.edges.in_surplus(u, mp.zero), approximate(mean_gain(self.process), mp)
        line = self._line_for(system, u, edge, mp.zero, plan) if u else None
        ruin = self._at(system, mp.zero).on(line, self._one(system)) if line else None

        def beyond(at: Numerator) -> Any:
            """Return that transform times rho, which keeps it large enough for fixed point."""
            rho = at.roots[0]
            at_root = 1 / rho - gain / at.delta
            self.claims.work.spend(8 * len(line.weights) if line else 8, system.bits)
            return (ruin - at_root) * rho / (-line.s + rho) if line else at_root * rho

        def row(at: Numerator) -> list[Any]:
            return [part / at.roots[0] for part in (line.inverted(beyond(at)) if line else [beyond(at)] * 3)]

        if not is_fixed:
            at = self._at(system, approximate(cell["rate"], mp))
            values = beyond(at)
            return self._inverted(line, edge, values) if line else Estimate(values, {}, abs(values))
        rule = self._time_rule(system, sp.S.Zero, cell["delay"], 0, 0, plan)
        nodes = self._numerators(rule.first, rule.step, rule.size, self._one(system), system, 0, system.bits)
        above = self._summed(rule, list(map(row, nodes)), 0, line, edge)
        below = self._summed(rule, [[1 / at.roots[0]] * 3 for at in nodes], 0, None, 0)
        value = above.value / below.value
        errors = {name: (error - value * below.errors[name]) / below.value for name, error in above.errors.items()}
        return Estimate(value, errors, (above.size + abs(value) * below.size) / abs(below.value))
