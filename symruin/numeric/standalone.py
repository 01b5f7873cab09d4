"""The entry point of a module written by `Formula.to_python`."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import mpmath

from symruin.errors import ModelError
from symruin.limits import MAX_DIGITS, MAX_NUMBER_DIGITS
from symruin.numeric.precision import Runner, bits_for
from symruin.numeric.quadrature import exact_fraction

# A condition: its text, the parameters it uses, and a test of their values.
Condition = tuple[str, tuple[str, ...], Callable[..., Any]]


def to_fraction(value: Any, name: str) -> Fraction:
    """Return a real argument exactly. A float means the decimal that was typed, or a simple fraction such as 1/3."""
    try:
        if hasattr(value, "_mpf_") and value._mpf_[3] > 53:
            return exact_fraction(value)
        if isinstance(value, float) or hasattr(value, "_mpf_"):
            typed, simple = repr(float(value)), Fraction(float(value)).limit_denominator(10**6)
            long = len(typed.split("e")[0].replace(".", "").strip("-0")) >= 16
            return simple if long and float(simple) == float(value) else Fraction(typed)
        if "e" in str(value).lower() and abs(int(str(value).lower().split("e")[1])) > MAX_NUMBER_DIGITS:
            raise ValueError
        return Fraction(str(value))
    except (ValueError, OverflowError, ZeroDivisionError):
        raise ModelError(f"{name} must be a finite real number, such as 1.1 or '1/3'") from None


def run_formula(
    runner: Runner,
    arguments: Mapping[str, Any],
    pinned: Mapping[str, Fraction],
    conditions: Iterable[Condition],
    digits: int,
) -> Any:
    """Return the formula's value as an mpmath number that holds all its digits."""
    if not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise ModelError(f"digits must be a whole number from 1 to {MAX_DIGITS}")
    values = {name: to_fraction(value, name) for name, value in arguments.items()}
    for text, names, holds in conditions:
        if not holds(runner.machine(4 * bits_for(digits)))(*(values[name] for name in names)):
            raise ModelError(f"the formula needs {text}")
    number = runner.value({**pinned, **values}, digits)[0]
    return mpmath.mp.make_mpc(number._mpc_) if number.imag else mpmath.mp.make_mpf(number._mpf_)
