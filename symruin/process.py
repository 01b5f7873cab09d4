"""The surplus process, as the theory and the solvers see it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.factoring import factored
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.substitution import matched
from symruin.kinds import Context, Number
from symruin.laws import Law
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.parsing.exact import sign

_MOST_WRITTEN = 200  # atoms whose exponentials a formula lists


class Feature(NamedTuple):
    """A way in which a process differs from the classical one with rational claims.

    A method that does not support it says that it needs `without`. Of several, the lowest `rank` is named.
    """

    rank: int
    without: str


GENERAL_CLAIMS = Feature(1, "claims with a rational transform")
RENEWAL = Feature(2, "exponential waits")
NO_PREMIUM = Feature(3, "a premium rate above 0")
DIFFUSION = Feature(4, "a model without volatility")
GENERAL_WAITS = Feature(5, "waits with a rational transform")
FIRST_WAIT = Feature(6, "a first wait like the others")


class Motion(NamedTuple):
    """How the surplus moves between claims. Its parameters may be exact or rounded."""

    premium: Any
    half_variance: Any

    def wait_argument(self, s: Any, delta: Any) -> Any:
        """Return delta - c s - sigma**2 s**2/2, at which Lundberg's equation takes the waits' transform."""
        return (s * (s * -self.half_variance - self.premium) if self.half_variance != 0 else s * -self.premium) + delta

    def speed(self, s: Any) -> Any:
        """Return minus the derivative of that in s: the drift of the motion when it is tilted by exp(s x)."""
        return s * (2 * self.half_variance) + self.premium if self.half_variance != 0 else self.premium

    def inverse(self, gap: Number) -> Any:
        """Return the s furthest to the right at which `wait_argument` is delta less a rounded gap."""
        if not self.half_variance:
            return gap / self.premium
        return 2 * gap / (self.premium + (self.premium**2 + 4 * self.half_variance * gap) ** 0.5)


@dataclass(frozen=True)
class Process:
    """The surplus u + c t + sigma B(t) - S(t). The classical model is the case of exponential waits.

    Only that model has a volatility sigma, and only the others a `first_wait` with a law of its own.
    """

    claims: Law
    waits: Law
    premium: sp.Expr
    volatility: sp.Expr = sp.S.Zero
    first_wait: Law | None = None

    @property
    def _parts(self) -> dict[str, Any]:
        return {part.name: value for part in fields(self) if (value := getattr(self, part.name)) is not None}

    def __getstate__(self) -> dict[str, Any]:
        """A stored process holds none of what is cached."""
        return self._parts

    @property
    def laws(self) -> list[Law]:
        return [part for part in self._parts.values() if isinstance(part, Law)]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {symbol for part in self._parts.values() for symbol in part.free_symbols}

    def subs(self, mapping: Mapping[Any, Any]) -> "Process":
        """Return the process with values for its symbols."""

        def changed(part: Any) -> Any:
            return part.subs(mapping) if isinstance(part, Law) else part.xreplace(matched(part.free_symbols, mapping))

        return replace(self, **{name: changed(part) for name, part in self._parts.items()})

    @cached_property
    def features(self) -> frozenset[Feature]:
        tests = {
            GENERAL_CLAIMS: not self.claims.is_rational,
            RENEWAL: self.intensity is None,
            NO_PREMIUM: not self.can_rise,
            DIFFUSION: self.diffuses,
            GENERAL_WAITS: not self.waits.is_rational,
            FIRST_WAIT: self.first_law != self.waits,
        }
        return frozenset(feature for feature, has in tests.items() if has)

    @property
    def first_law(self) -> Law:
        """The law of the time of the first claim."""
        return self.first_wait or self.waits

    @property
    def usual_wait(self) -> sp.Expr:
        """The mean wait, for a first guess. If that is infinite, the time in which premiums pay for a claim."""
        if self.waits.mean != sp.oo:
            return self.waits.mean
        return self.claims.mean / self.premium if self.premium != 0 else sp.S.One

    @property
    def has_rational_waits(self) -> bool:
        return self.waits.is_rational and self.first_law.is_rational

    @property
    def is_stationary(self) -> bool:
        return self.waits.mean != sp.oo and self.first_law == self.waits.equilibrium()

    @property
    def diffuses(self) -> bool:
        """Whether there is a Brownian term. A volatility with symbols is taken to be above 0."""
        return bool(self.volatility != 0)

    @property
    def can_rise(self) -> bool:
        return self.premium != 0 or self.diffuses

    def motion(self, mp: Context = None) -> Motion:
        """Return the motion exactly, or at a context's precision."""
        parts = (self.premium, self.volatility**2 / 2)
        return Motion(*(parts if mp is None else (approximate(part, mp) for part in parts)))

    @cached_property
    def loading(self) -> sp.Expr:
        return factored(self.premium * self.waits.mean / self.claims.mean - 1) if self.premium != 0 else -sp.S.One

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
        return self.pole_count + self.diffuses if self.claims.is_rational else 0

    @property
    def right_count(self) -> int:
        """The same with a positive real part."""
        return self.waits.rational_form.degree if self.can_rise and self.waits.is_rational else 0

    @cached_property
    def intensity(self) -> Any:
        """The rate of claims if they arrive in a Poisson process, or None."""
        return 1 / self.waits.mean if self.waits.is_rational and self.waits.rational_form.degree == 1 else None

    @property
    def claim_rate(self) -> Any:
        """The rate of the claims' law if it is exponential, or None."""
        return 1 / self.claims.mean if self.claims.is_rational and self.pole_count == 1 else None

    @property
    def is_data(self) -> bool:
        """Whether the claims' transform has too many terms to write out."""
        return not self.free_symbols and len(self.claims.break_points()) > _MOST_WRITTEN

    def written_transform(self, s: sp.Expr) -> sp.Expr:
        """Return the claims' transform, for a formula."""
        if self.is_data:
            raise UnsupportedError(
                f"this formula would list a term for each of the claims' {len(self.claims.break_points()):,} amounts, "
                f"and the most is {_MOST_WRITTEN}: ask for numbers, or use AbstractLaw for the general formula"
            )
        return self.claims.laplace(s)

    def lundberg_product(self, s: sp.Expr, delta: sp.Expr) -> sp.Expr:
        """Return k(delta - c s) p(s), for the transforms k of the waits and p of the claims. It is 1 at a root."""
        return self.waits.laplace(self.motion().wait_argument(s, delta)) * self.written_transform(s)

    def lundberg_function(self, s: sp.Expr, delta: sp.Expr) -> sp.Expr:
        """Return 1 less that product, times the denominator of k."""
        k, w = self.waits.rational_form, self.motion().wait_argument(s, delta)
        return k.bottom(w) - k.top(w) * self.written_transform(s)

    def lundberg_polynomial(self, s: sp.Expr, delta: sp.Expr) -> sp.Expr:
        """Return that times the denominator of p too, for rational claims."""
        p, k, w = self.claims.rational_form, self.waits.rational_form, self.motion().wait_argument(s, delta)
        return k.bottom(w) * p.bottom(s) - k.top(w) * p.top(s)
