"""Phase-type laws."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.errors import ModelError
from symruin.laws.base import Law
from symruin.laws.parameters import FLOAT_SLACK, advice, brief, completed, slack, sum_condition, weights_from
from symruin.laws.phases import PhaseForm
from symruin.parsing.exact import as_list, is_float, real, sign
from symruin.parsing.text import shorten


class PhaseType(Law):
    """The time until a Markov chain is absorbed, from its initial probabilities and its sub-generator by rows.

    `normalize=True` takes a fit as printed: `initial` is divided by its sum, and a row that sums above 0 has its
    diagonal lowered. Each may miss by up to 1e-3, relative.

    >>> PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]]).laplace("s")
    18/(s**3 + 9*s**2 + 27*s + 18)
    """

    is_rational = True

    def __init__(self, initial: Any, generator: Any, *, normalize: bool = False) -> None:
        self.initial = weights_from(initial, "initial", normalize)
        if any(sign(start) == -1 for start in self.initial):
            raise ModelError("initial must hold probabilities of 0 or above: for negative weights, use Mixture")
        rows = as_list(
            generator.tolist() if isinstance(generator, sp.MatrixBase | np.matrix) else generator, "generator"
        )
        if len(rows) != len(self.initial):
            raise ModelError(f"generator must have {len(self.initial)} rows, like initial, not {len(rows)}")
        self.generator = tuple(_row(row, i, len(rows), normalize) for i, row in enumerate(rows))
        sparse = tuple({j: rate for j, rate in enumerate(row) if rate != 0} for row in self.generator)
        self._form = PhaseForm(completed(self.initial), sparse)
        _check_absorption(self._form)
        self.freeze(self.initial, self.generator)

    @cached_property
    def rational_form(self) -> RationalFunction:
        return RationalFunction.of_matrix(self._form.initial, self._form.rows, self._form.exits)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self.rational_form(s)

    def conditions(self) -> tuple[sp.Basic, ...]:
        rates = [-rate > 0 if i == j else rate >= 0 for i, row in enumerate(self._form.rows) for j, rate in row.items()]
        return (*rates, *(part >= 0 for part in (*self.initial, *self._form.exits)), *sum_condition(self.initial))

    def _plainly_valid(self) -> sp.Basic:
        return self.rational_form.denominator.TC() > 0

    def _poles(self) -> Counter[Any]:
        return Counter({self: len(self.initial)})

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return PhaseType(self.initial, [[rate / factor for rate in row] for row in self.generator])

    def _own_phases(self) -> PhaseForm:
        return self._form


def _row(values: Any, i: int, size: int, normalize: bool) -> tuple[sp.Expr, ...]:
    name = f"generator row {i + 1}"
    given = as_list(values, name)
    if len(given) != size:
        raise ModelError(f"{name} must have {size} entries, not {len(given)}")
    row = [sp.S.Zero if type(value) is int and not value else real(value, name) for value in given]
    if sign(row[i]) in (0, 1):
        raise ModelError(f"{name} must have a diagonal entry below 0, not {shorten(row[i])}")
    if any(sign(rate) == -1 for j, rate in enumerate(row) if j != i):
        raise ModelError(f"{name} must have entries of 0 or above off the diagonal")
    total = sp.Add(*row)
    if sign(total) == 1:
        if not (total.is_number and row[i].is_number):
            raise ModelError(f"{name} must sum to 0 or less, not to {shorten(total)}")
        if not (total <= FLOAT_SLACK and any(map(is_float, given))) and total > slack(normalize, given) * -row[i]:
            raise ModelError(f"{name} must sum to 0 or less, not to {brief(total)}: {advice(total / -row[i])}")
        row[i] -= total
    return tuple(row)


def _check_absorption(form: PhaseForm) -> None:
    leaving = {i for i, rate in enumerate(form.exits) if sign(rate) != 0}
    while more := {i for i, row in enumerate(form.rows) if i not in leaving and not leaving.isdisjoint(row)}:
        leaving |= more
    if trapped := set(range(len(form.rows))) - leaving:
        raise ModelError(f"generator never ends from phase {min(trapped) + 1}: it must reach a row that sums below 0")
