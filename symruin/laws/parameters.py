"""Checks that several laws make of their parameters."""

from typing import Any

import sympy as sp

from symruin.errors import ModelError
from symruin.parsing.exact import as_list, is_float, positive, real, sign
from symruin.parsing.text import shorten

FLOAT_SLACK = sp.Rational(1, 10**12)  # weights given as floats miss 1 by their roundings


def rate_from(shape: sp.Expr, rate: Any, scale: Any, mean: Any) -> sp.Expr:
    """Return the rate of a gamma law, given exactly one of its rate, scale and mean."""
    given = [name for name, value in (("rate", rate), ("scale", scale), ("mean", mean)) if value is not None]
    if len(given) != 1:
        raise ModelError(f"give exactly one of rate, scale and mean, not {' and '.join(given) or 'none'}")
    if rate is not None:
        return positive(rate, "rate")
    return 1 / positive(scale, "scale") if scale is not None else shape / positive(mean, "mean")


def weights_from(values: Any, name: str) -> tuple[sp.Expr, ...]:
    """Return weights that sum to 1. Floats that miss by rounding alone are rescaled; exact input never is."""
    given = as_list(values, name)
    weights = [real(value, name) for value in given]
    total = sp.cancel(sp.Add(*weights)) if any(weight.free_symbols for weight in weights) else sp.Add(*weights)
    if total.is_number and sign(total - 1) != 0:
        if not any(map(is_float, given)) or abs(total - 1) > FLOAT_SLACK:
            atom = " (a law has no atom at 0)" if total < 1 else ""
            raise ModelError(f"{name} must sum to 1{atom}, not to {shorten(total)}: write thirds as '1/3'")
        weights = [weight / total for weight in weights]
    return tuple(weights)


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
