"""Laplace inversion on a vertical line. It gives estimates: a result's radius covers only its rounding."""

from collections.abc import Callable
from functools import cache

from flint import acb, arb, ctx, fmpq, fmpz

GUARD = 100  # Bits for what the roots and the sums over them lose.


def precision(digits: int) -> int:
    """Return the working bits for an aim of `digits`: 3.33 a digit, doubled, as two inversions each cancel half."""
    return 7 * digits + GUARD


@cache
def weights(digits: int) -> list[fmpq]:
    """Return the signed weights of an alternating series: plain terms, then Cohen, Rodriguez Villegas and Zagier's.

    Theirs gain 0.76 digits a term, and must make up for terms that are 10^(digits/2) times the sum.
    """
    n = 2 * digits
    chebyshev = [fmpq(n, n + k) * fmpz.bin_uiui(n + k, 2 * k) * 4**k for k in range(n + 1)]
    total = sum(chebyshev)
    sizes = [fmpq(1, 2)] + [fmpq(1)] * digits + [sum(chebyshev[k + 1 :]) / total for k in range(n)]
    return [(-1) ** k * size for k, size in enumerate(sizes)]


def invert(transform: Callable[[acb], acb], at: fmpq, *, real: bool) -> acb:
    """Return f(at) from its transform, by the Fourier series. Aliasing adds about f(3 at)/10^digits.

    The working precision sets `digits`. A real f needs only the upper half of the line.
    """
    if at <= 0:
        raise ValueError(f"cannot invert at {at}")
    digits = (ctx.prec - GUARD) // 7
    shift, total = digits * arb(10).log() / 2, acb(0)
    for k, weight in enumerate(weights(digits)):
        node = (acb(shift, k * arb.pi()) / at).mid()
        total += (transform(node).real if real else (transform(node) + transform(node.conjugate())) / 2) * weight
    return total * shift.exp() / at
