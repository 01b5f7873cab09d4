"""The classical approximations to the probability of ruin."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symruin.algebra.factoring import factored, shorter
from symruin.algebra.roots import RootFamily
from symruin.algebra.workspace import cases, equation, laplace
from symruin.errors import UnsupportedError
from symruin.laws import Law
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import adjustment_coefficient, left_roots, lundberg_equation, right_roots
from symruin.theory.ultimate.exponential_sum import weights


def _named(d: Derivation, name: str, value: sp.Expr) -> sp.Expr:
    """Define a constant, even if it is a number, so that the formula keeps its usual shape."""
    if value.is_Symbol:
        return value
    return d.define(name, (), value if value.has(sp.Integral, sp.Product, sp.Subs) else shorter(value, 80))


def _moments(d: Derivation, count: int) -> list[sp.Expr]:
    """Return the first moments of a claim, on the condition that they are finite."""

    def finite(*pairs: Any) -> sp.Expr:
        if pairs[-1][0] != sp.oo:
            return sp.Piecewise(*pairs)
        d.conditions.append(pairs[0][1])
        return pairs[0][0]

    return [d.process.claims.moment(k + 1).replace(sp.Piecewise, finite) for k in range(count)]


def _normal(d: Derivation) -> Any:
    """Define the standard normal distribution function."""
    z = d.variable("z")
    return d.define("Phi", (z,), sp.erfc(-z / sp.sqrt(2), evaluate=False) / 2)


def _end_of_domain(claims: Law) -> sp.Expr | None:
    """Return the finite rate below which E[exp(rate X)] is finite, if it is known. The law may have symbols."""
    return end if claims.is_heavy() == sp.false and (end := claims.tail_decay()) != sp.oo else None


def exponent(d: Derivation, near: sp.Expr | None = None) -> sp.Expr:
    """Return the adjustment coefficient R. Later calls give the R of the first.

    For claims that are not rational, `near` is a number just below it. Where neither that nor the end of the
    transform's domain is known, R stays a parameter.
    """

    def make() -> sp.Expr:
        d.conditions.append(d.process.positive_loading)
        if (heavy := d.process.claims.is_heavy()) is not None:
            d.conditions.append(~heavy)
        if d.process.claims.is_rational:
            root = adjustment_coefficient(d)
            return root if d.where else _named(d, "R", root)
        claims, root, z = d.process.claims, d.names.symbol("R", positive=True), d.variable("z")
        product = lundberg_equation(d, sp.S.Zero).lhs
        d.step("The adjustment coefficient solves Lundberg's equation", product.subs(d.s, -root), 1)
        if claims.is_abstract:
            d.where.append(RootFamily(root, product.subs(d.s, -z) - 1, z, "right", 1, sp.S.One))
        elif near is not None:
            # The search's second point is 9/8 of its first, and must not pass the end of the transform's domain.
            d.where.append(RootFamily(root, (product.subs(d.s, -z) - 1) / z, z, "right", 1, near * 8 / 9))
        elif (end := _end_of_domain(claims)) is not None:
            # With no number to start from, the search runs over a variable that cannot leave the domain.
            depth, inside = d.names.symbol("q", positive=True), end * (1 - sp.exp(-z))
            d.where.append(RootFamily(depth, sp.log(product.subs(d.s, -inside)) / inside, z, "right", 1, sp.S.Half))
            d.where.append(equation(root, inside.subs(z, depth)))
        return root

    return d.once("exponent", make)


def defined_exponent(d: Derivation, near: sp.Expr | None) -> sp.Expr:
    """Return R as `exponent` does, but never as a parameter."""
    root, claims, z = exponent(d, near), d.process.claims, d.variable("z")
    if not d.where:
        if not (claims.laplace(z).has(sp.Integral) or claims.tail_decay() == sp.oo):
            # A closed transform goes on beyond its domain, where the equation may have other roots.
            raise UnsupportedError("the adjustment coefficient needs a known rate of decay: give the claims numbers")
        # The logarithm is convex and 0 at 0, so this quotient rises and has one zero.
        rising = sp.log(lundberg_equation(d, sp.S.Zero).lhs.subs(d.s, -z)) / z
        d.where.append(RootFamily(root, rising, z, "right", 1, 1 / (2 * claims.mean)))
    return root


def take_as_known(d: Derivation, root: sp.Expr, *tilted: sp.Expr) -> None:
    """Give a derivation numbers for R, and for E[X**n exp(R X)] from n = 1 on."""
    d.once("exponent", lambda: root)
    for order, value in enumerate(tilted, 1):
        d.once(("tilted", order), partial(sp.S, value))


def _tilted(d: Derivation, order: int) -> sp.Expr:
    """Return E[X**order exp(R X)]."""

    def make() -> sp.Expr:
        claims, root = d.process.claims, exponent(d)
        if claims.is_abstract:
            return _named(d, f"M_{order}", laplace(d.x**order * claims.pdf(d.x), d.x, -root))
        return _named(d, f"M_{order}", (-1) ** order * claims.laplace(d.s).diff(d.s, order).subs(d.s, -root))

    return d.once(("tilted", order), make)


def _constant(d: Derivation) -> sp.Expr:
    """Return the limit C of exp(R u) psi(u): the residue at -R of the transform of psi."""
    process, root = d.process, exponent(d)
    c, speed, mean = process.premium, process.motion().speed(-root), process.claims.mean
    if process.claim_rate is not None and not process.diffuses:
        return _named(d, "C", 1 - root * mean)
    if process.intensity is not None:
        return _named(d, "C", (c - process.intensity * mean) / (process.intensity * _tilted(d, 1) - speed))
    if process.claims.is_rational:
        return weights(d, left_roots(d, sp.S.Zero))(1)
    # The slopes at 0 and at -R of B(-c s) - A(-c s) p(s), for the waits' transform A/B. At -R, p is B/A.
    waits, others, w = process.waits.rational_form, right_roots(d, sp.S.Zero), d.variable("w")
    top, bottom = waits.top(w), waits.bottom(w)
    at_zero = waits.top(sp.S.Zero) * (c * process.waits.mean - mean)
    at_root = (top * _tilted(d, 1) + c * (top.diff(w) * bottom / top - bottom.diff(w))).subs(w, c * root)
    return _named(d, "C", at_zero * others.product(lambda r: 1 + root / r, others.j) / at_root)


def lundberg(d: Derivation) -> sp.Expr:
    """Return Lundberg's upper bound."""
    return sp.exp(-exponent(d) * d.u)


