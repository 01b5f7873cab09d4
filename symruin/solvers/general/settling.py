"""Choose one run after another, until a value has its digits.

A run aims at an error of exp(-nats) times the size of the transform. Runs differ in their lines, their nodes and
their precision. A value is delivered when the last run's series have settled, and it agrees with the run before to
all digits. Only that agreement would show a small error in the claims' transform, or a faint ripple.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from symruin.errors import PrecisionError
from symruin.numeric.runtime.precision import bits_for, digits_in
from symruin.process import Process
from symruin.solvers.closed_form import from_drift
from symruin.solvers.general.run import Estimate, Plan
from symruin.solvers.general.system import InfiniteMoment
from symruin.value import Value, make_value

# In nats, found by trial: a cheap first run that finds the size, the aim beyond the digits, and the
# cancellation above which a plan's `relative` lags.
_PILOT = 24
_MARGIN = 5
_LAG = 20
_GROWTH = 1.7  # of the nodes of a series that has not settled; found by trial
# Budgets, in nats and in multiples of the nodes. At a kink more nodes gain little, so the refusal comes sooner.
_MOST_CANCELLATION = 1600
_MOST_STRETCH = 400
_MOST_STRETCH_AT_KINKS = 24


@dataclass
class Task:
    """One value on its way.

    `floor` is a size that a value in a heavy tail hardly falls below. While it is set, a plan's `relative` lags.
    """

    run: Callable[[Plan], Estimate]
    floor: Callable[[], Any] | None
    result: Value | None = None
    plan: Plan = Plan(0, 0)  # noqa: RUF009
    nats: int = 0
    previous: Estimate | None = None
    reached: float = 0.0


def settled(process: Process, tasks: list[Task], digits: int) -> list[Any]:
    """Return the value of each task."""
    while waiting := [task for task in tasks if task.result is None]:
        # Tasks that ask for about the same accuracy run at the same one, and so share their work.
        least = min(task.nats for task in waiting)
        group = [task for task in waiting if task.nats <= 2 * least]
        nats = max(_PILOT, *(task.nats for task in group))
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


def last_nats(digits: int) -> int:
    """Return the nats that the last run will need, if nothing cancels."""
    return max(_target(digits), _PILOT + 6)


def _advance(process: Process, task: Task, nats: int, digits: int) -> None:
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
    gap = mp.inf if before is None else abs(now.value - before.value) + truncation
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


def _converged(process: Process, task: Task, bits: int) -> Estimate:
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
