"""Run a compiled formula on arrays of doubles, with a running estimate of each entry's error.

Only what depends on the arrays is done in doubles. Roots and coefficients are computed once, by the usual machine.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from symruin.numeric.bridge import Program
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.work import Unresolved, Work

_EPS = float(np.finfo(float).eps)
_TINY = 1e-300  # covers what an underflow loses


class Tracked:
    """An array and an estimate of its absolute error."""

    def __init__(self, value: Any, inherited: Any = 0.0, roundings: float = 1) -> None:
        self.value, self.error = value, inherited + roundings * (_EPS * abs(value) + _TINY)

    @classmethod
    def of(cls, other: Any) -> "Tracked":
        if isinstance(other, Tracked):
            return other
        number, error = complex(other), float(other.radius) if isinstance(other, Ball) else 0.0
        exact = other.is_zero if isinstance(other, Ball) else not other
        return cls(np.complex128(number) if number.imag else np.float64(number.real), error, 0.5 * (not exact))

    def __add__(self, other: Any) -> "Tracked":
        other = Tracked.of(other)
        return Tracked(self.value + other.value, self.error + other.error, 0.5)

    def __mul__(self, other: Any) -> "Tracked":
        other = Tracked.of(other)
        return Tracked(
            self.value * other.value, self.error * (abs(other.value) + other.error) + other.error * abs(self.value)
        )

    def __neg__(self) -> "Tracked":
        return Tracked(-self.value, self.error, 0)

    def __pow__(self, power: int) -> "Tracked":
        if power < 0:
            least = np.maximum(abs(self.value) - self.error, 0)
            return Tracked(1 / self.value, self.error / least / least) ** -power
        return Tracked(
            self.value**power, power * (abs(self.value) + self.error) ** max(power - 1, 0) * self.error, power
        )

    def __sub__(self, other: Any) -> "Tracked":
        return self + -other

    def __rsub__(self, other: Any) -> "Tracked":
        return -self + other

    def __truediv__(self, other: Any) -> "Tracked":
        return self * Tracked.of(other) ** -1

    def __rtruediv__(self, other: Any) -> "Tracked":
        return self**-1 * other

    def __eq__(self, other: object) -> bool:
        raise TypeError("a condition takes one point at a time")

    def __bool__(self) -> bool:
        raise TypeError("a condition takes one point at a time")

    __radd__, __rmul__, __hash__ = __add__, __mul__, object.__hash__


class _ArrayMachine(Machine):
    """Takes arrays through arithmetic, sums and exponentials. Anything else raises a TypeError."""

    def ball(self, value: Any) -> Any:
        return value if isinstance(value, Tracked) else super().ball(value)

    def add(self, *terms: Any) -> Any:
        arrays = [term for term in terms if isinstance(term, Tracked)]
        numbers = super().add(*(term for term in terms if not isinstance(term, Tracked)))
        return sum(arrays[1:], arrays[0]) + numbers if arrays else numbers

    def exp(self, value: Any) -> Any:
        if not isinstance(value, Tracked):
            return super().exp(value)
        result = np.exp(value.value)
        return Tracked(result, abs(result) * np.expm1(value.error), 2)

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
