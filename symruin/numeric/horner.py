"""The value of a polynomial by Horner's rule."""

from collections.abc import Sequence
from typing import Any


def horner(coefficients: Sequence[Any], at: Any) -> Any:
    """Return a polynomial, given from its highest coefficient down, at a number, a vector or a series."""
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = at * value + coefficient
    return value


def horner_with_slope(coefficients: Sequence[Any], at: Any) -> tuple[Any, Any]:
    """Return a polynomial, given from its highest coefficient down, and its derivative.

    >>> horner_with_slope([2, 3, 5], 10)
    (235, 43)
    """
    value, slope = coefficients[0], 0 * at
    for coefficient in coefficients[1:]:
        value, slope = at * value + coefficient, at * slope + value
    return value, slope
