"""Series in time for the classical model, after Dickson and Willmot (2005), for every rational claim law.

With claims counted in stages of rate b, the transform is a power series in z = b/(b + rho). Lagrange's theorem turns
each power of z into a mixture of Erlang densities of rate L = lambda + c b.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.algebra.roots import coefficients_of
from symruin.algebra.series import polynomial_of
from symruin.algebra.taylor import rising, table, two_variable_coefficients
from symruin.algebra.workspace import cases
from symruin.theory.components import Means, components, named_penalty
from symruin.theory.derivation import Derivation
from symruin.theory.stages import Stages, poisson, stages


def ladder_coefficients(d: Derivation, law: Stages, penalty: Means) -> Any:
    """Define kappa(m), the coefficient of z**m in the transform of the time of ruin weighted by a penalty."""
    m, marks, z = d.index("m"), law.rate * d.u, d.variable("z")
    penalty = named_penalty(d, penalty)
    if law.weights is None:
        by_marks, start, floor = _from_rational(d, law, penalty), sp.S.Zero, marks
    else:
        # A fall uses at most `longest` marks and `longest` powers of z, and at least one of each.
        by_marks, start = _from_shapes(d, law, penalty), sp.Max(sp.floor(m / law.longest) - law.longest, 0)
        floor = start + sp.Min(marks, m * law.longest, evaluate=False)
    series = d.series("n", start, lambda n: by_marks(n, m) * poisson(n, marks), floor + 8 * law.period)
    kappa = d.define("kappa", (m,), sp.exp(-marks) * series)
    words = "Sum over the falls below u, which covers a Poisson number of stages. Here z is taken at s = rho"
    d.step(words, d.phi, sp.Sum(kappa(m) * z**m, (m, 1, sp.oo)))
    return kappa


def _from_shapes(d: Derivation, law: Stages, penalty: Means) -> Any:
    """Define C(j, m) by the first fall: with i of a claim's n stages below the old level, it gives z**(n - i + 1)."""
    j, m, i = d.index("j"), d.index("m"), d.index("i")
    scale = d.process.intensity / (d.process.premium * law.rate)

    def rule(f: Any) -> sp.Expr:
        falls = [
            weight * (sp.Sum(f(j - i, m - shape + i - 1), (i, 1, shape)) if shape > 1 else f(j - 1, m - 1))
            for shape, weight in law.shapes.items()
        ]
        ruined = penalty[0] if len(set(penalty)) == 1 else table(penalty, -j - 1)
        impossible = (j < 0) | (j >= m * law.longest) | (m > law.longest * (j + law.longest))
        return cases((ruined, (j < 0) & sp.Eq(m, 0)), (0, impossible), (scale * sp.Add(*falls), True))

    return d.define("C", (j, m), rule)


def _in_stages(d: Derivation, law: Stages, polynomial: sp.Expr) -> sp.Expr:
    """Return a polynomial in s at s = b (1 - z)/z, times (z/b)**n for claims with n poles.

    Its coefficients are named, which keeps the recurrences short however many symbols the law has.
    """
    z, count = d.variable("z"), d.process.pole_count
    parts = enumerate(coefficients_of(polynomial, d.s)[::-1])
    moved = sp.Add(*(part * law.rate ** (k - count) * (1 - z) ** k * z ** (count - k) for k, part in parts))
    return polynomial_of(map(d.constant, coefficients_of(moved, z)[::-1]), z)


def _transform_in_stages(d: Derivation, law: Stages) -> list[sp.Expr]:
    """Return the numerator and the denominator of the claims' transform as polynomials in z."""
    transform = d.process.claims.rational_form
    return [_in_stages(d, law, poly.as_expr(d.s)) for poly in (transform.numerator, transform.denominator)]


