"""Pollaczek and Khinchine's series, for any claims and exponential waits."""

import sympy as sp

from symruin.algebra.workspace import cases
from symruin.laws.guards import ForNumbers
from symruin.theory.derivation import Derivation


def ruin_probability(d: Derivation) -> sp.Expr:
    """Return psi(u) as the tail of a geometric number of falls, each with the claims' equilibrium law."""
    process, u, x, y, psi = d.process, d.u, d.x, d.y, d.sign("psi")
    claims, rate = process.claims, process.claim_rate
    d.conditions.append(process.positive_loading)
    q = d.define("q", (), sp.factor(process.intensity * claims.mean / process.premium))
    fall = d.define("f_e", (x,), claims.tail(x) / claims.mean) if rate is None else claims.pdf
    d.step("The surplus falls below its start with the probability q", psi(0), q)
    d.step(
        "A fall has the equilibrium density. Condition on the first one, and iterate",
        psi(u),
        q * (1 - sp.Integral((1 - psi(u - x)) * fall(x), (x, 0, u))),
    )
    if rate is not None:
        # The terms are q**n times a Poisson distribution function. Both are log-concave, so there is one peak.
        terms = d.series("n", 1, lambda n: q**n * sp.uppergamma(n, rate * u) / sp.gamma(n), q * rate * u + 8)
        return (1 - q) * terms
    k = d.index("k")
    falls = d.define(
        "F_e", (k, x), lambda f: cases((1, sp.Eq(k, 0)), (sp.Integral(f(k - 1, x - y) * fall(y), (y, 0, x)), True))
    )
    # Term n is an integral in n dimensions, so the series is never summed and its floor is never used.
    words = "numbers from this series need exponential claims (model.ruin_probability gives them for any)"
    d.guards.append(ForNumbers(words, sp.false))
    return (1 - q) * d.series("n", 1, lambda n: q**n * (1 - falls(n, u)), 8)
