"""The roots of Lundberg's equation and their exponentials in fixed point, at many nodes at once."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from symruin.compat import cos_sin_fixed, exp_fixed, ln2_fixed, pi_fixed
from symruin.numeric.fixed_vectors import Vector
from symruin.solvers.rational.rough_roots import BeyondDoubles, RoughRoots

_integers = np.frompyfunc(int, 1, 1)
_exp, _cos_sin = np.frompyfunc(exp_fixed, 3, 1), np.frompyfunc(cos_sin_fixed, 3, 2)


def _fixed(number: Fraction, bits: int) -> int:
    return (number.numerator << bits) // number.denominator


def constants(numbers: Iterable[Fraction], bits: int) -> list[Vector]:
    """Return real numbers as vectors that broadcast against any other."""
    return [Vector(_fixed(number, bits), 0, bits) for number in numbers]


def line_of_nodes(line: Fraction, t: Fraction, places: range, bits: int) -> Vector:
    """Return line + i pi k/t for each k."""
    finer = bits + places.stop.bit_length() + (1 // t).bit_length()
    heights = np.array(places, object) * (int(pi_fixed(finer)) // t) >> finer - bits
    return Vector(np.full(len(places), _fixed(line, bits), object), heights, bits)


def _cut(vector: Vector, bits: int) -> Vector:
    """Return a vector with more or fewer binary places."""
    shift = bits - vector.bits
    if not shift:
        return vector
    real, imag = (part << shift if shift > 0 else part >> -shift for part in (vector.real, vector.imag))
    return Vector(real, imag, bits)


def _from_doubles(numbers: np.ndarray, bits: int) -> Vector:
    return Vector(_integers(np.ldexp(numbers.real, bits)), _integers(np.ldexp(numbers.imag, bits)), bits)


def refined(rough: RoughRoots, coefficients: list[Vector], bits: int, lost: int) -> Vector:
    """Return the left roots to so many bits of their room, from a monic polynomial without its first coefficient.

    A step of Newton's method leaves an error below the square of the step, both as parts of the room. Every step
    is measured, so a poor start is seen. The arithmetic has `lost` more bits, for its rounding.
    """
    count = len(rough.room)
    pull = (1 / rough.gaps).sum(axis=1) - 1
    known, roots = 48, _from_doubles(rough.roots[:count], 64 + lost)
    for _ in range(bits.bit_length() + 2):
        aim = min(2 * known + 40, bits)
        roots, (first, second, *rest) = _cut(roots, aim + lost), (_cut(part, aim + lost) for part in coefficients)
        value = roots + first
        slope, value = roots + value, roots * value + second
        for coefficient in rest:
            slope, value = roots * slope + value, roots * value + coefficient
        step = value / slope
        roots -= step
        # The step in doubles, times 2**known.
        seen = _cut(step, min(known + 60 + lost, step.bits))
        small = (seen.real.astype(float) + 1j * seen.imag.astype(float)) * 2.0 ** (known - seen.bits)
        reached = known - math.frexp((abs(small) / rough.room).max() + 2.0**-50)[1]
        if reached < 16:
            break
        if 2 * reached >= bits == aim:
            return roots
        # Aberth's correction for the other roots is so small that doubles serve for it.
        correction = _from_doubles(small * small * pull, 60 + lost)
        roots -= _cut(Vector(correction.real, correction.imag, correction.bits + 2 * known), roots.bits)
        known = min(2 * reached + 40, aim)
    raise BeyondDoubles


def real_term(weight: Vector, root: Vector, u: Fraction, scale: int, bits: int) -> np.ndarray:
    """Return the real part of weight exp(u root)/2**scale, with the weight's binary places and `bits` more.

    The exponential errs by a few units of 2**-bits, times the size of its exponent.
    """
    ln2, quarter, finer = int(ln2_fixed(bits)), int(pi_fixed(bits - 1)), bits + (1 // u).bit_length() if u else bits
    real, imag = (part * _fixed(u, finer) >> root.bits + finer - bits for part in (root.real, root.imag))
    cos, sin = _cos_sin(imag, bits, quarter)
    return (weight.real * cos - weight.imag * sin >> bits) * _exp(real - scale * ln2, bits, ln2)
