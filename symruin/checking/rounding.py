"""Judge printed numbers against true ones."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, get_args

import sympy as sp

from symruin.checking.reading.cells import PrintedCell
from symruin.errors import ModelError, PrecisionError
from symruin.limits import MAX_DIGITS
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import GUARD_DIGITS
from symruin.value import Value

Accuracy = Literal["rounded", "truncated", "last digit", "wrong"]
# Returns the true values of some cells, to so many digits.
Source = Callable[[Sequence[PrintedCell], int], Sequence[Value]]
_RELATIONS = {"": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_EXTRA_DIGITS = (6, 20, 60)  # beyond those printed, in each round: only cells too close to call go on


@dataclass(frozen=True)
class CheckedCell:
    """A printed number beside the true one.

    `status` is "rounded" if it is the true value rounded to the digits printed, and "truncated" if it is the true
    value cut off there. "last digit" is one unit from the rounded value, or up to nine where that is under 1%.
    With a `relation` such as "<" the number is a bound, which is "rounded" if it holds and "wrong" if not.
    """

    arguments: dict[str, sp.Expr]
    printed: Decimal
    value: Value
    status: Accuracy
    label: str = ""
    line: int = field(default=0, compare=False)
    relation: str = field(default="", repr=False)

    @property
    def agrees(self) -> bool:
        """Whether the cell is correctly rounded."""
        return self.status == "rounded"


def judged(cells: Sequence[PrintedCell], source: Source, digits: int | None = None) -> list[CheckedCell]:
    """Return each cell with its true value. One that is too close to call is computed again, to more digits.

    A cell with more than `digits` significant digits agrees if it rounds to those of the true value, or is within half
    a unit of the last of them.
    """
    results: dict[int, CheckedCell] = {}
    figures = min(max(figures_in(cell.printed) for cell in cells), digits or MAX_DIGITS)
    for extra in _EXTRA_DIGITS:
        if waiting := [place for place in range(len(cells)) if place not in results]:
            values = source([cells[place] for place in waiting], min(max(figures, 9) + extra, MAX_DIGITS))
            for place, value in zip(waiting, values, strict=True):
                cell = cells[place]
                if status := _status(cell, value, digits, is_last=extra == _EXTRA_DIGITS[-1]):
                    results[place] = CheckedCell(
                        cell.arguments, cell.printed, value, status, cell.label, cell.line, cell.relation
                    )
    return [results[place] for place in range(len(cells))]


def figures_in(number: Decimal) -> int:
    """Return the number of significant digits that are printed."""
    return len(number.as_tuple().digits)


def in_last_places(number: Decimal) -> tuple[int, int]:
    """Return a finite number in units of its last digit, and the power of ten of that digit.

    >>> in_last_places(Decimal("-1.20"))
    (-120, -2)
    """
    sign, digits, exponent = number.as_tuple()
    return int(Decimal((sign, digits, 0))), int(exponent)


def _status(cell: PrintedCell, value: Value, digits: int | None, is_last: bool) -> Accuracy | None:
    """Return None where the value's own error could change the answer."""
    if value.imag:
        raise ModelError(f"line {cell.line}: the true value {value} is not real")
    mp = new_context(4 * value.digits + 64)
    true = mp.convert(value)
    if not (cell.printed.is_finite() and mp.isfinite(true)):
        size = 0 if cell.printed.is_finite() else float(cell.printed)
        return "rounded" if _RELATIONS[cell.relation](true, size) else "wrong"
    printed, place = in_last_places(cell.printed)
    spare = max(figures_in(cell.printed) - digits, 0) if digits else 0
    unit = mp.mpf(10) ** (place + spare)
    forms = {mp.mpf(printed) / 10**spare, mp.nint(mp.mpf(printed) / 10**spare)} if spare else {printed}
    true /= unit
    doubt = abs(true) * mp.mpf(10) ** (1 - value.digits)
    if value.digits >= MAX_DIGITS:  # no more can be asked for, so the digits that it holds in reserve must decide
        doubt = 2 * mp.convert(value.error) / unit + doubt / 10**GUARD_DIGITS
    low, high = (_best(_accuracy(form, true + side * doubt, cell.relation) for form in forms) for side in (-1, 1))
    if low == high:
        return low
    if not is_last:
        return None
    if cell.relation in ("<", ">"):
        raise PrecisionError(
            f"line {cell.line}: cannot tell the true value from its bound {cell.printed}", value.digits
        )
    if doubt > 1e-30:
        raise PrecisionError(f"line {cell.line}: cannot tell how {cell.printed} is rounded", value.digits)
    # To sixty more digits it lies on the boundary, as 0.125 does for two decimals: either side will do.
    return _best((low, high))


def _best(statuses: Iterable[Accuracy]) -> Accuracy:
    return min(statuses, key=get_args(Accuracy).index)


def _accuracy(printed: Any, true: Any, relation: str) -> Accuracy:
    """Both are in units of the last digit printed."""
    if relation:
        return "rounded" if _RELATIONS[relation](true, printed) else "wrong"
    gap = abs(printed - true)
    if 2 * gap <= 1:
        return "rounded"
    if gap < 1 and abs(printed) < abs(true):
        return "truncated"
    return "last digit" if 2 * gap <= 3 or (2 * gap <= 19 and 100 * gap < abs(true)) else "wrong"
