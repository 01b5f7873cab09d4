"""Every quantity for any claim law, by inverting the Gerber-Shiu transform in u, and in t and y where they occur.

A run aims at an error of exp(-nats) times the size of the transform. Runs differ in their lines, their nodes and
their precision. A value is delivered when the last run's series have settled, and it agrees with the run before:
to all digits, or to as many as that one aimed at if every error is known to fall like exp(-nats).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError, UnsupportedError
from symruin.laws.evaluators import X
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.precision import bits_for, digits_in
from symruin.process import Process
from symruin.quantities import RUIN_TIME_MOMENT, SCALE_FUNCTION, Cell, Quantity, Shape, penalty_at_origin
from symruin.solvers.closed_form import from_drift
from symruin.solvers.general.penalties import exact_terms
from symruin.solvers.general.run import Estimate, Plan, Runs, inverts_in_deficit
from symruin.solvers.general.system import InfiniteMoment
from symruin.theory.ultimate.summary import STATISTICS, Summary, central_terms, is_infinite
from symruin.value import Value, exact_value, make_value

# In nats, found by trial: a cheap first run that finds the size, the aim beyond the digits, and the
# cancellation above which a plan's `relative` lags.
_PILOT = 24
_MARGIN = 5
_LAG = 20
_CONFIRMED = 0.45  # the least share of the bits on which two runs must agree
_GROWTH = 1.7  # of the nodes of a series that has not settled; found by trial
# Budgets, in nats and in multiples of the nodes. At a kink more nodes gain little, so the refusal comes sooner.
_MOST_CANCELLATION = 1600
_MOST_STRETCH = 400
_MOST_STRETCH_AT_KINKS = 24


@dataclass
class _Task:
    """One value on its way.

    `floor` is a size that a value in a heavy tail hardly falls below. While it is set, a plan's `relative` lags.
    It `is_smooth` if the claims have no break, and each of its series has a rival.
    """

    run: Callable[[Plan], Estimate]
    floor: Callable[[], Any] | None
    is_smooth: bool
    result: Value | None = None
    plan: Plan = Plan(0, 0)  # noqa: RUF009
    nats: int = 0
    previous: Estimate | None = None
    reached: float = 0.0


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the quantity at each cell. Cells share the nodes of each u, and the roots of each t."""
    return solve_with(Runs(process), quantity, cells, digits)


