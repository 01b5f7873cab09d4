"""What a policy pays of an amount: up to a limit, a share of it, or its excess over a deductible."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin.algebra.requirements import Requirement
from symruin.errors import ModelError, UnsupportedError
from symruin.laws import evaluators, on_arrays, pieces, sampling
from symruin.laws.atoms import Atomic, total
from symruin.laws.base import Law
from symruin.laws.compound import Mixture
from symruin.laws.inspection.survey import Survey
from symruin.laws.pieces import AT, Atoms, Densities, Pieces, TailPiece, UnknownOrderError, compare, put
from symruin.laws.spliced import Spliced
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import exact, nonnegative, positive, real, sign
from symruin.parsing.text import shorten

_MOST_CASES = 50  # a budget: with a symbol for the amount, a mean has a case for each piece that it may fall in
_RAREST = 0.02  # the least share of amounts above a deductible for which the others are drawn and dropped


def limited(law: Law, limit: Any) -> Law:
    """Return the law of min(X, limit)."""
    law, limit = _particular(law), real(limit, "limit", infinite=True)
    if limit == sp.oo:
        return law
    limit, largest = positive(limit, "limit"), _largest(law, "a limit")
    if largest != sp.oo and sign(limit - largest) in (0, 1):
        return law
    if isinstance(law, Limited | LimitedAtoms) and sign(limit - law.amount) == -1:
        return limited(law.law, limit)
    return Limited(law, limit) if law.atom_list() is None else LimitedAtoms(law, limit)


def scaled(law: Law, factor: Any) -> Law:
    """Return the law of factor X."""
    law, factor = _particular(law), positive(factor, "factor")
    return law if factor == 1 else law._own_scaled(factor) or Scaled(law, factor)


def excess(law: Law, deductible: Any) -> Law:
    """Return the law of X - deductible, given that it is above 0."""
    law, deductible = _particular(law), nonnegative(deductible, "deductible")
    if deductible == 0:
        return law
    if (largest := _largest(law, "a deductible")) != sp.oo and sign(deductible - largest) in (0, 1):
        raise ModelError(f"deductible must be below the largest amount, {shorten(largest)}, not {shorten(deductible)}")
    return law._own_excess(deductible) or Excess(law, deductible)


def _particular(law: Any) -> Law:
    if not isinstance(law, Law) or law.is_abstract:
        raise ModelError(f"limited, scaled and excess need a particular law, not {shorten(law)}")
    return law


def _largest(law: Law, purpose: str) -> sp.Expr:
    """Return the largest amount, or infinity if none is known."""
    if law.is_rational:
        return sp.oo
    if (atoms := law.atom_list()) is not None:
        return atoms[-1][0]
    if (whole := law.tail_pieces(AT)) is not None:
        return whole[-1].start if whole[-1].tail == 0 else sp.oo
    if not law.free_symbols or law.tail(AT).has(sp.InverseLaplaceTransform):
        raise UnsupportedError(f"{purpose} needs an explicit tail, and {shorten(law, 200)} has none: use FromDensity")
    return sp.oo


class _Changed(Law):
    """A law that a method of another makes, with one amount. It is spelled as that call."""

    def __init__(self, law: Law, amount: sp.Expr) -> None:
        self.law, self.amount = law, amount
        self.freeze(law, amount)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return (*self.law.conditions(), self.amount > 0)

    def _plainly_valid(self) -> sp.Basic:
        return self.law._plainly_valid()

    def requirements(self) -> list[Requirement]:
        return self.law.requirements()

    def _ripples(self) -> list[tuple[float, float]]:
        return self.law._ripples()

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return getattr(self.law.scaled(factor), str(self._spelled_as))(factor * self.amount)


class _Cut(_Changed, Spliced):
    """A law that keeps the pieces on one side of the amount."""

    # The test that the amount falls before the end of a piece.
    _before: type[sp.Rel]

    def _cut(self, whole: Pieces, i: int) -> Pieces:
        """Return the pieces, if the amount falls in the piece with this index."""
        raise NotImplementedError

    def _own_pieces(self) -> Pieces | None:
        if (whole := self.law.tail_pieces(AT)) is None:
            return None
        ends = (end for _, end in pieces.spans(whole))
        return self._cut(whole, next(i for i, end in enumerate(ends) if self._before(compare(self.amount, end), 0)))

    def _expectation(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        whole = self.law.tail_pieces(AT)
        if self._kept_pieces is not None or whole is None or len(whole) > _MOST_CASES:
            return super()._expectation(function)
        places = [
            (i, end) for i, (piece, end) in enumerate(pieces.spans(whole)) if piece.tail != 0 or self._before is sp.Le
        ]
        cuts = [self._cut(whole, i) for i, _ in places]
        values = [pieces.expectation(cut, self._densities(cut), function) for cut in cuts]
        return sp.Piecewise(
            *zip(values, [*(self._before(self.amount, end) for _, end in places[:-1]), True], strict=True)
        )

    def _moment(self, k: int) -> sp.Expr:
        moment = super()._moment(k)
        if k == 1 and moment.has(sp.Integral) and self.law.mean != sp.oo:
            closed = self._mean_from(put(self.law.stop_loss(AT), self.amount))
            return moment if closed.has(sp.Integral) else closed
        return moment

    def _mean_from(self, stop_loss: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def break_points(self) -> list[sp.Expr]:
        return self._breaks_by_symbols() if self._kept_pieces is None else super().break_points()

    def _breaks_by_symbols(self) -> list[sp.Expr]:
        """Return the places that may be breaks."""
        raise NotImplementedError


class Limited(_Cut):
    """The law of min(X, amount)."""

    _spelled_as, _before = "limited", sp.Le

    def _cut(self, whole: Pieces, i: int) -> Pieces:
        return pieces.joined([*whole[: i + 1], TailPiece(self.amount, put(whole[i].tail, self.amount), sp.S.Zero)])

    def _densities(self, found: Pieces) -> Densities:
        # The law's own density is neater than the derivative of its tail.
        return (
            super()._densities(found) if self.law.break_points() else [(sp.S.Zero, self.amount, self.law.density(AT))]
        )

    def _mean_from(self, stop_loss: sp.Expr) -> sp.Expr:
        return self.law.mean - stop_loss

    def _breaks_by_symbols(self) -> list[sp.Expr]:
        return [*self.law.break_points(), self.amount]

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return sp.Piecewise((self.law.tail(x), x < self.amount), (0, True))

    def has_atoms(self) -> bool:
        return True

    def _own_excess(self, deductible: sp.Expr) -> Law:
        return self.law.excess(deductible).limited(self.amount - deductible)

    @cached_property
    def sampler(self) -> sampling.Sampler:
        whole, limit = self.law.sampler, sampling.double(self.amount)
        return lambda random, count: np.minimum(whole(random, count), limit)


class LimitedAtoms(_Changed, Atomic):
    """The same for finitely many atoms, which may be thousands."""

    _spelled_as = "limited"
    _own_excess = Limited._own_excess

    def __init__(self, law: Law, amount: sp.Expr) -> None:
        atoms: Atoms = law.atom_list() or ()
        try:
            below = pieces.count_up_to(atoms, amount, sp.Lt)
            self._atoms = self._ordered = (*atoms[:below], (amount, total(atoms[below:], 0)))
        except UnknownOrderError:
            self._atoms = tuple((sp.Min(value, amount, evaluate=False), chance) for value, chance in atoms)
            self._ordered = None
        super().__init__(law, amount)


class Excess(_Cut):
    """The law of X - amount, given that it is above 0."""

    _spelled_as, _before = "excess", sp.Lt

    def _cut(self, whole: Pieces, i: int) -> Pieces:
        mass = put(whole[i].tail, self.amount)
        above = pieces.shifted([TailPiece(self.amount, sp.S.Zero, whole[i].tail), *whole[i + 1 :]], -self.amount)
        return [TailPiece(start, atom / mass, tail / mass) for start, atom, tail in above]

    @cached_property
    def _mass(self) -> sp.Expr:
        """P(X > amount)."""
        return self.law._tail_at(self.amount) if self.law.has_atoms() else put(self.law.tail(AT), self.amount)

    @cached_property
    def is_rational(self) -> bool:  # type: ignore[override]
        if self.law.is_rational:
            return True
        found = self._kept_pieces
        return found is not None and len(found) == 1 and bool(self.transform(AT).is_rational_function(AT))

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self._rational_transform.xreplace({AT: s}) if self.law.is_rational else super().transform(s)

    @cached_property
    def _rational_transform(self) -> sp.Expr:
        """The density solves the law's own differential equation, from its derivatives at the deductible."""
        form, derivative, values = self.law.rational_form, self.law.density(AT), []
        for _ in range(form.degree):
            values.append(sp.expand_mul(put(derivative, self.amount)))
            derivative = sp.expand_mul(derivative.diff(AT))
        bottom = form.denominator.all_coeffs()
        top = [sp.expand_mul(sp.Add(*(bottom[k - j] * values[j] for j in range(k + 1)))) for k in range(form.degree)]
        return bottom[-1] * sp.Add(*(part / top[-1] * AT**k for k, part in enumerate(top[::-1]))) / form.bottom(AT)

    def _moment(self, k: int) -> sp.Expr:
        if self.is_rational:
            return Law._moment(self, k)
        whole = self.law.moment(k)
        if whole.has(sp.oo):
            # With symbols, the moment is finite where the law's own is.
            cases = whole.args if isinstance(whole, sp.Piecewise) else [(whole, True)]
            finite = None if whole == sp.oo else super()._moment(k)
            return sp.Piecewise(*((value if value == sp.oo else finite, test) for value, test in cases))
        return super()._moment(k)

    def _densities(self, found: Pieces) -> Densities:
        return super()._densities(found) if self.law.break_points() else [(sp.S.Zero, sp.oo, self.density(AT))]

    def _mean_from(self, stop_loss: sp.Expr) -> sp.Expr:
        return stop_loss / self._mass

    def _breaks_by_symbols(self) -> list[sp.Expr]:
        return [place - self.amount for place in self.law.break_points()]

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return put(self.law.tail(AT), x + self.amount) / self._mass if self._kept_pieces is None else super().tail(x)

    def density(self, x: sp.Symbol) -> sp.Expr:
        if self.law.has_atoms():
            return super().density(x)
        return put(self.law.density(AT), x + self.amount) / self._mass

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return put(self.law.stop_loss(AT), x + self.amount) / self._mass

    def has_atoms(self) -> bool:
        return self.law.has_atoms() and (self._kept_pieces is None or super().has_atoms())

    def conditions(self) -> tuple[sp.Basic, ...]:
        largest = _largest(self.law, "a deductible")
        return (*self.law.conditions(), self.amount >= 0, *([self.amount < largest] * (largest != sp.oo)))

    def tail_decay(self) -> sp.Expr | None:
        return self.law.tail_decay()

    def is_heavy(self) -> sp.Basic | None:
        return self.law.is_heavy()

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        if self.is_rational or self.tail_decay() == sp.oo:
            return super().generating(rate)
        if (whole := self.law.generating(rate)) in (None, sp.oo):
            return whole
        return 1 + (whole - self.law.limited(self.amount).laplace(-rate)) * sp.exp(-rate * self.amount) / self._mass

    def _poles(self) -> Counter[Any]:
        return self.law._poles() if self.law.is_rational else super()._poles()

    def _own_excess(self, deductible: sp.Expr) -> Law:
        return self.law.excess(self.amount + deductible)

    def _turn(self) -> float:
        return self.law._turn()

    @cached_property
    def _shares(self) -> list[tuple[sp.Expr, Law]]:
        """The excesses of a mixture's members, each of which knows where its own mass lies, with their weights."""
        parts = self.law._parts if isinstance(self.law, Mixture) and not self.is_rational else []
        shares = ((weight * law._tail_at(self.amount) / self._mass, law) for weight, law in parts)
        return [(share, law.excess(self.amount)) for share, law in shares if share != 0]

    def evaluator(self, work: Work) -> evaluators.Transform:
        parts = [(share, law.evaluator(work)) for share, law in self._shares]
        return evaluators.mixed(parts) if parts else super().evaluator(work)

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        if self._shares:
            return on_arrays.mixed([(share, law.array_transform) for share, law in self._shares])
        if self.is_rational:
            return super().array_transform
        survey = Survey(density := self.density(evaluators.X), sp.S.Zero)
        return on_arrays.integrated(density, *survey.peak(survey.scales()), self._turn())

    @cached_property
    def sampler(self) -> sampling.Sampler:
        if (share := float(approximate(self._mass, new_context(64)).real)) < _RAREST:
            return sampling.tabulated(sampling.evaluated(self.tail(evaluators.X)), self.break_points())
        whole, deductible = self.law.sampler, sampling.double(self.amount)

        def sampler(random: "np.random.Generator", count: int) -> np.ndarray:
            kept = np.empty(0)
            while len(kept) < count:
                drawn = whole(random, min(math.ceil((count - len(kept)) / share) + 8, 1 << 20))
                kept = np.concatenate([kept, drawn[drawn > deductible] - deductible])
            return kept[:count]

        return sampler


