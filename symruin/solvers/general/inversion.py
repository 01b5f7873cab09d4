"""Every quantity for any claim law, by inverting the Gerber-Shiu transform in u, and in t and y where they occur."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symruin.errors import UnsupportedError
from symruin.laws.evaluators import X
from symruin.numeric.bridge import approximate
from symruin.process import Process
from symruin.quantities import RUIN_TIME_MOMENT, SCALE_FUNCTION, Cell, Quantity, Shape, penalty_at_origin
from symruin.solvers.closed_form import from_drift
from symruin.solvers.general.one_claim import by_one_claim
from symruin.solvers.general.penalties import exact_terms
from symruin.solvers.general.run import Estimate, Plan, Runs
from symruin.solvers.general.settling import Task, last_nats, settled
from symruin.theory.ultimate.summary import STATISTICS, Summary, central_terms, is_infinite
from symruin.value import Value, exact_value


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the quantity at each cell. Cells share the nodes of each u, and the roots of each t."""
    return solve_with(Runs(process), quantity, cells, digits)


def solve_with(runs: Runs, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the same, using given caches and their count of the work."""
    process, runs.goal = runs.claims.process, last_nats(digits)
    if quantity.density and process.claims.has_atoms():
        raise UnsupportedError(f"{quantity} needs claims with a density, and these have an atom")
    if quantity.shape is Shape.SUMMARY:
        return [_summary(runs, quantity, cell, digits) for cell in cells]

    def task(cell: Cell) -> Task:
        known = _known(process, quantity, cell, digits)
        known = by_one_claim(runs, quantity, cell, digits) if known is None else known
        return Task(partial(runs.estimate, quantity, cell), _floor(runs, quantity, cell), known)

    return settled(process, [task(cell) for cell in cells], digits)


def has_moment(process: Process, k: int) -> bool:
    """Say whether E[T**k; T finite] is finite. Under a positive loading it needs E[X**(k + 1)]."""
    return k == 0 or process.drift == -1 or (process.drift == 1 and process.claims.moment(k + 1) != sp.oo)


def _known(process: Process, quantity: Quantity, cell: Cell, digits: int) -> Value | None:
    if quantity is RUIN_TIME_MOMENT and not has_moment(process, int(cell["k"])):
        return from_drift(process, math.inf, digits)
    is_zero = quantity.penalty == "given" and not exact_terms(cell["penalty"])
    return exact_value(0, digits) if is_zero and not (process.diffuses and penalty_at_origin(cell["penalty"])) else None


def _floor(runs: Runs, quantity: Quantity, cell: Cell) -> Callable[[], Any] | None:
    """Return the chance that one claim exceeds the surplus, to compute when needed, if the tail may be heavy."""
    if (
        runs.edges.end
        or not cell["u"]
        or quantity.complement
        or quantity.penalty == "oscillation"
        or quantity is SCALE_FUNCTION
        or cell.get("y", sp.oo) != sp.oo
    ):
        return None

    def tail() -> Any:
        expr = runs.process.claims.tail(X)
        slow = expr.has(sp.Integral, sp.InverseLaplaceTransform)
        return 0 if slow else abs(approximate(expr.subs(X, cell["u"]), runs.rough.mp))

    return tail


def _summary(runs: Runs, quantity: Quantity, cell: Cell, digits: int) -> Summary[Value]:
    process = runs.claims.process
    order = max(k for k in range(5) if has_moment(process, k))

    def statistic(name: str) -> Value | None:
        needed, combine = STATISTICS[name]
        if needed > order:
            return from_drift(process, math.inf, digits) if is_infinite(name, order) else None

        def combined(moments: list[Any]) -> Any:
            given_ruin = [moment / moments[0] for moment in moments]
            return combine([sum(central_terms(given_ruin, k)) for k in range(order + 1)], moments[0].context.sqrt)

        def run(plan: Plan) -> Estimate:
            moments = runs.moments(cell["u"], order, plan)
            value = combined([moment.value for moment in moments])
            rival = combined([moment.value + moment.errors["u"] for moment in moments])
            ratio = max(moment.size / abs(moment.value) for moment in moments)
            return Estimate(value, {"u": rival - value}, ratio * abs(value))

        return settled(process, [Task(run, _floor(runs, quantity, cell))], digits)[0]

    return Summary(*map(statistic, STATISTICS))  # type: ignore[arg-type]
