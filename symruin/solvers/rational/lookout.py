"""How far up the Bromwich line the plain sum must go before acceleration is safe.

Acceleration assumes that the rest of the series is smooth. It is blind to a branch point or a saddle further up,
and two runs that both stop short of one agree with each other. So the line is scouted first. At each height, each
term nu_i exp(delta t - R_i u) is followed sideways, as far as the nearest meeting of a left root with a right one.
Where that does not make it negligible, the plain sum must pass that height. This is an estimate, not a bound.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.roots import RootFamily
from symruin.numeric.bridge import Program, compile_formula
from symruin.numeric.runtime.machine import Machine
from symruin.process import Motion, Process
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.rational.singularity import LogTransform, pole_reach
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots
from symruin.theory.ultimate.exponential_sum import weight


class Branch(NamedTuple):
    """One root R_i at one node: log |nu_i|, the root, and its first two derivatives in delta."""

    log_weight: Any
    root: Any
    slope: Any
    bend: Any


class View(NamedTuple):
    """The branches at one node, and the distance from there to the nearest singularity."""

    branches: list[Branch]
    reach: Any


@lru_cache(maxsize=64)
def _program(process: Process) -> Program:
    """Return the program for every root -s of Lundberg's equation, the left roots last, and for their weights."""
    d, z, root = Derivation(process), sp.Symbol("z"), sp.Function("R")
    n, m = process.left_count, process.right_count
    polynomial = process.lundberg_polynomial(-z, d.delta)
    left = Roots(n, lambda i: root(m + (i if n > 1 else 1)), d.index("i"), d.index("j"))
    nu = d.define("nu", [left.i], weight(d, left))
    results = sp.Tuple(sp.Tuple(*map(root, range(1, n + m + 1))), sp.Tuple(*map(nu, range(1, n + 1))))
    return compile_formula(results, (RootFamily(root, polynomial, z, "left", n + m), *d.where))


class Lookout:
    """Scouts the lines of one process."""

    def __init__(self, process: Process) -> None:
        self.process, rough = process, Motion(*(nearby_fraction(part, 53) for part in process.motion()))
        self.runner = _program(process).runner()
        # Above this height the roots on the two sides stay apart, each near its own law's poles.
        self.height = 3 * (pole_reach(process.waits) - rough.wait_argument(pole_reach(process.claims), 0))
        self._view = lru_cache(maxsize=1024)(self._look)
        self._logs = lru_cache(maxsize=8)(
            lambda mp: [LogTransform(law.rational_form, mp) for law in (process.claims, process.waits)]
        )

    def _look(self, machine: Machine, delta: Any) -> View:
        mp, m, motion = machine.mp, self.process.right_count, self.process.motion(machine.mp)
        roots, weights = self.runner.once(machine, {"delta": delta})
        claims, waits = self._logs(mp)
        slopes, bends = [], []
        for root in roots:
            # Differentiate log k(delta + c R) + log p(-R) = 0 twice.
            (p1, p2), (k1, k2) = claims.slopes(-root), waits.slopes(motion.wait_argument(-root, delta))
            c, p2 = motion.speed(-root), p2 - 2 * motion.half_variance * k1
            slopes.append(k1 / (p1 - c * k1))
            bends.append((k2 * (1 + c * slopes[-1]) ** 2 + p2 * slopes[-1] ** 2) / (p1 - c * k1))
        # Near a meeting the gap is a square root, so this ratio is the distance to it; elsewhere it is less.
        pairs = [(i, j) for i in range(m, len(roots)) for j in range(m)]
        ratios = [(roots[i] - roots[j]) / (slopes[i] - slopes[j]) for i, j in pairs] or [
            delta - pole for pole in waits.poles
        ]
        branches = [
            Branch(mp.log(abs(nu)), *rest) for nu, *rest in zip(weights, roots[m:], slopes[m:], bends[m:], strict=True)
        ]
        return View(branches, min(map(abs, ratios)) / 2)

    def plain_terms(self, prec: int, line: Any, t: Any, u: Any, order: int, log_tolerance: Any, least: int) -> int:
        """Return the number of nodes to sum plainly, for the transform divided by delta**order."""
        machine = self.runner.machine(prec)
        mp = machine.mp
        line, t, u = (machine.num(part) for part in (line, t, u))
        spacing = mp.pi / t
        self.runner.work.restart()

        def clear_below(node: int) -> int:
            """Return how many nodes down from this one need no plain sum: 0 if it needs one itself."""
            delta = mp.mpc(line, node * spacing)
            branches, reach = self._view(machine, delta)
            reach = min(reach, abs(delta)) if order else reach
            scale = line * t + (1 - order) * mp.log(abs(delta)) - log_tolerance
            step = reach / 2
            for log_weight, root, slope, bend in branches:
                rate, curve = min(abs(t - u * slope.real), t), u * abs(bend)
                distance = min(reach, rate / curve) if curve else reach
                slack = distance * (rate - curve * distance / 2) - (scale + log_weight - u * root.real)
                if slack < 0:
                    return 0
                growth = -u * slope.imag
                step = min(step, slack / growth) if growth > 0 else step
            return max(int(step / spacing), 1)

        node = _rounded_up(max(int(machine.num(self.height) / spacing), least), 8)
        while not clear_below(node):
            node = _rounded_up(node + node // 4, 8)
            self.runner.work.require(node * 30 * self.process.left_count, prec)
        while node > least:
            # Round nodes let the cells of a grid share their views.
            step = min(max(clear_below(node), min(node // 16, 8)), node // 3)
            lower = max(_rounded_up(node - step, 2 * node // step), least)
            if not clear_below(lower):
                break
            node = lower
        return node


def _rounded_up(node: int, parts: int) -> int:
    """Return the next multiple of a power of 2 that is at most node/parts."""
    unit = 1 << max((node // parts).bit_length() - 1, 0)
    return -(-node // unit) * unit