def cramer_lundberg(d: Derivation) -> sp.Expr:
    """Return the asymptote of psi(u) as u grows, for light tails."""
    result = _constant(d) * lundberg(d)
    d.step("Keep the residue at -R, the pole of the transform nearest to 0", d.sign("psi_CL")(d.u), result)
    return result


def de_vylder(d: Derivation) -> sp.Expr:
    """Return psi(u) for the process with exponential claims whose first three moments are the same."""
    process, (m1, m2, m3) = d.process, _moments(d, 3)
    d.conditions.append(process.positive_loading)
    rate = _named(d, "beta_D", 3 * m2 / m3)
    intensity = _named(d, "lambda_D", 9 * process.intensity * m2**3 / (2 * m3**2))
    premium = _named(d, "c_D", process.premium - process.intensity * m1 + intensity / rate)
    d.step("Match the drift", premium - intensity / rate, process.premium - process.intensity * m1)
    d.step("Match the variance", 2 * intensity / rate**2, process.intensity * m2)
    d.step("Match the third cumulant", 6 * intensity / rate**3, process.intensity * m3)
    return intensity / (rate * premium) * sp.exp(-(rate - intensity / premium) * d.u)


def _from_zero(d: Derivation) -> sp.Expr:
    return d.process.intensity * d.process.claims.mean / d.process.premium


def _mean_loss(d: Derivation) -> sp.Expr:
    """Return the mean of the greatest loss, which is the integral of psi."""
    process, (m1, m2) = d.process, _moments(d, 2)
    return process.intensity * m2 / (2 * (process.premium - process.intensity * m1))


def beekman_bowers(d: Derivation) -> sp.Expr:
    """Return psi(0) times the tail of the gamma law with the mean and variance of the greatest loss, given a loss."""
    _, m2, m3 = _moments(d, 3)
    d.conditions.append(d.process.positive_loading)
    start, loss = _from_zero(d), _mean_loss(d)
    mean, square = loss / start, 2 * loss * (loss + m3 / (3 * m2)) / start
    rate = _named(d, "b", 1 / (factored(square / mean) - mean))
    shape = _named(d, "a", rate * mean)
    d.step("Match the mean of the greatest loss, given that it is above 0", shape / rate, mean)
    d.step("Match its second moment", shape * (shape + 1) / rate**2, square)
    return start * sp.uppergamma(shape, rate * d.u) / sp.gamma(shape)


