"""The joint law of the time of ruin and the deficit in hypergeometric functions, after Dickson (2008).

The paper treats Erlang(2) claims and a mixture of two exponentials. Here Erlang(n) claims give 0Fn functions. In a
mixture, one exponential gives 0F1 functions, and the others are counted in stages of its rate.
"""

from typing import Any

import sympy as sp

from symruin.theory import erlang_series
from symruin.theory.components import Penalty, no_penalty
from symruin.theory.derivation import Derivation
from symruin.theory.process import Process
from symruin.theory.stages import Stages, partial_fractions, poisson, real_poles, stage_counts, stages


def applies(process: Process) -> bool:
    """Say whether the claims are Erlang, or a mixture of exponentials."""
    transform = process.claims._rational
    poles = real_poles(transform)
    return poles is not None and (
        all(order == 1 for _, order in poles) or (len(poles) == 1 and transform.numerator.degree() == 0)
    )


def in_time(d: Derivation, penalty: Penalty | None = None, cumulative: bool = False) -> sp.Expr:
    """Return the density of the time of ruin weighted by a penalty, or with `cumulative` its integral up to t."""
    transform = d.process.claims._rational
    poles = real_poles(transform) or []
    if cumulative and len(poles) > 1:
        # Integrated term by term, the paper's double series for a mixture groups into one of Erlang distributions.
        return erlang_series.in_time(d, penalty, cumulative)
    rate, shape = max(poles) if all(rate.is_number for rate, _ in poles) else poles[-1]
    law = stages(d, rate)
    kappa = erlang_series.ladder_coefficients(d, law, no_penalty(d) if penalty is None else penalty)
    weight, m, z = partial_fractions(transform, rate, shape)[-1], d.index("m"), d.variable("z")
    density = _inverse_power(d, law, shape, weight)
    d.step(
        "By Lagrange's theorem each power of z is a transform in time",
        z**m,
        sp.Integral(sp.exp(-d.delta * d.t) * density(m), (d.t, 0, sp.oo)),
    )
    power = _integrated_power(d, law, shape) if cumulative else density
    # Both factors have one peak in m. Only every (shape + 1)-th term may be present.
    return d.series("n", 1, lambda n: kappa(n) * power(n), 8 * law.period)


def _inverse_power(d: Derivation, law: Stages, shape: int, weight: sp.Expr) -> Any:
    """Define B(m), the function of t whose transform is z**m."""
    process, t, m, k = d.process, d.t, d.index("m"), d.index("k")
    lam, gain = process.intensity, process.premium * law.rate
    lower = [(k + i) / sp.Integer(shape) for i in range(1, shape + 1)]
    series = sp.hyper([], lower, weight * lam * t * (gain * t / shape) ** shape)
    factor = gain * sp.exp(-(lam + gain) * t)
    if law.weights is not None:
        return d.define("B", (m,), factor * poisson(m - 1, gain * t) * series.subs(k, m))
    own = d.define("F", (k,), poisson(k - 1, gain * t) / k * series)
    others = stage_counts(
        d, t, sp.Add(*(term for term in sp.Add.make_args(law.generating) if not term.is_polynomial(d.variable("z"))))
    )
    return d.define("B", (m,), factor * m * d.series("n", 0, lambda n: others(n) * own(m + n), 8))


def _integrated_power(d: Derivation, law: Stages, shape: int) -> Any:
    """Define the integral of B(m) up to t for Erlang claims, term by term in the number of claims."""
    m, k, lam, gain = d.index("m"), d.index("k"), d.process.intensity, d.process.premium * law.rate
    rate = d.abbreviate("L", lam + gain)
    integral = d.define("J", (k,), sp.lowergamma(k, rate * d.t) / rate**k)

    def term(n: sp.Symbol) -> sp.Expr:
        return poisson(n, lam) * poisson(m + shape * n, gain) * integral(m + (shape + 1) * n)

    return d.define("I", (m,), m * d.series("n", 0, term, 8))
