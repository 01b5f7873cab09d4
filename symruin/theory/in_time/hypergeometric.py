"""The joint law of the time of ruin and the deficit in hypergeometric functions, after Dickson (2008).

The paper treats Erlang(2) claims and a mixture of two exponentials. Here Erlang(n) claims give 0Fn functions. In a
mixture, one exponential gives 0F1 functions, and the others are counted in stages of its rate b. Either way the
transform in time is a power series in z = b/(b + rho), and each power of z is inverted on its own.
"""

from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.workspace import cases, laplace
from symruin.process import Process
from symruin.theory.components import Means, named_penalty
from symruin.theory.derivation import Derivation
from symruin.theory.stages import generating_function, partial_fractions, poisson, real_poles


class _Phase(NamedTuple):
    """An exponential law in a mixture: its weight, and the chance that it ends with any one stage."""

    weight: sp.Expr
    ends: sp.Expr


def applies(process: Process) -> bool:
    """Say whether the claims are Erlang, or a mixture of exponentials."""
    transform = process.claims.rational_form
    poles = real_poles(transform)
    return poles is not None and (
        all(order == 1 for _, order in poles) or (len(poles) == 1 and transform.numerator.degree() == 0)
    )


def in_time(d: Derivation, penalty: Means | None = None, cumulative: bool = False) -> sp.Expr:
    """Return the density of the time of ruin weighted by a penalty, or with `cumulative` its integral up to t."""
    poles = real_poles(d.process.claims.rational_form) or []
    rate, shape = max(poles) if all(rate.is_number for rate, _ in poles) else poles[-1]
    penalty = (sp.S.One,) * d.process.pole_count if penalty is None else penalty
    z, lam, gain = d.variable("z"), d.process.intensity, d.process.premium * rate
    d.step("The transform of one stage, at the root rho of Lundberg's equation", z, rate / (rate + d.variable("rho")))
    generating = generating_function(d.process.claims.rational_form, rate, z)
    d.step("Lundberg's equation in z", z, (gain + lam * z * generating) / (lam + gain + d.delta))
    return _erlang(d, rate, shape, penalty, cumulative) if len(poles) == 1 else _mixture(d, rate, penalty, cumulative)


def _inverted(d: Derivation, power: Any, cumulative: bool) -> None:
    m = d.index("m")
    transform = d.variable("z") ** m / (d.delta if cumulative else 1)
    d.step("By Lagrange's theorem each power of z is a transform in time", transform, laplace(power(m), d.t, d.delta))


def _erlang(d: Derivation, rate: sp.Expr, shape: int, penalty: Means, cumulative: bool) -> sp.Expr:
    """Sum over the n record lows of the surplus before ruin, whose falls take n + r of the stages in u.

    A fall of i stages has the transform a z**(shape - i + 1). So does the last, which leaves k stages below 0.
    """
    k, r, z, marks = d.index("k"), d.index("r"), d.variable("z"), rate * d.u
    scale = d.abbreviate("a", d.process.intensity / (d.process.premium * rate))
    ways = _ways(d, shape)
    # The terms are positive, and have one peak in the number of record lows.
    lows = d.series("n", 0, lambda n: n, 8).variables[0]

    def weight(k: Any, power: Any) -> sp.Expr:
        def term(n: sp.Symbol) -> sp.Expr:
            summand = ways(k, n, r) * poisson(n + r, marks) * power(shape * (n + 1) - k + 1 - r)
            last = (shape - 1) * n + shape - k
            return scale ** (n + 1) * (sp.Sum(summand, (r, 0, last)) if shape > 1 else summand.subs(r, 0))

        return sp.exp(-marks) * sp.Sum(term(lows), (lows, 0, sp.oo))

    power = _erlang_power(d, rate, shape, cumulative)
    shapes = [place + 1 for place, mean in enumerate(penalty) if mean != 0]
    if len(shapes) == 1:
        result, transform = (penalty[shapes[0] - 1] * weight(shapes[0], f) for f in (power, lambda m: z**m))
        left = d.phi
    else:
        part = d.define("H" if cumulative else "h", (k,), weight(k, power))
        result = sp.Add(*(mean * part(place + 1) for place, mean in enumerate(penalty)))
        left = laplace(part(k), d.t, d.delta)
        transform = weight(k, lambda m: z**m) / (d.delta if cumulative else 1)
    words = "Sum over the n record lows before ruin. Their falls and the last one use n + r of the stages in u"
    d.step(words, left, transform)
    _inverted(d, power, cumulative)
    return result


def _ways(d: Derivation, shape: int) -> Any:
    """Return A(k, n, r), the coefficient of w**r in (1 + ... + w**(shape - 1))**n (1 + ... + w**(shape - k))."""
    if shape <= 2:
        return lambda k, n, r: sp.binomial(n + 2 - k, r) if shape == 2 else sp.S.One
    k, j, r, i = (d.index(name) for name in "kjri")

    def rule(f: Any) -> sp.Expr:
        earlier = sp.Sum(f(j - 1, r - i), (i, 0, shape - 1))
        return cases((0, (r < 0) | (r > (shape - 1) * j)), (1, sp.Eq(j, 0)), (earlier, True))

    whole = d.define("C", (j, r), rule)
    return d.define("A", (k, j, r), sp.Sum(whole(j, r - i), (i, 0, shape - k)))


