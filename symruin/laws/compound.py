"""Laws built from other laws."""

import math
import operator
from collections import Counter
from collections.abc import Callable
from functools import cached_property, reduce
from itertools import product
from typing import Any

import sympy as sp

from symruin.algebra.series import Series
from symruin.errors import ModelError
from symruin.laws import evaluators, sampling
from symruin.laws.base import Law
from symruin.laws.inspection.positivity import check_density
from symruin.laws.parameters import completed, sum_condition, weights_from
from symruin.laws.phases import PhaseForm
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import as_list, sign
from symruin.parsing.text import shorten

_MOST_SUMMANDS = 64  # a budget: multiplied out, a sum of mixtures grows exponentially


def _laws_from(laws: Any) -> tuple[Law, ...]:
    parts = tuple(as_list(laws, "laws"))
    for part in parts:
        if not isinstance(part, Law):
            raise ModelError(f"laws must hold laws such as Exponential(rate=2), not {shorten(part)}")
        if part.is_abstract:
            raise ModelError("laws must be particular laws: an AbstractLaw already stands for any density")
    return parts


class _Compound(Law):
    """What a law inherits from the laws that it is made of."""

    _members: tuple[Law, ...]

    def tail_decay(self) -> sp.Expr | None:
        rates = [law.tail_decay() for law in self._members]
        return sp.S.Zero if 0 in rates else None if None in rates else sp.Min(*rates)

    def is_heavy(self) -> sp.Basic | None:
        tests = [law.is_heavy() for law in self._members]
        return sp.true if sp.true in tests else None if None in tests else sp.Or(*tests)

    def _plainly_valid(self) -> sp.Basic:
        return sp.And(*(law._plainly_valid() for law in self._members))

    def _ripples(self) -> list[tuple[float, float]]:
        return [ripple for law in self._members for ripple in law._ripples()]

    def break_points(self) -> list[sp.Expr]:
        return [place for law in self._members for place in law.break_points()]


class Mixture(_Compound):
    """A weighted sum of densities. Weights may be negative while the density is not.

    >>> from symruin import Exponential
    >>> Mixture([Exponential(rate=1.5), Exponential(rate=3)], [2, -1]).pdf("2*log(2)")
    21/64
    """

    def __init__(self, laws: Any, weights: Any) -> None:
        self.laws = _laws_from(laws)
        self.is_rational = all(law.is_rational for law in self.laws)
        self.weights = weights_from(weights, "weights")
        if len(self.laws) != len(self.weights):
            raise ModelError(
                f"weights must have one entry for each of the {len(self.laws)} laws, not {len(self.weights)}"
            )
        pairs = zip(completed(self.weights), self.laws, strict=True)
        self._parts = [(weight, law) for weight, law in pairs if weight != 0]
        self._members = tuple(law for _, law in self._parts)
        self.freeze(self.laws, weights=self.weights)
        self._check_size()
        if any(sign(weight) == -1 for weight in self.weights):
            check_density(self, "weights")

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law.transform(s) for weight, law in self._parts))

    def density(self, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law.density(x) for weight, law in self._parts))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law.tail(x) for weight, law in self._parts))

    def _moment(self, k: int) -> sp.Expr:
        moments = [law.moment(k) for law in self._members]
        if sp.oo in moments:
            return sp.oo
        return sp.Add(*(weight * moment for (weight, _), moment in zip(self._parts, moments, strict=True)))

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        parts = [(weight, law.generating(rate)) for weight, law in self._parts]
        if any(value is None or (value == sp.oo and sign(weight) == -1) for weight, value in parts):
            return None
        return sp.oo if any(value == sp.oo for _, value in parts) else sp.Add(*(sp.Mul(*part) for part in parts))

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law.stop_loss(x) for weight, law in self._parts))

    @cached_property
    def sampler(self) -> sampling.Sampler:
        weights = [weight for weight, _ in self._parts]
        if any(sign(weight) == -1 for weight in weights):
            return super().sampler
        return sampling.mixed(weights, [law.sampler for law in self._members])

    def evaluator(self, work: Work) -> evaluators.Transform:
        return evaluators.mixed([(weight, law.evaluator(work)) for weight, law in self._parts])

    def has_atoms(self) -> bool:
        return any(law.has_atoms() for law in self._members)

    def _summands(self) -> list[tuple[Law, ...]]:
        return [summands for law in self._members for summands in law._summands()]

    def conditions(self) -> tuple[sp.Basic, ...]:
        return (*(test for law in self.laws for test in law.conditions()), *sum_condition(self.weights))

    def is_heavy(self) -> sp.Basic | None:
        tests = [(weight, law.is_heavy()) for weight, law in self._parts]
        known = sp.Or(*(sp.Ne(weight, 0) & test for weight, test in tests if test is not None))
        return known if known == sp.true or all(test is not None for _, test in tests) else None

    def _plainly_valid(self) -> sp.Basic:
        return sp.And(super()._plainly_valid(), *(weight >= 0 for weight, _ in self._parts))

    def _poles(self) -> Counter[Any]:
        return reduce(operator.or_, (law._poles() for law in self.laws))

    def _own_phases(self) -> PhaseForm | None:
        initial: list[sp.Expr] = []
        rows: list[Any] = []
        for weight, law in self._parts:
            if sign(weight) == -1 or law.phase_form is None:
                return None
            rows += law.phase_form.shifted(len(initial))
            initial += [weight * start for start in law.phase_form.initial]
        return PhaseForm(tuple(initial), tuple(rows))


