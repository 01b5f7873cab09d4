"""Laws built from other laws."""

import operator
from collections import Counter
from functools import reduce
from typing import Any

import sympy as sp

from symruin.errors import ModelError
from symruin.laws.base import Law
from symruin.laws.parameters import completed, sum_condition, weights_from
from symruin.laws.phases import PhaseForm
from symruin.laws.positivity import check_density
from symruin.parsing.exact import as_list, sign
from symruin.parsing.text import shorten


def _laws_from(laws: Any) -> tuple[Law, ...]:
    parts = tuple(as_list(laws, "laws"))
    for part in parts:
        if not isinstance(part, Law):
            raise ModelError(f"laws must hold laws such as Exponential(rate=2), not {shorten(part)}")
        if part._is_abstract:
            raise ModelError("laws must be particular laws: an AbstractLaw already stands for any density")
    return parts


class Mixture(Law):
    """A weighted sum of densities. Weights may be negative while the density is not.

    >>> from symruin import Exponential
    >>> Mixture([Exponential(rate=1.5), Exponential(rate=3)], [2, -1]).pdf("x")
    -3*exp(-3*x) + 3*exp(-3*x/2)
    """

    def __init__(self, laws: Any, weights: Any) -> None:
        self.laws = _laws_from(laws)
        self._is_rational = all(law._is_rational for law in self.laws)
        self.weights = weights_from(weights, "weights")
        if len(self.laws) != len(self.weights):
            raise ModelError(
                f"weights must have one entry for each of the {len(self.laws)} laws, not {len(self.weights)}"
            )
        self._parts = [
            (weight, law) for weight, law in zip(completed(self.weights), self.laws, strict=True) if weight != 0
        ]
        self._freeze(self.laws, weights=self.weights)
        self._check_size()
        if any(sign(weight) == -1 for weight in self.weights):
            check_density(self, "weights")

    def _laplace(self, s: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law._laplace(s) for weight, law in self._parts))

    def _pdf(self, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law._pdf(x) for weight, law in self._parts))

    def _tail(self, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law._tail(x) for weight, law in self._parts))

    def _moment(self, k: int) -> sp.Expr:
        return sp.Add(*(weight * law._moment(k) for weight, law in self._parts))

    def _conditions(self) -> tuple[sp.Basic, ...]:
        return (*(test for law in self.laws for test in law._conditions()), *sum_condition(self.weights))

    def _poles(self) -> Counter[Any]:
        return reduce(operator.or_, (law._poles() for law in self.laws))

    def _own_phases(self) -> PhaseForm | None:
        initial: list[sp.Expr] = []
        rows: list[Any] = []
        for weight, law in self._parts:
            if sign(weight) == -1 or law._phases is None:
                return None
            rows += law._phases.shifted(len(initial))
            initial += [weight * start for start in law._phases.initial]
        return PhaseForm(tuple(initial), tuple(rows))


class Convolution(Law):
    """The sum of independent amounts.

    >>> from symruin import Exponential
    >>> Convolution([Exponential(rate=2), Exponential(rate=3)]).laplace("s")
    6/((s + 2)*(s + 3))
    """

    def __init__(self, laws: Any) -> None:
        self.laws = _laws_from(laws)
        self._is_rational = all(law._is_rational for law in self.laws)
        self._freeze(self.laws)
        self._check_size()

    def _laplace(self, s: sp.Symbol) -> sp.Expr:
        return sp.Mul(*(law._laplace(s) for law in self.laws))

    def _moment(self, k: int) -> sp.Expr:
        return sp.Add(*(law.mean for law in self.laws)) if k == 1 else super()._moment(k)

    def _conditions(self) -> tuple[sp.Basic, ...]:
        return tuple(test for law in self.laws for test in law._conditions())

    def _poles(self) -> Counter[Any]:
        return reduce(operator.add, (law._poles() for law in self.laws))

    def _own_phases(self) -> PhaseForm | None:
        forms = [form for law in self.laws if (form := law._phases) is not None]
        if len(forms) < len(self.laws):
            return None
        rows: list[Any] = []
        for form, following in zip(forms, [*forms[1:], None], strict=True):
            starts = enumerate(following.initial if following else (), len(rows) + len(form.rows))
            onward = {j: start for j, start in starts if start != 0}
            for row, leaving in zip(form.shifted(len(rows)), form.exits, strict=True):
                rows.append(row | {j: leaving * start for j, start in onward.items() if leaving != 0})
        return PhaseForm(forms[0].initial + (sp.S.Zero,) * (len(rows) - len(forms[0].rows)), tuple(rows))