class Scaled(_Changed):
    """The law of amount X, for a law that has no family."""

    _spelled_as, _analysis = "scaled", None

    def __init__(self, law: Law, amount: sp.Expr) -> None:
        self.is_rational = law.is_rational
        super().__init__(law, amount)

    def laplace(self, s: Any) -> sp.Expr:
        return self.law.laplace(self.amount * exact(s, "s"))

    def transform(self, s: sp.Symbol) -> sp.Expr:
        v = sp.Dummy()
        return self.law.transform(v).xreplace({v: self.amount * s})

    def density(self, x: sp.Symbol) -> sp.Expr:
        return put(self.law.density(AT), x / self.amount) / self.amount

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return put(self.law.tail(AT), x / self.amount)

    def _tail_at(self, point: sp.Expr) -> sp.Expr:
        return self.law._tail_at(point / self.amount)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return self.amount * put(self.law.stop_loss(AT), x / self.amount)

    def _moment(self, k: int) -> sp.Expr:
        moment = self.law.moment(k)
        return moment if moment == sp.oo else self.amount**k * moment

    def tail_decay(self) -> sp.Expr | None:
        decay = self.law.tail_decay()
        return decay if decay in (None, sp.oo) else decay / self.amount

    def is_heavy(self) -> sp.Basic | None:
        return self.law.is_heavy()

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        return self.law.generating(self.amount * rate)

    def _own_pieces(self) -> Pieces | None:
        whole = self.law.tail_pieces(AT)
        return whole and [TailPiece(self.amount * a, atom, put(tail, AT / self.amount)) for a, atom, tail in whole]

    def break_points(self) -> list[sp.Expr]:
        return [self.amount * place for place in self.law.break_points()]

    def has_atoms(self) -> bool:
        return self.law.has_atoms()

    def _ripples(self) -> list[tuple[float, float]]:
        return [(decay / float(self.amount), wave / float(self.amount)) for decay, wave in self.law._ripples()]

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return self.law.scaled(factor * self.amount)

    def evaluator(self, work: Work) -> evaluators.Transform:
        return evaluators.scaled(self.law.evaluator(work), self.amount)

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        return on_arrays.scaled(self.law.array_transform, self.amount)

    @cached_property
    def sampler(self) -> sampling.Sampler:
        whole, factor = self.law.sampler, sampling.double(self.amount)
        return lambda random, count: factor * whole(random, count)
