"""The entry point of a module written by `Formula.to_python`."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import mpmath

from symruin.errors import ModelError
from symruin.limits import MAX_DIGITS, MAX_NUMBER_DIGITS
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.numeric.runtime.runner import Runner


def to_fraction(value: Any, name: str) -> Fraction:
    """Return a real argument exactly. A float means the decimal that was typed, or a simple fraction such as 1/3."""
    try:
        binary = hasattr(value, "context")  # one of mpmath's numbers
        if binary and value != float(value):
            return exact_fraction(value)
        if binary or isinstance(value, float):
            typed, simple = repr(float(value)), Fraction(float(value)).limit_denominator(10**6)
            long = len(typed.split("e")[0].replace(".", "").strip("-0")) >= 16
            return simple if long and float(simple) == float(value) else Fraction(typed)
        if "e" in str(value).lower() and abs(int(str(value).lower().split("e")[1])) > MAX_NUMBER_DIGITS:
            raise ValueError
        return Fraction(str(value))
    except (ValueError, TypeError, OverflowError, ZeroDivisionError):
        raise ModelError(f"{name} must be a finite real number, such as 1.1 or '1/3'") from None


def run_formula(
    programs: Iterable[tuple[Runner, Mapping[str, Fraction]]], arguments: Mapping[str, Any], digits: int
) -> Any:
    """Return the last program's value as an mpmath number that holds all its digits.

    Each program comes with the values that it pins. Those before the last raise if a requirement is not met.
    """
    if not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise ModelError(f"digits must be a whole number from 1 to {MAX_DIGITS}")
    values = {name: to_fraction(value, name) for name, value in arguments.items()}
    *checks, (runner, pinned) = programs
    for check, own in checks:
        check.value({**values, **own}, 0)
    return mpmath.mpmathify(runner.value({**values, **pinned}, digits)[0])
