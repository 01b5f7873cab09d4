"""Many amounts at once: reading them exactly and quickly, and spelling them briefly."""

import math
import re
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp

from symruin import limits
from symruin.errors import ModelError
from symruin.parsing.exact import as_list, exact
from symruin.parsing.text import shorten

_PLAIN = re.compile(r"[0-9]{1,40}(\.[0-9]{0,40})?")
# A long float is by chance the nearest double to a fraction. Past this common denominator, that is taken to be so.
_CHANCE = 10**24
_LONGEST_DENOMINATOR = 10**1000


def amounts_from(data: Any, name: str) -> list[sp.Rational]:
    """Return numbers above 0, exactly.

    A float is read as anywhere else, unless the fractions among them share no short denominator. Then each is the
    decimal that it prints as.

    >>> amounts_from([0.1, 1 / 3, "2.50"], "data")
    [1/10, 1/3, 5/2]
    """
    shape: Any = getattr(data, "shape", ())
    if len(shape) == 2:
        if 1 not in shape:
            raise ModelError(f"{name} must be one column of numbers, not a table of {shape[0]} by {shape[1]}")
        data = np.asanyarray(data).ravel()
    given = as_list(data, name, limits.MAX_ATOMS)
    amounts = [_amount(value, f"{name}, entry {i}") for i, value in enumerate(given, 1)]
    fractions, common = {}, 1
    for i, value in enumerate(given):
        if isinstance(value, float) and len(repr(float(value))) > 15 and (meant := exact(value, name)) != amounts[i]:
            fractions[i], common = meant, math.lcm(common, meant.q)
            if common > _CHANCE:
                fractions = {}
                break
    amounts = [fractions.get(i, amount) for i, amount in enumerate(amounts)]
    common = 1
    for bottom in {amount.q for amount in amounts}:
        if (common := math.lcm(common, bottom)) > _LONGEST_DENOMINATOR:
            raise ModelError(f"{name} has fractions whose common denominator is past 1,000 digits: give decimals")
    return amounts


def _amount(value: Any, name: str) -> sp.Rational:
    if isinstance(value, float) and math.isfinite(value):
        amount = sp.Rational(*Decimal(repr(float(value))).as_integer_ratio())
    elif isinstance(value, str) and _PLAIN.fullmatch(value):
        amount = sp.Rational(*Decimal(value).as_integer_ratio())
    elif (type(value) is int and value.bit_length() < 128) or isinstance(value, np.integer):
        amount = sp.Integer(int(value))
    else:
        amount = value if isinstance(value, sp.Rational) and value.p.bit_length() < 256 else exact(value, name)
    if not amount.is_Rational:
        raise ModelError(f"{name} must be a decimal or a fraction, not {shorten(amount)}: for others, use Discrete")
    if amount.p <= 0:
        raise ModelError(f"{name} must be above 0, not {shorten(value)}")
    return amount


def in_order(amount: sp.Rational) -> tuple[int, sp.Rational]:
    """Return a key that sorts fractions, many times faster than SymPy compares them."""
    return (amount.p << 64) // amount.q, amount


def spell_amount(amount: sp.Rational) -> str:
    """Return the text of a number above 0, as a decimal where it is a short one.

    >>> print(*map(spell_amount, [sp.Integer(3), sp.Rational(1, 80), sp.Rational(1, 3)]))
    3 '0.0125' '1/3'
    """
    if amount.q == 1:
        return str(amount.p)
    scaled, rest = divmod(amount.p * 10**40, amount.q)
    whole, part = divmod(scaled, 10**40)
    return f"'{amount.p}/{amount.q}'" if rest else f"'{whole}.{str(part).zfill(40).rstrip('0')}'"
