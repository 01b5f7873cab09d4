"""What every law offers."""

from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symruin import limits
from symruin.algebra.breaks import split
from symruin.algebra.rational import PartialFraction, RationalFunction
from symruin.algebra.requirements import IsDensity, IsNonnegative, Requirement
from symruin.errors import ModelError, UnsupportedError
from symruin.laws import evaluators, on_arrays, pieces, sampling
from symruin.laws.frozen import Frozen
from symruin.laws.inspection.analysis import Analysis
from symruin.laws.inspection.expansion import T, limit
from symruin.laws.phases import PhaseForm, coxian_form
from symruin.laws.pieces import AT, Atoms, Pieces, TailPiece, UnknownOrderError
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import exact, real, whole
from symruin.parsing.text import shorten

_S = sp.Dummy("s")
_X = sp.Dummy("x", nonnegative=True)
_POSITIVE = sp.Dummy("x", positive=True)
# Quadrature can show only that a mass is close to 1.
_MASS_SLACK = sp.Rational(1, 10**20)
# Users' laws may define a capability under the name that it first had.
_FIRST_NAMES = {"_laplace": "transform", "_pdf": "density", "_tail": "tail", "_decay": "tail_decay"}
_FIRST_NAMES |= {"_is_rational": "is_rational", "_conditions": "conditions"}


class Cut(NamedTuple):
    """Where `condition` holds, the density at y is the integral of exp(-x y) `weight` over x > `start`.

    The weight is positive. `tail` is the real part of the transform of P(X > y) at -x, on its cut. If `start` is above
    0, the transform is infinite there.
    """

    start: sp.Expr
    weight: sp.Expr
    tail: sp.Expr
    condition: sp.Basic = sp.true


