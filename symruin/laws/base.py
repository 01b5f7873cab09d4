"""What every law offers."""

from collections import Counter
from functools import cached_property
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.rational import RationalFunction
from symruin.algebra.requirements import IsDensity, IsNonnegative, Requirement
from symruin.errors import ModelError, UnsupportedError
from symruin.laws import numeric, sampling
from symruin.laws.expansion import T, limit
from symruin.laws.frozen import Frozen
from symruin.laws.phases import PhaseForm, coxian_form
from symruin.numeric.machine import new_context
from symruin.numeric.roots import distinct_roots
from symruin.numeric.work import Work
from symruin.parsing.exact import exact, real, whole

_S = sp.Dummy("s")
_X = sp.Dummy("x", nonnegative=True)
_POSITIVE = sp.Dummy("x", positive=True)
# Quadrature can show only that a mass is close to 1.
_MASS_SLACK = sp.Rational(1, 10**20)


class Law(Frozen):
    """The law of a positive amount, with a density.

    A subclass checks its parameters, calls `_freeze`, and defines `_laplace`. If that is rational, everything else
    follows from it, and may be overridden by a neater form. Any other law sets `_is_rational` to False and defines
    `_pdf`, `_tail` and `_moment` too, and `_decay` if its tail is light.
    """

    _is_rational = True
    _is_abstract = False

    def laplace(self, s: Any) -> sp.Expr:
        """Return E[exp(-s X)], continued to the whole plane if it is rational.

        >>> from symruin import Erlang
        >>> Erlang(2, rate=3).laplace(1)
        9/16
        """
        point = exact(s, "s")
        if point == 0 and not self._is_rational:
            return sp.S.One
        value = self._laplace(_S).xreplace({_S: point})
        return self._rational(point) if self._is_rational and value.has(sp.nan, sp.zoo) else value

    def pdf(self, x: Any) -> sp.Expr:
        """Return the density. A symbol x is taken to be 0 or above."""
        point = real(x, "x", infinite=True)
        if point.is_negative or point == sp.oo:
            return sp.S.Zero
        if point.is_number or self._is_rational:
            return self._pdf(_X).subs(_X, point).xreplace({sp.zoo: sp.oo})
        return self._pdf(_POSITIVE).subs(_POSITIVE, point)

    def cdf(self, x: Any) -> sp.Expr:
        """Return P(X <= x). A symbol x is taken to be 0 or above."""
        point = real(x, "x", infinite=True)
        if point == sp.oo:
            return sp.S.One
        return sp.S.Zero if point.is_nonpositive else 1 - self._tail(_X).subs(_X, point)

    @cached_property
    def mean(self) -> sp.Expr:
        """E[X]."""
        return self._moment(1)

    def moment(self, k: Any) -> sp.Expr:
        """Return E[X**k] for a whole number k."""
        return self._moment(whole(k, "k", 0, limits.MAX_ORDER))

    def _beyond(self, x: sp.Expr) -> sp.Expr:
        """Return P(X > x) at a number x >= 0."""
        return self._tail(_X).subs(_X, x) if x else sp.S.One

    def _laplace(self, s: sp.Symbol) -> sp.Expr:
        raise NotImplementedError

    def _pdf(self, x: sp.Symbol) -> sp.Expr:
        return self._rational.inverse_laplace(x)

    def _tail(self, x: sp.Symbol) -> sp.Expr:
        top, bottom = self._rational.numerator, self._rational.denominator
        return RationalFunction((bottom - top).quo(sp.Poly(top.gen, top.gen)), self._rational.factors).inverse_laplace(
            x
        )

    def _moment(self, k: int) -> sp.Expr:
        return sp.factor((-1) ** k * sp.factorial(k) * self._rational.maclaurin(k + 1)[k])

    def _convolution(self, n: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        """Return the density of the sum of n >= 1 amounts, if it is one expression in n."""
        return None

    def _convolved_tail(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        """Return P(S > x) for the sum S of n amounts. A law that is not rational has it if it has `_convolution`."""
        raise NotImplementedError

    def _shortfall(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        """Return E[max(x - S, 0)], likewise."""
        raise NotImplementedError

    def _conditions(self) -> tuple[sp.Basic, ...]:
        """Return the inequalities that symbolic parameters must satisfy."""
        return ()

    def _plainly_valid(self) -> sp.Basic:
        """Return a condition under which those inequalities are enough."""
        return sp.false

    def _requirements(self) -> list[Requirement]:
        """Return what symbolic parameters must satisfy beyond those inequalities, for a formula to enforce."""
        text, plainly = f"the formula needs {self!r} to have a density, 0 or above everywhere", self._plainly_valid()
        mass = f"the formula needs {self!r} to integrate to 1"
        if not self.free_symbols or plainly == sp.true or self._is_abstract:
            return []
        if self._is_rational:
            whole = sp.Eq(sp.cancel(self._rational(sp.S.Zero)), 1)
            return [(mass, plainly | whole), (text, IsDensity.of(self._rational, plainly))]
        if (density := self._pdf(_POSITIVE)).has(sp.Integral, sp.InverseLaplaceTransform):
            return []
        whole = sp.Lt(abs(sp.Integral(density, (_POSITIVE, 0, sp.oo)) - 1), _MASS_SLACK, evaluate=False)
        return [(text, IsNonnegative(plainly, sp.Lambda(_POSITIVE, density), sp.S.One)), (mass, plainly | whole)]

    def _poles(self) -> Counter[Any]:
        """Return the most poles that the transform can have, counted by what causes them."""
        return Counter({self: self._rational.degree} if self._is_rational else {})

    def _numeric(self, work: Work) -> numeric.Transform:
        """Return a new evaluator of the transform and its derivatives. The parameters must be numbers."""
        return numeric.closed(self._laplace(numeric.S), work)

    def _decay(self) -> sp.Expr | None:
        """Return the rate below which E[exp(rate X)] is finite: 0 for a heavy tail, and None if it is not known."""
        if not self._is_rational:
            return sp.S.Zero
        return sp.Rational(str(min(-pole.real for pole in self._numeric_poles())))

    def _generating(self, rate: sp.Expr) -> sp.Expr | None:
        """Return E[exp(rate X)] at a rate up to `_decay`, where it may be infinite, or None if it is not known."""
        if (decay := self._decay()) is not None and rate < decay:
            return self._laplace(_S).xreplace({_S: -rate})
        return sp.oo if self._is_rational else limit(self._laplace(_S).xreplace({_S: T - rate}))

    def _heavy(self) -> sp.Basic | None:
        """Return the condition for a heavy tail, or None if it is not known."""
        if self._is_rational:
            return sp.false
        decay = None if self.free_symbols or self._is_abstract else self._decay()
        return None if decay is None else sp.S(decay == 0)

    def _excess(self, x: sp.Symbol) -> sp.Expr:
        """Return E[max(X - x, 0)], for a finite mean."""
        v = sp.Dummy("v", positive=True)
        return self.mean - sp.Integral(self._tail(v), (v, 0, x))

    def _ripples(self) -> list[tuple[float, float]]:
        """Return the rate of decay and the frequency of each oscillation that the density is known to hold."""
        poles = self._numeric_poles() if self._is_rational else []
        return [(float(-pole.real), float(pole.imag)) for pole in poles if pole.imag > 0]

    def _breaks(self) -> list[sp.Expr]:
        """Return the places above 0 where the law has an atom, or its density is not analytic."""
        return []

    def _has_atoms(self) -> bool:
        return False

    def _summands(self) -> list[tuple["Law", ...]]:
        """Return the law as a mixture of sums of simple laws, without the weights."""
        return [(self,)]

    def _numeric_poles(self) -> list[Any]:
        return [pole for factor, _ in self._rational.factors for pole in distinct_roots(factor, new_context(200))]

    def _own_phases(self) -> PhaseForm | None:
        """Return a phase-type form that follows from the way the law is built."""
        return None

    @cached_property
    def _rational(self) -> RationalFunction:
        """The transform in lowest terms."""
        if not self._is_rational:
            raise UnsupportedError(f"this needs a law with a rational transform, which {self!r} does not have")
        return RationalFunction.of(self._laplace(_S), _S)

    @cached_property
    def _phases(self) -> PhaseForm | None:
        """A phase-type form, if one is known. The parameters must be numbers."""
        if not self._is_rational:
            return None
        own = self._own_phases()
        if own is not None and len(own.initial) <= self._poles().total():
            return own
        return coxian_form(self._rational) or own

    @cached_property
    def _sampler(self) -> sampling.Sampler:
        """Draws amounts in doubles, from the phases or else from a table of the tail. The parameters are numbers."""
        if self._phases is not None:
            return sampling.absorbed(self._phases)
        tail = self._tail(numeric.X)
        if tail.has(sp.InverseLaplaceTransform):
            return sampling.tabulated(sampling.inverted(self._laplace(numeric.S)), self._breaks())
        return sampling.tabulated(sampling.evaluated(tail), self._breaks())

    def _check_size(self) -> None:
        if self._poles().total() > limits.MAX_PHASES:
            raise ModelError(f"laws have {self._poles().total()} phases in all; the limit is {limits.MAX_PHASES}")
