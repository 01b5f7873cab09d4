"""Raise the working precision until two runs agree."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from mpmath.libmp import NoConvergence

from symruin.errors import ModelError, PrecisionError, SymruinError
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.machine import Machine
from symruin.numeric.polyroots import RootMemory
from symruin.numeric.work import Unresolved, Work

GUARD_DIGITS = 4
_STEP = 32
_MACHINES = 16
_MOST_KEPT = 700_000


def bits_for(digits: int) -> int:
    """Return the bits to which a value must be right, guard digits included."""
    return math.ceil((digits + GUARD_DIGITS) * math.log2(10))


def digits_in(bits: float) -> int:
    """Return the digits that so many right bits would have delivered."""
    return max(int(bits * math.log10(2)) - GUARD_DIGITS, 0)


def settle(run: Callable[[int, int], Any], digits: int, is_zero: Callable[[], bool] | None = None) -> tuple[Any, Any]:
    """Return a value and an estimate of its error, from run(precision, failures) at rising precisions.

    `failures` counts the runs so far that shared no digit with the one before. A result of 0 must be exact.
    A value that never shows a digit may be a zero, which only `is_zero` can confirm.
    """
    target = bits_for(digits)
    prec = first = _STEP * (target // _STEP + 2)
    previous, previous_prec, failures, best, cause = None, 0, 0, 0.0, "the value may be zero, or undefined"
    while prec <= max(8 * first, first + MAX_EXTRA_BITS):
        try:
            value = run(prec, failures)
        except Unresolved as error:
            value, cause = None, str(error)
        except PrecisionError as error:
            raise PrecisionError(error.args[0], digits_in(best)) from None
        following = prec + _STEP
        if value is not None and previous is not None:
            mp = value.context
            gap = 0 if value == previous else abs(value - previous)
            agreed = math.inf if not gap else mp.mag(value) - mp.mag(gap) - 2 if mp.isfinite(gap) else -math.inf
            if agreed >= target:
                if value.imag and mp.mag(value.imag) < mp.mag(value) - target:
                    return value.real, gap + abs(value.imag)
                return value if value.imag else value.real, mp.convert(gap)
            best = max(best, agreed)
            if agreed > 8:
                following = max(following, prec + prec // 8, int(previous_prec - agreed) + target + _STEP)
            else:
                failures, following = failures + 1, 2 * prec
                if failures == 2 and is_zero is not None and is_zero():
                    return mp.zero, mp.zero
        elif value is None:
            failures, following = failures + 1, 2 * prec
        previous, previous_prec, prec = value, prec, _STEP * -(-following // _STEP)
    raise PrecisionError(
        f"the digits did not settle at a precision of {previous_prec:,} bits: {cause}", digits_in(best)
    )


class Runner:
    """Evaluates one compiled formula at many points, sharing its definitions between them. Not for two threads.

    `formula(machine, *values)` takes the values of `names`.
    `one_sided` names the parameters that cannot be negative, and `fixed` those that are integers.
    `length` is the size in bits of the longest number written in the formula.
    """

    def __init__(
        self,
        formula: Callable[..., Any],
        names: Iterable[str],
        one_sided: Iterable[str] = (),
        fixed: Iterable[str] = (),
        length: int = 0,
    ) -> None:
        self.formula, self.names = formula, tuple(names)
        self.one_sided, self.fixed, self.length = set(one_sided), set(fixed), length
        self.work = Work()
        self._memory: dict[str, RootMemory] = {}
        self._machines: dict[tuple[int, int], Machine] = {}

    def machine(self, prec: int, split: int = 0) -> Machine:
        """Return the machine for one precision. The least recently used ones are dropped."""
        machine = self._machines.pop((prec, split), None) or Machine(prec, self.work, self._memory, split)
        while len(self._machines) >= _MACHINES or sum(m.stored for m in self._machines.values()) > _MOST_KEPT:
            del self._machines[next(iter(self._machines))]
        self._machines[prec, split] = machine
        return machine

    def once(self, machine: Machine, values: Mapping[str, Any]) -> Any:
        """Return the result of one run, with no check of its digits."""
        machine.tidy()
        return self.formula(machine, *(values[name] for name in self.names))

    def value(
        self, values: Mapping[str, Any], digits: int, is_zero: Callable[[], bool] | None = None
    ) -> tuple[Any, Any]:
        """Return the value and an estimate of its error.

        A parameter is a Fraction, or a function that gives it at a machine's precision. Where the formula divides
        by zero, the value is its limit: the parameters are moved by an amount that shrinks from run to run, more
        slowly than the rounding error, and in a direction that changes.
        """
        lengths = [
            max(v.numerator.bit_length(), v.denominator.bit_length()) for v in values.values() if not callable(v)
        ]
        base = bits_for(digits) + _STEP + 2 * min(max([self.length, *lengths]), 1000)
        singular, runs, sizes = False, 0, []

        def run(prec: int, failures: int) -> Any:
            nonlocal singular, runs
            runs += 1
            nudge = math.isqrt(base * (base + prec))
            while True:
                machine = self.machine(prec + 2 * nudge if singular else prec, nudge if singular or failures > 1 else 0)
                point = {name: v(machine) if callable(v) else v for name, v in values.items()}
                result = self._attempt(machine, self._nudged(point, nudge, runs) if singular else point)
                if result is not None:
                    sizes.append(abs(result))
                    return result
                if singular:
                    raise ModelError("the formula is not defined at these values: it divides by zero")
                singular = True

        try:
            return settle(run, digits, is_zero)
        except PrecisionError:
            if singular and len(sizes) > 3 and sizes[-1] > 2 * sizes[-2] > 4 * sizes[-3]:
                raise ModelError("the formula has a pole at these values") from None
            raise

    def _attempt(self, machine: Machine, point: Mapping[str, Any]) -> Any:
        """Return the result of one run, or None at a singularity."""
        try:
            result = machine.mp.convert(self.once(machine, point))
        except SymruinError:
            raise
        except (NoConvergence, OverflowError, MemoryError) as error:
            raise PrecisionError(f"mpmath cannot evaluate a function in the formula here: {error}") from None
        except ZeroDivisionError:
            return None
        except ValueError as error:
            if "pole" in str(error):
                return None
            raise Unresolved("mpmath cannot evaluate a function in the formula here") from None
        except TypeError:
            raise ModelError("the formula needs a real number where these values give a complex one") from None
        return None if machine.mp.isnan(result) else result

    def _nudged(self, point: Mapping[str, Any], nudge: int, turn: int) -> dict[str, Any]:
        moved = dict(point)
        for place, (name, value) in enumerate(sorted(point.items())):
            if name not in self.fixed:
                side = 1 if name in self.one_sided and not value else (-1) ** (turn >> place % 2)
                step = Fraction(side * (101 + (place + 1) ** 2 * (2 * turn + 7) % 97), 128 << nudge)
                moved[name] = value + step * (value or 1)
        return moved