class Convolution(_Compound):
    """The sum of independent amounts.

    >>> from symruin import Exponential
    >>> Convolution([Exponential(rate=2), Exponential(rate=3)]).laplace("s")
    6/((s + 2)*(s + 3))
    """

    def __init__(self, laws: Any) -> None:
        self.laws = self._members = _laws_from(laws)
        self.is_rational = all(law.is_rational for law in self.laws)
        self.freeze(self.laws)
        self._check_size()

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return sp.Mul(*(law.transform(s) for law in self.laws))

    def _moment(self, k: int) -> sp.Expr:
        if k == 1:
            return sp.Add(*(law.mean for law in self.laws))
        if self.is_rational:
            return super()._moment(k)
        if any(law.moment(k) == sp.oo for law in self.laws):
            return sp.oo
        series = (Series(law.moment(n) / sp.factorial(n) for n in range(k + 1)) for law in self.laws)
        return reduce(operator.mul, series).terms[k] * sp.factorial(k)

    def density(self, x: sp.Symbol) -> sp.Expr:
        return super().density(x) if self.is_rational else self._folded(x, lambda law, at: law.density(at))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        if self.is_rational:
            return super().tail(x)
        return self.laws[0].tail(x) + self._folded(x, lambda law, at: law.tail(at), alone=False)

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        values = [law.generating(rate) for law in self.laws]
        return sp.oo if sp.oo in values else None if None in values else sp.Mul(*values)

    def _folded(self, x: sp.Symbol, part: Callable[[Law, sp.Symbol], sp.Expr], alone: bool = True) -> sp.Expr:
        """Return the convolution of the first density with a function of the sum of the other amounts."""
        first, *others = self.laws
        if not others:
            return part(first, x) if alone else sp.S.Zero
        v, rest = sp.Dummy("v", positive=True), sp.Dummy(positive=True)
        return sp.Integral(first.density(v) * part(Convolution(others), rest).subs(rest, x - v), (v, 0, x))

    @cached_property
    def sampler(self) -> sampling.Sampler:
        parts = [law.sampler for law in self.laws]
        return lambda random, count: reduce(operator.add, (part(random, count) for part in parts))

    def evaluator(self, work: Work) -> evaluators.Transform:
        return evaluators.convolved([law.evaluator(work) for law in self.laws])

    def has_atoms(self) -> bool:
        return all(law.has_atoms() for law in self.laws)

    def _summands(self) -> list[tuple[Law, ...]]:
        choices = [law._summands() for law in self.laws]
        if math.prod(map(len, choices)) > _MOST_SUMMANDS:
            return [(self,)]
        return [sum(choice, ()) for choice in product(*choices)]

    def conditions(self) -> tuple[sp.Basic, ...]:
        return tuple(test for law in self.laws for test in law.conditions())

    def _poles(self) -> Counter[Any]:
        return reduce(operator.add, (law._poles() for law in self.laws))

    def _own_phases(self) -> PhaseForm | None:
        forms = [form for law in self.laws if (form := law.phase_form) is not None]
        if len(forms) < len(self.laws):
            return None
        rows: list[Any] = []
        for form, following in zip(forms, [*forms[1:], None], strict=True):
            starts = enumerate(following.initial if following else (), len(rows) + len(form.rows))
            onward = {j: start for j, start in starts if start != 0}
            for row, leaving in zip(form.shifted(len(rows)), form.exits, strict=True):
                rows.append(row | {j: leaving * start for j, start in onward.items() if leaving != 0})
        return PhaseForm(forms[0].initial + (sp.S.Zero,) * (len(rows) - len(forms[0].rows)), tuple(rows))
