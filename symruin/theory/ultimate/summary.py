"""The mean, spread and shape of the time of ruin, from its first four moments given ruin."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import sympy as sp

from symruin.algebra.factoring import factored
from symruin.formula import Formula
from symruin.theory.derivation import Derivation
from symruin.theory.ultimate.moments import ruin_time_moment
from symruin.value import Value

Entry = TypeVar("Entry")

# Each statistic, with the number of moments it needs. They serve symbols and numbers alike.
STATISTICS: dict[str, tuple[int, Callable[[Sequence[Any], Callable[[Any], Any]], Any]]] = {
    "mean": (1, lambda central, sqrt: central[1]),
    "variance": (2, lambda central, sqrt: central[2]),
    "cv": (2, lambda central, sqrt: sqrt(central[2]) / central[1]),
    "skewness": (3, lambda central, sqrt: central[3] / sqrt(central[2]) ** 3),
    "kurtosis": (4, lambda central, sqrt: central[4] / central[2] ** 2),
}


@dataclass(frozen=True)
class Summary(Generic[Entry]):
    """The time of ruin given ruin. The kurtosis is not the excess: it is 3 for a normal law.

    At zero loading the mean and the variance are infinite, and the three ratios are None.
    """

    mean: Entry
    variance: Entry
    cv: Entry | None
    skewness: Entry | None
    kurtosis: Entry | None

    def items(self) -> list[tuple[str, Entry | None]]:
        """Return each statistic with its name."""
        return [(field.name, getattr(self, field.name)) for field in fields(self)]

    def _repr_markdown_(self) -> str | None:
        return parts_as_markdown("Statistic of T, given ruin", self.items())


def parts_as_markdown(heading: str, items: Sequence[tuple[str, Any]]) -> str | None:
    """Return named values as a table, and formulas one under another. Arrays give None: a notebook shows the repr."""
    parts = [(name, part) for name, part in items if part is not None]
    if all(isinstance(part, Formula) for _, part in parts):
        return "\n\n".join(f"`{name}`\n\n{part.markdown()}" for name, part in parts)
    if not all(isinstance(part, Value) for _, part in parts):
        return None
    rows = [f"| `{name}` | {part._repr_latex_()} |" for name, part in parts]
    return "\n".join([f"| {heading} | Value |", "|:--|:--|", *rows])


def central_terms(moments: Sequence[Any], order: int) -> list[Any]:
    """Return the terms that sum to the mean, for order 1, or to a central moment. `moments[0]` is 1."""
    if order == 1:
        return [moments[1]]
    return [math.comb(order, k) * moments[order - k] * (-moments[1]) ** k for k in range(order + 1)]


def is_infinite(name: str, order: int) -> bool:
    """Say whether a statistic that needs more than `order` finite moments is infinite, not a ratio of infinities."""
    return name in ("mean", "variance") or order >= (1 if name == "cv" else 2)


def statistic(d: Derivation, name: str, moment: Callable[..., sp.Expr] = ruin_time_moment) -> sp.Expr:
    """Return one statistic of the summary as an expression."""
    count, combine = STATISTICS[name]
    moments = [moment(d, k, conditional=True) for k in range(count + 1)]
    if moments[-1] == sp.oo:
        d.where.clear()
        return sp.oo if is_infinite(name, moments.index(sp.oo) - 1) else sp.nan
    outright = not d.where
    if count > 1 and not outright:
        moments[1:] = [d.define(f"m{k}", (), moment) for k, moment in enumerate(moments) if k]
    central = [sp.Add(*central_terms(moments, order)) for order in range(count + 1)]
    if not outright:
        return combine(central, sp.sqrt)
    # A loading that the conditions make positive can leave the square root.
    loading, positive = d.process.loading, sp.Dummy(positive=True)
    known = {loading: positive} if loading.is_Symbol else {}
    return combine([factored(part).xreplace(known) for part in central], sp.sqrt).xreplace({positive: loading})
