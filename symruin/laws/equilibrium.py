"""The equilibrium law of another: that of a ladder height, or of the wait that a stationary process begins with."""

from collections import Counter
from functools import cached_property
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.algebra.requirements import Requirement
from symruin.algebra.series import quotient
from symruin.errors import ModelError
from symruin.laws import evaluators, on_arrays, sampling
from symruin.laws.atoms import Constant, total
from symruin.laws.base import Law
from symruin.laws.erlang import Exponential, MixedErlang, _Stages
from symruin.laws.heavy import Lomax
from symruin.laws.pieces import AT, Pieces, TailPiece, count_up_to, stop_losses
from symruin.laws.spliced import Uniform
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.parsing.text import shorten


def equilibrium_of(law: Law) -> Law:
    """Return the equilibrium law, in the law's own family where it stays there."""
    general = Equilibrium(law)
    if isinstance(law, Constant):
        return Uniform(0, law.value)
    if isinstance(law, Lomax):
        return Lomax(law.shape - 1, scale=law.scale)
    if isinstance(law, _Stages) and all(weight.is_number for weight in law._shapes.values()):
        beyond = [sp.Add(*(w for n, w in law._shapes.items() if n > k)) for k in range(max(law._shapes))]
        weights = [weight / sp.Add(*beyond) for weight in beyond]
        return MixedErlang(weights, rate=law.rate) if len(weights) > 1 else Exponential(rate=law.rate)
    return general


class Equilibrium(Law):
    """The law with the density P(X > x)/E[X]. `Law.equilibrium` makes it."""

    def __init__(self, law: Any) -> None:
        if not isinstance(law, Law):
            raise ModelError(f"law must be a law such as Exponential(rate=2), not {shorten(law)}")
        if law.mean == sp.oo:
            raise ModelError(f"{shorten(law, 200)} has an infinite mean, and so no equilibrium law")
        self.law, self.is_rational, self.is_abstract = law, law.is_rational, law.is_abstract
        self.freeze(law)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols among the parameters."""
        return self.law.free_symbols

    @cached_property
    def rational_form(self) -> RationalFunction:
        form = self.law.rational_form
        s = form.numerator.gen
        top = (form.denominator - form.numerator).quo(sp.Poly(s, s))
        return RationalFunction(top.mul_ground(form.denominator.TC()).quo_ground(top.TC()), form.factors)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self.rational_form(s) if self.is_rational else (1 - self.law.transform(s)) / (self.law.mean * s)

    def density(self, x: sp.Symbol) -> sp.Expr:
        return self.law.tail(x) / self.law.mean

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return super().tail(x) if self.is_rational else self.law.stop_loss(x) / self.law.mean

    def _tail_at(self, point: sp.Expr) -> sp.Expr:
        if self.free_symbols or not point.is_number or (atoms := self.law.atom_list()) is None:
            return super()._tail_at(point)
        above = atoms[count_up_to(atoms, point) :]
        return (total(above) - point * total(above, 0)) / self.law.mean

    def _moment(self, k: int) -> sp.Expr:
        return self.law._moment(k + 1) / ((k + 1) * self.law.mean)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self.law.conditions()

    def _plainly_valid(self) -> sp.Basic:
        return self.law._plainly_valid()

    def requirements(self) -> list[Requirement]:
        return self.law.requirements()

    def _poles(self) -> Counter[Any]:
        return self.law._poles()

    def tail_decay(self) -> sp.Expr | None:
        return self.law.tail_decay()

    def is_heavy(self) -> sp.Basic | None:
        return self.law.is_heavy()

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        if rate == 0:
            return sp.S.One
        whole = self.law.generating(rate)
        return whole if whole in (None, sp.oo) else (whole - 1) / (self.law.mean * rate)

    def _ripples(self) -> list[tuple[float, float]]:
        return self.law._ripples()

    def break_points(self) -> list[sp.Expr]:
        return self.law.break_points()

    def _own_pieces(self) -> Pieces | None:
        whole = self.law.tail_pieces(AT)
        if whole is None or len(whole) == 1:
            return whole and super()._own_pieces()
        forms = zip(whole, stop_losses(whole), strict=True)
        return [TailPiece(piece.start, sp.S.Zero, form / self.law.mean) for piece, form in forms]

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return self.law.scaled(factor).equilibrium()

    @cached_property
    def sampler(self) -> sampling.Sampler:
        if (atoms := self.law.atom_list()) is None:
            return super().sampler
        # A uniform share of an amount that is drawn in proportion to its size.
        amounts, chances = (sampling.doubles(column) for column in zip(*atoms, strict=True))
        biased = sampling.chosen(amounts, amounts * chances)
        return lambda random, count: biased(random, count) * (1 - random.random(count))

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        return on_arrays.equilibrium(self.law.array_transform, self.law.mean)

    def evaluator(self, work: Work) -> evaluators.Transform:
        if self.is_rational:
            return super().evaluator(work)
        inner, mean = self.law.evaluator(work), self.law.mean

        def transform(s: Any, step: Any, number: int, bits: int, count: int) -> list[list[Any]]:
            mp, points = s.context, [s + k * step for k in range(number)]
            # The quotient (1 - p(s))/s cancels near 0, and each derivative more so.
            lost = (count + 1) * max([0, *(8 - mp.mag(point * approximate(mean, mp)) for point in points if point)])
            wide = new_context(max(bits, mp.prec) + 32 * (1 + lost // 32))
            s, step, scale = wide.convert(s), wide.convert(step), approximate(mean, wide)
            rows, deeper = [], count + (not all(points))
            for k, row in enumerate(inner(s, step, number, bits + 32 * (lost // 32 + 1), deeper)):
                tops = [1 - row[0], *(-part for part in row[1:])]
                # The terms are those of a series in h at s - h.
                parts = quotient(tops, [s + k * step, -1], count, wide.convert) if points[k] else row[1:]
                rows.append([mp.convert(part / scale) for part in parts])
            return rows

        return transform
