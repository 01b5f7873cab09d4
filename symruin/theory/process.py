"""The surplus process, as the theory and the solvers see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symruin.algebra.factoring import factored
from symruin.errors import ModelError
from symruin.laws import Law
from symruin.numeric.bridge import approximate
from symruin.numeric.machine import new_context
from symruin.parsing.exact import sign


@dataclass(frozen=True)
class Process:
    """The surplus u + c t - S(t). The classical model is the case of exponential waits."""

    claims: Law
    waits: Law
    premium: sp.Expr

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.claims.free_symbols | self.waits.free_symbols | set(self.premium.free_symbols)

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
    def left_count(self) -> int:
        """The number of roots of Lundberg's equation with a negative real part."""
        return self.claims.rational_form.degree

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
        return 1 / self.claims.mean if self.claims.is_rational and self.left_count == 1 else None

    def lundberg_polynomial(self, s: sp.Expr, delta: sp.Expr) -> sp.Expr:
        """Return 1 - k(delta - c s) p(s) times the denominators of k and p, the waits' and the claims' transforms."""
        p, k, w = self.claims.rational_form, self.waits.rational_form, delta - self.premium * s
        return k.bottom(w) * p.bottom(s) - k.top(w) * p.top(s)
