"""The binary floats that a Value stores: their decimal digits, and their exact order beside any other number."""

import decimal
import numbers
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from symruin.compat import INFINITY, MINUS_INFINITY, NAN, ZERO, Raw, from_raw, is_binary, prec_to_dps, raw_parts
from symruin.numeric.objects import context


def as_raw(number: Any) -> Raw:
    """Return the real part of an mpmath number."""
    return raw_parts(number)[0]


def as_mpf(raw: Raw) -> Any:
    """Return an mpmath number with every bit. Comparisons of it are exact, and arithmetic is to 53 bits."""
    return from_raw(context(53), raw)


def magnitude(raw: Raw) -> Any:
    """Return the absolute value, with every bit."""
    return as_mpf((0, raw[1], raw[2], raw[3])) if raw[1] else abs(as_mpf(raw))


def _leading(raw: Raw, count: int) -> tuple[decimal.Decimal, int]:
    """Return over `count` leading digits of a number that is finite and not 0, cut off, and its decimal exponent.

    They are a Decimal, since Python refuses to print an int of more than 4,300 digits.
    """
    scale = raw[2] + raw[3] - 1
    mp = context(64 * ((4 * count + scale.bit_length()) // 64 + 3))
    shift = count + 1 - int(mp.floor(scale * mp.ln2 / mp.ln10))
    # Repeated squaring is exact where that can matter, and takes a step for each bit of the exponent.
    power = mp.mpf(10) ** abs(shift) if shift.bit_length() < 64 else mp.exp(abs(shift) * mp.ln10)
    digits = decimal.Decimal(int(power * magnitude(raw) if shift >= 0 else mp.fdiv(magnitude(raw), power)))
    return digits, digits.adjusted() - shift


def decimal_exponent(raw: Raw) -> int:
    """Return the power of 10 of the first digit."""
    return _leading(raw, 20)[1] if raw[1] else 0


def decimal_text(raw: Raw, digits: int) -> str:
    """Return the number rounded to so many significant digits."""
    if not raw[1]:
        return {ZERO: "0", INFINITY: "inf", MINUS_INFINITY: "-inf"}[raw]
    leading, exponent = _leading(raw, digits)
    rounding = decimal.Context(digits, decimal.ROUND_HALF_UP, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])
    rounded = rounding.plus(leading)
    exponent += rounded.adjusted() - leading.adjusted()
    fixed = -6 < exponent < digits
    shown = decimal.Decimal((raw[0], rounded.as_tuple().digits, exponent * fixed + 1 - digits))
    return f"{shown:f}" if fixed else f"{shown:f}e{decimal.Decimal(exponent):+f}"


def compared(raw: Raw, other: Any) -> int | None:
    """Return the sign of raw - other, exactly, or None if the other is not a real number."""
    if isinstance(other, sp.Expr) and not other.is_Rational:
        other = other if other.is_Number else other.evalf(prec_to_dps(raw[3]) + 30)
        if not other.is_extended_real:
            return None
        other = other if other.is_Float or other.is_Rational else float(other)
    if isinstance(other, decimal.Decimal) and other.is_finite():
        # Exponents settle most cases, and spare the expansion of 1e999999999.
        if other and raw not in (INFINITY, MINUS_INFINITY):
            ahead = decimal_exponent(raw) - other.adjusted() if raw[1] else -2
            if abs(ahead) > 1:
                return (-1) ** raw[0] if ahead > 0 else 1 if other < 0 else -1
        other = Fraction(other) if raw[1] else Fraction(other.compare(0) if raw == ZERO else 0)
    if isinstance(other, np.floating) and np.isfinite(other):
        other = Fraction(*other.as_integer_ratio())
    if isinstance(other, numbers.Rational):
        mine, theirs = context(53).fmul(as_mpf(raw), int(other.denominator), exact=True), int(other.numerator)
    else:
        real, imag = raw_parts(other if is_binary(other) else context(53).mpc(complex(other)))
        if real == NAN or imag != ZERO:
            return None
        mine, theirs = as_mpf(raw), as_mpf(real)
    return (mine > theirs) - (mine < theirs)
