"""How far up the Bromwich line the plain sum must go before acceleration is safe.

Acceleration assumes that the rest of the series is smooth. It is blind to a branch point or a saddle further up,
and two runs that both stop short of one agree with each other. So the line is scouted first. At each height, each
term nu_i exp(delta t - R_i u) is followed sideways, as far as the nearest meeting of a left root with a right one.
Where that does not make it negligible, the plain sum must pass that height. This is an estimate, not a bound.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.roots import RootFamily, coefficients_of
from symruin.laws.positivity import poles_of
from symruin.numeric.bridge import Program, compile_formula
from symruin.numeric.machine import Machine
from symruin.solvers.singularity import pole_reach
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots
from symruin.theory.process import Process
from symruin.theory.transform import weight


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
    in_delta = [sp.Tuple(*coefficients_of(sp.diff(polynomial, d.delta, k), z)) for k in range(3)]
    results = sp.Tuple(sp.Tuple(*map(root, range(1, n + m + 1))), sp.Tuple(*map(nu, range(1, n + 1))), *in_delta)
    return compile_formula(results, (RootFamily(root, polynomial, z, "left", n + m), *d.where))


def _taylor(mp: Any, poly: Any, z: Any, count: int) -> list[Any]:
    """Return the first Taylor coefficients of a polynomial at z."""
    parts = [mp.zero] * count
    for coefficient in poly:
        for k in range(count - 1, 0, -1):
            parts[k] = parts[k] * z + parts[k - 1]
        parts[0] = parts[0] * z + coefficient
    return parts


class Lookout:
    """Scouts the lines of one process."""

    def __init__(self, process: Process, premium: Any) -> None:
        self.process = process
        self.runner = _program(process).runner()
        self.height = 4 * (pole_reach(process.waits) + premium * pole_reach(process.claims))
        self._views: dict[tuple[Any, int], View] = {}

    def view(self, machine: Machine, delta: Any) -> View:
        key = (delta._mpc_, machine.mp.prec)
        if key not in self._views:
            if len(self._views) > 1000:
                self._views.clear()
            self._views[key] = self._look(machine, delta)
        return self._views[key]

    def _look(self, machine: Machine, delta: Any) -> View:
        mp, m = machine.mp, self.process.right_count
        roots, weights, *polynomials = self.runner.bind(machine, {"delta": delta})({})
        slopes, bends = [], []
        for root in roots:
            (_, f_z, half_f_zz), (f_d, f_zd), (f_dd,) = (_taylor(mp, poly, root, 3 - k) for k, poly in enumerate(polynomials))
            slopes.append(-f_d / f_z)
            bends.append(-(f_dd + 2 * slopes[-1] * (f_zd + half_f_zz * slopes[-1])) / f_z)
        # Near a meeting the gap is a square root, so this ratio is the distance to it; elsewhere it is less.
        pairs = [(i, j) for i in range(m, len(roots)) for j in range(m)]
        distances = [abs((roots[i] - roots[j]) / (slopes[i] - slopes[j])) / 2 for i, j in pairs]
        distances = distances or [abs(delta - pole) / 2 for pole in poles_of(self.process.waits._rational, mp)]
        branches = [Branch(mp.log(abs(nu)), *rest) for nu, *rest in zip(weights, roots[m:], slopes[m:], bends[m:], strict=True)]
        return View(branches, min(distances))

    def plain_terms(self, prec: int, line: Any, t: Any, u: Any, order: int, log_tolerance: Any, least: int) -> int:
        """Return the number of nodes to sum plainly, for the transform divided by delta**order."""
        machine = self.runner.machine(prec)
        mp = machine.mp
        line, t, u, height = (machine.num(part) for part in (line, t, u, self.height))
        self.runner.work.restart()
        spacing, node, plain = mp.pi / t, least, least
        while True:
            delta = mp.mpc(line, node * spacing)
            branches, reach = self.view(machine, delta)
            reach = min(reach, abs(delta)) if order else reach
            scale = line * t + (1 - order) * mp.log(abs(delta)) - log_tolerance
            step, alarmed = reach / 2, False
            for log_weight, root, slope, bend in branches:
                rate, curve = min(abs(t - u * slope.real), t), u * abs(bend)
                distance = min(reach, rate / curve) if curve else reach
                slack = distance * (rate - curve * distance / 2) - (scale + log_weight - u * root.real)
                alarmed |= slack < 0
                if slack > 0 and u * slope.imag > 0:  # the term grows on the way up
                    step = min(step, slack / (u * slope.imag))
            if not alarmed and delta.imag > height:
                return plain
            # Steps of a power of 2 let the cells of a grid share their views.
            nodes = max(int(min(step / spacing, node // 4) if alarmed else step / spacing), 1)
            nodes = 1 << (nodes.bit_length() - 1)
            node = (node // nodes + 1) * nodes
            plain = node if alarmed else plain
            self.runner.work.require(plain * 30 * len(branches), prec)
