"""A rational claim law as a mixture of Erlang laws with one rate, and the total claims in those terms."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.algebra.series import polynomial_of
from symruin.algebra.taylor import Coefficients, Expander, rising
from symruin.laws.evaluators import poles_of
from symruin.numeric.runtime.machine import new_context
from symruin.theory.derivation import Derivation


@dataclass(frozen=True)
class Stages:
    """A claim is i exponential stages of this rate with probability q_i, the coefficient of z**i in `generating`.

    `weights` lists the q_i from i = 0 if they end. If the law is not of phase type, some may be negative: every
    series built on them still converges, because it is a power series in u or t.
    """

    rate: sp.Expr
    generating: sp.Expr
    weights: tuple[sp.Expr, ...] | None
    longest: int

    @property
    def shapes(self) -> dict[int, sp.Expr]:
        """The weights that are not 0, by shape."""
        return {shape: weight for shape, weight in enumerate(self.weights or ()) if weight != 0}

    @property
    def period(self) -> int:
        """The longest run of zeros that a sequence built on the stages can have."""
        return self.longest + 1


def has_one_rate(transform: RationalFunction) -> bool:
    """Say whether the law is a finite mixture of Erlang laws with one rate."""
    return len(transform.factors) == 1 and transform.factors[0][0].degree() == 1


def real_poles(transform: RationalFunction) -> list[tuple[sp.Expr, int]] | None:
    """Return each pole's rate and order, if the denominator has only linear factors."""
    linear = all(factor.degree() == 1 for factor, _ in transform.factors)
    return [(sp.factor(factor.TC()), power) for factor, power in transform.factors] if linear else None


def partial_fractions(transform: RationalFunction, rate: sp.Expr, order: int) -> list[sp.Expr]:
    """Return the weight of the Erlang laws of this rate, by shape from 1."""
    return [sp.factor(part / rate ** (k + 1)) for k, part in enumerate(transform.principal_part(-rate, order))]


def stages(d: Derivation) -> Stages:
    """Return the claims as stages of a rate at which the weights fall geometrically."""
    return d.once("stages", lambda: _stages(d, _fastest(d)))


def _fastest(d: Derivation) -> sp.Expr:
    claims = d.process.claims
    transform = claims.rational_form
    if claims.free_symbols or real_poles(transform):
        # The sum of a factor's roots is at least as large as the real part of any.
        sums = [sp.factor(factor.all_coeffs()[1]) for factor, _ in transform.factors]
        return d.abbreviate("b", sp.Max(*sums, evaluate=not claims.free_symbols or len(sums) == 1))
    if claims.phase_form is not None:
        return claims.phase_form.fastest
    mp = new_context(53)
    return sp.Rational(mp.nstr(max(abs(pole) ** 2 / -pole.real for pole in poles_of(transform, mp)), 2))


def generating_function(transform: RationalFunction, rate: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """Return a law's transform in z, which is that of one stage of this rate."""
    if (poles := real_poles(transform)) is None:
        return sp.factor(transform(rate * (1 - z) / z))
    parts = []
    for own, order in poles:
        # An exponential amount of a lower rate is a geometric number of stages.
        stage = z if len(poles) == 1 or own == rate else own * z / (rate - (rate - own) * z)
        parts.append(polynomial_of(partial_fractions(transform, own, order), stage, 1))
    return sp.Add(*parts)


def _stages(d: Derivation, rate: sp.Expr) -> Stages:
    transform, z = d.process.claims.rational_form, d.variable("z")
    generating, weights = generating_function(transform, rate, z), None
    if has_one_rate(transform):
        rate, weights = sp.factor(transform.factors[0][0].TC()), tuple(rising(generating, z))
    d.step("Count a claim in stages: its transform is a power series in that of one stage", d.sign("Q")(z), generating)
    d.step("The transform of one stage", z, rate / (rate + d.s))
    return Stages(rate, generating, weights, transform.degree)


def poisson(k: Any, mean: sp.Expr) -> sp.Expr:
    """Return a Poisson probability without its factor exp(-mean)."""
    return mean**k / sp.factorial(k)


def stage_counts(d: Derivation, time: sp.Symbol) -> Coefficients:
    """Define exp(lambda t) times the probability that the claims up to a time come to k stages."""
    generating = stages(d).generating

    def make() -> Coefficients:
        expander = Expander(d, d.variable("z"), () if time == d.t else (time,))
        return expander.sequence(sp.exp(d.process.intensity * time * generating), "gamma")

    return d.once(("counts", time), make)


def aggregate_density(d: Derivation) -> Any:
    """Define f(x, t), the density of the total claims by time t apart from their atom at 0."""

    def make() -> Any:
        process, x, time = d.process, d.variable("v"), d.variable("tau")
        lam = process.intensity
        if process.claims.sum_density(d.index("k"), x) is not None:
            # A Poisson weight times a convolution: in the number of claims, the terms have one peak.
            terms = d.series("n", 1, lambda n: poisson(n, lam * time) * process.claims.sum_density(n, x), 8)
            return d.define("f", (x, time), sp.exp(-lam * time) * terms)
        law, counts = stages(d), stage_counts(d, time)
        terms = d.series("n", 0, lambda n: counts(n + 1) * poisson(n, law.rate * x), 8 * law.period)
        return d.define("f", (x, time), law.rate * sp.exp(-lam * time - law.rate * x) * terms)

    return d.once("aggregate", make)
