"""Ultimate ruin as a real integral, for exponential waits and a completely monotone density."""

import math
from itertools import pairwise

import sympy as sp

from symruin.algebra.workspace import laplace
from symruin.laws.guards import ForNumbers
from symruin.numeric.bridge import Calculator
from symruin.theory.approximations import exponent
from symruin.theory.derivation import Derivation

# Budgets: the least widths of a peak that quadrature is asked to resolve, inside a range and at its end.
_WIDE, _NARROWEST = sp.Rational(2, 5), 1e-6


def ruin_probability(d: Derivation) -> sp.Expr:
    """Return psi(u), by folding the line of inversion onto the negative axis.

    L(s)/s is c less lambda times a Stieltjes transform, so its only zero off the cut is real: the -R of a light tail.
    """
    process, u, s, x = d.process, d.u, d.s, d.x
    claims, lam, c, cut = process.claims, process.intensity, process.premium, process.claims.cut(d.x)
    assert cut is not None
    d.conditions += [cut.condition, process.positive_loading]
    margin, level = c - lam * claims.mean, c * s - lam * (1 - claims.laplace(s))
    d.step("The exponent of the surplus", d.sign("L")(s), level)
    d.step("The transform in u", laplace(d.sign("psi")(u), u, s), 1 / s - margin / d.sign("L")(s))
    d.step(
        "The density is a mixture of exponentials. Their weight is the jump of its transform across the cut, over 2 pi",
        claims.pdf(d.y),
        sp.Integral(cut.weight * sp.exp(-x * d.y), (x, cut.start, sp.oo)),
    )
    real = sp.expand_mul(x * (c - lam * cut.tail)) if cut.start != 0 else x * (c - lam * cut.tail)
    size = d.define("K", (x,), real**2 + (lam * sp.pi * cut.weight) ** 2)
    words = "Fold the line of inversion onto the cut, where 1/L jumps by that weight times a constant over K"
    d.step(words, sp.Abs(d.sign("L")(-x), evaluate=False) ** 2, size(x))
    factor, weight = cut.weight.as_independent(x, as_Add=False)
    integrand = sp.powsimp(weight * sp.exp(-u * x)) / size(x)
    ends = [cut.start, *(_peak(d, cut.weight, real) if cut.start == 0 else ()), sp.oo]
    result = margin * lam * factor * sp.Add(*(sp.Integral(integrand, (x, *span)) for span in pairwise(ends)))
    if cut.start == 0:
        return result
    root = exponent(d)
    return result - margin * sp.exp(-root * u) / level.diff(s).subs(s, -root)


def _peak(d: Derivation, weight: sp.Expr, real: sp.Expr) -> list[sp.Expr]:
    """Return the place, if any, at which to split the integral, and refuse numbers where a peak is left too narrow.

    Where the weight is small, L nearly vanishes on the cut, a little before the -R of exponential claims with the
    same mean. The peak there holds much of the integral, and the nodes of a quadrature could miss it altogether.
    """
    process, mean = d.process, d.process.claims.mean
    share = 1 - process.intensity * mean / process.premium
    high = share / mean
    width = sp.pi * weight.subs(d.x, high) / share**2  # an estimate, relative to the place
    if process.free_symbols:
        words = "numbers from this integral need its peak to be wide (give them to model.subs() instead)"
        d.guards.append(ForNumbers(words, sp.Gt(width, _WIDE, evaluate=False)))
        return []

    def value(expr: sp.Expr, at: sp.Expr = sp.S.One) -> float:
        return float(Calculator(expr).number({d.x.name: at}, 3)[0])

    if (estimate := value(width)) < _NARROWEST:
        words = "numbers from this integral need its peak to be wider (model.ruin_probability gives them)"
        d.guards.append(ForNumbers(words, sp.false))
        return []
    low, high = sp.S.Zero, sp.Rational(f"{value(high):.2e}")
    if estimate > 2 * _WIDE or value(real, high) > 0:
        return []
    while high - low > high * estimate / 200:
        middle = (low + high) / 2
        low, high = (middle, high) if value(real, middle) > 0 else (low, middle)
    return [sp.Rational(f"{float(high):.{2 - int(math.log10(estimate))}e}")]
