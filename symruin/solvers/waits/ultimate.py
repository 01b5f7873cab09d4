"""What needs no inversion: values at one delta, the roots, and the moments of the time of ruin."""

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp

from symruin.kinds import Context, Number
from symruin.numeric.bridge import approximate
from symruin.numeric.horner import horner_with_slope
from symruin.numeric.runtime.machine import Machine, new_context
from symruin.numeric.runtime.polyroots import in_order
from symruin.numeric.runtime.precision import bits_for, settle
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.process import Process
from symruin.quantities import RUIN_TIME_TRANSFORM, Cell, Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.rational import contour
from symruin.solvers.rational.polynomial_roots import LundbergRoots
from symruin.solvers.waits.terms import Local, Node, Terms, Wait
from symruin.value import Value, exact_value, make_value


class _Nodes:
    """The roots at exact values of delta. A higher precision starts from those at a lower one."""

    def __init__(self, terms: Terms) -> None:
        self.terms, self.last = terms, dict[sp.Expr, list[Any]]()
        self.at = cache(self._at)

    def _at(self, delta: sp.Expr, prec: int) -> Node:
        machine = self.terms.machine(prec)
        guesses = self.last.get(delta, ())
        node = self.terms.node(machine, approximate(delta, machine.mp), self.terms.transforms(), guesses=guesses)
        self.last[delta] = node.roots
        return node


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the quantity at each cell. All have one penalty."""
    terms = Terms(process, quantity, cells[0].get("penalty"))
    nodes = _Nodes(terms)

    def value(cell: Cell) -> Value:
        def run(prec: int, _: int) -> Any:
            point = {name: nearby_fraction(cell[name], 2 * prec) for name in ("u", "y") if name in cell}
            node = nodes.at(cell.get("delta", sp.S.Zero), prec)
            total = terms.value(node, point)
            total = node.machine.ball(1) - total if quantity.complement else total
            return node.machine.mp.convert(total) if type(total) is float else total

        terms.work.restart()
        return make_value(*settle(run, digits), digits, "roots")

    return [value(cell) for cell in cells]


def _left_roots(nodes: _Nodes, delta: sp.Expr, digits: int) -> list[Value]:
    def root(place: int) -> Value:
        def run(prec: int, _: int) -> Any:
            node = nodes.at(delta, prec)
            return in_order(node.machine.mp, [-root for root in node.roots], bits_for(digits) + 16)[place]

        return make_value(*settle(run, digits), digits, "roots")

    process = nodes.terms.process
    zero = [exact_value(0, digits)] * (delta == 0 and process.certain_ruin)
    return [*map(root, range(process.left_count - len(zero))), *zero]


def lundberg_roots(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[LundbergRoots[Value]]:
    """Return the roots on the left at each cell's delta. Those on the right are not isolated, or not counted."""
    nodes = _Nodes(Terms(process, RUIN_TIME_TRANSFORM))
    return [LundbergRoots(right=(), left=tuple(_left_roots(nodes, cell["delta"], digits))) for cell in cells]


def adjustment_coefficient(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the least R_i. The loading must be positive."""
    nodes = _Nodes(Terms(process, RUIN_TIME_TRANSFORM))
    least = settle(lambda prec, _: min(root.real for root in nodes.at(sp.S.Zero, prec).roots), digits)
    return [make_value(*least, digits, "roots")] * len(cells)


class _Circle(contour.Circle):
    """A moment depends only on the first Taylor coefficients of the waits' transforms at each c R_i.

    Their polynomials stand in for the transforms, which need not exist left of 0.
    """

    def __init__(self, process: Process, digits: int) -> None:
        self.process, self.digits, self.terms = process, digits, Terms(process, RUIN_TIME_TRANSFORM)
        self.runner, self.nodes, mp = self.terms.runner, _Nodes(self.terms), new_context(53)
        # The branch point is of the order of the loading squared. A poor guess only costs precision.
        loading = 1 if process.loading == sp.oo else min(abs(approximate(process.loading, mp)), 1)
        rate = 1 / process.waits.mean if process.drift == -1 else process.premium / process.claims.mean
        self.reach = exact_fraction(loading**2 * approximate(rate, mp) / 16)

    def has_moment(self, cell: Cell, k: int) -> bool:
        """Under a positive loading a long wait leaves too much surplus for ruin. Otherwise T has the waits' moments."""
        process = self.process
        laws = [process.first_law] + [process.waits] * (process.premium != 0 or cell["u"] != 0)
        return process.drift == 1 or all(law.moment(k) != sp.oo for law in laws)

    def transform(self, machine: Machine, order: int) -> Callable[[Any, Any], Any]:
        mp, terms = machine.mp, self.terms
        roots = [mp.zero] * self.process.certain_ruin + self.nodes.at(sp.S.Zero, mp.prec).roots
        centres = [mp.convert(root) * terms.premium(mp) for root in roots]
        waits = _polynomials(mp, terms.waits, centres, order)
        first = _polynomials(mp, terms.first, centres, order) if terms.first else None
        floor = -1 / approximate(self.process.claims.mean, mp)

        def at(u: Any, delta: Any) -> Any:
            node = terms.node(machine, delta, (waits, first), guesses=roots, floor=floor)
            return machine.num(terms.value(node, {"u": u}))

        return at


def _polynomials(mp: Context, wait: Wait, centres: list[Any], order: int) -> Local:
    rows = {centre: wait.series(centre, max(order, 1) + 1)[::-1] for centre in dict.fromkeys(centres)}

    def at(w: Number) -> tuple[Any, Any, Any]:
        centre = min(rows, key=lambda centre: abs(w - centre))
        value, slope = horner_with_slope(rows[centre], w - centre)
        return value, slope, mp.ldexp(abs(value), 4 - mp.prec)

    return at


def moments(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the moment, or the summary, at each cell. The loading must not be 0."""
    return _Circle(process, digits).solve(quantity, cells)
