"""Laws built from other laws."""

import math
import operator
from collections import Counter
from collections.abc import Callable
from functools import cached_property, reduce
from itertools import product
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.rational import PartialFraction
from symruin.algebra.series import Series
from symruin.errors import ModelError
from symruin.laws import evaluators, on_arrays, pieces, sampling
from symruin.laws.atoms import merged, pieces_of
from symruin.laws.base import Law
from symruin.laws.inspection.positivity import check_density
from symruin.laws.parameters import completed, sum_condition, weights_from
from symruin.laws.phases import PhaseForm
from symruin.laws.pieces import AT, Atoms, Pieces, UnknownOrderError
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

    def laplace(self, s: Any) -> sp.Expr:
        value = super().laplace(s)
        # A bounded member has a value where its closed form reads 0/0.
        return (
            self._joined_values([law.laplace(s) for law in self._members])
            if not self.is_rational and value.has(sp.nan, sp.zoo)
            else value
        )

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

    def atom_list(self) -> Atoms | None:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms | None:
        lists = [atoms for law in self._members if (atoms := law.atom_list()) is not None]
        try:
            return self._joined_atoms(lists) if len(lists) == len(self._members) else None
        except UnknownOrderError:
            return None

    def _own_pieces(self) -> Pieces | None:
        if self._atoms is not None:
            return pieces_of(self._atoms)
        if self.is_rational:
            return super()._own_pieces()
        lists = [found for law in self._members if (found := law.tail_pieces(AT)) is not None]
        return self._joined_pieces(lists) if len(lists) == len(self._members) else None

    def _joined_values(self, values: list[sp.Expr]) -> sp.Expr:
        """Return the transform at a point, from those of the members."""
        raise NotImplementedError

    def _joined_atoms(self, lists: list[Atoms]) -> Atoms | None:
        raise NotImplementedError

    def _joined_pieces(self, lists: list[Pieces]) -> Pieces | None:
        raise NotImplementedError


class Mixture(_Compound):
    """A weighted sum of laws. Weights may be negative while the density is not.

    With `normalize=True`, weights that miss 1 by up to 1e-3, as printed ones do, are divided by their sum.

    >>> from symruin import Exponential
    >>> Mixture([Exponential(rate=1.5), Exponential(rate=3)], [2, -1]).pdf("2*log(2)")
    21/64
    """

    def __init__(self, laws: Any, weights: Any, *, normalize: bool = False) -> None:
        self.laws = _laws_from(laws)
        self.is_rational = all(law.is_rational for law in self.laws)
        self.weights = weights_from(weights, "weights", normalize)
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

    def _joined_values(self, values: list[sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * value for (weight, _), value in zip(self._parts, values, strict=True)))

    def _tail_at(self, point: sp.Expr) -> sp.Expr:
        return self._joined_values([law._tail_at(point) for law in self._members])

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Mixture([law.scaled(factor) for law in self.laws], self.weights)

    def density(self, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law.density(x) for weight, law in self._parts))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weight * law.tail(x) for weight, law in self._parts))

    def _moment(self, k: int) -> sp.Expr:
        moments = [law.moment(k) for law in self._members]
        if sp.oo in moments:
            return sp.oo
        return self._joined_values(moments)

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

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        return on_arrays.mixed([(weight, law.array_transform) for weight, law in self._parts])

    def has_atoms(self) -> bool:
        return any(law.has_atoms() for law in self._members)

    def _joined_atoms(self, lists: list[Atoms]) -> Atoms:
        pairs = zip(self._parts, lists, strict=True)
        return merged((amount, weight * chance) for (weight, _), atoms in pairs for amount, chance in atoms)

    def _joined_pieces(self, lists: list[Pieces]) -> Pieces:
        return pieces.mixed([(weight, found) for (weight, _), found in zip(self._parts, lists, strict=True)])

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
        return reduce(operator.ior, (law._poles() for law in self.laws), Counter())

    def _partial_fractions(self) -> list[PartialFraction] | None:
        fractions = []
        for weight, law in self._parts:
            if (own := law._partial_fractions()) is None:
                return None
            fractions += [(weight * coefficient, shift, power) for coefficient, shift, power in own]
        return fractions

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
        self._check_density()
        if self._spliced:
            return pieces.density_of(self._spliced, x)
        return super().density(x) if self._needs_inverse else self._folded(x, lambda law, at: law.density(at))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        if self._spliced:
            return pieces.tail_of(self._spliced, x)
        if self._needs_inverse:
            return super().tail(x)
        return self.laws[0].tail(x) + self._folded(x, lambda law, at: law.tail(at), alone=False)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return (
            pieces.cases(self._spliced, x, pieces.stop_losses(self._spliced)) if self._spliced else super().stop_loss(x)
        )

    @cached_property
    def _spliced(self) -> Pieces | None:
        """The pieces, if there are several."""
        return self.tail_pieces(AT) if any(law.break_points() for law in self.laws) else None

    @property
    def _needs_inverse(self) -> bool:
        return self.is_rational or any(law.has_atoms() for law in self.laws)

    def _joined_values(self, values: list[sp.Expr]) -> sp.Expr:
        return sp.Mul(*values)

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Convolution([law.scaled(factor) for law in self.laws])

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

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        return on_arrays.convolved([law.array_transform for law in self.laws])

    def has_atoms(self) -> bool:
        return all(law.has_atoms() for law in self.laws)

    def break_points(self) -> list[sp.Expr]:
        return [piece.start for piece in self._spliced[1:]] if self._spliced else super().break_points()

    def _joined_atoms(self, lists: list[Atoms]) -> Atoms | None:
        atoms = lists[0]
        for more in lists[1:]:
            if len(atoms) * len(more) > 4 * limits.MAX_ATOMS:
                return None
            atoms = merged((a + b, p * q) for (a, p), (b, q) in product(atoms, more))
        return atoms

    def _joined_pieces(self, lists: list[Pieces]) -> Pieces | None:
        found: Pieces | None = lists[0]
        for more in lists[1:]:
            found = found and pieces.convolved(found, more)
        return found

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