def solve_with(runs: Runs, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the same, using given caches and their count of the work."""
    process, runs.goal = runs.claims.process, max(_target(digits), _PILOT + 6)
    if quantity.density and process.claims.has_atoms():
        raise UnsupportedError(f"{quantity} needs claims with a density, and these have an atom")
    if quantity.shape is Shape.SUMMARY:
        return [_summary(runs, quantity, cell, digits) for cell in cells]

    def task(cell: Cell) -> _Task:
        is_smooth = not process.claims.break_points() and not inverts_in_deficit(quantity, cell)
        known = _known(process, quantity, cell, digits)
        return _Task(partial(runs.estimate, quantity, cell), _floor(runs, quantity, cell), is_smooth, known)

    return _settled(process, [task(cell) for cell in cells], digits)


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

        return _settled(process, [_Task(run, _floor(runs, quantity, cell), is_smooth=False)], digits)[0]

    return Summary(*map(statistic, STATISTICS))  # type: ignore[arg-type]


def _settled(process: Process, tasks: list[_Task], digits: int) -> list[Any]:
    while waiting := [task for task in tasks if task.result is None]:
        # Tasks that ask for about the same accuracy run at the same one, and so share their work.
        least = min(task.nats for task in waiting)
        group = [task for task in waiting if task.nats <= 2 * least]
        nats = max(_PILOT, _target(digits) // 2, *(task.nats for task in group))
        for task in group:
            try:
                _advance(process, task, nats, digits)
            except InfiniteMoment:
                task.result = from_drift(process, math.inf, digits)
            except PrecisionError as error:
                raise PrecisionError(error.args[0], digits_in(task.reached)) from None
    return [task.result for task in tasks]


def _target(digits: int) -> int:
    return int(bits_for(digits) * math.log(2)) + _MARGIN


def _advance(process: Process, task: _Task, nats: int, digits: int) -> None:
    """Make one run, and either deliver the value or choose the next run."""
    bits, target, before, earlier = bits_for(digits), _target(digits), task.previous, task.plan
    if nats > _MOST_CANCELLATION + 2 * target:
        raise PrecisionError("the inversion did not settle: the value may be zero, or too small to reach")
    lag = max(nats - target - _LAG, 0) * 7 // 8 if task.floor else 0
    task.plan = replace(task.plan, nats=nats, relative=nats - lag)
    try:
        now = task.previous = _converged(process, task, bits)
    except ZeroDivisionError:
        task.nats = nats + nats // 4
        return
    mp, size, truncation = now.size.context, abs(now.value), sum(map(abs, now.errors.values()))
    gap = mp.inf if before is None else abs(now.value - before.value)
    # If the run before was as good as it aimed to be, the gap is its error, and this one's is smaller in proportion.
    aim = now.size * mp.exp(-earlier.nats)
    is_regular = task.is_smooth and (earlier, task.plan) == (Plan(earlier.nats, earlier.nats), Plan(nats, nats))
    if is_regular and gap <= min(8 * aim, mp.ldexp(size, -int(_CONFIRMED * bits))):
        gap = min(4 * max(gap, aim) * mp.exp(earlier.nats - nats), max(gap, aim))
    gap += truncation
    if size and gap <= mp.ldexp(size, -bits):
        task.result = make_value(now.value, gap, digits, "inversion")
    elif size > 30 * max(now.size * mp.exp(-nats), truncation):
        task.reached = max(task.reached, float(mp.log(size / gap, 2)))
        needed = target + int(mp.log(max(now.size / size, 1)))
        task.nats = max(needed, nats + (16 if lag else 6))
        if before is not None and earlier.nats >= needed:
            # The run before should have been enough. The lag may be the cause, or the rule in y, which has no rival.
            task.nats = nats + max(min(int(mp.log(gap / size)) + target, nats), nats // 4)
            task.plan, task.floor = replace(task.plan, y=task.plan.y * _GROWTH), None
    else:
        # The value is lost in the errors.
        floor = task.floor() if task.floor else 0
        enough = target + 8 + int(min(mp.log(now.size / floor), 4 * nats)) if floor and now.size else 0
        task.nats = enough if nats < enough < 3 * nats else 2 * nats


def _converged(process: Process, task: _Task, bits: int) -> Estimate:
    """Return a run with enough nodes for its series to settle."""
    kinked = bool(process.claims.break_points())
    while True:
        plan = task.plan
        if max(plan.u, plan.t, plan.y) > (_MOST_STRETCH_AT_KINKS if kinked else _MOST_STRETCH):
            cause = "the claims' law has an atom, a jump or a kink" if kinked else "there is a jump or a sharp feature"
            raise PrecisionError(f"the inversion converges too slowly here: {cause}")
        try:
            now = task.run(plan)
        except PrecisionError as error:
            if not process.claims.has_atoms():
                raise
            # The transform of an atom never falls, so the nodes that it needs grow exponentially with the digits.
            cause = "the claims' law has an atom, which makes the inversion slow unless u is many claims large"
            working = (
                "With exponential waits, ruin and survival are given at any u and t for amounts alone, or a tail of "
                "a few pieces. model.simulate estimates ruin for any model"
            )
            raise PrecisionError(f"{cause}; {error.args[0]}. {working}") from None
        mp = now.size.context
        allowed = max(now.size * mp.exp(2 - plan.nats), mp.ldexp(abs(now.value), -bits - 4))
        slow = [name for name, error in now.errors.items() if abs(error) > allowed]
        if not slow:
            return now
        task.plan = replace(plan, **{name: getattr(plan, name) * _GROWTH for name in slow})
