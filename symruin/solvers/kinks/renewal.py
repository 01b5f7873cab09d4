"""The renewal equation of the classical model, on cells.

With T the integral of exp(-rho z) f(x + z) over z > 0, S the claims' tail and a = lambda/c, the transform of the
time of ruin solves f = a T S + K * f, for the kernel K = a (S - rho T S). Other quantities differ in the forcing term.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

import sympy as sp

from symruin.numeric.bridge import approximate
from symruin.process import Process
from symruin.solvers.general.root_search import RightRoots
from symruin.solvers.general.system import Claims
from symruin.solvers.kinks.curves import Curve
from symruin.solvers.kinks.galerkin import Equation, discounted_tail
from symruin.solvers.kinks.layout import Frame, Kinks, Layout, counted, moved, reach
from symruin.solvers.kinks.plan import Plan, shared_bits
from symruin.solvers.kinks.splines import Spline, Sum
from symruin.solvers.moment_starts import moment_starts

# The bits by which a kink weakens when an atom, or another break, passes it on; found by trial.
_AT_ATOM, _ELSEWHERE = 4, 7
Terms = list[tuple[Any, Spline]]


class Setting(Layout):
    """A layout with the roots of Lundberg's equation."""

    def __init__(self, process: Process) -> None:
        super().__init__(process)
        claims = cache(lambda: Claims(process))
        self._root = cache(
            lambda delta, bits: RightRoots(system := claims().system(bits)).at(approximate(delta, system.mp)).roots[0]
        )

    def root(self, delta: sp.Expr, mp: Any) -> Any:
        """Return rho, for lengths in the layout's units."""
        if delta == 0 and self.process.drift != -1:
            return mp.zero
        return mp.convert(self._root(delta, shared_bits(mp.prec)).real) * approximate(self.unit, mp)

    def kinks(self, plan: Plan, starts: Sequence[Fraction], length: Fraction) -> Kinks:
        """Return the kinks of a solution whose forcing term has these breaks."""
        steps, found = self.steps(plan, _AT_ATOM, _ELSEWHERE), dict.fromkeys(starts, 0.0)
        new = dict(found)
        while new:
            self.work.spend(5 * len(new) * len(steps), 0)
            reached = moved(new, steps, length, max(plan.bits, 2 * _ELSEWHERE))
            new = {place: weakness for place, weakness in reached.items() if weakness < found.get(place, math.inf)}
            found = counted(found | new)
        return found


class Run:
    """One run for some surpluses. `other` is a curve beside the claims' tail, and `fastest` the largest discount."""

    def __init__(
        self, setting: Setting, plan: Plan, surpluses: Sequence[sp.Expr], fastest: sp.Expr, other: Curve | None = None
    ) -> None:
        self.setting, self.plan, self.curves = setting, plan, [setting.tail, *([other] if other else [])]
        self.targets, scale = [setting.place(u, plan) for u in surpluses], setting.scale(fastest)
        starts = [place for curve in self.curves for place in curve.places(plan)]
        kinks = setting.kinks(plan, starts, reach(self.targets, scale))
        self.frame = Frame(setting, plan, self.curves, kinks, surpluses, scale)
        self.space, self.points, self.mp = self.frame.space, self.frame.points(kinks), self.frame.space.mp
        self.tail, self.rate = self.frame.splines[0], setting.rate(setting.process.intensity, self.mp)

    def solution(self, equation: Equation, forcing: Terms) -> Spline:
        return equation.solve(partial(Sum(self.space, forcing).integrals, count=self.space.n), self.points)

    def read(self, spline: Spline, at_zero: Any, order: int = 0) -> list[Any]:
        """Return a function's values, as limits from the left."""
        return [spline.at(x, order, self.frame.slack) if x else self.mp.convert(at_zero) for x in self.targets]


class Discounted:
    """The operator T and the renewal equation of one run, at one delta."""

    def __init__(self, run: Run, delta: sp.Expr) -> None:
        self.run, self.rho = run, run.setting.root(delta, run.mp)
        self.tail = cache(self._tail)

    def _tail(self, times: int, curve: int = 0) -> tuple[Spline, Any]:
        """Return T applied so many times to a curve, with its value at 0."""
        run = self.run
        if not times:
            return run.frame.splines[curve], run.mp.convert(run.curves[curve].at_start(run.mp))
        beyond = run.curves[curve].beyond(run.plan, run.space.length, self.rho, times - 1)
        return discounted_tail(self.tail(times - 1, curve)[0], self.rho, beyond)

    def kernel(self, times: int = 0, curve: int = 0) -> tuple[Terms, Any]:
        """Return T applied so many times to K, with its value at 0."""
        weights = [(self.run.rate, times)] + [(-self.run.rate * self.rho, times + 1)] * bool(self.rho)
        parts = [(weight, *self.tail(power, curve)) for weight, power in weights]
        return [part[:2] for part in parts], sum(weight * start for weight, _, start in parts)

    @cached_property
    def equation(self) -> Equation:
        return Equation(self.run.space, Sum(self.run.space, self.kernel()[0]))

    def values(self, forcing: Terms, at_zero: Any) -> list[Any]:
        return self.run.read(self.run.solution(self.equation, forcing), at_zero)

    def first_fall(self, curve: int = 0) -> tuple[Terms, Any]:
        """Return the forcing term of a penalty whose mean is the curve, with its value at 0."""
        spline, start = self.tail(1, curve)
        return [(self.run.rate, spline)], self.run.rate * start

    def moment(self, order: int) -> list[Any]:
        """Return a moment of the premiums up to ruin, from the equations of `solvers/moment_starts.py`."""
        run = self.run
        start = moment_starts(lambda j: run.rate * self.tail(j + 1, 0)[1], lambda j: self.kernel(j)[1])
        if not any(run.targets):
            return [start(order, 0)] * len(run.targets)
        found = self.tail(order + 1, 0)[0]
        for k, j in enumerate(range(order, -1, -1)):
            forcing = [(run.mp.convert(k or run.rate), found)]
            for i in range(1, j + 1):
                forcing += [(start(k, i) * weight, part) for weight, part in self.kernel(j - i + 1)[0]]
            found = run.solution(self.equation, forcing)
        return run.read(found, start(order, 0))