def _erlang_power(d: Derivation, rate: sp.Expr, shape: int, cumulative: bool) -> Any:
    """Define B(m), the function of t whose transform is z**m, or its integral I(m)."""
    t, m, k, lam, gain = d.t, d.index("m"), d.index("k"), d.process.intensity, d.process.premium * rate
    total = d.abbreviate("L", lam + gain)
    if not cumulative:
        lower = [(m + i) / sp.Integer(shape) for i in range(1, shape + 1)]
        series = sp.hyper([], lower, lam * t * (gain * t / shape) ** shape)
        return d.define("B", (m,), gain * sp.exp(-total * t) * poisson(m - 1, gain * t) * series)
    integral = d.define("J", (k,), sp.lowergamma(k, total * t) / total**k)

    def term(n: sp.Symbol) -> sp.Expr:
        return poisson(n, lam) * poisson(m + shape * n, gain) * integral(m + (shape + 1) * n)

    # Term by term in the number of claims, in which the terms have one peak.
    return d.define("I", (m,), m * d.series("l", 0, term, 8))


def _mixture(d: Derivation, rate: sp.Expr, penalty: Means, cumulative: bool) -> sp.Expr:
    transform, m, z, marks = d.process.claims.rational_form, d.index("m"), d.variable("z"), rate * d.u
    phases = []
    for place, (own, _) in enumerate(real_poles(transform) or (), 1):
        ends = d.abbreviate("theta" if transform.degree == 2 else f"theta_{place}", own / rate)
        phases.append(_Phase(partial_fractions(transform, own, 1)[0], ends))
    falls = _falls(d, rate, phases, named_penalty(d, penalty))
    series = d.series("j", 0, lambda j: falls(j, m) * poisson(j, marks), marks + 16)
    by_power = d.define("G", (m,), sp.exp(-marks) * series)
    in_z = sp.Sum(by_power(m) * z**m, (m, 1, sp.oo))
    d.step("Sum over the record lows of the surplus, from a Poisson number of stages in u", d.phi, in_z)
    power = (_mixture_integral if cumulative else _mixture_power)(d, rate, phases)
    _inverted(d, power, cumulative)
    # Both factors have one peak in m.
    return d.series("n", 1, lambda n: by_power(n) * power(n), 16)


def _falls(d: Derivation, rate: sp.Expr, phases: list[_Phase], penalty: Means) -> Any:
    """Define C(i, m), the coefficient of z**m from a capital of i stages, by the phase of the first fall.

    X follows a fall in one phase through its stages. Y multiplies by that fall's transform, z/(1 - (1 - theta) z).
    """
    i, m = d.index("i"), d.index("m")
    scale = d.abbreviate("a", d.process.intensity / (d.process.premium * rate))

    def rule(falls: Any) -> sp.Expr:
        total = sp.S.Zero
        for place, ((weight, ends), mean) in enumerate(zip(phases, penalty, strict=True), 1):

            def through(f: Any, ends: sp.Expr = ends, mean: sp.Expr = mean) -> sp.Expr:
                later = ends * falls(i - 1, m) + (1 - ends) * f(i - 1, m)
                ruined = [(mean, sp.Eq(i, 0) & sp.Eq(m, 0))] if mean != 0 else []
                return cases(*ruined, (0, sp.Eq(i, 0)), (later, True))

            fall = d.define(f"X_{place}", (i, m), through)

            def delayed(f: Any, ends: sp.Expr = ends, fall: Any = fall) -> sp.Expr:
                return cases((0, sp.Eq(m, 0)), (fall(i, m - 1) + (1 - ends) * f(i, m - 1), True))

            total += weight * (fall(i, m - 1) if ends == 1 else d.define(f"Y_{place}", (i, m), delayed)(i, m))
        return cases((0, sp.Eq(m, 0)), (scale * total, True))

    return d.define("C", (i, m), rule)


def _mixture_power(d: Derivation, rate: sp.Expr, phases: list[_Phase]) -> Any:
    """Define B(m). The claims of one stage give F, and the stages of the others follow Panjer's recursion."""
    t, m, k, i = d.t, d.index("m"), d.index("k"), d.index("i")
    lam, gain = d.process.intensity, d.process.premium * rate
    single = sum(weight for weight, ends in phases if ends == 1)
    series = sp.hyper([], [k + 1], single * lam * gain * t**2)
    own = d.define("F", (k,), (gain * t) ** (k - 1) / sp.factorial(k) * series)
    stages = sp.Add(*(weight * ends * (1 - ends) ** (i - 1) for weight, ends in phases if ends != 1))
    others = d.define(
        "Q", (k,), lambda f: cases((1, sp.Eq(k, 0)), (lam * t / k * sp.Sum(i * stages * f(k - i), (i, 1, k)), True))
    )
    total = d.abbreviate("L", lam + gain)
    return d.define("B", (m,), gain * m * sp.exp(-total * t) * d.series("l", 0, lambda n: others(n) * own(m + n), 16))


def _mixture_integral(d: Derivation, rate: sp.Expr, phases: list[_Phase]) -> Any:
    """Define I(m), the integral of B(m) up to t. Its transform is z**m/delta, and 1/delta is a power series in z."""
    m, k, i, z, gain = d.index("m"), d.index("k"), d.index("i"), d.variable("z"), d.process.premium * rate
    power, scale = _mixture_power(d, rate, phases), d.abbreviate("a", d.process.intensity / gain)

    def rule(f: Any) -> sp.Expr:
        falls = (
            weight * (f(k - 1) if ends == 1 else sp.Sum((1 - ends) ** (i - 1) * f(k - i), (i, 1, k)))
            for weight, ends in phases
        )
        return cases((0, sp.Eq(k, 0)), (1 / gain + scale * sp.Add(*falls), True))

    inverse = d.define("U", (k,), rule)
    d.step("Solve Lundberg's equation for 1/delta", 1 / d.delta, sp.Sum(inverse(k) * z**k, (k, 1, sp.oo)))
    # U grows at most geometrically, and B has one peak, after which it falls like a Poisson probability.
    return d.define("I", (m,), d.series("r", 1, lambda n: inverse(n) * power(m + n), 16))
