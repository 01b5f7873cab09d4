"""Search a density for a point where it is certainly negative."""

from functools import cache, lru_cache
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.laws.base import Law
from symruin.laws.numeric import X
from symruin.laws.survey import Survey
from symruin.numeric.bridge import compile_formula
from symruin.numeric.machine import new_context
from symruin.numeric.quadrature import exact_fraction
from symruin.numeric.roots import distinct_roots
from symruin.numeric.scalar import golden_minimum
from symruin.parsing.arithmetic import bit_size
from symruin.parsing.exact import sign


def poles_of(transform: RationalFunction, mp: Any) -> list[Any]:
    """Return the distinct poles of a transform with numeric coefficients."""
    return [pole for factor, _ in transform.factors for pole in distinct_roots(factor, mp)]


def check_density(law: Law, name: str) -> None:
    """Refuse a law whose density is found to be negative somewhere. One that only touches 0 passes."""
    if not law.free_symbols and (place := _negative_place(law)):
        raise ModelError(f"{name}: the density is negative {place}, and must be 0 or above everywhere")


@lru_cache(maxsize=256)
def _negative_place(law: Law) -> str | None:
    if not law._is_rational:
        return _sampled_place(law)
    # The numerator's leading coefficient is the first derivative of the density that does not vanish at 0.
    if sign(law._rational.numerator.LC()) == -1:
        return "just above x = 0"
    if law._phases is not None:
        return None
    x = sp.Symbol("x", nonnegative=True)
    density = law._pdf(x)
    runner = compile_formula(density).runner()
    machine = runner.machine(256 + min(2 * bit_size(density), 4000))
    mp = machine.mp
    poles = poles_of(law._rational, new_context(64))
    decay = -mp.convert(max(pole.real for pole in poles))

    @cache
    def height(point: Any) -> Any:
        # Taking out the slowest decay makes a dip stand out as a local minimum.
        return runner.once(machine, {"x": point}).real * mp.exp(decay * point)

    grid = sorted({mp.convert(point) for point in _grid(poles, law._rational.degree)})
    suspects = [point for point in grid if height(point) < 0]
    for trio in zip(grid, grid[1:], grid[2:], strict=False):
        if not suspects and height(trio[1]) < min(height(trio[0]), height(trio[2])):
            point = golden_minimum(height, trio, lambda least, most: bool(least < 0 or most - least < least / 4), 150)
            suspects += [point] if height(point) < 0 else []
    for point in suspects[:: len(suspects) // 8 + 1]:
        try:
            if runner.value({"x": exact_fraction(point)}, 3)[0].real < 0:
                return f"near x = {mp.nstr(point, 5)}"
        except PrecisionError:
            continue
    return None


def _sampled_place(law: Law) -> str | None:
    density = law._pdf(X)
    if density.has(sp.Integral, sp.InverseLaplaceTransform):
        raise UnsupportedError("a negative weight needs laws with explicit densities, so that their sum can be checked")
    survey = Survey(density)
    return survey.negative_place(survey.scales())


def _grid(poles: list[Any], degree: int) -> list[Any]:
    """Return points at every scale of the poles, through the first turns of each oscillation, and far out."""
    slowest, fastest = -max(pole.real for pole in poles), max(abs(pole) for pole in poles)
    start, span = 1 / (100 * fastest), 100 * fastest * (50 + 3 * degree) / slowest
    count = min(int(16 * span.context.log(span)), 1500)
    points = [start * span ** (span.context.mpf(k) / count) for k in range(count + 1)]
    points += [start / 2**k for k in range(1, 60)] + [start * span * 3**k for k in range(1, 80)]
    for pole in poles:
        if pole.imag > 0:
            points += [k / (3 * pole.imag) for k in range(1, 600 // len(poles) + 40)]
    return points
