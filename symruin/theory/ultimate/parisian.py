"""Parisian ruin: the surplus stays below 0 for longer than a delay.

With an exponential delay of rate q it is the mean of psi(u + z) over an exponential z, whose rate is the root rho
for q. A fixed delay undoes that transform in q by Kendall's identity: Loeffen, Czarna and Palmowski (2013).
"""

from collections.abc import Callable

import sympy as sp

from symruin.algebra.workspace import laplace
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import left_roots, right_roots
from symruin.theory.stages import aggregate_density
from symruin.theory.ultimate.exponential_sum import ultimate_ruin, weights
from symruin.theory.ultimate.scale import Form, exponent, named, survival


def _over_terms(d: Derivation, f: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Return psi(u) for rational claims, with each exp(-R u) multiplied by f(R)."""
    ultimate_ruin(d)
    roots = left_roots(d, sp.S.Zero)
    root = roots.at(roots.i)
    return roots.total(weights(d, roots)(roots.i) * sp.exp(-d.u * root) * f(root))


def transforms_in_delay(d: Derivation, rate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return two transforms in a fixed delay, for rational claims. The probability is the ratio of their inverses."""
    rho = right_roots(d, rate).at(1)
    return _over_terms(d, lambda R: 1 / (rho + R)), 1 / rho


def exponential_delay(form: Form | None, d: Derivation) -> sp.Expr:
    """Return the probability for an exponential delay: in the roots, or else in a form of the scale function."""
    if d.process.certain_ruin:
        return ultimate_ruin(d)
    rate, z = d.argument("rate"), d.x
    d.conditions.append(rate > 0)
    rho = right_roots(d, rate).named(d).at(1)
    result = (
        _over_terms(d, lambda R: rho / (rho + R))
        if form is None
        else 1 - rho * laplace(survival(d, named(form, d, sp.S.Zero))(d.u + z), z, rho)
    )
    words = "From a deficit y the surplus is back in time with probability exp(-rho y), as if it had more capital"
    d.step(words, d.sign("delayed")(d.u, rate), rho * laplace(d.sign("psi")(d.u + z), z, rho))
    return result


def _by_fourier(d: Derivation, r: sp.Expr, offset: sp.Expr) -> sp.Expr:
    """Return the same by Parseval's identity, on a line along which volatility makes exp(r kappa) fall quickly."""
    v, s = d.variable("v"), d.s
    growth = sp.exp(r * exponent(d.process, s))
    parts = (growth * _over_terms(d, lambda R: 1 / (s + R) ** 2), growth / s**2)
    line = d.define("a", (), offset) + sp.I * v
    above, below = (
        sp.Integral(sp.re(d.define(name, (s,), part)(line), evaluate=False), (v, 0, sp.oo))
        for name, part in zip("GH", parts, strict=True)
    )
    words = "The gain X in the delay has the transform exp(r kappa), and X exp(-R X) for X > 0 has 1/(s + R)^2"
    d.step(words, d.sign("parisian")(d.u, r), above / below)
    return above / below


def fixed_delay(form: Form | None, d: Derivation) -> sp.Expr:
    """Return E[X psi(u + X); X > 0]/E[X; X > 0], where X is the gain over a time as long as the delay."""
    process = d.process
    if process.certain_ruin:
        return ultimate_ruin(d)
    r, x, z, m = d.argument("delay"), d.x, d.variable("z"), d.variable("m")
    d.conditions.append(r > 0)
    income, spread = process.premium * r, process.volatility * sp.sqrt(r)
    if form is None and process.diffuses:
        return _by_fourier(d, r, 1 / (income + spread))
    f = aggregate_density(d)

    def over_claims(h: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """Return the mean of a function of the premiums less the claims."""
        spans = [(0, income), (income, sp.oo)][: 1 + process.diffuses]
        parts = (sp.Integral(h(income - x) * f(x, r), (x, *span)) for span in spans)
        return sp.exp(-process.intensity * r) * h(income) + sp.Add(*parts)

    # E[X exp(-z X); X > 0], if X is m, or normal about m.
    kept, centre = m * sp.exp(-z * m), m - z * spread**2
    if process.diffuses:
        tail = (
            centre * sp.exp(z**2 * spread**2 / 2 - z * m) * sp.erfc(-centre / (sp.sqrt(2) * spread), evaluate=False) / 2
        )
        kept = d.define("h", (m, z), tail + spread * sp.exp(-(m**2) / (2 * spread**2)) / sp.sqrt(2 * sp.pi))(m, z)
    g = d.define("g", (z,), over_claims(lambda at: kept.xreplace({m: at})))
    words = "By Kendall's identity, g(z) is the mean of X exp(-z X) over gains X > 0 in the delay"
    if form is None:
        result = _over_terms(d, g) / g(0)
    else:
        survives, v = survival(d, named(form, d, sp.S.Zero)), d.variable("v")
        mean = m * survives(d.u + m)
        if process.diffuses:
            normal = sp.exp(-((v - m) ** 2) / (2 * spread**2)) / (sp.sqrt(2 * sp.pi) * spread)
            mean = d.define("k", (m,), sp.Integral(v * survives(d.u + v) * normal, (v, 0, sp.oo)))(m)
        result = 1 - over_claims(lambda at: mean.xreplace({m: at})) / g(0)
    d.step(f"{words}. It weighs psi(u + X)", d.sign("parisian")(d.u, r), result)
    return result
