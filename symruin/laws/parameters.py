"""Checks that several laws make of their parameters."""

from typing import Any

import numpy as np
import sympy as sp

from symruin import limits
from symruin.errors import ModelError
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.parsing.exact import as_list, is_float, positive, real, sign
from symruin.parsing.text import shorten

FLOAT_SLACK = sp.Rational(1, 10**12)  # weights given as floats miss 1 by their roundings
PRINT_SLACK = sp.Rational(1, 1000)  # and printed ones by this much


def rate_from(shape: sp.Expr, rate: Any, scale: Any, mean: Any) -> sp.Expr:
    """Return the rate of a gamma law, given exactly one of its rate, scale and mean."""
    given = [name for name, value in (("rate", rate), ("scale", scale), ("mean", mean)) if value is not None]
    if len(given) != 1:
        raise ModelError(f"give exactly one of rate, scale and mean, not {' and '.join(given) or 'none'}")
    if rate is not None:
        return positive(rate, "rate")
    return 1 / positive(scale, "scale") if scale is not None else shape / positive(mean, "mean")


def weights_from(values: Any, name: str, normalize: Any = False, most: int = limits.MAX_PHASES) -> tuple[sp.Expr, ...]:
    """Return weights that sum to 1. Floats that miss by rounding alone are rescaled, and others only on request."""
    given = as_list(values.tolist() if isinstance(values, sp.MatrixBase | np.matrix) else values, name, most)
    if all(np.iterable(row) and not isinstance(row, str) for row in given):
        rows = [as_list(row, name, most) for row in given]
        if len(rows) > 1 and any(len(row) > 1 for row in rows):
            raise ModelError(f"{name} must be one row of numbers, not a table of {len(rows)} rows")
        given = [value for row in rows for value in row]
    weights = [real(value, name) for value in given]
    total = sp.cancel(sp.Add(*weights)) if any(weight.free_symbols for weight in weights) else sp.Add(*weights)
    allowed = slack(normalize, given)
    if total.is_number and sign(total - 1) != 0:
        if abs(total - 1) > allowed:
            atom = " (a law has no atom at 0)" if total < 1 - PRINT_SLACK else ""
            miss = f"{'falls short by' if total < 1 else 'exceeds it by'} {brief(abs(total - 1))}"
            raise ModelError(f"{name} must sum to 1{atom}, and the sum {miss}: {advice(abs(total - 1))}")
        weights = [weight / total for weight in weights]
    return tuple(weights)


def slack(normalize: Any, given: list[Any]) -> sp.Expr:
    """Return the relative miss that is mended without complaint."""
    if isinstance(normalize, sp.Symbol):  # text may be in any letter case
        normalize = {"true": True, "false": False}.get(normalize.name.lower(), normalize)
    if not isinstance(normalize, bool | np.bool_):
        raise ModelError(f"normalize must be True or False, not {shorten(normalize)}")
    return PRINT_SLACK if normalize else FLOAT_SLACK if any(map(is_float, given)) else sp.S.Zero


def rounding_in(mass: sp.Expr | None) -> sp.Expr:
    """Return the mass of an expression with floats if it misses 1 by their roundings alone, and otherwise 1."""
    if mass is None or not mass.is_number or mass.has(sp.nan, sp.zoo) or mass in (sp.oo, -sp.oo):
        return sp.S.One
    return mass if abs(approximate(mass, new_context(80)) - 1) <= float(FLOAT_SLACK) else sp.S.One


def advice(miss: sp.Expr) -> str:
    """Return what to do about a relative miss."""
    if miss <= PRINT_SLACK:
        return "for numbers that were rounded in print, give normalize=True"
    return f"check the entries, since normalize=True mends a relative miss of at most {brief(PRINT_SLACK)}"


def brief(number: sp.Expr) -> str:
    """Return a number as a short decimal."""
    mp = new_context(53)
    return mp.nstr(approximate(number, mp).real, 3, min_fixed=-5).replace(".0e", "e").removesuffix(".0")


def completed(weights: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
    """Return symbolic weights such as [p, q] in a form that sums to 1 identically."""
    symbolic = [i for i, weight in enumerate(weights) if weight.free_symbols]
    if not symbolic or sp.cancel(sp.Add(*weights)) == 1:
        return weights
    last = symbolic[-1]
    return (*weights[:last], 1 - sp.Add(*weights[:last], *weights[last + 1 :]), *weights[last + 1 :])


def sum_condition(weights: tuple[sp.Expr, ...]) -> tuple[sp.Basic, ...]:
    """Return the condition that the weights sum to 1, unless they always do."""
    return () if completed(weights) == weights else (sp.Eq(sp.Add(*weights), 1),)