class Law(Frozen):
    """The law of a positive amount.

    A subclass checks its parameters, calls `freeze`, and defines `transform`. The other capabilities follow from
    that, and may be overridden by neater forms. `docs/architecture.md` lists them.
    """

    # True for a law that has no particular form, and so no numbers.
    is_abstract = False
    # True if `conditions` is all that symbolic parameters must satisfy.
    _always_valid = False

    def __init_subclass__(cls) -> None:
        for old, new in _FIRST_NAMES.items():
            # The nearest definition, under either name and perhaps in a plain mixin, answers to both.
            own = next(vars(base) for base in cls.__mro__ if old in vars(base) or new in vars(base))
            if own.get(old) is not own.get(new):
                member = own.get(new, own.get(old))
                setattr(cls, old, own.get(old, member))
                setattr(cls, new, member)

    def laplace(self, s: Any) -> sp.Expr:
        """Return E[exp(-s X)], continued to the whole plane if it is rational.

        >>> from symruin import Erlang
        >>> Erlang(2, rate=3).laplace(1)
        9/16
        """
        point = exact(s, "s")
        if point == 0 and not self.is_rational:
            return sp.S.One
        value = self.transform(_S).xreplace({_S: point})
        return self.rational_form(point) if self.is_rational and value.has(sp.nan, sp.zoo) else value

    def pdf(self, x: Any) -> sp.Expr:
        """Return the density. A symbol x is taken to be 0 or above. A law with an atom has none, and raises."""
        point = real(x, "x", infinite=True)
        self._check_density()
        if point.is_negative or point == sp.oo:
            return sp.S.Zero
        if point.is_number or self.is_rational:
            return self.density(_X).subs(_X, point).xreplace({sp.zoo: sp.oo})
        return self.density(_POSITIVE).subs(_POSITIVE, point)

    def cdf(self, x: Any) -> sp.Expr:
        """Return P(X <= x). A symbol x is taken to be 0 or above."""
        point = real(x, "x", infinite=True)
        if point == sp.oo:
            return sp.S.One
        return sp.S.Zero if point.is_nonpositive else 1 - self._tail_at(point)

    def _tail_at(self, point: sp.Expr) -> sp.Expr:
        return self.tail(_X).subs(_X, point)

    def _check_density(self) -> None:
        if self.has_atoms():
            raise UnsupportedError(f"{shorten(self, 200)} has an atom, and so no density: use cdf")

    @cached_property
    def mean(self) -> sp.Expr:
        """E[X]."""
        return self.moment(1)

    def moment(self, k: Any) -> sp.Expr:
        """Return E[X**k] for a whole number k."""
        return self._moment(whole(k, "k", 0, limits.MAX_ORDER))

    def equilibrium(self) -> "Law":
        """Return the law with the density (1 - cdf)/mean. It is rational if this one is. The mean must be finite.

        >>> from symruin import Erlang
        >>> Erlang(2, rate=3).equilibrium().mean
        1/2
        """
        from symruin.laws.equilibrium import equilibrium_of  # it is a subclass of this

        return equilibrium_of(self)

    def limited(self, limit: Any) -> "Law":
        """Return the law of min(X, limit).

        >>> from symruin import Exponential
        >>> Exponential(rate=2).limited(3).mean
        1/2 - exp(-6)/2
        """
        from symruin.laws import policy  # its laws are subclasses of this

        return policy.limited(self, limit)

    def scaled(self, factor: Any) -> "Law":
        """Return the law of factor X.

        >>> from symruin import Erlang
        >>> Erlang(2, rate=3).scaled("1/2")
        Erlang(2, rate=6)
        """
        from symruin.laws import policy

        return policy.scaled(self, factor)

    def excess(self, deductible: Any) -> "Law":
        """Return the law of X - deductible, given that it is above 0. It is rational if this one is.

        >>> from symruin import Erlang
        >>> Erlang(2, rate=3).excess(1)
        MixedErlang(['3/4', '1/4'], rate=3)
        """
        from symruin.laws import policy

        return policy.excess(self, deductible)

    def _own_scaled(self, factor: sp.Expr) -> "Law | None":
        """Return the law of factor X, if it stays in a family."""
        return None

    def _own_excess(self, deductible: sp.Expr) -> "Law | None":
        """Return the law of the excess over a deductible, if it stays in a family."""
        return None

    def transform(self, s: sp.Symbol) -> sp.Expr:
        """Return E[exp(-s X)] as an expression in a symbol."""
        raise NotImplementedError

    def density(self, x: sp.Symbol) -> sp.Expr:
        """Return the density as an expression in a symbol that is 0 or above."""
        if self.is_rational:
            return self.rational_form.inverse_laplace(x)
        if self._analysis and (found := self._analysis.pieces):
            self._check_density()
            return pieces.density_of(found, x)
        return sp.InverseLaplaceTransform(self.transform(_S), _S, x, None)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        """Return P(X > x), likewise."""
        if self._analysis and (found := self._analysis.pieces):
            return pieces.tail_of(found, x)
        if not self.is_rational:
            return sp.InverseLaplaceTransform((1 - self.transform(_S)) / _S, _S, x, None)
        form = self.rational_form
        top = (form.denominator - form.numerator).quo(sp.Poly(form.numerator.gen, form.numerator.gen))
        return RationalFunction(top, form.factors).inverse_laplace(x)

    def _moment(self, k: int) -> sp.Expr:
        if not self.is_rational:
            return (self._analysis or Analysis(self.transform(_S), _S)).moment(k)
        return sp.factor((-1) ** k * sp.factorial(k) * self.rational_form.maclaurin(k + 1)[k])

    @cached_property
    def is_rational(self) -> bool:
        """Whether the transform is a rational function."""
        return bool(self.transform(_S).is_rational_function(_S))

    @cached_property
    def _analysis(self) -> Analysis | None:
        """What the transform shows of a law that is known by nothing else."""
        return None if self.is_rational or type(self).density is not Law.density else Analysis(self.transform(_S), _S)

    def sum_density(self, n: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        """Return the density of the sum S of n >= 1 amounts, if it is one expression in n."""
        return None

    def sum_tail(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        """Return P(S > x), for a law that has `sum_density`."""
        v = sp.Dummy("v", nonnegative=True)
        return sp.Integral(self.sum_density(n, v), (v, x, sp.oo))

    def sum_shortfall(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        """Return E[max(x - S, 0)], likewise."""
        v = sp.Dummy("v", nonnegative=True)
        return sp.Integral((x - v) * self.sum_density(n, v), (v, 0, x))

    def conditions(self) -> tuple[sp.Basic, ...]:
        """Return the inequalities that symbolic parameters must satisfy."""
        return ()

    def _plainly_valid(self) -> sp.Basic:
        """Return a condition under which those inequalities are enough."""
        return sp.S(self._always_valid)

    def requirements(self) -> list[Requirement]:
        """Return what symbolic parameters must satisfy beyond those inequalities, for a formula to enforce."""
        if not self.free_symbols or (plainly := self._plainly_valid()) == sp.true:
            return []
        needs = f"the formula needs {shorten(self, 200)}"
        text, mass = f"{needs} to have a density, 0 or above everywhere", f"{needs} to integrate to 1"
        if self.is_rational:
            whole = sp.Eq(sp.cancel(self.rational_form(sp.S.Zero)), 1)
            return [(mass, plainly | whole), (text, IsDensity.of(self.rational_form, plainly))]
        if (density := self.density(_POSITIVE)).has(sp.Integral, sp.InverseLaplaceTransform):
            return []
        whole = sp.Lt(abs(sp.Integral(density, (_POSITIVE, 0, sp.oo)) - 1), _MASS_SLACK, evaluate=False)
        return [(text, IsNonnegative(plainly, sp.Lambda(_POSITIVE, density), sp.S.One)), (mass, plainly | whole)]

    def _poles(self) -> Counter[Any]:
        """Return the most poles that the transform can have, counted by what causes them."""
        return Counter({self: self.rational_form.degree} if self.is_rational else {})

    def evaluator(self, work: Work) -> evaluators.Transform:
        """Return a new evaluator of the transform and its derivatives. The parameters must be numbers."""
        return evaluators.closed(self.transform(evaluators.S), work)

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        """The transform on arrays, if there is one. It is asked only of a law without atoms or breaks."""
        return on_arrays.closed(self.transform(evaluators.S))

    def tail_decay(self) -> sp.Expr | None:
        """Return the rate below which E[exp(rate X)] is finite: 0 for a heavy tail, and None if it is not known."""
        if not self.is_rational:
            return self._analysis.decay if self._analysis else sp.S.Zero
        return None if self.free_symbols else sp.Rational(str(min(-pole.real for pole in self._numeric_poles())))

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        """Return E[exp(rate X)] at a rate up to `tail_decay`, where it may be infinite, or None if it is not known."""
        if (decay := self.tail_decay()) is not None and rate < decay:
            return self.transform(_S).xreplace({_S: -rate})
        return sp.oo if self.is_rational else limit(self.transform(_S).xreplace({_S: T - rate}))

    def is_heavy(self) -> sp.Basic | None:
        """Return the condition for a heavy tail, or None if it is not known."""
        if self.is_rational:
            return sp.false
        decay = None if self.free_symbols or self.is_abstract else self.tail_decay()
        return None if decay is None else sp.S(decay == 0)

    def cut(self, x: sp.Symbol) -> Cut | None:
        """Return the transform on its cut, if the density is known to be a continuous mixture of exponentials."""
        return None

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        """Return E[max(X - x, 0)], for a finite mean."""
        if self.is_rational:
            return self.mean * self.equilibrium().tail(x)
        v = sp.Dummy("v", positive=True)
        return self.mean - sp.Integral(self.tail(v), (v, 0, x))

    def _ripples(self) -> list[tuple[float, float]]:
        """Return the rate of decay and the frequency of each oscillation that the density is known to hold."""
        if self._analysis:
            return self._analysis.ripples
        poles = self._numeric_poles() if self.is_rational else []
        return [(float(-pole.real), float(pole.imag)) for pole in poles if pole.imag > 0]

    def _turn(self) -> float:
        """Return the angle by which an integral of the density to infinity may be turned, at no loss of digits."""
        return 0.0

    def tail_pieces(self, x: sp.Symbol) -> list[TailPiece] | None:
        """Return P(X > x) as analytic pieces in order, from 0 on, each with the atom at its start.

        A smooth law has one piece. There are none if only a transform is known, or if symbols decide the order.

        >>> from symruin import Exponential
        >>> Exponential(rate=2).limited(3).tail_pieces(sp.Symbol("x"))
        [TailPiece(start=0, atom=0, tail=exp(-2*x)), TailPiece(start=3, atom=exp(-6), tail=0)]
        """
        return pieces.renamed(self._kept_pieces, x)

    @cached_property
    def _kept_pieces(self) -> Pieces | None:
        try:
            return self._own_pieces()
        except UnknownOrderError:
            return None

    def _own_pieces(self) -> Pieces | None:
        """Return the pieces in `AT`."""
        if self._analysis and self._analysis.pieces:
            return self._analysis.pieces
        if (tail := self.tail(AT)).has(sp.InverseLaplaceTransform):
            return None
        try:
            tails = split(tail, AT)
        except UnsupportedError:
            return None
        if any(form.has(sp.Piecewise) for _, form in tails):
            return None
        whole = pieces.from_tails(tails, self.has_atoms())
        return list(pieces.along(whole, pieces.rising([*(piece.start for piece in whole), *self.break_points()])))

    def atom_list(self) -> Atoms | None:
        """Return the amounts in order, each with its probability, for a law that is nothing but finitely many atoms."""
        found = self.tail_pieces(AT) if self.has_atoms() else None
        if found is None or any(piece.tail.has(AT) for piece in found):
            return None
        return tuple((piece.start, piece.atom) for piece in found if piece.atom != 0)

    def break_points(self) -> list[sp.Expr]:
        """Return the places above 0 where the law has an atom, or its density is not analytic."""
        return self._analysis.delays if self._analysis else []

    def has_atoms(self) -> bool:
        """Say whether some amount has a probability above 0."""
        return bool(self._analysis and self._analysis.has_atoms)

    def _summands(self) -> list[tuple["Law", ...]]:
        """Return the law as a mixture of sums of simple laws, without the weights."""
        return [(self,)]

    def _numeric_poles(self) -> list[Any]:
        return evaluators.poles_of(self.rational_form, new_context(200))

    def _own_phases(self) -> PhaseForm | None:
        """Return a phase-type form that follows from the way the law is built."""
        return None

    def _partial_fractions(self) -> list[PartialFraction] | None:
        """Return the terms of the transform, if they follow from the way the law is built."""
        return None

    @cached_property
    def rational_form(self) -> RationalFunction:
        """The transform in lowest terms."""
        if not self.is_rational:
            raise UnsupportedError(
                f"this needs a law with a rational transform, which {shorten(self, 200)} does not have"
            )
        if (fractions := self._partial_fractions()) and all(c.is_Rational and a.is_Rational for c, a, _ in fractions):
            return RationalFunction.of_fractions(fractions)
        form = RationalFunction.of(self.transform(_S), _S)
        if (mass := form(sp.S.Zero)).is_Rational and mass != 1:
            raise ModelError(f"the transform of {shorten(self, 200)} must be 1 at s = 0, and it is {mass}")
        return form

    @cached_property
    def phase_form(self) -> PhaseForm | None:
        """A phase-type form, if one is known. The parameters must be numbers."""
        if not self.is_rational:
            return None
        own = self._own_phases()
        if own is not None and len(own.initial) <= self._poles().total():
            return own
        return coxian_form(self.rational_form) or own

    @cached_property
    def sampler(self) -> sampling.Sampler:
        """Draws amounts in doubles, from the phases or else from a table of the tail. The parameters are numbers."""
        if self.phase_form is not None:
            return sampling.absorbed(self.phase_form)
        tail = self.tail(evaluators.X)
        if tail.has(sp.InverseLaplaceTransform):
            return sampling.tabulated(sampling.inverted(self.transform(evaluators.S)), self.break_points())
        return sampling.tabulated(sampling.evaluated(tail), self.break_points())

    def _check_size(self) -> None:
        if self._poles().total() > limits.MAX_PHASES:
            raise ModelError(f"laws have {self._poles().total()} phases in all; the limit is {limits.MAX_PHASES}")


Law.__init_subclass__()
