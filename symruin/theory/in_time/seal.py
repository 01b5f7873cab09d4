"""Seal's formulas for the classical model."""

from typing import Any

import sympy as sp

from symruin.algebra.workspace import cases
from symruin.theory.derivation import Derivation
from symruin.theory.stages import aggregate_density, poisson, stage_counts, stages


def ruin_probability(d: Derivation) -> sp.Expr:
    """Return psi(u, t): the surplus ends below 0, or it crosses 0 upwards for the last time and then survives."""
    c, u, t, s = d.process.premium, d.u, d.t, d.variable("r")
    f = aggregate_density(d)
    beyond, from_zero = (_by_stages if d.process.claims.is_rational else _by_claims)(d)
    d.step(
        "From no capital, the ballot theorem gives survival from the distribution F of the total claims",
        from_zero(t),
        sp.Integral(d.sign("F")(d.x, t), (d.x, 0, c * t)) / (c * t),
    )
    result = beyond + c * sp.Integral(f(u + c * s, s) * from_zero(t - s), (s, 0, t))
    d.step(
        "Ruin leaves the surplus below 0 at t, or back at 0 for the last time at some r", d.sign("psi")(u, t), result
    )
    return cases((result, t > 0), (0, True))


def _by_claims(d: Derivation) -> tuple[sp.Expr, Any]:
    """Return P(S(t) > u + c t), and the survival probability from 0 as a function of time."""
    claims, lam, c, time = d.process.claims, d.process.intensity, d.process.premium, d.variable("tau")
    # Each is a Poisson weight times a function of the number of claims, so the terms have one peak.
    short = d.series("n", 1, lambda n: poisson(n, lam * time) * claims.sum_shortfall(n, c * time), 8)
    beyond = d.series("n", 1, lambda n: poisson(n, lam * d.t) * claims.sum_tail(n, d.u + c * d.t), 8)
    return sp.exp(-lam * d.t) * beyond, d.define("sigma_0", (time,), sp.exp(-lam * time) * (1 + short / (c * time)))


def _by_stages(d: Derivation) -> tuple[sp.Expr, Any]:
    """The same for rational claims: S is below x when it has no more stages than a Poisson(rate x) count."""
    process, time, k, law = d.process, d.variable("tau"), d.index("k"), stages(d)
    lam, gain, counts = process.intensity, process.premium * law.rate, stage_counts(d, time)
    at_most = d.define("G", (time, k), lambda f: cases((0, k < 0), (f(time, k - 1) + counts(k), True)))
    summed = d.define("H", (time, k), lambda f: cases((0, k < 0), (f(time, k - 1) + at_most(time, k), True)))
    series = d.series("n", 0, lambda n: summed(time, n) * poisson(n, gain * time) / (n + 1), gain * time)
    from_zero = d.define("sigma_0", (time,), sp.exp(-(lam + gain) * time) * series)
    marks = law.rate * (d.u + process.premium * d.t)
    below = sp.exp(-lam * d.t - marks) * d.series("n", 0, lambda n: at_most(d.t, n) * poisson(n, marks), marks)
    return 1 - below, from_zero
