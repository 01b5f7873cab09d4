"""Every quantity for any claim law, by inverting the Gerber-Shiu transform in u, and in t and y where they occur.

A run aims at an error of exp(-nats) times the size of the transform. Runs differ in their lines, their nodes and
their precision, and a value is delivered when two of them agree and the last one's series have settled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError, UnsupportedError
from symruin.numeric.precision import bits_for, digits_in
from symruin.solvers.cells import Cell
from symruin.solvers.general.penalties import exact_terms
from symruin.solvers.general.run import Estimate, Runs
from symruin.solvers.general.system import InfiniteMoment
from symruin.theory.process import Process
from symruin.theory.summary import STATISTICS, Summary, central_terms
from symruin.value import Value, exact_value, make_value

_PILOT = 24
_MARGIN = 5
_MOST_STRETCH = 400
_MOST_STRETCH_AT_KINKS = 24


@dataclass
class _Task:
    """One value on its way. `run` takes the nats and the stretch of each variable."""

    run: Callable[[int, dict[str, float]], Estimate]
    nats: int = _PILOT
    stretch: dict[str, float] = field(default_factory=lambda: dict.fromkeys("uty", 1.0))
    previous: Estimate | None = None
    result: Value | None = None
    reached: float = 0.0


def solve(process: Process, quantity: str, cells: list[Cell], digits: int) -> list[Any]:
    """Return the quantity at each cell. Cells share the nodes of each u, and the roots of each t."""
    return solve_with(Runs(process), quantity, cells, digits)


def solve_with(runs: Runs, quantity: str, cells: list[Cell], digits: int) -> list[Any]:
    """Return the same, using given caches and their count of the work."""
    process = runs.claims.process
    if "density" in quantity and process.claims._has_atoms():
        raise UnsupportedError(f"{quantity} needs claims with a density, and {process.claims!r} has an atom")
    if quantity == "ruin_time_summary":
        return [_summary(runs, cell, digits) for cell in cells]

    def task(cell: Cell) -> _Task:
        known = _known(process, quantity, cell, digits)
        return _Task(lambda nats, stretch: runs.estimate(quantity, cell, nats, stretch), result=known)

    return _settled(process, [task(cell) for cell in cells], digits)


def has_moment(process: Process, k: int) -> bool:
    """Say whether E[T**k; T finite] is finite. Under a positive loading it needs E[X**(k + 1)] (Delbaen 1990)."""
    return k == 0 or process.drift == -1 or (process.drift == 1 and process.claims._moment(k + 1) != sp.oo)


def _known(process: Process, quantity: str, cell: Cell, digits: int) -> Value | None:
    if quantity == "ruin_time_moment" and not has_moment(process, int(cell["k"])):
        return exact_value(math.inf, digits)
    if ("penalty" in cell and not exact_terms(cell["penalty"])) or (quantity == "deficit_cdf" and 0 in (cell["y"], cell["t"])):
        return exact_value(0, digits)
    return None


def _summary(runs: Runs, cell: Cell, digits: int) -> Summary[Value]:
    process = runs.claims.process
    order = max(k for k in range(5) if has_moment(process, k))

    def statistic(name: str) -> Value | None:
        needed, combine = STATISTICS[name]
        if needed > order:
            # A ratio of two infinite moments has no value.
            defined = name in ("mean", "variance") or order >= (1 if name == "cv" else 2)
            return exact_value(math.inf, digits) if defined else None

        def combined(moments: list[Any]) -> Any:
            given_ruin = [moment / moments[0] for moment in moments]
            return combine([sum(central_terms(given_ruin, k)) for k in range(order + 1)], moments[0].context.sqrt)

        def run(nats: int, stretch: dict[str, float]) -> Estimate:
            moments = runs.moments(cell["u"], order, nats, stretch["u"])
            value = combined([moment.value for moment in moments])
            rival = combined([moment.value + moment.errors["u"] for moment in moments])
            ratio = max(moment.size / abs(moment.value) for moment in moments)
            return Estimate(value, {"u": rival - value}, ratio * abs(value))

        return _settled(process, [_Task(run)], digits)[0]

    return Summary(*map(statistic, STATISTICS))  # type: ignore[arg-type]


def _settled(process: Process, tasks: list[_Task], digits: int) -> list[Any]:
    while waiting := [task for task in tasks if task.result is None]:
        # Tasks that ask for about the same accuracy run at the same one, and so share their work.
        least = min(task.nats for task in waiting)
        group = [task for task in waiting if task.nats <= 2 * least]
        nats = max(task.nats for task in group)
        for task in group:
            try:
                _advance(process, task, nats, digits)
            except InfiniteMoment:
                task.result = exact_value(math.inf, digits)
            except PrecisionError as error:
                raise PrecisionError(error.args[0], digits_in(task.reached)) from None
    return [task.result for task in tasks]


def _advance(process: Process, task: _Task, nats: int, digits: int) -> None:
    """Make one run, and either deliver the value or choose the next run."""
    bits = bits_for(digits)
    if nats > 3000 + 4 * bits:
        raise PrecisionError("the inversion did not settle: the value may be zero, or too small to reach")
    try:
        now = _converged(process, task, nats, bits)
    except ZeroDivisionError:
        task.nats = nats + nats // 4
        return
    mp, before = now.size.context, task.previous
    size, noise = abs(now.value), now.size * mp.exp(-nats)
    truncation = sum(map(abs, now.errors.values()))
    task.previous, task.nats = now, 2 * nats
    gap = mp.inf if before is None else abs(now.value - before.value) + truncation
    if size and gap <= mp.ldexp(size, -bits):
        task.result = make_value(now.value, gap, digits, "inversion")
    elif size > 30 * max(noise, truncation):
        task.reached = max(task.reached, float(mp.log(size / gap, 2)))
        needed = int(bits * math.log(2) + mp.log(max(now.size / size, 1))) + _MARGIN
        task.nats = max(needed, nats + 6)
        if before is not None and before.nats >= needed:
            # The run before should have been enough. The rule in y has no rival, so it may be the cause.
            task.nats = nats + max(min(int(mp.log(gap / size) + bits * math.log(2)), nats), nats // 4)
            task.stretch["y"] *= 1.7


def _converged(process: Process, task: _Task, nats: int, bits: int) -> Estimate:
    """Return a run with enough nodes for its series to settle."""
    kinked = bool(process.claims._breaks())
    while True:
        if max(task.stretch.values()) > (_MOST_STRETCH_AT_KINKS if kinked else _MOST_STRETCH):
            cause = "an atom, a jump or a kink" if kinked else "a very sharp feature"
            raise PrecisionError(f"the inversion converges too slowly here: the claims' law has {cause}")
        now = task.run(nats, task.stretch)
        now.nats, mp = nats, now.size.context
        allowed = max(now.size * mp.exp(2 - nats), mp.ldexp(abs(now.value), -bits - 4))
        slow = [name for name, error in now.errors.items() if abs(error) > allowed]
        if not slow:
            return now
        for name in slow:
            task.stretch[name] *= 1.7
