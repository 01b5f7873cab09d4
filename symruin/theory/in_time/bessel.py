"""The density of the time of ruin for exponential claims, as in Drekic and Willmot (2003)."""

from collections.abc import Callable

import sympy as sp

from symruin.algebra.roots import coefficients_of
from symruin.algebra.taylor import Expander
from symruin.algebra.workspace import laplace
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import lundberg_equation
from symruin.theory.stages import poisson
from symruin.theory.ultimate.exponential_sum import ultimate_ruin


def quadratic_in_f(d: Derivation) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Return a, p and b for which the transform f at u = 0 solves a f**2 - (delta + p) f + b = 0.

    The one root on the left is -rate (1 - f), and the transform is f exp(-rate (1 - f) u).
    """
    rate, f = d.process.claim_rate, d.variable("f")
    d.step("Lundberg's equation", *lundberg_equation(d).args)
    square, linear, constant = coefficients_of(d.process.lundberg_polynomial(-rate * (1 - f), d.delta) / -rate, f)
    return sp.factor(square), sp.factor(-linear - d.delta), sp.factor(constant)


def ruin_time_density(d: Derivation) -> sp.Expr:
    """Return the Bessel series, by expanding the transform in powers of its value f at u = 0."""
    process, u, t, delta = d.process, d.u, d.t, d.delta
    rate, f = process.claim_rate, d.variable("f")
    square, decay, constant = quadratic_in_f(d)
    d.step("Write its root on the left in f, the transform at u = 0", d.s, -rate * (1 - f))
    d.step("Then f is the smaller root of a quadratic", square * f**2 - (delta + decay) * f + constant, 0)

    n, k = d.index("m"), d.index("k")
    d.step(
        "Expand the transform in powers of f",
        f * sp.exp(-rate * (1 - f) * u),
        sp.exp(-rate * u) * sp.Sum(poisson(n, rate * u) * f ** (n + 1), (n, 0, sp.oo)),
    )

    # For the smaller root of a f^2 - p f + b, f^k is the transform at p of (b/a)^(k/2) k I_k(2 sqrt(a b) t)/t.
    top, bottom = sp.fraction(sp.factor(constant / square))
    ratio, argument = sp.sqrt(top) / sp.sqrt(bottom), 2 * sp.sqrt(sp.factor(square * constant)) * t
    d.step(
        "Each power of the quadratic's root is the transform of a Bessel function",
        f**k,
        laplace(ratio**k * k * sp.besseli(k, argument) / t, t, delta + decay),
    )

    # I_(k+1)/I_k is below both 1 and argument/(2k + 2), so each term is less than the last beyond this index.
    floor = sp.Min(2 * rate * u * ratio, sp.sqrt(rate * u * constant * t), evaluate=False)
    series = d.series("n", 0, lambda n: (n + 1) * poisson(n, rate * ratio * u) * sp.besseli(n + 1, argument), floor)
    result = ratio * sp.exp(-rate * u - decay * t) / t * series
    d.step("Invert term by term", d.sign("w")(u, t), result)
    return result


def by_quadrature(density: Callable[[Derivation], sp.Expr]) -> Callable[[Derivation], sp.Expr]:
    """Return the derivation of the integral up to t of a density."""

    def derive(d: Derivation) -> sp.Expr:
        time, known = d.variable("tau"), len(d.floors)
        expr = density(d)
        d.floors[known:] = [(index, floor.subs(d.t, time)) for index, floor in d.floors[known:]]
        return sp.Integral(expr.subs(d.t, time), (time, 0, d.t))

    return derive


def closed_moment(d: Derivation, k: sp.Expr, conditional: bool = False) -> sp.Expr:
    """Return E[T**k; T finite] for a whole k >= 1 that may be a symbol: their (3.12), by Lagrange's theorem."""
    process, u, z, f = d.process, d.u, d.variable("z"), d.variable("f")
    rate, k = process.claim_rate, sp.S(k)
    if k == 0:
        return sp.S.One if conditional else ultimate_ruin(d)
    d.conditions += [process.positive_loading, k >= 1, *([] if k.is_integer else [sp.Eq(sp.floor(k), k)])]
    # With f the transform at u = 0, put f = start + z, where start is its value at delta = 0.
    in_f = process.lundberg_polynomial(-rate * (1 - f), d.delta)
    slope, offset = coefficients_of(in_f, d.delta)
    start = sp.factor(1 / (1 + process.loading))
    ratio = sp.factor((z * slope / offset).subs(f, start + z))
    transform = (start + z) * sp.exp(-u * rate * (1 - start - z))
    d.step("The transform, where z is its change at u = 0 from delta = 0", d.phi, transform)
    d.step("Lundberg's equation in z is ready for Lagrange's theorem", z, -d.delta * ratio)
    outer = sp.factor(sp.diff((start + z) * sp.exp(rate * u * z), z) / sp.exp(rate * u * z))
    top, bottom = (coefficients_of(part, z)[::-1] for part in sp.fraction(ratio))
    j, n, expander = d.index("j"), d.index("n"), Expander(d, z)
    # A number in the exponent would give a table of cases, which SymPy pulls out of the Sum that binds its index.
    order = k if k.free_symbols else sp.Dummy(integer=True, positive=True)
    above, below = (
        expander.expand((1 + sp.factor(line[1] / line[0]) * z) ** power, "P")
        for line, power in ((top, order), (bottom, -order))
    )
    constant, linear = coefficients_of(outer, z)[::-1]
    last = k - 1 - j
    own = sp.factor(constant + linear * last / (rate * u)) * (rate * u) ** last / sp.factorial(last)
    total = sp.Sum(own * sp.Sum(_gathered(above(j - n) * below(n)).xreplace({order: k}), (n, 0, j)), (j, 0, k - 1))
    scale = sp.factorial(k - 1) * sp.factor(top[0] / bottom[0]) ** k
    decay = sp.exp(-u * sp.factor(rate * (1 - start)))
    d.step("The moment is k! times a coefficient in -delta", d.sign("m")(k, u), scale * decay * total)
    return _gathered(scale / start) * total if conditional else _gathered(scale) * total * decay


def _gathered(product: sp.Expr) -> sp.Expr:
    """Return a product of whole powers with one factor for each base."""
    return sp.powsimp(sp.expand_power_base(product, force=True), combine="exp")
