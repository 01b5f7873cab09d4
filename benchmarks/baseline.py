"""What a careful user would write without symruin. It does not check its own digits.

`parts` lists (weight, shape, rate) for an Erlang mixture with distinct rates, in the classical model.
"""

import mpmath
import numpy as np
import scipy.linalg
import scipy.stats
import sympy as sp


def finite_time(parts, intensity, premium_rate, digits):
    """Return psi(u, t) as a function: mpmath's Laplace inversion, with `polyroots` at every node."""
    s, lam, c = sp.Symbol("s"), sp.Rational(intensity), sp.Rational(premium_rate)
    claims = sp.cancel(sum(sp.Rational(weight) / (1 + s / sp.Rational(rate)) ** n for weight, n, rate in parts))
    numerator, denominator = (sp.Poly(part, s) for part in sp.fraction(claims))
    at_zero = (sp.Poly(c * s - lam, s) * denominator + lam * numerator).all_coeffs()
    per_delta = [sp.S.Zero, *denominator.all_coeffs()]

    def transform(u, delta):
        fixed, moving = ([mpmath.mpf(q.p) / q.q for q in row] for row in (at_zero, per_delta))
        polynomial = [a - delta * b for a, b in zip(fixed, moving, strict=True)]
        *left, _ = sorted(mpmath.polyroots(polynomial, maxsteps=500, extraprec=mpmath.mp.prec), key=mpmath.re)
        total = 0
        for root in left:
            others = mpmath.fprod(other / (other - root) for other in left if other is not root)
            total += mpmath.polyval(moving, root) / moving[-1] * others * mpmath.exp(root * u)
        return total / delta

    def psi(u, t):
        with mpmath.workdps(digits):
            return mpmath.invertlaplace(lambda delta: transform(mpmath.mpf(u), delta), mpmath.mpf(t), method="cohen")

    return psi


def ultimate_in_doubles(shape, rate, intensity, premium_rate, surpluses):
    """Return psi at each surplus for Erlang claims, by one matrix exponential a point."""
    generator = rate * (np.eye(shape, k=1) - np.eye(shape))
    return phase_type_in_doubles(np.eye(shape)[0], generator, intensity, premium_rate, surpluses)


def phase_type_in_doubles(initial, generator, intensity, premium_rate, surpluses):
    """Return the same for any phase-type claims."""
    first_fall = initial @ np.linalg.inv(-generator) * intensity / premium_rate
    falls = generator - np.outer(generator.sum(axis=1), first_fall)
    return np.array([(first_fall @ scipy.linalg.expm(falls * u)).sum() for u in surpluses])


def _euler_rule(x, damping, per=4):
    """Return the nodes and weights of Abate and Whitt's rule, with `per` nodes to each half-period."""
    fading = scipy.stats.binom.sf(np.arange(15), 15, 0.5)
    k = np.arange(31 * per + 1)
    share = np.r_[0.5, np.ones(16 * per), np.repeat(fading, per)]
    nodes = (damping / 2 + 1j * np.pi * k) / (per * x)
    return nodes, share * np.exp(nodes * x) / (per * x)


def lognormal_in_doubles(meanlog, sdlog, intensity, premium_rate, u, t=None):
    """Return psi(u) or psi(u, t) to about 13 decimals, for an sdlog near 1: nested Euler sums in doubles."""

    def exponent(s):
        """Return the surplus's Laplace exponent and its slope, by the trapezoid rule on a turned ray."""
        logs = 0.12 * np.arange(-90, 91) - 0.7j * np.angle(s)[:, None]
        x = np.exp(meanlog + logs)
        mass = 0.12 / (sdlog * np.sqrt(2 * np.pi)) * np.exp(-0.5 * (logs / sdlog) ** 2 - s[:, None] * x)
        return premium_rate * s + intensity * (mass.sum(axis=1) - 1), premium_rate - intensity * (mass * x).sum(axis=1)

    s, in_u = _euler_rule(u, 36)
    kappa = exponent(s)[0]
    if t is None:
        drift = premium_rate - intensity * np.exp(meanlog + sdlog**2 / 2)
        return (in_u @ (1 / s - drift / kappa)).real
    delta, in_t = _euler_rule(t, 32)
    root = (delta + intensity) / premium_rate
    for _ in range(9):
        value, slope = exponent(root)
        root = root - (value - delta) / slope
    s, kappa, in_u = (np.concatenate([part, part.conj()]) for part in (s, kappa, in_u / 2))
    table = (kappa / s - (delta / root)[:, None]) / (kappa - delta[:, None])
    return ((in_t / delta) @ table @ in_u).real
