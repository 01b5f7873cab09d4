"""The kinds of record that a paper's module holds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import sympy as sp

from symruin.checking.reading.cells import PrintedCell
from symruin.checking.rounding import Source
from symruin.checking.sides import Side
from symruin.checking.table import model_source
from symruin.formula import Formula
from symruin.models import RiskModel
from symruin.parsing.exact import exact
from symruin.quantities import QUANTITIES
from symruin.value import Value

SPARE_DIGITS = 10


class Slip(sp.Function):
    """Slip(printed, right) marks a place where the printed form and the corrected one differ."""

    nargs = 2


@dataclass(frozen=True)
class Equation:
    """One printed expression, and what it should equal. `correction` describes `corrected` in words.

    `as_printed` is false for a form that the paper does not have: a printed one with some of its faults mended.
    """

    label: str
    what: str
    printed: Formula
    reference: Formula | Side
    corrected: Formula | None = None
    correction: str = ""
    ranges: Mapping[str, Any] = field(default_factory=dict)
    as_printed: bool = True


@dataclass(frozen=True)
class Column:
    """The cells of a table that have one source. A cell that fails is also compared with the `alternative`."""

    table: str
    quantity: str
    model: str
    cells: Sequence[PrintedCell]
    source: Source
    alternative: tuple[str, Source] | None = None


@dataclass(frozen=True)
class Paper:
    """A paper's records, built when they are asked for. `ranges` keeps its series quick to sum."""

    key: str
    citation: str
    equations: Callable[[], Iterable[Equation]]
    columns: Callable[[], Iterable[Column]]
    unchecked: Sequence[tuple[str, str]]
    ranges: Mapping[str, Any]


def cells(text: str, place: int, down: str, **fixed: Any) -> list[PrintedCell]:
    """Return one column of a table typed with spaces, whose column 0 holds the argument `down`.

    >>> cells("2 0.3546 0.3649", 2, "t", u=1)
    [PrintedCell(arguments={'u': 1, 't': 2}, printed=Decimal('0.3649'), label='', line=0)]
    """
    rows = [line.split() for line in text.strip().splitlines()]
    given = {name: exact(value, name, infinite=True) for name, value in fixed.items()}
    return [PrintedCell(given | {down: exact(row[0], down)}, Decimal(row[place])) for row in rows]


def column(table: str, title: str, model: RiskModel, quantity: str, own: Sequence[PrintedCell]) -> Column:
    """Return cells that are values of one of a model's quantities."""
    return Column(table, title, repr(model), own, model_source(model, QUANTITIES[quantity]))


def combination(weights: Sequence[Any], values: Sequence[Value], digits: int) -> Value:
    """Return a linear combination of values that have SPARE_DIGITS more digits, to lose where they cancel."""
    total = sp.Add(*(weight * exact(str(value), "value") for weight, value in zip(weights, values, strict=True)))
    return Formula(total).evaluate(digits=digits)
