"""Roots and minima of real functions of one variable."""

from collections.abc import Callable
from typing import Any

from symruin.kinds import Context, Number
from symruin.numeric.runtime.work import Unresolved

Function = Callable[[Any], Any]


def increasing_root(mp: Context, f: Function, edge: Number, start: Number, bits: int) -> Any:
    """Return the zero of a function that increases on (edge, infinity), to `bits` bits of its distance from edge."""

    # In the logarithm of that distance, doubling steps find a bracket at any scale.
    def g(x: Number) -> Any:
        return f(edge + mp.exp(x))

    a = mp.log(start - edge)
    fa = g(a)
    step = mp.mpf(-0.5 if fa > 0 else 0.5)
    while True:
        b = a + step
        if not fa or edge + mp.exp(b) == edge or abs(step) > 2**20:
            if not fa:
                return edge + mp.exp(a)
            raise Unresolved("a root lies too close to a pole")
        fb = g(b)
        if fa * fb <= 0:
            break
        a, fa, step = b, fb, step * 1.5
    # The Illinois rule, with a bisection every fourth step in case the function is far from straight.
    for turn in range(4 * bits + 100):
        if not fb or abs(b - a) < mp.ldexp(1, -bits):
            break
        x = (a + b) / 2 if turn % 4 == 3 else b - fb * (b - a) / (fb - fa)
        if abs(x - b) < mp.ldexp(1, -bits - 1):
            x = b + mp.sign(a - b) * mp.ldexp(1, -bits - 1)
        fx = g(x)
        a, fa = (b, fb) if fx * fb < 0 else (a, fa / 2)
        b, fb = x, fx
    return edge + mp.exp(b)


def golden_minimum(f: Function, points: tuple[Any, Any, Any], flat: Callable[[Any, Any], bool], steps: int) -> Any:
    """Return a point near the minimum that three points bracket. `f` should remember its values.

    The search ends when flat(least, greatest) holds for the three values.
    """
    a, b, c = points
    for _ in range(steps):
        if flat(f(b), max(f(a), f(c))):
            break
        x = b + (c - b) * 3 / 8 if c - b > b - a else b - (b - a) * 3 / 8
        if f(x) < f(b):
            a, b, c = (b, x, c) if x > b else (a, x, b)
        else:
            a, c = (a, x) if x > b else (x, c)
    return b
