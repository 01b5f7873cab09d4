"""Run a compiled formula on arrays of doubles, with a running estimate of each entry's error.

Only what depends on the arrays is done in doubles. Roots and coefficients are computed once, by the usual machine.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from symruin.numeric.bridge import Program
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.work import Unresolved, Work
from symruin.numeric.tracked import Tracked


class _ArrayMachine(Machine):
    """Takes arrays through arithmetic, sums and exponentials. Anything else raises a TypeError."""

    def ball(self, value: Any) -> Any:
        return value if isinstance(value, Tracked) else super().ball(value)

    def add(self, *terms: Any) -> Any:
        arrays = [term for term in terms if isinstance(term, Tracked)]
        numbers = super().add(*(term for term in terms if not isinstance(term, Tracked)))
        return sum(arrays[1:], arrays[0]) + numbers if arrays else numbers

    def exp(self, value: Any) -> Any:
        return value.exp() if isinstance(value, Tracked) else super().exp(value)

    def integral(self, f: Callable[..., Any], low: Any, high: Any, size: int, *breaks: Callable[[], Any]) -> Any:
        raise TypeError("an integral takes one point at a time")


def on_arrays(program: Program, arrays: Mapping[str, np.ndarray], others: Mapping[str, Any], tolerance: float) -> Any:
    """Return a formula's real values, with NaN wherever the estimated relative error is above the tolerance."""
    runner, work = program.runner(), Work()
    memory: dict[str, Any] = {}
    point = {**program.pinned, **others, **{name: Tracked(array, roundings=0.5) for name, array in arrays.items()}}
    result = np.full(len(next(iter(arrays.values()))), np.nan)
    last = None
    with np.errstate(all="ignore"):
        # The machine's own part is checked as usual, by a second precision.
        for prec in (96, 128, 256, 512):
            try:
                run = Tracked.of(runner.raw(_ArrayMachine(prec, work, memory), point))
            except (TypeError, AttributeError, ZeroDivisionError, OverflowError):
                break
            except Unresolved:
                continue
            if last is not None:
                gap = abs(run.value - last.value)
                good = run.error + gap + abs(run.value.imag) < tolerance * abs(run.value.real)
                result = np.where(good, run.value.real, result)
                if not np.any(gap > 4 * run.error):
                    break
            last = run
    return result
