"""Ruin in time for exponential claims, as an integral round the cut of the transform in delta."""

import sympy as sp

from symruin.algebra.workspace import cases, laplace
from symruin.theory.derivation import Derivation
from symruin.theory.in_time.bessel import quadratic_in_f


def _on_cut(d: Derivation) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
    """Return the angle, q, the a for which delta is -a (1 + q - 2 sqrt(q) cos(angle)), and a wave.

    The density of the time of ruin is 2 a q/pi times the integral of the wave.
    """
    process, u, f, angle = d.process, d.u, d.variable("f"), d.variable("theta")
    rate = process.claim_rate
    square, decay, constant = quadratic_in_f(d)
    d.step("The transform, in its value f at u = 0", d.phi, f * sp.exp(-rate * (1 - f) * u))
    d.step("Solve the equation for delta, at s = -R", d.delta, square * f + constant / f - decay)

    q = d.define("q", (), sp.factor(constant / square))
    root, cos, sin = sp.sqrt(q), sp.cos(angle), sp.sin(angle)
    point, slope = root * sp.exp(sp.I * angle), 2 * square * root
    words = "delta runs along its cut as f runs over the half circle of radius sqrt(q)"
    d.step(words, square * point + constant / point - decay, slope * cos - decay)
    size, turn = rate * u * (root * cos - 1), rate * u * root * sin + angle
    d.step(
        "Fold the line of inversion onto the cut, where only the imaginary part of the transform remains",
        sp.im(point * sp.exp(-rate * (1 - point) * u), evaluate=False),
        root * sp.exp(size) * sp.sin(turn),
    )
    return angle, q, square, sp.exp(slope * d.t * cos - decay * d.t + size) * sin * sp.sin(turn)


def ruin_time_density(d: Derivation) -> sp.Expr:
    """Return w(u, t), for any loading."""
    angle, _, _, wave = _on_cut(d)
    return 2 * d.process.intensity / sp.pi * sp.Integral(wave, (angle, 0, sp.pi))


def ruin_probability(d: Derivation) -> sp.Expr:
    """Return psi(u) less the integral of the density beyond t, for any loading."""
    angle, q, scale, wave = _on_cut(d)
    gap, time = 1 + q - 2 * sp.sqrt(q) * sp.cos(angle), d.variable("tau")
    words = "Integrate the density beyond t under the integral, and take that from the probability of ultimate ruin"
    d.step(words, laplace(sp.S.One, time, scale * gap), 1 / (scale * gap))
    # At t = 0 the two terms cancel exactly, which no quadrature can show.
    d.conditions.append(d.t > 0)
    ever = sp.S.One if d.process.certain_ruin else q * sp.exp(-d.process.claim_rate * (1 - q) * d.u)
    if d.process.drift is None:
        ever = cases((ever, q < 1), (1, True))
    return ever - 2 * q / sp.pi * sp.Integral(wave / gap, (angle, 0, sp.pi))
