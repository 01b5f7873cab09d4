"""Series in time for the classical model, after Dickson and Willmot (2005), for every rational claim law.

With claims counted in stages of rate b, the transform is a power series in z = b/(b + rho). Lagrange's theorem turns
each power of z into a mixture of Erlang densities of rate L = lambda + c b.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.algebra.roots import coefficients_of
from symruin.algebra.taylor import rising, table, two_variable_coefficients
from symruin.algebra.workspace import cases
from symruin.theory.components import Penalty, components, named_penalty, no_penalty
from symruin.theory.derivation import Derivation
from symruin.theory.stages import Stages, poisson, stages


def ladder_coefficients(d: Derivation, law: Stages, penalty: Penalty) -> Any:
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
    d.step(
        "Sum over the falls below u, which covers a Poisson number of stages. Here z is taken at s = rho",
        d.sign("phi")(d.u, d.delta),
        sp.Sum(kappa(m) * z**m, (m, 1, sp.oo)),
    )
    return kappa


def _from_shapes(d: Derivation, law: Stages, penalty: Penalty) -> Any:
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


def _from_rational(d: Derivation, law: Stages, penalty: Penalty) -> Any:
    """Define C(j, m) from its generating function, which is the double transform at s = b (1 - v)/v."""
    process, z, v = d.process, d.variable("z"), d.variable("v")
    transform, count, s, r = process.claims._rational, process.left_count, sp.Dummy("s"), sp.Dummy("r")
    bottom, rate = transform.denominator, sp.Dummy("b") if not law.rate.is_Atom else law.rate

    def divided(top: sp.Expr) -> sp.Expr:
        """Return (f(r) - f(s))/(s - r) without its denominators, for f = top/bottom."""
        crossed = top.subs(s, r) * bottom.as_expr(s) - top * bottom.as_expr(r)
        return sp.Poly(crossed, s, r).exquo(sp.Poly(s - r, s, r)).as_expr() * process.intensity

    def moved(expr: sp.Expr, in_s: int) -> sp.Expr:
        """Return a polynomial in s and r as one in v and z, multiplied by v**in_s z**count."""
        terms = [
            part * (rate * (1 - v)) ** a * v ** (in_s - a) * (rate * (1 - z)) ** b * z ** (count - b)
            for a, row in enumerate(coefficients_of(expr, s)[::-1])
            for b, part in enumerate(coefficients_of(row, r)[::-1])
        ]
        return sp.Add(*terms).xreplace({rate: law.rate})

    tops = [
        part.coefficient.numerator * bottom.quo(part.coefficient.denominator) for part in components(process.claims)
    ]
    above = sp.Add(*(mean * divided(top.as_expr(s)) for mean, top in zip(penalty, tops, strict=True)))
    below = process.premium * bottom.as_expr(s) * bottom.as_expr(r) - divided(transform.numerator.as_expr(s))
    top, under = law.rate * moved(above, count - 1), moved(below, count)
    defined = two_variable_coefficients(d, "C", top, under, v, z)
    j, m = d.index("j"), d.index("m")
    d.step(
        "From j stages of capital, the generating function",
        sp.Sum(defined(j, m) * v**j * z**m, (j, 0, sp.oo), (m, 0, sp.oo)),
        top / under,
    )
    return defined


def event_probabilities(d: Derivation, penalty: Penalty) -> tuple[Callable[[sp.Expr], sp.Expr], sp.Expr, Stages]:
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
        total = sp.Sum(m * kappa(m) * _powers(d, step)(k, k - m), (m, 1, k)) / k
    weights = d.define("pi", (k,), total)
    d.step(
        "By the theorem, a mixture of Erlang transforms, to be inverted term by term",
        d.sign("phi")(d.u, d.delta),
        sp.Sum(weights(k) * (rate / (rate + d.delta)) ** k, (k, 1, sp.oo)),
    )
    return weights, rate, law


def _powers(d: Derivation, step: sp.Expr) -> Any:
    """Define P(i, k), the coefficient of z**k in the i-th power of a rational function: each power from the last."""
    i, k, z = d.index("i"), d.index("k"), d.variable("z")
    top, bottom = (rising(part, z) for part in sp.fraction(sp.together(step)))

    def rule(f: Any) -> sp.Expr:
        terms = [d.constant(part / bottom[0]) * f(i - 1, k - lag) for lag, part in enumerate(top)]
        terms += [d.constant(-part / bottom[0]) * f(i, k - lag) for lag, part in enumerate(bottom) if lag]
        return cases((0, k < 0), (table([sp.S.One], k), sp.Eq(i, 0)), (sp.Add(*terms), True))

    powers = d.define("P", (i, k), rule)
    d.step("The theorem needs the coefficients of these powers", step**i, sp.Sum(powers(i, k) * z**k, (k, 0, sp.oo)))
    return powers


def in_time(d: Derivation, penalty: Penalty | None = None, cumulative: bool = False) -> sp.Expr:
    """Return the density of the time of ruin weighted by a penalty, or with `cumulative` its integral up to t."""
    weights, rate, law = event_probabilities(d, no_penalty(d) if penalty is None else penalty)
    # The weights vary slowly beside the Poisson factor, which falls for good once k passes L t.
    floor = rate * d.t + 8 * law.period
    if cumulative:
        return d.series("n", 1, lambda n: weights(n) * sp.lowergamma(n, rate * d.t) / sp.factorial(n - 1), floor)
    return rate * sp.exp(-rate * d.t) * d.series("n", 0, lambda n: weights(n + 1) * poisson(n, rate * d.t), floor)
