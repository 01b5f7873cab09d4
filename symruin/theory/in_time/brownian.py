"""Seal's formula with volatility, for rational claims: Michna, Palmowski and Pistorius (2015).

Let the surplus run on past ruin. Its mean over positive values of a function with the transform F is a series: in the
transform z of one stage, the coefficients of F exp(lambda t p), each times the chance that the premiums and the
Brownian term cover so many stages. What ruin has already taken is then removed at the last crossing of 0.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.algebra.taylor import Expander
from symruin.algebra.workspace import cases
from symruin.quantities import Quantity
from symruin.theory.derivation import Derivation
from symruin.theory.stages import poisson, stage_counts, stages


def _covered(d: Derivation, time: sp.Symbol) -> Any:
    """Define the mean of a Poisson probability of k stages over x + c t + sigma B(t) > 0, continued to k < 0."""
    process, rate, x, k = d.process, stages(d).rate, d.variable("v"), d.index("k")
    mean, variance = x + process.premium * time, process.volatility**2 * time
    centre = mean - rate * variance
    density = sp.exp(-(mean**2) / (2 * variance)) / (rate * sp.sqrt(2 * sp.pi * variance))
    none = sp.exp(rate**2 * variance / 2 - rate * mean) * sp.erfc(-centre / sp.sqrt(2 * variance), evaluate=False) / 2

    def rule(f: Any) -> sp.Expr:
        # Integration by parts ties three neighbours, and runs both ways.
        upward = rate * (centre * f(x, time, k - 1) + rate * variance * f(x, time, k - 2)) / k
        downward = ((k + 2) * f(x, time, k + 2) / rate - centre * f(x, time, k + 1)) / (rate * variance)
        return cases((density, sp.Eq(k, -1)), (none, sp.Eq(k, 0)), (upward, k > 0), (downward, True))

    return d.define("P", (x, time, k), rule)


def _weights(d: Derivation, name: str, transform: sp.Expr) -> tuple[Callable[[Any, Any], sp.Expr], int]:
    """Define the coefficients in z of a transform times exp(lambda t p). Return them, and the stages of the first."""
    law, z, time = stages(d), d.variable("z"), d.variable("tau")
    counts = stage_counts(d, time)
    top, bottom = (sp.Poly(part, z) for part in sp.fraction(sp.cancel(transform * law.rate)))
    (above,), top = top.terms_gcd()
    (below,), bottom = bottom.terms_gcd()
    k, shift = d.index("k"), above - below - 1
    tops, bottoms = ([sp.factor(part / bottom.TC()) for part in poly.all_coeffs()[::-1]] for poly in (top, bottom))

    def rule(f: Callable[[Any], sp.Expr]) -> sp.Expr:
        given = (
            part * cases((counts(k - j), k >= j), (0, True)) if j else part * counts(k) for j, part in enumerate(tops)
        )
        return cases((0, k < 0), (sp.Add(*given, *(-part * f(k - j) for j, part in enumerate(bottoms) if j)), True))

    weights = Expander(d, z, (time,)).define(name, rule)
    return lambda at, n: weights(n).xreplace({time: at}), shift


def _mean(d: Derivation, name: str, transform: sp.Expr) -> Callable[[Any, Any], sp.Expr]:
    """Define the mean, from the surplus x after a time, of the function whose transform is given in z."""
    process, law, x, time = d.process, stages(d), d.variable("v"), d.variable("tau")
    covered = d.once("covered", lambda: _covered(d, time))
    weights, shift = d.once(transform, lambda: _weights(d, name.upper(), transform))
    peak = law.rate * (x + process.premium * time) + 8 * law.period
    series = d.series("n", 0, lambda n: weights(time, n) * covered(x, time, n + shift), peak)
    return d.define(name, (x, time), sp.exp(-process.intensity * time) * series)


def _at_start(d: Derivation, transform: sp.Expr) -> sp.Expr:
    """Return the function itself at u, after `_mean` has defined its coefficients."""
    (weights, shift), marks = d.once(transform, tuple), stages(d).rate * d.u
    series = d.series("n", 0, lambda n: weights(0, n) * poisson(n + shift, marks), marks + 8 * stages(d).period)
    return sp.exp(-marks) * series


def in_time(quantity: Quantity, d: Derivation) -> sp.Expr:
    """Return the probability of ruin by t or its density, whole or for one cause."""
    process, law, u, t, z, r = d.process, stages(d), d.u, d.t, d.variable("z"), d.variable("r")
    s, lam = law.rate * (1 - z) / z, process.intensity
    d.conditions.append(u > 0)

    exponent = lam * (law.generating - 1) - process.motion().wait_argument(s, 0)
    # A factor kappa in a transform differentiates its mean in time.
    factor = exponent if quantity.density else sp.S.One

    def gathered(names: str, transform: sp.Expr, crossing: sp.Expr = sp.S.One) -> sp.Expr:
        """Return a function's mean over the paths that have not been below 0, with the factor `crossing`."""
        # By the ballot theorem, a path from 0 that ends at x after a time r has stayed above 0 with the weight x/r.
        weighted = _mean(d, names[0], transform.diff(z) * z**2 / law.rate)
        at_zero = d.once(("at zero", crossing), lambda: _mean(d, "f" if crossing == 1 else "j", crossing))
        return _mean(d, names[1], transform * crossing)(u, t) - sp.Integral(
            at_zero(u, t - r) * weighted(0, r) / r, (r, 0, t)
        )

    result = sp.S.Zero
    if quantity.penalty != "claim":
        result = int(not quantity.density) - gathered("mg", 1 / s, factor)
    if quantity.penalty != "one":
        # Claims ruin at the rate lambda times their tail.
        rate = lam * (1 - law.generating) / s * factor / exponent
        part = gathered("ha", rate) - (0 if quantity.density else _at_start(d, rate))
        result += part if quantity.penalty == "claim" else -part
    words = "Count the paths as if they ran on, and remove those that have been below 0 at their last crossing of it"
    d.step(words, d.sign(quantity.letter)(u, t), result)
    at_once = lam * process.claims.tail(u) if quantity.density and quantity.penalty != "oscillation" else 0
    return cases((result, t > 0), (at_once, True))
