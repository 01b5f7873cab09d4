"""Integrals, to the working precision relative to the integral of the absolute value.

The nodes are exact fractions, so an integrand can be evaluated at any distance from an end.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Any

import mpmath

from symruin.errors import ModelError, PrecisionError, SymruinError
from symruin.kinds import Context, Number
from symruin.numeric.runtime.work import Unresolved

Integrand = Callable[[Fraction], Any]
SLACK = 36
_MOST_LEVELS = 8
_FAR_BITS = (128, 256, 512, 1024, 2048, 4096)


def exact_fraction(number: Any) -> Fraction:
    """Return an mpmath real exactly."""
    number = number if hasattr(number, "man_exp") else mpmath.mpmathify(number)
    if not number.context.isfinite(number):
        raise ValueError(f"{number} is not a finite number")
    mantissa, exponent = map(int, number.man_exp)
    top = -abs(mantissa) if number < 0 else mantissa
    return Fraction(top << exponent) if exponent >= 0 else Fraction(top, 1 << -exponent)


def integrate(
    mp: Context, f: Integrand, low: Fraction, high: Fraction | None, far: Integrand, slack: int = SLACK
) -> list[Any]:
    """Return terms that sum to the integral of a function that is smooth between the ends. None is infinity.

    `far` is the function where it is only probed. It takes the precision that the place needs.
    The last two rules agree to all but `slack` bits.
    """
    if high is not None and (terms := _clenshaw_curtis(mp, f, low, high, slack)):
        return terms
    # An integrand that cancels at an end, like (1 - cos(x))/x**2, seems to grow there until it gets more bits.
    for boost in (0, 4):
        try:
            return _double_exponential(mp, f, low, high, boost, far, slack)
        except _Grows as error:
            tau, dip = error.args
    rough, fine = (_term(mp, f, low, high, boost, tau) for boost in (5, 8))
    # Terms that first died out may have risen again on rounding errors alone. If so, the dip deepens with more bits.
    noisy = mp.isfinite(fine) and abs(rough - fine) > abs(fine) / 1000
    if noisy or dip > mp.prec / 8:
        kind = PrecisionError if noisy or mp.prec > 1000 else Unresolved
        raise kind("an integral is infinite, or its integrand cancels at one end: write it without a difference")
    raise ModelError("an integral is infinite: its integrand does not die out at one end")


class _Grows(Exception):
    """The terms do not die out at one end. Carries the last place tried, and the bits by which they had fallen."""


def _agree(mp: Context, terms: list[Number], last: Any) -> tuple[Any, float]:
    """Return a rule's sum, and the bits it shares with the last rule's."""
    total = mp.fsum(terms)
    if last is None:
        return total, 0
    return total, mp.prec if total == last else mp.mag(mp.fsum(terms, absolute=True)) - mp.mag(total - last)


@lru_cache(maxsize=32)
def _rule(mp: Context, prec: int, count: int) -> list[tuple[Fraction, Any]]:
    """Return the Clenshaw-Curtis nodes and weights on (0, 1), with the two end nodes moved just inside."""
    unit = prec + 30
    with mp.workprec(unit):
        cosines = [int(mp.ldexp(mp.cospi(mp.mpf(k) / count), unit)) for k in range(2 * count)]
        nodes = [exact_fraction(mp.sinpi(mp.mpf(k) / (2 * count)) ** 2) for k in range(count // 2 + 1)]
    nodes[0], half = Fraction(1, 1 << 2 * mp.prec), []
    for k, node in enumerate(nodes):
        waves = [cosines[2 * j * k % (2 * count)] // (4 * j * j - 1) for j in range(1, count // 2 + 1)]
        half.append((node, mp.ldexp((1 << unit) - 2 * sum(waves) + waves[-1], -unit) / (count if k else 2 * count)))
    return half + [(1 - node, weight) for node, weight in half[-2::-1]]


def _clenshaw_curtis(mp: Context, f: Integrand, low: Fraction, high: Fraction, slack: int) -> list[Any] | None:
    """Double the nodes while the digits double too. Return None if they do not, as with a singular end."""
    at = cache(lambda node: f(low + (high - low) * node))
    width, last, gained = mp.convert(high - low), None, 0.0
    count = 8
    while count <= 8 * mp.prec:
        terms = [at(node) * weight * width for node, weight in _rule(mp, mp.prec, count)]
        last, bits = _agree(mp, terms, last)
        if bits >= mp.prec - slack and count > 16:
            return terms
        if not mp.isfinite(last) or (count >= 64 and bits < 1.5 * gained + 2):
            return None
        count, gained = 2 * count, bits
    return None


def _term(mp: Context, f: Integrand, low: Fraction, high: Fraction | None, boost: int, tau: Fraction) -> Any:
    """Return the integrand after a change of variable that makes both ends die out doubly exponentially."""
    # The node's last bits depend on the boost, so that a value remembered from a lower one is not used again.
    with mp.extraprec(8 * boost):
        rise = mp.exp(mp.pi * mp.sinh(tau) / (2 if high is None else 1))
    slope = mp.pi * mp.cosh(tau) * rise
    with mp.extraprec(boost * abs(mp.mag(rise))):
        if high is None:
            return f(low + exact_fraction(rise)) * slope / 2
        inset = (high - low) * exact_fraction(min(rise, 1) / (1 + rise))
        return f(low + inset if tau < 0 else high - inset) * slope / (1 + rise) ** 2 * mp.convert(high - low)


def _double_exponential(
    mp: Context, f: Integrand, low: Fraction, high: Fraction | None, boost: int, far: Integrand, slack: int
) -> list[Any]:
    """The trapezoid rule on `_term`."""
    term = cache(partial(_term, mp, f, low, high, boost))
    step = Fraction(1, 4)
    first, final = _extent(mp, term, -step), _extent(mp, term, step)
    if high is None:
        largest = max(abs(term(first + k * step)) for k in range(int((final - first) / step) + 1))
        _look_far(mp, lambda x: far(low + x), mp.pi * mp.sinh(final) / (2 * mp.ln2), mp.ldexp(largest, -mp.prec))
    last, gained = None, 0.0
    for level in range(_MOST_LEVELS + mp.prec.bit_length() - 7):
        terms = [term(first + k * step) / step.denominator for k in range(int((final - first) / step) + 1)]
        last, bits = _agree(mp, terms, last)
        if level > 1 and bits < mp.prec - slack and mp.prec / 2 < bits < gained + 4:
            # The integrand's own rounding errors have been reached. Adding them in shows them to the caller.
            return [*terms, mp.ldexp(mp.fsum(terms, absolute=True), 4 - int(bits))]
        gained = bits
        if (bits >= mp.prec - slack and level > 1) or not mp.isfinite(last):
            return terms
        # Finer rules need not go where the terms have proved negligible.
        floor = mp.ldexp(mp.fsum(terms, absolute=True), -mp.prec - 8)
        if alive := [k for k, value in enumerate(terms) if abs(value) > floor]:
            first, final = max(first, first + (alive[0] - 2) * step), min(final, first + (alive[-1] + 2) * step)
        step /= 2
    kind = Unresolved if mp.prec < 250 else PrecisionError
    raise kind("an integral does not settle: split it where its integrand jumps, peaks or oscillates")


def _extent(mp: Context, term: Callable[[Fraction], Any], step: Fraction) -> Fraction:
    """Return a point past which the terms are negligible. It looks as far as 1e30 in case they rise again."""
    tau, largest, last, dip = Fraction(0), abs(term(Fraction(0))), mp.zero, 0
    while True:
        tau += step
        size, distance = abs(term(tau)), mp.sinh(abs(tau))
        if distance > 45 and size <= mp.ldexp(largest, -mp.prec - 8):
            return tau
        if (distance > 200 and size >= last) or (size > largest and mp.mag(size) > 2**40):
            raise _Grows(tau, dip)
        if distance > 40 * mp.prec:
            raise PrecisionError("an integral converges too slowly at one end")
        largest, last = max(largest, size), size
        dip = max(dip, mp.mag(largest) - mp.mag(size)) if size else dip


def _look_far(mp: Context, f: Integrand, reached: Number, negligible: Number) -> None:
    """Refuse an integrand that comes back beyond 2**reached, as gamma(x/100) exp(-2 x) does near 1e89.

    It is sampled at doubly exponential distances, for as long as it can be evaluated. That is evidence, not proof.
    """
    sizes: dict[int, Any] = {}

    def returns(bits: int) -> bool:
        limit = min(negligible, sizes[max(sizes)] / 2) if sizes and bits == _FAR_BITS[-1] else negligible
        # The place is not whole, since mpmath is slow at the exponential of a long integer.
        sizes[bits] = mp.ldexp(abs(f((1 << bits) + Fraction(1, 1009))), bits)
        return bool(sizes[bits] > limit)

    near, overflow, found = int(reached), None, False
    while not found and near < _FAR_BITS[-1] and near + 1 != overflow:
        # An overflow does not say whether the value is huge or tiny. The last place before it does.
        bits = (near + overflow) // 2 if overflow else next(far for far in _FAR_BITS if far > near)
        try:
            found, near = returns(bits), bits
        except OverflowError:
            overflow = bits
        except (ArithmeticError, ValueError, SymruinError, mp.NoConvergence):
            break
        if sizes.get(near) and mp.mag(sizes[near]) < -(4 ** _FAR_BITS[-1]):
            break  # the exponents alone would grow too long to work with
    if found or _decay_fades(mp, {bits: sizes[bits] for bits in _FAR_BITS[1:] if sizes.get(bits)}):
        raise PrecisionError("an integral may be infinite: its integrand dies out, and comes back much further on")


def _decay_fades(mp: Context, sizes: dict[int, Any]) -> bool:
    """Say whether sizes at x = 2**bits are like exp(-r x**n), where r falls with no sign of a limit.

    For gamma(x/10**9) exp(-x), r is 1 - log(x)/10**9. It turns negative too far out for any sample to show.
    """
    depths = {bits: -int(mp.mag(size)) for bits, size in sizes.items() if mp.isfinite(size)}
    if len(depths) < 5:
        return False
    before, last = list(depths)[-2:]
    power = round((depths[last].bit_length() - depths[before].bit_length()) / (last - before))
    rates = [mp.ldexp(depth, -power * bits) for bits, depth in depths.items()]
    falls = [a - b for a, b in pairwise(rates)]
    clear = power > 0 and falls[0] > mp.ldexp(abs(rates[0]), SLACK - mp.prec)
    return bool(clear and all(10 * later > 9 * earlier for earlier, later in pairwise(falls)))
