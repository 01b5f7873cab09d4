"""What a careful user would write without symruin. It does not check its own digits.

`parts` lists (weight, shape, rate) for an Erlang mixture with distinct rates, in the classical model.
"""

import mpmath
import numpy as np
import scipy.linalg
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
