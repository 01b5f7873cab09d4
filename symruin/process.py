"""The surplus process, as the theory and the solvers see it."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.factoring import factored
from symruin.errors import ModelError
from symruin.kinds import Context
from symruin.laws import Law
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.parsing.exact import sign


class Feature(NamedTuple):
    """A way in which a process differs from the classical one with rational claims.

    A method that does not support it says that it needs `without`. Of several, the lowest `rank` is named.
    """

    rank: int
    without: str


GENERAL_CLAIMS = Feature(1, "claims with a rational transform")
RENEWAL = Feature(2, "exponential waits")
NO_PREMIUM = Feature(3, "a premium rate above 0")


class Motion(NamedTuple):
    """How the surplus moves between claims. Its parameters may be exact or rounded."""

    premium: Any

    def wait_argument(self, s: Any, delta: Any) -> Any:
        """Return delta - c s, at which Lundberg's equation takes the waits' transform."""
        return s * -self.premium + delta


@dataclass(frozen=True)
class Process:
    """The surplus u + c t - S(t). The classical model is the case of exponential waits."""

    claims: Law
    waits: Law
    premium: sp.Expr

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {symbol for part in fields(self) for symbol in getattr(self, part.name).free_symbols}

    @property
    def features(self) -> frozenset[Feature]:
        tests = {GENERAL_CLAIMS: not self.claims.is_rational, RENEWAL: self.intensity is None}
        return frozenset(feature for feature, has in (tests | {NO_PREMIUM: self.premium == 0}).items() if has)

    def motion(self, mp: Context = None) -> Motion:
        """Return the motion exactly, or at a context's precision."""
        return Motion(self.premium if mp is None else approximate(self.premium, mp))

    @cached_property
    def loading(self) -> sp.Expr:
        return factored(self.premium * self.waits.mean / self.claims.mean - 1)

    @cached_property
    def drift(self) -> int | None:
        """The sign of the loading, or None where it depends on symbols."""
        if self.drift_is_exact:
            return sign(self.loading)
        ratio = approximate(self.premium * self.waits.mean / self.claims.mean, new_context(200))
        if abs(ratio - 1) < 1e-50:
            raise ModelError("cannot tell whether the loading is 0: give loading, not premium_rate")
        return 1 if ratio > 1 else -1

    @property
    def drift_is_exact(self) -> bool:
        """False if `drift` rests on a quadrature, so that nothing which follows from it is proved."""
        return not (self.loading.is_number and self.loading.has(sp.Integral))

    @property
    def certain_ruin(self) -> bool:
        return self.drift in (0, -1)

    @property
    def positive_loading(self) -> sp.Basic:
        """The condition that premiums exceed claims on average."""
        if self.claims.mean == sp.oo:
            return sp.false
        if self.loading.is_Symbol:
            return self.loading > 0
        return self.premium > self.claims.mean / self.waits.mean

    @property
    def pole_count(self) -> int:
        """The number of poles of the claims' transform."""
        return self.claims.rational_form.degree

    @property
    def left_count(self) -> int:
        """The number of roots of Lundberg's equation with a negative real part that are isolated and counted."""
        return self.pole_count if self.claims.is_rational else 0

    @property
    def right_count(self) -> int:
        """The number with a positive real part."""
        return 0 if self.premium == 0 else self.waits.rational_form.degree

    @property
    def intensity(self) -> Any:
        """The rate of claims if they arrive in a Poisson process, or None."""
        return 1 / self.waits.mean if self.waits.rational_form.degree == 1 else None

    @property
    def claim_rate(self) -> Any:
        """The rate of the claims' law if it is exponential, or None."""
        return 1 / self.claims.mean if self.claims.is_rational and self.pole_count == 1 else None

    def lundberg_product(self, s: sp.Expr, delta: sp.Expr) -> sp.Expr:
        """Return k(delta - c s) p(s), for the transforms k of the waits and p of the claims. It is 1 at a root."""
        return self.waits.laplace(self.motion().wait_argument(s, delta)) * self.claims.laplace(s)

    def lundberg_function(self, s: sp.Expr, delta: sp.Expr) -> sp.Expr:
        """Return 1 less that product, times the denominator of k."""
        k, w = self.waits.rational_form, self.motion().wait_argument(s, delta)
        return k.bottom(w) - k.top(w) * self.claims.laplace(s)

    def lundberg_polynomial(self, s: sp.Expr, delta: sp.Expr) -> sp.Expr:
        """Return that times the denominator of p too, for rational claims."""
        p, k, w = self.claims.rational_form, self.waits.rational_form, self.motion().wait_argument(s, delta)
        return k.bottom(w) * p.bottom(s) - k.top(w) * p.top(s)
