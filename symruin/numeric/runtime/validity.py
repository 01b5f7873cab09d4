"""Tests of a formula's parameters that no inequality states: that a function is a density, and that no pole cancels."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from symruin.errors import ModelError
from symruin.kinds import Context
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.scalar import golden_minimum
from symruin.numeric.runtime.work import Indistinct

Coefficients = Callable[[], Sequence[Any]]
# A factor of a denominator, and its multiplicity.
Factor = tuple[Coefficients, int]
# A dip of a density is told from a point where it touches 0 to about this many bits.
_SEARCH_BITS = 320


def share_a_root(m: Any, first: Sequence[Any], second: Sequence[Any]) -> bool:
    """Say whether two polynomials, with their highest powers first, have a common factor. It is Euclid's algorithm."""
    a, b = list(first), list(second)
    while True:
        while b and not b[0]:
            del b[0]
        if not b:
            return len(a) > 1
        while len(a) >= len(b):
            m.work.spend(len(b), m.mp.prec)
            ratio = a[0] / b[0]
            a = [*(x - ratio * y for x, y in zip(a[1:], b[1:], strict=False)), *a[len(b) :]]
        a, b = b, a


def negative_place(m: Any, top: Coefficients, factors: Sequence[Factor]) -> str | None:
    """Return where the function with a rational transform is found to be negative. The factors are monic."""
    with m.mp.extraprec(_SEARCH_BITS):
        numerator = list(top())
        poles: list[tuple[Ball, int]] = []
        # The leading coefficient is the first derivative of the function that does not vanish at 0.
        if next(filter(None, numerator)).sign() < 0:
            return "just above x = 0"
        for k, (factor, power) in enumerate(factors):
            for root in m.all_roots(f"pole {k}", factor):
                same = [pole for pole in poles if not pole[0] - root]
                poles = [pole for pole in poles if pole not in same] + [(root, power + sum(n for _, n in same))]
        if any(pole.part(0).sign() >= 0 for pole, _ in poles):
            raise ModelError("the density does not decay: its transform has a pole that is not to the left of 0")
        parts = [(pole, _principal_part(m, numerator, pole, poles)) for pole, _ in poles]

        def density(x: Any) -> Any:
            terms = []
            for pole, coefficients in parts:
                value, point = m.ball(0), m.ball(x)
                for k, coefficient in enumerate(coefficients):
                    value = value * point / (len(coefficients) - k) + coefficient
                terms.append(value * m.exp(pole * point))
            return m.add(*terms)

        return sampled_negative_place(m, density, [pole.mid for pole, _ in poles], sum(n for _, n in poles))


def _principal_part(m: Any, numerator: list[Any], pole: Ball, poles: list[tuple[Ball, int]]) -> list[Any]:
    """Return the coefficients of the powers of 1/(s - pole), highest first."""
    series: list[Any] = []
    rest = numerator
    for _ in range(dict(poles)[pole]):
        sums = [m.ball(0)]
        for coefficient in rest:
            sums.append(sums[-1] * pole + coefficient)
        series, rest = [*series, sums[-1]], sums[1:-1]
    for other, power in poles:
        for _ in range(power * (other is not pole)):
            for k, coefficient in enumerate(series):
                series[k] = (coefficient - series[k - 1] if k else coefficient) / (pole - other)
    return series


def sampled_negative_place(m: Any, density: Callable[[Any], Any], poles: Sequence[Any], degree: int) -> str | None:
    """Return a place where a function is certainly negative, looking at the scales of these poles and into its dips."""
    mp = m.mp
    decay = -max(pole.real for pole in poles)

    @cache
    def height(x: Any) -> Any:
        try:
            value = density(x).part(0)
        except (Indistinct, OverflowError, ZeroDivisionError):
            return mp.zero
        # Taking out the slowest decay makes a dip stand out as a local minimum.
        return value.mid * mp.exp(decay * x) if value.is_clear else mp.zero

    grid = sorted(set(_search_grid(mp, poles, degree)))
    place = next((x for x in grid if height(x) < 0), None)
    for trio in zip(grid, grid[1:], grid[2:], strict=False):
        if place is None and 0 < height(trio[1]) < min(height(trio[0]), height(trio[2])):
            x = golden_minimum(height, trio, lambda least, most: bool(least <= 0 or most - least < least / 4), 100)
            place = x if height(x) < 0 else None
    return place and f"near x = {mp.nstr(place, 5)}"


def _search_grid(mp: Context, poles: Sequence[Any], degree: int) -> list[Any]:
    """Return points at every scale of the poles, through the first turns of each oscillation, and far out."""
    slowest, fastest = -max(pole.real for pole in poles), max(map(abs, poles))
    start, span = 1 / (100 * fastest), 100 * fastest * (50 + 3 * degree) / slowest
    count = min(int(16 * mp.log(span)), 1500)
    points = [start * span ** (mp.mpf(k) / count) for k in range(count + 1)]
    points += [start / 2**k for k in range(1, 60)] + [start * span * 3**k for k in range(1, 80)]
    for pole in poles:
        if pole.imag > 0:
            points += [k / (3 * pole.imag) for k in range(1, 600 // len(poles) + 40)]
    return points
