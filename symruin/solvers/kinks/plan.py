"""How hard a run tries, and the runs that settle a value."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from symruin.errors import PrecisionError
from symruin.limits import MAX_WORK
from symruin.numeric.runtime.work import Work
from symruin.value import Value, make_value

METHOD = "cells"
# In bits: a first run that only finds the sizes, the agreement beyond the digits, and the step between two runs.
_PILOT, _GUARD, _STEP = 14, 7, 7
# Budgets: the bits that may be lost to cancellation, and the smallest size that is looked for.
_MOST_LOST, _MOST_DEPTH = 160, 30_000
_GROWTH = 2.8  # the work grows like this power of the terms, or a little less; measured


@dataclass(frozen=True)
class Plan:
    """A run follows each function to `bits` bits of its own size, while that is above 2**-depth."""

    bits: int
    depth: int
    is_entire: bool = False

    @property
    def terms(self) -> int:
        """The terms of a cell's series. Each gains a factor of 5.8 on a cell one width from a singular point.

        Those of powers times exponentials fall like a factorial.
        """
        count = int(0.42 * self.bits)
        return 4 + (min(count, int(1.6 * self.bits**0.64)) if self.is_entire else count)

    @property
    def precision(self) -> int:
        """The bits of the numbers that go in and come out. Two runs round them differently."""
        return self.bits + 40


def shared_bits(bits: int) -> int:
    """Return a precision that neighbouring runs have in common, so that they share the values of special functions."""
    return max(bits + -bits % 64, 128)


class Outcome(NamedTuple):
    """A value, and the size of the function that it was read from."""

    value: Any
    size: Any


Attempt = Callable[[Plan], Sequence[Outcome]]


def settled(run: Attempt, digits: int, work: Work, is_entire: bool, lead: int) -> list[Value]:
    """Return the values on which two runs agree. They differ in their degrees, their meshes and their rounding.

    A value is expected to be `lead` bits better than its plan.
    """
    goal = math.ceil(digits * math.log2(10)) + _GUARD
    plan, before, earlier, reached = Plan(_PILOT, 16, is_entire), None, 0, 0.0
    while plan.bits <= goal + _MOST_LOST and plan.depth <= _MOST_DEPTH:
        work.restart()
        try:
            now = run(plan)
        except PrecisionError as error:
            raise PrecisionError(error.args[0], _digits(reached)) from None
        mp = now[0].value.context
        depth = max(4 - mp.mag(size) if size else 2 * _MOST_DEPTH for _, size in now)
        if depth > plan.depth + 8:
            plan = replace(plan, depth=depth if depth < plan.depth + plan.bits else 3 * plan.depth + 16)
            continue
        bits = max(goal - lead, plan.bits + _STEP)
        if before is not None:
            gaps = [abs(new.value - old.value) + mp.eps * abs(new.value) for new, old in zip(now, before, strict=True)]
            pairs = list(zip((new.value for new in now), gaps, strict=True))
            agreed = min(float(mp.log(abs(value) / gap, 2)) if value else 0 for value, gap in pairs)
            if agreed >= goal:
                return [make_value(value, gap, digits, METHOD) for value, gap in pairs]
            reached = max(reached, agreed)
            if earlier > _PILOT:
                bits = max(bits, earlier + int(goal - agreed) + 2 if agreed > 4 else 3 * plan.bits // 2)
        if bits > (most := _affordable(plan, work.spent, bits)):
            possible = min(max(_digits(most + lead - _STEP), _digits(reached)), digits - 1)
            raise PrecisionError(
                f"{digits} digits are past the limit on work here: the method 'cells' can give about {possible}",
                possible,
            )
        before, earlier, plan = now, plan.bits, Plan(bits, max(depth, 0), is_entire)
    raise PrecisionError("the cells did not settle: the value may be zero, or too small to reach", _digits(reached))


def _affordable(plan: Plan, spent: float, bits: int) -> int:
    """Return the most bits, up to these, that a run can have if two of them are to stay within the limit on work."""
    while bits > plan.bits and 2 * spent * (replace(plan, bits=bits).terms / plan.terms) ** _GROWTH > MAX_WORK:
        bits -= 1
    return bits


def _digits(bits: float) -> int:
    return max(int((bits - _GUARD) * math.log10(2)), 0)
