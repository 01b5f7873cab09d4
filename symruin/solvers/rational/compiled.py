"""A transform in time as the theory derives it, run through the bridge one node at a time."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any

import sympy as sp

from symruin.algebra.roots import RootFamily
from symruin.formula import Formula
from symruin.formula.evaluation import Evaluator
from symruin.numeric.bridge import Program, compile_formula
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.work import Unresolved
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.rational.lookout import Lookout
from symruin.theory.components import means_for
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots
from symruin.theory.ultimate.deficit import weighted_transform
from symruin.theory.ultimate.exponential_sum import ruin_time_transform, weight


@lru_cache(maxsize=64)
def _transform(process: Process, quantity: Quantity, weighted: bool = True) -> Formula:
    """Return a quantity's transform in time, or that of the same without its penalty."""
    d = Derivation(process)
    weighted = weighted and quantity.penalty != "one"
    transform = weighted_transform(d, means_for(d, quantity)) if weighted else ruin_time_transform(d)
    return d.formula(
        (1 - transform if quantity.complement else transform) / (1 if quantity.density else d.delta), "inversion"
    )


@lru_cache(maxsize=64)
def _terms(process: Process) -> Program:
    """Return the program for every root -s of Lundberg's equation, the left roots last, and for their weights."""
    d, z, root = Derivation(process), sp.Symbol("z"), sp.Function("R")
    n, m = process.left_count, process.right_count
    polynomial = process.lundberg_polynomial(-z, d.delta)
    left = Roots(n, lambda i: root(m + (i if n > 1 else 1)), d.index("i"), d.index("j"))
    nu = d.define("nu", [left.i], weight(d, left))
    results = sp.Tuple(sp.Tuple(*map(root, range(1, n + m + 1))), sp.Tuple(*map(nu, range(1, n + 1))))
    return compile_formula(results, (RootFamily(root, polynomial, z, "left", n + m), *d.where))


class Compiled:
    """The `Transform` of any quantity, or another `formula` that has the singularities of that one at u = 0."""

    curable: tuple[type[Exception], ...] = (Unresolved, ZeroDivisionError)

    def __init__(self, process: Process, quantity: Quantity, formula: Formula | None = None) -> None:
        self.process, self.quantity, self.is_own = process, quantity, formula is None
        self.evaluator = Evaluator(formula or _transform(process, quantity))
        self.runner, self._scout = self.evaluator.runner, _terms(process).runner()
        self.work = self.runner.work
        self._lookouts = lru_cache(maxsize=8)(self._new_lookout)

    @cached_property
    def _plain(self) -> Evaluator:
        return Evaluator(_transform(self.process, self.quantity, weighted=False))

    def _new_lookout(self, prec: int) -> Lookout:
        machine = self._scout.machine(prec)
        return Lookout(
            self.process, machine.mp, lambda delta: self._scout.once(machine, {"delta": delta}), self._scout.work
        )

    def lookout(self, prec: int) -> Lookout:
        self._scout.work.restart()
        return self._lookouts(prec)

    def log_size(self, cell: Cell, delta: Fraction) -> Any:
        spent = self.work.spent
        size = _log_size(self.evaluator, cell, delta)
        self.work.spent = spent
        return size

    def log_penalty(self, cell: Cell, delta: Fraction) -> Any:
        if self.is_own and self.quantity.penalty == "one":
            return 0
        seen = cell if self.is_own else {**cell, "u": sp.S.Zero}
        return self.log_size(cell, delta) - _log_size(self._plain, seen, delta) + 2

    def nodes(
        self, point: dict[str, Fraction], line: Fraction, prec: int, unit: int, places: range
    ) -> Callable[[range], list[int]]:
        self.work.require(len(places) * 8 * (self.process.left_count + self.process.right_count) ** 2, prec)
        machine = self.runner.machine(prec)
        mp, node = machine.mp, self._along(machine, point, line)
        # Rounding errors vary slowly along the line, so a few nodes at a higher precision measure them.
        finer, last = self._along(self.runner.machine(prec + 64), point, line), places[-1]
        if any(abs(node(k) - finer(k)) > mp.ldexp(1, -unit) for k in (last, last // 2, last // 8, 0)):
            raise Unresolved
        return lambda places: [int(mp.ldexp(node(k).real, unit)) for k in places]

    def _along(self, machine: Machine, point: dict[str, Fraction], line: Fraction) -> Callable[[int], Any]:
        """Return k -> the transform at node k. The machine keeps the roots at a node for the next cell."""
        mp = machine.mp
        real, spacing = machine.num(line), mp.pi / machine.num(point["t"])

        @cache
        def at(k: int) -> Any:
            self.work.spend(30, mp.prec)
            return self.runner.once(machine, {**point, "delta": mp.mpc(real, k * spacing)})

        return at


def _log_size(evaluator: Evaluator, cell: Cell, delta: Fraction) -> Any:
    number, _ = evaluator.number({**cell, "delta": sp.Rational(delta.numerator, delta.denominator)}, 1)
    return number.context.log(abs(number))
