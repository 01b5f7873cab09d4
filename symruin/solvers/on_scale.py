"""What stands on the scale function, from its values by whichever method suits the claims."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.arguments import KIND
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.parsing.exact import sign
from symruin.process import Process
from symruin.quantities import SCALE_FUNCTION, Cell, Quantity
from symruin.solvers.arguments import Ask
from symruin.solvers.closed_form import from_exact
from symruin.theory.ultimate import barriers, scale
from symruin.value import Value, make_value

# A point, a force of interest, and the order of a derivative.
Place = tuple[sp.Expr, sp.Expr, int]


def scale_at(ask: Ask, places: list[Place], digits: int) -> list[Value]:
    """Return W or its derivatives."""
    cells: list[Cell] = [
        {"u": x, "delta": delta, "kind": KIND.default, "derivative": sp.S(n)} for x, delta, n in places
    ]
    return ask(SCALE_FUNCTION, cells, digits)


def known_scale(process: Process, quantity: Quantity, cell: Cell, digits: int) -> Value | None:
    """Return a scale function where it needs no method: at u = 0, and Z without interest."""
    delta, order, kind = cell["delta"], int(cell["derivative"]), cell["kind"].name
    if kind == "Z" and delta == 0:
        return from_exact(sp.Integer(not order), digits)
    return from_exact(scale.start(process, delta, kind, order), digits) if cell["u"] == 0 else None


def _combined(ask: Ask, cells: list[Cell], digits: int, rule: Callable[[Cell, Any, Any], Any]) -> list[Value]:
    """Return rule(cell, W, mp) at each cell. It only adds, multiplies and divides positive numbers."""
    mp = new_context(bits_for(digits) + 32)
    found: dict[Place, Any] = defaultdict(lambda: mp.one)

    def run(cell: Cell, used: list[Place]) -> Any:
        def W(i: int, x: sp.Expr, n: int) -> Any:
            used.append((x, i * cell["delta"], n))
            return found[used[-1]]

        return rule(cell, W, mp)

    # A first run only lists the values that are needed.
    needed: list[list[Place]] = [[] for _ in cells]
    for cell, used in zip(cells, needed, strict=True):
        run(cell, used)
    values = dict(zip(found, scale_at(ask, list(found), digits + 1), strict=True))
    found.update({place: mp.convert(value) for place, value in values.items()})
    results = []
    for cell, used in zip(cells, needed, strict=True):
        number = run(cell, [])
        error = sum(mp.convert(values[place].error) / found[place] for place in set(used) if found[place])
        results.append(make_value(number, number * (error + 8 * mp.eps), digits, "scale"))
    return results


def reach_probability(ask: Ask, process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability of reaching each level before ruin."""
    return _combined(ask, cells, digits, lambda cell, W, mp: W(1, cell["u"], 0) / W(1, cell["level"], 0))


def dividends(ask: Ask, process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return a moment of the dividends at each cell."""

    def rule(cell: Cell, W: barriers.Scales, mp: Any) -> Any:
        u, barrier, k = cell["u"], cell["barrier"], int(cell["moment"])
        if sign(u - barrier) == 1:
            return barriers.moment_above(W, approximate(u - barrier, mp), barrier, k)
        return barriers.moment_below(W, u, barrier, k)

    return _combined(ask, cells, digits, rule)