def tijms_ratio(d: Derivation) -> sp.Expr:
    """Return the rate of the second exponential of `tijms`, over R."""
    root, constant = exponent(d), d.once("constant", lambda: _constant(d))
    return (_from_zero(d) - constant) / (_mean_loss(d) * root - constant)


def tijms(d: Derivation) -> sp.Expr:
    """Return the asymptote, plus the exponential that makes psi(0) and the integral of psi exact."""
    if d.process.claim_rate is not None:
        return cramer_lundberg(d)  # the second exponential has the weight 0
    root, constant = exponent(d), d.once("constant", lambda: _constant(d))
    weight = _named(d, "A", _from_zero(d) - constant)
    rate = _named(d, "S", weight / (_mean_loss(d) - constant / root))
    d.conditions.append(rate > root)
    d.step("Match psi(0)", constant + weight, _from_zero(d))
    d.step("Match the integral of psi", constant / root + weight / rate, _mean_loss(d))
    return constant * lundberg(d) + weight * sp.exp(-rate * d.u)


def _brownian(d: Derivation) -> tuple[sp.Expr, sp.Expr]:
    """Return the drift and the variance of the surplus in a unit of time, in the long run."""
    process, (m1, m2) = d.process, _moments(d, 2)
    w1, w2 = process.waits.mean, process.waits.moment(2)
    variance = (m2 + m1**2 * factored(w2 / w1**2 - 2)) / w1 + process.volatility**2
    return _named(d, "m", process.premium - m1 / w1), _named(d, "v", variance)


def diffusion(d: Derivation) -> sp.Expr:
    """Return the chance that the Brownian motion with the same drift and variance ever falls below 0."""
    if d.process.certain_ruin:
        return sp.S.One
    d.conditions.append(d.process.positive_loading)
    drift, variance = _brownian(d)
    return sp.exp(-2 * drift * d.u / variance)


def diffusion_in_time(d: Derivation) -> sp.Expr:
    """Return the chance that it does so by the time t."""
    (drift, variance), u, t = _brownian(d), d.u, d.t
    spread, normal = sp.sqrt(variance * t), _normal(d)
    result = normal(-(u + drift * t) / spread) + sp.exp(-2 * drift * u / variance) * normal((drift * t - u) / spread)
    return cases((result, t > 0), (0, True))


def segerdahl(d: Derivation) -> sp.Expr:
    """Return the asymptote times the normal law that the time of ruin approaches, given ruin, as u grows.

    Its mean and variance for each unit of u are R'(0) and -R''(0), for the root R as a function of delta.
    """
    process, asymptote = d.process, cramer_lundberg(d)
    c, first, second = process.premium, _tilted(d, 1), _tilted(d, 2)
    d.conditions.append(d.u > 0)
    if process.intensity is not None:
        mean = _named(d, "m", 1 / (process.intensity * first - c))
        variance = _named(d, "v", process.intensity * second * mean**3)
    else:
        # Differentiate k(delta + c R) M(R) = 1 twice. M(R) is 1/k(c R).
        w = d.variable("w")
        k0, k1, k2 = (
            _named(d, f"k_{n}", (-1) ** n * process.waits.laplace(w).diff(w, n).subs(w, c * exponent(d)))
            for n in range(3)
        )
        slope = k0 * first - c * k1 / k0
        mean = _named(d, "m", k1 / (k0 * slope))
        pace = 1 + c * mean
        variance = _named(d, "v", (k2 / k0 * pace**2 - 2 * k1 * first * pace * mean + k0 * second * mean**2) / slope)
    return asymptote * _normal(d)((d.t - mean * d.u) / sp.sqrt(variance * d.u))


def _of_claims(d: Derivation, part: Callable[[sp.Symbol], sp.Expr]) -> sp.Expr:
    """Return a function of the claims' law at u, on the condition that the tail is heavy."""
    if (heavy := d.process.claims.is_heavy()) is not None:
        d.conditions.append(heavy)
    return part(d.u)


def heavy_tail(d: Derivation) -> sp.Expr:
    """Return the standard asymptote for a subexponential integrated tail."""
    process = d.process
    d.conditions.append(process.positive_loading)
    margin = factored(process.premium * process.waits.mean - process.claims.mean)
    return _of_claims(d, process.claims.stop_loss) / margin


def heavy_tail_in_time(d: Derivation) -> sp.Expr:
    """Return the asymptote at a fixed t: the expected number of claims above u."""
    return d.process.intensity * d.t * _of_claims(d, d.process.claims.tail)
