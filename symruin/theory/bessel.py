"""The density of the time of ruin for exponential claims, as in Drekic and Willmot (2003)."""

import sympy as sp

from symruin.algebra.roots import coefficients_of
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import lundberg_equation


def ruin_time_density(d: Derivation) -> sp.Expr:
    """Return the Bessel series, by expanding the transform in powers of its value f at u = 0."""
    process, u, t, delta = d.process, d.u, d.t, d.delta
    rate, f = process.claim_rate, d.names.symbol("f")
    d.step("Lundberg's equation", *lundberg_equation(d).args)

    # The one root on the left is -rate (1 - f), and the transform is f exp(-rate (1 - f) u).
    square, linear, constant = coefficients_of(process.lundberg_polynomial(-rate * (1 - f), delta) / -rate, f)
    square, decay, constant = sp.factor(square), sp.factor(-linear - delta), sp.factor(constant)
    d.step(
        "Put s = -rate (1 - f), where f is the transform at u = 0", square * f**2 - (delta + decay) * f + constant, 0
    )

    n, k = d.index("m"), d.index("k")
    d.step(
        "Expand the transform in powers of f",
        f * sp.exp(-rate * (1 - f) * u),
        sp.exp(-rate * u) * sp.Sum((rate * u) ** n / sp.factorial(n) * f ** (n + 1), (n, 0, sp.oo)),
    )

    # For the smaller root of a f^2 - p f + b, f^k is the transform at p of (b/a)^(k/2) k I_k(2 sqrt(a b) t)/t.
    ratio, argument = sp.sqrt(sp.factor(constant / square)), 2 * sp.sqrt(sp.factor(square * constant)) * t
    d.step(
        "Each power of the quadratic's root is the transform of a Bessel function",
        f**k,
        sp.Integral(sp.exp(-(delta + decay) * t) * ratio**k * k * sp.besseli(k, argument) / t, (t, 0, sp.oo)),
    )

    # I_(k+1)/I_k is below both 1 and argument/(2k + 2), so each term is less than the last beyond this index.
    floor = sp.Min(2 * rate * u * ratio, sp.sqrt(rate * u * constant * t), evaluate=False)
    series = d.series(
        "n", 0, lambda n: (n + 1) * (rate * ratio * u) ** n / sp.factorial(n) * sp.besseli(n + 1, argument), floor
    )
    result = ratio * sp.exp(-rate * u - decay * t) / t * series
    d.step("Invert term by term", d.sign("w")(u, t), result)
    return result