def _from_rational(d: Derivation, law: Stages, penalty: Means) -> Any:
    """Define C(j, m) from its generating function, which is the double transform at s = b (1 - v)/v."""
    process, z, v = d.process, d.variable("z"), d.variable("v")
    denominator, (claim, bottom) = process.claims.rational_form.denominator, _transform_in_stages(d, law)

    def divided(top: sp.Expr) -> sp.Expr:
        """Return lambda (f(z) - f(v))/(z - v) without its denominators, for f = top/bottom."""
        above, below = (dict(enumerate(coefficients_of(part, z)[::-1])) for part in (top, bottom))
        terms = (
            above[a] * below[b] * sp.sign(a - b) * z**k * v ** (a + b - 1 - k)
            for a in above
            for b in below
            for k in range(min(a, b), max(a, b))
        )
        return process.intensity * sp.Add(*terms)

    coefficients = (part.coefficient for part in components(process.claims))
    tops = (part.numerator * denominator.quo(part.denominator) for part in coefficients)
    weighted = sp.Add(*(mean * top.as_expr(d.s) for mean, top in zip(penalty, tops, strict=True)))
    top = z * divided(_in_stages(d, law, weighted))
    under = process.premium * bottom * bottom.xreplace({z: v}) - v * z * divided(claim) / law.rate
    defined = two_variable_coefficients(d, "C", top, under, v, z)
    j, m = d.index("j"), d.index("m")
    generating = sp.Sum(defined(j, m) * v**j * z**m, (j, 0, sp.oo), (m, 0, sp.oo))
    d.step("From j stages of capital, the generating function", generating, top / under)
    return defined


def event_probabilities(d: Derivation, penalty: Means) -> tuple[Callable[[sp.Expr], sp.Expr], sp.Expr, Stages]:
    """Define pi(k), the weight of the Erlang(k) density in time, and return it with that density's rate."""
    process, law, z = d.process, stages(d), d.variable("z")
    k, m, j, lam, gain = d.index("k"), d.index("m"), d.index("j"), process.intensity, process.premium * law.rate
    kappa, rate = ladder_coefficients(d, law, penalty), d.abbreviate("L", lam + gain)
    step = (gain + lam * z * law.generating) / rate
    d.step("Lundberg's equation in z is ready for Lagrange's theorem", z, rate / (rate + d.delta) * step)
    if len(law.shapes) == 1:
        power = k - law.period * j
        term = power * kappa(power) * sp.binomial(k, j) * lam**j * gain ** (k - j)
        total = sp.Sum(term, (j, 0, sp.floor((k - 1) / law.period))) / (k * rate**k)
    else:
        top, bottom = (law.generating, sp.S.One) if law.weights else _transform_in_stages(d, law)
        powers = _powers(d, (gain * bottom + lam * z * top) / rate, bottom)
        i = d.index("i")
        d.step("The theorem needs the coefficients of its powers", step**i, sp.Sum(powers(i, k) * z**k, (k, 0, sp.oo)))
        total = sp.Sum(m * kappa(m) * powers(k, k - m), (m, 1, k)) / k
    weights = d.define("pi", (k,), total)
    mixture = sp.Sum(weights(k) * (rate / (rate + d.delta)) ** k, (k, 1, sp.oo))
    d.step("By the theorem, a mixture of Erlang transforms, to be inverted term by term", d.phi, mixture)
    return weights, rate, law


def _powers(d: Derivation, top: sp.Expr, bottom: sp.Expr) -> Any:
    """Define P(i, k), the coefficient of z**k in (top/bottom)**i, from the power before. The divisor starts with 1."""
    i, k, z = d.index("i"), d.index("k"), d.variable("z")

    def rule(f: Any) -> sp.Expr:
        terms = [d.constant(part) * f(i - 1, k - lag) for lag, part in enumerate(rising(top, z))]
        terms += [-part * f(i, k - lag) for lag, part in enumerate(rising(bottom, z)) if lag]
        return cases((0, k < 0), (table([sp.S.One], k), sp.Eq(i, 0)), (sp.Add(*terms), True))

    return d.define("P", (i, k), rule)


def in_time(d: Derivation, penalty: Means | None = None, cumulative: bool = False) -> sp.Expr:
    """Return the density of the time of ruin weighted by a penalty, or with `cumulative` its integral up to t."""
    weights, rate, law = event_probabilities(d, (sp.S.One,) * d.process.pole_count if penalty is None else penalty)
    # The weights vary slowly beside the Poisson factor, which falls for good once k passes L t.
    floor = rate * d.t + 8 * law.period
    if cumulative:
        return d.series("n", 1, lambda n: weights(n) * sp.lowergamma(n, rate * d.t) / sp.factorial(n - 1), floor)
    return rate * sp.exp(-rate * d.t) * d.series("n", 0, lambda n: weights(n + 1) * poisson(n, rate * d.t), floor)
