"""Laws that are known by the pieces of their tail."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import sympy as sp

from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.laws import elementary, evaluators, pieces, sampling
from symruin.laws.base import Law
from symruin.laws.evaluators import X
from symruin.laws.inspection.survey import Survey
from symruin.laws.pieces import AT, Densities, Pieces, TailPiece
from symruin.numeric.laplace_integrals import Piece
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import exact, nonnegative, positive, sign
from symruin.parsing.text import shorten


class Spliced(Law):
    """A subclass defines `_own_pieces`, and its transform, density and moments follow. By default it is bounded."""

    is_rational = False
    _analysis = None

    @property
    def _known(self) -> Pieces:
        if (found := self.tail_pieces(AT)) is None:
            raise UnsupportedError(
                f"this needs to know the order of the breaks of {shorten(self)}: give numbers for them"
            )
        return found

    def _densities(self, found: Pieces) -> Densities:
        return pieces.densities(found)

    def _expectation(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return pieces.expectation(self._known, self._densities(self._known), function)

    def laplace(self, s: Any) -> sp.Expr:
        # Where the closed form reads 0/0, the integral is another.
        point = exact(s, "s")
        if point.is_number and not self.is_rational and self.tail_decay() == sp.oo and point != 0:
            return self._expectation(lambda x: sp.exp(-point * x))
        return super().laplace(s)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self._expectation(lambda x: sp.exp(-s * x))

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        return self.laplace(-rate) if self.tail_decay() == sp.oo else super().generating(rate)

    def density(self, x: sp.Symbol) -> sp.Expr:
        self._check_density()
        return pieces.density_of(self._known, x)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return pieces.tail_of(self._known, x)

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return pieces.cases(self._known, x, pieces.stop_losses(self._known))

    def _moment(self, k: int) -> sp.Expr:
        if not k:
            return sp.S.One
        moment = self._expectation(lambda x: x**k)
        return min(moment, sp.expand_mul(moment), key=sp.count_ops)

    def tail_decay(self) -> sp.Expr | None:
        return sp.oo

    def is_heavy(self) -> sp.Basic | None:
        return sp.false

    def break_points(self) -> list[sp.Expr]:
        return [piece.start for piece in self._known[1:]]

    def has_atoms(self) -> bool:
        return any(piece.atom != 0 for piece in self._known)

    def evaluator(self, work: Work) -> evaluators.Transform:
        if self.is_rational:
            return super().evaluator(work)
        parts: list[tuple[sp.Expr, evaluators.Transform]] = []
        if atoms := tuple((piece.start, piece.atom) for piece in self._known if piece.atom != 0):
            parts.append((sp.S.One, elementary.of_atoms(atoms, work)))
        for constant, form, low, high in self._forms(closed=True):
            parts.append((constant, elementary.of_terms(pieces.closed_terms(form, X) or [], low, high, work)))
        parts += [(constant, evaluators.integrated([piece], work)) for constant, piece in self._integrands]
        return evaluators.mixed(parts)

    def _forms(self, closed: bool) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]]:
        """Yield the constant, the form and the ends of each density with a closed transform, or of each other one."""
        for low, high, density in self._densities(self._known):
            constant, form = pieces.put(density, X).as_independent(X, as_Add=False)
            if closed == (pieces.closed_terms(form, X) is not None):
                yield constant, form, low, high

    @cached_property
    def _integrands(self) -> list[tuple[sp.Expr, Piece]]:
        """The constant and the piece of each density that needs a quadrature, with a step that finds its mass."""
        found = [(constant, self._integrand(*rest)) for constant, *rest in self._forms(closed=False)]
        # A density whose path may be turned has no narrow spike to miss.
        if not found or self._turn():
            return found
        closed = (c * pieces.area(form, X, low, high) for c, form, low, high in self._forms(closed=True))
        # The law that this one is cut from may use up the usual slack.
        known, slack = sp.Add(*closed, *(piece.atom for piece in self._known)), 16 * evaluators.MASS_SLACK
        fine, missed = evaluators.resolved(found, known, slack)
        if abs(missed) > slack:
            raise PrecisionError(
                f"the integral of the density misses a mass of {float(abs(missed)):.3g}: it may have a narrow spike"
            )
        return [(constant, piece) for (constant, _), piece in zip(found, fine, strict=True)]

    def _integrand(self, density: sp.Expr, low: sp.Expr, high: sp.Expr) -> Piece:
        function, start = evaluators.function_of(density, X), evaluators.constant(low)
        if high != sp.oo:
            return Piece(function, start, evaluators.constant(high))
        survey = Survey(density, low)
        return Piece(function, start, None, *survey.peak(survey.scales()), self._turn())


class Uniform(Spliced):
    """The law with the density 1/(high - low) from `low`, which may be 0, to `high`.

    In SciPy it is `uniform(low, high - low)`, and in R `dunif(x, low, high)`.

    >>> law = Uniform(1, 4)
    >>> law.mean, law.cdf(2)
    (5/2, 1/3)
    """

    _always_valid = True

    def __init__(self, low: Any, high: Any) -> None:
        self.low, self.high = nonnegative(low, "low"), positive(high, "high")
        if sign(self.high - self.low) in (0, -1):
            raise ModelError(f"high must be above low, which is {shorten(self.low)}, not {shorten(self.high)}")
        self.freeze(self.low, self.high)

    def _own_pieces(self) -> Pieces:
        zero, falling = sp.S.Zero, (self.high - AT) / (self.high - self.low)
        before = [] if self.low == 0 else [TailPiece(zero, zero, sp.S.One)]
        return [*before, TailPiece(self.low, zero, falling), TailPiece(self.high, zero, zero)]

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return (sp.exp(-self.low * s) - sp.exp(-self.high * s)) / ((self.high - self.low) * s)

    def _moment(self, k: int) -> sp.Expr:
        return sp.Add(*(self.low**i * self.high ** (k - i) for i in range(k + 1))) / (k + 1)

    def conditions(self) -> tuple[sp.Basic, ...]:
        return self.low >= 0, self.high > self.low

    def _own_scaled(self, factor: sp.Expr) -> Law:
        return Uniform(factor * self.low, factor * self.high)

    def _own_excess(self, deductible: sp.Expr) -> Law | None:
        low = self.low - deductible
        return None if sign(low) is None else Uniform(low if sign(low) == 1 else 0, self.high - deductible)

    @cached_property
    def sampler(self) -> sampling.Sampler:
        high, width = sampling.double(self.high), sampling.double(self.high - self.low)
        return lambda random, count: high - width * random.random(count)
