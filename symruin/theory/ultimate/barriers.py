"""Reaching a level before ruin, and the dividends above a barrier. Each is a ratio of scale functions."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.algebra.workspace import cases
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import left_roots, right_roots
from symruin.theory.ultimate.scale import Form, exponent, named

# W(i, x, n) is derivative n of the scale function for i delta at x. It may give expressions or numbers.
Scales = Callable[[int, Any, int], Any]


def reach_probability(form: Form, d: Derivation, at_zero: bool) -> sp.Expr:
    """Return the probability of reaching the level before ruin, discounted."""
    delta, level = sp.S.Zero if at_zero else d.delta, d.argument("level")
    W = named(form, d, delta)
    d.conditions.append(level >= d.u)
    words = "The surplus does not jump upwards, and its discounted scale function is a martingale until ruin"
    d.step(words, d.sign("reach")(d.u, level, delta) * W(level), W(d.u))
    return W(d.u) / W(level)


def moment_below(W: Scales, u: Any, barrier: Any, k: int) -> Any:
    """Return moment k of the dividends, from a surplus that is not above the barrier."""
    at_barrier = math.prod(W(i, barrier, 0) / W(i, barrier, 1) for i in range(1, k))
    return math.factorial(k) * W(k, u, 0) / W(k, barrier, 1) * at_barrier if k else 1


def moment_above(W: Scales, excess: Any, barrier: Any, k: int) -> Any:
    """Return the same from above the barrier: the excess is paid at once."""
    return sum(math.comb(k, j) * excess ** (k - j) * moment_below(W, barrier, barrier, j) for j in range(k + 1))


def dividends(form: Form, d: Derivation, k: int, at_zero: bool) -> sp.Expr:
    """Return a moment of the present value of all that is paid above the barrier."""
    delta, u, barrier = sp.S.Zero if at_zero else d.delta, d.u, d.argument("barrier")

    def W(i: int, x: sp.Expr, n: int) -> sp.Expr:
        return named(form, d, i * delta, f"W_{i}" if k > 1 and not at_zero else "W")(x, n)

    below, moment = moment_below(W, u, barrier, k), d.sign("dividends")
    words = "Nothing is paid until the barrier is reached" + f", and moment {k} is discounted at {k} delta" * (k > 1)
    d.step(words, moment(u, barrier, k) * W(k, barrier, 0), moment(barrier, barrier, k) * W(k, u, 0))
    words = "At the barrier a little more surplus is paid at once, so the slope there is k times moment k - 1"
    before = k * moment(barrier, barrier, k - 1) if k > 1 else 1
    d.step(words, moment(barrier, barrier, k) * W(k, barrier, 1) / W(k, barrier, 0), before)
    return cases((below, u <= barrier), (moment_above(W, u - barrier, barrier, k), True))


def optimal_barrier(d: Derivation, at_zero: bool) -> sp.Expr:
    """Return the best barrier for exponential claims. W' is then convex, so it is least where W'' is 0, or at 0."""
    process, delta, rate = d.process, sp.S.Zero if at_zero else d.delta, d.process.claim_rate
    if at_zero:
        d.conditions.append(~process.positive_loading & sp.Ne(process.loading, 0))
        d.step("Without interest and with a negative loading, W' rises", d.sign("best")(0), 0)
        return sp.S.Zero
    d.conditions.append(delta > 0)
    rho, R = right_roots(d, delta).named(d).at(1), left_roots(d, delta).named(d).at(1)
    # 1/(kappa - delta) is (rate + s)/(c (s - rho) (s + R)).
    terms = [(rate + s) * sp.exp(s * d.x) for s in (rho, -R)]
    d.step(
        "Factor the transform of W",
        1 / (exponent(process, d.s) - delta),
        (rate + d.s) / (process.premium * (d.s - rho) * (d.s + R)),
    )
    d.step("Invert it", d.sign("scale")(d.x, delta), (terms[0] - terms[1]) / (process.premium * (rho + R)))
    rising, falling = ((rate + s) * s**2 for s in (rho, -R))
    return sp.Max(0, sp.log(falling / rising) / (rho + R), evaluate=False)
